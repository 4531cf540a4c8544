//! The one type of several values that stand side by side, such as branches or the elements of a literal.

use super::{Checker, faulty, wrap};
use crate::span::Range;
use crate::syntax::ast::{self, ExprKind as Syntax};
use crate::typed::{Expr, Type};

/// The type is optional if any of the values is.
pub(super) struct Join {
    /// The type, apart from being optional.
    inner: Type,
    pub optional: bool,
    /// The hint for each value: `inner`, and optional unless that is ruled out.
    widest: Type,
    /// Whether any of them gives a value at all.
    gives_value: bool,
}

impl Join {
    pub fn new(checker: &mut Checker, hint: Option<&Type>) -> Join {
        let (inner, may_be_optional) = match hint.map(|hint| checker.table.strip(hint)) {
            None | Some((Type::Unknown(_), false)) => (checker.table.fresh(), true),
            Some(known) => known,
        };
        let widest = if may_be_optional { Type::optional(inner.clone()) } else { inner.clone() };
        Join { inner, optional: false, widest, gives_value: false }
    }

    /// Looks ahead for a `nil` inside tuples, so that `[("a", 1), ("b", nil)]` has an optional part from the start.
    pub fn foresee<'s>(&self, checker: &mut Checker, values: impl IntoIterator<Item = &'s ast::Expr>) {
        for value in values {
            if let Some(shape) = checker.nil_shape(value) {
                let inner = checker.table.strip(&shape).0;
                checker.table.anticipate(&self.inner, &inner);
            }
        }
    }

    pub fn add(&mut self, checker: &mut Checker, syntax: &ast::Expr) -> Expr {
        let value = checker.infer(syntax, Some(&self.widest));
        if value.ty == Type::Never {
            return value;
        }
        self.gives_value = true;
        let (inner, is_optional) = checker.table.strip(&value.ty);
        let allowed = !is_optional || matches!(self.widest, Type::Optional(_) | Type::Error);
        if !allowed || !checker.table.unify(&inner, &checker.table.strip(&self.inner).0) {
            checker.mismatch(&value, &self.ty());
            return faulty(value.range);
        }
        self.optional |= is_optional;
        value
    }

    pub fn ty(&self) -> Type {
        if self.optional { Type::optional(self.inner.clone()) } else { self.inner.clone() }
    }

    /// Wraps those values that are not optional, if the others are.
    pub fn settle<'v>(&self, checker: &Checker, values: impl IntoIterator<Item = &'v mut Expr>) {
        for value in values.into_iter().filter(|_| self.optional) {
            if value.ty != Type::Never && !checker.table.strip(&value.ty).1 {
                *value = wrap(std::mem::replace(value, faulty(Range::default())));
            }
        }
    }

    /// Adds a branch. If the value of the whole is dropped, branches need not agree.
    pub fn branch(&mut self, checker: &mut Checker, syntax: &ast::Expr, dropped: bool) -> Expr {
        if !dropped {
            return self.add(checker, syntax);
        }
        let value = checker.dropped(syntax);
        self.gives_value |= value.ty != Type::Never;
        self.inner = Type::unit();
        value
    }

    pub fn result(&self) -> Type {
        if self.gives_value { self.ty() } else { Type::Never }
    }
}

impl Checker<'_> {
    /// What a value's type must look like because it is `nil` or a tuple with a `nil` in it.
    pub(super) fn nil_shape(&mut self, value: &ast::Expr) -> Option<Type> {
        match &value.kind {
            Syntax::Nil => Some(Type::optional(self.table.fresh())),
            Syntax::Block(_, Some(last)) => self.nil_shape(last),
            Syntax::Tuple(parts) if parts.iter().any(|part| part.kind == Syntax::Nil) => {
                let shape = |part: &ast::Expr| {
                    if part.kind == Syntax::Nil { Type::optional(self.table.fresh()) } else { self.table.fresh() }
                };
                Some(Type::Tuple(parts.iter().map(shape).collect()))
            }
            _ => None,
        }
    }
}
