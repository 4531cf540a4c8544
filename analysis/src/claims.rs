//! Checking `@unique` and `@inplace` against what the analysis proved. A failure shows the chain that breaks the claim.

use bobbin_frontend::diagnostic::Diagnostic;
use bobbin_frontend::ir::{Builtin, Exit, FuncId, Inst, Memory, Op};
use bobbin_frontend::span::Span;
use indexmap::IndexMap;

use crate::calls;
use crate::facts::Sharing;
use crate::ownership::Owned;
use crate::unique::{Fact, Proofs};

pub fn check(owned: &Owned, proofs: &[Proofs]) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    for id in calls::reachable_from(&owned.program, owned.roots.iter().copied()) {
        let function = owned.program.function(id);
        for (declared, claim) in function.declared.iter().filter_map(|declared| Some((declared, declared.unique?))) {
            if let Some(why) = proofs[id.index()].params[declared.slots.clone()].iter().find_map(Fact::why) {
                let message = format!(
                    "`{}` is `@unique`, but a call of `{}` may pass a shared reference",
                    declared.name, function.name
                );
                errors.push(
                    with_chain(Diagnostic::error(claim, message), why)
                        .with_help("make that call the value's last use, or remove `@unique`"),
                );
            }
        }
    }
    errors.extend(owned.in_place.iter().filter_map(|&id| check_in_place(owned, proofs, id)));
    errors.sort_by_key(|error| error.span);
    errors.dedup_by_key(|error| error.span);
    errors
}

fn with_chain(error: Diagnostic, why: &Sharing) -> Diagnostic {
    why.steps.iter().fold(error, |error, &(span, step)| error.with_label(span, step.describe()))
}

/// Looks through a function and its callees, nearest first, for something that allocates or copies.
fn check_in_place(owned: &Owned, proofs: &[Proofs], root: FuncId) -> Option<Diagnostic> {
    let mut called_from = IndexMap::<FuncId, Option<(FuncId, Span)>>::from([(root, None)]);
    let mut next = 0;
    while let Some((&id, _)) = called_from.get_index(next) {
        let function = owned.program.function(id);
        let places = |block| (0..function.block(block).insts.len()).map(move |index| (block, index));
        for (block, index) in function.block_ids().flat_map(places) {
            let inst = &function.block(block).insts[index];
            if let Op::Call(callee) = inst.op {
                called_from.entry(callee).or_insert(Some((id, inst.span)));
            }
            // A message that is built on the way to a stop takes nothing from a run that ends well.
            let stops = function.block(block).exit == Exit::Unreachable;
            let Some(fault) = fault(inst).filter(|_| !stops) else { continue };
            let claiming = owned.program.function(root);
            let mut error =
                Diagnostic::error(claiming.inplace?, format!("`{}` is `@inplace`, but it {fault}", claiming.name));
            let calls = std::iter::successors(called_from[&id], |call| called_from[&call.0]).collect::<Vec<_>>();
            error = calls.into_iter().rev().fold(error, |error, call| error.with_label(call.1, "through this call"));
            if let Some(why) = proofs[id.index()].operands.get(&(block, index)).and_then(Fact::why) {
                error = with_chain(error, why);
            }
            return Some(error.with_label(inst.span, format!("it {fault} here")));
        }
        function.callees().for_each(|callee| _ = called_from.entry(callee).or_insert(Some((id, function.span))));
        next += 1;
    }
    None
}

fn fault(inst: &Inst) -> Option<&'static str> {
    match inst.op {
        Op::Construct(_) => Some("allocates a cell, with no dying one of that shape to reuse"),
        Op::Memory(Memory::Reuse { certain: false, .. }) => {
            Some("may allocate a cell, because the one that it would reuse may be shared or absent")
        }
        Op::Unshare | Op::Memory(Memory::Export(_)) => Some("may copy a shared value"),
        Op::NewNode => Some("allocates a node"),
        Op::Push | Op::Append(_) | Op::Builtin(Builtin::Add | Builtin::Insert | Builtin::Concat | Builtin::Union) => {
            Some("may allocate room to grow")
        }
        Op::Extern(_) | Op::Builtin(Builtin::Delete | Builtin::Difference) => None,
        _ => inst.op.may_allocate().then_some("allocates"),
    }
}
