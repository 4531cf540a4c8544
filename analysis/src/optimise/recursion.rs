//! Fewer calls in a function that calls itself more than once in a row, as a walk of a tree does.
//!
//! Half of such a function's calls are for leaves. Its test for a leaf is copied to each call, so that they need no
//! frame, and a small one is first inlined into itself once.

use bobbin_frontend::ir::{Block, BlockId, Exit, FuncId, Function, Inst, Op, Var};

use super::inline::splice_calls;
use super::size;

const LARGEST_UNFOLDED: usize = 16;
/// The most instructions in a test for a leaf, and in what is done for one.
const LONGEST_STEP: usize = 2;

/// Says whether it changed anything.
pub fn unfold(id: FuncId, function: &mut Function) -> bool {
    let calls = |block: &Block| block.insts.iter().filter(|inst| inst.op == Op::Call(id)).count();
    let loops_back = |(at, block): (BlockId, &Block)| matches!(block.exit, Exit::Jump(target, _) if target <= at);
    let branches =
        function.block_ids().zip(&function.blocks).any(|entry| calls(entry.1) + usize::from(loops_back(entry)) > 1);
    if !branches || function.has_claims() {
        return false;
    }
    let guard = guard(id, function);
    let whole = Some(function.clone()).filter(|function| size(function) <= LARGEST_UNFOLDED);
    for callee in whole.iter().chain(&guard) {
        splice_calls(function, |_, target| (target == id).then_some(callee));
    }
    whole.is_some() || guard.is_some()
}

/// A function that does the same as this one, by its own first test where that leads straight to a result, and
/// otherwise by calling it.
fn guard(id: FuncId, function: &Function) -> Option<Function> {
    let is_short = |block: &Block| {
        let mut insts = block.insts.iter().filter(|inst| !matches!(inst.op, Op::Const(_)));
        insts.clone().count() <= LONGEST_STEP
            && insts.all(|inst| matches!(inst.op, Op::Compare(_) | Op::IsNil | Op::Construct(_)))
    };
    let first = function.block(BlockId(0));
    let test = if let Exit::Jump(header, _) = first.exit { function.block(header) } else { first };
    let is_leaf =
        |target: &BlockId| is_short(function.block(*target)) && matches!(function.block(*target).exit, Exit::Return(_));
    if !is_short(first)
        || !is_short(test)
        || test.exit.targets().any(|target| !function.block(target).params.is_empty())
    {
        return None;
    }
    test.exit.targets().find(is_leaf)?;
    let mut guard = function.clone();
    for target in test.exit.targets().filter(|target| !is_leaf(target)) {
        let results: Vec<Var> = function.results.iter().map(|&ty| guard.new_var(ty)).collect();
        let block = guard.block_mut(target);
        (block.insts, block.exit) =
            (vec![Inst::new(Op::Call(id), function.params(), results.clone(), block.span)], Exit::Return(results));
    }
    super::blocks::normalise(&mut guard);
    Some(guard)
}
