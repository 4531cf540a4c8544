//! Reading the facts about ownership off a specialised program.

use bobbin_frontend::ir::{Function, Memory, Op, Parameter, TypeId, Types};
use bobbin_frontend::span::Span;
use rustc_hash::FxHashMap;

use crate::facts::{CopyFact, Ownership, ParameterFact, Passing, ReuseFact, Step, StickFact, Taken};
use crate::ownership::{Owned, Variant};
use crate::unique::Proofs;

/// Sorts facts, and keeps the first of those that are about the same thing.
fn tidy<T: Ord, K: PartialEq>(facts: &mut Vec<T>, about: impl Fn(&T) -> K) {
    facts.sort();
    facts.dedup_by(|one, other| about(one) == about(other));
}

/// Everything but the parameters. `origins` has the dying cell for each construction that may reuse one.
pub fn operations(owned: &Owned, proofs: &[Proofs], origins: &FxHashMap<Span, Span>) -> Ownership {
    let mut facts = Ownership::default();
    let types = &owned.program.types;
    for ((function, variant), proofs) in owned.program.functions.iter().zip(&owned.variants).zip(proofs) {
        facts.over_budget.extend(variant.over_budget.then(|| (function.name.clone(), function.span)));
        for (id, block) in function.block_ids().zip(&function.blocks) {
            for (index, inst) in block.insts.iter().enumerate() {
                let span = inst.span;
                let first = inst.args.first().map_or(TypeId::UNIT, |&var| function.ty(var));
                match inst.op {
                    Op::Memory(Memory::Reuse { constructor, certain, ref unchanged }) => {
                        let def = types.enum_def(function.ty(inst.results[0]));
                        let constructor = def.constructors[constructor as usize].name.clone();
                        facts.reuses.push(ReuseFact {
                            span,
                            constructor,
                            of: origins[&span],
                            certain,
                            unchanged: unchanged.len(),
                        });
                    }
                    Op::Memory(Memory::Share) if types.is_cell(first) => {
                        facts.sticks.push(StickFact {
                            span,
                            ty: types.name(first),
                            used_later: owned.used_later.get(&span).copied(),
                        });
                    }
                    Op::Unshare => {
                        let Some(why) = proofs.operands.get(&(id, index)).and_then(|fact| fact.why()) else { continue };
                        let likely = why
                            .steps
                            .iter()
                            .all(|step| matches!(step.1, Step::Shared | Step::UsedLater | Step::Passed));
                        // Appending to a literal is how a string is begun, and nothing to act on.
                        if first != TypeId::STR || why.steps[0].1 != Step::Constant {
                            facts.copies.push(CopyFact { span, ty: types.name(first), likely, why: why.clone() });
                        }
                    }
                    _ => {}
                }
            }
        }
    }
    tidy(&mut facts.reuses, |fact| fact.span);
    tidy(&mut facts.sticks, |fact| (fact.span, fact.ty.clone()));
    facts.copies.sort_by_key(|fact| (fact.span, !fact.likely));
    facts.copies.dedup_by_key(|fact| (fact.span, fact.ty.clone()));
    tidy(&mut facts.over_budget, Clone::clone);
    facts
}

/// The program is one in which nothing was inlined, so that every function that is called is still there.
pub fn parameters(owned: &Owned, proofs: &[Proofs]) -> Vec<ParameterFact> {
    let mut facts = Vec::new();
    let functions = owned.program.functions.iter().zip(&owned.variants).zip(proofs);
    for ((function, variant), proofs) in functions.filter(|((function, _), _)| function.written) {
        for declared in &function.declared {
            let fact = |passing| ParameterFact {
                span: declared.span,
                function: function.name.clone(),
                name: declared.name.clone(),
                passing,
            };
            facts.extend(passing(&owned.program.types, function, declared, variant, proofs).map(fact));
        }
    }
    // Of a function's variants, the one that says least is true of every call.
    let rank = |passing: &Passing| {
        [matches!(passing, Passing::Owned { .. }), matches!(passing, Passing::Unique(_))].map(|is| !is)
    };
    facts.sort_by_cached_key(|fact| (fact.span, fact.function.clone(), rank(&fact.passing)));
    facts.dedup_by(|one, other| (one.span, &one.function) == (other.span, &other.function));
    facts
}

/// Nothing for a parameter that holds no pointer.
fn passing(
    types: &Types,
    function: &Function,
    declared: &Parameter,
    variant: &Variant,
    proofs: &Proofs,
) -> Option<Passing> {
    let ty = |index: usize| function.ty(function.params()[index]);
    let pointers: Vec<usize> = declared.slots.clone().filter(|&index| types.is_pointer(ty(index))).collect();
    let taken: Vec<(usize, Taken)> = pointers
        .iter()
        .filter(|&&index| variant.signature.owned[index])
        .filter_map(|&index| Some((index, variant.taken[index]?)))
        .collect();
    let Some(&(_, first)) = taken.first() else { return pointers.first().map(|_| Passing::Borrowed) };
    Some(match taken.iter().find_map(|&(index, _)| Some((index, proofs.params[index].why()?))) {
        Some((index, why)) => Passing::Owned { taken: first, shared: (!types.is_node(ty(index))).then(|| why.clone()) },
        None => Passing::Unique(first),
    })
}
