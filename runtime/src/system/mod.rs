//! What a program needs of the operating system, whatever its memory strategy.

pub mod backtrace;
pub mod files;
pub mod output;
pub mod platform;
#[cfg(bobbin_embedded)]
mod start;
pub mod stop;
