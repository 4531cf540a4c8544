//! The snippets of `auto` and `rc`, whose objects never move. The two differ in how a cell is counted: by the bit on
//! its pointer, or by a count in its header. Each snippet has its fast path inline, and calls the runtime for the rest.

mod builtin;
mod cell;
mod collection;
mod count;
mod drop;
mod group;
mod node;
mod presence;
mod walk;

use bobbin_frontend::ir::TypeId;
use bobbin_runtime::entries;
use cranelift_codegen::ir::Value;

use crate::emit::Builder;
use crate::unit::Symbol;

/// A value, and what is known of it.
#[derive(Clone, Copy)]
struct Operand {
    value: Value,
    ty: TypeId,
    /// It is a pointer that may be nil.
    nilable: bool,
}

impl Operand {
    fn nilable(value: Value, ty: TypeId) -> Operand {
        Operand { value, ty, nilable: true }
    }

    fn present(self) -> Operand {
        Operand { nilable: false, ..self }
    }
}

fn values(operands: &[Operand]) -> Vec<Value> {
    operands.iter().map(|operand| operand.value).collect()
}

pub fn define(builder: &mut Builder, symbol: &Symbol) {
    match *symbol {
        Symbol::Function(id) => walk::define(builder, id),
        Symbol::Drop(ty) => builder.define_drop(ty),
        _ => builder.define_start(|builder| {
            builder.call(Symbol::Function(builder.unit.program.entry), &[]);
            builder.run(entries::FINISH, &[]);
        }),
    }
}
