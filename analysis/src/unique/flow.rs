//! Following facts through one function, for the facts that its parameters have in one context.

use std::collections::BTreeSet;

use bobbin_frontend::ir::{BlockId, Builtin, Constant, Exit, FuncId, Function, Inst, Memory, Op, TypeId, Types, Var};
use bobbin_frontend::span::Span;
use rustc_hash::FxHashMap;

use super::fact::{Fact, Slots};
use super::{ContextId, Solver};
use crate::facts::Step;
use crate::ownership::transfer::Transfers;

/// The fact of each variable that owns references, and how many it owns.
type State = FxHashMap<Var, (Fact, u32)>;

/// What a walk through a function finds.
#[derive(Default)]
pub struct Findings {
    pub results: Vec<Fact>,
    /// The slots that it sticks in what it has borrowed.
    pub sticks: Slots,
    /// By block and position: the fact of what is read, released, opened, unshared or reused, and the context of each call.
    pub operands: FxHashMap<(BlockId, usize), Fact>,
    pub callees: FxHashMap<(BlockId, usize), ContextId>,
}

struct Flow<'a, 's> {
    solver: &'s mut Solver<'a>,
    context: ContextId,
    transfers: Transfers<'a>,
    function: &'a Function,
    types: &'a Types,
    constants: FxHashMap<Var, Constant>,
    /// The cell that each variable was read from.
    holders: FxHashMap<Var, Var>,
    findings: Findings,
}

pub fn follow(solver: &mut Solver, context: ContextId, id: FuncId, params: &[Fact]) -> Findings {
    let transfers = Transfers { owned: solver.owned, plan: solver.plan, id };
    let function = transfers.owned.program.function(id);
    let types = &transfers.owned.program.types;
    let holders =
        function.insts().filter(|inst| matches!(inst.op, Op::Field { .. })).map(|inst| (inst.results[0], inst.args[0]));
    let findings = Findings { results: vec![Fact::CLEAN; function.results.len()], ..Findings::default() };
    let mut flow = Flow {
        solver,
        context,
        transfers,
        function,
        types,
        constants: function.constants().collect(),
        holders: holders.collect(),
        findings,
    };
    let mut entering: Vec<Option<State>> = vec![None; function.blocks.len()];
    let owned = function.params().iter().zip(params).filter(|entry| transfers.receives(*entry.0));
    entering[0] = Some(owned.map(|(&param, fact)| (param, (fact.clone(), 1))).collect());
    let mut pending = BTreeSet::from([BlockId(0)]);
    while let Some(id) = pending.pop_first() {
        let block = function.block(id);
        let mut state = entering[id.index()].clone().unwrap_or_default();
        for (index, inst) in block.insts.iter().enumerate() {
            flow.inst((id, index), inst, &mut state);
        }
        flow.exit(id, &mut state);
        for target in block.exit.targets() {
            let changed = match &mut entering[target.index()] {
                Some(known) => state.iter().fold(false, |changed, (var, held)| {
                    changed | known.get_mut(var).is_some_and(|known| known.0.join(&held.0))
                }),
                none => none.replace(state.clone()).is_none(),
            };
            pending.extend(changed.then_some(target));
        }
    }
    flow.findings
}

impl Flow<'_, '_> {
    fn fact(&self, var: Var, state: &State, span: Span) -> Fact {
        match self.constants.get(&var) {
            _ if !self.transfers.is_reference(var) => Fact::CLEAN,
            Some(Constant::Str(_)) => Fact::shared(span, Step::Constant),
            // A token that is nil stands for a cell that was not there to be reused.
            Some(_) if self.function.ty(var) == TypeId::ADDRESS => Fact::shared(span, Step::Constant),
            Some(_) => Fact::CLEAN,
            None => state.get(&var).map_or_else(|| Fact::shared(span, Step::Read), |held| held.0.clone()),
        }
    }

    /// The facts of some arguments. Those that are taken leave the state, and a node that is lent may gain references.
    fn pass(
        &self,
        args: &[Var],
        state: &mut State,
        span: Span,
        takes: impl Fn(usize) -> bool,
        lends: bool,
    ) -> Vec<Fact> {
        let facts = (0..args.len())
            .map(|index| if takes(index) { self.fact(args[index], state, span) } else { Fact::CLEAN })
            .collect();
        for (index, arg) in args.iter().enumerate() {
            match state.get_mut(arg) {
                Some((_, 1)) if takes(index) => _ = state.remove(arg),
                Some(held) if takes(index) => held.1 -= 1,
                Some(held) if lends && self.types.is_node(self.function.ty(*arg)) => {
                    _ = held.0.join(&Fact::shared(span, Step::Passed));
                }
                _ => {}
            }
        }
        facts
    }

    /// Of the cell that a field is read from, which is owned, or lies on the spine of one that is.
    fn fact_of_holder(&self, read: &Inst, state: &State) -> Fact {
        let cell = read.args[0];
        let ty = self.function.ty(read.args[0]);
        let holders = std::iter::successors(Some(cell), |var| self.holders.get(var).copied());
        let owner =
            holders.take_while(|&var| self.function.ty(var) == ty).find_map(|var| Some((var, &state.get(&var)?.0)));
        let is_unique = |(var, fact): &(Var, &Fact)| *var == cell || self.solver.heap.has_unique_spine(fact, ty);
        owner.filter(is_unique).map_or_else(|| Fact::shared(read.span, Step::Read), |owner| owner.1.clone())
    }

    fn shared_at(&self, span: Span) -> Fact {
        let shared = Fact::shared(span, Step::Shared);
        self.solver.owned.used_later.get(&span).map_or(shared.clone(), |&later| shared.then(later, Step::UsedLater))
    }

    fn stick_everywhere(&mut self, slots: Slots, state: &mut State) {
        if slots != 0 {
            self.findings.sticks |= slots;
            state.values_mut().for_each(|held| _ = held.0.join(&Fact::Unique(slots)));
        }
    }

    fn inst(&mut self, at: (BlockId, usize), inst: &Inst, state: &mut State) {
        let transfers = self.transfers;
        let keeps_nodes = matches!(
            inst.op,
            Op::Call(_) | Op::NewNode | Op::Store(_) | Op::Memory(Memory::AsThread | Memory::AsInternal)
        );
        let holder = inst.args.first().filter(|_| matches!(inst.op, Op::Store(_)) && inst.args[0] != inst.args[1]);
        let holder = holder.and_then(|holder| Some((*holder, state.get(holder)?.clone())));
        let args = self.pass(&inst.args, state, inst.span, |index| transfers.takes(inst, index), keeps_nodes);
        state.extend(holder);
        let results = match inst.op {
            Op::Field { .. } => {
                self.findings.operands.insert(at, self.fact_of_holder(inst, state));
                vec![]
            }
            Op::Call(callee) => self.call(at, callee, inst.span, &args, state),
            Op::Memory(ref memory) => self.memory(at, memory, inst, &args, state),
            _ => self.operation(at, inst, &args),
        };
        for (index, &result) in inst.results.iter().enumerate().filter(|entry| transfers.gives(inst, *entry.1)) {
            state.insert(result, (results.get(index).cloned().unwrap_or(Fact::CLEAN), 1));
        }
    }

    fn call(
        &mut self,
        at: (BlockId, usize),
        callee: FuncId,
        span: Span,
        args: &[Fact],
        state: &mut State,
    ) -> Vec<Fact> {
        let passed: Vec<Fact> = args.iter().map(|fact| fact.then(span, Step::Passed)).collect();
        let context = self.solver.call(Some(self.context), callee, &passed);
        self.findings.callees.insert(at, context);
        let findings = &self.solver.contexts[context].findings;
        let results = findings.results.iter().map(|fact| fact.then(span, Step::Returned)).collect();
        let signature = &self.solver.owned.variants[callee.index()].signature;
        let params = self.solver.owned.program.function(callee);
        let borrows = params
            .params()
            .iter()
            .zip(&signature.owned)
            .any(|(&param, owned)| !owned && self.types.is_pointer(params.ty(param)));
        self.stick_everywhere(if borrows { findings.sticks } else { 0 }, state);
        results
    }

    fn construct(&mut self, inst: &Inst, constructor: u32, slots: &[Fact]) -> Vec<Fact> {
        let ty = self.function.ty(inst.results[0]);
        let heap = &mut self.solver.heap;
        vec![Fact::Unique(
            (0..).zip(slots).fold(0, |all, (slot, fact)| all | heap.put_in_cell((ty, constructor, slot), fact)),
        )]
    }

    fn put_row(&mut self, holder: Var, first: u32, facts: &[Fact]) {
        for (slot, fact) in (first..).zip(facts) {
            self.solver.heap.put(self.function.ty(holder), slot, fact);
        }
    }

    /// Nothing marks the slot when a node is shared, so one that comes out of any object is not known to be unique.
    fn unless_node(&self, var: Var, span: Span, fact: Fact) -> Fact {
        if self.types.is_node(self.function.ty(var)) { Fact::shared(span, Step::Read) } else { fact }
    }

    /// The facts of results that come from the slots of a holder, from `first` on.
    fn take_row(&self, inst: &Inst, first: u32, results: &[Var]) -> impl Iterator<Item = Fact> {
        let take = move |(slot, &var)| {
            self.unless_node(var, inst.span, self.solver.heap.take(self.function.ty(inst.args[0]), slot, inst.span))
        };
        (first..).zip(results).map(take)
    }

    /// The facts of the results, as far as they are not clean.
    fn operation(&mut self, at: (BlockId, usize), inst: &Inst, args: &[Fact]) -> Vec<Fact> {
        use Builtin::*;
        match inst.op {
            Op::Construct(constructor) => return self.construct(inst, constructor, args),
            Op::NewNode => self.put_row(inst.results[0], 0, args),
            Op::Store(slot) | Op::Set(slot) | Op::Put(slot) => {
                self.put_row(inst.args[0], slot, &args[args.len() - 1..]);
            }
            Op::Push | Op::Builtin(Add) => self.put_row(inst.args[0], 0, &args[1..]),
            Op::Builtin(Insert) => self.put_row(inst.args[0], 0, &args[2..]),
            Op::Take(slot) => {
                return [Fact::CLEAN].into_iter().chain(self.take_row(inst, slot, &inst.results[1..])).collect();
            }
            Op::Pop | Op::Builtin(Remove | Delete) => {
                return [Fact::CLEAN].into_iter().chain(self.take_row(inst, 0, &inst.results[1..])).collect();
            }
            Op::Unshare => {
                self.findings.operands.insert(at, args[0].clone());
                if args[0].why().is_some() {
                    self.solver.heap.copy_rows(
                        self.types,
                        self.function.ty(inst.args[0]),
                        false,
                        &Fact::shared(inst.span, Step::Shared),
                    );
                }
            }
            Op::Literal(_)
            | Op::Builtin(Repeat | Concat | Slice | Keys | Values | Union | SymmetricDifference | Intersection) => {
                let why = Fact::shared(
                    inst.span,
                    if matches!(inst.op, Op::Literal(_)) { Step::Constant } else { Step::Shared },
                );
                for &var in inst.args.iter().chain(&inst.results) {
                    self.solver.heap.copy_rows(self.types, self.function.ty(var), false, &why);
                }
            }
            _ => {}
        }
        vec![]
    }

    fn memory(
        &mut self,
        at: (BlockId, usize),
        memory: &Memory,
        inst: &Inst,
        args: &[Fact],
        state: &mut State,
    ) -> Vec<Fact> {
        if matches!(memory, Memory::Release { .. } | Memory::Open(_) | Memory::Reuse { .. }) {
            self.findings.operands.insert(at, args[0].clone());
        }
        let first = inst.args.first().map_or(TypeId::UNIT, |&var| self.function.ty(var));
        match *memory {
            Memory::Share => {
                let count = state.get(&inst.args[0]).map_or(0, |held| held.1);
                state.insert(inst.args[0], (self.shared_at(inst.span), count + 1));
            }
            Memory::StickPart { constructor, slot } => {
                let slots = self.solver.heap.put_in_cell((first, constructor, slot), &self.shared_at(inst.span));
                let mut holders = std::iter::successors(Some(inst.args[0]), |var| self.holders.get(var).copied());
                // A part may own a second reference while it is still in its holder, but then it is shared anyway.
                match holders.find(|holder| state.contains_key(holder)).and_then(|owner| state.get_mut(&owner)) {
                    Some(owner) => _ = owner.0.join(&Fact::Unique(slots)),
                    None => {
                        self.solver.heap.stick_anywhere(slots);
                        self.stick_everywhere(slots, state);
                    }
                }
            }
            Memory::StickField(slot) | Memory::StickElement(slot) | Memory::Steal(slot) => {
                let shared = self.shared_at(inst.span);
                self.solver.heap.put(first, slot, &shared);
                return vec![shared];
            }
            Memory::Open(ref opening) => {
                let part = |(&slot, &var)| {
                    self.unless_node(
                        var,
                        inst.span,
                        self.solver.heap.take_from_cell((first, opening.constructor, slot), &args[0], inst.span),
                    )
                };
                return opening.slots.iter().zip(&inst.results).map(part).chain([args[0].clone()]).collect();
            }
            Memory::Reuse { constructor, .. } => return self.construct(inst, constructor, &args[1..]),
            Memory::MoveOut(slot) => return self.take_row(inst, slot, &inst.results).collect(),
            Memory::MoveIn(slot) => self.put_row(inst.args[0], slot, &args[1..]),
            Memory::Export(_) => self.solver.heap.copy_rows(
                self.types,
                self.function.ty(inst.results[0]),
                true,
                &Fact::shared(inst.span, Step::Shared),
            ),
            Memory::AsThread | Memory::AsInternal => return vec![Fact::shared(inst.span, Step::Shared)],
            Memory::Extend { .. } | Memory::Finish => {
                let mut whole = args[0].clone();
                whole.join(&args[1]);
                return vec![whole];
            }
            _ => {}
        }
        vec![]
    }

    fn exit(&mut self, id: BlockId, state: &mut State) {
        let block = self.function.block(id);
        let transfers = self.transfers;
        let is_jump = matches!(block.exit, Exit::Jump(..));
        let args =
            self.pass(block.exit.args(), state, block.span, |index| transfers.exit_takes(&block.exit, index), is_jump);
        let results = match block.exit {
            Exit::Jump(target, _) => {
                let params =
                    self.function.block(target).params.iter().zip(args).filter(|entry| transfers.receives(*entry.0));
                return state.extend(params.map(|(&param, fact)| (param, (fact, 1))));
            }
            Exit::TailCall(callee, _) => self.call((id, block.insts.len()), callee, block.span, &args, state),
            Exit::Return(_) => args,
            _ => return,
        };
        self.findings.results.iter_mut().zip(&results).for_each(|(known, fact)| _ = known.join(fact));
    }
}
