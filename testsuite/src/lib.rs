//! Bobbin's reference interpreter, test runner, program generator and benchmarks.

pub mod compiler;
pub mod interpreter;
pub mod outcome;
pub mod parallel;
