//! The pointers that no definition can make nil.

use bobbin_frontend::ir::{Builtin, Constant, Function, Inst, Memory, Op, Types, Var};
use rustc_hash::FxHashMap;

/// For each variable. It means nothing for one that is no pointer.
pub fn always_present(function: &Function, types: &Types) -> Vec<bool> {
    let mut always = vec![true; function.vars.len()];
    let mut pending = function.params().to_vec();
    for inst in function.insts() {
        let results = inst.results.iter().enumerate().filter(|(_, result)| types.is_pointer(function.ty(**result)));
        pending
            .extend(results.filter(|&(index, _)| !gives_present(types, function, inst, index)).map(|entry| *entry.1));
    }
    let mut passed_to = FxHashMap::<Var, Vec<Var>>::default();
    for (arg, param) in function.passed() {
        passed_to.entry(arg).or_default().push(param);
    }
    while let Some(var) = pending.pop() {
        always[var.index()] = false;
        pending.extend(passed_to.remove(&var).into_iter().flatten());
    }
    always
}

fn gives_present(types: &Types, function: &Function, inst: &Inst, index: usize) -> bool {
    let held = |slot: usize| !types.nilable_slots(function.ty(inst.args[0]))[slot];
    match inst.op {
        Op::Const(constant) => constant != Constant::Nil,
        // A store may find a slot emptied by a move, but nothing else reads it then.
        Op::Load(slot) | Op::Element(slot) | Op::Memory(Memory::MoveOut(slot)) => held(slot as usize),
        Op::Take(slot) => index == 0 || held(slot as usize),
        Op::Pop | Op::Builtin(Builtin::Remove | Builtin::Delete) => index == 0 || held(index - 1),
        Op::Builtin(builtin) => !matches!(builtin, Builtin::ReadFile | Builtin::ToChar),
        Op::NewNode | Op::Unshare | Op::Literal(_) | Op::Memory(Memory::Unshared) => true,
        _ => inst.op.changes_in_place(),
    }
}
