//! Well-known linked structures, nearly right: the programs on which a proof of a thread is most likely to be wrong.
//!
//! A template has a node `Cell` with a `value`, a node `Owner` with only optional fields, and one statement to a line.
//! Its `pub` functions take `(s: Owner, k: int)`, or a `Cell` in place of the `int`, and give an `int`, a `Cell?` or
//! nothing. A program calls some of them at random, drops owners, and keeps cells that outlive them.

use super::types::{field_attribute, group_attribute};
use super::{Random, nesting};
use crate::source::Source;

const TEMPLATES: [&str; 7] = [
    include_str!("structures/queue.bob"),
    include_str!("structures/deque.bob"),
    include_str!("structures/ring.bob"),
    include_str!("structures/tree.bob"),
    include_str!("structures/threaded.bob"),
    include_str!("structures/skips.bob"),
    include_str!("structures/graph.bob"),
];

pub fn program(mut random: Random) -> String {
    let template = random.pick(&TEMPLATES);
    let mut functions = template.split("\npub ");
    let start = annotate(&mut random, functions.next().unwrap_or_default());
    // Cells that leave the structure defeat most proofs, so half of the programs let none out.
    let closed = random.percent(50);
    let kept: Vec<&str> = (0..)
        .zip(functions)
        .filter(|&(at, function)| at < 2 || !(closed && header(function).contains("Cell")) && random.percent(65))
        .map(|(_, function)| function)
        .collect();
    let main = driver(&mut random, &kept);
    let structure = kept.iter().fold(start, |text, function| text + "\n" + function);
    let attempts = if random.percent(75) { 20 } else { 0 };
    let mut mutants = (0..attempts).filter_map(|_| mutate(&mut random, &structure)).map(|mutant| mutant + "\n" + &main);
    mutants
        .find(|text| Source::of("mutant.bob", text).errors().is_empty())
        .unwrap_or_else(|| structure.clone() + "\n" + &main)
}

fn header(function: &str) -> &str {
    function.lines().next().unwrap_or_default()
}

fn annotate(random: &mut Random, declarations: &str) -> String {
    let group = group_attribute(random);
    let lines = declarations.lines().map(|line| match line {
        _ if line.starts_with("node Cell") => format!("{group}{line}\n"),
        _ if line.ends_with(": Cell?,") && group.is_empty() => format!("{}{}\n", field_attribute(random), line.trim()),
        _ => format!("{line}\n"),
    });
    lines.collect()
}

fn driver(random: &mut Random, functions: &[&str]) -> String {
    let arms = random.between(6, 12);
    let mut text = format!(
        "pub fn main() {{\nvar a = Owner {{}};\nvar b = Owner {{}};\nvar held: Cell? = nil;\nvar seed = {};\n\
         for _ in 0..{} {{\nseed = (seed * 1103 + 12345) % 65521;\nlet k = seed % 23;\nmatch seed / 23 % {arms} {{\n",
        random.below(1000),
        random.pick(&[12, 40, 150]),
    );
    for arm in 0..arms {
        // The first function of a template makes it grow, and the second reads all of it.
        let function = if arm < 3 { functions[arm / 2] } else { random.pick(functions) };
        let action = match random.below(if arm < 3 { 1 } else { 12 }) {
            10 => format!(
                "if k < 8 {{\n{}\n}}\n",
                random.pick(&["a = Owner {};", "b = a;", "b = Owner {};", "held = nil;"])
            ),
            11 => "let old = a;\na = b;\nb = old;\n".into(),
            _ => call(random, header(function)),
        };
        text += &format!("{arm} => {{\n{action}}}\n");
    }
    text += "_ => {}\n}\n}\nlet k = 0;\n";
    text += &call(random, header(functions[1]));
    for function in functions.iter().filter(|function| header(function).contains(": Cell")) {
        text += &format!("a = Owner {{}};\n{}", call(random, header(function)));
    }
    text + "println((held ?? Cell { value: 0 }).value);\n}\n"
}

fn call(random: &mut Random, header: &str) -> String {
    let name = header.split([' ', '(']).nth(1).unwrap_or_default();
    let owner = random.pick(&["a", "a", "a", "b"]);
    let argument = if header.contains("other: Owner") {
        random.pick(&["b", "b", "a"])
    } else if header.contains(": Cell") {
        "cell"
    } else {
        "k"
    };
    let statement = match format!("{name}({owner}, {argument})") {
        call if header.contains("-> Cell?") => format!("held = {call};\n"),
        call if header.contains("->") => format!("println({call});\n"),
        call => format!("{call};\n"),
    };
    if argument == "cell" { format!("if let cell = held {{\n{statement}}}\n") } else { statement }
}

/// Moves, drops, repeats or changes one statement. The result may be ill typed.
fn mutate(random: &mut Random, text: &str) -> Option<String> {
    let mut lines: Vec<String> = text.lines().map(String::from).collect();
    // The lines that make a read observable stay, since the compiler need prove nothing of a read that it drops.
    let observes = |line: &str| line.contains("+=") || line.contains("println");
    let is_store =
        |line: &str| line.ends_with(';') && nesting(line) == 0 && line.contains('.') && !line.contains("let ");
    let at = random.any((0..lines.len()).filter(|&at| is_store(&lines[at]) && !observes(&lines[at])))?;
    let nearby = (at + random.between(0, 8)).saturating_sub(4).min(lines.len() - 1);
    match random.below(7) {
        0 | 1 => drop(lines.remove(at)),
        2 => {
            let line = lines.remove(at);
            lines.insert(nearby, line);
        }
        3 => lines.insert(nearby, lines[at].clone()),
        4 => lines[at] = format!("{} = nil;", lines[at].split_once(" = ")?.0),
        _ => {
            let line = if random.percent(70) || observes(&lines[nearby]) { at } else { nearby };
            let words = |line: &str| {
                line.split(|next: char| !next.is_alphabetic())
                    .filter(|word| !word.is_empty())
                    .map(String::from)
                    .collect::<Vec<_>>()
            };
            let old = random.any(words(&lines[line]))?;
            let new = random.any(lines[at.saturating_sub(6)..=at].iter().flat_map(|line| words(line)))?;
            lines[line] = lines[line].replacen(&old, &new, 1);
        }
    }
    Some(lines.join("\n")).filter(|mutant| mutant.trim() != text.trim())
}
