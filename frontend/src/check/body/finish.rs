//! Ends inference: replaces every unknown in the tree, then checks what needed the final types.

use std::sync::Arc;

use super::{CheckedBody, Checker, Demand};
use crate::check::abilities::Ability;
use crate::check::exhaustive::{Coverage, coverage};
use crate::check::names::Target;
use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::span::Range;
use crate::typed::{
    Argument, Arm, Body, Condition, Expr, ExprKind, Iteration, Pattern, Place, PlaceRoot, Statement, Step, Type,
};

impl Checker<'_> {
    pub(super) fn finish(mut self, mut value: Expr) -> CheckedBody {
        // An operator on a type that nothing else decides is one on integers.
        for (demand, ty, _) in &self.demands {
            if !matches!(demand, Demand::Ability(_)) && matches!(self.table.shallow(ty), Type::Unknown(_)) {
                self.table.unify(ty, &Type::Int);
            }
        }
        let is_sound = self.names.errors.is_empty() && self.declarations.errors.is_empty();
        let mut locals = std::mem::take(&mut self.locals);
        for local in &mut locals {
            self.finish_type(&mut local.ty, local.range);
        }
        Finisher { checker: &mut self, is_sound }.expr(&mut value);
        for ty in self.calls.iter_mut().flat_map(|call| &mut call.type_arguments) {
            self.table.finish(ty);
        }
        let mut constants = Vec::new();
        for mention in &mut self.names.mentions {
            match &mut mention.target {
                Target::Member(ty) => self.table.finish(ty),
                Target::Constant(id) => constants.push((*id, mention.range)),
                _ => {}
            }
        }
        let needs = self.meet_demands();
        if self.table.overflowed {
            let message = format!("this type has more than {} parts", limits::TYPE_SIZE);
            let error = Diagnostic::error(self.overflow.unwrap_or(value.range), message);
            self.names.errors = vec![error.with_help("give its parts names, as structs or enums")];
        }
        let mentions = self.names.mentions;
        let errors = self.names.errors;
        let body = Arc::new(Body { locals, value });
        CheckedBody { body, mentions, errors, calls: self.calls, constants, captures: self.captures, needs }
    }

    fn finish_type(&mut self, ty: &mut Type, range: Range) {
        self.table.finish(ty);
        if self.table.overflowed {
            self.overflow.get_or_insert(range);
        }
    }

    /// Checks the demands, and gives those that fall on the body's type parameters.
    fn meet_demands(&mut self) -> Vec<(u32, Ability, Range)> {
        let keys = std::mem::take(&mut self.names.keys)
            .into_iter()
            .map(|(range, ty)| (Demand::Ability(Ability::Key), ty, range));
        let (mut needs, mut refused) = (Vec::new(), Vec::new());
        for (demand, mut ty, range) in keys.chain(std::mem::take(&mut self.demands)) {
            self.finish_type(&mut ty, range);
            let sign = match demand {
                _ if self.names.is_full() => break,
                Demand::Operator(op) if !op.applies_to(&ty) => op.sign(),
                Demand::Negation if !matches!(ty, Type::Int | Type::Float | Type::Error) => "-",
                Demand::Operator(_) | Demand::Negation => continue,
                Demand::Ability(ability) => {
                    match self.declarations.abilities.judge(ability, &ty) {
                        Ok(parameters) => {
                            needs.extend(parameters.into_iter().map(|parameter| (parameter, ability, range)));
                        }
                        // A set's type and its literal would otherwise report one fault twice.
                        Err(_) if ability == Ability::Key && refused.contains(&ty) => {}
                        Err(culprit) => {
                            self.report(self.declarations.inability(range, self.names.item, ability, &ty, &culprit));
                            refused.push(ty);
                        }
                    }
                    continue;
                }
            };
            let help = match ty {
                Type::Parameter(_) => Some("a type parameter has no arithmetic; pass the operation as a closure"),
                Type::Bool => Some("truth values are joined by `&&`, `||` and `!=`"),
                _ => None,
            };
            let message = format!("`{sign}` does not apply to `{}`", self.show(&ty));
            self.report(Diagnostic::error(range, message).with_optional_help(help.map(str::to_owned)));
        }
        needs
    }
}

struct Finisher<'c, 'a> {
    checker: &'c mut Checker<'a>,
    /// Whether patterns agree with their types, which exhaustiveness relies on.
    is_sound: bool,
}

impl Finisher<'_, '_> {
    fn all<'e>(&mut self, parts: impl IntoIterator<Item = &'e mut Expr>) {
        for part in parts {
            self.expr(part);
        }
    }

    fn expr(&mut self, expr: &mut Expr) {
        let range = expr.range;
        match &mut expr.kind {
            ExprKind::Literal(_)
            | ExprKind::Nil
            | ExprKind::Local(_)
            | ExprKind::Constant(_)
            | ExprKind::Break
            | ExprKind::Continue => {}
            ExprKind::Function { type_arguments, .. } => {
                for ty in type_arguments.iter_mut() {
                    self.checker.finish_type(ty, range);
                }
            }
            ExprKind::Closure(closure) => self.expr(&mut closure.body),
            ExprKind::Interpolate(parts)
            | ExprKind::Tuple(parts)
            | ExprKind::Array(parts)
            | ExprKind::Set(parts)
            | ExprKind::Construct { fields: parts, .. }
            | ExprKind::And(parts)
            | ExprKind::Or(parts) => self.all(parts),
            ExprKind::Map(entries) => self.all(entries.iter_mut().flat_map(|(key, value)| [key, value])),
            ExprKind::Record(fields) => self.all(fields.iter_mut().map(|field| &mut field.1)),
            ExprKind::Field { base: value, .. }
            | ExprKind::Wrap(value)
            | ExprKind::Unwrap { value, .. }
            | ExprKind::IsNil(value)
            | ExprKind::Negate(value)
            | ExprKind::Not(value)
            | ExprKind::Return(value) => self.expr(value),
            ExprKind::Repeat { value: left, count: right }
            | ExprKind::Index { base: left, index: right, .. }
            | ExprKind::Compare { left, right, .. }
            | ExprKind::In { item: left, collection: right } => self.all([&mut **left, right]),
            ExprKind::Arithmetic { first, rest } => {
                self.all(rest.iter_mut().map(|operation| &mut operation.operand).chain([&mut **first]));
            }
            ExprKind::Coalesce { options: parts, fallback: other }
            | ExprKind::CallClosure { callee: other, arguments: parts } => {
                self.all(parts.iter_mut().chain([&mut **other]));
            }
            ExprKind::Call { type_arguments, arguments, .. } => {
                for ty in type_arguments.iter_mut() {
                    self.checker.finish_type(ty, range);
                }
                self.arguments(arguments);
            }
            ExprKind::Builtin { arguments, .. } => self.arguments(arguments),
            ExprKind::Block { statements, value } => {
                for statement in statements.iter_mut() {
                    self.statement(statement);
                }
                self.all(value.as_deref_mut());
            }
            ExprKind::If { branches, otherwise } => {
                self.all(
                    branches
                        .iter_mut()
                        .flat_map(|(Condition::Bool(test) | Condition::Let(_, test), body)| [test, body]),
                );
                self.all(otherwise.as_deref_mut());
            }
            ExprKind::Match { subject, arms } => self.matching(subject, arms, range),
        }
        self.checker.finish_type(&mut expr.ty, range);
    }

    fn arguments(&mut self, arguments: &mut [Argument]) {
        for argument in arguments {
            match argument {
                Argument::Value(value) => self.expr(value),
                Argument::Inout(place) => self.place(place),
            }
        }
    }

    fn place(&mut self, place: &mut Place) {
        self.checker.finish_type(&mut place.ty, place.range);
        if let PlaceRoot::NodeField { node, .. } = &mut place.root {
            self.expr(node);
        }
        for step in &mut place.steps {
            match step {
                Step::Field(_) => {}
                Step::Element { index: value, .. } | Step::Key { key: value, .. } => self.expr(value),
                Step::Unwrap { ty, at } => self.checker.finish_type(ty, *at),
            }
        }
    }

    fn statement(&mut self, statement: &mut Statement) {
        match statement {
            Statement::Expr(value) => self.expr(value),
            Statement::Let { pattern, value } => {
                self.expr(value);
                self.always_matches(pattern, &value.ty, value.range);
            }
            Statement::Assign { place, value, .. } => {
                self.place(place);
                self.expr(value);
            }
            Statement::While { condition, body } => {
                let (Condition::Bool(test) | Condition::Let(_, test)) = &mut **condition;
                self.all([test, body]);
            }
            Statement::For { pattern, source, body } => {
                let (item, range) = match &mut **source {
                    Iteration::Range(from, to) => {
                        self.all([&mut *from, to]);
                        (Type::Int, from.range)
                    }
                    Iteration::Collection(collection) => {
                        self.expr(collection);
                        (collection.ty.item().unwrap_or(Type::Never), collection.range)
                    }
                };
                self.always_matches(pattern, &item, range);
                self.expr(body);
            }
        }
    }

    fn always_matches(&mut self, pattern: &Pattern, ty: &Type, range: Range) {
        if !matches!(pattern, Pattern::Bind(_))
            && let Some(missing) = self.missing(ty, &mut std::iter::once(pattern), range)
        {
            let error = Diagnostic::error(range, format!("the pattern for this value does not match `{missing}`"));
            self.checker.report(error.with_help("a pattern in `let`, `var` or `for` must always match; use `match`"));
        }
    }

    fn matching(&mut self, subject: &mut Expr, arms: &mut [Arm], range: Range) {
        self.expr(subject);
        self.all(arms.iter_mut().flat_map(|arm| arm.guard.iter_mut().chain([&mut arm.body])));
        let head = range.to(subject.range);
        let is_empty_enum = matches!(&subject.ty, Type::Named(id, _)
            if self.checker.declarations.types[id.index()].kind == crate::typed::TypeKind::Enum(Vec::new()));
        let mut patterns = arms.iter().filter(|arm| arm.guard.is_none()).map(|arm| &arm.pattern);
        if let Some(missing) = self.missing(&subject.ty, &mut patterns, head).filter(|_| !is_empty_enum) {
            let guards =
                if arms.iter().any(|arm| arm.guard.is_some()) { "; an arm with a guard does not count" } else { "" };
            let error = Diagnostic::error(head, format!("this `match` does not cover `{missing}`"));
            self.checker.report(error.with_help(format!("add the arm `{missing} => …`{guards}")));
        }
    }

    fn missing(&mut self, ty: &Type, patterns: &mut dyn Iterator<Item = &Pattern>, range: Range) -> Option<String> {
        if !self.is_sound || self.checker.table.overflowed || *ty == Type::Never {
            return None;
        }
        match coverage(self.checker.declarations, self.checker.names.item.file, ty, patterns) {
            Coverage::Complete => None,
            Coverage::Missing(pattern) => Some(pattern),
            Coverage::TooComplex => {
                let error = Diagnostic::error(range, "these patterns are too intricate to check for missing cases");
                self.checker.report(error.with_help("add a last arm `_ => …`, or split the `match`"));
                self.is_sound = false;
                None
            }
        }
    }
}
