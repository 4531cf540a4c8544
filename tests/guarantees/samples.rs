//! Every `bobbin` code block of the README and the manual compiles, and does what its comments expect.

use std::path::{Path, PathBuf};

use bobbin_testsuite::runner::{Plan, Variants};

use crate::{Folder, compiler};

const ITEM_STARTS: [&str; 10] =
    ["fn ", "pub ", "enum ", "struct ", "node ", "const ", "import ", "test ", "extern ", "@"];
const STATEMENT_STARTS: [&str; 7] = ["let ", "var ", "for ", "while ", "if ", "match ", "print"];

/// The line and text of each block.
fn samples(page: &str) -> Vec<(usize, String)> {
    let mut lines = (1..).zip(page.lines());
    let mut samples = Vec::new();
    while let Some((number, fence)) = lines.find(|(_, line)| matches!(line.trim(), "```bobbin" | "```bob")) {
        let margin = fence.len() - fence.trim_start().len();
        let inside = lines.by_ref().map(|(_, line)| line.get(margin..).unwrap_or("")).take_while(|line| *line != "```");
        samples.push((number, inside.flat_map(|line| [line, "\n"]).collect()));
    }
    samples
}

/// Puts the statements of a sample, if it has any outside a function, into a `main`.
fn whole_program(sample: &str) -> String {
    let starts = |line: &str, words: &[&str]| words.iter().any(|word| line.starts_with(word));
    let lines: Vec<&str> = sample.lines().collect();
    let has_items = lines.iter().any(|line| starts(line, &ITEM_STARTS));
    match if has_items { lines.iter().position(|line| starts(line, &STATEMENT_STARTS)) } else { Some(0) } {
        Some(first) => format!("{}\nfn main() {{\n{}\n}}\n", lines[..first].join("\n"), lines[first..].join("\n")),
        None => sample.into(),
    }
}

fn check(folder: &Folder, sample: &str) -> Result<(), String> {
    let named = sample.lines().next().and_then(|line| line.strip_prefix("// ")).filter(|name| name.ends_with(".bob"));
    let file = folder.file(named.unwrap_or("sample.bob"));
    std::fs::write(&file, whole_program(sample)).unwrap();
    let plan = Plan { compiler: compiler(), variants: Variants::None, blocks_every_way: false };
    let cases = plan.cases(std::slice::from_ref(&file))?;
    if cases.is_empty() {
        let checked = compiler().invoke(["check"], &file);
        return if checked.succeeded() { Ok(()) } else { Err(checked.summary()) };
    }
    // The interpreter cannot call C, and the other ways are for the testsuite's own programs.
    let wanted = cases.iter().filter(|case| !case.name.ends_with("interpreted)") && !case.name.ends_with("(--verify)"));
    wanted.into_iter().try_for_each(|case| case.run())
}

#[test]
fn the_manual_compiles() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let docs = root.join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let pages: Vec<PathBuf> = docs.filter(|page| page.extension().is_some_and(|suffix| suffix == "md")).collect();
    let (mut count, mut faults) = (0, Vec::new());
    for page in pages.iter().chain([&root.join("README.md")]) {
        let folder = Folder::with(&[]);
        for (line, sample) in samples(&std::fs::read_to_string(page).unwrap()) {
            count += 1;
            faults.extend(check(&folder, &sample).err().map(|why| format!("{}:{line}: {why}", page.display())));
        }
    }
    assert!(count > 0 && faults.is_empty(), "of {count} samples:\n{}", faults.join("\n\n"));
}

#[test]
fn a_wrong_sample_is_caught() {
    let folder = Folder::with(&[]);
    assert!(check(&folder, "let x: int = true;\n").is_err());
    assert!(check(&folder, "println(1); //> 2\n").is_err());
    assert_eq!(check(&folder, "fn one() -> int { 1 }\nprintln(one()); //> 1\n"), Ok(()));
}

#[test]
fn the_library_page_lists_every_public_function() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = std::fs::read_to_string(root.join("docs/library.md")).unwrap();
    for file in root.join("frontend/std").read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let heading = format!("{}\n", file.file_stem().unwrap().display());
        let section = page.split("\n## ").find(|section| section.starts_with(&heading)).unwrap_or_default();
        for line in std::fs::read_to_string(&file).unwrap().lines() {
            let Some(name) = line.strip_prefix("pub fn ").and_then(|rest| rest.split(['<', '(']).next()) else {
                continue;
            };
            assert!(section.contains(&format!("`{name}(")), "docs/library.md lacks {name} under {heading}");
        }
    }
}
