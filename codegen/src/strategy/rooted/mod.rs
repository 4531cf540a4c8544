//! The strategies that keep an explicit stack of roots: `copying`, `mrb` and `rcm`.
//!
//! Numbers stay in registers and every pointer has a slot on that stack (see `frame`), whose address a function takes
//! as its first parameter. The three share one walk over the blocks, and differ only in their `snippets`.

mod device;
mod frame;
mod one_bit;
mod operations;
mod schema;
mod scopes;
mod snippets;
mod steps;
mod walk;

use std::borrow::Cow;
use std::mem::offset_of;

use bobbin_frontend::ir::{Memory, Op};
use bobbin_runtime::rooted::abi::Registers;
use bobbin_runtime::rooted::entries;
use bobbin_runtime::rooted::schema::Schema;
use cranelift_codegen::ir::InstBuilder;

pub use self::schema::describe;
use crate::emit::{Builder, Region, WORD};
use crate::unit::Symbol;

pub fn define(builder: &mut Builder, symbol: &Symbol, schema: &Schema) {
    if let Symbol::Function(id) = *symbol {
        return walk::define(builder, id, schema);
    }
    builder.define_start(|builder| {
        let block = builder.address(Symbol::RootedState);
        let arguments =
            [builder.registers(), builder.address(Symbol::Schema), builder.word(schema.encode().len() as i64)];
        builder.run_on(block, entries::START, &arguments);
        let stack = builder.load(WORD, Region::Registers, block, offset_of!(Registers, stack) as i32);
        let frame = builder.ins().iadd_imm_s(stack, i64::from(schema.constants) * schema.strategy.slot_bytes() as i64);
        builder.call(Symbol::Function(builder.unit.program.entry), &[frame]);
        builder.run_on(block, entries::FINISH, &[]);
        builder.run(bobbin_runtime::entries::FINISH, &[]);
    });
}

/// Where a constant's number is, after the registers and the avail stacks. For one past the last, the size of it all.
pub fn global_offset(schema: &Schema, index: usize) -> usize {
    schema.strategy.block_bytes(schema.shapes.len()) + 8 * index
}

/// An operation without what static ownership knew of it.
fn plain(op: &Op) -> Cow<'_, Op> {
    match *op {
        Op::Memory(Memory::MoveOut(slot)) => Cow::Owned(Op::Load(slot)),
        Op::Memory(Memory::MoveIn(slot)) => Cow::Owned(Op::Store(slot)),
        _ => Cow::Borrowed(op),
    }
}
