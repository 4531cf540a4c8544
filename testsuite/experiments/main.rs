//! The papers' experiments, run again: `cargo bench --bench experiments -- NAME`.
//!
//! Each prints Markdown, with the paper's figures beside ours, and then says which of the paper's findings hold.
//! Under `cargo test` all of them run small, and a finding that fails to hold fails the test.

mod device;
mod five_models;
mod one_bit;
mod threads;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bobbin_testsuite::compiler::{Compiler, Executable, take_counters};
use bobbin_testsuite::interpreter::Setting;
use clap::{Parser, Subcommand};
use serde_json::Value as Json;

#[derive(Parser)]
#[command(name = "cargo bench --bench experiments --")]
struct Options {
    #[command(subcommand)]
    experiment: Experiment,
    /// The compiler to measure
    #[arg(long, global = true, value_name = "PATH", default_value = env!("CARGO_BIN_EXE_bobbin"))]
    bobbin: PathBuf,
    /// Cargo passes this to a benchmark
    #[arg(long, global = true, hide = true)]
    bench: bool,
}

#[derive(Subcommand)]
enum Experiment {
    /// Table 2 of the one-bit paper: AVL insertion and quicksort under mrb, copying and auto
    OneBit,
    /// Table 1 of the RCM paper: AVL insertion under the five models
    Avl,
    /// Table 2 of the RCM paper: exact inversion of a matrix under the five models and four loads
    Inversion {
        /// A square matrix of integers, in Matrix Market's coordinate format
        matrix: PathBuf,
    },
    /// Tables 1 and 2 of the links-and-threads paper: the skippy list and the relational object database
    Threads,
    /// How many transactions a second the emulated device runs
    Device,
}

struct Lab {
    compiler: Compiler,
    /// Problems and heaps are this many times smaller than the paper's.
    shrink: u64,
    all_hold: bool,
}

/// What one run printed and counted.
struct Run {
    output: String,
    counters: Json,
}

impl Run {
    fn of(executable: &Executable, arguments: &[String]) -> Result<Run, String> {
        let mut outcome =
            executable.run(&Setting { arguments: arguments.to_vec(), directory: ".".into(), ..Setting::default() });
        if !outcome.succeeded() {
            return Err(format!("a program given {arguments:?} ends with {}", outcome.summary()));
        }
        Ok(Run { counters: take_counters(&mut outcome)?, output: outcome.stdout })
    }

    /// Zero for a counter that the strategy does not have.
    fn count(&self, name: &str) -> u64 {
        self.counters[name].as_u64().unwrap_or(0)
    }
}

impl Lab {
    /// Builds a program of the testsuite, with counters.
    fn counting(&self, program: &str, flags: &str) -> Result<Executable, String> {
        self.compiler.build(&source(program), &format!("{flags} --stats=json"))
    }

    fn finding(&mut self, claim: &str, holds: bool) {
        println!("- {}: {claim}", if holds { "holds" } else { "DOES NOT HOLD" });
        self.all_hold &= holds;
    }
}

fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("testsuite").join(path)
}

/// Starts a table whose column titles are separated by `|`.
fn heading(titles: &str) {
    println!("\n| {titles} |\n|{}", "---|".repeat(titles.split('|').count()));
}

fn run_small(lab: &mut Lab) -> Result<(), String> {
    one_bit::run(lab)?;
    five_models::avl(lab)?;
    five_models::inversion(lab, &source("experiments/programs/path.mtx"))?;
    threads::run(lab)?;
    if lab.all_hold { Ok(()) } else { Err("a finding does not hold".into()) }
}

fn run() -> Result<(), String> {
    if !std::env::args().any(|argument| argument == "--bench") {
        // A test runner that lists or filters tests finds none here.
        let asked = std::env::args().skip(1).all(|argument| argument.starts_with('-') && argument != "--list");
        let mut lab = Lab { compiler: Compiler::new(env!("CARGO_BIN_EXE_bobbin")), shrink: 16, all_hold: true };
        return if asked { run_small(&mut lab) } else { Ok(()) };
    }
    let options = Options::parse();
    let lab = &mut Lab { compiler: Compiler::new(options.bobbin), shrink: 1, all_hold: true };
    match options.experiment {
        Experiment::OneBit => one_bit::run(lab),
        Experiment::Avl => five_models::avl(lab),
        Experiment::Inversion { matrix } => five_models::inversion(lab, &matrix),
        Experiment::Threads => threads::run(lab),
        Experiment::Device => device::run(),
    }
}

fn main() -> ExitCode {
    ExitCode::from(u8::from(run().inspect_err(|why| eprintln!("error: {why}")).is_err()))
}
