//! The speed of the emulation: a mutator that allocates, links, reads and drops nodes, at the device's ports.

use std::hint::black_box;

use bobbin_runtime::rcm::{Device, NEW_BINARY, RIGHT, Traffic, immediate, random_below, stack_address};
use bobbin_testsuite::outcome::grouped;

use crate::heading;

const STEPS: usize = 10_000_000;
const ROUNDS: usize = 5;

/// The time that this thread has run, which a busy machine does not inflate.
fn processor_seconds() -> Result<f64, String> {
    let figures = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
    let nanoseconds = figures.split_whitespace().next().and_then(|figure| figure.parse::<f64>().ok());
    Ok(nanoseconds.ok_or("/proc/thread-self/schedstat gives no processor time")? / 1e9)
}

/// Each step conses onto a list or drops a list's head, at a random one of the roots. Gives the traffic, the nodes
/// that it took, and the seconds.
fn churn(roots: usize) -> Result<(Traffic, u64, f64), String> {
    let mut device = Device::new(2 * STEPS);
    let mut seed = 1;
    let started = processor_seconds()?;
    for step in 0..STEPS {
        let root = stack_address(random_below(&mut seed, 1 << 30) & (roots - 1));
        let head = device.read(root);
        if head != 0 && step % 2 == 0 {
            black_box(device.read(head));
            let rest = device.read(head + RIGHT);
            device.write(root, rest);
        } else {
            let node = device.read(NEW_BINARY);
            device.write(node, immediate(step as i32));
            device.write(node + RIGHT, head);
            device.write(root, node);
        }
    }
    Ok((device.traffic, device.addresses().len() as u64, processor_seconds()? - started))
}

pub fn run() -> Result<(), String> {
    heading("lists | nodes | transactions | dispatches besides | million transactions a second");
    for roots in [16, 1024, 65_536] {
        let rounds = (0..ROUNDS).map(|_| churn(roots)).collect::<Result<Vec<_>, _>>()?;
        let best = rounds.into_iter().min_by(|a, b| a.2.total_cmp(&b.2));
        let (traffic, nodes, seconds) = best.ok_or("no round ran")?;
        let transactions = traffic.reads + traffic.writes + traffic.stack_reads + traffic.stack_writes;
        let rate = transactions as f64 / seconds / 1e6;
        println!(
            "| {} | {rate:.0} |",
            [roots as u64, nodes, transactions, traffic.dispatches].map(grouped).join(" | ")
        );
    }
    Ok(())
}
