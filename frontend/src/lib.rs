//! Bobbin's syntax, types and lowering to a control-flow IR.

pub mod diagnostic;
pub mod ir;
pub mod span;
pub mod typed;
