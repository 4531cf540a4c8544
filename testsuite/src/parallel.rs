//! Runs independent jobs on every core.

use std::sync::atomic::{AtomicUsize, Ordering};

/// The frontend recurses on nested source, and a spawned thread's default stack is small.
const STACK_BYTES: usize = 256 << 20;

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Calls `job` once with each number below `count`, starting them in order.
pub fn for_each_index(count: usize, workers: usize, job: impl Fn(usize) + Sync) {
    let next = AtomicUsize::new(0);
    let work = || {
        std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
            .take_while(|&index| index < count)
            .for_each(&job);
    };
    std::thread::scope(|scope| {
        let spawn = |_: &usize| std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work).is_ok();
        if (0..workers).filter(spawn).count() == 0 {
            work();
        }
    });
}
