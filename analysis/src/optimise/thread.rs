//! Jump threading: a jump to a block that only tests what the jump passes goes straight to where that test leads.
//!
//! It undoes the truth values and optionals that inlined functions return only to have them tested.

use bobbin_frontend::ir::{Block, BlockId, Constant, Exit, Function, Graph, Inst, Op, Var};
use rustc_hash::FxHashMap;

use super::copies::Copies;

const MOST_TESTS: usize = 4;

/// What is known of a value wherever it is used.
#[derive(Clone, Copy, PartialEq)]
enum Known {
    Nil,
    Present,
    /// An integer or a truth value, or the constructor of a cell.
    Number(i64),
}

/// Says whether it changed anything. The function is in normal form.
pub fn thread_jumps(function: &mut Function) -> bool {
    let graph = Graph::new(function);
    let candidates: Vec<BlockId> =
        function.block_ids().filter(|&id| only_tests(function.block(id)) && !graph.is_header(id) && id.0 > 0).collect();
    if candidates.is_empty() {
        return false;
    }
    let known: FxHashMap<Var, Known> =
        function.insts().filter_map(|inst| Some((*inst.results.first()?, known_result(inst)?))).collect();
    let mut copies = Copies::default();
    for id in candidates {
        let mut made = FxHashMap::<BlockId, BlockId>::default();
        for &from in graph.predecessors(id) {
            let Some(target) = decide(function.block(id), function.block(from).exit.args(), &known) else { continue };
            let copy = *made.entry(target).or_insert_with(|| copies.copy_block(function, id));
            function.block_mut(copy).exit = Exit::Jump(target, vec![]);
            for old in function.block_mut(from).exit.targets_mut() {
                *old = copy;
            }
        }
    }
    copies.repair(function)
}

fn only_tests(block: &Block) -> bool {
    let is_test = |inst: &Inst| matches!(inst.op, Op::Not | Op::IsNil | Op::Compare(_));
    let branches = matches!(block.exit, Exit::Branch { .. } | Exit::Switch { .. });
    branches && !block.params.is_empty() && block.insts.len() <= MOST_TESTS && block.insts.iter().all(is_test)
}

fn known_result(inst: &Inst) -> Option<Known> {
    match inst.op {
        Op::Const(Constant::Nil) => Some(Known::Nil),
        Op::Const(Constant::Int(value)) => Some(Known::Number(value)),
        Op::Const(Constant::Constructor(constructor)) | Op::Construct(constructor) => {
            Some(Known::Number(constructor.into()))
        }
        Op::Const(Constant::Str(_) | Constant::Empty) | Op::NewNode => Some(Known::Present),
        _ => None,
    }
}

/// Where a block leads when it is given these arguments, if they settle that.
fn decide(block: &Block, args: &[Var], known: &FxHashMap<Var, Known>) -> Option<BlockId> {
    let mut local: FxHashMap<Var, Known> =
        block.params.iter().zip(args).filter_map(|(&param, arg)| Some((param, *known.get(arg)?))).collect();
    let number = |local: &FxHashMap<Var, Known>, var: &Var| match local.get(var).or(known.get(var)) {
        Some(Known::Number(value)) => Some(*value),
        _ => None,
    };
    for inst in &block.insts {
        let value = match inst.op {
            Op::Not => number(&local, &inst.args[0]).map(|value| value == 0),
            Op::Compare(compare) => {
                number(&local, &inst.args[0]).zip(number(&local, &inst.args[1])).map(|(a, b)| compare.holds(a.cmp(&b)))
            }
            _ => local.get(&inst.args[0]).map(|&pointer| pointer == Known::Nil),
        };
        local.extend(value.map(|value| (inst.results[0], Known::Number(value.into()))));
    }
    block.exit.target_for(number(&local, block.exit.args().first()?)?)
}
