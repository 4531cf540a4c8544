//! The snippets of `mrb` (Roth and Wise, 1998). The common case of each is inline, and the rest is the runtime's
//! `one_bit`, which states the protocol.

mod steps;

use std::mem::offset_of;

use bobbin_frontend::ir::TypeId;
use bobbin_runtime::abi::Entry;
use bobbin_runtime::rooted::abi::{KNOT, Registers, SOURCE_OFFSET, TAGS, UNIQUE};
use bobbin_runtime::rooted::entries::*;
use bobbin_runtime::rooted::schema::ShapeId;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::frame::Pointer;
use super::snippets::{Field, Operand, Snippets, allocate, copy_word, slot_offset, store_word};
use super::walk::Walk;
use crate::emit::Path;

pub struct OneBit {
    pub knots: bool,
    pub cache: bool,
}

impl OneBit {
    /// Writes an operand to a field that holds nothing. It gives the slot that this has emptied, if any.
    fn initialise(&self, walk: &mut Walk, field: Value, operand: Operand) -> Option<usize> {
        let slot = if let Operand::Pointer(pointer) = operand { walk.tagged_slot(pointer) } else { None };
        let Some(slot) = slot else {
            let word = walk.operand_word(operand);
            walk.store(field, 0, word);
            return None;
        };
        let value = walk.entry(slot).0;
        walk.store(field, 0, value);
        if walk.is_temporary(slot) {
            return Some(slot);
        }
        let tags = walk.bits(value, TAGS);
        walk.when(tags, |walk| {
            let call = |walk: &mut Walk| {
                let address = walk.address(slot);
                walk.run(MRB_STORE, &[field, address]);
            };
            // A copy has a source too, so this is a first store unless the cache is in use.
            let source = walk.entry(slot).1;
            let cache = walk.register(offset_of!(Registers, two_refs));
            let other = if self.knots { walk.ins().bor(source, cache) } else { return call(walk) };
            walk.either(other, Path::Warm, call, |walk| {
                let (knot, one) = (walk.knot(slot), walk.int(1));
                walk.store(field, 0, knot);
                walk.put(walk.base, walk.offset(slot) + SOURCE_OFFSET, field);
                walk.count_knot(one);
            });
        });
        None
    }

    /// The whole protocol, out of line.
    fn slide_slowly(&self, walk: &mut Walk, base: usize, arguments: &[Pointer]) {
        let mut top = walk.depth();
        let mut place = |argument| match argument {
            Pointer::Slot(slot) => walk.address(slot),
            constant => {
                copy_word(walk, top, constant);
                top += 1;
                walk.address(top - 1)
            }
        };
        let places: Vec<Value> = arguments.iter().copied().map(&mut place).collect();
        let arguments = [walk.address(base), walk.address(top), walk.buffer(&places), walk.int(places.len() as i64)];
        walk.run(MRB_SLIDE, &arguments);
    }

    /// Where no survivor is in the cache or copies a slot that is popped.
    fn slide_quickly(&self, walk: &mut Walk, base: usize, arguments: &[Pointer]) {
        let popped = (base..walk.depth())
            .rev()
            .filter(|&slot| walk.record_in(slot).is_some() && !arguments.contains(&Pointer::Slot(slot)));
        for slot in popped.collect::<Vec<_>>() {
            walk.pop(slot);
        }
        let moves = (base..).zip(arguments.iter().copied()).filter(|&(to, from)| from != Pointer::Slot(to));
        let (copies, moves): (Vec<_>, Vec<_>) =
            moves.partition(|step| walk.tagged_slot(step.1).is_some_and(|slot| slot < base));
        let mut read = |from| match walk.tagged_slot(from) {
            Some(slot) if walk.is_temporary(slot) => (walk.entry(slot).0, Some(walk.int(0))),
            Some(slot) => (walk.entry(slot).0, Some(walk.entry(slot).1)),
            None => (walk.untagged(from), None),
        };
        let moves: Vec<_> = moves.into_iter().map(|(to, from)| (to, read(from))).collect();
        for (to, (value, source)) in moves {
            walk.put(walk.base, walk.offset(to), value);
            if let Some(source) = source {
                walk.put(walk.base, walk.offset(to) + SOURCE_OFFSET, source);
                let unique = walk.bits(value, UNIQUE);
                let none = walk.int(0);
                let field = walk.ins().select(unique, source, none);
                walk.when(field, |walk| {
                    let knot = walk.knot(to);
                    walk.store(field, 0, knot);
                });
            }
        }
        for (to, from) in copies {
            self.copy(walk, to, from);
        }
    }

    /// The conditions under which a slot that survives a slide to `to` needs the whole protocol.
    fn complications(&self, walk: &mut Walk, base: usize, slot: usize, to: usize) -> Vec<Value> {
        let mut conditions = Vec::new();
        if walk.is_temporary(slot) {
            return conditions;
        }
        if self.knots && (base..slot).any(|lower| walk.record_in(lower) == walk.record_in(slot)) {
            let ((value, source), floor, none) = (walk.entry(slot), walk.address(base), walk.int(0));
            let is_copy = walk.bits(value, KNOT);
            let original = walk.ins().select(is_copy, source, none);
            conditions.push(walk.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, original, floor));
        }
        if self.cache && slot != to {
            let address = walk.address(slot);
            conditions.push(walk.is_cached(address));
        }
        conditions
    }
}

impl Snippets for OneBit {
    fn operate(&self) -> Entry {
        MRB_OPERATE
    }

    fn read(&self, walk: &mut Walk, address: Value) -> Value {
        let value = walk.fetch(address, 0);
        walk.bits(value, !TAGS)
    }

    fn copy(&self, walk: &mut Walk, to: usize, from: Pointer) {
        let Some(from) = walk.tagged_slot(from) else { return copy_word(walk, to, from) };
        let ((value, source), address) = (walk.entry(from), walk.address(from));
        let unique = walk.bits(value, UNIQUE);
        if self.knots {
            // Adding the UNIQUE bit to itself turns it into the tag of a copy.
            let value = walk.ins().iadd(value, unique);
            let source = walk.ins().select(unique, address, source);
            return walk.set_entry(to, value, source);
        }
        let slot = walk.address(to);
        walk.put(slot, 0, value);
        walk.when(unique, |walk| _ = walk.run(MRB_COPY, &[slot, address]));
    }

    fn release(&self, walk: &mut Walk, slot: usize) {
        let Some(ty) = walk.record_in(slot) else { return };
        if !(slot + 1..walk.depth()).any(|higher| walk.record_in(higher) == Some(ty)) {
            return walk.pop(slot);
        }
        let value = walk.entry(slot).0;
        let arguments = [walk.address(slot), walk.address(slot), walk.top()];
        let is_copy = walk.bits(value, KNOT);
        walk.either(is_copy, Path::Warm, |_| {}, |walk| _ = walk.run(MRB_CLEAR, &arguments));
    }

    fn stick(&self, walk: &mut Walk, pointer: Pointer) {
        if let Some(slot) = walk.tagged_slot(pointer) {
            let value = walk.entry(slot).0;
            let address = walk.address(slot);
            let tags = walk.bits(value, TAGS);
            walk.when(tags, |walk| _ = walk.run(MRB_STICK, &[address]));
        }
    }

    fn slide(&self, walk: &mut Walk, base: usize, arguments: &[Pointer]) {
        let mut conditions = Vec::new();
        for (index, &argument) in arguments.iter().enumerate() {
            match walk.tagged_slot(argument).filter(|&slot| slot >= base) {
                Some(_) if arguments[..index].contains(&argument) => return self.slide_slowly(walk, base, arguments),
                Some(slot) => conditions.extend(self.complications(walk, base, slot, base + index)),
                None => {}
            }
        }
        match conditions.into_iter().reduce(|one, other| walk.ins().bor(one, other)) {
            Some(any) => walk.either(
                any,
                Path::Cold,
                |walk| self.slide_slowly(walk, base, arguments),
                |walk| self.slide_quickly(walk, base, arguments),
            ),
            None => self.slide_quickly(walk, base, arguments),
        }
    }

    fn step(&self, walk: &mut Walk, field: Field) -> Value {
        let word = self.load(walk, field);
        let knotted = walk.bits(word, KNOT);
        let value = if self.knots {
            walk.choose(knotted, Path::Cold, |walk| walk.fetch(word, -(KNOT as i32)), |_| word)
        } else {
            word
        };
        walk.bits(value, !TAGS)
    }

    fn push_field(&self, walk: &mut Walk, field: Field) {
        let slot = walk.depth();
        let field = walk.field_address(field);
        let word = walk.load(field, 0);
        let unusual = walk.bits(word, if self.knots { KNOT } else { TAGS });
        let call = |walk: &mut Walk| {
            let top = walk.top();
            walk.run(MRB_LOAD, &[top, field]);
        };
        walk.either(unusual, if self.knots { Path::Cold } else { Path::Warm }, call, |walk| {
            walk.set_entry(slot, word, field);
            if self.knots {
                let tied = walk.knotted_field(word, field);
                let knot = walk.knot(slot);
                walk.store(tied, 0, knot);
                let unique = walk.bits(word, UNIQUE);
                walk.count_knot(unique);
            }
        });
    }

    /// `p = q`, where `p` is a field.
    fn store(&self, walk: &mut Walk, field: Field, operand: Operand) {
        let ty = TypeId(walk.schema.shape(field.shape).slots[field.slot].ty);
        if !walk.types.is_record(ty) {
            return store_word(walk, field, operand);
        }
        let field = walk.field_address(field);
        walk.vacate(field, ty);
        if let Some(emptied) = self.initialise(walk, field, operand) {
            walk.forget(emptied);
        }
    }

    /// `p = new`: in place if `p` is known and UNIQUE, or else from the avail stack, or else from the semispace.
    fn construct(&self, walk: &mut Walk, shape: ShapeId, operands: &[Operand]) {
        let new = |walk: &mut Walk| {
            let depth = walk.register(walk.schema.strategy.avail_offset(shape));
            walk.choose(depth, Path::Warm, |walk| walk.recycle(shape, depth), |walk| allocate(walk, shape, MRB_NEW))
        };
        let record = match walk.assigned_place() {
            None => new(walk),
            Some((entry, place)) => {
                let arguments = [place, walk.int(shape.into()), walk.base, walk.top()];
                let reused = walk.ask(entry, &arguments[..entry.params]);
                walk.choose(reused, Path::Warm, |_| reused, new)
            }
        };
        let mut emptied = Vec::new();
        for (slot, &operand) in operands.iter().enumerate() {
            let field = walk.ins().iadd_imm_s(record, i64::from(slot_offset(slot)));
            emptied.extend(self.initialise(walk, field, operand));
        }
        emptied.sort_unstable();
        for slot in emptied.into_iter().rev() {
            walk.forget(slot);
        }
        let value = walk.ins().iadd_imm_s(record, UNIQUE as i64);
        let none = walk.int(0);
        walk.set_entry(walk.depth(), value, none);
    }
}
