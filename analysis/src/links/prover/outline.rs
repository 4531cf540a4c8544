//! What the prover needs to know of a function's control flow: which variables are live, and which are in scope.

use bobbin_frontend::ir::{BlockId, Constant, Function, Op, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::graph::Graph;

pub struct Outline {
    pub flow: Graph,
    pub constants: FxHashMap<Var, Constant>,
    /// The variables that are live after each block.
    live_out: Vec<FxHashSet<Var>>,
    /// For each block, the index of the last instruction in it that uses each variable.
    last_use: Vec<FxHashMap<Var, usize>>,
    /// The block that defines each variable, and how many of its instructions have run by then.
    defined: Vec<(BlockId, usize)>,
}

impl Outline {
    pub fn of(function: &Function) -> Self {
        let flow = Graph::new(function);
        let mut defined = vec![(BlockId(0), 0); function.vars.len()];
        let (mut constants, mut last_use) = (FxHashMap::default(), vec![FxHashMap::default(); function.blocks.len()]);
        for &id in flow.order() {
            let block = function.block(id);

            block.params.iter().for_each(|param| defined[param.index()] = (id, 0));
            for (at, inst) in block.insts.iter().enumerate() {
                inst.results.iter().for_each(|result| defined[result.index()] = (id, at + 1));
                last_use[id.index()].extend(inst.args.iter().map(|&arg| (arg, at)));
                if let Op::Const(constant) = inst.op {
                    constants.insert(inst.results[0], constant);
                }
            }
            last_use[id.index()].extend(block.exit.args().iter().map(|&arg| (arg, block.insts.len())));
        }
        let mut live_out = vec![FxHashSet::default(); function.blocks.len()];
        for &id in flow.order() {
            for &var in last_use[id.index()].keys().filter(|var| !constants.contains_key(var)) {
                let mut pending = vec![id];
                while let Some(block) = pending.pop() {
                    let earlier = flow.predecessors(block).iter().copied().filter(|_| defined[var.index()].0 != block);
                    pending.extend(earlier.filter(|before| live_out[before.index()].insert(var)));
                }
            }
        }
        Outline { flow, constants, live_out, last_use, defined }
    }

    /// Whether a variable is defined on every path to the instruction at `index` of a block.
    pub fn in_scope(&self, var: Var, block: BlockId, index: usize) -> bool {
        match self.defined[var.index()] {
            (home, at) if home == block => at <= index,
            (home, _) => self.flow.dominates(home, block),
        }
    }

    /// Whether a variable's present value is used by the instruction at `index` of a block, or after it.
    pub fn is_live(&self, var: Var, block: BlockId, index: usize) -> bool {
        let (home, at) = self.defined[var.index()];
        let used = self.live_out[block.index()].contains(&var)
            || self.last_use[block.index()].get(&var).is_some_and(|&last| last >= index);
        used && (home != block || at <= index)
    }
}
