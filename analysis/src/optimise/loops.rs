//! Two changes to loops that let other passes take work out of them.

use std::collections::BTreeMap;

use bobbin_frontend::ir::{Block, BlockId, Builtin, Exit, Function, Graph, Op, Types, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::blocks::remove_trivial_parameters;
use super::copies::Copies;

const LARGEST_PEELED: usize = 100;
/// A loop is peeled if that takes this many reads and tests out of it.
const LEAST_GAIN: usize = 2;

/// Copies the first round of small inner loops to before them. Value numbering then removes what every round would
/// repeat, checks included, and a collection that the first round unshares is unique in the others.
pub fn peel(function: &mut Function) -> bool {
    let graph = Graph::new(function);
    let mut copies = Copies::default();
    let loops: Vec<Vec<BlockId>> = graph
        .headers()
        .map(|header| graph.loop_blocks(header))
        .filter(|blocks| gains(function, &graph, blocks))
        .collect();
    for blocks in loops {
        let header: BlockId = blocks[0];
        let first: FxHashMap<BlockId, BlockId> =
            blocks.iter().map(|&id| (id, copies.copy_block(function, id))).collect();
        for id in &blocks {
            let inner = function.block_mut(first[id]).exit.targets_mut().filter(|target| **target != header);
            for target in inner {
                *target = first.get(target).copied().unwrap_or(*target);
            }
        }
        for &from in graph.predecessors(header).iter().filter(|&&from| !graph.is_back_edge(from, header)) {
            for target in function.block_mut(from).exit.targets_mut() {
                *target = first[&header];
            }
        }
    }
    copies.repair(function)
}

fn gains(function: &Function, graph: &Graph, blocks: &[BlockId]) -> bool {
    let body = || blocks.iter().map(|&id| function.block(id));
    if body().map(|block| block.insts.len() + 1).sum::<usize>() > LARGEST_PEELED
        || blocks[1..].iter().any(|&id| graph.is_header(id))
    {
        return false;
    }
    let latches: Vec<BlockId> =
        graph.predecessors(blocks[0]).iter().copied().filter(|&from| graph.is_back_edge(from, blocks[0])).collect();
    let mut varying = body().flat_map(|block| &block.params).copied().collect::<FxHashSet<Var>>();
    let mut gain = 0;
    for &id in blocks {
        let always = latches.iter().all(|&latch| graph.dominates(id, latch));
        for inst in &function.block(id).insts {
            let reads = matches!(inst.op, Op::Len | Op::Element(_) | Op::CheckIndex | Op::Builtin(Builtin::Find));
            let computes = matches!(inst.op, Op::Int(_) | Op::Compare(_) | Op::Check(_));
            if always && (reads || computes) && inst.args.iter().all(|arg| !varying.contains(arg)) {
                gain += usize::from(reads);
            } else {
                varying.extend(&inst.results);
            }
        }
    }
    gain >= LEAST_GAIN
}

/// Gives the node that a loop's cursor ends on a variable of its own, so that the cursor may borrow even if that must
/// own. It leaves parameters that [`super::simplify`] would remove again.
pub fn separate_cursors(function: &mut Function, types: &Types) {
    let graph = Graph::new(function);
    let mut copies = Copies::default();
    let mut leaving = BTreeMap::<BlockId, Vec<Var>>::new();
    for header in graph.headers() {
        let cursors: Vec<Var> =
            function.block(header).params.iter().copied().filter(|&param| types.is_node(function.ty(param))).collect();
        let inside = if cursors.is_empty() { vec![] } else { graph.loop_blocks(header) };
        let exits = inside
            .iter()
            .flat_map(|&id| function.block(id).exit.targets())
            .filter(|target| inside.binary_search(target).is_err());
        for exit in exits {
            leaving.entry(exit).or_default().extend(&cursors);
        }
    }
    let mut ends = FxHashSet::default();
    for (exit, cursors) in leaving {
        let params: Vec<Var> = cursors.iter().map(|&cursor| copies.redefine(function, cursor)).collect();
        ends.extend(params.iter().copied());
        let rest = BlockId::new(function.blocks.len());
        let span = function.block(exit).span;
        let old = std::mem::replace(
            function.block_mut(exit),
            Block { exit: Exit::Jump(rest, cursors), span, ..Block::default() },
        );
        function.blocks.push(Block { params, ..old });
    }
    if copies.repair(function) {
        remove_trivial_parameters(function, &Graph::new(function), |param| ends.contains(&param));
        super::dead::remove_dead(function);
    }
}
