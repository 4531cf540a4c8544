//! `bobbin check`: every error that a build would report, with nothing built.

use std::path::PathBuf;
use std::process::ExitCode;

use bobbin_frontend::diagnostic::Diagnostic;
use bobbin_frontend::{Checked, Entry};

use crate::cli::{self, Failure};
use crate::{render, sources};

#[derive(clap::Args, Debug)]
pub struct CheckArguments {
    /// The program, or a module without `main`
    file: PathBuf,
    /// Print the diagnostics as one JSON object on standard output
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &CheckArguments) -> ExitCode {
    cli::conclude(sources::check(&arguments.file).map_err(Failure::Error).and_then(|checked| {
        let diagnostics = [checked.diagnostics.clone(), later_errors(&checked)].concat();
        if arguments.json {
            cli::print(format!("{}\n", render::json(&checked.sources, &diagnostics)).as_bytes())?;
        } else {
            render::report(&checked.sources, &diagnostics);
        }
        if diagnostics.iter().any(Diagnostic::is_error) { Err(Failure::Reported) } else { Ok(()) }
    }))
}

/// Those of instantiation, and the attributes that cannot be kept.
fn later_errors(checked: &Checked) -> Vec<Diagnostic> {
    let Some(program) = &checked.program else { return vec![] };
    match bobbin_frontend::lower(program, Entry::of(program)) {
        Ok(lowered) => bobbin_analysis::broken_claims(&lowered),
        Err(error) => vec![error],
    }
}
