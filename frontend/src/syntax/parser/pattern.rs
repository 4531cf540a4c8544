//! Patterns.

use super::{Parsed, Parser};
use crate::syntax::ast::{Pattern, PatternKind};
use crate::syntax::{Role, TokenKind};
use crate::typed::Literal;

impl Parser<'_> {
    pub(super) fn pattern(&mut self) -> Parsed<Pattern> {
        let start = self.here();
        let first = self.alternative()?;
        if !self.at(TokenKind::Bar) {
            return Ok(first);
        }
        let mut alternatives = vec![first];
        while self.eat(TokenKind::Bar) {
            alternatives.push(self.alternative()?);
        }
        Ok(Pattern { kind: PatternKind::Or(alternatives), range: self.since(start) })
    }

    fn alternative(&mut self) -> Parsed<Pattern> {
        let start = self.here();
        let kind = self.nested(Self::pattern_kind)?;
        Ok(Pattern { kind, range: self.since(start) })
    }

    fn pattern_kind(&mut self) -> Parsed<PatternKind> {
        Ok(match (self.kind(), self.kind_ahead(1)) {
            (TokenKind::Int | TokenKind::Float, _) => PatternKind::Literal(self.number(false)),
            (TokenKind::Minus, TokenKind::Int | TokenKind::Float) => {
                self.advance();
                self.role(Role::Prefix);
                PatternKind::Literal(self.number(true))
            }
            (TokenKind::Str, _) => PatternKind::Literal(Literal::Str(self.plain_string()?)),
            (TokenKind::Upper, _) | (TokenKind::Lower, TokenKind::ColonColon) => {
                let path = Box::new(self.path()?);
                let has_fields = self.eat(TokenKind::OpenParen);
                PatternKind::Path(
                    path,
                    if has_fields { self.list(TokenKind::CloseParen, Self::pattern)? } else { Vec::new() },
                )
            }
            (TokenKind::Lower, TokenKind::Lower) if self.at_word("mut") => {
                return Err(
                    self.report(self.expectation("a pattern").with_help("declare a variable that changes with `var`"))
                );
            }
            (TokenKind::Lower, _) => {
                let name = self.take_ident().name;
                if &*name == "_" { PatternKind::Wildcard } else { PatternKind::Name(name) }
            }
            _ if self.eat(TokenKind::True) => PatternKind::Literal(Literal::Bool(true)),
            _ if self.eat(TokenKind::False) => PatternKind::Literal(Literal::Bool(false)),
            _ if self.eat(TokenKind::Nil) => PatternKind::Nil,
            _ if self.eat(TokenKind::OpenParen) => {
                let mut parts = self.list(TokenKind::CloseParen, Self::pattern)?;
                if parts.len() == 1 { parts.remove(0).kind } else { PatternKind::Tuple(parts) }
            }
            (kind, _) => {
                let help = kind.is_keyword().then(|| format!("{} is a keyword", kind.describe()));
                return Err(self.report(self.expectation("a pattern").with_optional_help(help)));
            }
        })
    }
}
