//! Bobbin's reference interpreter, test runner, program generator and benchmarks.

pub mod compiler;
pub mod editor;
pub mod generator;
pub mod hunt;
pub mod interpreter;
pub mod outcome;
pub mod parallel;
pub mod runner;
pub mod source;
