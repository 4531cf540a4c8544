//! The function that frees a dead cell or node of one type, with all that dies with it.
//!
//! It loops on the last slot of its own type, and calls for the others, up to a fixed depth. Below that the runtime
//! takes over with a list of its own, so the stack that a release needs is bounded whatever the data.

use bobbin_analysis::links::Role;
use bobbin_frontend::ir::TypeId;
use bobbin_runtime::abi::THREADS_OFFSET;
use bobbin_runtime::entries;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value, types};

use super::Operand;
use crate::emit::{Builder, Path, Region, WORD, register};
use crate::unit::Symbol;

const DEEPEST: i64 = 128;
/// A type with more pointers than this, over all its constructors, is left to the runtime, to keep the code small.
const MOST_POINTERS: usize = 48;

/// Where the loop starts again with the next dead object, and where it ends.
#[derive(Clone, Copy)]
struct Loop {
    again: Block,
    done: Block,
}

impl Builder<'_> {
    pub(super) fn define_drop(&mut self, ty: TypeId) {
        let params = self.begin(&Symbol::Drop(ty));
        let types = self.unit.types;
        let first = Operand { value: params[0], ty, nilable: false };
        let outer = params[1];
        if types.held_slots(ty).into_iter().filter(|&slot| types.is_pointer(slot)).count() > MOST_POINTERS {
            self.leave_to_runtime(first, outer);
            self.ins().return_(&[]);
            return;
        }
        let deep = self.new_block(Path::Cold);
        let again = self.new_block(Path::Warm);
        let done = self.new_block(Path::Warm);
        let dead = Operand { value: self.function.append_block_param(again, WORD), ..first };
        let depth = self.ins().iadd_imm_s(outer, 1);
        self.depth = Some(depth);
        let too_deep = self.ins().icmp_imm_s(IntCC::SignedGreaterThan, depth, DEEPEST);
        self.ins().brif(too_deep, deep, &[], again, &[first.value.into()]);
        self.enter(deep);
        self.leave_to_runtime(first, depth);
        self.jump(done, &[]);
        self.function.switch_to_block(again);
        if types.is_cell(ty) {
            self.drop_cell(dead, Loop { again, done });
        } else {
            self.drop_node(dead, depth, Loop { again, done });
        }
        self.enter(done);
        if self.unit.layouts.reaches_guards(ty) {
            let due = self.register(register!(guards_due));
            self.when(due, Path::Cold, |this| {
                let outermost = this.is_zero(outer);
                this.when(outermost, Path::Warm, |this| this.run_aside(entries::RUN_GUARDS, &[]));
            });
        }
        self.ins().return_(&[]);
    }

    fn leave_to_runtime(&mut self, dead: Operand, depth: Value) {
        if self.unit.types.is_cell(dead.ty) {
            let cell = self.cell_address(dead);
            self.run_aside(entries::DESTROY, &[cell, depth]);
        } else {
            self.run_aside(entries::UNLINKED, &[dead.value, depth]);
        }
    }

    fn drop_cell(&mut self, cell: Operand, repeat: Loop) {
        let types = self.unit.types;
        let boxed = &self.unit.layouts.boxed_enum(cell.ty).boxed;
        let cases: Vec<(i64, Block)> = (0..boxed.len() as i64).map(|tag| (tag, self.new_block(Path::Warm))).collect();
        self.switch_on_tag(cell, &cases, None);
        for (&constructor, &(_, block)) in boxed.iter().zip(&cases) {
            self.enter(block);
            let pointers = (0..).zip(types.cell_slots(cell.ty, constructor)).filter(|&(_, ty)| types.is_pointer(ty));
            let mut held: Vec<Operand> =
                pointers.map(|(slot, ty)| Operand::nilable(self.field(cell, constructor, slot, true), ty)).collect();
            let next = held.iter().rposition(|part| part.ty == cell.ty).map(|index| held.remove(index));
            let address = self.unique_address(cell, constructor);
            self.free_cell(address, cell.ty, constructor);
            for part in held {
                self.release(part);
            }
            self.go_on(next, repeat);
        }
    }

    fn drop_node(&mut self, node: Operand, depth: Value, repeat: Loop) {
        let (types, plan) = (self.unit.types, self.unit.plan);
        if plan.node(node.ty).threaded {
            let threads = self.load(types::I32, Region::Header, node.value, THREADS_OFFSET);
            let (guard, free) = (self.new_block(Path::Warm), self.new_block(Path::Warm));
            self.ins().brif(threads, guard, &[], free, &[]);
            self.enter(guard);
            self.leave_to_runtime(node, depth);
            self.jump(repeat.done, &[]);
            self.enter(free);
        }
        let pointers = (0..).zip(types.content_slots(node.ty)).filter(|&(_, ty)| types.is_pointer(ty));
        let mut held: Vec<(u32, Operand)> = pointers
            .map(|(slot, ty)| (slot, Operand::nilable(self.read(self.node_place(node, slot), ty), ty)))
            .collect();
        let next = held.iter().rposition(|&(slot, part)| part.ty == node.ty && plan.role(node.ty, slot) == Role::Link);
        let next = next.map(|index| held.remove(index).1);
        for (slot, part) in held {
            self.release_field(node.ty, slot, part);
        }
        self.free(node.value, self.unit.layouts.node(node.ty).shape, Region::Header);
        self.go_on(next, repeat);
    }

    /// Releases the last pointer, by going round the loop if its object dies.
    fn go_on(&mut self, next: Option<Operand>, repeat: Loop) {
        if let Some(next) = next {
            if self.has_mrb(next.ty) {
                self.count(register!(counters.mrb_tests));
            }
            let again = |this: &mut Self| {
                let never = this.new_block(Path::Cold);
                this.jump(repeat.again, &[next.value]);
                this.enter(never);
            };
            self.if_present(next, |this| {
                if this.has_mrb(next.ty) {
                    return again(this);
                }
                let object = if this.unit.types.is_cell(next.ty) { this.cell_address(next) } else { next.value };
                this.decrement(object, again);
            });
        }
        self.jump(repeat.done, &[]);
    }
}
