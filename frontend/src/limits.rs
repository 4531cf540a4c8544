//! The limits on a program. Past one the compiler refuses quickly, instead of running out of stack or memory.

/// Bytes in one source file.
pub const FILE_BYTES: usize = 64 << 20;
/// Tokens in one source file.
pub const FILE_TOKENS: usize = 8_000_000;
/// Files in one program.
pub const MODULES: usize = 10_000;
/// Levels of expressions, blocks, patterns and types inside one another.
pub const NESTING: u32 = 5_000;
/// Parts of one type when it is written out in full.
pub const TYPE_SIZE: u32 = 20_000;
/// Generic functions and types with distinct type arguments, in one program.
pub const INSTANCES: usize = 100_000;
/// Steps spent on showing that one `match` is exhaustive.
pub const MATCH_STEPS: u64 = 20_000_000;
/// Errors reported for one file or body; later ones are mostly echoes.
pub const ERRORS: usize = 100;
/// The stack that a thread needs to compile a program at the nesting limit.
pub const STACK_BYTES: usize = 256 << 20;
