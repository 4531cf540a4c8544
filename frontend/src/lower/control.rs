//! Statements, conditions and loops.

use super::builder::{Builder, Diverged, Join, Lowered, Value};
use crate::ir::{BlockId, Builtin, Compare, Exit, IntOp, Op, TypeId, Var};
use crate::typed::{
    Child, Condition, Expr, ExprKind, Iteration, Literal, LocalId, Pattern, Place, PlaceRoot, Statement, Type,
};

pub(super) struct Loop {
    next: Join,
    exit: Join,
}

impl<'p> Builder<'_, 'p> {
    pub fn statements(
        &mut self,
        statements: &'p [Statement],
        value: Option<&'p Expr>,
        ty: &Type,
        tail: bool,
    ) -> Lowered {
        for (index, statement) in statements.iter().enumerate() {
            match statement {
                Statement::Expr(expr) => {
                    let is_last = value.is_none() && index + 1 == statements.len();
                    self.value(expr, tail && is_last && ty.is_unit() && expr.ty.is_unit())?;
                }
                Statement::Let { pattern, value } => {
                    let (ty, value) = (self.ty(&value.ty), self.expr(value)?);
                    self.destructure(pattern, ty, &value)?;
                }
                Statement::Assign { place, op, value } => self.assign(place, *op, value)?,
                Statement::While { condition, body } => self.while_loop(condition, body)?,
                Statement::For { pattern, source, body } => self.for_loop(pattern, source, body)?,
            }
        }
        match value {
            Some(value) => self.value(value, tail),
            None if *ty == Type::Never => Err(self.end(Exit::Unreachable)),
            None => Ok(Vec::new()),
        }
    }

    /// Goes on where `test` is `wanted`; the paths where it is not end at `otherwise`.
    pub fn test(&mut self, test: &'p Expr, wanted: bool, otherwise: &mut Join) -> Lowered<()> {
        match (&test.kind, wanted) {
            (ExprKind::Literal(Literal::Bool(value)), _) if *value == wanted => {}
            (ExprKind::Not(inner), _) => self.test(inner, !wanted, otherwise)?,
            (ExprKind::And(parts), true) | (ExprKind::Or(parts), false) => {
                parts.iter().try_for_each(|part| self.test(part, wanted, otherwise))?;
            }
            (ExprKind::And(_) | ExprKind::Or(_), _) => {
                let mut passed = self.join();
                let failed = self.test(test, !wanted, &mut passed);
                self.finish(otherwise, failed.map(|()| Vec::new()));
                self.enter(passed)?;
            }
            (ExprKind::IsNil(value), _) => {
                let first = self.scalar(value)?;
                self.require_presence(first, !wanted, otherwise);
            }
            _ => {
                let condition = self.scalar(test)?;
                self.at(test.range);
                self.require(condition, wanted, otherwise);
            }
        }
        Ok(())
    }

    pub fn require_presence(&mut self, first: Var, present: bool, otherwise: &mut Join) {
        let (test, if_present) = self.presence(first);
        self.require(test, if_present == present, otherwise);
    }

    /// The value inside an optional, as a `wanted`. Where it is `nil` the path ends at `otherwise`.
    fn present_value(&mut self, optional: &'p Expr, wanted: TypeId, otherwise: &mut Join) -> Lowered {
        let outer = self.ty(&optional.ty);
        let value = self.expr(optional)?;
        self.at(optional.range);
        self.require_presence(value[0], true, otherwise);
        Ok(value[self.flag_slots(wanted, outer)..].to_vec())
    }

    fn condition(&mut self, condition: &'p Condition, otherwise: &mut Join) -> Lowered<()> {
        match condition {
            Condition::Bool(test) => self.test(test, true, otherwise),
            Condition::Let(local, optional) => {
                let ty = self.ty(&self.locals[local.index()].ty);
                self.present_value(optional, ty, otherwise).map(|value| self.set_local(*local, value))
            }
        }
    }

    pub fn conditional(
        &mut self,
        branches: &'p [(Condition, Expr)],
        otherwise: Option<&'p Expr>,
        tail: bool,
    ) -> Lowered {
        let mut done = self.join();
        for (condition, body) in branches {
            let mut next = self.join();
            let taken = self.condition(condition, &mut next).and_then(|()| self.value(body, tail));
            self.finish(&mut done, taken);
            if self.enter(next).is_err() {
                return self.enter(done);
            }
        }
        let last = otherwise.map_or(Ok(Vec::new()), |body| self.value(body, tail));
        self.finish(&mut done, last);
        self.enter(done)
    }

    /// `&&` or `||`, which gives `decisive` as soon as a part does.
    pub fn short_circuit(&mut self, parts: &'p [Expr], decisive: bool, tail: bool) -> Lowered {
        let (mut done, mut decided) = (self.join(), self.join());
        let (last, first) = parts.split_last().ok_or(Diverged)?;
        let undecided = first.iter().try_for_each(|part| self.test(part, !decisive, &mut decided));
        let last = undecided.and_then(|()| self.value(last, tail));
        self.finish(&mut done, last);
        let early = self.enter(decided).map(|_| vec![self.bool(decisive)]);
        self.finish(&mut done, early);
        self.enter(done)
    }

    pub fn coalesce(&mut self, options: &'p [Expr], fallback: &'p Expr, ty: TypeId, tail: bool) -> Lowered {
        let mut done = self.join();
        for option in options {
            let mut next = self.join();
            let present = self.present_value(option, ty, &mut next);
            self.finish(&mut done, present);
            if self.enter(next).is_err() {
                return self.enter(done);
            }
        }
        let last = self.value(fallback, tail);
        self.finish(&mut done, last);
        self.enter(done)
    }

    /// `break` or `continue`.
    pub fn leave_loop(&mut self, breaks: bool) -> Diverged {
        let mut innermost = self.loops.pop().expect("the checker found a loop around it");
        self.reach(if breaks { &mut innermost.exit } else { &mut innermost.next }, Vec::new());
        self.loops.push(innermost);
        Diverged
    }

    /// Jumps to a new block whose parameters start as `initial`, and gives it with those.
    pub fn loop_header(&mut self, initial: Value) -> (BlockId, Value) {
        let header = self.function.new_block();
        let slots = Vec::from_iter(initial.iter().map(|&var| self.function.ty(var)));
        self.end(Exit::Jump(header, initial));
        self.block = header;
        (header, self.parameters(header, &slots))
    }

    pub fn successor(&mut self, counter: Var) -> Var {
        let one = self.int(1);
        self.change(Op::Int(IntOp::WrappingAdd), counter, &[one])
    }

    /// The variables from outside that a loop of these parts may assign.
    fn assigned(&self, parts: &[&Expr]) -> Vec<LocalId> {
        let mut assigned = Vec::new();
        for part in parts {
            part.walk(&mut |child| {
                if let Child::Place(Place { root: PlaceRoot::Local(local), .. }) = child {
                    assigned.extend(self.is_declared(*local).then_some(*local));
                }
                true
            });
        }
        assigned.sort_unstable();
        assigned.dedup();
        assigned
    }

    /// A loop with an optional counter. `start` begins a turn or ends at the exit, and gives the counter to step from.
    fn repeat(
        &mut self,
        counter: Option<Var>,
        assigned: &[LocalId],
        body: &'p Expr,
        start: impl FnOnce(&mut Self, &[Var], &mut Join) -> Lowered<Option<Var>>,
    ) -> Lowered<()> {
        let state = |builder: &Self, counter: Option<Var>| -> Value {
            assigned.iter().flat_map(|&local| builder.local(local)).copied().chain(counter).collect()
        };
        let (header, parameters) = self.loop_header(state(self, counter));
        let mut rest = &parameters[..];
        for &local in assigned {
            let (own, others) = rest.split_at(self.local(local).len());
            self.set_local(local, own.to_vec());
            rest = others;
        }
        let mut exit = self.join();
        if let Ok(counter) = start(self, rest, &mut exit) {
            self.loops.push(Loop { next: self.join(), exit });
            if self.expr(body).is_ok() {
                self.leave_loop(false);
            }
            let finished = self.loops.pop().expect("it was pushed above");
            exit = finished.exit;
            if self.enter(finished.next).is_ok() {
                let counter = counter.map(|counter| self.successor(counter));
                self.end(Exit::Jump(header, state(self, counter)));
            }
        }
        self.enter(exit).map(drop)
    }

    fn while_loop(&mut self, condition: &'p Condition, body: &'p Expr) -> Lowered<()> {
        self.at(condition.value().range);
        let assigned = self.assigned(&[condition.value(), body]);
        self.repeat(None, &assigned, body, |builder, _, exit| builder.condition(condition, exit).map(|()| None))
    }

    fn for_loop(&mut self, pattern: &'p Pattern, source: &'p Iteration, body: &'p Expr) -> Lowered<()> {
        // A set or map has no `end`: its rows are found one from another.
        let (first, end, collection, item) = match source {
            Iteration::Range(from, to) => {
                self.at(from.range.to(to.range));
                (self.scalar(from)?, Some(self.scalar(to)?), None, TypeId::INT)
            }
            Iteration::Collection(source) => {
                self.at(source.range);
                let collection = self.scalar(source)?;
                let item = self.ty(&source.ty.item().ok_or(Diverged)?);
                (self.int(0), matches!(source.ty, Type::Array(_)).then(|| self.len(collection)), Some(collection), item)
            }
        };
        self.repeat(Some(first), &self.assigned(&[body]), body, |builder, counter, exit| {
            let (row, more) = match end {
                Some(end) => (counter[0], builder.one(Op::Compare(Compare::Less), [counter[0], end], TypeId::BOOL)),
                None => {
                    let arguments: Value = collection.into_iter().chain([counter[0]]).collect();
                    let row = builder.one(Op::Builtin(Builtin::Next), arguments, TypeId::INT);
                    (row, builder.compare_with_zero(Compare::GreaterEqual, row))
                }
            };
            builder.require(more, true, exit);
            let value = collection.map_or(vec![row], |collection| {
                builder.elements(collection, row, 0..builder.types().slots(item).len())
            });
            builder.destructure(pattern, item, &value).map(|()| Some(row))
        })
    }
}
