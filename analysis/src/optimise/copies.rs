//! Giving variables further definitions, as copying a block does, and then restoring SSA form.

use bobbin_frontend::ir::{BlockId, Exit, Function, Graph, Var};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::blocks::normalise;

/// For each new variable, the one that it is another definition of. Until [`Copies::repair`], every use names that one.
#[derive(Default)]
pub struct Copies(FxHashMap<Var, Var>);

impl Copies {
    pub fn redefine(&mut self, function: &mut Function, var: Var) -> Var {
        let copy = function.copy_var(var);
        self.0.insert(copy, self.0.get(&var).copied().unwrap_or(var));
        copy
    }

    /// Appends a copy of a block, which leads where that does.
    pub fn copy_block(&mut self, function: &mut Function, id: BlockId) -> BlockId {
        let mut block = function.block(id).clone();
        let defined = block.params.iter_mut().chain(block.insts.iter_mut().flat_map(|inst| &mut inst.results));
        for var in defined {
            *var = self.redefine(function, *var);
        }
        function.blocks.push(block);
        BlockId::new(function.blocks.len() - 1)
    }

    /// Points each use at the definition that reaches it, through new parameters at joins. Says whether there were any.
    pub fn repair(self, function: &mut Function) -> bool {
        normalise(function);
        if self.0.is_empty() {
            return false;
        }
        let originals: FxHashSet<Var> = self.0.values().copied().collect();
        let original = |var: Var| self.0.get(&var).copied().or(originals.contains(&var).then_some(var));
        // The value at the end of each block that has one, and the blocks that use a value from before their start.
        let mut leaving = FxHashMap::<(Var, BlockId), Var>::default();
        let mut wanted = IndexMap::<Var, Vec<BlockId>, FxBuildHasher>::default();
        for (id, block) in function.block_ids().zip(&function.blocks) {
            let steps = block.insts.iter().map(|inst| (&inst.args[..], &inst.results[..]));
            let start = (&[][..], &block.params[..]);
            let end = (block.exit.args(), &[][..]);
            for (used, defined) in [start].into_iter().chain(steps).chain([end]) {
                for &var in used.iter().filter(|&&var| originals.contains(&var) && !leaving.contains_key(&(var, id))) {
                    wanted.entry(var).or_default().push(id);
                }
                leaving.extend(defined.iter().filter_map(|&var| Some(((original(var)?, id), var))));
            }
        }
        let graph = Graph::new(function);
        let mut entering = vec![FxHashMap::default(); function.blocks.len()];
        let mut arguments = vec![Vec::new(); function.blocks.len()];
        for (var, blocks) in wanted {
            let live = live_blocks(&graph, blocks, |id| leaving.contains_key(&(var, id)));
            for &id in &live {
                let value = match *graph.predecessors(id) {
                    [only] => leaving[&(var, only)],
                    _ => function.copy_var(var),
                };
                entering[id.index()].insert(var, value);
                leaving.entry((var, id)).or_insert(value);
            }
            for &id in live.iter().filter(|&&id| graph.predecessors(id).len() > 1) {
                function.block_mut(id).params.push(entering[id.index()][&var]);
                for &from in graph.predecessors(id) {
                    arguments[from.index()].push(leaving[&(var, from)]);
                }
            }
        }
        for ((block, mut current), more) in function.blocks.iter_mut().zip(entering).zip(arguments) {
            let define = |current: &mut FxHashMap<Var, Var>, vars: &[Var]| {
                current.extend(vars.iter().filter_map(|&var| Some((original(var)?, var))));
            };
            let rename = |current: &FxHashMap<Var, Var>, vars: &mut [Var]| {
                vars.iter_mut().for_each(|var| *var = *current.get(var).unwrap_or(var));
            };
            define(&mut current, &block.params);
            for inst in &mut block.insts {
                rename(&current, &mut inst.args);
                define(&mut current, &inst.results);
            }
            rename(&current, block.exit.args_mut());
            if let Exit::Jump(_, args) = &mut block.exit {
                args.extend(more);
            }
        }
        true
    }
}

/// The blocks that a value is live into, in order, given those that use it and those that define it.
fn live_blocks(graph: &Graph, mut pending: Vec<BlockId>, defines: impl Fn(BlockId) -> bool) -> Vec<BlockId> {
    let mut live = FxHashSet::default();
    while let Some(id) = pending.pop() {
        if live.insert(id) {
            pending.extend(graph.predecessors(id).iter().filter(|&&from| !defines(from)));
        }
    }
    let mut live: Vec<BlockId> = live.into_iter().collect();
    live.sort();
    live
}
