//! Every function of this runtime that generated code calls. Each takes the block of [`Registers`] first, in place of
//! the other strategies' pinned register. A `top` is the address of the first free slot of the stack.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::abi::{Operation, Registers};
use super::device::Trees;
use super::schema::{Schema, ShapeId, Strategy, TypeId};
use super::semispaces::Semispaces;
use super::values::Mutator;
use super::{Memory, Word};
use crate::Runtime;
use crate::abi::Entry;
use crate::address::Address;
use crate::entries::entries;
use crate::rcm::{self, Model};
use crate::system::stop;

type Copying = Semispaces<false>;
type OneBit = Semispaces<true>;

impl Registers {
    /// `M` is the memory that [`START`] was asked for.
    fn mutator<M>(&self) -> &'static mut Mutator<M> {
        Address(self.mutator).as_mut()
    }

    fn memory<M: 'static>(&self) -> &'static mut M {
        &mut self.mutator().memory
    }

    fn install<M: Memory + 'static>(&mut self, memory: M, schema: &'static Schema, runtime: Address) {
        fn report<M: Memory + 'static>(runtime: &mut Runtime, block: Address) -> Vec<(&'static str, u64)> {
            let registers = block.as_mut::<Registers>();
            core::mem::swap(&mut runtime.ledger.timeline, registers.memory::<M>().timeline());
            registers.memory::<M>().report(&mut runtime.registers.counters, registers.returned)
        }
        self.mutator = Address::of(Box::leak(Box::new(Mutator::new(memory, schema, runtime, self.stack)))).0;
        runtime.as_mut::<Runtime>().other_heap = Some((report::<M>, Address::of(self)));
    }

    /// `code` is the operation's number, and above its low byte the number of `words`.
    #[inline]
    fn operate<M: Memory + 'static>(&self, code: usize, ty: TypeId, words: Address, top: usize, site: usize) {
        self.mutator::<M>().operate(Operation::ALL[code & 255], ty, words.slice_mut(code >> 8), top, site);
    }
}

impl Operation {
    /// How generated code names it, with a buffer of this many words, which is at least two.
    pub fn code(self, words: usize) -> i64 {
        self as i64 | (words as i64) << 8
    }
}

entries! {
    Registers;
    /// Sets up the heap and the stack, with the constants at its bottom.
    START = rooted_start(registers, runtime: Address, encoded: Address, bytes: usize) {
        let schema: &'static Schema = Box::leak(Box::new(Schema::decode(encoded.slice(bytes))));
        let (block, description) = (Address::of(&raw mut *registers), runtime.as_mut::<Runtime>().description);
        match schema.strategy {
            Strategy::Copying => {
                let memory = Copying::new(block, schema, description);
                registers.install(memory, schema, runtime);
            }
            Strategy::OneBit { .. } => {
                let memory = OneBit::new(block, schema, description);
                registers.install(memory, schema, runtime);
            }
            Strategy::Device { model } => {
                let memory = Trees::new(registers, schema, Model::ALL[usize::from(model)], description);
                registers.install(memory, schema, runtime);
            }
        }
    }
    FINISH = rooted_finish(registers) { registers.returned = true }
    STACK_OVERFLOW = rooted_stack_overflow(_) { stop::stop(format_args!("stack overflow")) }

    COPYING_OPERATE = copying_operate(registers, code: usize, ty: TypeId, words: Address, top: usize, site: usize) {
        registers.operate::<Copying>(code, ty, words, top, site);
    }
    COPYING_NEW = copying_new(registers, shape: ShapeId, top: usize) -> Address {
        registers.memory::<Copying>().allocate(shape, top)
    }

    MRB_OPERATE = mrb_operate(registers, code: usize, ty: TypeId, words: Address, top: usize, site: usize) {
        registers.operate::<OneBit>(code, ty, words, top, site);
    }
    MRB_NEW = mrb_new(registers, shape: ShapeId, top: usize) -> Address {
        registers.memory::<OneBit>().allocate(shape, top)
    }
    /// These two give the object that can be overwritten in place, or null.
    MRB_REUSE_FIELD = mrb_reuse_field(registers, field: Address, shape: ShapeId) -> Address {
        registers.memory::<OneBit>().emptied(registers.reuse(field, shape))
    }
    MRB_REUSE_SLOT = mrb_reuse_slot(registers, slot: Address, shape: ShapeId, frame: Address, top: Address) -> Address {
        registers.memory::<OneBit>().emptied(registers.reuse_slot(slot, shape, frame, top))
    }
    MRB_LOAD = mrb_load(registers, slot: Address, field: Address) { registers.load(slot, field) }
    MRB_COPY = mrb_copy(registers, slot: Address, from: Address) { registers.copy(slot, from) }
    MRB_VACATE = mrb_vacate(registers, field: Address) { registers.vacate(field) }
    MRB_STORE = mrb_store(registers, field: Address, slot: Address) { registers.store(field, slot) }
    MRB_STICK = mrb_stick(registers, slot: Address) { registers.stick_slot(slot) }
    MRB_CLEAR = mrb_clear(registers, slot: Address, frame: Address, top: Address) { registers.clear(slot, frame, top) }
    MRB_SLIDE = mrb_slide(registers, base: Address, top: Address, arguments: Address, count: usize) {
        registers.slide(base, top, arguments.slice(count));
    }

    RCM_OPERATE = rcm_operate(registers, code: usize, ty: TypeId, words: Address, top: usize, site: usize) {
        registers.operate::<Trees>(code, ty, words, top, site);
    }
    /// One read cycle and one write cycle of the device.
    RCM_READ = rcm_read(registers, address: rcm::Word) -> Word { registers.memory::<Trees>().read(address).into() }
    RCM_WRITE = rcm_write(registers, address: rcm::Word, word: rcm::Word) {
        registers.memory::<Trees>().write(address, word);
    }
    /// Reads a field that holds an immediate or leads to an atom.
    RCM_READ_NUMBER = rcm_read_number(registers, field: rcm::Word) -> Word {
        registers.memory::<Trees>().load(field, false)
    }
    /// Writes a number or a thread to the field that holds this slot of a shape.
    RCM_STORE = rcm_store(registers, field: rcm::Word, word: Word, shape: ShapeId, slot: usize, top: usize) {
        registers.memory::<Trees>().store_slot(field, word, shape, slot, top);
    }
}
