//! Writes random programs that are weighted toward aliasing. A seed always gives the same program.
//!
//! Each is well typed, takes no input and has a `pub fn main`, so that it can run alone or as a module. Loops and
//! recursion are bounded, but a closure that finds itself through a node, or a mutated structure, may still run on:
//! the interpreter's budget weeds those out.

mod expr;
mod function;
mod path;
mod pattern;
mod random;
mod show;
mod statement;
mod structure;
mod types;

use function::Writer;
pub use random::Random;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Family {
    /// Enums, collections and closures, with no nodes.
    Values,
    /// A few node types, rewired at random.
    Nodes,
    /// The whole language.
    Mixed,
    /// A well-known linked structure, often with one statement moved, dropped or changed.
    Structure,
}

impl Family {
    pub fn of(seed: u64) -> Family {
        [Family::Values, Family::Structure, Family::Nodes, Family::Mixed, Family::Structure][(seed % 5) as usize]
    }
}

pub fn generate(seed: u64) -> String {
    let random = Random::new(seed);
    indent(&match Family::of(seed) {
        Family::Structure => structure::program(random),
        family => Writer::new(random, family).program(),
    })
}

/// How many more brackets a line opens than it closes. No string in a generated program holds an odd one.
pub(crate) fn nesting(line: &str) -> isize {
    line.bytes().map(|byte| isize::from(b"({[".contains(&byte)) - isize::from(b")}]".contains(&byte))).sum()
}

/// Indents by braces, and drops empty lines.
pub(crate) fn indent(text: &str) -> String {
    let mut depth = 0usize;
    let mut indented = String::new();
    for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
        depth = depth.saturating_sub(line.starts_with('}').into());
        indented.extend(["    ".repeat(depth).as_str(), line, "\n"]);
        depth += usize::from(line.ends_with('{'));
    }
    indented
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::Source;

    #[test]
    fn programs_are_well_typed_and_repeatable() {
        crate::parallel::for_each_index(150, 1, |seed| {
            let text = generate(seed as u64);
            assert_eq!(Source::of("made.bob", &text).errors(), [""; 0], "seed {seed}:\n{text}");
            assert_eq!(text, generate(seed as u64));
        });
    }
}
