//! One module of snippets for each family of strategies.

mod counted;
pub mod rooted;

use crate::emit::Builder;
use crate::unit::Symbol;

/// Writes the body of a function that the object file defines.
pub fn define(builder: &mut Builder, symbol: &Symbol) {
    match (symbol, &builder.unit.schema) {
        (&Symbol::Preserving(entry), _) => builder.define_preserving(entry),
        (_, Some(schema)) => rooted::define(builder, symbol, schema),
        _ => counted::define(builder, symbol),
    }
}
