//! The snippets of `rcm`. Every access of a slot or a field is a read or a write of the device, which does the
//! counting.

use bobbin_frontend::ir::TypeId;
use bobbin_runtime::abi::Entry;
use bobbin_runtime::rcm;
use bobbin_runtime::rooted::abi::Operation;
use bobbin_runtime::rooted::entries::{RCM_OPERATE, RCM_READ, RCM_READ_NUMBER, RCM_STORE, RCM_WRITE};
use bobbin_runtime::rooted::schema::{Hold, ShapeId};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::frame::Pointer;
use super::snippets::{Field, Operand, Snippets};
use super::walk::Walk;

pub struct Device;

/// Reads the nodes of a record's tree on the way to a slot, and gives that slot's address.
fn descend(walk: &mut Walk, field: Field) -> (Value, Hold) {
    let shape = walk.schema.shape(field.shape);
    let mut address = walk.untagged(field.record);
    for (step, side) in shape.path(field.slot).enumerate() {
        let node = if step == 0 { address } else { walk.ask(RCM_READ, &[address]) };
        address = walk.ins().iadd_imm_s(node, i64::from(side));
    }
    (address, shape.slots[field.slot].hold)
}

impl Snippets for Device {
    fn operate(&self) -> Entry {
        RCM_OPERATE
    }

    fn is_direct(&self) -> bool {
        false
    }

    fn read(&self, walk: &mut Walk, address: Value) -> Value {
        walk.ask(RCM_READ, &[address])
    }

    fn write(&self, walk: &mut Walk, address: Value, word: Value) {
        walk.run(RCM_WRITE, &[address, word]);
    }

    /// A pop does nothing. A write may free what the slot held, so none is made until nothing is left to read there.
    fn slide(&self, walk: &mut Walk, base: usize, arguments: &[Pointer]) {
        let mut moves: Vec<(usize, Pointer)> = (base..).zip(arguments.iter().copied()).collect();
        moves.retain(|&(to, from)| from != Pointer::Slot(to));
        let spare = walk.depth().max(base + arguments.len());
        while let Some(&(first, _)) = moves.first() {
            match moves.iter().position(|&(to, _)| moves.iter().all(|other| other.1 != Pointer::Slot(to))) {
                Some(ready) => {
                    let (to, from) = moves.remove(ready);
                    self.copy(walk, to, from);
                }
                None => {
                    self.copy(walk, spare, Pointer::Slot(first));
                    for step in moves.iter_mut().filter(|step| step.1 == Pointer::Slot(first)) {
                        step.1 = Pointer::Slot(spare);
                    }
                }
            }
        }
    }

    fn load(&self, walk: &mut Walk, field: Field) -> Value {
        let (address, hold) = descend(walk, field);
        walk.ask(if hold == Hold::Scalar { RCM_READ_NUMBER } else { RCM_READ }, &[address])
    }

    fn store(&self, walk: &mut Walk, field: Field, operand: Operand) {
        let (address, hold) = descend(walk, field);
        let word = walk.operand_word(operand);
        if hold == Hold::Link {
            return self.write(walk, address, word);
        }
        let arguments = [address, word, walk.int(field.shape.into()), walk.int(field.slot as i64), walk.top()];
        walk.run(RCM_STORE, &arguments);
    }

    fn construct(&self, walk: &mut Walk, shape: ShapeId, operands: &[Operand]) {
        let mut words = vec![walk.int(shape.into())];
        words.extend(operands.iter().map(|&operand| walk.operand_word(operand)));
        walk.operate(Operation::Record, TypeId::UNIT, &words);
    }

    fn immediate(&self, walk: &mut Walk, word: Value) -> (Value, Value) {
        let mark = walk.ins().band_imm_s(word, i64::from(rcm::immediate(0)));
        (walk.ins().icmp_imm_s(IntCC::Equal, mark, 0), walk.ins().ushr_imm_s(word, 2))
    }

    fn tag(&self, walk: &mut Walk, cell: Value) -> Value {
        walk.ask(RCM_READ_NUMBER, &[cell])
    }
}
