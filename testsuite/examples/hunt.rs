//! The long run of generated programs: `cargo run --release -p bobbin-testsuite --example hunt -- --help`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use bobbin_testsuite::compiler::Compiler;
use bobbin_testsuite::generator::generate;
use bobbin_testsuite::hunt::{Finding, Hunt};
use clap::Parser;

/// Compares generated programs, compiled in many ways, with the reference interpreter
#[derive(Parser)]
struct Options {
    /// The compiler to test
    #[arg(long, value_name = "PATH", default_value = "target/release/bobbin")]
    bobbin: PathBuf,
    /// The first seed
    #[arg(long, default_value_t = 0)]
    from: u64,
    #[arg(long, default_value_t = 1000)]
    count: u64,
    /// How many programs share an executable
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u64).range(1..))]
    batch: u64,
    /// How many of the --without and --memory variants each program also runs under; all of them if left out
    #[arg(long)]
    variants: Option<usize>,
    /// Build with these flags, in place of none and of `--verify --stats=json`; may be repeated
    #[arg(long, allow_hyphen_values = true)]
    flags: Vec<String>,
    /// How many builds may be spent on shrinking a fault
    #[arg(long, value_name = "BUILDS", default_value_t = 300)]
    shrink: usize,
    /// Stop after this many faults
    #[arg(long, default_value_t = 20)]
    most: usize,
    /// Where each fault is written, as a test
    #[arg(long, value_name = "FOLDER", default_value = "target/faults")]
    save: PathBuf,
    #[arg(long, default_value_t = bobbin_testsuite::parallel::cores())]
    jobs: usize,
    /// Print the program of this seed, and do nothing else
    #[arg(long, value_name = "SEED")]
    show: Option<u64>,
}

fn main() -> ExitCode {
    let options = Options::parse();
    if let Some(seed) = options.show {
        print!("{}", generate(seed));
        return ExitCode::SUCCESS;
    }
    let mut compiler = Compiler::new(&options.bobbin);
    compiler.patience = Duration::from_secs(60);
    let mut hunt = Hunt::new(compiler, options.from..options.from.saturating_add(options.count));
    (hunt.batch, hunt.variants) = (options.batch, options.variants.unwrap_or(usize::MAX));
    (hunt.shrink_builds, hunt.workers) = (options.shrink, options.jobs);
    if !options.flags.is_empty() {
        hunt.always.clone_from(&options.flags);
    }
    let faults = AtomicUsize::new(0);
    let coverage = hunt.run(|finding| {
        save(&options, finding);
        faults.fetch_add(1, Ordering::Relaxed) + 1 < options.most
    });
    let faults = faults.into_inner();
    println!("{coverage}{faults:>9}  faults");
    ExitCode::from(u8::from(faults > 0))
}

fn save(options: &Options, finding: &Finding) {
    let file = options.save.join(format!("seed_{}.bob", finding.seed));
    println!("{} [{}] {}", file.display(), finding.flags, finding.fault.kind);
    if let Err(error) = std::fs::create_dir_all(&options.save).and_then(|()| std::fs::write(&file, finding.as_test())) {
        eprintln!("error: cannot write {}: {error}", file.display());
    }
}
