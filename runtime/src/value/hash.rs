//! Hashing keys. A hash is never zero, and does not depend on the order of a set or a map.

use alloc::vec::Vec;

use crate::Runtime;
use crate::abi::{NIL_CELL, NODE_TAGS, Slot, SlotKind};
use crate::address::Address;
use crate::collections::Table;

const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
const SEED: u64 = 0x243f_6a88_85a3_08d3;

/// Folds the two halves of a full product together, so that every bit of the word reaches every bit of the state.
#[inline(always)]
fn mix(state: u64, word: u64) -> u64 {
    let product = u128::from(state ^ word) * u128::from(ODD);
    product as u64 ^ (product >> 64) as u64
}

#[inline(always)]
fn finish(state: u64) -> u32 {
    ((state ^ state >> 32) as u32).max(1)
}

/// Multiplying by the golden ratio spreads a run of keys evenly over the high bits, which pick the bucket.
#[inline(always)]
pub(crate) fn hash_word(word: usize) -> u32 {
    (((word as u64).wrapping_mul(ODD) >> 32) as u32).max(1)
}

#[inline(always)]
pub(crate) fn hash_text(string: Address) -> u32 {
    finish(mix_text(SEED, string))
}

#[inline(always)]
fn mix_text(state: u64, string: Address) -> u64 {
    if !string.is_object() {
        return state;
    }
    let (words, tail) = string.bytes().as_chunks::<8>();
    let state =
        words.iter().fold(mix(state, string.length() as u64), |state, word| mix(state, u64::from_le_bytes(*word)));
    // The word that ends where the string does may start in its header, and those bytes are shifted out.
    let last: u64 = Address(Address::of(tail.as_ptr()).0 + tail.len() - 8).get();
    mix(state, last >> 1 >> (63 - 8 * tail.len()))
}

/// Nothing for slots that lead to other slots.
#[inline(always)]
fn mix_flat(state: u64, record: Address, slot: Slot) -> Option<u64> {
    let word = record.read(slot);
    match slot.kind {
        SlotKind::Str => Some(mix_text(state, Address(word))),
        SlotKind::Node | SlotKind::Member | SlotKind::Bare => Some(mix(state, (word & !NODE_TAGS) as u64)),
        SlotKind::Array | SlotKind::Table | SlotKind::Cell { .. } if word > NIL_CELL => None,
        SlotKind::Cell { .. } => Some(mix(state, 0)),
        _ => Some(mix(state, word as u64)),
    }
}

impl Runtime {
    pub(crate) fn hash(&self, slots: &'static [Slot], record: Address) -> u32 {
        let (mut state, mut pending) = (SEED, Vec::new());
        let visit = |state: &mut u64, pending: &mut Vec<_>, slots: &[Slot], record: Address| {
            for &slot in slots {
                match mix_flat(*state, record, slot) {
                    Some(mixed) => *state = mixed,
                    None => pending.push((slot.kind, record.at(slot).follow())),
                }
            }
        };
        visit(&mut state, &mut pending, slots, record);
        while let Some((kind, pointer)) = pending.pop() {
            match kind {
                SlotKind::Cell { of } => {
                    let (constructor, cell, slots) = self.open(pointer, of);
                    state = mix(state, constructor as u64);
                    visit(&mut state, &mut pending, slots, cell);
                }
                SlotKind::Table => state = mix(state, self.hash_table(Table(pointer))),
                _ => {
                    let rows = self.rows(pointer);
                    state = mix(state, rows.count as u64);
                    for row in 0..rows.count {
                        visit(&mut state, &mut pending, &rows.layout.slots, rows.at(row));
                    }
                }
            }
        }
        finish(state)
    }

    /// The sum over the rows of the key's stored hash, mixed with those slots of the value that lead nowhere.
    fn hash_table(&self, table: Table) -> u64 {
        let layout = self.layout(table.0.buffer().layout);
        let row = |index: usize| {
            let values = layout.slots[layout.key_slots().len()..].iter();
            let key = mix(SEED, table.hashes()[index].into());
            values.fold(key, |state, &slot| mix_flat(state, table.row(index), slot).unwrap_or(state))
        };
        table.present().map(row).fold(0, u64::wrapping_add)
    }
}
