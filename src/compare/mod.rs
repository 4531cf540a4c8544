//! `bobbin compare`: one program under every memory strategy.
//!
//! Each strategy is built twice, so that times come from a build without counters. Every run gets the same arguments
//! and standard input, and must leave the same output, errors and exit code as the first.

mod html;
mod measure;
mod table;

use std::ffi::OsString;
use std::io::{IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bobbin_frontend::ir::{Builtin, Op};
use bobbin_runtime::rcm::Model;
use bobbin_testsuite::compiler::{Compiler, folder_of};
use clap::builder::PossibleValuesParser;
use serde_json::json;

use measure::{Bench, Measured};

const STRATEGIES: [&str; 5] = ["auto", "rc", "mrb", "copying", "rcm"];

#[derive(clap::Args, Debug)]
pub struct CompareArguments {
    file: PathBuf,
    /// The strategies to compare
    #[arg(long, value_name = "STRATEGY,...", value_delimiter = ',', value_parser = STRATEGIES, default_values = STRATEGIES)]
    memory: Vec<String>,
    /// The models to run rcm under
    #[arg(long, value_name = "MODEL,...", value_delimiter = ',', default_value = "full",
        value_parser = PossibleValuesParser::new(Model::ALL.map(Model::name)))]
    rcm_model: Vec<String>,
    /// A fixed heap for every strategy, such as 3M
    #[arg(long, value_name = "SIZE", value_parser = crate::flags::parse_size)]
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
    ExitCode::from(u8::from(!outcome.inspect_err(|why| eprintln!("error: {why}")).unwrap_or(false)))
}

/// Whether the program compiles and every strategy agrees.
fn compare(arguments: &CompareArguments) -> Result<bool, String> {
    let page = arguments.html.as_deref().map(start_page).transpose()?;
    let Some(stdin) = input_for(&arguments.file)? else { return Ok(false) };
    let executable = std::env::current_exe().map_err(|error| format!("cannot find the bobbin executable: {error}"))?;
    let bench = Bench { compiler: Compiler::new(executable), file: &arguments.file, arguments: &arguments.arguments, stdin };
    let contestants = arguments.contestants();
    let mut rows: Vec<Measured> = Vec::new();
    for (number, (name, flags)) in (1..).zip(&contestants) {
        let progress = |step: &str| show_progress(&format!("[{number}/{}] {name}: {step}", contestants.len()));
        rows.push(bench.measure(name, flags, &progress)?);
    }
    show_progress("");
    let differences: Vec<String> = rows.iter().filter_map(|row| row.difference_from(&rows[0])).collect();
    let verdict = match &differences[..] {
        [] => format!("All outputs agree{}.", rows[0].ending_note()),
        _ => differences.join("\n"),
    };
    let tables = table::tables(&rows);
    if let (Some(mut page), Some(path)) = (page, &arguments.html) {
        let text = html::page(&arguments.file.display().to_string(), &verdict, &tables, &rows);
        let saved = page.write_all(text.as_bytes()).and_then(|()| Ok(page.persist(path)?));
        saved.map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    }
    let report = if arguments.json {
        let strategies: Vec<_> = rows.iter().map(Measured::json).collect();
        json!({ "agree": differences.is_empty(), "differences": differences, "strategies": strategies }).to_string()
    } else {
        tables.iter().map(|table| table.text() + "\n").collect::<String>() + &verdict
    };
    // The exit code still tells the result when the reader has gone.
    _ = writeln!(std::io::stdout(), "{report}");
    Ok(differences.is_empty())
}

/// A file beside `path` that will take its place. It is made first, so that a bad path costs no runs.
fn start_page(path: &Path) -> Result<tempfile::NamedTempFile, String> {
    if path.is_dir() || path.extension().is_some_and(|extension| extension == "bob") {
        return Err(format!("--html would overwrite {}; give the name of a page", path.display()));
    }
    let readable = std::os::unix::fs::PermissionsExt::from_mode(0o666);
    let page = tempfile::Builder::new().permissions(readable).tempfile_in(folder_of(path));
    page.map_err(|error| format!("cannot write {}: {}", path.display(), error.kind()))
}

/// Standard input, read once, if the program can read it. Nothing if it does not compile, which is reported here.
fn input_for(file: &Path) -> Result<Option<Vec<u8>>, String> {
    let checked = crate::sources::check(file)?;
    let lowered = checked.program.as_ref().map(|program| bobbin_frontend::lower(program, bobbin_frontend::Entry::Main));
    let Some(Ok(program)) = lowered else {
        let diagnostics: Vec<_> = checked.diagnostics.into_iter().chain(lowered.and_then(Result::err)).collect();
        crate::render::report(&checked.sources, &diagnostics);
        return Ok(None);
    };
    let mut stdin = Vec::new();
    if program.functions.iter().flat_map(|function| function.insts()).any(|inst| inst.op == Op::Builtin(Builtin::ReadStdin)) {
        if std::io::stdin().is_terminal() {
            eprintln!("Type the program's input, and end it with Ctrl-D.");
        }
        std::io::stdin().read_to_end(&mut stdin).map_err(|error| format!("cannot read standard input: {error}"))?;
    }
    Ok(Some(stdin))
}

/// Replaces the last line of progress, on a terminal only.
fn show_progress(line: &str) {
    if std::io::stderr().is_terminal() {
        eprint!("\r\x1b[K{line}");
    }
}
