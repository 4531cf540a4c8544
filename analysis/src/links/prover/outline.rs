//! What the prover needs to know of a function: its constants, and which variables are live and in scope.

use bobbin_frontend::ir::{BlockId, Constant, Function, Graph, Var};
use rustc_hash::FxHashMap;

use crate::lives::{Lives, Time};

pub struct Outline<'a> {
    pub constants: FxHashMap<Var, Constant>,
    lives: Lives<'a>,
}

impl<'a> Outline<'a> {
    pub fn of(function: &'a Function) -> Self {
        Outline { constants: function.constants().collect(), lives: Lives::new(function, |_| true) }
    }

    pub fn flow(&self) -> &Graph {
        &self.lives.graph
    }

    /// Whether a variable is defined on every path to the instruction at `index` of a block.
    pub fn in_scope(&self, var: Var, block: BlockId, index: usize) -> bool {
        self.lives.is_defined_by(var, block, index as Time)
    }

    /// Whether a variable's present value is used by the instruction at `index` of a block, or after it.
    pub fn is_live(&self, var: Var, block: BlockId, index: usize) -> bool {
        self.lives.is_live_after(var, block, index as Time)
    }
}
