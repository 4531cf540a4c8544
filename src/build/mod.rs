//! `bobbin build` and `bobbin run`: from a source file, through every stage, to an executable.

mod flags;
mod link;
pub mod output;
#[cfg(test)]
mod wrong_proof;

use std::ffi::OsString;
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use bobbin_codegen::Compiled;
use bobbin_frontend::diagnostic::Diagnostic;
use bobbin_frontend::{Checked, Entry, ir};

pub use self::flags::size;
use self::flags::{Emit, Flags};
use crate::cli::{self, Failure};
use crate::{render, sources};

#[derive(clap::Args, Debug)]
pub struct BuildArguments {
    /// The program
    file: PathBuf,
    /// Where to write the result [default: the program's name without .bob, in the current folder]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    flags: Flags,
}

#[derive(clap::Args, Debug)]
pub struct RunArguments {
    /// The program
    file: PathBuf,
    /// The program's own arguments
    #[arg(last = true, value_name = "ARGS")]
    arguments: Vec<OsString>,
    #[command(flatten)]
    flags: Flags,
}

pub fn build(arguments: &BuildArguments) -> ExitCode {
    cli::conclude(build_to(&arguments.file, arguments.output.as_deref(), &arguments.flags))
}

pub fn run(arguments: &RunArguments) -> ExitCode {
    let RunArguments { file, arguments, flags } = arguments;
    cli::conclude(if flags.emit.is_some() {
        build_to(file, None, flags)
    } else {
        become_program(file, arguments, flags)
    })
}

fn build_to(file: &Path, target: Option<&Path>, flags: &Flags) -> Result<(), Failure> {
    let checked = sources::check(file).map_err(Failure::Error)?;
    let mut name = file.file_stem().unwrap_or_default().to_owned();
    name.push(if flags.emit == Some(Emit::Obj) { ".o" } else { "" });
    let target = target.or(matches!(flags.emit, None | Some(Emit::Obj)).then_some(Path::new(&name)));
    target.map_or(Ok(()), |target| output::check_target(target, &checked.sources))?;
    let analysed = analyse(&checked, flags)?;
    let bytes = match flags.emit {
        Some(Emit::Ir) => ir::print(&analysed.program).into_bytes(),
        Some(Emit::Clif | Emit::Asm) => generate(&checked, &analysed, flags)?.listing.into_bytes(),
        Some(Emit::Obj) => generate(&checked, &analysed, flags)?.object,
        None => std::fs::read(link::link(&generate(&checked, &analysed, flags)?, flags)?.path())
            .map_err(|error| Failure::Error(format!("cannot read what `cc` linked: {error}")))?,
    };
    // The process is about to end, which frees these faster.
    std::mem::forget((checked, analysed));
    target.map_or_else(|| cli::print(&bytes), |target| output::write(target, &bytes, flags.emit.is_none()))
}

/// Replaces this process by the program, whose file is already deleted, so that no signal can leave anything behind.
fn become_program(file: &Path, arguments: &[OsString], flags: &Flags) -> Result<(), Failure> {
    let checked = sources::check(file).map_err(Failure::Error)?;
    let linked = link::link(&generate(&checked, &analyse(&checked, flags)?, flags)?, flags)?;
    let error = std::fs::File::open(linked.path()).map_or_else(std::convert::identity, |executable| {
        drop(linked);
        Command::new(format!("/proc/self/fd/{}", executable.as_raw_fd())).arg0(file).args(arguments).exec()
    });
    Err(Failure::Error(format!(
        "cannot run the program from {} (set TMPDIR to choose another): {error}",
        std::env::temp_dir().display()
    )))
}

pub fn rejected(checked: &Checked, diagnostics: &[Diagnostic]) -> Failure {
    render::report(&checked.sources, diagnostics);
    Failure::Reported
}

fn analyse(checked: &Checked, flags: &Flags) -> Result<bobbin_analysis::Analysed, Failure> {
    flags.check().map_err(Failure::Usage)?;
    render::report(&checked.sources, &checked.diagnostics);
    let program = checked.program.as_ref().ok_or(Failure::Reported)?;
    let lowered = bobbin_frontend::lower(program, if flags.tests { Entry::Tests } else { Entry::Main });
    let analysed = bobbin_analysis::analyse(lowered.map_err(|error| rejected(checked, &[error]))?, &flags.analysis());
    render::report(&checked.sources, &analysed.diagnostics);
    if analysed.diagnostics.iter().any(Diagnostic::is_error) { Err(Failure::Reported) } else { Ok(analysed) }
}

fn generate(checked: &Checked, analysed: &bobbin_analysis::Analysed, flags: &Flags) -> Result<Compiled, Failure> {
    bobbin_codegen::compile(&analysed.program, &analysed.links.plan, &checked.sources, &flags.codegen())
        .map_err(|error| rejected(checked, &[error]))
}
