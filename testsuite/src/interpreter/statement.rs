//! Statements, branches and patterns.
//!
//! A variable is cleared when its scope ends, so that it holds nothing that the check of threads would count as alive.

use bobbin_frontend::typed::{Arm, Condition, Expr, Iteration, Pattern, Statement};

use super::compare::equal;
use super::expr::{Position, literal};
use super::value::{Shape, Value};
use super::{Flow, Frame, Machine, Unwind, operators};

impl<'p> Machine<'p> {
    pub(super) fn block(
        &mut self,
        frame: &mut Frame<'p>,
        statements: &'p [Statement],
        value: Option<&'p Expr>,
        position: Position,
    ) -> Flow {
        let result = statements
            .iter()
            .try_for_each(|statement| self.execute(frame, statement))
            .and_then(|()| value.map_or_else(|| Ok(Value::unit()), |value| self.evaluate(frame, value, position)));
        for statement in statements {
            if let Statement::Let { pattern, .. } | Statement::For { pattern, .. } = statement {
                unbind(frame, pattern);
            }
        }
        result
    }

    fn execute(&mut self, frame: &mut Frame<'p>, statement: &'p Statement) -> Flow<()> {
        match statement {
            Statement::Expr(expr) => drop(self.value(frame, expr)?),
            Statement::Let { pattern, value } => {
                let value = self.value(frame, value)?;
                self.bind(frame, pattern, &value);
            }
            Statement::Assign { place, op, value } => {
                let location = self.locate(frame, place)?;
                let value = self.value(frame, value)?;
                if let Some(local) = location.whole_local() {
                    self.nail(frame, local);
                }
                let Some((op, at)) = *op else { return location.write(frame, value) };
                self.spend(value.breadth())?;
                self.update(frame, &location, |old| operators::apply(op, old, &value))?
                    .map_err(|fault| frame.stop(at, fault))?;
            }
            Statement::While { condition, body } => {
                while self.holds(frame, condition)? && self.turn(frame, body)? {}
                forget(frame, condition);
            }
            Statement::For { pattern, source, body } => {
                for item in self.items(frame, source)? {
                    self.bind(frame, pattern, &item);
                    if !self.turn(frame, body)? {
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    /// Runs a loop's body, and says whether the loop goes on.
    fn turn(&mut self, frame: &mut Frame<'p>, body: &'p Expr) -> Flow<bool> {
        self.spend(1)?;
        match self.value(frame, body) {
            Ok(_) | Err(Unwind::Continue) => Ok(true),
            Err(Unwind::Break) => Ok(false),
            Err(other) => Err(other),
        }
    }

    fn items(&mut self, frame: &mut Frame<'p>, source: &'p Iteration) -> Flow<Box<dyn Iterator<Item = Value>>> {
        let collection = match source {
            Iteration::Range(from, to) => {
                return Ok(Box::new((self.value(frame, from)?.int()..self.value(frame, to)?.int()).map(Value::Int)));
            }
            Iteration::Collection(collection) => self.value(frame, collection)?,
        };
        let pair = |key: &Value, value: &Value| Value::compound(Shape::Tuple, vec![key.clone(), value.clone()]);
        let items: Vec<Value> = match &collection {
            Value::Set(table) => table.keys().cloned().collect(),
            Value::Map(table) => table.entries().map(|entry| pair(entry.key(), entry.value())).collect(),
            array => array.parts().to_vec(),
        };
        Ok(Box::new(items.into_iter()))
    }

    fn holds(&mut self, frame: &mut Frame<'p>, condition: &'p Condition) -> Flow<bool> {
        match condition {
            Condition::Bool(test) => Ok(self.value(frame, test)?.bool()),
            Condition::Let(local, optional) => {
                frame.locals[local.index()] = self.value(frame, optional)?;
                Ok(!frame.locals[local.index()].is_nil())
            }
        }
    }

    pub(super) fn branch(
        &mut self,
        frame: &mut Frame<'p>,
        branches: &'p [(Condition, Expr)],
        otherwise: Option<&'p Expr>,
        position: Position,
    ) -> Flow {
        for (condition, body) in branches {
            if self.holds(frame, condition)? {
                let result = self.evaluate(frame, body, position);
                forget(frame, condition);
                return result;
            }
        }
        otherwise.map_or_else(|| Ok(Value::unit()), |otherwise| self.evaluate(frame, otherwise, position))
    }

    pub(super) fn select(
        &mut self,
        frame: &mut Frame<'p>,
        subject: &'p Expr,
        arms: &'p [Arm],
        position: Position,
    ) -> Flow {
        let subject = self.value(frame, subject)?;
        for Arm { pattern, guard, body } in arms {
            if self.bind(frame, pattern, &subject)
                && guard.as_ref().map_or(Ok(true), |guard| self.value(frame, guard).map(|truth| truth.bool()))?
            {
                drop(subject);
                let result = self.evaluate(frame, body, position);
                unbind(frame, pattern);
                return result;
            }
            unbind(frame, pattern);
        }
        unreachable!("no arm matches")
    }

    /// Whether `value` matches. If it does not, some of the pattern's variables may be set all the same.
    fn bind(&self, frame: &mut Frame, pattern: &Pattern, value: &Value) -> bool {
        let mut bind_parts = |patterns: &[Pattern]| {
            patterns.iter().zip(value.parts()).all(|(pattern, part)| self.bind(frame, pattern, part))
        };
        match pattern {
            Pattern::Wildcard => true,
            Pattern::Tuple(parts) => bind_parts(parts),
            Pattern::Construct { variant, fields } => {
                matches!(value, Value::Compound(Shape::Variant(_, found), _) if found == variant) && bind_parts(fields)
            }
            Pattern::Bind(local) => {
                frame.locals[local.index()] = value.clone();
                true
            }
            Pattern::Literal(expected) => equal(&literal(expected), value),
            Pattern::Constant(constant) => equal(&self.constants[constant.index()], value),
            Pattern::Nil => value.is_nil(),
            Pattern::Present(inner) => !value.is_nil() && self.bind(frame, inner, value),
            Pattern::Or(alternatives) => alternatives.iter().any(|pattern| self.bind(frame, pattern, value)),
        }
    }
}

fn unbind(frame: &mut Frame, pattern: &Pattern) {
    match pattern {
        Pattern::Bind(local) => frame.locals[local.index()] = Value::Nil,
        Pattern::Present(inner) => unbind(frame, inner),
        Pattern::Tuple(parts) | Pattern::Construct { fields: parts, .. } | Pattern::Or(parts) => {
            for part in parts {
                unbind(frame, part);
            }
        }
        Pattern::Wildcard | Pattern::Literal(_) | Pattern::Constant(_) | Pattern::Nil => {}
    }
}

fn forget(frame: &mut Frame, condition: &Condition) {
    if let Condition::Let(local, _) = condition {
        frame.locals[local.index()] = Value::Nil;
    }
}
