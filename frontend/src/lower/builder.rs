//! Builds one function in SSA form: emits instructions, tracks what each variable holds, and joins paths.
//!
//! A value is the list of its slots. Each assignment goes on a trail, so a path can be undone to where it forked, and
//! a [`Join`] needs a block parameter only for a slot that differs between the paths that reach it.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::control::Loop;
use super::moves::Move;
use super::{Instance, Job, Owner, Unit};
use crate::ir::{self, BlockId, Constant, Exit, Inst, Op, TypeId, Types, Var};
use crate::span::{Origin, Range, Span};
use crate::typed::{Local, LocalId, Type};

pub(super) type Value = Vec<Var>;

/// Control does not get past what was lowered. The current block has its exit, and nothing more may be emitted.
pub(super) struct Diverged;

pub(super) type Lowered<Output = Value> = Result<Output, Diverged>;

pub(super) struct Builder<'u, 'p> {
    pub unit: &'u mut Unit<'p>,
    pub function: ir::Function,
    pub block: BlockId,
    /// The source of what is being emitted.
    pub span: Span,
    pub origin: Origin,
    pub locals: &'p [Local],
    /// Whose code this is. Generated functions never ask.
    pub instance: Instance,
    /// The `inout` parameters, in the order in which they are returned.
    pub returned: Vec<LocalId>,
    pub loops: Vec<Loop>,
    /// The assignments in progress that move their place's value out.
    pub moves: Vec<Move<'p>>,
    values: FxHashMap<LocalId, Held>,
    /// Each change to a `var` with what it held before, which is nothing at its declaration.
    trail: Vec<(LocalId, Option<Held>)>,
    /// The last change to each `var`, by its position on the trail.
    latest: BTreeMap<usize, LocalId>,
}

/// What a variable holds, and the positions on the trail of its declaration and of its last change.
struct Held {
    value: Value,
    declared: usize,
    changed: usize,
}

/// A point that several paths may reach. The trail is never undone past its mark before it is entered.
pub(super) struct Join {
    mark: usize,
    edges: Vec<Edge>,
}

struct Edge {
    /// It has no exit yet.
    block: BlockId,
    span: Span,
    value: Value,
    changes: BTreeMap<LocalId, Value>,
}

pub(super) fn build<'p>(unit: &mut Unit<'p>, job: &Job<'p>) -> ir::Function {
    let mut function = ir::Function::default();
    let mut builder = Builder {
        unit,
        block: function.new_block(),
        function,
        span: Span::default(),
        origin: Origin::default(),
        locals: &[],
        instance: Instance::plain(Owner::Test(0)),
        returned: Vec::new(),
        loops: Vec::new(),
        moves: Vec::new(),
        values: FxHashMap::default(),
        trail: Vec::new(),
        latest: BTreeMap::new(),
    };
    let (Ok(_) | Err(Diverged)) = match job {
        Job::Entry => builder.entry(),
        Job::Body { instance, returned } => builder.body(instance, returned.as_deref()),
        Job::Closure(instance, site) => builder.closure_body(instance, *site),
        Job::Dispatch(ty) => builder.dispatch(*ty),
    };
    builder.function
}

impl Builder<'_, '_> {
    pub fn types(&self) -> &Types {
        &self.unit.out.types
    }

    pub fn ty(&mut self, ty: &Type) -> TypeId {
        self.unit.ty(ty, &self.instance.arguments)
    }

    pub fn slots(&self, ty: TypeId) -> Vec<TypeId> {
        self.types().slots(ty).to_vec()
    }

    /// Sets the source of what is emitted next.
    pub fn at(&mut self, range: Range) {
        self.span = self.origin.span(range);
    }

    pub fn emit(&mut self, op: Op, args: impl Into<Value>, results: &[TypeId]) -> Value {
        let results: Value = results.iter().map(|&ty| self.function.new_var(ty)).collect();
        self.function.block_mut(self.block).insts.push(Inst::new(op, args, results.clone(), self.span));
        results
    }

    pub fn one(&mut self, op: Op, args: impl Into<Value>, result: TypeId) -> Var {
        self.emit(op, args, &[result])[0]
    }

    /// Emits an operation that gives its first argument back, changed.
    pub fn change(&mut self, op: Op, target: Var, rest: &[Var]) -> Var {
        self.one(op, [&[target], rest].concat(), self.function.ty(target))
    }

    pub fn constant(&mut self, constant: Constant, ty: TypeId) -> Var {
        self.one(Op::Const(constant), [], ty)
    }

    pub fn int(&mut self, value: i64) -> Var {
        self.constant(Constant::Int(value), TypeId::INT)
    }

    pub fn bool(&mut self, value: bool) -> Var {
        self.constant(Constant::Int(value.into()), TypeId::BOOL)
    }

    pub fn parameters(&mut self, block: BlockId, slots: &[TypeId]) -> Value {
        let value: Value = slots.iter().map(|&ty| self.function.new_var(ty)).collect();
        self.function.block_mut(block).params.extend(&value);
        value
    }

    pub fn end(&mut self, exit: Exit) -> Diverged {
        let block = self.function.block_mut(self.block);
        (block.exit, block.span) = (exit, self.span);
        Diverged
    }

    pub fn local(&self, local: LocalId) -> &Value {
        &self.values[&local].value
    }

    /// Whether a variable has been declared on the way here.
    pub fn is_declared(&self, local: LocalId) -> bool {
        self.values.contains_key(&local)
    }

    /// Declares or assigns a variable.
    pub fn set_local(&mut self, local: LocalId, value: Value) {
        let declared = &self.locals[local.index()];
        for var in &value {
            self.function.vars[var.index()].name.get_or_insert(self.origin.span(declared.range));
        }
        let now = self.mark();
        let first = self.values.get(&local).map_or(now, |held| held.declared);
        let before = self.values.insert(local, Held { value, declared: first, changed: now });
        if declared.mutable {
            if let Some(before) = &before {
                self.latest.remove(&before.changed);
            }
            self.latest.insert(now, local);
            self.trail.push((local, before));
        }
    }

    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    /// Goes on in `block`, with the variables as they were at `mark`.
    pub fn resume(&mut self, block: BlockId, mark: usize) {
        self.block = block;
        for (local, before) in self.trail.drain(mark..).rev() {
            self.latest.pop_last();
            self.values.remove(&local);
            if let Some(before) = before {
                self.latest.insert(before.changed, local);
                self.values.insert(local, before);
            }
        }
    }

    pub fn join(&self) -> Join {
        Join { mark: self.mark(), edges: Vec::new() }
    }

    /// Ends the current path at `join`, bringing `value`.
    pub fn reach(&mut self, join: &mut Join, value: Value) -> Diverged {
        let changed = self.latest.range(join.mark..).map(|(_, &local)| (local, &self.values[&local]));
        let changes =
            changed.filter(|(_, held)| held.declared < join.mark).map(|(local, held)| (local, held.value.clone()));
        join.edges.push(Edge { block: self.block, span: self.span, value, changes: changes.collect() });
        Diverged
    }

    /// Ends a path at `join` unless it has diverged.
    pub fn finish(&mut self, join: &mut Join, path: Lowered) {
        if let Ok(value) = path {
            self.reach(join, value);
        }
    }

    /// Goes on from `join`, if any path reaches it, and gives the value that they bring.
    pub fn enter(&mut self, join: Join) -> Lowered {
        let Join { mark, edges } = join;
        let target = match &edges[..] {
            [] => return Err(Diverged),
            [only] => only.block,
            _ => self.function.new_block(),
        };
        self.resume(target, mark);
        let mut changed: Vec<LocalId> = edges.iter().flat_map(|edge| edge.changes.keys().copied()).collect();
        changed.sort_unstable();
        changed.dedup();
        let mut arguments = vec![Vec::new(); edges.len()];
        let value = self.merge(edges.iter().map(|edge| &edge.value).collect(), &mut arguments);
        for local in changed {
            let before = self.local(local).clone();
            let merged = self
                .merge(edges.iter().map(|edge| edge.changes.get(&local).unwrap_or(&before)).collect(), &mut arguments);
            self.set_local(local, merged);
        }
        for (edge, arguments) in edges.iter().zip(arguments).filter(|(edge, _)| edge.block != target) {
            let block = self.function.block_mut(edge.block);
            (block.exit, block.span) = (Exit::Jump(target, arguments), edge.span);
        }
        Ok(value)
    }

    /// One value for those that the edges bring, with a parameter of the current block where they differ.
    fn merge(&mut self, values: Vec<&Value>, arguments: &mut [Value]) -> Value {
        let merge_slot = |(slot, &first): (usize, &Var)| {
            if values.iter().all(|value| value[slot] == first) {
                return first;
            }
            for (arguments, value) in arguments.iter_mut().zip(&values) {
                arguments.push(value[slot]);
            }
            self.parameters(self.block, &[self.function.ty(first)])[0]
        };
        values[0].iter().enumerate().map(merge_slot).collect()
    }

    /// Ends the current block with a branch, and gives its two new targets.
    pub fn fork(&mut self, condition: Var) -> (BlockId, BlockId) {
        let (yes, no) = (self.function.new_block(), self.function.new_block());
        self.end(Exit::Branch { condition, yes, no });
        (yes, no)
    }

    /// Goes on where `condition` is `wanted`; the other path ends at `otherwise`.
    pub fn require(&mut self, condition: Var, wanted: bool, otherwise: &mut Join) {
        let (yes, no) = self.fork(condition);
        self.block = if wanted { no } else { yes };
        self.reach(otherwise, Vec::new());
        self.block = if wanted { yes } else { no };
    }

    /// The value of one of two paths.
    pub fn choose(
        &mut self,
        condition: Var,
        yes: impl FnOnce(&mut Self) -> Value,
        no: impl FnOnce(&mut Self) -> Value,
    ) -> Lowered {
        let mut done = self.join();
        let blocks = self.fork(condition);
        self.block = blocks.0;
        let value = yes(self);
        self.reach(&mut done, value);
        self.resume(blocks.1, done.mark);
        let value = no(self);
        self.reach(&mut done, value);
        self.enter(done)
    }
}
