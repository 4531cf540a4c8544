//! What strings and collections do inline: their length, their rows, the test for a second reference, push and pop.

use bobbin_frontend::ir::{Op, TypeId};
use bobbin_runtime::abi::{CAPACITY_OFFSET, Fault, LEN_OFFSET, NODE_TAGS, ROWS_OFFSET};
use bobbin_runtime::entries;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types};

use super::Operand;
use super::node::Place;
use crate::emit::{Builder, Path, Region, WORD};
use crate::unit::Symbol;

impl Builder<'_> {
    pub(super) fn on_collection(&mut self, op: &Op, args: &[Operand], results: &[TypeId]) -> Vec<Value> {
        match *op {
            Op::Len => vec![self.length(args[0].value)],
            Op::Byte => {
                let address = self.ins().iadd(args[0].value, args[1].value);
                let byte = self.load(types::I8, Region::Content(TypeId::STR, 0), address, ROWS_OFFSET);
                vec![self.ins().uextend(WORD, byte)]
            }
            Op::Literal(index) => {
                let rows = self.unit.program.literals[index as usize].len()
                    / self.unit.layouts.rows(results[0]).slots.len().max(1);
                let args = [
                    self.rows_layout(results[0]),
                    self.address(Symbol::Rows(index, results[0])),
                    self.word(rows as i64),
                ];
                vec![self.ask(entries::LITERAL, &args)]
            }
            Op::Element(slot) => {
                let place = self.row_place(args[0], args[1].value, slot);
                let value = self.read(place, results[0]);
                vec![if self.may_be_tagged(results[0]) { self.untagged(value) } else { value }]
            }
            Op::Unshare => {
                let buffer = args[0].value;
                let shared = self.is_shared(args[0].value);
                vec![self.replace_when(shared, Path::Cold, buffer, |this| {
                    // The one empty buffer is never written to, so it needs no copy.
                    let capacity = this.load(types::I32, Region::Length, buffer, CAPACITY_OFFSET);
                    this.replace_when(capacity, Path::Warm, buffer, |this| this.ask_aside(entries::UNSHARE, &[buffer]))
                })]
            }
            Op::Put(slot) | Op::Set(slot) => {
                let place = self.row_place(args[0], args[1].value, slot);
                let ty = args[2].ty;
                let old = (matches!(op, Op::Set(_)) && self.unit.types.is_pointer(ty)).then(|| self.read(place, ty));
                self.write(place, args[2].value);
                if let Some(old) = old {
                    self.release_tagged(Operand::nilable(old, ty));
                }
                vec![args[0].value]
            }
            Op::Push => vec![self.push(args[0], &args[1..])],
            Op::Pop => self.pop(args[0], &results[1..]),
            _ => unreachable!("{op:?} is no operation on a collection"),
        }
    }

    /// If a `Put` comes `next`, only an audit and the walks of guards and groups would trust the slot meanwhile.
    pub(super) fn take(&mut self, args: &[Operand], slot: u32, ty: TypeId, put_is_next: bool) -> Value {
        let place = self.row_place(args[0], args[1].value, slot);
        let is_watched = !put_is_next || self.unit.options.verify || self.unit.layouts.reaches_nodes(args[0].ty);
        let value = if is_watched { self.empty_out(place, ty) } else { self.read(place, ty) };
        self.promoted(value, ty)
    }

    pub(super) fn length(&mut self, buffer: Value) -> Value {
        let len = self.load(types::I32, Region::Length, buffer, LEN_OFFSET);
        self.ins().uextend(WORD, len)
    }

    fn set_length(&mut self, buffer: Value, len: Value) {
        let len = self.ins().ireduce(types::I32, len);
        self.store(Region::Length, len, buffer, LEN_OFFSET);
    }

    /// The number of a collection's row layout, as an argument for the runtime.
    pub(super) fn rows_layout(&mut self, collection: TypeId) -> Value {
        self.word(self.unit.layouts.rows_index(collection))
    }

    pub(super) fn row_place(&mut self, collection: Operand, index: Value, slot: u32) -> Place {
        let layout = self.unit.layouts.rows(collection.ty);
        let scaled = self.ins().imul_imm_s(index, i64::from(layout.bytes));
        let record = self.ins().iadd(collection.value, scaled);
        let offset = layout.rows_offset() + layout.slots[slot as usize].offset as i32;
        Place { region: Region::Content(collection.ty, 0), record, offset }
    }

    fn is_shared(&mut self, buffer: Value) -> Value {
        let count = self.load(types::I32, Region::Header, buffer, 0);
        self.ins().icmp_imm_s(IntCC::NotEqual, count, 1)
    }

    pub(super) fn assume_unshared(&mut self, buffer: Operand) -> Value {
        if self.unit.options.verify {
            let shared = self.is_shared(buffer.value);
            let capacity = self.load(types::I32, Region::Length, buffer.value, CAPACITY_OFFSET);
            self.when(shared, Path::Cold, |this| this.stop_if(capacity, Fault::NotUnique));
        }
        buffer.value
    }

    /// Makes a link of a pointer that is leaving a collection.
    fn promoted(&mut self, value: Value, ty: TypeId) -> Value {
        if !self.may_be_tagged(ty) {
            return value;
        }
        let tagged = self.ins().band_imm_s(value, NODE_TAGS as i64);
        self.replace_when(tagged, Path::Cold, value, |this| this.ask_aside(entries::PROMOTE, &[value]))
    }

    fn push(&mut self, array: Operand, row: &[Operand]) -> Value {
        let len = self.length(array.value);
        let capacity = self.load(types::I32, Region::Length, array.value, CAPACITY_OFFSET);
        let narrow = self.ins().ireduce(types::I32, len);
        let full = self.ins().icmp(IntCC::Equal, narrow, capacity);
        let value = self.replace_when(full, Path::Cold, array.value, |this| {
            let layout = this.rows_layout(array.ty);
            this.ask_aside(entries::GROW, &[array.value, layout])
        });
        for (slot, operand) in (0..).zip(row) {
            let place = self.row_place(Operand { value, ..array }, len, slot);
            self.write(place, operand.value);
        }
        let longer = self.ins().iadd_imm_s(len, 1);
        self.set_length(value, longer);
        value
    }

    fn pop(&mut self, array: Operand, row: &[TypeId]) -> Vec<Value> {
        let len = self.length(array.value);
        let last = self.ins().iadd_imm_s(len, -1);
        self.set_length(array.value, last);
        let slots = (0..).zip(row).map(|(slot, &ty)| {
            let place = self.row_place(array, last, slot);
            let value = self.read(place, ty);
            self.promoted(value, ty)
        });
        [array.value].into_iter().chain(slots).collect()
    }

    pub(super) fn swap(&mut self, array: Operand, indexes: [Value; 2]) {
        let len = self.length(array.value);
        for &index in &indexes {
            self.check_index(index, len);
        }
        for (slot, ty) in (0..).zip(self.unit.types.content_slots(array.ty)) {
            let places = indexes.map(|index| self.row_place(array, index, slot));
            let [one, other] = places.map(|place| self.read(place, ty));
            self.write(places[0], other);
            self.write(places[1], one);
        }
    }
}
