//! What generated code and the runtime agree on: how pointers are tagged, how objects start, and where the
//! allocator's state is. The code generator reads all of it from here.

pub(crate) mod codec;
mod description;

pub use description::*;

use core::mem::offset_of;

/// Small objects live on pages of this size, each page holding one shape.
pub const PAGE_BYTES: usize = 1 << 15;

/// The multiple-reference bit of a pointer to a cell (Roth and Wise, 1998). Clear means UNIQUE.
pub const STICKY: usize = 1;
/// An optional cell that is absent. Like every immediate it is STICKY, so releasing it does nothing.
pub const NIL_CELL: usize = 1;
/// Every word below this is nil or a constructor without fields; no object lies there.
pub const IMMEDIATES_END: usize = 1 << 20;

/// The word that stands for a constructor without fields.
pub const fn immediate(constructor: u32) -> usize {
    3 + 2 * constructor as usize
}

/// On a pointer to a node: it is a thread, counted apart from the links.
pub const THREAD: usize = 1;
/// On a pointer to a node: it stays inside a group, and is not counted.
pub const INTERNAL: usize = 2;
pub const NODE_TAGS: usize = THREAD | INTERNAL;

/// Strings, collections and nodes start with an `i32` count. A negative one is stuck, and never changes.
pub const STUCK: i32 = i32::MIN;

/// A node starts with its link count and its thread count. A member of a group has its label and chain there.
pub const NODE_HEADER_BYTES: u32 = 8;
pub const THREADS_OFFSET: i32 = 4;
/// What one thread adds to the thread count; the bits below are the guard's.
pub const ONE_THREAD: u32 = 4;
/// A group's count sticks here, because a negative word is a label: the complement of an index into the group table.
pub const STUCK_GROUP: i32 = i32::MAX;
/// In place of a label: the member's group is that of the node which its back pointer leads to.
pub const FORWARDED: i32 = i32::MIN;
/// The size of an entry of the group table, which starts with the group's count.
pub const GROUP_BYTES: usize = 16;
/// The members of a zone have no header. They lie in aligned quanta of this size, each of which starts with a label.
pub const QUANTUM_BYTES: usize = 1 << 10;
pub const QUANTUM_HEADER_BYTES: usize = 32;

/// How every string, array, set and map starts. A string's bytes and an array's rows follow.
#[repr(C)]
pub struct BufferHeader {
    pub count: i32,
    /// The index of its rows' [`Layout`].
    pub layout: u32,
    pub len: u32,
    pub capacity: u32,
}

/// How a set or a map starts. Its rows follow in insertion order, then a hash for each, then the index.
#[repr(C)]
pub struct TableHeader {
    pub buffer: BufferHeader,
    /// The rows written so far, including those since removed.
    pub used: u32,
    /// No row before this one is present.
    pub first: u32,
    /// The bytes in a row.
    pub stride: u32,
    /// One less than the number of buckets.
    pub mask: u32,
}

pub const LEN_OFFSET: i32 = offset_of!(BufferHeader, len) as i32;
pub const CAPACITY_OFFSET: i32 = offset_of!(BufferHeader, capacity) as i32;
pub const ROWS_OFFSET: i32 = size_of::<BufferHeader>() as i32;
pub const TABLE_ROWS_OFFSET: i32 = size_of::<TableHeader>() as i32;

/// The index of the layout of a string's bytes, which every description has first.
pub const TEXT_LAYOUT: u32 = 0;

/// The symbol of the one empty string, array, set and map. Its count is stuck, and with no capacity it is never
/// written to.
pub const EMPTY_SYMBOL: &str = "bobbin_empty";
/// The symbols that a compiled program defines: its encoded [`Description`], the slots of its constants, and a C
/// function that takes the [`Registers`] and runs it.
pub const DESCRIPTION_SYMBOL: &str = "bobbin_description";
pub const GLOBALS_SYMBOL: &str = "bobbin_globals";
pub const ENTRY_SYMBOL: &str = "bobbin_entry";
/// The symbol of a table for backtraces: the address of the first function, the number of [`CallSite`]s, and those.
pub const CALLS_SYMBOL: &str = "bobbin_calls";

/// Where a call in generated code returns to.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct CallSite {
    /// From the start of the first function.
    pub offset: u32,
    pub function: u32,
    pub site: u32,
}

/// A string literal, as static data.
pub fn static_string(text: &str) -> alloc::vec::Vec<u8> {
    let len = text.len() as u32;
    [STUCK as u32, TEXT_LAYOUT, len, len].iter().flat_map(|word| word.to_le_bytes()).chain(text.bytes()).collect()
}

/// The state that generated code reads and writes through the pinned register. The heads of the avail lists lie just
/// below it: see [`avail_offset`].
#[repr(C)]
#[derive(Default)]
pub struct Registers {
    /// Nonzero once there may be garbage that only the collector can find.
    pub may_leak: u64,
    /// Every pointer to a cell that has been shared, and-ed together. Its MRB is clear once a UNIQUE one has been.
    pub shared: u64,
    /// Nonzero when a release that was part of a larger one has left work for the guards.
    pub guards_due: u64,
    /// The result of a call that preserves every register.
    pub result: u64,
    /// The age of the youngest node with a dynamic field.
    pub age: u64,
    /// The address of the group table.
    pub group_table: u64,
    /// Under `--stats`, the site that is running.
    pub site: u64,
    pub counters: Counters,
}

/// Where the head of a shape's avail list is, from the [`Registers`].
pub const fn avail_offset(shape: u32) -> i32 {
    -8 * (shape as i32 + 1)
}

macro_rules! counters {
    ($($(#[$doc:meta])* $name:ident),* $(,)?) => {
        /// What `--stats` reports.
        #[repr(C)]
        #[derive(Default, Clone)]
        pub struct Counters {
            $($(#[$doc])* pub $name: u64,)*
        }

        impl Counters {
            pub fn named(&self) -> impl Iterator<Item = (&'static str, u64)> + use<> {
                [$((stringify!($name), self.$name)),*].into_iter()
            }
        }
    };
}

counters! {
    /// Objects taken from the allocator or an avail list.
    allocated,
    /// Constructions that overwrote a dying cell instead.
    reused,
    /// Objects released by counts, guards and groups.
    freed,
    /// Objects released by tracing.
    collected,
    collections,
    /// Objects still allocated at the end, constants aside.
    unfreed,
    /// Elements copied because a shared collection was written to.
    copied,
    /// Writes to a count or an MRB.
    count_updates,
    /// Nodes that thread guards examined.
    visited,
    /// The most bytes in allocated objects at once.
    peak_bytes,
    /// Tests of an MRB.
    mrb_tests,
    /// STICKY pointers that a collection made UNIQUE again.
    restored,
    /// Times that a guard found a node still in use.
    resurrected,
    /// Unions of two groups.
    merges,
}

/// Why generated code stops the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fault {
    Overflow,
    DivisionByZero,
    Shift,
    Nil,
    MissingKey,
    Assertion,
    FloatRange,
    /// Under `--verify`: a reference that was proven unique is not.
    NotUnique,
}

impl Fault {
    /// In the order of their numbers.
    pub(crate) const MESSAGES: [&str; 8] = [
        "integer overflow",
        "division by zero",
        "shift count out of range",
        "unexpected nil",
        "missing key",
        "assertion failed",
        "float out of range for int",
        "verification failed: a reference that was proven unique is shared",
    ];
}

/// The answer of a structural comparison when the values are neither equal nor ordered. The others are -1, 0 and 1.
pub const UNORDERED: i64 = 2;

/// A function of the runtime. It takes the [`Registers`] and then `params` 64-bit integers, by the C convention.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Entry {
    pub symbol: &'static str,
    pub params: usize,
    pub returns: bool,
}
