//! Makes a failing program small by editing its text. The judge rejects any edit that is ill typed or hides the fault.

use crate::generator::{indent, nesting};

/// Whether the text still fails in the same way; `None` when there is no time for more.
pub type Judge<'j> = &'j mut dyn FnMut(&str) -> Option<bool>;

/// The ways to edit a text at one position, the boldest first. `None` past the last position.
type Edits = fn(&str, usize) -> Option<Vec<String>>;

pub fn shrink(text: &str, judge: Judge) -> String {
    let mut text = text.to_string();
    loop {
        let before = text.len();
        let passes = [drop_lines as Edits, drop_lines, lift_block, simplify_group];
        if passes.into_iter().try_for_each(|edits| apply(&mut text, edits, judge)).is_none() || text.len() == before {
            return indent(&text);
        }
    }
}

fn apply(text: &mut String, edits: Edits, judge: Judge) -> Option<()> {
    let mut position = 0;
    'positions: while let Some(candidates) = edits(text, position) {
        for candidate in candidates {
            if candidate.len() < text.len() && judge(&candidate)? {
                *text = candidate;
                continue 'positions;
            }
        }
        position += 1;
    }
    Some(())
}

/// The lines, and the statement or item that ends at the line `position` from the end. Uses go before declarations.
fn statement(text: &str, position: usize) -> Option<(Vec<&str>, Option<std::ops::RangeInclusive<usize>>)> {
    let lines: Vec<&str> = text.lines().collect();
    let last = lines.len().checked_sub(position + 1)?;
    let mut open = 0;
    let first = (0..=last).rev().find(|&at| {
        open += nesting(lines[at]);
        open >= 0
    });
    let whole = first.filter(|_| open == 0).map(|first| first..=last);
    Some((lines, whole))
}

fn drop_lines(text: &str, position: usize) -> Option<Vec<String>> {
    let (lines, whole) = statement(text, position)?;
    Some(
        whole
            .map(|whole| [&lines[..*whole.start()], &lines[whole.end() + 1..]].concat().join("\n"))
            .into_iter()
            .collect(),
    )
}

/// Puts the body of a loop or a branch in its place.
fn lift_block(text: &str, position: usize) -> Option<Vec<String>> {
    let (lines, whole) = statement(text, position)?;
    let Some((first, last)) = whole.map(|whole| whole.into_inner()).filter(|(first, last)| first < last) else {
        return Some(vec![]);
    };
    let middle = (first + 1..last).find(|&at| lines[at].trim() == "} else {");
    let bodies = middle
        .map_or_else(|| Vec::from_iter(Some(first + 1..last)), |middle| vec![first + 1..middle, middle + 1..last]);
    Some(
        bodies
            .into_iter()
            .map(|body| [&lines[..first], &lines[body], &lines[last + 1..]].concat().join("\n"))
            .collect(),
    )
}

/// Replaces the bracketed group that opens at the `position`th bracket, with its callee, by something small or inside it.
fn simplify_group(text: &str, position: usize) -> Option<Vec<String>> {
    let open = text.match_indices(['(', '[']).nth(position)?.0;
    let Some(end) = group_end(text, open) else { return Some(vec![]) };
    let start = text[..open].trim_end_matches(is_word).len();
    let inside = &text[open + 1..end - 1];
    let groups = inside
        .match_indices(['(', '[', '{'])
        .take(6)
        .filter_map(|(at, _)| Some(&inside[inside[..at].trim_end_matches(is_word).len()..group_end(inside, at)?]));
    let variables = inside.split(|next| !is_word(next)).filter(|word| word.starts_with(['v', 'A'])).take(4);
    let small = ["0", "true", "nil", "[]", "\"\"", "End"].into_iter().chain(variables).chain(groups);
    Some(small.map(|new| format!("{}{new}{}", &text[..start], &text[end..])).collect())
}

fn is_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

/// Just past the bracket that closes the one at `open`.
fn group_end(text: &str, open: usize) -> Option<usize> {
    let mut depth = 0;
    text[open..].char_indices().find_map(|(at, character)| {
        depth += nesting(character.encode_utf8(&mut [0; 4]));
        (depth == 0).then_some(open + at + 1)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::Source;

    #[test]
    fn only_what_the_fault_needs_is_left() {
        let text = "fn idle() -> int {\n1\n}\nfn main() {\nvar v1 = [1];\nlet v2 = idle();\nfor _ in 0..3 {\n\
                    println(v2);\nv1.push((v2 + (2 * 3)));\n}\n}\n";
        let fails = |text: &str| text.contains(".push(") && Source::of("small.bob", text).errors().is_empty();
        let shrunk = shrink(text, &mut |text| Some(fails(text)));
        assert_eq!(shrunk, "fn main() {\n    var v1 = [];\n    v1.push(0);\n}\n");
    }
}
