//! Two copies of a loop that shares a cell only in some rounds: one for before that first happens, and one for after.
//!
//! In the first copy the cell is still provably unique, and a run that never shares it never leaves that copy.

use bobbin_frontend::ir::{Block, BlockId, Function, Graph, Op, Types, reverse_postorder};

use crate::optimise::{keep_in_order, size};
use crate::ownership::transfer::Transfers;

const LARGEST: usize = 600;

/// Both copies use the same variables, so the function is no longer in SSA form.
pub fn split_at_first_share(function: &mut Function, types: &Types) {
    let shares =
        |block: &Block| block.insts.iter().filter_map(Transfers::shares).any(|var| types.is_cell(function.ty(var)));
    let sharing: Vec<BlockId> = function.block_ids().filter(|&id| shares(function.block(id))).collect();
    if sharing.is_empty() || size(function) > LARGEST {
        return;
    }
    let graph = Graph::new(function);
    let depths = graph.loop_depths();
    let latches: Vec<(BlockId, BlockId)> = function
        .block_ids()
        .flat_map(|id| function.block(id).exit.targets().map(move |to| (id, to)))
        .filter(|edge| graph.is_back_edge(edge.0, edge.1))
        .collect();
    let is_skipped = |&id: &BlockId| {
        depths[id.index()] > 0
            && latches.iter().any(|&(latch, header)| graph.dominates(header, id) && !graph.dominates(id, latch))
    };
    if !sharing.iter().any(is_skipped) {
        return;
    }
    let count = function.blocks.len() as u32;
    function.blocks.extend_from_within(..);
    function.blocks[count as usize].insts.retain(|inst| !matches!(inst.op, Op::Const(_)));
    for id in sharing.into_iter().filter(is_skipped).chain((count..2 * count).map(BlockId)) {
        for target in function.block_mut(id).exit.targets_mut() {
            target.0 += count;
        }
    }
    keep_in_order(function, &reverse_postorder(function));
}
