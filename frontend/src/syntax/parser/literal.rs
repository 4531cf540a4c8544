//! The values of numbers and strings, and the expressions inside strings.

use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::span::Range;
use crate::syntax::TokenKind;
use crate::syntax::ast::{Expr, ExprKind};
use crate::syntax::lexer::{lex_from, too_many_tokens};
use crate::typed::{Literal, Name};

impl Parser<'_> {
    /// The number at the current token. The sign is applied here, as the least integer has no positive twin.
    pub(super) fn number(&mut self, negative: bool) -> Literal {
        let kind = self.kind();
        let digits = self.spelling(self.token()).replace('_', "");
        let range = self.advance();
        let value = if kind == TokenKind::Float { float(&digits, negative) } else { integer(&digits, negative) };
        value.unwrap_or_else(|(message, help)| {
            self.report(Diagnostic::error(range, message).with_help(help));
            Literal::Int(0)
        })
    }

    /// A string in a place that takes no insertions.
    pub(super) fn plain_string(&mut self) -> Parsed<Name> {
        let range = self.here();
        match self.string()? {
            ExprKind::Literal(Literal::Str(text)) => Ok(text),
            _ => Err(self.report(
                Diagnostic::error(range, "this string cannot insert a value").with_help("write a brace as `\\{`"),
            )),
        }
    }

    pub(super) fn string(&mut self) -> Parsed<ExprKind> {
        let token = self.token();
        let range = self.advance();
        // The lexer has reported a string with a wrong or missing quote.
        let inside = self.spelling(token).strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or("");
        let mut position = token.range.start as usize + 1;
        let end = position + inside.len();
        let (mut parts, mut piece) = (Vec::new(), String::new());
        let literal = |piece: String| ExprKind::Literal(Literal::Str(piece.into()));
        while let Some(character) = self.text.get(position..end).and_then(|rest| rest.chars().next()) {
            match character {
                '\\' => piece.push(self.escape(&mut position, end)?),
                '{' => {
                    if !piece.is_empty() {
                        parts.push(Expr { kind: literal(std::mem::take(&mut piece)), range });
                    }
                    parts.push(self.insertion(&mut position, end)?);
                }
                _ => {
                    piece.push(character);
                    position += character.len_utf8();
                }
            }
        }
        if parts.is_empty() {
            return Ok(literal(piece));
        }
        if !piece.is_empty() {
            parts.push(Expr { kind: literal(piece), range });
        }
        Ok(ExprKind::Interpolate(parts))
    }

    fn between(&self, start: usize, end: usize) -> Range {
        self.relative(Range { start: start as u32, end: end as u32 })
    }

    fn escape(&mut self, position: &mut usize, end: usize) -> Parsed<char> {
        let start = *position;
        let rest = &self.text[*position + 1..end];
        let letter = rest.chars().next();
        *position += 1 + letter.map_or(0, char::len_utf8);
        let (message, help) = match letter {
            Some('n') => return Ok('\n'),
            Some('t') => return Ok('\t'),
            Some('r') => return Ok('\r'),
            Some('0') => return Ok('\0'),
            Some(same @ ('\\' | '"' | '{' | '}')) => return Ok(same),
            Some('u') => {
                let digits = rest.strip_prefix("u{").and_then(|rest| rest.split_once('}')).map(|(digits, _)| digits);
                *position += digits.map_or(0, |digits| digits.len() + 2);
                let digits = digits.filter(|digits| !digits.starts_with('+'));
                if let Some(character) = digits.and_then(|digits| char::from_u32(u32::from_str_radix(digits, 16).ok()?))
                {
                    return Ok(character);
                }
                ("this escape names no Unicode character", "write its number in hexadecimal, as in `\\u{e9}`")
            }
            _ => ("unknown escape", r#"the escapes are \n \t \r \0 \\ \" \{ \} and \u{…}"#),
        };
        Err(self.report(Diagnostic::error(self.between(start, *position), message).with_help(help)))
    }

    /// `{expr}`, parsed from tokens of its own.
    fn insertion(&mut self, position: &mut usize, end: usize) -> Parsed<Expr> {
        let open = *position;
        let close = self.text[open + 1..end].find(['{', '}', '"']).map(|length| open + 1 + length);
        let Some(close) = close.filter(|&close| self.text[close..].starts_with('}')) else {
            let error =
                Diagnostic::error(self.between(open, open + 1), "this `{` starts an insertion that is not closed");
            return Err(
                self.report(error.with_help("an insertion holds no quote or brace; write a brace itself as `\\{`"))
            );
        };
        *position = close + 1;
        let lexed = lex_from(&self.text[..close], open + 1);
        if let Some(error) = lexed.errors.into_iter().next() {
            return Err(self.report(error.map_places(|range| self.relative(range))));
        }
        // Both braces count, the closing one as the end.
        self.token_count += lexed.tokens.len() + 1;
        if self.token_count > limits::FILE_TOKENS {
            return Err(self.give_up(too_many_tokens(self.between(open, close + 1))));
        }
        if lexed.tokens.len() == 1 {
            let error = Diagnostic::error(self.between(open, close + 1), "there is nothing to insert here");
            return Err(self.report(error.with_help("put an expression between the braces, or write them as `\\{\\}`")));
        }
        let outer = (std::mem::replace(&mut self.tokens, lexed.tokens), self.position, self.previous);
        self.previous.range = Range { start: open as u32, end: open as u32 + 1 };
        (self.position, self.in_string) = (0, true);
        let value =
            self.expr().and_then(|value| if self.at(TokenKind::End) { Ok(value) } else { Err(self.expected("`}`")) });
        (self.tokens, self.position, self.previous) = outer;
        self.in_string = false;
        value
    }
}

/// What is wrong with a number, and the fix.
type Complaint = (&'static str, &'static str);

const MALFORMED: Complaint = ("this is not a number", "numbers look like 42, 1_000, 0xff, 1.0 and 2.5e-3");

fn integer(digits: &str, negative: bool) -> Result<Literal, Complaint> {
    let (digits, radix) = digits.strip_prefix("0x").map_or((digits, 10), |digits| (digits, 16));
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return Err(MALFORMED);
    }
    let value = u64::from_str_radix(digits, radix).ok().and_then(|magnitude| match (radix, negative) {
        // Hexadecimal spells a pattern of bits, the sign bit among them.
        (16, false) => Some(magnitude as i64),
        (_, false) => i64::try_from(magnitude).ok(),
        (_, true) => 0i64.checked_sub_unsigned(magnitude),
    });
    value
        .map(Literal::Int)
        .ok_or(("this integer is too large", "an `int` runs from -9223372036854775808 to 9223372036854775807"))
}

fn float(digits: &str, negative: bool) -> Result<Literal, Complaint> {
    match digits.parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(Literal::Float(if negative { -value } else { value })),
        Ok(_) => Err(("this float is too large", "the largest `float` is about 1.8e308")),
        Err(_) => Err(MALFORMED),
    }
}
