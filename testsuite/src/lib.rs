//! Bobbin's reference interpreter, test runner, program generator and benchmarks.
