//! `cargo bench`: times Bobbin's programs beside their peers in other languages, and times the compiler.
//!
//! The contestants of one comparison run in alternation, so a machine that slows down slows them alike, and each
//! ratio is taken within one round. The output is Markdown.

mod compile_time;
mod edit_time;
mod measure;
mod peers;
mod run_time;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;

#[derive(Parser)]
#[command(name = "cargo bench --")]
struct Options {
    /// Run only the benchmarks whose name contains one of these, such as `avl`, `cycles/` or `compiler`
    filters: Vec<String>,
    /// The compiler to measure
    #[arg(long, value_name = "PATH", default_value = env!("CARGO_BIN_EXE_bobbin"))]
    bobbin: PathBuf,
    /// How many times each contestant runs
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    #[arg(long, value_delimiter = ',', default_value = "full,tenth")]
    sizes: Vec<run_time::Size>,
    /// The languages to compare with; none if the list is left out
    #[arg(long, value_delimiter = ',', num_args = 0.., default_value = "ocaml,c,rust,nim")]
    peers: Vec<peers::Language>,
    /// Also compare with Bobbin built with these flags, such as "--without reuse"; may be repeated
    #[arg(long, value_name = "FLAGS", allow_hyphen_values = true)]
    against: Vec<String>,
    /// Take processor time in place of wall time, on a machine that is busy
    #[arg(long)]
    cpu: bool,
    /// Cargo passes this to a benchmark; without it, as under `cargo test --all-targets`, nothing runs
    #[arg(long, hide = true)]
    bench: bool,
}

impl Options {
    fn selects(&self, name: &str) -> bool {
        self.filters.is_empty() || self.filters.iter().any(|filter| name.contains(filter))
    }
}

/// A file or folder in the testsuite.
fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("testsuite").join(path)
}

fn run(options: &Options) -> Result<(), String> {
    let bench = measure::Bench::new(options)?;
    run_time::report(&bench)?;
    compile_time::report(&bench)?;
    edit_time::report(options);
    Ok(())
}

fn main() -> ExitCode {
    let options = Options::parse();
    if options.bench && run(&options).inspect_err(|why| eprintln!("error: {why}")).is_err() {
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
