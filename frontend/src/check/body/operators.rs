//! Unary and binary operators.

use super::join::Join;
use super::{Checker, Demand, UNWRAP_HELP, typed};
use crate::check::abilities::Ability;
use crate::diagnostic::Diagnostic;
use crate::span::Range;
use crate::syntax::ast::{self, BinaryOp};
use crate::typed::{Compare, Expr, ExprKind, Operation, Operator, Type};

type Rest = [(BinaryOp, Range, ast::Expr)];

impl Checker<'_> {
    pub(super) fn negate(&mut self, value: &ast::Expr, range: Range) -> Expr {
        let value = self.infer(value, None);
        let ty = self.operand_type(&value);
        self.demands.push((Demand::Negation, ty.clone(), range));
        typed(ExprKind::Negate(Box::new(value)), ty, range)
    }

    pub(super) fn chain(&mut self, first: &ast::Expr, rest: &Rest, hint: Option<&Type>, range: Range) -> Expr {
        let operands = std::iter::once(first).chain(rest.iter().map(|operation| &operation.2));
        let (op, at, second) = &rest[0];
        let kind = match op {
            BinaryOp::Arithmetic(_) => return self.arithmetic(first, rest, hint, range),
            BinaryOp::Coalesce => return self.coalesce(first, rest, range),
            BinaryOp::And => ExprKind::And(operands.map(|operand| self.check(operand, &Type::Bool)).collect()),
            BinaryOp::Or => ExprKind::Or(operands.map(|operand| self.check(operand, &Type::Bool)).collect()),
            BinaryOp::Compare(op) => self.compare(*op, first, second, *at, range),
            BinaryOp::In => self.membership(first, second, *at),
        };
        typed(kind, Type::Bool, range)
    }

    /// The type of an operator's first operand, which no operator allows to be optional.
    pub(super) fn operand_type(&mut self, value: &Expr) -> Type {
        let ty = self.value_type(value);
        if !matches!(ty, Type::Optional(_)) {
            return ty;
        }
        let message = format!("an operand cannot be optional, but this is `{}`", self.show(&ty));
        self.fail(Diagnostic::error(value.range, message).with_help(UNWRAP_HELP)).ty
    }

    fn arithmetic(&mut self, first: &ast::Expr, rest: &Rest, hint: Option<&Type>, range: Range) -> Expr {
        // A hint says something new only of a collection's members.
        let hint =
            hint.map(|hint| self.table.strip(hint).0).filter(|hint| matches!(hint, Type::Array(_) | Type::Set(_)));
        let first = self.infer(first, hint.as_ref());
        let ty = self.operand_type(&first);
        let operation = |(op, at, operand): &(BinaryOp, Range, ast::Expr)| {
            let BinaryOp::Arithmetic(op) = *op else { unreachable!("a chain's operators share a precedence") };
            Operation { op, at: *at, operand: self.right_operand(op, *at, operand, &ty) }
        };
        let rest = rest.iter().map(operation).collect();
        typed(ExprKind::Arithmetic { first: Box::new(first), rest }, ty, range)
    }

    pub(super) fn right_operand(&mut self, op: Operator, at: Range, operand: &ast::Expr, ty: &Type) -> Expr {
        if *ty != Type::Int {
            self.demands.push((Demand::Operator(op), ty.clone(), at));
        }
        self.check(operand, ty)
    }

    fn coalesce(&mut self, first: &ast::Expr, rest: &Rest, range: Range) -> Expr {
        let first = self.infer(first, None);
        let inner = self.present_type(&first, rest[0].1, "`??`");
        let optional = Type::optional(inner.clone());
        let mut options = vec![first];
        for pair in rest.windows(2) {
            let option = self.infer(&pair[0].2, Some(&optional));
            self.present_type(&option, pair[1].1, "`??`");
            options.push(self.coerce(option, &optional));
        }
        let mut join = Join::new(self, Some(&optional));
        let fallback = Box::new(join.add(self, &rest[rest.len() - 1].2));
        typed(ExprKind::Coalesce { options, fallback }, join.ty(), range)
    }

    fn compare(&mut self, op: Compare, left: &ast::Expr, right: &ast::Expr, at: Range, range: Range) -> ExprKind {
        let mut join = Join::new(self, None);
        // A literal takes its optional parts from the other side, so that side is checked first.
        let is_literal = |side: &ast::Expr| matches!(side.kind, ast::ExprKind::Tuple(_) | ast::ExprKind::Array(_));
        let early = (is_literal(left) && !is_literal(right)).then(|| join.add(self, right));
        let mut sides = [join.add(self, left), early.unwrap_or_else(|| join.add(self, right))];
        join.settle(self, &mut sides);
        let is_equality = matches!(op, Compare::Equal | Compare::NotEqual);
        let [left, right] = sides.map(Box::new);
        if is_equality && (left.kind == ExprKind::Nil || right.kind == ExprKind::Nil) {
            let test = ExprKind::IsNil(if left.kind == ExprKind::Nil { right } else { left });
            return if op == Compare::Equal { test } else { ExprKind::Not(Box::new(typed(test, Type::Bool, range))) };
        }
        self.demands.push((
            Demand::Ability(if is_equality { Ability::Equality } else { Ability::Order }),
            join.ty(),
            at,
        ));
        ExprKind::Compare { op, left, right }
    }

    fn membership(&mut self, item: &ast::Expr, collection: &ast::Expr, at: Range) -> ExprKind {
        // The collection comes first here, so that it can guide the item.
        let collection = Box::new(self.infer(collection, None));
        let member = match self.value_type(&collection) {
            Type::Array(member) | Type::Set(member) | Type::Map(member, _) => (*member).clone(),
            Type::Str => {
                self.fail(
                    Diagnostic::error(at, "`in` cannot look inside `str`").with_help("write `text.contains(part)`"),
                )
                .ty
            }
            _ => self.unsuitable(&collection, at, |ty| format!("`in` cannot look inside `{ty}`")).ty,
        };
        let item = Box::new(self.check(item, &member));
        self.demands.push((Demand::Ability(Ability::Equality), member, at));
        ExprKind::In { item, collection }
    }
}

impl Operator {
    pub(super) fn sign(self) -> &'static str {
        ["+", "-", "*", "/", "%", "<<", ">>", "&", "^", "|"][self as usize]
    }

    pub(super) fn applies_to(self, ty: &Type) -> bool {
        let on_sets = matches!(self, Operator::Add | Operator::Subtract | Operator::Multiply | Operator::Divide);
        match ty {
            Type::Int | Type::Error => true,
            Type::Float => on_sets || self == Operator::Remainder,
            Type::Set(_) => on_sets,
            Type::Str | Type::Array(_) => self == Operator::Add,
            _ => false,
        }
    }
}
