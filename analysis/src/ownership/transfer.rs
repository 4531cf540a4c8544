//! Which references an instruction or an exit takes and gives, once ownership is explicit.

use bobbin_frontend::ir::{Exit, FuncId, Inst, Memory, Mode, Op, TypeId, Var};

use super::body::reads_part;
use super::{Owned, mode};
use crate::links::Plan;

/// One function of a program with explicit ownership.
#[derive(Clone, Copy)]
pub struct Transfers<'a> {
    pub owned: &'a Owned,
    pub plan: &'a Plan,
    pub id: FuncId,
}

impl Transfers<'_> {
    /// Whether a variable is a pointer, a token or a hole.
    pub fn is_reference(self, var: Var) -> bool {
        let ty = self.owned.program.function(self.id).ty(var);
        ty == TypeId::ADDRESS || self.owned.program.types.is_pointer(ty)
    }

    /// Whether a parameter or a call's result comes with a reference.
    pub fn receives(self, var: Var) -> bool {
        self.is_reference(var) && !self.owned.variants[self.id.index()].is_lent(var)
    }

    pub fn takes(self, inst: &Inst, index: usize) -> bool {
        let program = &self.owned.program;
        self.is_reference(inst.args[index])
            && match inst.op {
                Op::Call(callee) => self.owned.variants[callee.index()].signature.owned[index],
                _ => mode(&program.types, self.plan, program.function(self.id), inst, index) == Mode::Owned,
            }
    }

    /// Whether a result of an instruction comes with a reference.
    pub fn gives(self, inst: &Inst, result: Var) -> bool {
        self.receives(result) && !reads_part(&inst.op) && !matches!(inst.op, Op::Const(_) | Op::Global(_))
    }

    pub fn exit_takes(self, exit: &Exit, index: usize) -> bool {
        let program = &self.owned.program;
        let arg = exit.args()[index];
        let function = program.function(self.id);
        match exit {
            Exit::Jump(target, _) => self.receives(function.block(*target).params[index]),
            Exit::Return(_)
                if self.owned.variants[self.id.index()].signature.lends && program.types.is_cell(function.ty(arg)) =>
            {
                false
            }
            Exit::Return(_) | Exit::TailCall(..) => self.is_reference(arg),
            _ => false,
        }
    }

    pub fn shares(inst: &Inst) -> Option<Var> {
        (inst.op == Op::Memory(Memory::Share)).then(|| inst.args[0])
    }
}
