//! The tools around the source text, used as people use them: `bobbin fmt`, `bobbin lsp`, and files as editors save them.

mod files;
mod server;

const BOBBIN: &str = env!("CARGO_BIN_EXE_bobbin");
