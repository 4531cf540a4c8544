//! Prints the measured tables of docs/threads.md and docs/groups.md.
//!
//! `cargo run -p bobbin-testsuite --example linked -- PATH-TO-BOBBIN`

use std::error::Error;
use std::path::{Path, PathBuf};
use std::time::Duration;

use bobbin_testsuite::compiler::{Compiler, entries, take_counters};
use bobbin_testsuite::interpreter::Setting;
use serde_json::Value as Json;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const COLLECTOR: &str = "--without threads,groups";
/// Each of Bobrow's structures is built this often, with this many nodes.
const ROUNDS: u64 = 3000;
const NODES: u64 = 5000;
const TIMINGS: usize = 3;

fn main() -> Result<()> {
    let compiler = Compiler::new(std::fs::canonicalize(std::env::args().nth(1).ok_or("give the path of bobbin")?)?);
    structures(&compiler)?;
    guards(&compiler)?;
    ways(&compiler)
}

fn programs(folder: &str) -> Result<Vec<PathBuf>> {
    let entries = Path::new(env!("CARGO_MANIFEST_DIR")).join("programs").join(folder).read_dir()?;
    let mut paths: Vec<PathBuf> = entries.filter_map(|entry| Some(entry.ok()?.path())).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "bob"));
    paths.sort();
    Ok(paths)
}

fn name(path: &Path) -> String {
    path.file_stem().unwrap_or_default().display().to_string()
}

fn setting(arguments: &str) -> Setting {
    Setting {
        arguments: arguments.split_whitespace().map(String::from).collect(),
        directory: ".".into(),
        ..Setting::default()
    }
}

fn own_arguments(path: &Path) -> Result<Option<String>> {
    Ok(std::fs::read_to_string(path)?.lines().find_map(|line| Some(line.strip_prefix("//! args: ")?.to_string())))
}

fn count(compiler: &Compiler, path: &Path, flags: &str, arguments: &str) -> Result<impl Fn(&str) -> u64 + use<>> {
    let counters =
        take_counters(&mut compiler.build(path, &format!("--stats=json {flags}"))?.run(&setting(arguments)))?;
    Ok(move |name: &str| counters[name].as_u64().unwrap_or_default())
}

fn structures(compiler: &Compiler) -> Result<()> {
    println!(
        "| program | fields that are not links | count updates | with links only | saved | visited | left by counts, with links only |"
    );
    println!("|---|---|--:|--:|--:|--:|--:|");
    for path in [programs("structures")?, programs("cycles")?].concat() {
        let Some(arguments) = own_arguments(&path)? else { continue };
        let ours = count(compiler, &path, "", &arguments)?;
        let plain = count(compiler, &path, COLLECTOR, &arguments)?;
        let (updates, before) = (ours("count_updates"), plain("count_updates"));
        let saved = (100.0 - 100.0 * updates as f64 / before as f64).round() as i64;
        let fields = kinds(&compiler.explain(&path)?);
        let left = plain("collected") + plain("unfreed");
        println!("| `{}` | {fields} | {updates} | {before} | {saved}% | {} | {left} |", name(&path), ours("visited"));
    }
    Ok(())
}

fn kinds(report: &Json) -> String {
    let kinds = [
        ("proven", "thread", true),
        ("guarded", "thread", false),
        ("dynamic", "dynamic", false),
        ("group", "group", true),
    ];
    let listed = kinds.into_iter().filter_map(|(word, kind, proven)| {
        let fields =
            entries(report, "fields").iter().filter(|field| field["kind"] == kind && field["proven"] == proven);
        let names: Vec<String> = fields.filter_map(|field| Some(format!("`{}`", field["field"].as_str()?))).collect();
        (!names.is_empty()).then(|| format!("{word}: {}", names.join(", ")))
    });
    Some(listed.collect::<Vec<_>>().join("; ")).filter(|text| !text.is_empty()).unwrap_or("none".into())
}

fn guards(compiler: &Compiler) -> Result<()> {
    println!("\n| program | visited at n = 10,000 | at n = 100,000 |\n|---|--:|--:|");
    for path in programs("guards")? {
        let visited = |size| count(compiler, &path, "", size).map(|counter| counter("visited"));
        println!("| `{}` | {} | {} |", name(&path), visited("10000")?, visited("100000")?);
    }
    Ok(())
}

fn ways(compiler: &Compiler) -> Result<()> {
    let text = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("programs/groups/figures.bob"))?;
    let folder = tempfile::tempdir()?;
    let structures = ["list", "tree", "ring", "head"];
    let path = folder.path().join("figures.bob");
    println!("\n| | two-way list | two-way tree | ring | head-linked list |\n|---|---|---|---|---|");
    for way in ["zone", "fixed", "merge", "head", "threads", "collector"] {
        let flags = if way == "collector" { COLLECTOR } else { "" };
        let declared = !matches!(way, "threads" | "collector");
        std::fs::write(
            &path,
            if declared { text.replace("\nnode ", &format!("\n@group({way}) node ")) } else { text.clone() },
        )?;
        let executable = compiler.build(&path, flags)?;
        print!("| {way} |");
        for structure in structures {
            let once = count(compiler, &path, flags, &format!("{structure} 1 {NODES}"))?;
            let time = |_| {
                let start = children_cpu();
                let ran = executable.run(&setting(&format!("{structure} {ROUNDS} {NODES}")));
                assert!(ran.succeeded(), "{structure} under {way} ends with {}", ran.summary());
                children_cpu() - start
            };
            let least = (0..TIMINGS).map(time).min().unwrap_or_default();
            let nanoseconds = least.as_nanos() as f64 / (ROUNDS * NODES) as f64;
            let each = |counter| once(counter) as f64 / NODES as f64;
            print!(" {:.0} B, {:.1}, {nanoseconds:.0} ns |", each("peak_bytes"), each("count_updates"));
        }
        println!();
    }
    Ok(())
}

/// The processor time of all children that have ended, which other work on the machine disturbs less than a clock.
fn children_cpu() -> Duration {
    let status = std::fs::read_to_string("/proc/self/stat").expect("Linux reports on every process");
    let fields = status.rsplit(") ").next().unwrap_or_default().split(' ');
    Duration::from_millis(10 * fields.skip(13).take(2).filter_map(|ticks| ticks.parse::<u64>().ok()).sum::<u64>())
}
