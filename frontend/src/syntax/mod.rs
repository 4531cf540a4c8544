//! From text to syntax trees. Any text gives a tree; what could not be read is left out and reported.

pub mod ast;
mod lexer;
mod parser;
mod token;

pub use lexer::{Lexed, lex};
pub(crate) use parser::parse_with_roles;
pub use parser::{ParsedFile, ParsedItem, parse};
pub use token::{KEYWORDS, Token, TokenKind};
pub(crate) use token::{Passed, Role};
