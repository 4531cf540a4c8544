//! The command line: which subcommands there are, and what runs each.

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::{build, check_command, compare, explain, fmt, lsp, test_command};

/// A compiler that infers how to manage memory, cycles included, and explains why
#[derive(Parser)]
#[command(name = "bobbin", version, after_help = AFTER_HELP)]
enum Command {
    /// Compile a program and run it
    Run(build::RunArguments),
    /// Compile a program to an executable
    Build(build::BuildArguments),
    /// Report a file's errors without building it
    Check(check_command::CheckArguments),
    /// Run `test` blocks, and programs whose comments say what they must print
    Test(test_command::TestArguments),
    /// Show the threads, groups, reuse and copies that were inferred, and why
    Explain(explain::ExplainArguments),
    /// Run a program under every memory strategy, and compare time and memory
    Compare(compare::CompareArguments),
    /// Lay source files out in the standard style
    Fmt(fmt::FmtArguments),
    /// Serve an editor by the Language Server Protocol, on standard input and output
    Lsp {
        /// Accepted because some editors pass it
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

const AFTER_HELP: &str = "\
Examples:
  bobbin run list.bob -- 1000       compile and run, with an argument for the program
  bobbin run list.bob --stats       also count allocations, copies and collections
  bobbin explain list.bob           see what was inferred

Exit codes: 0; 1 for a compile error or a failed test; 2 for wrong usage. `run` passes on the program's.";

pub fn run() -> ExitCode {
    match Command::parse() {
        Command::Run(arguments) => build::run(&arguments),
        Command::Build(arguments) => build::build(&arguments),
        Command::Check(arguments) => check_command::run(&arguments),
        Command::Test(arguments) => test_command::run(&arguments),
        Command::Explain(arguments) => explain::run(&arguments),
        Command::Compare(arguments) => compare::run(&arguments),
        Command::Fmt(arguments) => fmt::run(&arguments),
        Command::Lsp { .. } => conclude(lsp::run().map_err(Failure::Error)),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "bobbin", &mut script);
            conclude(print(&script))
        }
    }
}

/// Why a subcommand failed.
pub enum Failure {
    /// Its diagnostics have been shown.
    Reported,
    Error(String),
    Usage(String),
}

pub fn conclude(outcome: Result<(), Failure>) -> ExitCode {
    let (why, code) = match outcome {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::Reported) => return ExitCode::FAILURE,
        Err(Failure::Error(why)) => (why, 1),
        Err(Failure::Usage(why)) => (why, 2),
    };
    _ = writeln!(std::io::stderr(), "error: {why}");
    ExitCode::from(code)
}

/// Writes to standard output. A reader that has gone, as after `| head`, is no failure.
pub fn print(bytes: &[u8]) -> Result<(), Failure> {
    let mut out = std::io::stdout().lock();
    match out.write_all(bytes).and_then(|()| out.flush()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Failure::Error(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}
