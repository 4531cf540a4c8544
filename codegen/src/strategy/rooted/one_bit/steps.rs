//! The steps that the snippets of `mrb` are made of: tags, knots, and the avail stacks.

use std::mem::offset_of;

use bobbin_frontend::ir::{Exit, Op, TypeId};
use bobbin_runtime::abi::Entry;
use bobbin_runtime::rooted::abi::{DELETED, KNOT, Registers, SOURCE_OFFSET, TAGS, UNIQUE, record_header};
use bobbin_runtime::rooted::entries::{MRB_NEW, MRB_REUSE_FIELD, MRB_REUSE_SLOT, MRB_VACATE};
use bobbin_runtime::rooted::schema::{Form, ShapeId, Strategy};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};

use crate::emit::{Path, Region, WORD};
use crate::strategy::rooted::frame::Pointer;
use crate::strategy::rooted::plain;
use crate::strategy::rooted::snippets::{Field, slot_offset};
use crate::strategy::rooted::walk::Walk;

impl Walk<'_, '_> {
    pub(super) fn bits(&mut self, word: Value, tags: usize) -> Value {
        self.ins().band_imm_s(word, tags as i64)
    }

    /// A slot's value and source.
    pub(super) fn entry(&mut self, slot: usize) -> (Value, Value) {
        (self.fetch(self.base, self.offset(slot)), self.fetch(self.base, self.offset(slot) + SOURCE_OFFSET))
    }

    pub(super) fn set_entry(&mut self, slot: usize, value: Value, source: Value) {
        self.put(self.base, self.offset(slot), value);
        self.put(self.base, self.offset(slot) + SOURCE_OFFSET, source);
    }

    /// What a field holds while its reference resides in this slot.
    pub(super) fn knot(&mut self, slot: usize) -> Value {
        let address = self.address(slot);
        self.ins().iadd_imm_s(address, KNOT as i64)
    }

    /// The field that a UNIQUE value came from, which may be null. For any other value, a word that nothing reads.
    pub(super) fn knotted_field(&mut self, value: Value, source: Value) -> Value {
        let unique = self.bits(value, UNIQUE);
        let scratch = self.register_address(offset_of!(Registers, scratch));
        self.ins().select(unique, source, scratch)
    }

    pub(super) fn field_address(&mut self, field: Field) -> Value {
        let record = self.untagged(field.record);
        self.ins().iadd_imm_s(record, i64::from(slot_offset(field.slot)))
    }

    /// The slot, if the pointer is in one and may be tagged.
    pub(super) fn tagged_slot(&self, pointer: Pointer) -> Option<usize> {
        if let Pointer::Slot(slot) = pointer { self.record_in(slot).map(|_| slot) } else { None }
    }

    pub(super) fn is_cached(&mut self, place: Value) -> Value {
        let [first, second] = [0, 8].map(|offset| {
            let cached = self.register(offset_of!(Registers, two_refs) + offset);
            self.ins().icmp(IntCC::Equal, cached, place)
        });
        self.ins().bor(first, second)
    }

    pub(super) fn count_knot(&mut self, tied: Value) {
        if self.builder.unit.options.stats.is_some() {
            let offset = offset_of!(Registers, events.knots_tied);
            let before = self.register(offset);
            let after = self.ins().iadd(before, tied);
            self.set_register(offset, after);
        }
    }

    pub(super) fn pop(&mut self, slot: usize) {
        let Some(ty) = self.record_in(slot) else { return };
        let value = self.entry(slot).0;
        let unique = self.bits(value, UNIQUE);
        self.when(unique, |walk| {
            let field = walk.entry(slot).1;
            let release = |walk: &mut Walk| {
                let address = walk.address(slot);
                walk.release_at(address, value, ty);
            };
            walk.either(field, Path::Warm, |walk| walk.store(field, 0, value), release);
        });
    }

    /// Gives up the UNIQUE reference `value`, which resides at `place` and is not knotted.
    fn release_at(&mut self, place: Value, value: Value, ty: TypeId) {
        let call = |walk: &mut Walk| _ = walk.run(MRB_VACATE, &[place]);
        let (Some(shape), Strategy::OneBit { avail, .. }) = (self.only_shape(ty), self.schema.strategy) else {
            return call(self);
        };
        let cached = self.is_cached(place);
        self.either(cached, Path::Cold, call, |walk| {
            let offset = walk.schema.strategy.avail_offset(shape);
            let object = walk.bits(value, !TAGS);
            walk.mark(object, shape, DELETED);
            let depth = walk.register(offset);
            let room = walk.ins().icmp_imm_s(IntCC::UnsignedLessThan, depth, i64::from(avail));
            walk.when(room, |walk| {
                let depth = walk.ins().iadd_imm_s(depth, 1);
                walk.set_register(offset, depth);
                let top = walk.avail_entry(offset, depth);
                walk.builder.store(Region::Registers, object, top, 0);
            });
        });
    }

    /// The shape of every record of a type, if they have one. Where events are counted, the runtime must see them.
    fn only_shape(&self, ty: TypeId) -> Option<ShapeId> {
        let shape = match &self.schema.ty(ty.0).form {
            Form::Node { shape, .. } => *shape,
            Form::Cell { shapes, .. } => shapes.iter().flatten().next().copied()?,
            _ => return None,
        };
        (self.schema.shape(shape).tag().is_none() && self.builder.unit.options.stats.is_none()).then_some(shape)
    }

    /// Under `--verify`, sets the flags in a record's header.
    fn mark(&mut self, record: Value, shape: ShapeId, flags: usize) {
        if self.builder.unit.options.verify {
            let header = self.int((record_header(shape, self.schema.shape(shape)) | flags as u64) as i64);
            self.store(record, 0, header);
        }
    }

    fn avail_entry(&mut self, offset: usize, depth: Value) -> Value {
        let stack = self.register_address(offset);
        let distance = self.ins().ishl_imm_s(depth, 3);
        self.ins().iadd(stack, distance)
    }

    /// The first half of `p = q`.
    pub(super) fn vacate(&mut self, field: Value, ty: TypeId) {
        let old = self.load(field, 0);
        let tags = self.bits(old, TAGS);
        self.when(tags, |walk| {
            let knotted = |walk: &mut Walk| {
                let cached = walk.is_cached(field);
                walk.either(
                    cached,
                    Path::Cold,
                    |walk| _ = walk.run(MRB_VACATE, &[field]),
                    |walk| {
                        let none = walk.int(0);
                        walk.put(old, SOURCE_OFFSET - KNOT as i32, none);
                    },
                );
            };
            let unique = walk.bits(old, UNIQUE);
            walk.either(unique, Path::Warm, |walk| walk.release_at(field, old, ty), knotted);
        });
    }

    /// Takes the top of an avail stack that has this depth, and gives up what it still holds.
    pub(super) fn recycle(&mut self, shape: ShapeId, depth: Value) -> Value {
        if self.builder.unit.options.stats.is_some() {
            let arguments = [self.int(shape.into()), self.top()];
            return self.ask(MRB_NEW, &arguments);
        }
        let offset = self.schema.strategy.avail_offset(shape);
        let lower = self.ins().iadd_imm_s(depth, -1);
        let top = self.avail_entry(offset, depth);
        let record = self.builder.load(WORD, Region::Registers, top, 0);
        self.set_register(offset, lower);
        self.mark(record, shape, 0);
        for (index, slot) in self.schema.shape(shape).slots.iter().enumerate() {
            if self.types.is_record(TypeId(slot.ty)) {
                let field = self.ins().iadd_imm_s(record, i64::from(slot_offset(index)));
                self.vacate(field, TypeId(slot.ty));
            }
        }
        record
    }

    /// Whether a slot holds a new record that has no use but this one, and so is no variable: its reference just moves.
    pub(super) fn is_temporary(&self, slot: usize) -> bool {
        let var = self.frame[slot].and_then(|occupant| occupant.var);
        var.is_some_and(|var| self.scopes.uses(var) == 1 && self.made_here.contains(&var))
    }

    /// The place that the record now being made is about to be assigned to, if nothing needs what is there.
    pub(super) fn assigned_place(&mut self) -> Option<(Entry, Value)> {
        let block = self.function.block(self.block);
        let made = block.insts[self.position].results[0];
        if let Some(next) = block.insts.get(self.position + 1)
            && let (&Op::Store(slot), &[node, value]) = (plain(&next.op).as_ref(), &next.args[..])
            && value == made
            && node != made
        {
            let field = self.field(node, 0, slot);
            return Some((MRB_REUSE_FIELD, self.field_address(field)));
        }
        let (base, arguments) = match &block.exit {
            Exit::Jump(target, arguments) if !self.scopes.has_one_edge(*target) => {
                (self.frame_at(*target)?.len(), arguments)
            }
            Exit::TailCall(_, arguments) => (0, arguments),
            _ => return None,
        };
        let mut pointers = arguments.iter().filter(|&&var| self.is_pointer(var));
        let slot = base + pointers.position(|&var| var == made)?;
        let old = (*self.frame.get(slot)?).filter(|old| old.ty == self.function.ty(made))?.var?;
        (!self.scopes.is_live_at(old, self.block, self.position)).then(|| (MRB_REUSE_SLOT, self.address(slot)))
    }
}
