//! Bobbin's syntax, types and lowering to a control-flow IR.
