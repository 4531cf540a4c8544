//! Bobbin's IR, with ownership explicit, to an object file through Cranelift.
