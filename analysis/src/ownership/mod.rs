//! Making ownership explicit.
//!
//! Each function first gets a [`Summary`] of the parameters that it must own and those that it could use if it did.
//! Then each call picks a *variant* of its callee: an argument that dies at the call is handed over, so that the callee
//! frees or reuses it on the way, and one that lives on is borrowed, so that nothing is shared.

mod body;
mod classify;
mod ending;
pub mod exchange;
mod insert;
pub mod moves;
mod placing;
pub mod reuse;
pub mod rows;
pub mod transfer;
pub mod verify;

use bobbin_frontend::ir::{Exit, FuncId, Function, Inst, Mode, Op, Program, Types, Var};
use bobbin_frontend::span::Span;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use self::body::Body;
use self::classify::{Class, Classes, classify, takes_apart};
use self::insert::Inserter;
use crate::effects::Effects;
use crate::facts::Taken;
use crate::links::{Plan, Role};
use crate::{Options, Pass, Strategy, calls};

/// Past this many variants of one function, a call gets the one that owns least.
const MOST_VARIANTS: usize = 4;

/// How a variant is called.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    /// For each parameter, whether the callee takes it over.
    pub owned: Vec<bool>,
    /// The cells among its results are borrowed from its arguments.
    pub lends: bool,
}

#[derive(Clone, Default, PartialEq)]
struct Summary {
    needs: Vec<bool>,
    /// The parameters that it can do better with if it owns them.
    wants: Vec<bool>,
    taken: Vec<Option<Taken>>,
    lending: Option<Lending>,
}

/// Of the variant that lends its results.
#[derive(Clone, PartialEq)]
struct Lending {
    needs: Vec<bool>,
    lenders: Vec<bool>,
}

impl Summary {
    fn needs(&self, lends: bool) -> &[bool] {
        self.lending.as_ref().filter(|_| lends).map_or(&self.needs, |lending| &lending.needs)
    }
}

struct Context<'a> {
    types: &'a Types,
    plan: &'a Plan,
    effects: &'a Effects<'a>,
    borrows: bool,
    /// Cells have an MRB, so that they are taken apart field by field. Otherwise every pointer that is read is shared.
    one_bit: bool,
    summaries: Vec<Summary>,
}

impl Context<'_> {
    fn summary(&self, id: FuncId) -> &Summary {
        &self.summaries[id.index()]
    }

    fn mode(&self, function: &Function, inst: &Inst, index: usize) -> Mode {
        mode(self.types, self.plan, function, inst, index)
    }
}

/// How an instruction other than a call takes an argument. A slot that is no link makes a pointer of its own.
pub fn mode(types: &Types, plan: &Plan, function: &Function, inst: &Inst, index: usize) -> Mode {
    let role = match inst.op {
        Op::Store(slot) => plan.role(function.ty(inst.args[0]), slot),
        Op::NewNode => plan.role(function.ty(inst.results[0]), index as u32),
        _ => Role::Link,
    };
    if role != Role::Link && types.is_node(function.ty(inst.args[index])) {
        Mode::Borrowed
    } else {
        inst.op.mode(index)
    }
}

/// What the passes after this one need to know of a function beyond its code.
#[derive(Clone)]
pub struct Variant {
    pub signature: Signature,
    /// Why it takes over each parameter, if it does more than free it.
    pub taken: Vec<Option<Taken>>,
    /// The parameters, of the function and of its blocks, and the results of calls that only borrow.
    lent: Vec<bool>,
    pub over_budget: bool,
}

impl Variant {
    pub fn is_lent(&self, var: Var) -> bool {
        self.lent.get(var.index()) == Some(&true)
    }
}

/// A program with explicit ownership.
pub struct Owned {
    pub program: Program,
    pub variants: Vec<Variant>,
    /// The entry first.
    pub roots: Vec<FuncId>,
    /// For each function with `@inplace`, the variant that is given all that it wants.
    pub in_place: Vec<FuncId>,
    pub used_later: FxHashMap<Span, Span>,
}

/// The functions are in normal form.
pub fn make_explicit(mut program: Program, plan: &Plan, roots: &[FuncId], options: &Options) -> Owned {
    let effects = Effects::new(&program, plan);
    let (borrows, one_bit) = (options.runs(Pass::Borrows), options.strategy == Strategy::Auto);
    let summaries = vec![Summary::default(); program.functions.len()];
    let mut context = Context { types: &program.types, plan, effects: &effects, borrows, one_bit, summaries };
    let claiming: Vec<FuncId> =
        program.function_ids().filter(|&id| options.explain && program.function(id).inplace.is_some()).collect();
    let used = calls::reachable_from(&program, roots.iter().chain(&claiming).copied());
    let bodies: FxHashMap<FuncId, Body> =
        used.into_iter().map(|id| (id, Body::new(program.function(id), &program.types))).collect();
    summarise(&mut context, &program, &bodies);
    let hurries = borrows && !(options.frees_all || options.verify || options.explain);
    let endings = if hurries { ending::endings(&program, &effects) } else { FxHashMap::default() };

    let mut variants = Variants {
        context: &context,
        bodies: &bodies,
        chosen: IndexMap::default(),
        refused: vec![],
        counts: FxHashMap::default(),
    };
    let mut generous = |&id: &FuncId| {
        let summary = context.summary(id);
        variants
            .choose(
                id,
                Signature {
                    owned: summary.needs.iter().zip(&summary.wants).map(|(a, b)| a | b).collect(),
                    lends: false,
                },
            )
            .0
    };
    let (roots, in_place): (Vec<FuncId>, Vec<FuncId>) =
        (roots.iter().map(&mut generous).collect(), claiming.iter().map(generous).collect());
    let (mut functions, mut described, mut used_later) = (Vec::new(), Vec::new(), FxHashMap::default());
    while let Some(((origin, signature), classes)) = variants.chosen.get_index_mut(functions.len()) {
        let (origin, signature, classes) =
            (*origin, signature.clone(), classes.take().expect("each variant is written once"));
        let (body, variant) = (&bodies[&origin], &mut |callee, signature| variants.choose(callee, signature));
        let used_later = options.explain.then_some(&mut used_later);
        functions.push(
            Inserter {
                context: &context,
                body,
                classes: &classes,
                lends: signature.lends,
                ending: endings.get(&origin).map(Vec::as_slice),
                variant,
                used_later,
            }
            .run(),
        );
        let lent = (0..body.function.vars.len()).map(|index| classes.of(Var::new(index)) == Class::Lent).collect();
        described.push(Variant {
            signature,
            taken: context.summary(origin).taken.clone(),
            lent,
            over_budget: classes.over_budget,
        });
    }
    (program.functions, program.entry) = (functions, roots[0]);
    Owned { program, variants: described, roots, in_place, used_later }
}

fn owned_parameters(body: &Body, classes: &Classes) -> Vec<bool> {
    body.function.params().iter().map(|&param| classes.of(param) == Class::Owned).collect()
}

/// Starts from borrowing and lending all that might be, and gives that up, a component at a time, until it holds.
fn summarise(context: &mut Context, program: &Program, bodies: &FxHashMap<FuncId, Body>) {
    let mut jumped_to = FxHashMap::default();
    for block in program.functions.iter().flat_map(|function| &function.blocks) {
        if let Exit::TailCall(callee, _) = block.exit {
            jumped_to.insert(callee, block.span);
        }
    }
    for component in
        calls::components(program).into_iter().filter(|component| bodies.contains_key(&component.members[0]))
    {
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
    let (needs, none): (Vec<bool>, _) = (taken.iter().map(Option::is_some).collect(), vec![false; taken.len()]);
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
    summary.needs = owned_parameters(body, &classes);
    for (index, &param) in body.function.params().iter().enumerate() {
        let apart = context.types.is_cell(body.function.ty(param)).then(|| takes_apart(context, body, param)).flatten();
        let taken = classes.taken.get(&param).copied().or(apart.flatten().map(Taken::Reused));
        summary.wants[index] |= taken.is_some() || apart.is_some();
        summary.taken[index] = summary.taken[index].or(taken);
    }
    summary.lending = summary.lending.and_then(|old| {
        let classes = classify(context, id, body, &Signature { owned: old.needs, lends: true });
        let lenders = classes.lenders.as_ref()?.iter().zip(old.lenders).map(|(new, old)| new | old).collect();
        Some(Lending { needs: owned_parameters(body, &classes), lenders })
    });
    summary
}

/// The variants that calls have asked for. Each one's number is its place in `chosen`.
struct Variants<'a> {
    context: &'a Context<'a>,
    bodies: &'a FxHashMap<FuncId, Body<'a>>,
    chosen: IndexMap<(FuncId, Signature), Option<Classes>, FxBuildHasher>,
    /// Owning these parameters would make a function need others.
    refused: Vec<(FuncId, Signature)>,
    counts: FxHashMap<FuncId, usize>,
}

impl Variants<'_> {
    fn choose(&mut self, id: FuncId, signature: Signature) -> (FuncId, Signature) {
        let key = (id, signature);
        if let Some(index) = self.chosen.get_index_of(&key) {
            return (FuncId::new(index), key.1);
        }
        let least = Signature { owned: self.context.summary(id).needs(key.1.lends).to_vec(), ..key.1 };
        let count = self.counts.entry(id).or_default();
        if key.1 != least && (*count >= MOST_VARIANTS || self.refused.contains(&key)) {
            return self.choose(id, least);
        }
        let classes = classify(self.context, id, &self.bodies[&id], &key.1);
        if owned_parameters(&self.bodies[&id], &classes) != key.1.owned {
            assert!(key.1 != least, "a function can be called as its summary says");
            self.refused.push(key);
            return self.choose(id, least);
        }
        *count += 1;
        (FuncId::new(self.chosen.insert_full(key.clone(), Some(classes)).0), key.1)
    }
}
