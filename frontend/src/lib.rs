//! Bobbin's syntax, types and lowering to a control-flow IR.
//!
//! [`check`] goes from a path to the typed tree, and [`lower`] from there to the IR.
//! This crate does no I/O: the caller says how a file is read.

pub mod check;
mod database;
pub mod diagnostic;
pub mod encoding;
mod format;
pub mod ir;
pub mod limits;
mod lower;
mod modules;
pub mod span;
pub mod syntax;
pub mod typed;

use std::io;
use std::path::Path;

pub use database::{Checked, Database};
pub use format::format;
pub use lower::{Entry, lower};
pub use modules::{Reader, STANDARD_LIBRARY};

/// Checks the file at `path` and all that it imports. It fails only if that file itself cannot be read.
pub fn check(path: &Path, read: &mut Reader) -> io::Result<Checked> {
    Database::default().check(path, read)
}

/// Checks one file, which can import only the standard library.
pub fn check_text(path: &str, text: &str) -> Checked {
    let mut read = |wanted: &Path| if wanted == path { Ok(text.into()) } else { Err(io::ErrorKind::NotFound.into()) };
    check(Path::new(path), &mut read).expect("the text is at hand")
}

/// The IR of one file's text, for tests of later passes. It panics if the text has an error.
pub fn lower_text(text: &str) -> ir::Program {
    let checked = check_text("test.bob", text);
    let describe =
        |error: &diagnostic::Diagnostic| format!("{}: {}", checked.sources.position(error.span), error.message);
    let program = checked.program.as_ref().unwrap_or_else(|| panic!("{}", describe(&checked.diagnostics[0])));
    lower(program, Entry::Library).unwrap_or_else(|error| panic!("{}", describe(&error)))
}

/// Runs `work` with enough stack for a program at the nesting limit, or on this thread if that much cannot be had.
pub fn with_stack<Output: Send>(work: impl FnOnce() -> Output + Send) -> Output {
    let mut work = Some(work);
    let output = std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(limits::STACK_BYTES);
        let thread = builder.spawn_scoped(scope, || work.take().map(|work| work())).ok()?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    output.or_else(|| work.map(|work| work())).expect("the work ran on one thread or the other")
}
