//! One module of snippets for each family of strategies.

mod counted;

use crate::emit::Builder;
use crate::unit::Symbol;

/// Writes the body of a function that the object file defines.
pub fn define(builder: &mut Builder, symbol: &Symbol) {
    match *symbol {
        Symbol::Preserving(entry) => builder.define_preserving(entry),
        _ => counted::define(builder, symbol),
    }
}
