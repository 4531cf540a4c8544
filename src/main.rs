//! The `bobbin` command.

mod build;
mod check_command;
mod cli;
mod compare;
mod explain;
mod fmt;
mod lsp;
mod render;
mod sources;
mod test_command;

use std::process::ExitCode;

/// The passes make many small vectors: with the C library's allocator, a fifth of a build goes on them.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// `EX_SOFTWARE`, which no outcome of a user's program is confused with.
const INTERNAL_ERROR: i32 = 70;

fn main() -> ExitCode {
    std::panic::set_hook(Box::new(|panic| {
        let version = env!("CARGO_PKG_VERSION");
        eprintln!("internal error: {panic}\nThis is a bug in Bobbin {version}. Please report it, with the program.");
        if std::env::var_os("RUST_BACKTRACE").is_some_and(|value| value != "0") {
            eprintln!("{}", std::backtrace::Backtrace::capture());
        }
        std::process::exit(INTERNAL_ERROR);
    }));
    bobbin_frontend::with_stack(cli::run)
}
