//! Names, literals and closures.

use std::sync::Arc;

use super::join::Join;
use super::{Checker, Demand, Frame, faulty, typed};
use crate::check::abilities::Ability;
use crate::check::names::{Target, keys};
use crate::check::{BUILTINS, Usage};
use crate::diagnostic::Diagnostic;
use crate::span::Range;
use crate::syntax::ast::{self, ExprKind as Syntax, Ident};
use crate::typed::{Closure, Expr, ExprKind, Literal, Name, Type};

pub(super) fn literal_type(literal: &Literal) -> Type {
    match literal {
        Literal::Int(_) => Type::Int,
        Literal::Float(_) => Type::Float,
        Literal::Bool(_) => Type::Bool,
        Literal::Str(_) => Type::Str,
    }
}

impl Checker<'_> {
    pub(super) fn infer(&mut self, syntax: &ast::Expr, hint: Option<&Type>) -> Expr {
        let mut value = self.infer_kind(syntax, hint);
        value.range = syntax.range;
        if self.table.overflowed {
            self.overflow.get_or_insert(syntax.range);
        }
        value
    }

    fn infer_kind(&mut self, syntax: &ast::Expr, hint: Option<&Type>) -> Expr {
        let range = syntax.range;
        match &syntax.kind {
            Syntax::Literal(literal) => typed(ExprKind::Literal(literal.clone()), literal_type(literal), range),
            Syntax::Nil => typed(ExprKind::Nil, Type::optional(self.table.fresh()), range),
            Syntax::Interpolate(parts) => typed(ExprKind::Interpolate(self.infer_all(parts)), Type::Str, range),
            Syntax::Name(_) | Syntax::Path(_) => self.named_value(syntax, hint),
            Syntax::Tuple(parts) => self.tuple(parts, hint, range),
            Syntax::Array(_) | Syntax::Repeat(..) | Syntax::Set(_) | Syntax::Map(_) => self.collection(syntax, hint),
            Syntax::Record(path, fields) => self.record(path, fields, hint, range),
            Syntax::Closure(parameters, body) => self.closure(parameters, body, hint, range),
            Syntax::Call(callee, arguments) => self.call(callee, arguments, hint, range),
            Syntax::MethodCall(name, arguments) => self.method_call(name, arguments, hint, range),
            Syntax::Field(base, name) => self.field(base, name, range),
            Syntax::Index(base, index, at) => self.index(base, index, *at, range),
            Syntax::Unwrap(value, at) => self.unwrap(value, *at, range),
            Syntax::Inout(place) => self.needless_inout(place, range),
            Syntax::Negate(value) => self.negate(value, range),
            Syntax::Not(value) => typed(ExprKind::Not(Box::new(self.check(value, &Type::Bool))), Type::Bool, range),
            Syntax::Chain(first, rest) => self.chain(first, rest, hint, range),
            Syntax::Block(..) | Syntax::If(..) | Syntax::Match(..) | Syntax::Statement(_) => {
                self.compound(syntax, hint, false)
            }
            Syntax::Return(value) => self.leave(value.as_deref(), range),
            Syntax::Break => self.jump(ExprKind::Break, range),
            Syntax::Continue => self.jump(ExprKind::Continue, range),
        }
    }

    pub(super) fn infer_all(&mut self, parts: &[ast::Expr]) -> Vec<Expr> {
        parts.iter().map(|part| self.infer(part, None)).collect()
    }

    /// What a name or a path stands for. If there is nothing, that has been reported.
    pub(super) fn resolve(&mut self, syntax: &ast::Expr) -> Option<Target> {
        match &syntax.kind {
            Syntax::Path(path) => self.names.value(path),
            Syntax::Name(name) => self.resolve_name(name, syntax.range),
            _ => None,
        }
    }

    fn resolve_name(&mut self, name: &Name, range: Range) -> Option<Target> {
        if let Some(&local) = self.visible.get(name) {
            return Some(Target::Local(local));
        }
        let found = self.names.function(name);
        if let Some(target) = &found {
            self.names.mention(range, target.clone());
        } else if BUILTINS.iter().any(|builtin| builtin.name == &**name) {
            let error = Diagnostic::error(range, format!("cannot find the name `{name}`"));
            self.report(error.with_help(format!("the built-in `{name}` is a method: write `value.{name}(…)`")));
        } else if !self.names.is_full() {
            self.names.mention(range, Target::Missing(self.visible.values().copied().collect()));
            let built_in =
                BUILTINS.iter().filter(|builtin| builtin.usage == Usage::Function).map(|builtin| builtin.name);
            let candidates = keys(&self.visible)
                .chain(keys(&self.names.scope().functions))
                .chain(built_in.map(|name| -> &str { name }));
            self.names.unknown("name", &Ident { name: name.clone(), range }, candidates);
        }
        found
    }

    fn named_value(&mut self, syntax: &ast::Expr, hint: Option<&Type>) -> Expr {
        match self.resolve(syntax) {
            Some(target) => self.target_value(&target, hint, syntax.range),
            None => faulty(syntax.range),
        }
    }

    pub(super) fn target_value(&mut self, target: &Target, hint: Option<&Type>, range: Range) -> Expr {
        match *target {
            Target::Local(local) => self.read_local(local, range),
            Target::Constant(id) => {
                typed(ExprKind::Constant(id), self.declarations.constants[id.index()].ty.clone(), range)
            }
            _ => self.callee_value(target, hint, range),
        }
    }

    /// The form that a hint asks for, whether or not it is optional.
    fn shape(&self, hint: Option<&Type>) -> Option<Type> {
        hint.map(|hint| self.table.strip(hint).0)
    }

    fn tuple(&mut self, parts: &[ast::Expr], hint: Option<&Type>, range: Range) -> Expr {
        if let Some(Type::Tuple(types)) = self.shape(hint)
            && types.len() == parts.len()
        {
            let parts = parts.iter().zip(&*types).map(|(part, ty)| self.check(part, ty)).collect();
            return typed(ExprKind::Tuple(parts), Type::Tuple(types), range);
        }
        let parts = self.infer_all(parts);
        let ty = Type::Tuple(parts.iter().map(|part| self.shared_type(part)).collect());
        typed(ExprKind::Tuple(parts), ty, range)
    }

    /// A value's type. That of a tuple goes behind an unknown, so it is finished once however deeply it is nested.
    fn shared_type(&mut self, value: &Expr) -> Type {
        let ty = self.value_type(value);
        if !matches!(ty, Type::Tuple(_)) {
            return ty;
        }
        let name = self.table.fresh();
        self.table.unify(&name, &ty);
        name
    }

    fn collection(&mut self, syntax: &ast::Expr, hint: Option<&Type>) -> Expr {
        let (first, second) = match (&syntax.kind, self.shape(hint)) {
            (Syntax::Array(_) | Syntax::Repeat(..), Some(Type::Array(item)))
            | (Syntax::Set(_), Some(Type::Set(item))) => (Some(item), None),
            (Syntax::Map(_), Some(Type::Map(key, value))) => (Some(key), Some(value)),
            _ => (None, None),
        };
        let (first, second) = (first.as_deref(), second.as_deref());
        let (kind, ty) = match &syntax.kind {
            Syntax::Repeat(value, count) => {
                let (mut values, item) = self.elements([&**value], first);
                let count = Box::new(self.check(count, &Type::Int));
                (ExprKind::Repeat { value: Box::new(values.remove(0)), count }, Type::Array(item))
            }
            Syntax::Set(members) => {
                let (members, item) = self.elements(members, first);
                (ExprKind::Set(members), Type::Set(item))
            }
            Syntax::Map(entries) => {
                let (keys, key) = self.elements(entries.iter().map(|entry| &entry.0), first);
                let (values, value) = self.elements(entries.iter().map(|entry| &entry.1), second);
                (ExprKind::Map(keys.into_iter().zip(values).collect()), Type::Map(key, value))
            }
            Syntax::Array(elements) => {
                let (elements, item) = self.elements(elements, first);
                (ExprKind::Array(elements), Type::Array(item))
            }
            _ => unreachable!("only collections come here"),
        };
        if let Type::Set(key) | Type::Map(key, _) = &ty {
            self.demands.push((Demand::Ability(Ability::Key), (**key).clone(), syntax.range));
        }
        typed(kind, ty, syntax.range)
    }

    /// Values of one type, and that type.
    fn elements<'s>(
        &mut self,
        elements: impl IntoIterator<Item = &'s ast::Expr> + Clone,
        hint: Option<&Type>,
    ) -> (Vec<Expr>, Arc<Type>) {
        let mut join = Join::new(self, hint);
        join.optional = hint.is_some_and(|hint| self.table.strip(hint).1);
        join.foresee(self, elements.clone());
        let mut values: Vec<_> = elements.into_iter().map(|element| join.add(self, element)).collect();
        join.settle(self, &mut values);
        (values, Arc::new(join.ty()))
    }

    fn closure(
        &mut self,
        parameters: &[(Ident, Option<ast::Type>)],
        body: &ast::Expr,
        hint: Option<&Type>,
        range: Range,
    ) -> Expr {
        let (hinted, result) = match self.shape(hint) {
            Some(Type::Function(types, result)) if types.len() == parameters.len() => (types, (*result).clone()),
            Some(Type::Function(..) | Type::Error) => (parameters.iter().map(|_| Type::Error).collect(), Type::Error),
            _ => (self.fresh_arguments(parameters.len()), self.table.fresh()),
        };
        // An early `return` must not settle the result before a last `nil` is seen.
        if let Some(shape) = self.nil_shape(body) {
            self.table.anticipate(&result, &shape);
        }
        self.names.distinct(parameters.iter().map(|parameter| &parameter.0), "parameter");
        self.frames.push(Frame::new(self.locals.len(), Some(result.clone())));
        let (parameters, body) = self.scoped(|checker| {
            let declare = |((name, written), hinted): (&(Ident, Option<ast::Type>), &Type)| {
                let ty = written.as_ref().map_or_else(|| hinted.clone(), |written| checker.names.ty(written));
                // A mismatch shows when the whole closure is fitted to its hint.
                checker.table.unify(&ty, hinted);
                checker.declare(&name.name, name.range, ty, false)
            };
            let parameters: Vec<_> = parameters.iter().zip(&*hinted).map(declare).collect();
            (parameters, checker.check(body, &result))
        });
        let captures = self.frames.pop().into_iter().flat_map(|frame| frame.captures).collect();
        let types = parameters.iter().map(|local| self.locals[local.index()].ty.clone()).collect();
        typed(
            ExprKind::Closure(Box::new(Closure { captures, parameters, body })),
            Type::Function(types, Arc::new(result)),
            range,
        )
    }
}
