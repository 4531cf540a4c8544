//! The `bobbin` command, driven as a user would drive it.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use serde_json::Value as Json;
use tempfile::TempDir;

use crate::interpreter::{ProvenThread, Setting};
use crate::outcome::Outcome;

/// What `--without` accepts.
pub const PASSES: [&str; 8] = ["inline", "borrows", "unique", "reuse", "threads", "groups", "cache", "knots"];
/// What `--memory` accepts, beside the default.
pub const STRATEGIES: [&str; 4] = ["rc", "mrb", "copying", "rcm"];

/// The flags that switch off each pass, and those that choose each other strategy.
pub fn variants() -> Vec<String> {
    let without = PASSES.iter().map(|&pass| match pass {
        // Only the one-bit paper's strategy ties knots.
        "knots" => "--memory mrb --without knots".to_string(),
        _ => format!("--without {pass}"),
    });
    without.chain(STRATEGIES.iter().map(|strategy| format!("--memory {strategy}"))).collect()
}

#[derive(Clone, Debug)]
pub struct Compiler {
    executable: PathBuf,
    /// How long the compiler, or a program that it built, may run.
    pub patience: Duration,
}

/// A built program, which is deleted with this value.
pub struct Executable {
    folder: TempDir,
    patience: Duration,
}

/// The folder that a source file is in, which is where its tests run.
pub fn folder_of(source: &Path) -> &Path {
    source.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl Compiler {
    pub fn new(executable: impl Into<PathBuf>) -> Compiler {
        Compiler { executable: executable.into(), patience: Duration::from_secs(300) }
    }

    /// `bobbin WORDS -- SOURCE`, without colours.
    pub fn invoke<Word: AsRef<OsStr>>(&self, words: impl IntoIterator<Item = Word>, source: &Path) -> Outcome {
        let mut command = Command::new(&self.executable);
        Outcome::of(command.args(words).arg("--").arg(source).env("NO_COLOR", "1"), &[], self.patience)
    }

    /// Builds with `flags`, which are separated by spaces.
    pub fn build(&self, source: &Path, flags: &str) -> Result<Executable, String> {
        let folder = tempfile::tempdir().map_err(|error| format!("cannot make a temporary folder: {error}"))?;
        let executable = Executable { folder, patience: self.patience };
        let output = executable.path();
        let words = ["build".as_ref(), "-o".as_ref(), output.as_os_str()];
        let built = self.invoke(words.into_iter().chain(flags.split_whitespace().map(OsStr::new)), source);
        if built.succeeded() { Ok(executable) } else { Err(format!("the build ends with {}", built.summary())) }
    }

    /// The report of `explain --json`.
    pub fn explain(&self, source: &Path) -> Result<Json, String> {
        let explained = self.invoke(["explain", "--json"], source);
        serde_json::from_str(&explained.stdout)
            .map_err(|error| format!("explain --json gives no report ({error}); it ends with {}", explained.summary()))
    }
}

impl Executable {
    pub fn path(&self) -> PathBuf {
        self.folder.path().join("program")
    }

    pub fn run(&self, setting: &Setting) -> Outcome {
        let mut command = Command::new(self.path());
        Outcome::of(command.args(&setting.arguments).current_dir(&setting.directory), &setting.stdin, self.patience)
    }
}

/// Takes the last line of `--stats=json` off a run's standard error.
pub fn take_counters(outcome: &mut Outcome) -> Result<Json, String> {
    let start = outcome.stderr.trim_end().rfind('\n').map_or(0, |end| end + 1);
    let counters = serde_json::from_str::<Json>(&outcome.stderr[start..]).ok().filter(Json::is_object);
    let counters = counters.ok_or_else(|| format!("no counters after {}", outcome.summary()))?;
    outcome.stderr.truncate(start);
    Ok(counters)
}

/// The entries of a list in the report of `explain --json`.
pub fn entries<'j>(report: &'j Json, list: &str) -> &'j [Json] {
    report[list].as_array().map_or(&[], Vec::as_slice)
}

/// The fields that a report calls proven threads in every type of their name, whatever its module and arguments.
pub fn proven_threads(report: &Json) -> Vec<ProvenThread> {
    let name_of = |entry: &Json| {
        let generic = entry["type"].as_str()?.split('<').next()?;
        Some(ProvenThread { node: generic.rsplit("::").next()?.into(), field: entry["field"].as_str()?.into() })
    };
    let (proven, others): (Vec<&Json>, Vec<&Json>) =
        entries(report, "fields").iter().partition(|entry| entry["kind"] == "thread" && entry["proven"] == true);
    let others: Vec<ProvenThread> = others.into_iter().filter_map(name_of).collect();
    proven.into_iter().filter_map(name_of).filter(|name| !others.contains(name)).collect()
}
