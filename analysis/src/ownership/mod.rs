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
mod summary;
pub mod transfer;
mod variants;
pub mod verify;

use bobbin_frontend::ir::{FuncId, Function, Inst, Mode, Op, Program, Types, Var};
use bobbin_frontend::span::Span;
use rustc_hash::FxHashMap;

use self::body::Body;
use self::classify::Class;
use self::insert::Inserter;
use self::summary::{Summary, summarise};
use self::variants::Variants;
use crate::effects::Effects;
use crate::facts::Taken;
use crate::links::{Plan, Role};
use crate::{Options, Pass, Strategy, calls};

/// How a variant is called.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    /// For each parameter, whether the callee takes it over.
    pub owned: Vec<bool>,
    /// The cells among its results are borrowed from its arguments.
    pub lends: bool,
}

pub struct Context<'a> {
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
    let borrows = options.runs(Pass::Borrows);
    let one_bit = options.strategy == Strategy::Auto;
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

    let mut variants = Variants::new(&context, &bodies);
    let mut generous = |&id: &FuncId| variants.choose(id, context.summary(id).generous()).0;
    let roots: Vec<FuncId> = roots.iter().map(&mut generous).collect();
    let in_place: Vec<FuncId> = claiming.iter().map(generous).collect();
    let (mut functions, mut described, mut used_later) = (Vec::new(), Vec::new(), FxHashMap::default());
    while let Some((origin, signature, classes)) = variants.take(functions.len()) {
        let body = &bodies[&origin];
        let inserter = Inserter {
            context: &context,
            body,
            classes: &classes,
            lends: signature.lends,
            ending: endings.get(&origin).map(Vec::as_slice),
            variant: &mut |callee, signature| variants.choose(callee, signature),
            used_later: options.explain.then_some(&mut used_later),
        };
        functions.push(inserter.run());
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
