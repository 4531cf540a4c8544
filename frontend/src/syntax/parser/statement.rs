//! Blocks, statements, `if` and `match`.

use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::span::Range;
use crate::syntax::ast::{Arm, Condition, Expr, ExprKind, Statement};
use crate::syntax::{Role, TokenKind};
use crate::typed::Operator;

impl Parser<'_> {
    pub(super) fn block(&mut self) -> Parsed<Expr> {
        let start = self.here();
        self.expect(TokenKind::OpenBrace)?;
        self.role(Role::Block);
        let kind = self.with_records(true, |parser| parser.statements(start));
        Ok(Expr { kind, range: self.since(start) })
    }

    fn statements(&mut self, opening: Range) -> ExprKind {
        let braces = self.open_braces;
        let mut statements = Vec::new();
        let mut value = None;
        while !self.eat(TokenKind::CloseBrace) {
            if self.at(TokenKind::End) || self.at_item() {
                let help = self.at_item().then(|| "close the block first: an item cannot stand inside one".to_owned());
                self.report(self.expectation("`}`").with_label(opening, "to close this").with_optional_help(help));
                break;
            }
            if self.eat(TokenKind::Semicolon) {
                continue;
            }
            let first = self.position;
            self.begins_element = true;
            match self.statement() {
                Ok((last, true)) => value = Some(Box::new(last)),
                Ok((statement, false)) => statements.push(statement),
                Err(_) => self.skip_statement(braces, first),
            }
        }
        statements.shrink_to_fit();
        ExprKind::Block(statements, value)
    }

    /// Passes the rest of a faulty statement, which began at token `first` inside `braces` braces.
    fn skip_statement(&mut self, braces: i64, first: usize) {
        while !self.at(TokenKind::End) && !self.at_item() {
            if self.open_braces <= braces {
                let keyword =
                    matches!(self.kind(), TokenKind::Let | TokenKind::Var | TokenKind::While | TokenKind::For);
                let starts_another = keyword && self.position > first && self.starts_line();
                if starts_another || self.at(TokenKind::CloseBrace) || self.eat(TokenKind::Semicolon) {
                    return;
                }
            }
            self.advance();
        }
    }

    /// A statement, and whether it is the value of its block.
    fn statement(&mut self) -> Parsed<(Expr, bool)> {
        let (statement, ends_itself) = if matches!(self.kind(), TokenKind::Let | TokenKind::Var) {
            (self.nested(Self::declaration)?, false)
        } else {
            self.action()?
        };
        if self.at(TokenKind::CloseBrace) {
            let is_value = !matches!(statement.kind, ExprKind::Statement(_));
            return Ok((statement, is_value));
        }
        if !ends_itself {
            self.end_statement()?;
        }
        Ok((statement, false))
    }

    pub(super) fn end_statement(&mut self) -> Parsed<()> {
        if self.eat(TokenKind::Semicolon) {
            return Ok(());
        }
        let mut error = self.expectation("`;`");
        if !self.starts_line() {
            return Err(self.report(error));
        }
        error.span = self.relative(self.previous.range);
        self.report(error.with_help("add `;` at the end of this line"));
        Ok(())
    }

    /// A loop, an assignment or an expression, and whether its closing brace ends it.
    fn action(&mut self) -> Parsed<(Expr, bool)> {
        match self.kind() {
            TokenKind::While => Ok((self.nested(Self::while_loop)?, true)),
            TokenKind::For => Ok((self.nested(Self::for_loop)?, true)),
            TokenKind::If | TokenKind::Match | TokenKind::OpenBrace => self.nested(|parser| {
                let first = parser.primary()?;
                if parser.continues_expression() { Ok((parser.expr_from(first)?, false)) } else { Ok((first, true)) }
            }),
            _ => Ok((self.assignment()?, false)),
        }
    }

    /// An expression, or an assignment to one.
    pub(super) fn assignment(&mut self) -> Parsed<Expr> {
        let place = self.expr()?;
        let op = match self.kind() {
            TokenKind::Equal => None,
            TokenKind::PlusEqual => Some(Operator::Add),
            TokenKind::MinusEqual => Some(Operator::Subtract),
            TokenKind::StarEqual => Some(Operator::Multiply),
            TokenKind::SlashEqual => Some(Operator::Divide),
            TokenKind::PercentEqual => Some(Operator::Remainder),
            _ => return Ok(place),
        };
        let (start, at) = (place.range, self.advance());
        let value = self.expr()?;
        Ok(self.finish_statement(start, Statement::Assign { place, op, at, value }))
    }

    fn finish_statement(&self, start: Range, statement: Statement) -> Expr {
        Expr { kind: ExprKind::Statement(Box::new(statement)), range: self.since(start) }
    }

    fn declaration(&mut self) -> Parsed<Expr> {
        let mutable = self.at(TokenKind::Var);
        let start = self.advance();
        let pattern = self.pattern()?;
        let ty = if self.eat(TokenKind::Colon) { Some(self.ty()?) } else { None };
        if !self.eat(TokenKind::Equal) {
            return Err(self.expected("`=` and the variable's value"));
        }
        let value = self.expr()?;
        Ok(self.finish_statement(start, Statement::Let { mutable, pattern, ty, value }))
    }

    fn while_loop(&mut self) -> Parsed<Expr> {
        let start = self.advance();
        let (condition, body) = self.branch()?;
        Ok(self.finish_statement(start, Statement::While { condition, body }))
    }

    fn for_loop(&mut self) -> Parsed<Expr> {
        let start = self.advance();
        let pattern = self.pattern()?;
        self.expect(TokenKind::In)?;
        let source = self.head()?;
        let end = if self.eat(TokenKind::DotDot) { Some(self.head()?) } else { None };
        let body = self.block()?;
        Ok(self.finish_statement(start, Statement::For { pattern, source, end, body }))
    }

    /// An expression that a block follows.
    fn head(&mut self) -> Parsed<Expr> {
        self.with_records(false, Self::expr)
    }

    /// A condition and its block.
    fn branch(&mut self) -> Parsed<(Condition, Expr)> {
        let mut binding = None;
        if self.eat(TokenKind::Let) {
            if !self.at(TokenKind::Lower) {
                let help = "`let` in a condition names an optional's value; take other values apart with `match`";
                return Err(self.report(self.expectation("a variable's name").with_help(help)));
            }
            binding = Some(self.take_ident());
            self.expect(TokenKind::Equal)?;
        }
        let value = self.head()?;
        if self.at(TokenKind::Equal) {
            return Err(self.report(self.expectation("`{`").with_help("compare with `==`")));
        }
        Ok((Condition { binding, value }, self.block()?))
    }

    pub(super) fn conditional(&mut self) -> Parsed<ExprKind> {
        let mut branches = Vec::with_capacity(1);
        while self.eat(TokenKind::If) {
            branches.push(self.branch()?);
            if !self.eat(TokenKind::Else) {
                return Ok(ExprKind::If(branches, None));
            }
        }
        Ok(ExprKind::If(branches, Some(Box::new(self.block()?))))
    }

    pub(super) fn matching(&mut self) -> Parsed<ExprKind> {
        self.advance();
        let subject = Box::new(self.head()?);
        self.expect(TokenKind::OpenBrace)?;
        self.role(Role::Block);
        let mut arms = Vec::new();
        while !self.eat(TokenKind::CloseBrace) {
            self.begins_element = true;
            arms.push(self.with_records(true, Self::arm)?);
            let after_brace = self.previous.kind == TokenKind::CloseBrace;
            if !self.eat(TokenKind::Comma) && !after_brace && !self.at(TokenKind::CloseBrace) {
                return Err(self.expected("`,` or `}` after this arm"));
            }
        }
        arms.shrink_to_fit();
        Ok(ExprKind::Match(subject, arms))
    }

    fn arm(&mut self) -> Parsed<Arm> {
        let pattern = self.pattern()?;
        let guard = if self.eat(TokenKind::If) { Some(self.expr()?) } else { None };
        if self.at(TokenKind::OpenBrace) && guard.is_none() {
            let error = Diagnostic::error(self.here(), "expected `=>`, found `{`");
            return Err(self.report(error.with_help("a struct has no pattern: give it a name and read its fields")));
        }
        self.expect(TokenKind::FatArrow)?;
        let outer = std::mem::replace(&mut self.arm_braces, self.open_braces);
        let body = self.arm_body();
        self.arm_braces = outer;
        Ok(Arm { pattern, guard, body: body? })
    }

    fn arm_body(&mut self) -> Parsed<Expr> {
        if matches!(self.kind(), TokenKind::While | TokenKind::For) { Ok(self.action()?.0) } else { self.assignment() }
    }

    /// Whether an arm has just ended in `}` and the next starts here, with a `(` or `-` that could also go on
    /// with the expression. It is a pattern if `=>` or a guard follows tokens that could all be one.
    pub(super) fn at_next_arm(&self) -> bool {
        if self.previous.kind != TokenKind::CloseBrace || self.open_braces != self.arm_braces {
            return false;
        }
        let mut open_parens = 0;
        let mut after_operand = false;
        for token in &self.tokens[self.position..] {
            match token.kind {
                TokenKind::FatArrow => return open_parens == 0,
                TokenKind::If => return open_parens == 0 && after_operand,
                TokenKind::OpenParen => open_parens += 1,
                TokenKind::CloseParen if open_parens > 0 => open_parens -= 1,
                TokenKind::Comma if open_parens > 0 => {}
                TokenKind::Minus | TokenKind::Bar | TokenKind::ColonColon => {}
                TokenKind::Lower | TokenKind::Upper | TokenKind::Int | TokenKind::Float | TokenKind::Str => {}
                TokenKind::True | TokenKind::False | TokenKind::Nil => {}
                _ => return false,
            }
            after_operand = !matches!(token.kind, TokenKind::Minus | TokenKind::Bar);
        }
        false
    }
}
