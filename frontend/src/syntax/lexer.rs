//! Splits text into tokens and comments. A string is one token; the parser looks inside it.

use super::token::{Token, TokenKind};
use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::span::Range;

#[derive(Debug, Default)]
pub struct Lexed {
    /// Ends with [`TokenKind::End`].
    pub tokens: Vec<Token>,
    /// Comments, and a `#!` first line.
    pub comments: Vec<Range>,
    pub errors: Vec<Diagnostic<Range>>,
}

pub fn lex(text: &str) -> Lexed {
    lex_from(text, 0)
}

/// Lexes `text[start..]`, giving positions in `text`.
pub(super) fn lex_from(text: &str, start: usize) -> Lexed {
    let mut lexer = Lexer { text, position: start, lexed: Lexed::default() };
    if start == 0 && text.starts_with("#!") {
        lexer.line_comment();
    }
    while let Some(first) = lexer.peek() {
        if lexer.lexed.tokens.len() >= limits::FILE_TOKENS {
            lexer.lexed.errors = vec![too_many_tokens(lexer.since(lexer.position))];
            lexer.lexed.tokens = Vec::new();
            break;
        }
        lexer.next(first);
    }
    lexer.push(TokenKind::End, lexer.position);
    lexer.lexed
}

pub(super) fn too_many_tokens(range: Range) -> Diagnostic<Range> {
    Diagnostic::error(range, format!("this file has more than {} tokens", limits::FILE_TOKENS))
        .with_help("split it into modules")
}

struct Lexer<'text> {
    text: &'text str,
    position: usize,
    lexed: Lexed,
}

impl<'text> Lexer<'text> {
    fn rest(&self) -> &'text str {
        &self.text[self.position..]
    }

    fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    fn skip_while(&mut self, test: impl Fn(char) -> bool) {
        self.position += self.rest().find(|character| !test(character)).unwrap_or(self.rest().len());
    }

    fn since(&self, start: usize) -> Range {
        Range { start: start as u32, end: self.position as u32 }
    }

    fn push(&mut self, kind: TokenKind, start: usize) {
        self.lexed.tokens.push(Token { kind, range: self.since(start) });
    }

    fn report(&mut self, error: Diagnostic<Range>) {
        if self.lexed.errors.len() < limits::ERRORS {
            self.lexed.errors.push(error);
        }
    }

    fn next(&mut self, first: char) {
        match first {
            ' ' | '\t' | '\n' | '\r' | '\x0c' => self.position += 1,
            '/' if self.rest().starts_with("//") => self.line_comment(),
            '/' if self.rest().starts_with("/*") => self.block_comment(),
            '"' => self.string(),
            '0'..='9' => self.number(),
            _ if first == '_' || unicode_ident::is_xid_start(first) => self.word(first),
            _ => self.symbol(first),
        }
    }

    fn line_comment(&mut self) {
        let start = self.position;
        self.skip_while(|character| character != '\n' && character != '\r');
        self.lexed.comments.push(self.since(start));
    }

    fn block_comment(&mut self) {
        let (start, bytes) = (self.position, self.text.as_bytes());
        let mut depth = 0;
        while self.position < bytes.len() {
            let (step, change) = match bytes[self.position..] {
                [b'/', b'*', ..] => (2, 1),
                [b'*', b'/', ..] => (2, -1),
                _ => (1, 0),
            };
            self.position += step;
            depth += change;
            if depth == 0 {
                return self.lexed.comments.push(self.since(start));
            }
        }
        let opening = Range { start: start as u32, end: start as u32 + 2 };
        self.report(
            Diagnostic::error(opening, "this comment is never closed")
                .with_help("comments nest: each `/*` needs its `*/`"),
        );
    }

    fn string(&mut self) {
        let (start, bytes) = (self.position, self.text.as_bytes());
        self.position += 1;
        loop {
            match bytes[self.position..] {
                [b'"', ..] => break self.position += 1,
                [] | [b'\n' | b'\r', ..] => {
                    let error = Diagnostic::error(self.since(start), "this string is not closed on its line");
                    break self.report(error.with_help("end it with `\"`; write a line break as `\\n`"));
                }
                [b'\\', b'"' | b'\\', ..] => self.position += 2,
                _ => self.position += 1,
            }
        }
        self.push(TokenKind::Str, start);
    }

    fn number(&mut self) {
        let start = self.position;
        let is_digit = |character: char| character.is_ascii_digit() || character == '_';
        self.skip_while(is_digit);
        let whole_end = self.position;
        // In `pair.0.1` the digits name parts of tuples.
        if self.lexed.tokens.last().is_none_or(|last| last.kind != TokenKind::Dot) {
            if matches!(self.rest().as_bytes(), [b'.', b'0'..=b'9', ..]) {
                self.position += 1;
                self.skip_while(is_digit);
            }
            if matches!(
                self.rest().as_bytes(),
                [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..]
            ) {
                self.position += 2;
            }
        }
        let kind = if self.position == whole_end { TokenKind::Int } else { TokenKind::Float };
        // Hexadecimal digits, or stray letters that the parser will report as part of the number.
        self.skip_while(|character| character.is_ascii_alphanumeric() || character == '_');
        self.push(kind, start);
    }

    fn word(&mut self, first: char) {
        let start = self.position;
        self.position += first.len_utf8();
        self.skip_while(unicode_ident::is_xid_continue);
        let name = if first.is_uppercase() { TokenKind::Upper } else { TokenKind::Lower };
        self.push(TokenKind::keyword(&self.text[start..self.position]).unwrap_or(name), start);
    }

    fn symbol(&mut self, first: char) {
        let (start, rest) = (self.position, self.rest());
        // `x!==y` compares `x!` with `y`.
        let longest = if rest.starts_with("!==") { 1 } else { 2 };
        for length in (1..=longest).rev() {
            if let Some(kind) = rest.get(..length).and_then(TokenKind::symbol) {
                self.position += length;
                return self.push(kind, start);
            }
        }
        self.position += first.len_utf8();
        self.report(stray_character(first, self.since(start)));
        if is_false_quote(first) {
            self.falsely_quoted_string(start);
        } else {
            self.skip_while(|character| character == first);
        }
    }

    /// Takes what was meant as a string for one, so that its words are not reported too.
    fn falsely_quoted_string(&mut self, start: usize) {
        self.skip_while(|character| !is_false_quote(character) && !matches!(character, '"' | '\n' | '\r'));
        self.position += self.peek().filter(|&last| last != '\n' && last != '\r').map_or(0, char::len_utf8);
        self.push(TokenKind::Str, start);
    }
}

fn is_false_quote(character: char) -> bool {
    matches!(character, '\'' | '`' | '‘' | '’' | '“' | '”' | '„' | '«' | '»' | '＂')
}

fn stray_character(character: char, range: Range) -> Diagnostic<Range> {
    let (name, help) = match character {
        '\'' | '`' => ("a single quote", "strings are written between `\"` and `\"`, and there is no character type"),
        _ if is_false_quote(character) => ("a curly quote", "strings are written between straight quotes: `\"`"),
        '\u{a0}' | '\u{202f}' | '\u{2007}' => ("a no-break space", "replace it with an ordinary space"),
        '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{ad}' => ("an invisible character", "delete it"),
        '\u{feff}' => ("a byte-order mark", "delete it: one can stand only at the start of a file"),
        '\u{2010}'..='\u{2015}' | '\u{2212}' => ("a typographic dash", "replace it with `-`"),
        '#' => ("`#`", "comments start with `//`"),
        _ if character.is_whitespace() => ("an unusual space", "replace it with an ordinary space"),
        _ if character.is_control() => ("a control character", "delete it"),
        _ => {
            let shown = character.escape_debug();
            return Diagnostic::error(range, format!("unexpected character `{shown}` (U+{:04X})", character as u32));
        }
    };
    Diagnostic::error(range, format!("{name} (U+{:04X}) cannot stand here", character as u32)).with_help(help)
}
