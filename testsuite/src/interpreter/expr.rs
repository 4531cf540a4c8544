//! Expressions, evaluated from left to right.

use std::rc::Rc;

use bobbin_frontend::span::Range;
use bobbin_frontend::typed::{Closure, Expr, ExprKind, Literal, Operation, Type, TypeId};

use super::operators::{self, OVERFLOW, UNEXPECTED_NIL};
use super::table::Table;
use super::value::{Shape, Value};
use super::{Flow, Frame, Machine, Unwind};

/// Whether an expression's value is its function's result.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Position {
    Tail,
    Inner,
}

pub(super) fn literal(literal: &Literal) -> Value {
    match literal {
        Literal::Int(number) => Value::Int(*number),
        Literal::Float(number) => Value::Float(*number),
        Literal::Bool(truth) => Value::Bool(*truth),
        Literal::Str(text) => Value::text(&**text),
    }
}

fn named_type(expr: &Expr) -> TypeId {
    let Type::Named(id, _) = expr.ty else { unreachable!("a literal of {:?}", expr.ty) };
    id
}

impl<'p> Machine<'p> {
    pub(super) fn value(&mut self, frame: &mut Frame<'p>, expr: &'p Expr) -> Flow {
        self.evaluate(frame, expr, Position::Inner)
    }

    pub(super) fn values(&mut self, frame: &mut Frame<'p>, exprs: &'p [Expr]) -> Flow<Vec<Value>> {
        exprs.iter().map(|expr| self.value(frame, expr)).collect()
    }

    /// The expressions that direct control. The rest are apart, to keep this frame of the recursion small.
    pub(super) fn evaluate(&mut self, frame: &mut Frame<'p>, expr: &'p Expr, position: Position) -> Flow {
        match &expr.kind {
            ExprKind::Literal(constant) => Ok(literal(constant)),
            ExprKind::Local(local) => Ok(frame.locals[local.index()].clone()),
            ExprKind::Wrap(value) => self.evaluate(frame, value, position),
            ExprKind::Arithmetic { first, rest } => self.arithmetic(frame, first, rest),
            ExprKind::And(operands) => self.until(frame, operands, false, position),
            ExprKind::Or(operands) => self.until(frame, operands, true, position),
            ExprKind::Coalesce { options, fallback } => self.coalesce(frame, options, fallback, position),
            ExprKind::Call { function, arguments, .. } => self.call(frame, *function, arguments, position),
            ExprKind::CallClosure { callee, arguments } => self.call_closure(frame, callee, arguments, position),
            ExprKind::Builtin { builtin, arguments, at } => self.call_builtin(frame, *builtin, arguments, *at),
            ExprKind::Block { statements, value } => self.block(frame, statements, value.as_deref(), position),
            ExprKind::If { branches, otherwise } => self.branch(frame, branches, otherwise.as_deref(), position),
            ExprKind::Match { subject, arms } => self.select(frame, subject, arms, position),
            ExprKind::Return(value) => Err(Unwind::Return(self.evaluate(frame, value, Position::Tail)?)),
            ExprKind::Break => Err(Unwind::Break),
            ExprKind::Continue => Err(Unwind::Continue),
            _ => self.compute(frame, expr),
        }
    }

    fn compute(&mut self, frame: &mut Frame<'p>, expr: &'p Expr) -> Flow {
        Ok(match &expr.kind {
            ExprKind::Nil => Value::Nil,
            ExprKind::Constant(constant) => self.constants[constant.index()].clone(),
            ExprKind::Field { base, index } => self.field(frame, base, *index, expr.range)?,
            ExprKind::Index { base, index, at } => {
                let (base, index) = (self.value(frame, base)?, self.value(frame, index)?);
                operators::element(&base, &index).map_err(|fault| frame.stop(*at, fault))?.clone()
            }
            ExprKind::Unwrap { value, at } => match self.value(frame, value)? {
                Value::Nil => return Err(frame.stop(*at, UNEXPECTED_NIL)),
                present => present,
            },
            ExprKind::IsNil(value) => Value::Bool(self.value(frame, value)?.is_nil()),
            ExprKind::Negate(value) => match self.value(frame, value)? {
                Value::Float(number) => Value::Float(-number),
                number => Value::Int(number.int().checked_neg().ok_or_else(|| frame.stop(expr.range, OVERFLOW))?),
            },
            ExprKind::Not(value) => Value::Bool(!self.value(frame, value)?.bool()),
            ExprKind::Compare { op, left, right } => {
                Value::Bool(operators::compare(*op, &self.value(frame, left)?, &self.value(frame, right)?))
            }
            ExprKind::In { item, collection } => {
                let item = self.value(frame, item)?;
                Value::Bool(operators::contains(&self.value(frame, collection)?, &item))
            }
            _ => return self.construct(frame, expr),
        })
    }

    fn construct(&mut self, frame: &mut Frame<'p>, expr: &'p Expr) -> Flow {
        Ok(match &expr.kind {
            ExprKind::Interpolate(parts) => {
                let values = self.values(frame, parts)?;
                Value::text(values.iter().map(|value| self.printed(value)).collect::<Flow<String>>()?)
            }
            ExprKind::Function { function, .. } => Value::compound(Shape::Function(*function), Vec::new()),
            ExprKind::Closure(closure) => self.close(frame, closure),
            ExprKind::Tuple(parts) => Value::compound(Shape::Tuple, self.values(frame, parts)?),
            ExprKind::Array(elements) => Value::compound(Shape::Array, self.values(frame, elements)?),
            ExprKind::Repeat { value, count } => {
                let value = self.value(frame, value)?;
                let count = self.value(frame, count)?.int();
                self.spend(usize::try_from(count).unwrap_or(0))?;
                operators::repeat(value, count).map_err(|fault| frame.stop(expr.range, fault))?
            }
            ExprKind::Set(members) => Value::Set(Rc::new(self.values(frame, members)?.into_iter().collect())),
            ExprKind::Map(pairs) => {
                let mut table = Table::default();
                for (key, value) in pairs {
                    let (key, value) = (self.value(frame, key)?, self.value(frame, value)?);
                    *table.add(key) = value;
                }
                Value::Map(Rc::new(table))
            }
            ExprKind::Construct { variant, fields } => {
                let fields = self.values(frame, fields)?;
                Value::compound(Shape::Variant(named_type(expr), *variant), fields)
            }
            ExprKind::Record(written) => self.record(frame, expr, written)?,
            other => unreachable!("{other:?} builds no value"),
        })
    }

    fn close(&mut self, frame: &Frame<'p>, closure: &'p Closure) -> Value {
        let (code, _) = self.closures.insert_full(std::ptr::from_ref(closure), (frame.body, closure));
        let captured = closure.captures.iter().map(|local| frame.locals[local.index()].clone());
        Value::compound(Shape::Closure(code as u32), captured.collect())
    }

    fn record(&mut self, frame: &mut Frame<'p>, expr: &Expr, written: &'p [(u32, Expr)]) -> Flow {
        let mut fields = vec![Value::Nil; written.len()];
        for (index, value) in written {
            fields[*index as usize] = self.value(frame, value)?;
        }
        let ty = named_type(expr);
        Ok(match self.program.type_def(ty).is_node() {
            true => self.nodes.make(ty, fields),
            false => Value::compound(Shape::Struct(ty), fields),
        })
    }

    fn field(&mut self, frame: &mut Frame<'p>, base: &'p Expr, index: u32, at: Range) -> Flow {
        match self.value(frame, base)? {
            Value::Node(node) => {
                self.check_thread(frame, &node, index, at)?;
                Ok(node.fields.borrow().0[index as usize].clone())
            }
            value => Ok(value.parts()[index as usize].clone()),
        }
    }

    fn arithmetic(&mut self, frame: &mut Frame<'p>, first: &'p Expr, rest: &'p [Operation]) -> Flow {
        let mut total = self.value(frame, first)?;
        for Operation { op, at, operand } in rest {
            let operand = self.value(frame, operand)?;
            self.spend(operand.breadth())?;
            operators::apply(*op, &mut total, &operand).map_err(|fault| frame.stop(*at, fault))?;
        }
        Ok(total)
    }

    /// `&&` stops at the first false operand and `||` at the first true one.
    fn until(&mut self, frame: &mut Frame<'p>, operands: &'p [Expr], decisive: bool, position: Position) -> Flow {
        let Some((last, earlier)) = operands.split_last() else { return Ok(Value::Bool(!decisive)) };
        for operand in earlier {
            if self.value(frame, operand)?.bool() == decisive {
                return Ok(Value::Bool(decisive));
            }
        }
        self.evaluate(frame, last, position)
    }

    fn coalesce(&mut self, frame: &mut Frame<'p>, options: &'p [Expr], fallback: &'p Expr, position: Position) -> Flow {
        for option in options {
            let value = self.value(frame, option)?;
            if !value.is_nil() {
                return Ok(value);
            }
        }
        self.evaluate(frame, fallback, position)
    }
}
