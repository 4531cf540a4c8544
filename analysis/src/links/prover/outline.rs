//! What the prover needs to know of a function's control flow: which variables are live, and which are in scope.

use bobbin_frontend::ir::{BlockId, Constant, Function, Op, Var};
use petgraph::algo::dominators::{Dominators, simple_fast};
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::links::flow::Order;

pub struct Outline {
    pub order: Order,
    pub constants: FxHashMap<Var, Constant>,
    /// The variables that are live after each block.
    live_out: Vec<FxHashSet<Var>>,
    /// For each block, the index of the last instruction in it that uses each variable.
    last_use: Vec<FxHashMap<Var, usize>>,
    /// The block that defines each variable, and how many of its instructions have run by then.
    defined: Vec<(BlockId, usize)>,
    dominators: Dominators<BlockId>,
}

impl Outline {
    pub fn of(function: &Function) -> Self {
        let order = Order::of(function);
        let mut edges = DiGraphMap::<BlockId, (), FxBuildHasher>::default();
        edges.add_node(BlockId(0));
        let mut defined = vec![(BlockId(0), 0); function.vars.len()];
        let (mut constants, mut last_use) = (FxHashMap::default(), vec![FxHashMap::default(); function.blocks.len()]);
        for &id in &order.blocks {
            let block = function.block(id);
            edges.extend(block.exit.targets().map(|target| (id, target)));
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
        for &id in &order.blocks {
            for &var in last_use[id.index()].keys().filter(|var| !constants.contains_key(var)) {
                let mut pending = vec![id];
                while let Some(block) = pending.pop() {
                    let earlier =
                        edges.neighbors_directed(block, petgraph::Incoming).filter(|_| defined[var.index()].0 != block);
                    pending.extend(earlier.filter(|before| live_out[before.index()].insert(var)));
                }
            }
        }
        Outline { order, constants, live_out, last_use, defined, dominators: simple_fast(&edges, BlockId(0)) }
    }

    /// Whether a variable is defined on every path to the instruction at `index` of a block.
    pub fn in_scope(&self, var: Var, block: BlockId, index: usize) -> bool {
        match self.defined[var.index()] {
            (home, at) if home == block => at <= index,
            (home, _) => self.dominators.dominators(block).is_some_and(|mut above| above.any(|block| block == home)),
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
