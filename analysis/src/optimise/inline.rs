//! Inlining, callees first. It runs before ownership is explicit, so that a cell which dies in a caller can be reused
//! by a construction in its callee.

use bobbin_frontend::ir::{Block, BlockId, Exit, FuncId, Function, Graph, Inst, Op, Program, TypeId, Var};
use rustc_hash::FxHashSet;

use super::blocks::expand_insts;
use super::{simplify, size};
use crate::calls;

/// The largest callee that is inlined anywhere, in a loop, at its only call, and where it may reuse a cell.
const TINY: usize = 24;
const IN_LOOP: usize = 80;
const ONLY_CALL: usize = 200;
const FOR_REUSE: usize = 400;
/// A caller that has grown to this size takes in only tiny callees, since the back end slows down on large functions.
const LARGEST_CALLER: usize = 1500;

#[derive(Clone, Default)]
struct Callee {
    size: usize,
    calls: usize,
    /// It has no claim, which is checked against its own body, and does not call itself.
    may_inline: bool,
    /// The types of the cells that it makes.
    constructs: FxHashSet<TypeId>,
}

fn cell_types(function: &Function, wanted: impl Fn(&Inst) -> Option<Var>) -> FxHashSet<TypeId> {
    function.insts().filter_map(wanted).map(|var| function.ty(var)).collect()
}

fn describe(id: FuncId, function: &Function, calls: usize) -> Callee {
    Callee {
        size: size(function),
        calls,
        may_inline: !function.has_claims() && function.callees().all(|callee| callee != id),
        constructs: cell_types(function, |inst| matches!(inst.op, Op::Construct(_)).then(|| inst.results[0])),
    }
}

pub fn inline_calls(program: &mut Program) {
    let mut calls = vec![0; program.functions.len()];
    for callee in program.functions.iter().flat_map(Function::callees) {
        calls[callee.index()] += 1;
    }
    let mut callees: Vec<Callee> =
        program.function_ids().map(|id| describe(id, program.function(id), calls[id.index()])).collect();
    for component in calls::components(program) {
        // The entry keeps its calls, so that `main` has its own name in a backtrace.
        let entry = program.entry;
        for id in component.members.into_iter().filter(|&id| id != entry) {
            let mut function = std::mem::take(&mut program.functions[id.index()]);
            if inline_into(&mut function, id, component.recursive, program, &callees) {
                simplify(&mut function, &program.types);
            }
            callees[id.index()] = describe(id, &function, calls[id.index()]);
            program.functions[id.index()] = function;
        }
    }
}

/// Says whether it inlined anything.
fn inline_into(function: &mut Function, id: FuncId, recursive: bool, program: &Program, callees: &[Callee]) -> bool {
    let depths = Graph::new(function).loop_depths();
    let opens = cell_types(function, |inst| matches!(inst.op, Op::Field { .. }).then(|| inst.args[0]));
    let mut total = size(function);
    splice_calls(function, |block, target| {
        let callee = &callees[target.index()];
        let repeats = recursive || depths[block.index()] > 0;
        let limit = if total > LARGEST_CALLER {
            TINY
        } else if !callee.constructs.is_disjoint(&opens) {
            FOR_REUSE
        } else if !repeats {
            TINY
        } else if callee.calls == 1 {
            ONLY_CALL
        } else {
            IN_LOOP
        };
        let chosen = target != id && callee.may_inline && callee.size <= limit;
        total += if chosen { callee.size } else { 0 };
        chosen.then(|| program.function(target))
    })
}

/// Replaces each call for which `choose` gives a body, and says whether there was one.
pub(super) fn splice_calls<'a>(
    function: &mut Function,
    mut choose: impl FnMut(BlockId, FuncId) -> Option<&'a Function>,
) -> bool {
    expand_insts(function, |function, origin, current, inst| {
        if let Op::Call(target) = inst.op
            && let Some(callee) = choose(origin, target)
        {
            return splice(function, current, inst, callee);
        }
        function.block_mut(current).insts.push(inst);
        current
    })
}

/// Ends a block with a copy of a callee's body, and gives the block in which the caller goes on.
fn splice(function: &mut Function, from: BlockId, call: Inst, callee: &Function) -> BlockId {
    let (first_var, first_block) = (function.vars.len() as u32, function.blocks.len() as u32);
    let after = BlockId(first_block + callee.blocks.len() as u32);
    function.vars.extend(&callee.vars);
    for block in &callee.blocks {
        let mut block = block.clone();
        let insts = block.insts.iter_mut().flat_map(|inst| inst.args.iter_mut().chain(&mut inst.results));
        for var in insts.chain(&mut block.params).chain(block.exit.args_mut()) {
            var.0 += first_var;
        }
        for target in block.exit.targets_mut() {
            target.0 += first_block;
        }
        block.exit = match block.exit {
            Exit::Return(results) => Exit::Jump(after, results),
            Exit::TailCall(next, args) => {
                let results: Vec<Var> = callee.results.iter().map(|&ty| function.new_var(ty)).collect();
                block.insts.push(Inst::new(Op::Call(next), args, results.clone(), block.span));
                Exit::Jump(after, results)
            }
            exit => exit,
        };
        function.blocks.push(block);
    }
    function.blocks.push(Block { params: call.results, ..Block::default() });
    let block = function.block_mut(from);
    (block.exit, block.span) = (Exit::Jump(BlockId(first_block), call.args), call.span);
    after
}
