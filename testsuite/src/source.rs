//! A program as the frontend has checked it, in this process.

use std::path::Path;

use bobbin_frontend::diagnostic::Diagnostic;
use bobbin_frontend::span::SourceMap;
use bobbin_frontend::typed::Program;

use crate::interpreter::{self, Entry, Setting};
use crate::outcome::Outcome;

pub struct Source(bobbin_frontend::Checked);

/// A program without errors.
pub struct Checked<'s> {
    sources: &'s SourceMap,
    program: &'s Program,
}

impl Source {
    pub fn load(file: &Path) -> Result<Source, String> {
        let checked = bobbin_frontend::with_stack(|| bobbin_frontend::check(file, &mut |path| std::fs::read(path)));
        checked.map(Source).map_err(|error| format!("cannot read {}: {error}", file.display()))
    }

    /// A file that imports only the standard library.
    pub fn of(name: &str, text: &str) -> Source {
        Source(bobbin_frontend::check_text(name, text))
    }

    /// Each as `FILE:LINE:COLUMN: message`, with its labels and its help.
    pub fn errors(&self) -> Vec<String> {
        let describe = |error: &Diagnostic| {
            let notes = error.labels.iter().map(|label| &label.message).chain(&error.help);
            notes.fold(format!("{}: {}", self.0.sources.position(error.span), error.message), |text, note| {
                text + "; " + note
            })
        };
        self.0.diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).map(describe).collect()
    }

    pub fn checked(&self) -> Result<Checked<'_>, String> {
        let program = self.0.program.as_ref().ok_or_else(|| self.errors().join("\n"))?;
        Ok(Checked { sources: &self.0.sources, program })
    }
}

impl Checked<'_> {
    pub fn test_names(&self) -> Vec<String> {
        self.program.tests.iter().map(|test| test.name.to_string()).collect()
    }

    pub fn run(&self, entry: Entry, setting: &Setting) -> Outcome {
        interpreter::run(self.program, self.sources, entry, setting)
    }
}
