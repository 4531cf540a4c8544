//! Expressions in general, the parts of values, and optionals.

use std::ops::Range;

use super::builder::{Builder, Lowered, Value};
use super::{ClosureSite, Job};
use crate::ir::{self, Builtin, Cause, Compare, Op, TypeId, Var};
use crate::typed::{Expr, ExprKind};

impl<'p> Builder<'_, 'p> {
    pub fn expr(&mut self, expr: &'p Expr) -> Lowered {
        self.value(expr, false)
    }

    pub fn scalar(&mut self, expr: &'p Expr) -> Lowered<Var> {
        Ok(self.expr(expr)?[0])
    }

    /// The slots of several values, side by side.
    pub fn exprs(&mut self, exprs: impl IntoIterator<Item = &'p Expr>) -> Lowered {
        let mut slots = Vec::new();
        for expr in exprs {
            slots.extend(self.expr(expr)?);
        }
        Ok(slots)
    }

    /// In `tail` position each path returns its value at once, so that a call there is followed by nothing else.
    pub fn value(&mut self, expr: &'p Expr, tail: bool) -> Lowered {
        let outer = self.span;
        self.at(expr.range);
        let value = self.compute(expr, tail).and_then(|value| if tail { Err(self.leave(value)) } else { Ok(value) });
        self.span = outer;
        value
    }

    fn compute(&mut self, expr: &'p Expr, tail: bool) -> Lowered {
        if let Some(moved) = self.moved_value(expr) {
            return Ok(moved);
        }
        let ty = self.ty(&expr.ty);
        Ok(match &expr.kind {
            ExprKind::Literal(literal) => vec![self.literal(literal)],
            ExprKind::Nil => self.nil(ty),
            ExprKind::Interpolate(parts) => vec![self.interpolate(parts)?],
            ExprKind::Local(local) => self.local(*local).clone(),
            ExprKind::Constant(id) => self.read_constant(*id),
            ExprKind::Function { function, type_arguments } => {
                let instance = self.unit.instance(*function, type_arguments, &self.instance.arguments);
                self.make_closure(ty, &Job::plain(instance), Vec::new())
            }
            ExprKind::Closure(closure) => {
                let captures = closure.captures.iter().flat_map(|&local| self.local(local)).copied().collect();
                self.make_closure(
                    ty,
                    &Job::Closure(self.instance.clone(), ClosureSite { closure, whole: expr }),
                    captures,
                )
            }
            ExprKind::Tuple(parts) => self.exprs(parts)?,
            ExprKind::Array(elements) => vec![self.collection(ty, elements.iter().map(|element| (element, None)))?],
            ExprKind::Set(members) => vec![self.collection(ty, members.iter().map(|member| (member, None)))?],
            ExprKind::Map(entries) => vec![self.collection(ty, entries.iter().map(|(key, value)| (key, Some(value))))?],
            ExprKind::Repeat { value, count } => {
                let (row, count) = (self.expr(value)?, self.expr(count)?);
                self.emit(Op::Builtin(Builtin::Repeat), [count, row].concat(), &[ty])
            }
            ExprKind::Construct { variant, fields } => {
                let fields = self.exprs(fields)?;
                self.construct(ty, *variant, fields)
            }
            ExprKind::Record(fields) => self.record(ty, fields)?,
            ExprKind::Field { .. } | ExprKind::Index { .. } => self.part(expr, 0..self.types().slots(ty).len())?,
            ExprKind::Wrap(value) if self.ty(&value.ty) == ty => self.value(value, tail)?,
            ExprKind::Wrap(value) => {
                let inner = self.ty(&value.ty);
                let value = self.expr(value)?;
                self.wrap(value, inner, ty)
            }
            ExprKind::Unwrap { value, at } => {
                let outer = self.ty(&value.ty);
                let value = self.expr(value)?;
                self.at(*at);
                self.check_present(value[0]);
                value[self.flag_slots(ty, outer)..].to_vec()
            }
            ExprKind::IsNil(value) => {
                let first = self.scalar(value)?;
                vec![self.presence_is(first, false)]
            }
            ExprKind::Negate(value) => vec![self.negate(value)?],
            ExprKind::Not(value) => {
                let value = self.scalar(value)?;
                vec![self.not(value)]
            }
            ExprKind::Arithmetic { first, rest } => vec![self.arithmetic(first, rest)?],
            ExprKind::Compare { op, left, right } => vec![self.comparison(*op, left, right)?],
            ExprKind::In { item, collection } => {
                let (item, collection) = (self.expr(item)?, self.scalar(collection)?);
                vec![self.find(collection, &item).1]
            }
            ExprKind::And(parts) => self.short_circuit(parts, false, tail)?,
            ExprKind::Or(parts) => self.short_circuit(parts, true, tail)?,
            ExprKind::Coalesce { options, fallback } => self.coalesce(options, fallback, ty, tail)?,
            ExprKind::Call { function, type_arguments, arguments } => {
                self.call(*function, type_arguments, arguments, tail)?
            }
            ExprKind::CallClosure { callee, arguments } => self.call_closure(callee, arguments)?,
            ExprKind::Builtin { builtin, arguments, at } => self.builtin(*builtin, arguments, ty, *at)?,
            ExprKind::Block { statements, value } => self.statements(statements, value.as_deref(), &expr.ty, tail)?,
            ExprKind::If { branches, otherwise } => self.conditional(branches, otherwise.as_deref(), tail)?,
            ExprKind::Match { subject, arms } => self.matching(subject, arms, tail)?,
            ExprKind::Return(value) => self.value(value, true)?,
            ExprKind::Break => return Err(self.leave_loop(true)),
            ExprKind::Continue => return Err(self.leave_loop(false)),
        })
    }

    fn make_closure(&mut self, ty: TypeId, code: &Job<'p>, captures: Value) -> Value {
        let constructor = self.unit.closures[&ty].get_index_of(code).expect("the first phase found every closure");
        self.construct(ty, constructor as u32, captures)
    }

    /// Some of the slots of a value, without reading the others from memory.
    fn part(&mut self, expr: &'p Expr, wanted: Range<usize>) -> Lowered {
        if let Some(moved) = self.moved_value(expr) {
            return Ok(moved[wanted].to_vec());
        }
        match &expr.kind {
            ExprKind::Local(local) => Ok(self.local(*local)[wanted].to_vec()),
            ExprKind::Field { base, index } => {
                let owner = self.ty(&base.ty);
                let start = self.field_slots(owner, *index).1.start;
                let wanted = start + wanted.start..start + wanted.end;
                if !self.types().is_node(owner) {
                    return self.part(base, wanted);
                }
                let node = self.scalar(base)?;
                Ok(self.load(node, wanted))
            }
            ExprKind::Index { base, index, at } => {
                let (collection, key) = (self.scalar(base)?, self.expr(index)?);
                self.at(*at);
                let row = self.locate(collection, &key);
                let start = self.value_start(self.function.ty(collection));
                self.at(expr.range);
                Ok(self.elements(collection, row, start + wanted.start..start + wanted.end))
            }
            _ => Ok(self.expr(expr)?[wanted].to_vec()),
        }
    }

    /// The type of a part of a tuple, struct or node, and which of its owner's slots it has.
    pub fn field_slots(&self, owner: TypeId, index: u32) -> (TypeId, Range<usize>) {
        let (types, index) = (self.types(), index as usize);
        if let ir::Type::Tuple(parts) = types.get(owner) {
            return (parts[index], types.slot_range(parts.iter().copied(), index));
        }
        let fields = &types.record_def(owner).fields;
        (fields[index].ty, types.slot_range(fields.iter().map(|field| field.ty), index))
    }

    pub fn load(&mut self, node: Var, slots: Range<usize>) -> Value {
        let types = self.types().content_slots(self.function.ty(node));
        slots.map(|slot| self.one(Op::Load(slot as u32), [node], types[slot])).collect()
    }

    pub fn elements(&mut self, collection: Var, row: Var, slots: Range<usize>) -> Value {
        let types = self.types().content_slots(self.function.ty(collection));
        slots.map(|slot| self.one(Op::Element(slot as u32), [collection, row], types[slot])).collect()
    }

    /// The first slot of a row that is no part of a map's key.
    pub fn value_start(&self, collection: TypeId) -> usize {
        if let ir::Type::Map(key, _) = self.types().get(collection) { self.types().slots(*key).len() } else { 0 }
    }

    pub fn len(&mut self, value: Var) -> Var {
        self.one(Op::Len, [value], TypeId::INT)
    }

    pub fn check_index(&mut self, value: Var, index: Var) {
        let len = self.len(value);
        self.emit(Op::CheckIndex, [index, len], &[]);
    }

    /// The row of an array's index or a map's key. It stops the program if there is none.
    pub fn locate(&mut self, collection: Var, key: &[Var]) -> Var {
        if let ir::Type::Array(_) = self.types().get(self.function.ty(collection)) {
            self.check_index(collection, key[0]);
            return key[0];
        }
        let (row, found) = self.find(collection, key);
        self.emit(Op::Check(Cause::MissingKey), [found], &[]);
        row
    }

    /// The row with this key, and whether there is one.
    pub fn find(&mut self, collection: Var, key: &[Var]) -> (Var, Var) {
        let row = self.one(Op::Builtin(Builtin::Find), [&[collection], key].concat(), TypeId::INT);
        (row, self.compare_with_zero(Compare::GreaterEqual, row))
    }

    pub fn compare_with_zero(&mut self, op: Compare, value: Var) -> Var {
        let zero = self.int(0);
        self.one(Op::Compare(op), [value, zero], TypeId::BOOL)
    }

    pub fn not(&mut self, value: Var) -> Var {
        self.one(Op::Not, [value], TypeId::BOOL)
    }

    /// How many slots `outer` has before those of `inner`, where it is `inner` or its optional.
    pub fn flag_slots(&self, inner: TypeId, outer: TypeId) -> usize {
        self.types().slots(outer).len() - self.types().slots(inner).len()
    }

    pub fn wrap(&mut self, mut value: Value, inner: TypeId, outer: TypeId) -> Value {
        if self.flag_slots(inner, outer) > 0 {
            value.insert(0, self.bool(true));
        }
        value
    }

    /// A test on an optional's first slot, and the outcome that means that it is present.
    pub fn presence(&mut self, first: Var) -> (Var, bool) {
        if self.function.ty(first) == TypeId::BOOL {
            (first, true)
        } else {
            (self.one(Op::IsNil, [first], TypeId::BOOL), false)
        }
    }

    fn presence_is(&mut self, first: Var, present: bool) -> Var {
        let (test, if_present) = self.presence(first);
        if if_present == present { test } else { self.not(test) }
    }

    pub fn check_present(&mut self, first: Var) {
        let present = self.presence_is(first, true);
        self.emit(Op::Check(Cause::Nil), [present], &[]);
    }
}
