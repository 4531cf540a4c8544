//! Reference-counting memory (Wise and others, 1997), emulated: a memory that counts, allocates, marks and sweeps by
//! itself. It needs nothing else of the runtime.
//!
//! ```
//! use bobbin_runtime::rcm::{Device, NEW_BINARY, NIL, PACRAM};
//!
//! let mut device = Device::new(100);
//! let node = device.read(NEW_BINARY);
//! device.write(PACRAM, node);
//! assert_eq!(device.count(node), 1);
//! device.write(PACRAM, NIL);
//! assert_eq!(device.in_use(), 0);
//! ```

mod banks;
mod device;
mod machine;
mod marker;
mod model;
#[cfg(test)]
mod tests;
mod word;

pub use banks::{Fault, Order, Outcome, Simulation};
pub use device::{Device, Dispatch, Traffic};
pub use machine::{Machine, Report};
pub use marker::Marker;
pub use model::{Model, Threads};
pub use word::*;

/// Steps a seeded generator, for simulations and experiments, and gives a number below `limit`.
pub fn random_below(seed: &mut u64, limit: usize) -> usize {
    *seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
    (*seed >> 33) as usize % limit
}
