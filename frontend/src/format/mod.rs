//! Lays source text out in one style.
//!
//! Only white space and trailing commas change, which is checked before a result is given. The author's line breaks
//! stay, apart from a few that the style moves, and more are added until no rule asks for one; the result therefore
//! formats to itself.

mod breaks;
mod layout;

use crate::diagnostic::Diagnostic;
use crate::span::Range;
use crate::syntax::{Passed, Role, TokenKind, lex, parse_with_roles};

/// The text in the standard layout, or its syntax errors.
pub fn format(text: &str) -> Result<String, Vec<Diagnostic<Range>>> {
    let mut pieces = read_pieces(text)?;
    let lines = breaks::settle(&mut pieces);
    let line_end = match text.find(['\n', '\r']).map(|at| &text.as_bytes()[at..]) {
        Some([b'\r', b'\n', ..]) => "\r\n",
        Some([b'\r', ..]) => "\r",
        _ => "\n",
    };
    let formatted = layout::write(&pieces, &lines, line_end);
    if read_pieces(&formatted).is_ok_and(|after| substance(&after).eq(substance(&pieces))) {
        return Ok(formatted);
    }
    let error = Diagnostic::error(Range::default(), "internal error: formatting would change this file's meaning");
    Err(vec![error.with_help("the file is untouched; please report this as a bug")])
}

/// A token or a comment.
struct Piece<'text> {
    text: &'text str,
    /// `None` for a comment.
    kind: Option<TokenKind>,
    role: Role,
    begins_element: bool,
    /// The line ends before it: 0, 1, or 2 for a blank line.
    breaks: u8,
    /// For a bracket, the index of its partner.
    partner: usize,
    /// A trailing comma is added after it.
    comma: bool,
    /// For a comment that the author has set apart from the code before it, its column.
    column: usize,
}

impl Piece<'_> {
    fn opens(&self) -> bool {
        matches!(self.kind, Some(TokenKind::OpenParen | TokenKind::OpenBracket | TokenKind::OpenBrace))
    }

    fn closes(&self) -> bool {
        matches!(self.kind, Some(TokenKind::CloseParen | TokenKind::CloseBracket | TokenKind::CloseBrace))
    }

    fn is(&self, kind: TokenKind) -> bool {
        self.kind == Some(kind)
    }
}

fn read_pieces(text: &str) -> Result<Vec<Piece<'_>>, Vec<Diagnostic<Range>>> {
    let (parsed, tokens) = parse_with_roles(text);
    if !parsed.errors.is_empty() {
        return Err(parsed.errors);
    }
    let mut found: Vec<(Range, Option<Passed>)> =
        tokens.into_iter().map(|passed| (passed.token.range, Some(passed))).collect();
    found.extend(lex(text).comments.into_iter().map(|range| (range, None)));
    found.sort_by_key(|(range, _)| range.start);

    let mut pieces = Vec::<Piece>::new();
    let mut open = Vec::new();
    let mut end = 0;
    let mut column = 0;
    for (index, (range, passed)) in found.into_iter().enumerate() {
        let gap = &text[end..range.start as usize];
        let own = &text[range.start as usize..range.end as usize];
        let breaks = gap.matches(['\n', '\r']).count() - gap.matches("\r\n").count();
        column = layout::column_after(column, gap);
        let mut piece = Piece {
            text: own.trim_end(),
            kind: passed.map(|passed| passed.token.kind),
            role: passed.map_or(Role::Plain, |passed| passed.role),
            begins_element: passed.is_some_and(|passed| passed.begins_element),
            breaks: if index == 0 { 0 } else { breaks.min(2) as u8 },
            partner: index,
            comma: false,
            column: if own.starts_with("//") && gap.len() > 1 { column } else { 0 },
        };
        if piece.opens() {
            open.push(index);
        } else if let Some(opener) = open.pop_if(|_| piece.closes()) {
            (piece.partner, pieces[opener].partner) = (opener, index);
        }
        pieces.push(piece);
        (end, column) = (range.end as usize, layout::column_after(column, own));
    }
    Ok(pieces)
}

/// Everything but white space and trailing commas.
fn substance<'text>(pieces: &[Piece<'text>]) -> impl Iterator<Item = &'text str> {
    let is_trailing =
        |index: usize| pieces[index + 1..].iter().find(|next| next.kind.is_some()).is_some_and(Piece::closes);
    pieces
        .iter()
        .enumerate()
        .filter(move |(index, piece)| !(piece.is(TokenKind::Comma) && is_trailing(*index)))
        .map(|(_, piece)| piece.text)
}

#[cfg(test)]
mod tests {
    use super::format;

    #[track_caller]
    fn formats(before: &str, after: &str) {
        assert_eq!(format(before).unwrap(), after);
        assert_eq!(format(after).unwrap(), after);
    }

    #[test]
    fn spaces_follow_the_role_of_each_token() {
        formats(
            "@ inplace pub fn f < T > ( inout m:Map < T,Set<int> > ,g:fn( T )->int ? ){let s:Set<int>=Set { - 1 };h( & m [ a,b ] ! ,| x,y | ! x|y,a<b , a- - 1,P{x:1},( 1 ) . 0 ) ; for i in 0 .. n{} }",
            "@inplace pub fn f<T>(inout m: Map<T, Set<int>>, g: fn(T) -> int?) {\n    let s: Set<int> = Set{-1};\n    h(&m[a, b]!, |x, y| !x | y, a < b, a - -1, P { x: 1 }, (1).0);\n    for i in 0..n {}\n}\n",
        );
    }

    #[test]
    fn blocks_of_several_lines_are_opened_up() {
        formats(
            "fn f()\n{\n\n\tif a\n&& b { x(); y();\n}\nelse { z() }\n\n\n\nmatch x { A => 1,\nB => 2 } } fn g() {}",
            "fn f() {\n    if a\n        && b {\n        x();\n        y();\n    } else { z() }\n\n    match x {\n        A => 1,\n        B => 2\n    }\n}\nfn g() {}\n",
        );
    }

    #[test]
    fn comments_and_line_ends_stay() {
        formats(
            "#!/usr/bin/env bobbin\r\nfn f(/* none */) { // why  \r\n// own line\r\ng(1,   // aligned\r\n2\r\n);\r\n/* last\r\n  one */\r\n}",
            "#!/usr/bin/env bobbin\r\nfn f(/* none */) { // why\r\n    // own line\r\n    g(\r\n        1, // aligned\r\n        2,\r\n    );\r\n    /* last\r\n  one */\r\n}\r\n",
        );
    }

    #[test]
    fn long_lines_are_broken() {
        let (name, numbers) = ("n".repeat(60), "1000, ".repeat(19));
        formats(
            &format!("const A: P = f({name}, {name});"),
            &format!("const A: P = f(\n    {name},\n    {name},\n);\n"),
        );
        formats(
            &format!("const A: [int] = [{numbers}2000];"),
            &format!("const A: [int] = [\n    {}\n    2000,\n];\n", numbers.trim_end()),
        );
        formats(&format!("const A: int = {name} + {name};"), &format!("const A: int = {name}\n    + {name};\n"));
    }

    #[test]
    fn text_that_does_not_parse_is_refused() {
        assert!(format("fn f( {").is_err());
    }
}
