//! Allocating, sharing and releasing: the snippets that every kind of pointer goes through.

use bobbin_frontend::ir::TypeId;
use bobbin_runtime::abi::{self, INTERNAL, NODE_TAGS, STICKY, SlotKind, THREAD};
use bobbin_runtime::entries;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types};

use super::Operand;
use crate::emit::{Builder, Path, Region, WORD, register};
use crate::unit::Symbol;

impl Builder<'_> {
    /// Takes an object off its shape's avail list. `region` is that of the object's first word.
    pub(super) fn allocate(&mut self, shape: u32, region: Region) -> Value {
        let shape_number = self.word(shape);
        if self.unit.tracked() {
            return self.ask_aside(entries::ALLOCATE, &[shape_number]);
        }
        let head = self.register(abi::avail_offset(shape));
        let empty = self.is_zero(head);
        let object =
            self.replace_when(empty, Path::Cold, head, |this| this.ask_aside(entries::REFILL, &[shape_number]));
        let next = self.load(WORD, region, object, 0);
        self.set_register(abi::avail_offset(shape), next);
        object
    }

    pub(super) fn free(&mut self, object: Value, shape: u32, region: Region) {
        if self.unit.tracked() {
            return self.run_aside(entries::FREE, &[object]);
        }
        let head = self.register(abi::avail_offset(shape));
        self.store(region, head, object, 0);
        self.set_register(abi::avail_offset(shape), object);
    }

    pub(super) fn has_mrb(&self, ty: TypeId) -> bool {
        self.unit.types.is_cell(ty) && !self.unit.layouts.counted_cells
    }

    /// Runs `body` unless the pointer is nil or, for a cell, an immediate.
    pub(super) fn if_present(&mut self, pointer: Operand, body: impl FnOnce(&mut Self)) {
        if self.unit.types.is_cell(pointer.ty) {
            let immediate = self.ins().band_imm_s(pointer.value, STICKY as i64);
            let object = self.is_zero(immediate);
            self.when(object, Path::Warm, body);
        } else if pointer.nilable {
            self.when(pointer.value, Path::Warm, body);
        } else {
            body(self);
        }
    }

    /// Adds to the `i32` at an offset, unless it is negative and so stuck.
    pub(super) fn change_count(&mut self, object: Value, offset: i32, by: i64) {
        let count = self.load(types::I32, Region::Header, object, offset);
        let counting = self.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, count, 0);
        self.when(counting, Path::Warm, |this| this.set_count(object, offset, count, by));
    }

    pub(super) fn set_count(&mut self, object: Value, offset: i32, count: Value, by: i64) {
        let new = self.ins().iadd_imm_s(count, by);
        self.store(Region::Header, new, object, offset);
        self.count(register!(counters.count_updates));
    }

    /// Takes one from a count that is not stuck, and runs `last` if that leaves none.
    pub(super) fn decrement(&mut self, object: Value, last: impl FnOnce(&mut Self)) {
        let count = self.load(types::I32, Region::Header, object, 0);
        let few = self.ins().icmp_imm_s(IntCC::SignedLessThanOrEqual, count, 1);
        let dying = |this: &mut Self| {
            let only = this.ins().icmp_imm_s(IntCC::Equal, count, 1);
            this.when(only, Path::Warm, |this| {
                this.set_count(object, 0, count, -1);
                last(this);
            });
        };
        self.branch(few, Path::Warm, dying, |this| this.set_count(object, 0, count, -1));
    }

    /// Makes one more reference, and gives the pointer as both references now have it.
    pub(super) fn share(&mut self, pointer: Operand) -> Value {
        match self.unit.layouts.kind(pointer.ty) {
            SlotKind::Cell { .. } if self.has_mrb(pointer.ty) => return self.stick(pointer.value),
            SlotKind::Cell { .. } => self.if_present(pointer, |this| {
                let cell = this.cell_address(pointer);
                this.change_count(cell, 0, 1);
            }),
            SlotKind::Member => self.if_present(pointer, |this| this.share_member(pointer)),
            _ => self.if_present(pointer, |this| this.change_count(pointer.value, 0, 1)),
        }
        pointer.value
    }

    /// The number of releases that are waiting for the next, as an argument for what frees an object.
    pub(super) fn release_depth(&mut self) -> Value {
        self.depth.unwrap_or_else(|| self.word(0))
    }

    pub(super) fn call_drop(&mut self, pointer: Operand) {
        let depth = self.release_depth();
        self.call(Symbol::Drop(pointer.ty), &[pointer.value, depth]);
    }

    /// Gives up a reference that is a link.
    pub(super) fn release(&mut self, pointer: Operand) {
        if self.has_mrb(pointer.ty) {
            return self.release_cell(pointer, false);
        }
        let (layouts, object) = (&self.unit.layouts, pointer.value);
        self.if_present(pointer, |this| match layouts.kind(pointer.ty) {
            SlotKind::Cell { .. } => {
                let cell = this.cell_address(pointer);
                this.decrement(cell, |this| this.call_drop(pointer));
            }
            SlotKind::Node => this.decrement(object, |this| this.call_drop(pointer)),
            SlotKind::Member => this.release_member(pointer),
            SlotKind::Array | SlotKind::Table if !layouts.rows(pointer.ty).pointers.is_empty() => {
                this.decrement(object, |this| {
                    let depth = this.release_depth();
                    this.run_aside(entries::DESTROY, &[object, depth]);
                });
            }
            // A string is seldom released in a loop that calls nothing else.
            SlotKind::Str if this.depth.is_none() => {
                this.decrement(object, |this| _ = this.run(entries::FREE, &[object]));
            }
            _ => this.decrement(object, |this| this.run_aside(entries::FREE, &[object])),
        });
    }

    /// Whether a pointer of this type may be a guarded thread or internal to a group.
    pub(super) fn may_be_tagged(&self, ty: TypeId) -> bool {
        let plan = self.unit.plan.node(ty);
        plan.threaded || plan.group.is_some()
    }

    pub(super) fn untagged(&mut self, pointer: Value) -> Value {
        self.ins().band_imm_s(pointer, !(NODE_TAGS as i64))
    }

    /// Gives up a reference that has been read from a slot, with whatever tag it had there.
    pub(super) fn release_tagged(&mut self, pointer: Operand) {
        if !self.may_be_tagged(pointer.ty) {
            return self.release(pointer);
        }
        let threaded = self.unit.plan.node(pointer.ty).threaded;
        let tagged = self.ins().band_imm_s(pointer.value, if threaded { THREAD } else { INTERNAL } as i64);
        let thread = |this: &mut Self| {
            if threaded {
                this.drop_thread(pointer.value);
            }
        };
        self.branch(tagged, Path::Warm, thread, |this| this.release(pointer));
    }
}
