//! A recursive-descent parser that recovers at the next statement or item.
//!
//! No tree is deeper than [`limits::NESTING`], so later passes may recurse on trees freely.

mod expr;
mod item;
mod literal;
mod pattern;
mod statement;

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::ast::{Header, Ident, Path, SharedExpr};
use super::lexer::lex;
use super::token::{Passed, Role, Token, TokenKind};
use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::span::Range;
use crate::typed::Name;

#[derive(Debug, Default, PartialEq)]
pub struct ParsedFile {
    pub items: Vec<ParsedItem>,
    /// Their ranges count from the start of the file.
    pub errors: Vec<Diagnostic<Range>>,
}

#[derive(Debug, PartialEq)]
pub struct ParsedItem {
    /// From the start of the file. The ranges inside the item count from this one's start.
    pub range: Range,
    pub header: Arc<Header>,
    pub body: Option<SharedExpr>,
}

pub fn parse(text: &str) -> ParsedFile {
    run(text, None).0
}

/// Parses, and also gives the tokens as the grammar read them.
pub(crate) fn parse_with_roles(text: &str) -> (ParsedFile, Vec<Passed>) {
    run(text, Some(Vec::new()))
}

fn run(text: &str, passed: Option<Vec<Passed>>) -> (ParsedFile, Vec<Passed>) {
    let lexed = lex(text);
    let mut parser = Parser {
        text,
        own_names: own_collection_names(text, &lexed.tokens),
        token_count: lexed.tokens.len(),
        tokens: lexed.tokens,
        position: 0,
        previous: Token { kind: TokenKind::End, range: Range::default() },
        origin: 0,
        open_braces: 0,
        arm_braces: i64::MIN,
        depth: 0,
        deepest: 0,
        records_allowed: true,
        in_string: false,
        gave_up: false,
        names: FxHashSet::default(),
        errors: Vec::new(),
        passed,
        begins_element: false,
    };
    let items = parser.items();
    (ParsedFile { items, errors: merge_errors(text, lexed.errors, parser.errors) }, parser.passed.unwrap_or_default())
}

/// Drops the parser's complaints about a line on which the lexer has found the real cause.
fn merge_errors(
    text: &str,
    lexical: Vec<Diagnostic<Range>>,
    syntactic: Vec<Diagnostic<Range>>,
) -> Vec<Diagnostic<Range>> {
    let is_echo = |error: &Diagnostic<Range>| {
        lexical.iter().any(|cause| {
            let (from, to) = (cause.span.start.min(error.span.start), cause.span.start.max(error.span.start));
            !text[from as usize..to as usize].contains(['\n', '\r'])
        })
    };
    let mut errors: Vec<_> = syntactic.into_iter().filter(|error| !is_echo(error)).collect();
    errors.extend(lexical);
    errors.sort_by_key(|error| error.span.start);
    errors
}

/// How a file uses `Set` or `Map` for something of its own.
#[derive(Clone, Copy, PartialEq)]
enum OwnName {
    Record,
    Value,
}

fn own_collection_names<'text>(text: &'text str, tokens: &[Token]) -> Vec<(&'text str, OwnName)> {
    let spelling = |token: Token| &text[token.range.start as usize..token.range.end as usize];
    let mut found = Vec::new();
    for window in tokens.windows(3).filter(|window| matches!(spelling(window[1]), "Set" | "Map")) {
        let usage = match (spelling(window[0]), window[2].kind) {
            ("struct" | "node", _) => OwnName::Record,
            (_, TokenKind::Less | TokenKind::OpenBrace) => continue,
            _ => OwnName::Value,
        };
        if !found.contains(&(spelling(window[1]), usage)) {
            found.push((spelling(window[1]), usage));
        }
    }
    found
}

/// Stands for an error that is already in the parser's list.
struct Reported;

type Parsed<Tree> = Result<Tree, Reported>;

struct Parser<'text> {
    text: &'text str,
    tokens: Vec<Token>,
    /// Those of the file, and of the insertions in its strings so far.
    token_count: usize,
    position: usize,
    previous: Token,
    /// Where the current item starts.
    origin: u32,
    /// Braces passed and not closed, by which recovery finds the end of a statement.
    open_braces: i64,
    /// How many were open at the `=>` of the innermost arm.
    arm_braces: i64,
    depth: u32,
    /// The depth of the deepest part of the operand being parsed, which sinks as operators are applied to it.
    deepest: u32,
    /// False directly after `if`, `while`, `for … in` and `match`, where `{` opens the block.
    records_allowed: bool,
    in_string: bool,
    gave_up: bool,
    own_names: Vec<(&'text str, OwnName)>,
    names: FxHashSet<Name>,
    /// Kept only for the formatter.
    passed: Option<Vec<Passed>>,
    /// Whether the current token is the first of an item, a statement, an arm or an element of a list.
    begins_element: bool,
    errors: Vec<Diagnostic<Range>>,
}

impl<'text> Parser<'text> {
    fn token(&self) -> Token {
        self.tokens[self.position]
    }

    fn kind(&self) -> TokenKind {
        self.token().kind
    }

    fn kind_ahead(&self, distance: usize) -> TokenKind {
        self.tokens.get(self.position + distance).map_or(TokenKind::End, |token| token.kind)
    }

    fn at(&self, kind: TokenKind) -> bool {
        self.kind() == kind
    }

    fn spelling(&self, token: Token) -> &'text str {
        &self.text[token.range.start as usize..token.range.end as usize]
    }

    fn at_word(&self, word: &str) -> bool {
        self.at(TokenKind::Lower) && self.spelling(self.token()) == word
    }

    fn starts_line(&self) -> bool {
        self.text[self.previous.range.end as usize..self.token().range.start as usize].contains(['\n', '\r'])
    }

    fn relative(&self, range: Range) -> Range {
        Range { start: range.start.saturating_sub(self.origin), end: range.end.saturating_sub(self.origin) }
    }

    fn absolute(&self, range: Range) -> Range {
        Range { start: range.start + self.origin, end: range.end + self.origin }
    }

    /// The current token's range in its item.
    fn here(&self) -> Range {
        self.relative(self.token().range)
    }

    /// From `start` to the last token passed.
    fn since(&self, start: Range) -> Range {
        start.to(self.relative(self.previous.range))
    }

    fn advance(&mut self) -> Range {
        let token = self.token();
        match token.kind {
            TokenKind::End => return self.here(),
            TokenKind::OpenBrace => self.open_braces += 1,
            TokenKind::CloseBrace => self.open_braces -= 1,
            _ => {}
        }
        self.pass(token);
        self.position += 1;
        self.relative(token.range)
    }

    fn pass(&mut self, token: Token) {
        self.previous = token;
        if let (Some(passed), false) = (&mut self.passed, self.in_string) {
            passed.push(Passed { token, role: Role::Plain, begins_element: self.begins_element });
        }
        self.begins_element = false;
    }

    /// Notes the role of the token just passed.
    fn role(&mut self, role: Role) {
        if let (Some([.., last]), false) = (self.passed.as_deref_mut(), self.in_string) {
            last.role = role;
        }
    }

    /// Passes the first character of a token such as `>>`, leaving the rest as a token of kind `rest`.
    fn split(&mut self, first: TokenKind, rest: TokenKind) {
        let Range { start, end } = self.token().range;
        self.pass(Token { kind: first, range: Range { start, end: start + 1 } });
        self.tokens[self.position] = Token { kind: rest, range: Range { start: start + 1, end } };
    }

    fn eat(&mut self, kind: TokenKind) -> bool {
        match (kind, self.kind()) {
            (TokenKind::Greater, TokenKind::ShiftRight) => self.split(kind, TokenKind::Greater),
            (TokenKind::Greater, TokenKind::GreaterEqual) => self.split(kind, TokenKind::Equal),
            _ if self.at(kind) => drop(self.advance()),
            _ => return false,
        }
        true
    }

    fn expect(&mut self, kind: TokenKind) -> Parsed<()> {
        if self.eat(kind) { Ok(()) } else { Err(self.expected(kind.describe())) }
    }

    /// Records an error whose ranges are relative to the item.
    fn report(&mut self, error: Diagnostic<Range>) -> Reported {
        let error = error.map_places(|range| self.absolute(range));
        let repeats = self.errors.last().is_some_and(|last| last.span.start == error.span.start);
        if !repeats && !self.gave_up && self.errors.len() < limits::ERRORS {
            self.errors.push(error);
        }
        Reported
    }

    fn expectation(&self, wanted: &str) -> Diagnostic<Range> {
        let found = match self.kind() {
            TokenKind::Lower | TokenKind::Upper => format!("`{}`", self.spelling(self.token())),
            TokenKind::End if self.in_string => "`}`".to_owned(),
            kind => kind.describe().to_owned(),
        };
        let at_end = self.at(TokenKind::End) && !self.in_string;
        let range = if at_end { self.relative(self.previous.range) } else { self.here() };
        Diagnostic::error(range, format!("expected {wanted}, found {found}"))
    }

    fn expected(&mut self, wanted: &str) -> Reported {
        self.report(self.expectation(wanted))
    }

    fn intern(&mut self, spelling: &str) -> Name {
        if let Some(name) = self.names.get(spelling) {
            return name.clone();
        }
        let name = Name::from(spelling);
        self.names.insert(name.clone());
        name
    }

    fn take_ident(&mut self) -> Ident {
        Ident { name: self.intern(self.spelling(self.token())), range: self.advance() }
    }

    /// The name of a `role`, which must be of kind `case`. One of the other case is reported and accepted.
    fn name(&mut self, case: TokenKind, role: &str) -> Parsed<Ident> {
        if !matches!(self.kind(), TokenKind::Lower | TokenKind::Upper) {
            let help = self.kind().is_keyword().then(|| format!("{} is a keyword", self.kind().describe()));
            return Err(self.report(self.expectation(&format!("the name of {role}")).with_optional_help(help)));
        }
        if !self.at(case) {
            let letter = if case == TokenKind::Upper { "an upper-case letter" } else { "a lower-case letter or `_`" };
            self.report(Diagnostic::error(self.here(), format!("the name of {role} must start with {letter}")));
        }
        Ok(self.take_ident())
    }

    /// `module::Owner::name`, at a name of either case.
    fn path(&mut self) -> Parsed<Path> {
        let prefix = |parser: &mut Self, case| {
            (parser.at(case) && parser.kind_ahead(1) == TokenKind::ColonColon)
                .then(|| (parser.take_ident(), parser.advance()).0)
        };
        let (module, owner) = (prefix(self, TokenKind::Lower), prefix(self, TokenKind::Upper));
        if self.at(TokenKind::Upper) || (self.at(TokenKind::Lower) && owner.is_none()) {
            return Ok(Path { module, owner, name: self.take_ident() });
        }
        Err(self.expected(if owner.is_some() { "a constructor" } else { "a name" }))
    }

    /// Comma-separated elements and then `close`; the opening bracket has been passed.
    fn list<Element>(
        &mut self,
        close: TokenKind,
        mut element: impl FnMut(&mut Self) -> Parsed<Element>,
    ) -> Parsed<Vec<Element>> {
        let is_bracketed = !matches!(close, TokenKind::Greater | TokenKind::Bar);
        if !is_bracketed {
            self.role(if close == TokenKind::Bar { Role::Prefix } else { Role::Tight });
        }
        self.with_records(true, |parser| {
            let mut elements = Vec::new();
            while !parser.eat(close) {
                parser.begins_element = is_bracketed;
                elements.push(element(parser)?);
                if !parser.eat(TokenKind::Comma) {
                    if parser.eat(close) {
                        break;
                    }
                    return Err(parser.expected(&format!("`,` or {}", close.describe())));
                }
            }
            if !is_bracketed {
                parser.role(Role::Postfix);
            }
            elements.shrink_to_fit();
            Ok(elements)
        })
    }

    fn with_records<Tree>(&mut self, allowed: bool, parse: impl FnOnce(&mut Self) -> Tree) -> Tree {
        let before = std::mem::replace(&mut self.records_allowed, allowed);
        let tree = parse(self);
        self.records_allowed = before;
        tree
    }

    /// Parses one level further down.
    fn nested<Tree>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<Tree>) -> Parsed<Tree> {
        self.depth += 1;
        let outer = std::mem::replace(&mut self.deepest, self.depth);
        let tree = self.check_depth().and_then(|()| parse(self));
        self.depth -= 1;
        self.deepest = self.deepest.max(outer);
        tree
    }

    /// Notes that what has been parsed at this level becomes an operand, one level down.
    fn sink(&mut self) -> Parsed<()> {
        self.deepest += 1;
        self.check_depth()
    }

    fn check_depth(&mut self) -> Parsed<()> {
        if self.deepest <= limits::NESTING {
            return Ok(());
        }
        let error = Diagnostic::error(self.here(), format!("this is nested more than {} levels deep", limits::NESTING));
        Err(self.give_up(error.with_help("name some inner parts with `let`, or move them into functions")))
    }

    /// Reports a limit and skips the rest, which would only echo the error.
    fn give_up(&mut self, error: Diagnostic<Range>) -> Reported {
        self.report(error);
        self.position = self.tokens.len() - 1;
        self.gave_up = true;
        Reported
    }
}
