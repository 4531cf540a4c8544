//! Times the compiler: on a small program beside `cc`, and on large sources at two sizes to show how it scales.

use std::ffi::OsStr;

use crate::measure::{Bench, Contestant, megabytes, seconds, write};
use crate::source;

struct Scaling {
    name: &'static str,
    /// What the size counts.
    unit: &'static str,
    size: usize,
    write: fn(usize) -> String,
}

const SCALINGS: [Scaling; 4] = [
    Scaling { name: "compiler/lines", unit: "lines", size: 100_000, write: many_lines },
    Scaling { name: "compiler/literal", unit: "elements", size: 1_000_000, write: long_literal },
    Scaling { name: "compiler/match", unit: "arms", size: 1_000, write: wide_match },
    Scaling { name: "compiler/condition", unit: "terms", size: 20_000, write: long_condition },
];

pub fn report(bench: &Bench) -> Result<(), String> {
    if bench.options.selects("compiler/small") {
        small_program(bench)?;
    }
    let chosen: Vec<&Scaling> = SCALINGS.iter().filter(|scaling| bench.options.selects(scaling.name)).collect();
    if !chosen.is_empty() {
        println!("| `bobbin build` of | s | MB | a second | time over a tenth's | memory over a tenth's |");
        println!("|---|---:|---:|---:|---:|---:|");
    }
    chosen.into_iter().try_for_each(|scaling| scale(bench, scaling))
}

fn small_program(bench: &Bench) -> Result<(), String> {
    let in_bobbin = source("programs/core/avl.bob");
    let in_c = source("benches/peers/c/avl.c");
    let word = OsStr::new;
    let built = bench.folder.join("small");
    let run = [bench.options.bobbin.as_os_str(), word("run"), in_bobbin.as_os_str(), word("--"), word("1")];
    let script = word(r#"cc -O2 -o "$1" "$2" && "$1" 1"#);
    let with_cc = [word("sh"), word("-c"), script, word("sh"), built.as_os_str(), in_c.as_os_str()];
    let mut contestants = [Contestant::new("Bobbin", run), Contestant::new("cc", with_cc)];
    bench.race(&mut contestants)?;
    let [bobbin, cc] = &contestants;
    let ours = bobbin.median(seconds);
    let theirs = cc.median(seconds);
    let ratio = bobbin.ratio(cc, seconds);
    println!("`bobbin run` of avl takes {ours:.3} s, and `cc -O2` and a run of its peer {theirs:.3} s: {ratio}.\n");
    Ok(())
}

fn scale(bench: &Bench, scaling: &Scaling) -> Result<(), String> {
    let build = |size: usize| {
        let built = bench.folder.join(format!("{}-{size}", scaling.unit));
        let file = built.with_extension("bob");
        write(&file, &(scaling.write)(size))?;
        let words = [&*bench.options.bobbin, "build".as_ref(), &file, "-o".as_ref(), &built];
        Ok::<_, String>(Contestant::new(scaling.name, words))
    };
    let mut contestants = [build(scaling.size)?, build(scaling.size / 10)?];
    bench.race(&mut contestants)?;
    let [full, tenth] = &contestants;
    let (time, memory) = (full.median(seconds), full.median(megabytes));
    let growth = format!("{} | {}", full.ratio(tenth, seconds), full.ratio(tenth, megabytes));
    let rate = scaling.size as f64 / time;
    println!("| {} {} | {time:.3} | {memory:.0} | {rate:.0} | {growth} |", scaling.size, scaling.unit);
    Ok(())
}

/// Copies of a part that uses enums, nodes and collections, each under its own names. `main` reaches them all.
fn many_lines(lines: usize) -> String {
    const PART: &str = include_str!("part.bob");
    let parts = lines / (PART.lines().count() + 1);
    let items: String = (0..parts).map(|part| PART.replace("_N", &format!("_{part}"))).collect();
    let calls: String = (0..parts).map(|part| format!("    total += run_{part}(args().len());\n")).collect();
    format!("{items}fn main() {{\n    var total = 0;\n{calls}    println(total);\n}}\n")
}

fn long_literal(elements: usize) -> String {
    let numbers: String = (0..elements).map(|index| format!("{},\n", index * 7919 % 10_007)).collect();
    format!("fn main() {{\n    let numbers = [\n{numbers}];\n    println(numbers[args().len()]);\n}}\n")
}

fn wide_match(arms: usize) -> String {
    let constructors: String = (0..arms).map(|arm| format!("    Case{arm}(int),\n")).collect();
    let cases: String = (0..arms).map(|arm| format!("    Case{arm}(held) => held + {arm},\n")).collect();
    let makers: String = (1..arms).map(|arm| format!("    {arm} => Case{arm}(number),\n")).collect();
    format!(
        "enum Wide {{\n{constructors}}}\nfn weigh(wide: Wide) -> int {{ match wide {{\n{cases}}} }}\n\
         fn make(number: int) -> Wide {{ match number {{\n{makers}    _ => Case0(number),\n}} }}\n\
         fn main() {{ println(weigh(make(args().len()))); }}\n"
    )
}

fn long_condition(terms: usize) -> String {
    let tests: Vec<String> = (0..terms).map(|term| format!("count != {}", 2 * term + 1)).collect();
    format!("fn main() {{\n    let count = args().len();\n    println({});\n}}\n", tests.join("\n        && "))
}
