//! Bobbin's IR to an object file, through Cranelift.
