//! Calls in tail position, and those that only a construction follows.
//!
//! A function that calls itself gets a loop. A tail call needs a jump only where it lies on a cycle of tail calls: any
//! other chain of them is no longer than the program, so it stays a plain call, which may borrow and be inlined.

use bobbin_frontend::ir::{
    Block, BlockId, Constant, Exit, FuncId, Function, Inst, Memory, Op, Program, TypeId, Types, Var,
};
use rustc_hash::FxHashMap;

use crate::calls;

/// A call that passes on its `inout` parameters in another order needs a copy of its callee for each order.
const MOST_REORDERINGS: usize = 1000;

/// The callee of a block's tail call, and for each of the block's results, which of the callee's it is.
fn tail_call(block: &Block) -> Option<(FuncId, Vec<usize>)> {
    let (Exit::Return(returned), Some(Inst { op: Op::Call(callee), results, .. })) = (&block.exit, block.insts.last())
    else {
        return None;
    };
    let order: Vec<usize> =
        returned.iter().map(|var| results.iter().position(|result| result == var)).collect::<Option<_>>()?;
    (0..results.len()).all(|index| order.contains(&index) && order.len() == results.len()).then_some((*callee, order))
}

/// For each function on a cycle of tail calls, the number of its component.
fn cycles(program: &Program) -> Vec<Option<usize>> {
    let edges = program
        .function_ids()
        .flat_map(|id| program.function(id).blocks.iter().filter_map(tail_call).map(move |call| (id, call.0)));
    let mut cycles = vec![None; program.functions.len()];
    let components = calls::components_of(cycles.len(), edges);
    for (number, component) in components.iter().filter(|component| component.recursive).enumerate() {
        for id in &component.members {
            cycles[id.index()] = Some(number);
        }
    }
    cycles
}

/// Functions are in normal form, and those that it gives need simplifying again.
pub fn make_tail_calls(program: &mut Program) -> Vec<FuncId> {
    let cycles = cycles(program);
    let originals = program.functions.len();
    let sources: FxHashMap<FuncId, Function> = program
        .function_ids()
        .filter(|id| cycles[id.index()].is_some())
        .map(|id| (id, program.function(id).clone()))
        .collect();
    let mut pending: Vec<(FuncId, FuncId)> =
        program.function_ids().filter(|id| sources.contains_key(id)).map(|id| (id, id)).collect();
    let (mut reordered, mut next) = (FxHashMap::default(), 0);
    while let Some(&(id, source)) = pending.get(next) {
        for block in program.function(id).block_ids() {
            let Some((mut callee, order)) = tail_call(program.function(id).block(block)) else { continue };
            if cycles[callee.index()] != cycles[source.index()] {
                continue;
            }
            if !order.is_sorted() {
                if program.functions.len() >= originals + MOST_REORDERINGS {
                    continue;
                }
                callee = *reordered.entry((callee, order.clone())).or_insert_with(|| {
                    program.functions.push(with_results_in(&order, sources[&callee].clone()));
                    pending.push((FuncId::new(program.functions.len() - 1), callee));
                    FuncId::new(program.functions.len() - 1)
                });
            }
            let block = program.functions[id.index()].block_mut(block);
            let call = block.insts.pop().expect("the block ends in a call");
            (block.exit, block.span) = (Exit::TailCall(callee, call.args), call.span);
        }
        loop_self_calls(id, &mut program.functions[id.index()]);
        next += 1;
    }
    pending.into_iter().map(|entry| entry.0).collect()
}

fn with_results_in(order: &[usize], mut function: Function) -> Function {
    function.results = order.iter().map(|&index| function.results[index]).collect();
    for block in &mut function.blocks {
        if let Exit::Return(results) = &mut block.exit {
            *results = order.iter().map(|&index| results[index]).collect();
        }
    }
    function
}

/// Moves the first block's body to a new block that a loop can jump back to, and gives that block.
fn new_header(function: &mut Function) -> BlockId {
    let params: Vec<Var> = function.params().to_vec().into_iter().map(|param| function.copy_var(param)).collect();
    let header = BlockId::new(function.blocks.len());
    let entry = Block { params: params.clone(), insts: vec![], exit: Exit::Jump(header, params), span: function.span };
    let body = std::mem::replace(&mut function.blocks[0], entry);
    function.blocks.push(body);
    header
}

fn loop_self_calls(id: FuncId, function: &mut Function) {
    let calls_itself = |block: &Block| matches!(block.exit, Exit::TailCall(callee, _) if callee == id);
    if function.blocks.iter().any(calls_itself) {
        let header = new_header(function);
        for block in function.blocks.iter_mut().filter(|block| calls_itself(block)) {
            block.exit = Exit::Jump(header, block.exit.args().to_vec());
        }
    }
}

/// Where a block calls its own function, once, and then only builds cells around the result, the innermost first.
///
/// A function that calls itself twice needs its stack anyway. Building its parents between their subtrees would also
/// shuffle the avail list a little more with each tree that is made and freed.
fn call_under_constructions(id: FuncId, block: &Block) -> Option<usize> {
    let call = block.insts.iter().position(|inst| inst.op == Op::Call(id))?;
    let mut chain = block.insts[call].results.clone();
    for inst in &block.insts[call + 1..] {
        match inst.args.iter().filter(|arg| chain.contains(arg)).collect::<Vec<_>>()[..] {
            [inner] if Some(inner) == chain.last() && matches!(inst.op, Op::Construct(_)) => {
                chain.push(inst.results[0]);
            }
            // What runs earlier than the source says must neither stop the program nor see what the call changes.
            [] if super::dead::is_removable(&inst.op) && !matches!(inst.op, Op::Load(_)) => {}
            _ => return None,
        }
    }
    (chain.len() > 1 && block.exit == Exit::Return(vec![*chain.last()?])).then_some(call)
}

/// Tail recursion modulo construction: builds a result from the outside in, with a loop. Says whether it did.
pub fn build_outside_in(id: FuncId, function: &mut Function, types: &Types) -> bool {
    let jumps_away = function.blocks.iter().any(|block| matches!(block.exit, Exit::TailCall(..)));
    let gives_cell = matches!(function.results[..], [ty] if types.is_cell(ty));
    if jumps_away || !gives_cell || !function.blocks.iter().any(|block| call_under_constructions(id, block).is_some()) {
        return false;
    }
    let header = new_header(function);
    let first = function.new_var(TypeId::ADDRESS);
    let hole = function.new_var(TypeId::ADDRESS);
    function.block_mut(header).params.push(hole);
    function.blocks[0].insts.push(Inst::new(Op::Memory(Memory::Begin), [], [first], function.span));
    function.blocks[0].exit = Exit::Jump(header, [function.params(), &[first]].concat());
    for index in function.block_ids() {
        let mut block = std::mem::take(function.block_mut(index));
        if let Some(call) = call_under_constructions(id, &block) {
            let rest = block.insts.split_off(call);
            let last = extend(function, &mut block, &rest, hole);
            block.exit = Exit::Jump(header, [&rest[0].args[..], &[last]].concat());
        } else if let Exit::Return(results) = &mut block.exit {
            let whole = function.new_var(function.results[0]);
            block.insts.push(Inst::new(Op::Memory(Memory::Finish), [hole, results[0]], [whole], block.span));
            results[0] = whole;
        }
        *function.block_mut(index) = block;
    }
    true
}

/// Appends what follows the call in `rest`, with its cells built outermost first. Gives the innermost one's hole.
fn extend(function: &mut Function, block: &mut Block, rest: &[Inst], mut hole: Var) -> Var {
    let mut inner = rest[0].results[0];
    let mut cells = Vec::new();
    for inst in &rest[1..] {
        match inst.args.iter().position(|&arg| arg == inner) {
            Some(slot) => {
                cells.push((inst.clone(), slot));
                inner = inst.results[0];
            }
            None => block.insts.push(inst.clone()),
        }
    }
    for (mut cell, slot) in cells.into_iter().rev() {
        let Op::Construct(constructor) = cell.op else { unreachable!("only constructions take the result") };
        let nil = function.new_var(function.ty(cell.args[slot]));
        let next = function.new_var(TypeId::ADDRESS);
        cell.args[slot] = nil;
        let extension = Inst::new(
            Op::Memory(Memory::Extend { constructor, slot: slot as u32 }),
            [hole, cell.results[0]],
            [next],
            cell.span,
        );
        block.insts.extend([Inst::new(Op::Const(Constant::Nil), [], [nil], cell.span), cell, extension]);
        hole = next;
    }
    hole
}
