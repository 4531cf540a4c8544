//! Blocks, statements, branches and loops.

use super::join::Join;
use super::{Checker, typed, unit};
use crate::diagnostic::Diagnostic;
use crate::span::Range;
use crate::syntax::ast::{self, ExprKind as Syntax};
use crate::typed::{Arm, Condition, Expr, ExprKind, Iteration, Literal, Operator, Statement, Type};

fn block(statements: Vec<Statement>, ends: bool, range: Range) -> Expr {
    typed(ExprKind::Block { statements, value: None }, if ends { Type::unit() } else { Type::Never }, range)
}

impl Checker<'_> {
    /// An expression that runs for its effects alone. It gives `()`, or does not end.
    pub(super) fn dropped(&mut self, syntax: &ast::Expr) -> Expr {
        let value = self.compound(syntax, None, true);
        if value.ty == Type::Never || value.ty.is_unit() {
            value
        } else {
            block(vec![Statement::Expr(value)], true, syntax.range)
        }
    }

    pub(super) fn compound(&mut self, syntax: &ast::Expr, hint: Option<&Type>, dropped: bool) -> Expr {
        let range = syntax.range;
        match &syntax.kind {
            Syntax::Block(statements, last) => {
                self.scoped(|checker| checker.block(statements, last.as_deref(), hint, dropped, range))
            }
            Syntax::Statement(_) => self.block(std::slice::from_ref(syntax), None, hint, dropped, range),
            Syntax::If(branches, otherwise) => self.conditional(branches, otherwise.as_deref(), hint, dropped, range),
            Syntax::Match(subject, arms) => self.matching(subject, arms, hint, dropped, range),
            _ => self.infer(syntax, hint),
        }
    }

    fn block(
        &mut self,
        written: &[ast::Expr],
        last: Option<&ast::Expr>,
        hint: Option<&Type>,
        dropped: bool,
        range: Range,
    ) -> Expr {
        let mut statements = Vec::with_capacity(written.len());
        let mut ends = true;
        for statement in written {
            let (statement, goes_on) = self.statement(statement);
            statements.push(statement);
            ends &= goes_on;
        }
        let Some(last) = last else { return block(statements, ends, range) };
        let value = if dropped { self.dropped(last) } else { self.infer(last, hint) };
        let ty = value.ty.clone();
        typed(ExprKind::Block { statements, value: Some(Box::new(value)) }, ty, range)
    }

    /// A statement, and whether control may pass it.
    fn statement(&mut self, syntax: &ast::Expr) -> (Statement, bool) {
        let Syntax::Statement(statement) = &syntax.kind else {
            let value = self.compound(syntax, None, true);
            let goes_on = value.ty != Type::Never;
            return (Statement::Expr(value), goes_on);
        };
        match &**statement {
            ast::Statement::Let { mutable, pattern, ty, value } => {
                (self.declaration(*mutable, pattern, ty.as_ref(), value), true)
            }
            ast::Statement::Assign { place, op, at, value } => {
                (self.assignment(place, op.map(|op| (op, *at)), value), true)
            }
            ast::Statement::While { condition, body } => self.scoped(|checker| checker.while_loop(condition, body)),
            ast::Statement::For { pattern, source, end, body } => {
                (self.scoped(|checker| checker.for_loop(pattern, source, end.as_ref(), body)), true)
            }
        }
    }

    fn declaration(
        &mut self,
        mutable: bool,
        pattern: &ast::Pattern,
        written: Option<&ast::Type>,
        value: &ast::Expr,
    ) -> Statement {
        let written = written.map(|written| self.names.ty(written));
        let value = match &written {
            Some(ty) => self.check(value, ty),
            None => self.infer(value, None),
        };
        let ty = written.unwrap_or_else(|| self.value_type(&value));
        Statement::Let { pattern: self.pattern(pattern, &ty, mutable), value }
    }

    fn assignment(&mut self, place: &ast::Expr, op: Option<(Operator, Range)>, value: &ast::Expr) -> Statement {
        let target = self.infer(place, None);
        let value = match op {
            Some((op, at)) => {
                let ty = self.operand_type(&target);
                self.right_operand(op, at, value, &ty)
            }
            None => {
                let ty = self.value_type(&target);
                self.check(value, &ty)
            }
        };
        match self.place(target) {
            Some(place) => Statement::Assign { place, op, value },
            None => Statement::Expr(value),
        }
    }

    fn condition(&mut self, condition: &ast::Condition) -> Condition {
        let Some(name) = &condition.binding else { return Condition::Bool(self.check(&condition.value, &Type::Bool)) };
        let value = self.infer(&condition.value, None);
        let ty = self.present_type(&value, value.range, "`let` in a condition");
        Condition::Let(self.declare(&name.name, name.range, ty, false), value)
    }

    /// A loop's body, and whether it has a `break`.
    fn loop_body(&mut self, body: &ast::Expr) -> (Expr, bool) {
        self.frame().loops.push(false);
        (self.dropped(body), self.frame().loops.pop() == Some(true))
    }

    fn while_loop(&mut self, written: &ast::Condition, body: &ast::Expr) -> (Statement, bool) {
        let condition = Box::new(self.condition(written));
        let (body, breaks) = self.loop_body(body);
        (Statement::While { condition, body }, breaks || written.value.kind != Syntax::Literal(Literal::Bool(true)))
    }

    fn for_loop(
        &mut self,
        pattern: &ast::Pattern,
        source: &ast::Expr,
        end: Option<&ast::Expr>,
        body: &ast::Expr,
    ) -> Statement {
        let (source, item) = if let Some(end) = end {
            (Iteration::Range(self.check(source, &Type::Int), self.check(end, &Type::Int)), Type::Int)
        } else {
            let source = self.infer(source, None);
            let ty = self.value_type(&source);
            let item = ty.item().unwrap_or_else(|| {
                self.unsuitable(&source, source.range, |ty| format!("`for` cannot run over `{ty}`")).ty
            });
            (Iteration::Collection(source), item)
        };
        Statement::For {
            pattern: self.pattern(pattern, &item, false),
            source: Box::new(source),
            body: self.loop_body(body).0,
        }
    }

    fn conditional(
        &mut self,
        written: &[(ast::Condition, ast::Expr)],
        otherwise: Option<&ast::Expr>,
        hint: Option<&Type>,
        dropped: bool,
        range: Range,
    ) -> Expr {
        let mut join = Join::new(self, hint);
        let dropped_here = dropped || otherwise.is_none();
        join.foresee(self, written.iter().map(|branch| &branch.1).chain(otherwise));
        let branch = |(condition, body): &(ast::Condition, ast::Expr)| {
            self.scoped(|checker| (checker.condition(condition), join.branch(checker, body, dropped_here)))
        };
        let mut branches: Vec<_> = written.iter().map(branch).collect();
        let mut otherwise = otherwise.map(|body| Box::new(join.branch(self, body, dropped)));
        join.settle(self, branches.iter_mut().map(|branch| &mut branch.1).chain(otherwise.as_deref_mut()));
        if otherwise.is_none() && !dropped && hint.is_none() {
            self.require_else(&branches);
        }
        let ty = if otherwise.is_some() { join.result() } else { Type::unit() };
        typed(ExprKind::If { branches, otherwise }, ty, range)
    }

    /// Catches `let x = if c { 1 };`, where dropping the value cannot be what was meant.
    fn require_else(&mut self, branches: &[(Condition, Expr)]) {
        for (_, body) in branches {
            if let ExprKind::Block { value: Some(last), .. } = &body.kind
                && let ExprKind::Block { statements, value: None } = &last.kind
                && let [Statement::Expr(value)] = &statements[..]
                && value.range == last.range
                && !self.table.unify(&value.ty, &Type::unit())
            {
                return self.report(Diagnostic::error(value.range, "an `if` gives a value only if it has an `else`"));
            }
        }
    }

    fn matching(
        &mut self,
        subject: &ast::Expr,
        written: &[ast::Arm],
        hint: Option<&Type>,
        dropped: bool,
        range: Range,
    ) -> Expr {
        let subject = Box::new(self.infer(subject, None));
        let ty = self.value_type(&subject);
        let mut join = Join::new(self, hint);
        join.foresee(self, written.iter().map(|arm| &arm.body));
        let arm = |arm: &ast::Arm| {
            self.scoped(|checker| {
                let pattern = checker.pattern(&arm.pattern, &ty, false);
                let guard = arm.guard.as_ref().map(|guard| checker.check(guard, &Type::Bool));
                Arm { pattern, guard, body: join.branch(checker, &arm.body, dropped) }
            })
        };
        let mut arms: Vec<_> = written.iter().map(arm).collect();
        join.settle(self, arms.iter_mut().map(|arm| &mut arm.body));
        typed(ExprKind::Match { subject, arms }, join.result(), range)
    }

    pub(super) fn leave(&mut self, value: Option<&ast::Expr>, range: Range) -> Expr {
        let Some(result) = self.frame().result.clone() else {
            return self.fail(Diagnostic::error(range, "`return` cannot stand in a constant"));
        };
        let value = match value {
            Some(value) => self.check(value, &result),
            None => self.coerce(unit(range), &result),
        };
        typed(ExprKind::Return(Box::new(value)), Type::Never, range)
    }

    /// `break` or `continue`.
    pub(super) fn jump(&mut self, kind: ExprKind, range: Range) -> Expr {
        if let Some(breaks) = self.frame().loops.last_mut() {
            *breaks |= kind == ExprKind::Break;
        } else {
            let word = if kind == ExprKind::Break { "break" } else { "continue" };
            let in_loop = self.frames.iter().any(|frame| !frame.loops.is_empty());
            let help = in_loop.then(|| "a closure cannot leave a loop around it".to_owned());
            self.report(Diagnostic::error(range, format!("`{word}` stands outside any loop")).with_optional_help(help));
        }
        typed(kind, Type::Never, range)
    }
}
