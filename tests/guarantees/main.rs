//! What docs/guarantees.md promises, tried through the `bobbin` command.

mod builds;
mod compare;
mod debugging;
mod explain;
mod faults;
mod generated;
mod one_bit;
mod ownership;
mod pages;
mod samples;
mod testing;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use bobbin_testsuite::compiler::Compiler;
use bobbin_testsuite::outcome::{Ending, Outcome};

const BOBBIN: &str = env!("CARGO_BIN_EXE_bobbin");

fn compiler() -> Compiler {
    Compiler::new(BOBBIN)
}

/// A temporary folder in which shell commands run, with `bobbin` on their path.
struct Folder(tempfile::TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        for (name, text) in files {
            std::fs::write(folder.file(name), text).unwrap();
        }
        folder
    }

    fn file(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.file(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = self.0.path().read_dir().unwrap();
        let mut names: Vec<String> = entries.map(|entry| entry.unwrap().file_name().display().to_string()).collect();
        names.sort();
        names
    }

    fn shell(&self, script: &str) -> Outcome {
        let path = format!("{}:{}", Path::new(BOBBIN).parent().unwrap().display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("bash");
        shell.args(["-o", "pipefail", "-c", script]).env("PATH", path).env("NO_COLOR", "1").current_dir(self.0.path());
        Outcome::of(&mut shell, &[], Duration::from_secs(300))
    }

    /// Runs a script that must end with this code, and say this on standard error.
    #[track_caller]
    fn expect(&self, script: &str, code: i32, message: &str) -> Outcome {
        let outcome = self.shell(script);
        let as_expected = outcome.ending == Ending::Exit(code) && outcome.stderr.contains(message);
        assert!(
            as_expected,
            "`{script}` should give {code} and {message:?}, not {}\n{:.2000}",
            outcome.summary(),
            outcome.stdout
        );
        outcome
    }

    /// The output of a script that must succeed.
    #[track_caller]
    fn output(&self, script: &str) -> String {
        self.expect(script, 0, "").stdout
    }
}
