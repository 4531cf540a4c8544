//! Proving references unique, so that their MRB or count is never tested.
//!
//! A function is analysed once for each *context*: the set of its parameters that come with a unique spine. Facts start
//! as unique and only ever weaken, across calls and through the heap, until nothing changes. Then each context that is
//! still called becomes a function of its own.

mod fact;
mod flow;
mod heap;
mod layers;

use bobbin_frontend::ir::{BlockId, Exit, FuncId, Function, Memory, Op};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub use self::fact::Fact;
use self::flow::Findings;
use self::heap::Heap;
use crate::facts::Step;
use crate::links::Plan;
use crate::ownership::Owned;

/// Past this many contexts of one function, calls share one that assumes nothing.
const MOST_CONTEXTS: usize = 4;
/// The heap's facts may send the whole analysis round again this many times.
const MOST_ROUNDS: usize = 12;
/// A callee is analysed as soon as its call is met, down to this depth of calls.
const DEEPEST: usize = 200;

type ContextId = usize;

struct Context {
    function: FuncId,
    params: Vec<Fact>,
    findings: Findings,
    callers: IndexSet<ContextId, FxBuildHasher>,
    stale: bool,
    running: bool,
}

struct Solver<'a> {
    owned: &'a Owned,
    plan: &'a Plan,
    heap: Heap,
    contexts: Vec<Context>,
    /// For each function, its contexts by their unique parameters.
    keys: Vec<Vec<(Vec<bool>, ContextId)>>,
    depth: usize,
}

/// What was found of one function of the specialised program.
pub struct Proofs {
    pub params: Vec<Fact>,
    /// By block and position: the fact of what is released, opened, unshared or reused.
    pub operands: FxHashMap<(BlockId, usize), Fact>,
}

/// Replaces the functions by their specialisations, and gives what was found of each.
pub fn specialise(owned: &mut Owned, plan: &Plan) -> Vec<Proofs> {
    for function in &mut owned.program.functions {
        layers::split_at_first_share(function, &owned.program.types);
    }
    let heap = Heap::new(&owned.program.types);
    let keys = vec![Vec::new(); owned.variants.len()];
    let mut solver = Solver { owned, plan, heap, contexts: Vec::new(), keys, depth: 0 };
    let roots: Vec<ContextId> = owned.roots.iter().map(|&id| solver.start(id, false)).collect();
    let in_place: Vec<ContextId> = owned.in_place.iter().map(|&id| solver.start(id, true)).collect();
    solver.solve();

    let mut contexts = solver.contexts;
    let mut kept: IndexSet<ContextId, FxBuildHasher> = roots.iter().chain(&in_place).copied().collect();
    let (mut functions, mut variants, mut proofs) = (Vec::new(), Vec::new(), Vec::new());
    while let Some(context) = kept.get_index(functions.len()).map(|&id| &mut contexts[id]) {
        let mut function = owned.program.function(context.function).clone();
        rewrite(&mut function, &context.findings, |callee| FuncId::new(kept.insert_full(callee).0));
        functions.push(function);
        variants.push(owned.variants[context.function.index()].clone());
        proofs.push(Proofs {
            params: std::mem::take(&mut context.params),
            operands: std::mem::take(&mut context.findings.operands),
        });
    }
    let renumber =
        |ids: Vec<ContextId>| ids.iter().filter_map(|id| kept.get_index_of(id)).map(FuncId::new).collect::<Vec<_>>();
    (owned.roots, owned.in_place) = (renumber(roots), renumber(in_place));
    (owned.program.functions, owned.program.entry, owned.variants) = (functions, owned.roots[0], variants);
    proofs
}

impl Solver<'_> {
    /// The context of a function that nothing calls. Its arguments are unique if `unique`, or where it claims so.
    fn start(&mut self, id: FuncId, unique: bool) -> ContextId {
        let function = self.owned.program.function(id);
        let fact = |(index, owned): (usize, &bool)| {
            let declared = function.declared.iter().find(|declared| declared.slots.contains(&index));
            let assumed = unique || !owned || declared.is_some_and(|declared| declared.unique.is_some());
            if assumed {
                Fact::CLEAN
            } else {
                Fact::shared(declared.map_or(function.span, |declared| declared.span), Step::Passed)
            }
        };
        let args: Vec<Fact> = self.owned.variants[id.index()].signature.owned.iter().enumerate().map(fact).collect();
        if unique { self.new_context(id, &args) } else { self.call(None, id, &args) }
    }

    fn new_context(&mut self, function: FuncId, params: &[Fact]) -> ContextId {
        let findings = Findings {
            results: vec![Fact::CLEAN; self.owned.program.function(function).results.len()],
            ..Findings::default()
        };
        self.contexts.push(Context {
            function,
            params: params.to_vec(),
            findings,
            callers: IndexSet::default(),
            stale: true,
            running: false,
        });
        self.contexts.len() - 1
    }

    fn call(&mut self, caller: Option<ContextId>, callee: FuncId, args: &[Fact]) -> ContextId {
        let function = self.owned.program.function(callee);
        let mut key: Vec<bool> = function
            .params()
            .iter()
            .zip(args)
            .map(|(&param, fact)| self.heap.has_unique_spine(fact, function.ty(param)))
            .collect();
        let find = |keys: &[(Vec<bool>, ContextId)], key: &[bool]| {
            keys.iter().find(|entry| entry.0 == key).map(|entry| entry.1)
        };
        if self.keys[callee.index()].len() >= MOST_CONTEXTS && find(&self.keys[callee.index()], &key).is_none() {
            key.fill(false);
        }
        let id = find(&self.keys[callee.index()], &key).unwrap_or_else(|| {
            let id = self.new_context(callee, args);
            self.keys[callee.index()].push((key, id));
            id
        });
        let context = &mut self.contexts[id];
        for (known, fact) in context.params.iter_mut().zip(args) {
            context.stale |= known.join(fact);
        }
        if self.depth < DEEPEST {
            self.update(id);
        }
        self.contexts[id].callers.extend(caller);
        id
    }

    fn update(&mut self, id: ContextId) {
        while self.contexts[id].stale && !self.contexts[id].running {
            let context = &mut self.contexts[id];
            (context.stale, context.running) = (false, true);
            let function = context.function;
            let params = context.params.clone();
            self.depth += 1;
            let mut found = flow::follow(self, id, function, &params);
            self.depth -= 1;
            let context = &mut self.contexts[id];
            let old = &mut context.findings;
            let changed = old
                .results
                .iter_mut()
                .zip(&found.results)
                .fold(found.sticks & !old.sticks != 0, |changed, (known, fact)| changed | known.join(fact));
            (found.results, found.sticks) = (std::mem::take(&mut old.results), found.sticks | old.sticks);
            (context.findings, context.running) = (found, false);
            if changed {
                for caller in context.callers.clone() {
                    self.contexts[caller].stale = true;
                }
            }
        }
    }

    fn solve(&mut self) {
        for round in 1.. {
            while self.contexts.iter().any(|context| context.stale) {
                for id in (0..self.contexts.len()).rev() {
                    self.update(id);
                }
            }
            if !std::mem::take(&mut self.heap.changed) || self.heap.given_up {
                break;
            }
            self.heap.given_up = round == MOST_ROUNDS;
            for context in &mut self.contexts {
                context.stale = true;
            }
        }
    }
}

/// Removes the tests that the findings make needless, and points each call at its context.
fn rewrite(function: &mut Function, findings: &Findings, mut number: impl FnMut(ContextId) -> FuncId) {
    for (id, block) in function.block_ids().zip(&mut function.blocks) {
        for (index, inst) in block.insts.iter_mut().enumerate() {
            let proven = matches!(findings.operands.get(&(id, index)), Some(Fact::Unique(_)));
            match &mut inst.op {
                Op::Call(callee) => *callee = number(findings.callees[&(id, index)]),
                &mut Op::Field { constructor, slot } if proven => {
                    inst.op = Op::Memory(Memory::UniqueField { constructor, slot });
                }
                Op::Unshare if proven => inst.op = Op::Memory(Memory::Unshared),
                Op::Memory(Memory::Release { unique } | Memory::Reuse { certain: unique, .. }) => *unique = proven,
                Op::Memory(Memory::Open(opening)) => opening.unique = proven,
                _ => {}
            }
        }
        if let Exit::TailCall(callee, _) = &mut block.exit {
            *callee = number(findings.callees[&(id, block.insts.len())]);
        }
    }
}
