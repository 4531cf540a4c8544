//! Jump threading: a jump to a block that only tests what the jump passes goes straight to where that test leads.
//!
//! It undoes the truth values and optionals that inlined functions return only to have them tested.

use bobbin_frontend::ir::{Block, BlockId, Constant, Exit, Function, Inst, Op, Var};
use rustc_hash::FxHashMap;

use super::number::holds;
use crate::graph::Graph;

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
    let mut users = FxHashMap::<Var, Vec<BlockId>>::default();
    for (id, block) in function.block_ids().zip(&function.blocks) {
        for &var in block.insts.iter().flat_map(|inst| &inst.args).chain(block.exit.args()) {
            let blocks = users.entry(var).or_default();
            blocks.extend((blocks.last() != Some(&id)).then_some(id));
        }
    }
    let (mut touched, mut changed) = (vec![false; function.blocks.len()], false);
    for id in candidates {
        let block = function.block(id).clone();
        let defined: Vec<Var> =
            block.params.iter().chain(block.insts.iter().flat_map(|inst| &inst.results)).copied().collect();
        let local = block
            .insts
            .iter()
            .flat_map(|inst| &inst.args)
            .all(|arg| defined.contains(arg) || matches!(known.get(arg), Some(Known::Nil | Known::Number(_))));
        let outcome = |&from: &BlockId| Some((from, decide(&block, function.block(from).exit.args(), &known)?));
        let outcomes: Vec<(BlockId, BlockId)> = graph.predecessors(id).iter().filter_map(outcome).collect();
        if !local || outcomes.is_empty() {
            continue;
        }
        let uses = || {
            defined.iter().flat_map(|var| {
                users.get(var).into_iter().flatten().filter(|&&user| user != id).map(move |&user| (*var, user))
            })
        };
        let involved = || {
            uses()
                .map(|entry| entry.1)
                .chain(graph.predecessors(id).iter().copied())
                .chain(block.exit.targets())
                .chain([id])
        };
        if involved().any(|other| touched[other.index()])
            || uses().any(|(_, user)| !block.exit.targets().any(|target| graph.dominates(target, user)))
        {
            continue;
        }
        involved().for_each(|other| touched[other.index()] = true);
        for target in block.exit.targets().filter(|target| outcomes.iter().any(|outcome| outcome.1 == *target)) {
            let below: Vec<(Var, BlockId)> = uses().filter(|&(_, user)| graph.dominates(target, user)).collect();
            let passed = pass_down(function, id, target, &below);
            for &(from, _) in outcomes.iter().filter(|outcome| outcome.1 == target) {
                bypass(function, from, &block, target, &passed);
            }
        }
        changed = true;
    }
    changed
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
                number(&local, &inst.args[0]).zip(number(&local, &inst.args[1])).map(|(a, b)| holds(compare, a, b))
            }
            _ => local.get(&inst.args[0]).map(|&pointer| pointer == Known::Nil),
        };
        local.extend(value.map(|value| (inst.results[0], Known::Number(value.into()))));
    }
    let value = number(&local, block.exit.args().first()?)?;
    match block.exit {
        Exit::Branch { yes, no, .. } => Some(if value == 0 { no } else { yes }),
        Exit::Switch { ref cases, default, .. } => {
            cases.iter().find(|case| case.0 == value).map(|case| case.1).or(default)
        }
        _ => None,
    }
}

/// Makes parameters of `target` out of the variables of `from` that are used `below` it, and gives those variables.
fn pass_down(function: &mut Function, from: BlockId, target: BlockId, below: &[(Var, BlockId)]) -> Vec<Var> {
    let mut passed: Vec<Var> = below.iter().map(|entry| entry.0).collect();
    passed.dedup();
    let params: Vec<Var> = passed.iter().map(|&var| function.copy_var(var)).collect();
    for &(_, user) in below {
        let block = function.block_mut(user);
        for var in block.insts.iter_mut().flat_map(|inst| &mut inst.args).chain(block.exit.args_mut()) {
            *var = passed.iter().position(|old| old == var).map_or(*var, |index| params[index]);
        }
    }
    function.block_mut(target).params = params;
    let (edge, span) = (BlockId::new(function.blocks.len()), function.block(from).span);
    function.blocks.push(Block { exit: Exit::Jump(target, passed.clone()), span, ..Block::default() });
    function.block_mut(from).exit.targets_mut().filter(|old| **old == target).for_each(|old| *old = edge);
    passed
}

/// Copies a block's tests to the end of one of its predecessors, which then jumps past it.
fn bypass(function: &mut Function, from: BlockId, block: &Block, target: BlockId, passed: &[Var]) {
    let mut copies: FxHashMap<Var, Var> =
        block.params.iter().copied().zip(function.block(from).exit.args().iter().copied()).collect();
    for inst in &block.insts {
        let args: Vec<Var> = inst.args.iter().map(|arg| *copies.get(arg).unwrap_or(arg)).collect();
        let result = function.copy_var(inst.results[0]);
        copies.insert(inst.results[0], result);
        function.block_mut(from).insts.push(Inst::new(inst.op.clone(), args, [result], inst.span));
    }
    function.block_mut(from).exit = Exit::Jump(target, passed.iter().map(|var| copies[var]).collect());
}
