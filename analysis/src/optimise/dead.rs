//! Removing the instructions and block parameters whose values nothing needs.

use bobbin_frontend::ir::{Builtin, Exit, FloatOp, Function, IntOp, Op, Var};

use super::blocks::retain_parameters;

/// Whether nothing but its results can tell that it ran.
pub fn is_removable(op: &Op) -> bool {
    use IntOp::*;
    match op {
        Op::Int(op) => matches!(op, And | Or | Xor | WrappingAdd | WrappingSub | WrappingMul | Min | Max | ToFloat),
        Op::Float(op) => *op != FloatOp::ToInt,
        Op::Const(_)
        | Op::Compare(_)
        | Op::Not
        | Op::IsNil
        | Op::CompareDeep(..)
        | Op::Global(_)
        | Op::Construct(_) => true,
        Op::Field { .. } | Op::Load(_) | Op::Len | Op::Byte | Op::Element(_) | Op::Literal(_) => true,
        Op::Builtin(builtin) => matches!(builtin, Builtin::Find | Builtin::Next),
        _ => false,
    }
}

/// Says whether it removed anything.
pub fn remove_dead(function: &mut Function) -> bool {
    let mut operands: Vec<Vec<Var>> = vec![Vec::new(); function.vars.len()];
    let mut pending = Vec::<Var>::new();
    for block in &function.blocks {
        for inst in &block.insts {
            match inst.results[..] {
                [result] if is_removable(&inst.op) => operands[result.index()].extend(&inst.args),
                _ => pending.extend(&inst.args),
            }
        }
        if !matches!(block.exit, Exit::Jump(..)) {
            pending.extend(block.exit.args());
        }
    }
    for (arg, param) in function.passed() {
        operands[param.index()].push(arg);
    }
    let mut needed = vec![false; function.vars.len()];
    while let Some(var) = pending.pop() {
        needed[var.index()] = true;
        pending.append(&mut operands[var.index()]);
    }
    let count =
        |function: &Function| function.blocks.iter().map(|block| block.insts.len() + block.params.len()).sum::<usize>();
    let before = count(function);
    for block in &mut function.blocks {
        block.insts.retain(|inst| !is_removable(&inst.op) || needed[inst.results[0].index()]);
    }
    retain_parameters(function, |param| needed[param.index()]);
    count(function) != before
}
