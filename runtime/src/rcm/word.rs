//! The device's address space, and what a four-byte word can hold.
//!
//! From the bottom: the distinguished addresses, then the eight-byte nodes, then pacRAM. A word is a pointer to a
//! node, [`NIL`], or an immediate; only a pointer is ever live.

pub type Word = u32;

pub const NIL: Word = 0;
pub const NODE_BYTES: Word = 8;
/// Added to a node's address, it selects the right field.
pub const RIGHT: Word = 4;
/// Set in a pointer as it is written, it makes a thread in one cycle. The prototype was built without this.
pub const DEAD: Word = 1;
const IMMEDIATE: Word = 2;

/// Reading it allocates an atomic node, or gives [`NIL`] if available space is exhausted.
pub const NEW_ATOM: Word = 0x08;
/// Reading it allocates a binary node likewise.
pub const NEW_BINARY: Word = 0x0c;
/// Added to either of those, it gives a node whose count is too high by one.
pub const NAILED: Word = 0x08;
/// Writing a pointer here increments its node's count.
pub const INCREMENT: Word = 0x18;
/// Writing a pointer here decrements its node's count.
pub const DECREMENT: Word = 0x1c;
/// Writing a field's address here tags that field dead, and changes no count.
pub const KILL: Word = 0x20;
/// Writing one of the three modes here switches to it.
pub const MODE: Word = 0x24;

/// Every write counts.
pub const COUNTING_MODE: Word = 0;
/// Reads and writes mark. Leaving this mode starts the sweeper.
pub const GC_MODE: Word = 1;
/// The engineers' mode: plain memory, which counts nothing.
pub const RAM_MODE: Word = 2;

/// The first node of a lone bank.
pub const HEAP: Word = 0x100;
/// The first word of "pointers always counted" RAM, which holds the stack.
pub const PACRAM: Word = 0xe000_0000;
/// The most nodes that the address space has room for.
pub const MOST_NODES: usize = ((PACRAM - HEAP) / NODE_BYTES) as usize;

pub const fn is_pointer(word: Word) -> bool {
    word & IMMEDIATE == 0 && word >= HEAP
}

/// The dead word for an integer of 30 bits.
pub const fn immediate(value: i32) -> Word {
    (value << 2) as Word | IMMEDIATE
}

pub const fn immediate_value(word: Word) -> i32 {
    word as i32 >> 2
}

pub const fn fits_immediate(value: i64) -> bool {
    immediate_value(immediate(value as i32)) as i64 == value
}

/// The address of a word of pacRAM.
pub const fn stack_address(index: usize) -> Word {
    PACRAM + 4 * index as Word
}
