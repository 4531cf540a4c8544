//! `bobbin compare`: one program under every memory strategy.
//!
//! Each strategy is built twice, so that times come from a build without counters. Every run gets the same arguments
//! and standard input, and must leave the same output, errors and exit code as the first.

mod html;
mod measure;
mod table;

use std::ffi::OsString;
use std::io::{IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bobbin_analysis::Strategy;
use bobbin_frontend::ir::{Builtin, Op};
use bobbin_frontend::{Checked, Entry};
use bobbin_runtime::rcm::Model;
use bobbin_testsuite::compiler::{Compiler, folder_of};
use clap::builder::PossibleValuesParser;
use serde_json::json;

use self::measure::{Bench, Measured};
use crate::build::{output, rejected};
use crate::cli::{self, Failure};

fn strategies() -> impl Iterator<Item = &'static str> {
    Strategy::NAMED.into_iter().map(|(name, _)| name)
}

#[derive(clap::Args, Debug)]
pub struct CompareArguments {
    /// The program
    file: PathBuf,
    /// The strategies to compare
    #[arg(long, value_name = "STRATEGY,...", value_delimiter = ',',
        value_parser = PossibleValuesParser::new(strategies()), default_values = strategies())]
    memory: Vec<String>,
    /// The models to run rcm under
    #[arg(long, value_name = "MODEL,...", value_delimiter = ',', default_value = "full",
        value_parser = PossibleValuesParser::new(Model::ALL.map(Model::name)))]
    rcm_model: Vec<String>,
    /// A fixed heap for every strategy, such as 3M
    #[arg(long, value_name = "SIZE", value_parser = crate::build::size)]
    heap: Option<u64>,
    /// Print one JSON object in place of the table
    #[arg(long)]
    json: bool,
    /// Also write a page with the table and each heap's size over time
    #[arg(long, value_name = "PATH")]
    html: Option<PathBuf>,
    /// The program's arguments
    #[arg(last = true)]
    arguments: Vec<OsString>,
}

impl CompareArguments {
    /// The name of each row, and the flags that build it.
    fn contestants(&self) -> Vec<(String, String)> {
        let heap = self.heap.map_or(String::new(), |bytes| format!("--heap {bytes}"));
        let mut contestants = Vec::new();
        for memory in &self.memory {
            if memory != "rcm" {
                contestants.push((memory.clone(), format!("--memory {memory} {heap}")));
                continue;
            }
            for model in &self.rcm_model {
                let name = if self.rcm_model == ["full"] { memory.clone() } else { format!("rcm {model}") };
                contestants.push((name, format!("--memory rcm --rcm-model {model} {heap}")));
            }
        }
        contestants
    }
}

pub fn run(arguments: &CompareArguments) -> ExitCode {
    let outcome = compare(arguments);
    show_progress("");
    cli::conclude(outcome)
}

fn compare(arguments: &CompareArguments) -> Result<(), Failure> {
    let checked = crate::sources::check(&arguments.file).map_err(Failure::Error)?;
    arguments.html.iter().try_for_each(|path| check_page(path, &checked))?;
    let stdin = input_for(&checked)?;
    let executable = std::env::current_exe()
        .map_err(|error| Failure::Error(format!("cannot find the bobbin executable: {error}")))?;
    let bench =
        Bench { compiler: Compiler::new(executable), file: &arguments.file, arguments: &arguments.arguments, stdin };
    let contestants = arguments.contestants();
    let mut rows: Vec<Measured> = Vec::new();
    for (number, (name, flags)) in (1..).zip(&contestants) {
        let progress = |step: &str| show_progress(&format!("[{number}/{}] {name}: {step}", contestants.len()));
        rows.push(bench.measure(name, flags, &progress).map_err(Failure::Error)?);
    }
    show_progress("");
    let differences: Vec<String> = rows.iter().filter_map(|row| row.difference_from(&rows[0])).collect();
    let verdict = match &differences[..] {
        [] => format!("All outputs agree{}.", rows[0].ending_note()),
        _ => differences.join("\n"),
    };
    let tables = table::tables(&rows);
    let report = if arguments.json {
        let strategies: Vec<_> = rows.iter().map(Measured::json).collect();
        json!({ "agree": differences.is_empty(), "differences": differences, "strategies": strategies }).to_string()
    } else {
        tables.iter().map(|table| table.text() + "\n").collect::<String>() + &verdict
    };
    cli::print((report + "\n").as_bytes())?;
    if let Some(path) = &arguments.html {
        let page = html::page(&arguments.file.display().to_string(), &verdict, &tables, &rows);
        output::write(path, page.as_bytes(), false)?;
    }
    if differences.is_empty() { Ok(()) } else { Err(Failure::Reported) }
}

/// It comes first, so that a bad path costs no runs.
fn check_page(path: &Path, checked: &Checked) -> Result<(), Failure> {
    if output::check_target(path, &checked.sources).is_err() || !folder_of(path).is_dir() {
        let why = "it would overwrite a source or a folder, or its own folder is missing";
        return Err(Failure::Usage(format!("cannot write the page {}: {why}", path.display())));
    }
    Ok(())
}

/// Standard input, read once, if the program compiles and can read it.
fn input_for(checked: &Checked) -> Result<Vec<u8>, Failure> {
    let program = checked.program.as_ref().ok_or_else(|| rejected(checked, &checked.diagnostics))?;
    let program = bobbin_frontend::lower(program, Entry::Main).map_err(|error| rejected(checked, &[error]))?;
    let mut stdin = Vec::new();
    let mut insts = program.functions.iter().flat_map(|function| function.insts());
    if insts.any(|inst| inst.op == Op::Builtin(Builtin::ReadStdin)) {
        if std::io::stdin().is_terminal() {
            eprintln!("Type the program's input, and end it with Ctrl-D.");
        }
        std::io::stdin()
            .read_to_end(&mut stdin)
            .map_err(|error| Failure::Error(format!("cannot read standard input: {error}")))?;
    }
    Ok(stdin)
}

/// Replaces the last line of progress, on a terminal only.
fn show_progress(line: &str) {
    if std::io::stderr().is_terminal() {
        eprint!("\r\x1b[K{line}");
    }
}
