//! Decides where lines end.

use std::ops::Range;

use super::Piece;
use super::layout::{self, INDENT, Line};
use crate::syntax::{Role, TokenKind};

const WIDTH: usize = 120;
/// A line that is indented further is left long: breaking it would only push its parts out more.
const DEEPEST: usize = 16;
/// A list is filled, instead of given a line for each element, if none is wider than this.
const SHORT: usize = 12;

/// Moves and adds line breaks until no rule asks for more, and gives the lines.
pub(super) fn settle(pieces: &mut [Piece]) -> Vec<Line> {
    join_strays(pieces);
    loop {
        open_groups(pieces);
        let lines = layout::lines(pieces);
        let mut changed = false;
        for line in lines.iter().filter(|line| line.indent < DEEPEST) {
            changed |= shorten(pieces, line);
        }
        if !changed {
            return lines;
        }
    }
}

/// Brings up a token that never starts a line, unless a comment is in its way.
fn join_strays(pieces: &mut [Piece]) {
    for index in 1..pieces.len() {
        let (before, piece) = (&pieces[index - 1], &pieces[index]);
        let is_stray = matches!(piece.kind, Some(TokenKind::Comma | TokenKind::Semicolon))
            || (piece.is(TokenKind::OpenBrace) && !piece.begins_element)
            || (piece.closes() && before.opens());
        if is_stray && before.kind.is_some() {
            pieces[index].breaks = 0;
        } else if piece.closes() || before.opens() {
            pieces[index].breaks = piece.breaks.min(1);
        }
    }
}

/// Says whether there was no break yet.
fn break_before(piece: &mut Piece) -> bool {
    let is_new = piece.breaks == 0;
    piece.breaks = piece.breaks.max(1);
    is_new
}

/// The pieces of a range that are inside none of its pairs of brackets, the opening brackets among them.
fn outermost(pieces: &[Piece], range: Range<usize>) -> Vec<usize> {
    let (mut found, mut index) = (Vec::new(), range.start);
    while index < range.end {
        found.push(index);
        index = 1 + if (index..range.end).contains(&pieces[index].partner) { pieces[index].partner } else { index };
    }
    found
}

fn elements(pieces: &[Piece], inside: Range<usize>) -> Vec<usize> {
    outermost(pieces, inside).into_iter().filter(|&index| pieces[index].begins_element).collect()
}

/// Gives the brackets of each group that spans lines the line ends beside them, and each statement its own line.
fn open_groups(pieces: &mut [Piece]) {
    for item in elements(pieces, 0..pieces.len()).into_iter().skip(1) {
        break_before(&mut pieces[item]);
    }
    let mut last_break = 0;
    for close in 0..pieces.len() {
        last_break = if pieces[close].breaks > 0 { close } else { last_break };
        let open = pieces[close].partner;
        if open >= last_break || !pieces[close].closes() {
            continue;
        }
        let elements = elements(pieces, open + 1..close);
        let is_block = pieces[open].role == Role::Block;
        let first = (open + 1..=close).find(|&index| pieces[index].kind.is_some()).unwrap_or(close);
        if !is_block && pieces[close].breaks == 0 && pieces[open + 1..=first].iter().all(|piece| piece.breaks == 0) {
            continue;
        }
        for &index in [first, close].iter().chain(if is_block { &elements[..] } else { &[] }) {
            // A comment on the same line stays with the token after it.
            let start = (open + 1..=index).rev().find(|&at| pieces[at].breaks > 0 || pieces[at - 1].kind.is_some());
            if start.is_none_or(|start| pieces[start].breaks == 0) {
                break_before(&mut pieces[index]);
            }
        }
        last_break = close;
        if let Some(last) = (open..close).rev().find(|&index| pieces[index].kind.is_some()) {
            pieces[last].comma = !is_block && elements.len() > 1 && !pieces[last].is(TokenKind::Comma);
        }
        if let Some(next) = pieces.get_mut(close + 1).filter(|next| next.is(TokenKind::Else)) {
            next.breaks = 0;
        }
    }
}

/// Adds breaks to a line that is too long, and says whether it could.
fn shorten(pieces: &mut [Piece], line: &Line) -> bool {
    let code_end = line
        .pieces
        .clone()
        .rev()
        .find(|&index| pieces[index].kind.is_some())
        .map_or(line.pieces.start, |last| last + 1);
    let mut range = line.pieces.start..code_end;
    let excess = (line.indent * INDENT + layout::width(pieces, range.clone())).saturating_sub(WIDTH);
    // Each turn goes inside the one argument of a call.
    for _ in 0..if excess > 0 { DEEPEST } else { 0 } {
        let outer = outermost(pieces, range.clone());
        let groups: Vec<_> =
            outer.iter().copied().filter(|&open| (open + 2..range.end).contains(&pieces[open].partner)).collect();
        let blocks: Vec<_> = groups.iter().copied().filter(|&open| pieces[open].role == Role::Block).collect();
        if !blocks.is_empty() {
            return blocks
                .into_iter()
                .fold(false, |changed, open| break_before(&mut pieces[pieces[open].partner]) | changed);
        }
        if let Some(&arrow) = outer.iter().find(|&&index| pieces[index].is(TokenKind::FatArrow)) {
            let guard = outer
                .iter()
                .copied()
                .find(|&index| range.start < index && index < arrow && pieces[index].is(TokenKind::If));
            let body = Some(arrow + 1).filter(|&body| body < range.end && !pieces[body].is(TokenKind::OpenBrace));
            if let Some(start) = body.or(guard) {
                return break_before(&mut pieces[start]);
            }
        }
        let inside = |open: usize| open + 1..pieces[open].partner;
        let widest = groups
            .into_iter()
            .map(|open| (layout::width(pieces, inside(open)), inside(open)))
            .max_by_key(|group| group.0);
        let widest = widest.filter(|group| group.0 > excess).map(|group| group.1);
        let joints: Vec<_> =
            outer.into_iter().filter(|&index| index > range.start && is_joint(pieces, index)).collect();
        let is_list = widest.clone().is_some_and(|inside| elements(pieces, inside).len() > 1);
        match widest {
            Some(inside) if is_list && !joints.iter().any(|&joint| pieces[joint].begins_element) => {
                return spread(pieces, inside, line.indent + 1);
            }
            Some(inside) if joints.is_empty() => range = inside,
            _ => {
                let loosest = joints.iter().map(|&joint| tightness(&pieces[joint])).min();
                let joints: Vec<_> =
                    joints.into_iter().filter(|&joint| Some(tightness(&pieces[joint])) == loosest).collect();
                return fill(
                    pieces,
                    line.pieces.start..code_end,
                    &joints,
                    line.indent,
                    line.indent + usize::from(loosest > Some(0)),
                );
            }
        }
    }
    false
}

/// Whether a long line may be broken before this piece: an element, an operator, or a method after a call.
fn is_joint(pieces: &[Piece], index: usize) -> bool {
    let piece = &pieces[index];
    (piece.begins_element && !pieces[index - 1].opens())
        || piece.role == Role::Infix
        || (piece.is(TokenKind::Dot) && pieces[index - 1].is(TokenKind::CloseParen))
}

fn tightness(joint: &Piece) -> u8 {
    match joint.kind {
        _ if joint.begins_element => 0,
        Some(TokenKind::OrOr) => 1,
        Some(TokenKind::AndAnd) => 2,
        Some(TokenKind::Star | TokenKind::Slash | TokenKind::Percent) => 4,
        Some(TokenKind::Dot) => 5,
        _ => 3,
    }
}

/// Puts the elements of a list on lines of their own.
fn spread(pieces: &mut [Piece], inside: Range<usize>, indent: usize) -> bool {
    let starts = elements(pieces, inside.clone());
    let ends = starts.iter().skip(1).chain([&inside.end]);
    if starts.iter().zip(ends).all(|(&start, &end)| layout::width(pieces, start..end) <= SHORT) {
        fill(pieces, inside.clone(), &starts[1..], indent, indent);
    } else {
        for start in starts {
            break_before(&mut pieces[start]);
        }
    }
    break_before(&mut pieces[inside.end])
}

/// Breaks at as few of `joints` as keeps the lines within the width.
fn fill(pieces: &mut [Piece], range: Range<usize>, joints: &[usize], first_indent: usize, later_indent: usize) -> bool {
    let mut column =
        first_indent * INDENT + layout::width(pieces, range.start..joints.first().copied().unwrap_or(range.end));
    let mut changed = false;
    for (&joint, &end) in joints.iter().zip(joints.iter().skip(1).chain([&range.end])) {
        let width = layout::width(pieces, joint..end);
        column += width + usize::from(layout::has_space_before(pieces, joint));
        if column > WIDTH {
            changed |= break_before(&mut pieces[joint]);
            column = later_indent * INDENT + width;
        }
    }
    changed
}
