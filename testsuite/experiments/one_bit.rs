//! Table 2 of Roth and Wise (1998): 16,000 items, an avail stack of one, and heaps that are counted in pointers.

use std::path::Path;
use std::process::Command;

use bobbin_testsuite::compiler::Executable;
use bobbin_testsuite::outcome::{grouped, succeed};

use crate::{Lab, Run, heading, source};

const ITEMS: u64 = 16_000;
/// A pointer is half of a box, and a box has a header word beside its two slots.
const POINTER_BYTES: u64 = 12;
const STRATEGIES: [&str; 3] = ["mrb", "copying", "auto"];
const ROUNDS: usize = 40;

/// Collections, pointers collected, and seconds in the mutator and the collector.
type Published = (u64, u64, f64, f64);

/// A program, a semispace in thousands of pointers, and the paper's rows for one-bit counts and for Cheney.
const ROWS: [(&str, &str, u64, [Published; 2]); 5] = [
    ("AVL, side effects", MUTABLE, 162, [(1, 33_700, 3.28, 0.07), (7, 375_000, 0.56, 0.28)]),
    ("AVL, pure", PURE, 162, [(19, 1_384_000, 4.73, 0.74), (30, 2_232_000, 0.76, 1.10)]),
    ("AVL, pure", PURE, 256, [(8, 1_278_000, 4.68, 0.31), (12, 2_134_000, 0.81, 0.41)]),
    ("AVL, pure", PURE, 358, [(5, 1_366_000, 4.78, 0.22), (8, 2_220_000, 0.84, 0.30)]),
    ("quicksort", "programs/core/quicksort.bob", 184, [(13, 511_000, 1.90, 3.07), (16, 628_000, 0.33, 2.80)]),
];
const MUTABLE: &str = "experiments/programs/mutable_avl.bob";
pub const PURE: &str = "experiments/programs/pure_avl.bob";

/// The least milliseconds seen for a whole run, for a run with no items, and for the collector.
struct Least([f64; 3]);

/// Processor time, by the benchmarks' launcher in `folder`.
fn milliseconds(folder: &Path, executable: &Executable, items: u64) -> Result<f64, String> {
    let report = folder.join("report");
    succeed(Command::new(folder.join("measure")).args([&report, &executable.path()]).arg(items.to_string()))?;
    let figures = std::fs::read_to_string(&report).unwrap_or_default();
    let seconds = figures.split_whitespace().nth(1).and_then(|figure| figure.parse::<f64>().ok());
    Ok(1e3 * seconds.ok_or("a timed run left no figures")?)
}

/// Runs the strategies in alternation, and gives the mutator's and the collector's milliseconds for each.
fn time(lab: &Lab, program: &str, flags: &[String], counting: &[Executable]) -> Result<Vec<[f64; 2]>, String> {
    let plain = flags.iter().map(|flags| lab.compiler.build(&source(program), flags)).collect::<Result<Vec<_>, _>>()?;
    let folder = tempfile::tempdir().map_err(|error| format!("cannot make a temporary folder: {error}"))?;
    succeed(Command::new("cc").arg("-o").arg(folder.path().join("measure")).arg(source("benches/measure.c")))?;
    let mut least: Vec<Least> = plain.iter().map(|_| Least([f64::MAX; 3])).collect();
    for _ in 0..ROUNDS {
        for ((plain, counting), Least(least)) in plain.iter().zip(counting).zip(&mut least) {
            let collector = Run::of(counting, &[ITEMS.to_string()])?.count("collector_ns") as f64 / 1e6;
            let sample =
                [milliseconds(folder.path(), plain, ITEMS)?, milliseconds(folder.path(), plain, 0)?, collector];
            *least = std::array::from_fn(|part| least[part].min(sample[part]));
        }
    }
    Ok(least.into_iter().map(|Least([whole, start, collector])| [whole - start - collector, collector]).collect())
}

pub fn run(lab: &mut Lab) -> Result<(), String> {
    heading(
        "program | pointers | strategy | collections | paper | pointers collected | paper | \
         mutator, ms | against copying | paper | collector, ms",
    );
    let (mut fewer, mut never, mut agree) = (true, true, true);
    for (name, program, thousands, published) in ROWS {
        let heap = thousands * 1000 * POINTER_BYTES;
        let flags = STRATEGIES.map(|memory| match memory {
            // It takes a page for each shape, so a shrunken heap would not hold it.
            "auto" => format!("--heap {heap}"),
            "mrb" => format!("--memory mrb --heap {} --avail 1", heap / lab.shrink),
            _ => format!("--memory {memory} --heap {}", heap / lab.shrink),
        });
        let counting = flags.iter().map(|flags| lab.counting(program, flags)).collect::<Result<Vec<_>, _>>()?;
        let runs = counting
            .iter()
            .map(|built| Run::of(built, &[(ITEMS / lab.shrink).to_string()]))
            .collect::<Result<Vec<_>, _>>()?;
        let times = if lab.shrink == 1 { time(lab, program, &flags, &counting)? } else { Vec::new() };
        for (index, run) in runs.iter().enumerate() {
            let [collections, collected, ratio] = published.get(index).map_or(Default::default(), |row| {
                [grouped(row.0), grouped(row.1), format!("{:.1}", row.2 / published[1].2)]
            });
            let [mutator, ours, collector] = times.get(index).map_or(Default::default(), |time| {
                [time[0], time[0] / times[1][0], time[1]].map(|number| format!("{number:.1}"))
            });
            println!(
                "| {name} | {thousands}k | {} | {} | {collections} | {} | {collected} | \
                 {mutator} | {ours} | {ratio} | {collector} |",
                STRATEGIES[index],
                run.count("collections"),
                grouped(run.count("bytes_collected") / POINTER_BYTES),
            );
        }
        fewer &= runs[0].count("collections") < runs[1].count("collections");
        never &= runs[2].count("collections") == 0;
        agree &= runs.iter().all(|run| run.output == runs[0].output);
    }
    println!();
    lab.finding("every strategy prints the same", agree);
    lab.finding("mrb collects less often than copying in every row", fewer);
    lab.finding("auto never collects", never);
    parts(lab)
}

/// What the cache and the knots each bring, with the default avail stack and the smallest heap of each program.
fn parts(lab: &Lab) -> Result<(), String> {
    heading(
        "program | mrb with | collections | objects recycled | cache hits | cache flushes | knots tied | tags restored",
    );
    let variants = [
        ("both", ""),
        ("knots only", "--without cache"),
        ("the cache only", "--without knots"),
        ("neither", "--without cache,knots"),
    ];
    for (name, program, thousands, _) in [ROWS[0], ROWS[1], ROWS[4]] {
        for (variant, flags) in variants {
            let flags = format!("--memory mrb --heap {} {flags}", thousands * 1000 * POINTER_BYTES / lab.shrink);
            let run = Run::of(&lab.counting(program, &flags)?, &[(ITEMS / lab.shrink).to_string()])?;
            let share =
                100 * (run.count("freed") + run.count("reused")) / (run.count("allocated") + run.count("reused"));
            let counts = ["cache_hits", "cache_flushes", "knots_tied", "restored"].map(|name| grouped(run.count(name)));
            println!("| {name} | {variant} | {} | {share}% | {} |", run.count("collections"), counts.join(" | "));
        }
    }
    Ok(())
}
