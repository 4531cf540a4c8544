//! A function's frame on the stack of roots, which grows and shrinks as a Scheme compiler's does.
//!
//! Each pointer that the function defines is pushed, so the depth is known at every instruction and all below it is
//! valid. A jump, a tail call and a return are one operation, a *slide*: it pops the slots whose scope ends and leaves
//! its arguments in their place. A callee's frame starts at its arguments, and its results end up there.

use bobbin_frontend::ir::{BlockId, Constant, TypeId, Var};
use bobbin_runtime::rooted::abi::Operation;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::walk::Walk;

/// What a slot of the frame holds, unless it has been cleared.
#[derive(Clone, Copy)]
pub struct Occupant {
    /// None for an argument, or for another value that has no name.
    pub var: Option<Var>,
    pub ty: TypeId,
}

pub type Frame = Vec<Option<Occupant>>;

/// Where a pointer is.
#[derive(Clone, Copy, PartialEq)]
pub enum Pointer {
    Slot(usize),
    /// Nil, a constructor without slots, or a string literal.
    Constant(Constant),
    /// A step of a path, without tags.
    Register(Value),
}

impl Walk<'_, '_> {
    pub fn depth(&self) -> usize {
        self.frame.len()
    }

    pub fn offset(&self, slot: usize) -> i32 {
        (slot * self.schema.strategy.slot_bytes()) as i32
    }

    pub fn address(&mut self, slot: usize) -> Value {
        let (base, offset) = (self.base, self.offset(slot));
        self.ins().iadd_imm_s(base, i64::from(offset))
    }

    pub fn top(&mut self) -> Value {
        self.address(self.depth())
    }

    /// The address of the slot for one of the program's constants.
    pub fn constant_address(&mut self, index: usize) -> Value {
        let stack = self.register(std::mem::offset_of!(super::Registers, stack));
        let offset = self.offset(index);
        self.ins().iadd_imm_s(stack, i64::from(offset))
    }

    /// Notes that the first free slot has been filled.
    pub fn pushed(&mut self, var: Option<Var>, ty: TypeId) -> Pointer {
        let pointer = Pointer::Slot(self.depth());
        self.frame.push(Some(Occupant { var, ty }));
        self.pointers.extend(var.map(|var| (var, pointer)));
        pointer
    }

    pub fn pushed_var(&mut self, var: Var) {
        self.pushed(Some(var), self.function.ty(var));
    }

    /// Pushes a word that has no tags.
    pub fn push_word(&mut self, var: Var, word: Value) {
        let top = self.top();
        self.snippets.write(self, top, word);
        self.pushed_var(var);
    }

    /// Where a variable is. An empty collection may be changed in place, so each use of one pushes a new one.
    pub fn pointer(&mut self, var: Var) -> Pointer {
        match self.pointers[&self.scopes.same(var)] {
            Pointer::Constant(Constant::Empty) => {
                self.operate(Operation::Empty, self.function.ty(var), &[]);
                self.pushed(None, self.function.ty(var))
            }
            pointer => pointer,
        }
    }

    /// The pointer without its tags. It is valid until the next allocation.
    pub fn untagged(&mut self, pointer: Pointer) -> Value {
        let address = match pointer {
            Pointer::Register(word) => return word,
            Pointer::Slot(slot) => self.address(slot),
            Pointer::Constant(Constant::Str(string)) => self.constant_address(string.index()),
            Pointer::Constant(Constant::Constructor(index)) => {
                return self.int(self.schema.strategy.immediate(index) as i64);
            }
            Pointer::Constant(_) => return self.int(0),
        };
        self.snippets.read(self, address)
    }

    /// The type of the cell or node in a slot, if it holds one.
    pub fn record_in(&self, slot: usize) -> Option<TypeId> {
        self.frame[slot].map(|occupant| occupant.ty).filter(|&ty| self.types.is_record(ty))
    }

    /// The frame that a block starts with, apart from its parameters, given the frame at the end of its dominator.
    /// Where paths meet, the dead slots on top go out of scope. A loop may run for long, so there the other dead slots
    /// do too.
    pub fn frame_for(&self, block: BlockId, mut frame: Frame) -> Frame {
        if self.scopes.has_one_edge(block) {
            return frame;
        }
        let is_live = |slot: &Option<Occupant>| {
            slot.and_then(|slot| slot.var).is_some_and(|var| self.scopes.is_live_in(var, block))
        };
        frame.truncate(frame.iter().rposition(is_live).map_or(0, |last| last + 1));
        if self.scopes.graph.is_header(block) {
            for slot in frame.iter_mut().filter(|slot| !is_live(slot)) {
                *slot = None;
            }
        }
        frame
    }

    /// Empties these slots, from the top down, and gives up those that are then on top.
    pub fn clear(&mut self, slots: Vec<usize>) {
        for slot in slots.into_iter().rev() {
            if self.frame[slot].is_some() {
                self.snippets.release(self, slot);
                self.forget(slot);
            }
        }
    }

    /// Takes a slot out of the frame, once its reference has been released or moved.
    pub fn forget(&mut self, slot: usize) {
        self.frame[slot] = None;
        while self.frame.pop_if(|occupant| occupant.is_none()).is_some() {}
        if slot < self.depth() {
            let (address, nil) = (self.address(slot), self.int(0));
            self.snippets.write(self, address, nil);
        }
    }

    /// Before a call, which may run for long: a dead node would keep alive all that is linked to it meanwhile. Cells
    /// cannot grow, and stay until their scope ends, as the papers' variables do.
    pub fn clear_dead_mutables(&mut self) {
        let is_dead = |occupant: Occupant| {
            !self.types.is_cell(occupant.ty)
                && !occupant.var.is_some_and(|var| self.scopes.is_live_at(var, self.block, self.position))
        };
        self.clear((0..self.depth()).filter(|&slot| self.frame[slot].is_some_and(is_dead)).collect());
    }
}
