//! The runtime of the three strategies that keep an explicit stack of roots: `copying`, `mrb` and `rcm`.
//!
//! Every pointer that compiled code still needs is in a slot of that stack, below its top. An operation never collects
//! midway: it may overdraw the heap, and the collection comes once its result is on the stack. So the code in
//! `values` holds plain words, and is written once for any [`Memory`].

pub mod abi;
mod device;
pub mod entries;
mod one_bit;
pub mod schema;
mod semispaces;
mod values;

use alloc::vec::Vec;

use crate::abi::Counters;
use crate::system::stop;
use crate::timeline::Timeline;
use crate::value::picture::Stroke;
use schema::ShapeId;

/// A number's bits, or a pointer without tags. Nil is zero.
type Word = u64;

/// Left above the stack's limit, for the last frame.
const FRAME_BYTES: usize = 1 << 22;

/// Where objects live. A *record* has the slots that its shape lists; a *vector* repeats them, and starts as zeros.
trait Memory {
    const SLOT_BYTES: usize;

    /// Fills a slot of the stack that holds nothing.
    fn push(&mut self, slot: usize, pointer: Word);
    /// Reads a slot that holds a constant.
    fn root(&mut self, slot: usize) -> Word;
    fn record(&mut self, shape: ShapeId, words: &[Word]) -> Word;
    fn field(&mut self, record: Word, shape: ShapeId, slot: usize) -> Word;
    /// Only for a collection's header, whose pointers carry no tags.
    fn set_field(&mut self, record: Word, shape: ShapeId, slot: usize, word: Word);
    /// `shapes` has the shape of each constructor with slots.
    fn constructor(&mut self, cell: Word, shapes: &[Option<ShapeId>]) -> usize;
    /// A vector of at least `words` words that starts as `vector` did, which may be nil.
    fn grow(&mut self, vector: Word, shape: ShapeId, words: usize) -> Word;
    fn word(&mut self, vector: Word, index: usize, pointer: bool) -> Word;
    fn set_word(&mut self, vector: Word, index: usize, pointer: bool, word: Word);
    /// Keeps an object, or lets it go again, while no slot holds it.
    fn nail(&mut self, _pointer: Word, _nailed: bool) {}
    /// Collects if the heap is overdrawn.
    fn poll(&mut self, top: usize);
    /// How a picture shows the pointer in a record's slot.
    fn tag(&mut self, record: Word, shape: ShapeId, slot: usize) -> (Stroke, &'static str);
    fn timeline(&mut self) -> &mut Timeline;
    /// Fills in the common counters, and gives the strategy's own. With `returned`, it also counts what was left.
    fn report(&mut self, counters: &mut Counters, returned: bool) -> Vec<(&'static str, u64)>;
}

/// How many bytes the heap may hold before the next collection.
struct Budget {
    bytes: usize,
    /// What `--heap` gave.
    fixed: Option<usize>,
    /// It stays this far below the room that there is, so that an operation may overdraw it.
    most: usize,
}

impl Budget {
    const FIRST_BYTES: usize = 4 << 20;

    fn new(fixed: Option<u64>, room: usize) -> Budget {
        let fixed = fixed.map(|bytes| bytes as usize);
        let most = room / 4 * 3;
        Budget { bytes: fixed.unwrap_or(Self::FIRST_BYTES).min(most), fixed, most }
    }

    /// Makes room for `live` bytes, which a collection could not free.
    fn fit(&mut self, live: usize) {
        self.bytes = self.fixed.unwrap_or(self.bytes.max(3 * live)).min(self.most);
        // Nearer to the end of the room than this, the program would do little but collect.
        if live > self.most / 16 * 15 {
            stop::out_of_memory();
        }
        if live > self.bytes {
            self.exhausted();
        }
    }

    /// Stops an operation that no collection could make room for.
    fn check_overdraft(&self, used: usize) {
        if self.fixed.is_some_and(|bytes| used / 2 > bytes) {
            self.exhausted();
        }
    }

    fn exhausted(&self) -> ! {
        stop::stop(format_args!(
            "out of memory: the heap of {} bytes is full; raise --heap or leave it out",
            self.bytes
        ))
    }
}

/// Under `--verify`, the allocations until the next collection: as few as keeps the total work near linear.
fn verify_interval(live_bytes: usize, roots: usize, allocated: u64) -> u64 {
    16 + (live_bytes / 64 + roots / 2) as u64 + allocated / 256
}
