//! Two semispaces, for `copying` and, with `ONE_BIT`, for `mrb`. An object is taken from the end of the one in use.

mod cheney;

use alloc::vec::Vec;

use super::abi::{self, DELETED, HEADER_BYTES, KNOT, KNOTTED_SLOT_BYTES, Registers, TAGS, UNIQUE};
use super::one_bit::{read_through, shape_of};
use super::schema::{Class, Schema, Shape, ShapeId, Strategy};
use super::{Budget, FRAME_BYTES, Memory, Word};
use crate::abi::{Counters, Description, IMMEDIATES_END};
use crate::address::Address;
use crate::system::{platform, stop};
use crate::timeline::Timeline;
use crate::value::picture::Stroke;

/// Address space, which takes no memory until it is used.
const SPACE_BYTES: usize = 1 << 37;
const STACK_BYTES: usize = 1 << 31;

/// What the collector needs of a shape.
struct Outline {
    /// Zero for a vector.
    bytes: usize,
    pointers: &'static [u32],
    width: usize,
    /// Pointers to it carry a count.
    tagged: bool,
}

impl Outline {
    fn of(shape: &Shape) -> Outline {
        let pointers = (0..).zip(&shape.slots).filter(|(_, slot)| slot.is_pointer()).map(|(index, _)| index);
        Outline {
            bytes: if shape.class == Class::Vector { 0 } else { abi::record_bytes(shape) },
            pointers: pointers.collect::<Vec<_>>().leak(),
            width: shape.slots.len(),
            tagged: matches!(shape.class, Class::Cell { .. } | Class::Node),
        }
    }
}

pub struct Semispaces<const ONE_BIT: bool> {
    registers: Address,
    schema: &'static Schema,
    outlines: &'static [Outline],
    /// The one in use, then the other.
    spaces: [Address; 2],
    space_bytes: usize,
    budget: Budget,
    verify: bool,
    /// Under `--verify`, the value of `fresh` at which to collect.
    due: u64,
    /// Objects taken from a semispace, and those in this one.
    fresh: u64,
    present: u64,
    totals: Totals,
    timeline: Timeline,
}

#[derive(Default)]
struct Totals {
    collections: u64,
    collected: u64,
    collected_bytes: u64,
    restored: u64,
    peak_bytes: u64,
    nanoseconds: u64,
}

/// The largest mapping of up to `bytes` that the system allows, and its size. It is at least a frame.
fn reserve(mut bytes: usize) -> (Address, usize) {
    loop {
        bytes = bytes.next_multiple_of(1 << 16);
        match platform::map(None, bytes) {
            Some(start) => return (start, bytes),
            None if bytes > 2 * FRAME_BYTES => bytes /= 2,
            None => stop::out_of_memory(),
        }
    }
}

fn slot_of(object: Word, slot: usize) -> Address {
    Address(object as usize + HEADER_BYTES as usize + 8 * slot)
}

fn vector_words(vector: Address) -> usize {
    vector.get::<usize>() >> 32
}

impl<const ONE_BIT: bool> Semispaces<ONE_BIT> {
    pub fn new(block: Address, schema: &'static Schema, description: &Description) -> Self {
        // Under `ulimit -v`, the native stack takes a quarter, and the C library needs some too.
        let allowed = platform::address_space();
        let (stack, stack_bytes) = reserve(STACK_BYTES.min(allowed / 8) + FRAME_BYTES);
        let (spaces, both_bytes) = reserve((2 * SPACE_BYTES).min(allowed / 3));
        let registers = block.as_mut::<Registers>();
        (registers.stack, registers.stack_limit) = (stack.0, stack.0 + stack_bytes - FRAME_BYTES);
        (registers.next, registers.tracked) = (spaces.0, description.verify || description.stats.is_some());
        if let Strategy::OneBit { avail, cache, knots } = schema.strategy {
            (registers.avail, registers.cache, registers.knots) = (avail as usize, cache, knots);
        }
        let mut heap = Semispaces {
            registers: block,
            schema,
            outlines: schema.shapes.iter().map(Outline::of).collect::<Vec<_>>().leak(),
            spaces: [spaces, spaces.plus(both_bytes / 2)],
            space_bytes: both_bytes / 2,
            budget: Budget::new(description.heap_limit, both_bytes / 2),
            verify: description.verify,
            due: if description.verify { 0 } else { u64::MAX },
            fresh: 0,
            present: 0,
            totals: Totals::default(),
            timeline: Timeline::default(),
        };
        heap.set_limit();
        heap
    }

    fn registers<'a>(&self) -> &'a mut Registers {
        self.registers.as_mut()
    }

    fn used(&self) -> usize {
        self.registers().next - self.spaces[0].0
    }

    /// A tracked program takes the slow path at every allocation, where it is counted.
    fn set_limit(&mut self) {
        let registers = self.registers();
        registers.limit = if registers.tracked { 0 } else { self.spaces[0].0 + self.budget.bytes };
    }

    fn bump(&mut self, bytes: usize, header: u64) -> Address {
        let used = self.used().saturating_add(bytes);
        self.budget.check_overdraft(used);
        if used > self.space_bytes {
            stop::out_of_memory();
        }
        let registers = self.registers();
        let object = Address(registers.next);
        registers.next += bytes;
        object.set(header);
        if registers.tracked {
            (self.fresh, self.present) = (self.fresh + 1, self.present + 1);
            self.totals.peak_bytes = self.totals.peak_bytes.max(used as u64);
            self.timeline.record(bytes as u64, used as u64);
        }
        object
    }

    /// The slow path of `p = new`: a record with its header, whose slots the caller fills before anything else happens.
    #[inline]
    pub fn allocate(&mut self, shape: ShapeId, top: usize) -> Address {
        let bytes = self.outlines[shape as usize].bytes;
        let recycled = if ONE_BIT { self.registers().recycle(shape) } else { Address::NULL };
        if recycled != Address::NULL {
            if self.registers().tracked {
                recycled.set(recycled.follow().without(DELETED));
                self.timeline.record(bytes as u64, self.used() as u64);
            }
            return self.emptied(recycled);
        }
        self.make_room(bytes, top);
        self.bump(bytes, abi::record_header(shape, self.schema.shape(shape)))
    }

    /// A record that is used again, without what it held. Null stays null.
    #[inline]
    pub fn emptied(&mut self, record: Address) -> Address {
        if record != Address::NULL {
            self.registers().empty(record, self.outlines[shape_of(record) as usize].pointers);
        }
        record
    }

    #[inline]
    fn make_room(&mut self, bytes: usize, top: usize) {
        if self.used() + bytes > self.budget.bytes || self.fresh >= self.due {
            self.collect(top);
            self.budget.fit(self.used() + bytes);
            self.set_limit();
        }
    }
}

impl<const ONE_BIT: bool> Memory for Semispaces<ONE_BIT> {
    const SLOT_BYTES: usize = if ONE_BIT { KNOTTED_SLOT_BYTES } else { size_of::<Address>() };

    fn push(&mut self, slot: usize, pointer: Word) {
        Address(slot).set(pointer);
    }

    fn root(&mut self, slot: usize) -> Word {
        Address(slot).get()
    }

    fn record(&mut self, id: ShapeId, words: &[Word]) -> Word {
        let record = self.bump(self.outlines[id as usize].bytes, abi::record_header(id, self.schema.shape(id)));
        slot_of(record.0 as Word, 0).slice_mut(words.len()).copy_from_slice(words);
        record.0 as Word
    }

    #[inline]
    fn field(&mut self, record: Word, shape: ShapeId, slot: usize) -> Word {
        let field = slot_of(record, slot);
        let tagged = ONE_BIT && shape > super::schema::NUMBERS && self.schema.shape(shape).slots[slot].is_pointer();
        if tagged { read_through(field).0 as Word } else { field.get() }
    }

    #[inline]
    fn set_field(&mut self, record: Word, _: ShapeId, slot: usize, word: Word) {
        slot_of(record, slot).set(word);
    }

    fn constructor(&mut self, cell: Word, shapes: &[Option<ShapeId>]) -> usize {
        if (cell as usize) < IMMEDIATES_END {
            return cell as usize / 4 - 1;
        }
        let shape = Some(shape_of(Address(cell as usize)));
        shapes.iter().position(|&other| other == shape).expect("a cell has a shape of its type")
    }

    #[inline]
    fn grow(&mut self, vector: Word, shape: ShapeId, words: usize) -> Word {
        let held = if vector == 0 { 0 } else { vector_words(Address(vector as usize)) };
        if words <= held {
            return vector;
        }
        let words = u32::try_from(words.max(2 * held)).unwrap_or_else(|_| stop::out_of_memory());
        let grown = self.bump(8 + 8 * words as usize, abi::header(shape, words)).0 as Word;
        if held > 0 {
            slot_of(grown, 0).copy_from(slot_of(vector, 0), 8 * held);
        }
        slot_of(grown, held).fill(0, 8 * (words as usize - held));
        grown
    }

    #[inline]
    fn word(&mut self, vector: Word, index: usize, _: bool) -> Word {
        slot_of(vector, index).get()
    }

    #[inline]
    fn set_word(&mut self, vector: Word, index: usize, _: bool, word: Word) {
        slot_of(vector, index).set(word);
    }

    #[inline]
    fn poll(&mut self, top: usize) {
        self.make_room(0, top);
    }

    fn tag(&mut self, record: Word, _: ShapeId, slot: usize) -> (Stroke, &'static str) {
        let field = slot_of(record, slot);
        let tag = match field.follow().0 & TAGS {
            _ if !ONE_BIT => "link",
            _ if self.registers().two_refs.contains(&field.0) => "two",
            UNIQUE => "unique",
            KNOT => "knotted",
            _ => "sticky",
        };
        (Stroke::Solid, tag)
    }

    fn timeline(&mut self) -> &mut Timeline {
        &mut self.timeline
    }

    fn report(&mut self, counters: &mut Counters, returned: bool) -> Vec<(&'static str, u64)> {
        let (registers, totals) = (self.registers(), &self.totals);
        let events = registers.events;
        (counters.allocated, counters.reused, counters.freed) =
            (self.fresh + events.recycled, events.reused, events.freed);
        (counters.collections, counters.collected) = (totals.collections, totals.collected);
        (counters.count_updates, counters.restored, counters.peak_bytes) =
            (events.stuck, totals.restored, totals.peak_bytes);
        let mut own = alloc::vec![("bytes_collected", totals.collected_bytes), ("collector_ns", totals.nanoseconds)];
        if ONE_BIT {
            own.extend([("cache_hits", events.cache_hits), ("cache_flushes", events.cache_flushes)]);
            own.extend([("knots_tied", events.knots_tied), ("knots_raised", events.knots_raised)]);
            own.push(("abandoned", events.abandoned));
        }
        if returned {
            let before = self.totals.collected;
            self.collect(registers.stack + self.schema.constants as usize * Self::SLOT_BYTES);
            counters.unfreed = self.totals.collected - before;
        }
        own
    }
}
