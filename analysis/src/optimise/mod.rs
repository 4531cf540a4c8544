//! The ordinary optimisations, which run before ownership is explicit and exist to give it simple code.
//!
//! [`simplify`] leaves a function in *normal form*: its blocks are all reachable and in reverse postorder, its
//! constants are in the first block, and each target of a branch or a switch has no other predecessor.

mod blocks;
mod copies;
mod dead;
pub mod inline;
pub mod loops;
mod number;
pub mod pieces;
pub mod ranges;
pub mod recursion;
pub mod tables;
pub mod tail;
mod thread;

use bobbin_frontend::ir::{Function, Op, Types, Var};

pub use self::blocks::keep_in_order;
pub use self::copies::Copies;

/// Each round undoes one level of nesting, and little is left after this many.
const MOST_ROUNDS: usize = 8;

pub fn simplify(function: &mut Function, types: &Types) {
    blocks::normalise(function);
    for _ in 0..MOST_ROUNDS {
        let mut changed = number::number_values(function, types);
        blocks::normalise(function);
        changed |= dead::remove_dead(function) | blocks::shorten(function);
        blocks::normalise(function);
        changed |= thread::thread_jumps(function);
        if !changed {
            break;
        }
    }
}

/// Replacements of variables by others, which may be replaced in their turn.
pub struct Renaming(Vec<Var>);

impl Renaming {
    pub fn new(function: &Function) -> Self {
        Renaming((0..function.vars.len()).map(Var::new).collect())
    }

    pub fn get(&mut self, var: Var) -> Var {
        let mut last = var;
        while self.0[last.index()] != last {
            let next = self.0[last.index()];
            self.0[last.index()] = self.0[next.index()];
            last = next;
        }
        last
    }

    pub fn set(&mut self, old: Var, new: Var) {
        self.0[old.index()] = new;
    }

    pub fn apply_to(&mut self, vars: &mut [Var]) {
        for var in vars.iter_mut() {
            *var = self.get(*var);
        }
    }

    pub fn apply(&mut self, function: &mut Function) {
        for block in &mut function.blocks {
            for inst in &mut block.insts {
                self.apply_to(&mut inst.args);
            }
            self.apply_to(block.exit.args_mut());
        }
    }
}

/// The number of instructions and exits, constants aside.
pub fn size(function: &Function) -> usize {
    function.insts().filter(|inst| !matches!(inst.op, Op::Const(_))).count() + function.blocks.len()
}
