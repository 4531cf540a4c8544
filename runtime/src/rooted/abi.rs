//! What generated code and this runtime agree on: tags, headers, the stack's slots, and the operations.

use super::schema::{Shape, ShapeId, Strategy};

/// The one-bit count, set on the only counted reference to a cell or a node. STICKY is zero, so that nil is STICKY and
/// `copying` has the same objects: the paper's third footnote allows it.
pub const UNIQUE: usize = 1;
/// In the heap: the word is the address of the stack slot where this field's UNIQUE reference now resides.
/// On the stack: the slot is an uncounted copy of the one that its source names.
pub const KNOT: usize = 2;
pub const TAGS: usize = UNIQUE | KNOT;

/// Under `mrb` a slot of the stack is a value and then a source, which means something only if the value is tagged.
pub const SOURCE_OFFSET: i32 = 8;
pub(super) const KNOTTED_SLOT_BYTES: usize = 16;

/// An object in a semispace starts with a word that has its shape in the low half, above two flags, and its
/// constructor or a vector's length in the high half. Each slot takes a word after that.
pub const HEADER_BYTES: i32 = 8;
pub const CONSTRUCTOR_OFFSET: i32 = 4;
/// One of those flags, kept under `--verify` so that the collector notices an object that is used after its deletion.
pub const DELETED: usize = 2;

pub const fn header(shape: ShapeId, high: u32) -> u64 {
    (high as u64) << 32 | (shape as u64) << 2
}

/// The collector needs one word after the header, even in a node without fields.
pub fn record_bytes(shape: &Shape) -> usize {
    HEADER_BYTES as usize + 8 * shape.slots.len().max(1)
}

pub fn record_header(id: ShapeId, shape: &Shape) -> u64 {
    header(id, shape.tag().unwrap_or(0))
}

impl Strategy {
    /// The size of a slot of the stack.
    pub fn slot_bytes(self) -> usize {
        match self {
            Strategy::Copying => size_of::<usize>(),
            Strategy::OneBit { .. } => KNOTTED_SLOT_BYTES,
            Strategy::Device { .. } => size_of::<crate::rcm::Word>(),
        }
    }

    /// The word for a constructor without slots.
    pub fn immediate(self, constructor: u32) -> u64 {
        match self {
            Strategy::Device { .. } => crate::rcm::immediate(constructor as i32).into(),
            _ => 4 * (u64::from(constructor) + 1),
        }
    }

    /// The size of the block that holds the [`Registers`] and the avail stacks.
    pub fn block_bytes(self, shapes: usize) -> usize {
        self.avail_offset(shapes as ShapeId)
    }

    /// Where a shape's avail stack is in that block: its depth, then its cells.
    pub fn avail_offset(self, shape: ShapeId) -> usize {
        let words = if let Strategy::OneBit { avail, .. } = self { 1 + avail as usize } else { 0 };
        size_of::<Registers>() + 8 * words * shape as usize
    }
}

/// The state that generated code reads and writes, in a zeroed block at a fixed address.
#[repr(C)]
#[derive(Default)]
pub struct Registers {
    /// The reference cache: two places that are tagged UNIQUE though they refer to one object, or zero.
    pub two_refs: [usize; 2],
    /// The next free byte of the semispace, and how far generated code may move it.
    pub next: usize,
    pub limit: usize,
    /// The first slot of the stack, and the last place where a frame may start.
    pub stack: usize,
    pub stack_limit: usize,
    /// The number of the last numbered node.
    pub serial: u64,
    /// Takes the write of a branch-free snippet that has nothing to write.
    pub scratch: usize,
    pub(super) mutator: usize,
    pub(super) avail: usize,
    pub(super) cache: bool,
    pub(super) knots: bool,
    /// Under `--stats` or `--verify`.
    pub(super) tracked: bool,
    /// `main` has returned.
    pub(super) returned: bool,
    pub events: Events,
}

/// What the one-bit snippets have done, counted under `--stats`.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Events {
    pub knots_tied: u64,
    pub knots_raised: u64,
    /// Counts of two that fell back to one.
    pub cache_hits: u64,
    /// Counts of two that stuck.
    pub cache_flushes: u64,
    pub stuck: u64,
    /// Objects that went on an avail stack, and those that found it full.
    pub freed: u64,
    pub abandoned: u64,
    /// Objects that came off an avail stack.
    pub recycled: u64,
    pub reused: u64,
}

macro_rules! operations {
    ($($(#[$doc:meta])* $name:ident),* $(,)?) => {
        /// What the runtime does out of line. It is given a type and a buffer of words. It leaves numbers at the start
        /// of the buffer, pushes a pointer on the stack, and changes a collection in place. Those that are not
        /// described here take and give what the IR's operations of the same names do.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Operation { $($(#[$doc])* $name),* }

        impl Operation {
            pub const ALL: &[Operation] = &[$(Operation::$name),*];
        }
    };
}

operations! {
    /// `(shape, slots…) -> record`
    Record,
    Empty,
    /// `(index) -> array`
    Literal,
    /// `(collection)`: it has one more holder, one fewer, or is a constant from now on.
    Hold, Drop, Freeze,
    Unshare, Len, Byte,
    /// `(collection, index, slot) -> value`
    Element,
    /// `(collection, index, slot, value)`; `Set` also drops what was there.
    Put, Set,
    Push, Insert,
    /// `(collection, index)`: closes up a row that the caller has read.
    Remove,
    Swap, Reverse, Sort, Slice, Concat, Repeat,
    Find, Next, Add,
    /// `(table, first slot) -> array`, whose type is the one after those.
    Column,
    Union, Difference, SymmetricDifference, Intersection,
    /// `(a…, b…) -> order`, which is -1, 0, 1 or [`crate::abi::UNORDERED`].
    Order,
    Append,
    /// `(to standard error, newline, value…)`
    Print,
    /// `(str) -> address`, `(address) -> str`: strings as C has them.
    ToC, FromC,
    Snapshot, Panic, Exit, Args, ReadStdin, ReadFile, WriteFile, Fixed, ToChar, Chars, Lines, Words, Split, Trim, Lower,
    Contains, StartsWith, ParseInt, ParseFloat, Join,
}
