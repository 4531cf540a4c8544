//! Indents lines and spaces tokens, once the line breaks are known.

use std::ops::Range;

use super::Piece;
use crate::syntax::Role;
use crate::syntax::TokenKind::*;

pub(super) const INDENT: usize = 4;
/// Indentation stops growing here, so that the output stays proportional to the input.
const MOST_LEVELS: usize = 64;

pub(super) struct Line {
    pub pieces: Range<usize>,
    /// In levels.
    pub indent: usize,
}

/// A pair of brackets, or the file, that the current piece is in.
struct Group {
    /// The indent of its closing bracket, and of its elements.
    outer: usize,
    inner: usize,
    /// The indent of the line with the `if`, `fn` or the like whose block is still to come.
    head: Option<usize>,
}

pub(super) fn lines(pieces: &[Piece]) -> Vec<Line> {
    let mut lines = Vec::<Line>::new();
    let mut groups = Vec::new();
    let mut group = Group { outer: 0, inner: 0, head: None };
    let (mut last_closed, mut next_token, mut in_attributes) = (0, 0, false);
    for (index, piece) in pieces.iter().enumerate() {
        if index == 0 || piece.breaks > 0 {
            // A comment is indented like the token after it.
            next_token =
                (next_token.max(index)..pieces.len()).find(|&at| pieces[at].kind.is_some()).unwrap_or(pieces.len());
            let indent = match pieces.get(next_token) {
                _ if piece.closes() => group.outer,
                Some(next) if next.is(Else) => last_closed,
                Some(next) if !next.begins_element && !next.closes() && !in_attributes => group.inner + 1,
                _ => group.inner,
            };
            lines.push(Line { pieces: index..index, indent });
        }
        let Some(line) = lines.last_mut() else { continue };
        line.pieces.end = index + 1;
        group.head = group.head.filter(|_| !piece.begins_element);
        if matches!(piece.kind, Some(If | While | For | Match))
            || (piece.is(Fn) && groups.is_empty() && group.head.is_none())
        {
            group.head = Some(line.indent);
        } else if piece.opens() {
            let outer = group.head.take_if(|_| piece.role == Role::Block).unwrap_or(line.indent);
            groups.push(std::mem::replace(&mut group, Group { outer, inner: outer + 1, head: None }));
        } else if let Some(enclosing) = groups.pop_if(|_| piece.closes()) {
            last_closed = std::mem::replace(&mut group, enclosing).outer;
        }
        if piece.kind.is_some() {
            in_attributes = ends_attribute(pieces, index);
        }
    }
    lines
}

/// Whether this is the last token of `@name` or `@name(…)`.
fn ends_attribute(pieces: &[Piece], index: usize) -> bool {
    let before_at =
        if pieces[index].is(CloseParen) { pieces[index].partner.checked_sub(2) } else { index.checked_sub(1) };
    before_at.is_some_and(|at| pieces[at].is(At))
}

pub(super) fn has_space_before(pieces: &[Piece], index: usize) -> bool {
    let (before, piece) = (&pieces[index - 1], &pieces[index]);
    match (before.kind, piece.kind) {
        (_, None) => piece.text.starts_with("//") || !matches!(before.kind, Some(OpenParen | OpenBracket)),
        (None, _) => !matches!(piece.kind, Some(CloseParen | CloseBracket | Comma | Semicolon)),
        // Joined, each of these pairs would be read as one token.
        (Some(Bar), Some(Bar)) => true,
        (Some(Int), Some(Dot)) if pieces.get(index + 1).is_some_and(|next| next.is(Int)) => {
            index < 2 || !pieces[index - 2].is(Dot)
        }
        (Some(OpenBrace), Some(CloseBrace)) | (Some(OpenParen | OpenBracket | Dot | DotDot | ColonColon | At), _) => {
            false
        }
        (_, Some(CloseParen | CloseBracket | Comma | Semicolon | Colon | DotDot | ColonColon | Question)) => false,
        (_, Some(CloseBrace)) => pieces[piece.partner].role != Role::Tight,
        (Some(Lower | Upper | Fn), Some(OpenParen)) => false,
        (Some(Greater), Some(OpenParen)) if before.role == Role::Postfix => false,
        _ => !matches!(before.role, Role::Prefix | Role::Tight) && !matches!(piece.role, Role::Postfix | Role::Tight),
    }
}

/// How many characters these pieces take on one line.
pub(super) fn width(pieces: &[Piece], range: Range<usize>) -> usize {
    let spaces = range.clone().skip(1).filter(|&index| has_space_before(pieces, index)).count();
    spaces + pieces[range].iter().map(|piece| piece.text.chars().count() + usize::from(piece.comma)).sum::<usize>()
}

/// The column, from 0, after writing `text` at `column`.
pub(super) fn column_after(column: usize, text: &str) -> usize {
    match text.rsplit_once(['\n', '\r']) {
        Some((_, last_line)) => last_line.chars().count(),
        None => column + text.chars().count(),
    }
}

pub(super) fn write(pieces: &[Piece], lines: &[Line], line_end: &str) -> String {
    let mut text = String::new();
    for line in lines {
        if pieces[line.pieces.start].breaks > 1 {
            text += line_end;
        }
        let mut column = 0;
        for (index, piece) in line.pieces.clone().zip(&pieces[line.pieces.clone()]) {
            let spaces = match index == line.pieces.start {
                true => line.indent.min(MOST_LEVELS) * INDENT,
                false => usize::from(has_space_before(pieces, index)).max(piece.column.saturating_sub(column)),
            };
            text.extend(std::iter::repeat_n(" ", spaces).chain([piece.text]).chain(piece.comma.then_some(",")));
            column = column_after(column + spaces, piece.text) + usize::from(piece.comma);
        }
        text += line_end;
    }
    text
}
