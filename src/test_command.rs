//! `bobbin test`: runs `test` blocks, and programs whose comments say what they must do.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::mpsc;

use bobbin_testsuite::compiler::Compiler;
use bobbin_testsuite::parallel;
use bobbin_testsuite::runner::{Case, Plan, Variants, Verdict};

use crate::cli::{self, Failure};

#[derive(clap::Args, Debug)]
pub struct TestArguments {
    /// Files, and folders to search for .bob files
    #[arg(default_value = ".")]
    paths: Vec<PathBuf>,
    /// Run only the tests whose name contains this
    #[arg(long, value_name = "TEXT")]
    filter: Option<String>,
    /// Also run each test interpreted, with --verify, without each pass and under each memory strategy
    #[arg(long)]
    every_way: bool,
}

pub fn run(arguments: &TestArguments) -> ExitCode {
    match find_cases(arguments) {
        Ok(cases) => report(&cases),
        Err(why) => cli::conclude(Err(Failure::Usage(why))),
    }
}

fn find_cases(arguments: &TestArguments) -> Result<Vec<Case>, String> {
    let executable = std::env::current_exe().map_err(|error| format!("cannot find the bobbin executable: {error}"))?;
    let variants = if arguments.every_way { Variants::All } else { Variants::None };
    let plan = Plan { compiler: Compiler::new(executable), variants, blocks_every_way: arguments.every_way };
    let mut cases = plan.cases(&arguments.paths)?;
    cases.retain(|case| case.name.contains(arguments.filter.as_deref().unwrap_or_default()));
    Ok(cases)
}

/// Prints each verdict as soon as those before it are in, so that the order never depends on timing.
fn report(cases: &[Case]) -> ExitCode {
    let (senders, receivers): (Vec<_>, Vec<_>) = cases.iter().map(|_| mpsc::channel::<Verdict>()).unzip();
    let mut failed = 0;
    std::thread::scope(|scope| {
        scope.spawn(move || {
            parallel::for_each_index(cases.len(), parallel::cores(), |index| {
                drop(senders[index].send(cases[index].run()));
            });
        });
        for (case, receiver) in cases.iter().zip(receivers) {
            match receiver.recv().unwrap_or_else(|_| Err("the test runner crashed".into())) {
                Ok(()) => say(format_args!("ok      {}", case.name)),
                Err(why) => {
                    failed += 1;
                    say(format_args!("FAILED  {}", case.name));
                    for line in why.lines() {
                        say(format_args!("        {line}"));
                    }
                }
            }
        }
    });
    say(format_args!("{} passed, {failed} failed", cases.len() - failed));
    ExitCode::from(u8::from(failed > 0))
}

/// The exit code still tells the result when the reader has gone, as after `| head`.
fn say(line: std::fmt::Arguments) {
    _ = writeln!(std::io::stdout(), "{line}");
}
