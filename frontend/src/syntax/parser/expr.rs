//! Expressions, by precedence climbing. A run of operators of one precedence becomes one flat chain.

use super::{OwnName, Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::span::Range;
use crate::syntax::ast::{BinaryOp, Expr, ExprKind, Ident, Path};
use crate::syntax::{Role, TokenKind};
use crate::typed::{Compare, Literal, Operator};

const COMPARISON: u8 = 3;

/// The operator that a token spells, and how tightly it binds.
fn binary_operator(kind: TokenKind) -> Option<(BinaryOp, u8)> {
    Some(match kind {
        TokenKind::OrOr => (BinaryOp::Or, 1),
        TokenKind::AndAnd => (BinaryOp::And, 2),
        TokenKind::EqualEqual => (BinaryOp::Compare(Compare::Equal), COMPARISON),
        TokenKind::NotEqual => (BinaryOp::Compare(Compare::NotEqual), COMPARISON),
        TokenKind::Less => (BinaryOp::Compare(Compare::Less), COMPARISON),
        TokenKind::LessEqual => (BinaryOp::Compare(Compare::LessEqual), COMPARISON),
        TokenKind::Greater => (BinaryOp::Compare(Compare::Greater), COMPARISON),
        TokenKind::GreaterEqual => (BinaryOp::Compare(Compare::GreaterEqual), COMPARISON),
        TokenKind::In => (BinaryOp::In, COMPARISON),
        TokenKind::QuestionQuestion => (BinaryOp::Coalesce, 4),
        TokenKind::Bar => (BinaryOp::Arithmetic(Operator::BitOr), 5),
        TokenKind::Caret => (BinaryOp::Arithmetic(Operator::BitXor), 6),
        TokenKind::Ampersand => (BinaryOp::Arithmetic(Operator::BitAnd), 7),
        TokenKind::ShiftLeft => (BinaryOp::Arithmetic(Operator::ShiftLeft), 8),
        TokenKind::ShiftRight => (BinaryOp::Arithmetic(Operator::ShiftRight), 8),
        TokenKind::Plus => (BinaryOp::Arithmetic(Operator::Add), 9),
        TokenKind::Minus => (BinaryOp::Arithmetic(Operator::Subtract), 9),
        TokenKind::Star => (BinaryOp::Arithmetic(Operator::Multiply), 10),
        TokenKind::Slash => (BinaryOp::Arithmetic(Operator::Divide), 10),
        TokenKind::Percent => (BinaryOp::Arithmetic(Operator::Remainder), 10),
        _ => return None,
    })
}

impl Parser<'_> {
    pub(super) fn expr(&mut self) -> Parsed<Expr> {
        self.operand(0)
    }

    /// An expression whose operators all bind tighter than `floor`.
    fn operand(&mut self, floor: u8) -> Parsed<Expr> {
        self.nested(|parser| {
            let first = parser.unary()?;
            parser.operators(first, floor)
        })
    }

    /// The rest of an expression that starts with the primary `first`.
    pub(super) fn expr_from(&mut self, first: Expr) -> Parsed<Expr> {
        let first = self.postfixes(first)?;
        self.operators(first, 0)
    }

    /// Whether this token can only go on with an expression, and not start a statement.
    pub(super) fn continues_expression(&self) -> bool {
        let starts_one = matches!(self.kind(), TokenKind::Minus | TokenKind::Bar | TokenKind::OrOr);
        self.at(TokenKind::Dot) || (binary_operator(self.kind()).is_some() && !starts_one)
    }

    fn operator(&self) -> Option<(BinaryOp, u8)> {
        binary_operator(self.kind()).filter(|_| !self.at(TokenKind::Minus) || !self.at_next_arm())
    }

    fn operators(&mut self, mut left: Expr, floor: u8) -> Parsed<Expr> {
        while let Some((_, level)) = self.operator().filter(|&(_, level)| level > floor) {
            self.sink()?;
            let mut rest = Vec::with_capacity(1);
            while let Some((op, _)) = self.operator().filter(|&(_, next)| next == level) {
                if level == COMPARISON && !rest.is_empty() {
                    let error = Diagnostic::error(self.here(), "comparisons cannot be chained");
                    return Err(self.report(error.with_help("join two comparisons with `&&`, or add parentheses")));
                }
                let at = self.advance();
                self.role(Role::Infix);
                rest.push((op, at, self.operand(level)?));
            }
            left = Expr { range: self.since(left.range), kind: ExprKind::Chain(Box::new(left), rest) };
        }
        Ok(left)
    }

    fn eat_prefix(&mut self, kind: TokenKind) -> bool {
        self.eat(kind).then(|| self.role(Role::Prefix)).is_some()
    }

    fn unary(&mut self) -> Parsed<Expr> {
        let start = self.here();
        let signed_number =
            matches!(self.kind_ahead(1), TokenKind::Int | TokenKind::Float) && self.kind_ahead(2) != TokenKind::Dot;
        let kind = if self.eat_prefix(TokenKind::Minus) {
            if signed_number {
                ExprKind::Literal(self.number(true))
            } else {
                ExprKind::Negate(Box::new(self.nested(Self::unary)?))
            }
        } else if self.eat_prefix(TokenKind::Bang) {
            ExprKind::Not(Box::new(self.nested(Self::unary)?))
        } else {
            let first = self.primary()?;
            return self.postfixes(first);
        };
        Ok(Expr { kind, range: self.since(start) })
    }

    fn postfixes(&mut self, mut base: Expr) -> Parsed<Expr> {
        while matches!(self.kind(), TokenKind::Dot | TokenKind::OpenBracket | TokenKind::Bang)
            || (self.at(TokenKind::OpenParen) && !self.at_next_arm())
        {
            self.sink()?;
            let start = base.range;
            let kind = self.postfix(base)?;
            base = Expr { kind, range: self.since(start) };
        }
        Ok(base)
    }

    fn postfix(&mut self, base: Expr) -> Parsed<ExprKind> {
        let (kind, at) = (self.kind(), self.advance());
        self.role(Role::Postfix);
        Ok(match kind {
            TokenKind::Bang => ExprKind::Unwrap(Box::new(base), at),
            TokenKind::OpenParen => ExprKind::Call(Box::new(base), self.arguments()?),
            TokenKind::OpenBracket => {
                let index = self.grouped(at, TokenKind::CloseBracket)?;
                ExprKind::Index(Box::new(base), Box::new(index), self.since(at))
            }
            _ if self.at(TokenKind::Lower) && self.kind_ahead(1) == TokenKind::OpenParen => {
                let name = Box::new(self.take_ident());
                self.advance();
                ExprKind::MethodCall(name, std::iter::once(base).chain(self.arguments()?).collect())
            }
            _ if self.at(TokenKind::Lower) || self.at(TokenKind::Int) => {
                ExprKind::Field(Box::new(base), self.take_ident())
            }
            _ => {
                // The tree keeps the receiver, so that an editor can offer its members.
                self.report(Diagnostic { span: at, ..self.expectation("a field or a method after `.`") });
                ExprKind::Field(Box::new(base), Ident { name: "".into(), range: Range { start: at.end, end: at.end } })
            }
        })
    }

    fn arguments(&mut self) -> Parsed<Vec<Expr>> {
        self.list(TokenKind::CloseParen, |parser| {
            let start = parser.here();
            if !parser.eat_prefix(TokenKind::Ampersand) {
                return parser.expr();
            }
            Ok(Expr { kind: ExprKind::Inout(Box::new(parser.expr()?)), range: parser.since(start) })
        })
    }

    /// Expressions up to `close`: one stands for itself, any other number for a tuple.
    fn grouped(&mut self, opening: Range, close: TokenKind) -> Parsed<Expr> {
        let mut parts = self.list(close, Self::expr)?;
        Ok(if parts.len() == 1 {
            parts.remove(0)
        } else {
            Expr { kind: ExprKind::Tuple(parts), range: self.since(opening) }
        })
    }

    pub(super) fn primary(&mut self) -> Parsed<Expr> {
        let start = self.here();
        let kind = match self.kind() {
            TokenKind::Int | TokenKind::Float => ExprKind::Literal(self.number(false)),
            TokenKind::Str => self.string()?,
            TokenKind::Lower if self.kind_ahead(1) != TokenKind::ColonColon => ExprKind::Name(self.take_ident().name),
            TokenKind::Lower | TokenKind::Upper => self.path_or_literal()?,
            TokenKind::OpenBrace => return self.block(),
            TokenKind::If => self.conditional()?,
            TokenKind::Match => self.matching()?,
            TokenKind::Bar | TokenKind::OrOr => self.closure()?,
            TokenKind::OpenBracket => self.array()?,
            TokenKind::OpenParen => {
                self.advance();
                self.grouped(start, TokenKind::CloseParen)?.kind
            }
            _ => self.keyword_expression()?,
        };
        Ok(Expr { kind, range: self.since(start) })
    }

    fn keyword_expression(&mut self) -> Parsed<ExprKind> {
        let kind = match self.kind() {
            TokenKind::True | TokenKind::False => ExprKind::Literal(Literal::Bool(self.at(TokenKind::True))),
            TokenKind::Nil => ExprKind::Nil,
            TokenKind::Break => ExprKind::Break,
            TokenKind::Continue => ExprKind::Continue,
            TokenKind::Return => {
                self.advance();
                let closes =
                    matches!(self.kind(), TokenKind::CloseBrace | TokenKind::CloseParen | TokenKind::CloseBracket);
                let bare = closes || matches!(self.kind(), TokenKind::Semicolon | TokenKind::Comma | TokenKind::End);
                return Ok(ExprKind::Return(if bare { None } else { Some(Box::new(self.expr()?)) }));
            }
            other => {
                let help = (other == TokenKind::Ampersand)
                    .then(|| "`&` marks an `inout` argument, and nothing else".to_owned());
                return Err(self.report(self.expectation("an expression").with_optional_help(help)));
            }
        };
        self.advance();
        Ok(kind)
    }

    fn array(&mut self) -> Parsed<ExprKind> {
        self.advance();
        let mut count = None;
        let mut is_first = true;
        let mut elements = self.list(TokenKind::CloseBracket, |parser| {
            let element = parser.expr()?;
            if std::mem::take(&mut is_first) && parser.eat(TokenKind::Semicolon) {
                count = Some(Box::new(parser.expr()?));
                if !parser.at(TokenKind::CloseBracket) {
                    return Err(parser.expected("`]`"));
                }
            }
            Ok(element)
        })?;
        Ok(match count {
            Some(count) => ExprKind::Repeat(Box::new(elements.remove(0)), count),
            None => ExprKind::Array(elements),
        })
    }

    fn closure(&mut self) -> Parsed<ExprKind> {
        let mut parameters = Vec::new();
        if !self.eat(TokenKind::OrOr) {
            self.advance();
            parameters = self.list(TokenKind::Bar, |parser| {
                let name = parser.name(TokenKind::Lower, "a parameter")?;
                Ok((name, if parser.eat(TokenKind::Colon) { Some(parser.ty()?) } else { None }))
            })?;
        }
        Ok(ExprKind::Closure(parameters, Box::new(self.assignment()?)))
    }

    fn path_or_literal(&mut self) -> Parsed<ExprKind> {
        let named_like_a_type = self.kind_ahead(1) != TokenKind::ColonColon;
        let path = self.path()?;
        if !self.at(TokenKind::OpenBrace) || self.previous.kind != TokenKind::Upper {
            return Ok(ExprKind::Path(Box::new(path)));
        }
        let name = &*path.name.name;
        let is_own = |usage| self.own_names.contains(&(name, usage));
        if named_like_a_type && matches!(name, "Set" | "Map") && !is_own(OwnName::Record) {
            if self.records_allowed || !is_own(OwnName::Value) {
                return self.collection(name == "Set");
            }
        } else if self.records_allowed {
            return self.record_literal(path);
        } else if (self.kind_ahead(1), self.kind_ahead(2)) == (TokenKind::Lower, TokenKind::Colon) {
            let error = Diagnostic::error(path.range(), "a struct or node literal needs parentheses here");
            self.report(
                error.with_help(format!("write `({name} {{ … }})`, so that its `{{` is not taken for the block's")),
            );
            return self.record_literal(path);
        }
        Ok(ExprKind::Path(Box::new(path)))
    }

    fn collection(&mut self, is_set: bool) -> Parsed<ExprKind> {
        self.advance();
        self.role(Role::Tight);
        if is_set {
            return Ok(ExprKind::Set(self.list(TokenKind::CloseBrace, Self::expr)?));
        }
        let entries = self.list(TokenKind::CloseBrace, |parser| {
            let key = parser.expr()?;
            parser.expect(TokenKind::Colon)?;
            Ok((key, parser.expr()?))
        })?;
        Ok(ExprKind::Map(entries))
    }

    fn record_literal(&mut self, path: Path) -> Parsed<ExprKind> {
        self.advance();
        let fields = self.list(TokenKind::CloseBrace, |parser| {
            let field = parser.name(TokenKind::Lower, "a field")?;
            let value = match parser.eat(TokenKind::Colon) {
                true => parser.expr()?,
                false => Expr { kind: ExprKind::Name(field.name.clone()), range: field.range },
            };
            Ok((field, value))
        })?;
        Ok(ExprKind::Record(Box::new(path), fields))
    }
}
