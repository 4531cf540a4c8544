//! The paper's five memory models, and what a cycle costs in each.
//!
//! Modelled time is memory cycles alone, at the paper's figures for a 68030 NeXT cube. It leaves out the processor's
//! own work, for which the paper gives no figure.

use super::device::Traffic;

/// The first word of a read from stock RAM arrives in 160 to 200 ns.
const RAM_NS: u64 = 180;
/// Stock RAM gives 16 bytes in 520 ns, and a stack uses all four words.
const RAM_STACK_NS: u64 = 130;
/// A read waits for the whole of a bus transaction.
const BUS_READ_NS: u64 = 960;
/// The bus interface buffers a write, which leaves the device's own read-then-write cycle.
const BUS_WRITE_NS: u64 = 300;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Model {
    /// Stack and heap in main memory, with a copying collector.
    Stock,
    /// The heap in the device, used as plain memory.
    HeapOnBus,
    /// The stack there too.
    RamOnBus,
    /// The device marks and sweeps, but every count is too high by one.
    Nailed,
    #[default]
    Full,
}

/// How a thread is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Threads {
    /// Three writes: the pointer as if live, a decrement, and a reset of the field's tag.
    AsBuilt,
    /// One write, of the pointer with its units bit set.
    #[default]
    AsDesigned,
}

impl Model {
    pub const ALL: [Model; 5] = [Model::Stock, Model::HeapOnBus, Model::RamOnBus, Model::Nailed, Model::Full];

    /// As `--rcm-model` spells it.
    pub fn name(self) -> &'static str {
        ["stock", "heap-on-bus", "ram-on-bus", "nailed", "full"][self as usize]
    }

    pub fn copies(self) -> bool {
        !matches!(self, Model::Nailed | Model::Full)
    }

    pub fn nanoseconds(self, traffic: &Traffic) -> u64 {
        let on_bus = |reads, writes| reads * BUS_READ_NS + writes * BUS_WRITE_NS;
        // A copying heap allocates by bumping a register, which is no memory cycle.
        let reads = traffic.reads - if self.copies() { traffic.allocated } else { 0 };
        let heap = if self == Model::Stock { (reads + traffic.writes) * RAM_NS } else { on_bus(reads, traffic.writes) };
        heap + match self {
            Model::Stock | Model::HeapOnBus => (traffic.stack_reads + traffic.stack_writes) * RAM_STACK_NS,
            _ => on_bus(traffic.stack_reads, traffic.stack_writes),
        }
    }
}
