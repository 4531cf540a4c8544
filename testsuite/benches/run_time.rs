//! Compares each program that has a `//! bench:` line with its peers. A ratio below 1 is in Bobbin's favour.

use std::collections::BTreeMap;
use std::path::PathBuf;

use bobbin_testsuite::compiler::Compiler;

use crate::measure::{Bench, Contestant, megabytes, seconds};
use crate::peers::Language;
use crate::source;

/// The programs of one family are averaged together.
const FAMILIES: [(&str, &[&str]); 3] =
    [("functional", &["core"]), ("cyclic", &["cycles", "groups"]), ("collections", &["workloads"])];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Size {
    Full,
    Tenth,
}

impl Size {
    /// The directive that gives the arguments for this size, and the size's name.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Size::Full => ("//! bench:", "full"),
            Size::Tenth => ("//! tenth:", "tenth"),
        }
    }
}

struct Program {
    family: &'static str,
    name: String,
    file: PathBuf,
    text: String,
}

/// The median ratios of time and of memory, for each size, family and peer.
type Ratios = BTreeMap<(Size, &'static str, String), Vec<(f64, f64)>>;

fn programs(bench: &Bench) -> std::io::Result<Vec<Program>> {
    let mut programs = Vec::new();
    for (family, folder) in FAMILIES.iter().flat_map(|(family, all)| all.iter().map(move |one| (*family, one))) {
        let entries = source("programs").join(folder).read_dir()?;
        let mut files = entries.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
        files.retain(|file| file.extension().is_some_and(|suffix| suffix == "bob"));
        files.sort();
        for file in files {
            let name = file.file_stem().unwrap_or_default().display().to_string();
            let text = std::fs::read_to_string(&file)?;
            if text.contains(Size::Full.words().0) && bench.options.selects(&format!("{family} {folder}/{name}")) {
                programs.push(Program { family, name, file, text });
            }
        }
    }
    Ok(programs)
}

pub fn report(bench: &Bench) -> Result<(), String> {
    let programs = programs(bench).map_err(|error| format!("cannot read the programs: {error}"))?;
    if programs.is_empty() {
        return Ok(());
    }
    let languages: Vec<Language> = bench.options.peers.iter().copied().filter(|peer| peer.is_installed()).collect();
    println!("| program | Bobbin s | Bobbin MB | peer | peer s | peer MB | time ratio | memory ratio |");
    println!("|---|---:|---:|---|---:|---:|---:|---:|");
    let mut ratios = Ratios::new();
    let faults: Vec<String> =
        programs.iter().filter_map(|program| compare(bench, program, &languages, &mut ratios).err()).collect();
    println!("\n| size | family | peer | runs | time, geometric mean | memory, geometric mean |");
    println!("|---|---|---|---:|---:|---:|");
    for ((size, family, peer), runs) in ratios {
        let mean = |part: fn(&(f64, f64)) -> f64| runs.iter().map(part).product::<f64>().powf(1.0 / runs.len() as f64);
        let (time, memory) = (mean(|run| run.0), mean(|run| run.1));
        println!("| {} | {family} | {peer} | {} | {time:.2} | {memory:.2} |", size.words().1, runs.len());
    }
    println!();
    if faults.is_empty() { Ok(()) } else { Err(faults.join("\n")) }
}

fn compare(bench: &Bench, program: &Program, languages: &[Language], ratios: &mut Ratios) -> Result<(), String> {
    let compiler = Compiler::new(&bench.options.bobbin);
    let all_flags = std::iter::once("").chain(bench.options.against.iter().map(String::as_str));
    let builds = all_flags.map(|flags| Ok((flags, compiler.build(&program.file, flags)?)));
    let builds = builds.collect::<Result<Vec<_>, String>>().map_err(|why| format!("{}: {why}", program.name))?;
    let mut entrants: Vec<_> = builds.iter().map(|(flags, built)| Contestant::new(*flags, [built.path()])).collect();
    for language in languages {
        entrants.extend(language.build(bench, &program.name)?);
    }
    for &size in &bench.options.sizes {
        for arguments in program.text.lines().filter_map(|line| line.strip_prefix(size.words().0)) {
            let with_arguments = |entrant: &Contestant| {
                let words = entrant.command.iter().cloned().chain(arguments.split_whitespace().map(Into::into));
                Contestant::new(&entrant.name, words)
            };
            let mut contestants: Vec<Contestant> = entrants.iter().map(with_arguments).collect();
            bench.race(&mut contestants)?;
            let bobbin = contestants.remove(0);
            contestants.retain(|peer| !peer.samples.is_empty());
            let start = format!("| {}{arguments} | {}", program.name, figures(&bobbin));
            if contestants.is_empty() {
                println!("{start} | | | | | |");
            }
            for peer in contestants {
                let (time, memory) = (bobbin.ratio(&peer, seconds), bobbin.ratio(&peer, megabytes));
                println!("{start} | {} | {} | {time} | {memory} |", peer.name, figures(&peer));
                ratios.entry((size, program.family, peer.name)).or_default().push((time.median, memory.median));
            }
        }
    }
    Ok(())
}

fn figures(contestant: &Contestant) -> String {
    format!("{:.3} | {:.1}", contestant.median(seconds), contestant.median(megabytes))
}
