//! Structural comparison. The first part that is not equal decides.

use alloc::vec::Vec;
use core::cmp::Ordering;

use crate::Runtime;
use crate::abi::{NIL_CELL, NODE_TAGS, Slot, SlotKind, UNORDERED};
use crate::address::Address;
use crate::collections::Table;
use crate::object::Records;

/// What is still to be compared.
enum Pair {
    Slots(&'static [Slot], Address, Address),
    /// From this row on.
    Rows(Records, Records, usize),
    /// From this row of the first on.
    Tables(Table, Table, usize),
}

/// -1, 0, 1 or [`UNORDERED`].
type Verdict = i64;

fn verdict(ordering: Ordering) -> Verdict {
    ordering as Verdict
}

impl Runtime {
    #[inline]
    pub(crate) fn equal(&mut self, slots: &'static [Slot], one: Address, other: Address) -> bool {
        self.compare(slots, one, other) == 0
    }

    /// Compares the slots of two records.
    #[inline]
    pub(crate) fn compare(&mut self, slots: &'static [Slot], one: Address, other: Address) -> Verdict {
        for (index, &slot) in slots.iter().enumerate() {
            match compare_flat(slot.kind, one.read(slot), other.read(slot)) {
                Some(0) => {}
                Some(verdict) => return verdict,
                None => return self.compare_deep(Pair::Slots(&slots[index..], one, other)),
            }
        }
        0
    }

    fn compare_deep(&mut self, mut pair: Pair) -> Verdict {
        let mut rest = Vec::new();
        loop {
            pair = match self.step(pair, &mut rest) {
                Err(0) => match rest.pop() {
                    Some(next) => next,
                    None => return 0,
                },
                Err(verdict) => return verdict,
                Ok(inner) => inner,
            };
        }
    }

    /// Gives the first part of a pair and leaves the others on `rest`, or gives the pair's verdict.
    #[inline(always)]
    fn step(&mut self, pair: Pair, rest: &mut Vec<Pair>) -> Result<Pair, Verdict> {
        match pair {
            Pair::Slots(slots, one, other) => {
                for (index, &slot) in slots.iter().enumerate() {
                    let (a, b) = (one.read(slot), other.read(slot));
                    match compare_flat(slot.kind, a, b)
                        .map_or_else(|| self.enter(slot.kind, Address(a), Address(b)), Err)
                    {
                        Err(0) => {}
                        Err(verdict) => return Err(verdict),
                        Ok(inner) => {
                            if index + 1 < slots.len() {
                                rest.push(Pair::Slots(&slots[index + 1..], one, other));
                            }
                            return Ok(inner);
                        }
                    }
                }
                Err(0)
            }
            Pair::Rows(one, other, from) => {
                let common = one.count.min(other.count);
                let layout = one.layout;
                if layout.pointers.iter().all(|slot| slot.kind == SlotKind::Str) {
                    let mut verdicts =
                        (from..common).map(|row| self.compare(&layout.slots, one.at(row), other.at(row)));
                    return Err(verdicts.find(|&verdict| verdict != 0).unwrap_or(verdict(one.count.cmp(&other.count))));
                }
                if from == common {
                    return Err(verdict(one.count.cmp(&other.count)));
                }
                rest.push(Pair::Rows(one, other, from + 1));
                Ok(Pair::Slots(&layout.slots, one.at(from), other.at(from)))
            }
            Pair::Tables(one, other, from) => {
                let row = one.next(from).ok_or(0)?;
                let layout = self.layout(one.0.buffer().layout);
                let partner = self.partner(layout.key_slots(), one, row, other).ok_or(UNORDERED)?;
                rest.push(Pair::Tables(one, other, row + 1));
                Ok(Pair::Slots(&layout.slots, one.row(row), other.row(partner)))
            }
        }
    }

    /// The only row of `other` that may have the key of a row of `one`. Keys are compared here only if hashes collide.
    fn partner(&mut self, keys: &'static [Slot], one: Table, row: usize, other: Table) -> Option<usize> {
        let hash = one.hashes()[row];
        let first = other.probe(hash, |index| other.hashes()[index] == hash)?;
        match other.probe(hash, |index| index != first && other.hashes()[index] == hash) {
            None => Some(first),
            Some(_) => other.probe(hash, |index| self.equal(keys, one.row(row), other.row(index))),
        }
    }

    fn enter(&self, kind: SlotKind, one: Address, other: Address) -> Result<Pair, Verdict> {
        let nil = |pointer: Address| pointer.0 <= NIL_CELL;
        match kind {
            _ if nil(one) || nil(other) => Err(verdict(nil(other).cmp(&nil(one)))),
            SlotKind::Cell { of } => {
                let ((ours, cell, slots), (theirs, other, _)) = (self.open(one, of), self.open(other, of));
                if ours != theirs || slots.is_empty() {
                    Err(verdict(ours.cmp(&theirs)))
                } else {
                    Ok(Pair::Slots(slots, cell, other))
                }
            }
            SlotKind::Table if one.length() != other.length() => Err(UNORDERED),
            SlotKind::Table => Ok(Pair::Tables(Table(one), Table(other), 0)),
            _ => Ok(Pair::Rows(self.rows(one), self.rows(other), 0)),
        }
    }
}

/// Nothing for slots that lead to other slots.
#[inline(always)]
fn compare_flat(kind: SlotKind, a: usize, b: usize) -> Option<Verdict> {
    Some(match kind {
        SlotKind::Int | SlotKind::Byte => verdict((a as i64).cmp(&(b as i64))),
        SlotKind::Float => f64::from_bits(a as u64).partial_cmp(&f64::from_bits(b as u64)).map_or(UNORDERED, verdict),
        SlotKind::Str => verdict(Address(a).optional_bytes().cmp(&Address(b).optional_bytes())),
        SlotKind::Node | SlotKind::Member | SlotKind::Bare => UNORDERED * Verdict::from((a ^ b) & !NODE_TAGS != 0),
        SlotKind::Array | SlotKind::Table | SlotKind::Cell { .. } => return None,
    })
}
