//! What each function needs of its callers: the parameters that it must own, and those that it could use if it did.

use bobbin_frontend::ir::{Exit, FuncId, Function, Inst, Op, Program, Var};
use bobbin_frontend::span::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::body::{Body, reads_part};
use super::classify::classify;
use super::{Context, Signature};
use crate::calls;
use crate::facts::Taken;

#[derive(Clone, Default, PartialEq)]
pub struct Summary {
    pub needs: Vec<bool>,
    /// The parameters that it can do better with if it owns them.
    pub wants: Vec<bool>,
    pub taken: Vec<Option<Taken>>,
    pub lending: Option<Lending>,
}

/// Of the variant that lends its results.
#[derive(Clone, PartialEq)]
pub struct Lending {
    pub needs: Vec<bool>,
    pub lenders: Vec<bool>,
}

impl Summary {
    /// The signature that takes over all that the function can use.
    pub fn generous(&self) -> Signature {
        let owned = self.needs.iter().zip(&self.wants).map(|(needs, wants)| needs | wants);
        Signature { owned: owned.collect(), lends: false }
    }

    pub fn needs(&self, lends: bool) -> &[bool] {
        self.lending.as_ref().filter(|_| lends).map_or(&self.needs, |lending| &lending.needs)
    }
}

/// Starts from borrowing and lending all that might be, and gives that up, a component at a time, until it holds.
pub fn summarise(context: &mut Context, program: &Program, bodies: &FxHashMap<FuncId, Body>) {
    let mut jumped_to = FxHashMap::default();
    for block in program.functions.iter().flat_map(|function| &function.blocks) {
        if let Exit::TailCall(callee, _) = block.exit {
            jumped_to.insert(callee, block.span);
        }
    }
    let components = calls::components(program);
    for component in components.iter().filter(|component| bodies.contains_key(&component.members[0])) {
        for &id in &component.members {
            context.summaries[id.index()] = first_summary(context, program.function(id), jumped_to.get(&id).copied());
        }
        loop {
            let mut changed = false;
            for &id in &component.members {
                let summary = next_summary(context, id, &bodies[&id]);
                changed |= summary != *context.summary(id);
                context.summaries[id.index()] = summary;
            }
            if !changed || !component.recursive {
                break;
            }
        }
    }
}

fn first_summary(context: &Context, function: &Function, jumped_to: Option<Span>) -> Summary {
    let claimed = |index: usize| function.declared.iter().find(|declared| declared.slots.contains(&index))?.unique;
    let taken = function.params().iter().enumerate().map(|(index, &param)| {
        let forced = (!context.borrows)
            .then_some(Taken::Always)
            .or(jumped_to.map(Taken::TailCall))
            .or(claimed(index).map(Taken::Claimed));
        forced.filter(|_| context.types.is_pointer(function.ty(param)))
    });
    let taken: Vec<Option<Taken>> = taken.collect();
    let needs: Vec<bool> = taken.iter().map(Option::is_some).collect();
    let none = vec![false; taken.len()];
    let jumps = function.blocks.iter().any(|block| matches!(block.exit, Exit::TailCall(..)));
    let may_lend = context.borrows && !jumps && function.results.iter().any(|&ty| context.types.is_cell(ty));
    Summary {
        lending: may_lend.then(|| Lending { needs: needs.clone(), lenders: none.clone() }),
        needs,
        wants: none,
        taken,
    }
}

fn next_summary(context: &Context, id: FuncId, body: &Body) -> Summary {
    let mut summary = context.summary(id).clone();
    let classes = classify(context, id, body, &Signature { owned: summary.needs.clone(), lends: false });
    summary.needs = classes.owned_parameters(body);
    for (index, &param) in body.function.params().iter().enumerate() {
        let ty = body.function.ty(param);
        let apart = context.types.is_cell(ty) && takes_apart(context, body, param);
        let makes_another =
            |inst: &&Inst| matches!(inst.op, Op::Construct(_)) && body.function.ty(inst.results[0]) == ty;
        let reuse = apart.then(|| body.function.insts().find(makes_another)).flatten();
        let taken = classes.taken.get(&param).copied().or(reuse.map(|inst| Taken::Reused(inst.span)));
        summary.wants[index] |= taken.is_some() || apart;
        summary.taken[index] = summary.taken[index].or(taken);
    }
    summary.lending = summary.lending.and_then(|old| {
        let classes = classify(context, id, body, &Signature { owned: old.needs, lends: true });
        let lenders = classes.lenders.as_ref()?.iter().zip(old.lenders).map(|(new, old)| new | old).collect();
        Some(Lending { needs: classes.owned_parameters(body), lenders })
    });
    summary
}

/// Whether a function, or one that it calls, reads a pointer out of the cell in a parameter or gives a cell like it.
fn takes_apart(context: &Context, body: &Body, param: Var) -> bool {
    let function = body.function;
    let gives_alike = function.results.contains(&function.ty(param));
    let mut pending = vec![param];
    let mut seen = FxHashSet::from_iter([param]);
    while let Some(var) = pending.pop() {
        for &(block, time) in body.uses(var) {
            let opens = match body.inst_at(block, time) {
                Some(&Inst { op: Op::Call(callee), ref args, .. }) => {
                    args.iter().zip(&context.summary(callee).wants).any(|(&arg, &wanted)| arg == var && wanted)
                }
                Some(inst) => reads_part(&inst.op) && (body.is_tracked(inst.results[0]) || gives_alike),
                None => {
                    let passed = function.passed_by(&function.block(block).exit).filter(|&(arg, _)| arg == var);
                    pending.extend(passed.map(|(_, next)| next).filter(|&next| seen.insert(next)));
                    false
                }
            };
            if opens {
                return true;
            }
        }
    }
    false
}
