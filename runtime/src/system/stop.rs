//! Ending a program early. Output is flushed first, and nothing here allocates, so it works when memory is gone.

use core::fmt::{Arguments, Write};

use super::{output, platform};

/// The exit code of a program that stops.
pub const STOPPED: i32 = 101;

/// Standard error, unbuffered.
pub struct Stderr;

impl Write for Stderr {
    fn write_str(&mut self, text: &str) -> core::fmt::Result {
        output::write_error(text.as_bytes());
        Ok(())
    }
}

#[cold]
pub fn stop(message: Arguments) -> ! {
    _ = writeln!(Stderr, "{message}");
    platform::exit(STOPPED)
}

#[cold]
pub fn out_of_memory() -> ! {
    stop(format_args!("out of memory"))
}

/// A check of `--verify` has failed, or the runtime itself.
#[cold]
pub fn internal_error(what: Arguments) -> ! {
    stop(format_args!("internal error: {what}\nThis is a bug in Bobbin. Please report it, with the program."))
}
