//! What differs between the strategies: the code for each thing that is done to a pointer.
//!
//! The defaults are `copying`, for which a slot is a word of memory and a pointer has no tags.

use std::mem::offset_of;

use bobbin_runtime::abi::{Entry, IMMEDIATES_END};
use bobbin_runtime::rooted::abi::{CONSTRUCTOR_OFFSET, HEADER_BYTES, Registers, record_bytes, record_header};
use bobbin_runtime::rooted::entries;
use bobbin_runtime::rooted::schema::ShapeId;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types};

use super::frame::Pointer;
use super::walk::Walk;
use crate::emit::{Path, Region};

/// What goes into a slot of a record.
#[derive(Clone, Copy)]
pub enum Operand {
    Word(Value),
    Pointer(Pointer),
}

/// A slot of a record.
#[derive(Clone, Copy)]
pub struct Field {
    pub record: Pointer,
    pub shape: ShapeId,
    pub slot: usize,
}

pub fn slot_offset(slot: usize) -> i32 {
    HEADER_BYTES + 8 * slot as i32
}

pub trait Snippets {
    fn operate(&self) -> Entry;

    /// Whether objects are in ordinary memory, where generated code can index a collection itself.
    fn is_direct(&self) -> bool {
        true
    }

    /// The pointer in the slot at this address, without tags.
    fn read(&self, walk: &mut Walk, address: Value) -> Value {
        walk.fetch(address, 0)
    }

    /// Fills a slot that holds nothing with a pointer that has no tags.
    fn write(&self, walk: &mut Walk, address: Value, word: Value) {
        walk.put(address, 0, word);
    }

    /// Fills a slot that holds nothing with another reference.
    fn copy(&self, walk: &mut Walk, to: usize, from: Pointer) {
        copy_word(walk, to, from);
    }

    /// Gives up the reference in a slot, amid the frame.
    fn release(&self, _: &mut Walk, _slot: usize) {}

    /// Readies a reference to go where no tag is kept.
    fn stick(&self, _: &mut Walk, _: Pointer) {}

    /// Replaces the slots from `base` up by `arguments`.
    fn slide(&self, walk: &mut Walk, base: usize, arguments: &[Pointer]) {
        let moved = (base..).zip(arguments).filter(|&(slot, &from)| from != Pointer::Slot(slot));
        let words: Vec<_> = moved.map(|(slot, &from)| (walk.address(slot), walk.untagged(from))).collect();
        for (address, word) in words {
            self.write(walk, address, word);
        }
    }

    /// Reads a number, or a pointer that has no tags.
    fn load(&self, walk: &mut Walk, field: Field) -> Value {
        let record = walk.untagged(field.record);
        walk.load(record, slot_offset(field.slot))
    }

    /// Reads the cell or node in a field, and takes no reference to it.
    fn step(&self, walk: &mut Walk, field: Field) -> Value {
        self.load(walk, field)
    }

    /// Fills the first free slot with the cell or node in a field.
    fn push_field(&self, walk: &mut Walk, field: Field) {
        let (word, top) = (self.load(walk, field), walk.top());
        self.write(walk, top, word);
    }

    fn store(&self, walk: &mut Walk, field: Field, operand: Operand) {
        store_word(walk, field, operand);
    }

    /// Makes a record, in the slot that is the first free one when it returns.
    fn construct(&self, walk: &mut Walk, shape: ShapeId, operands: &[Operand]) {
        let record = allocate(walk, shape, entries::COPYING_NEW);
        for (slot, &operand) in operands.iter().enumerate() {
            let word = walk.operand_word(operand);
            walk.store(record, slot_offset(slot), word);
        }
        let top = walk.top();
        self.write(walk, top, record);
    }

    /// Whether a value of a boxed enum is a cell, and if it is not, its constructor.
    fn immediate(&self, walk: &mut Walk, word: Value) -> (Value, Value) {
        let successor = walk.ins().ushr_imm_s(word, 2);
        (
            walk.ins().icmp_imm_s(IntCC::UnsignedGreaterThanOrEqual, word, IMMEDIATES_END as i64),
            walk.ins().iadd_imm_s(successor, -1),
        )
    }

    /// The constructor of a cell that stores it.
    fn tag(&self, walk: &mut Walk, cell: Value) -> Value {
        walk.builder.load(types::I32, Region::Cell, cell, CONSTRUCTOR_OFFSET)
    }
}

pub struct Copying;

impl Snippets for Copying {
    fn operate(&self) -> Entry {
        entries::COPYING_OPERATE
    }
}

pub fn copy_word(walk: &mut Walk, to: usize, from: Pointer) {
    let (address, word) = (walk.address(to), walk.untagged(from));
    walk.snippets.write(walk, address, word);
}

pub fn store_word(walk: &mut Walk, field: Field, operand: Operand) {
    let record = walk.untagged(field.record);
    let word = walk.operand_word(operand);
    walk.store(record, slot_offset(field.slot), word);
}

/// Takes a record from the semispace and writes its header. It calls `slow` when that is full.
pub fn allocate(walk: &mut Walk, id: ShapeId, slow: Entry) -> Value {
    let shape = walk.schema.shape(id);
    let next = walk.register(offset_of!(Registers, next));
    let limit = walk.register(offset_of!(Registers, limit));
    let end = walk.ins().iadd_imm_s(next, record_bytes(shape) as i64);
    let full = walk.ins().icmp(IntCC::UnsignedGreaterThan, end, limit);
    let call = |walk: &mut Walk| {
        let arguments = [walk.int(id.into()), walk.top()];
        walk.ask(slow, &arguments)
    };
    let bump = |walk: &mut Walk| {
        walk.set_register(offset_of!(Registers, next), end);
        let header = walk.int(record_header(id, shape) as i64);
        walk.store(next, 0, header);
        next
    };
    walk.choose(full, Path::Cold, call, bump)
}
