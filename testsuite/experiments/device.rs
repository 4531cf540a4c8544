//! The speed of the emulation: a mutator that allocates, links, reads and drops nodes, at the device's ports.

use std::hint::black_box;
use std::time::Instant;

use bobbin_runtime::rcm::{Device, NEW_BINARY, RIGHT, immediate, random_below, stack_address};
use bobbin_testsuite::outcome::grouped;

use crate::heading;

const STEPS: usize = 10_000_000;
const ROUNDS: usize = 5;

/// Each step conses onto a list or drops a list's head, at a random one of the roots. Gives the transactions, the
/// dispatches that they caused, and the seconds.
fn churn(roots: usize) -> (u64, u64, f64) {
    let (mut device, mut seed, started) = (Device::new(2 * STEPS), 1, Instant::now());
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
    let traffic = device.traffic;
    let transactions = traffic.reads + traffic.writes + traffic.stack_reads + traffic.stack_writes;
    (transactions, traffic.dispatches, started.elapsed().as_secs_f64())
}

pub fn run() -> Result<(), String> {
    heading("lists | transactions | dispatches besides | million transactions a second");
    for roots in [16, 1024, 65_536] {
        let best = (0..ROUNDS).map(|_| churn(roots)).min_by(|a, b| a.2.total_cmp(&b.2));
        let (transactions, dispatches, seconds) = best.ok_or("no round ran")?;
        let rate = transactions as f64 / seconds / 1e6;
        println!("| {} | {} | {} | {rate:.0} |", grouped(roots as u64), grouped(transactions), grouped(dispatches));
    }
    Ok(())
}
