//! Structural comparison and hashing. Neither recurses along a structure, apart from keys that hold sets or maps.

use alloc::vec::Vec;
use core::cmp::Ordering::{self, Equal};

use super::{Collection, Mutator};
use crate::rooted::schema::{Form, Header, Slot, TypeId};
use crate::rooted::{Memory, Word};

/// Two values of one slot type. Two collections are compared from `row` on.
#[derive(Clone, Copy)]
pub struct Pair {
    ty: TypeId,
    words: [Word; 2],
    row: usize,
}

fn mix(hash: Word, word: Word) -> Word {
    (hash.rotate_left(26) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl<M: Memory> Mutator<M> {
    pub(super) fn has_key(&mut self, of: Collection, index: usize, key: &[Word]) -> bool {
        (0..of.keys).all(|slot| {
            let word = self.element(of, index, slot);
            self.order(&of.slots[slot..=slot], &[word], &key[slot..]) == Some(Equal)
        })
    }

    /// Nothing if the values are neither equal nor ordered.
    pub(super) fn order(&mut self, slots: &[Slot], a: &[Word], b: &[Word]) -> Option<Ordering> {
        let floor = self.pending.len();
        self.queue(slots, |_, slot| [a[slot], b[slot]]);
        let mut order = Some(Equal);
        while order == Some(Equal)
            && self.pending.len() > floor
            && let Some(pair) = self.pending.pop()
        {
            order = self.step(pair);
        }
        self.pending.truncate(floor);
        order
    }

    fn queue(&mut self, slots: &[Slot], mut read: impl FnMut(&mut Self, usize) -> [Word; 2]) {
        for (index, slot) in slots.iter().enumerate().rev() {
            let words = read(self, index);
            self.pending.push(Pair { ty: slot.ty, words, row: 0 });
        }
    }

    /// Orders a pair as far as it can without its parts, which it queues.
    fn step(&mut self, pair: Pair) -> Option<Ordering> {
        let [a, b] = pair.words;
        match &self.schema.ty(pair.ty).form {
            Form::Int | Form::Bool | Form::Spread { .. } => Some((a as i64).cmp(&(b as i64))),
            Form::Float => f64::from_bits(a).partial_cmp(&f64::from_bits(b)),
            _ if a == 0 || b == 0 => Some(a.cmp(&b)),
            Form::Node { .. } => (a == b).then_some(Equal),
            Form::Text => {
                let lens = [a, b].map(|string| self.string_len(string));
                let words = (0..lens[0].min(lens[1]).div_ceil(8))
                    .map(|at| [a, b].map(|text| self.string_word(text, at).swap_bytes()));
                Some(words.map(|[a, b]| a.cmp(&b)).find(|order| order.is_ne()).unwrap_or(lens[0].cmp(&lens[1])))
            }
            Form::Cell { shapes, .. } => {
                let [first, second] = [a, b].map(|cell| self.memory.constructor(cell, shapes));
                if let (true, Some(shape)) = (first == second, shapes[first]) {
                    self.queue(&self.schema.shape(shape).slots, |this, slot| {
                        [a, b].map(|cell| this.memory.field(cell, shape, slot))
                    });
                }
                Some(first.cmp(&second))
            }
            Form::Collection { .. } => self.step_rows(pair),
        }
    }

    fn step_rows(&mut self, pair: Pair) -> Option<Ordering> {
        let [a, b] = pair.words.map(|object| self.collection(pair.ty, object));
        let lens = [a, b].map(|of| self.get(of, Header::Len));
        if a.is_table() && lens[0] != lens[1] {
            return None;
        }
        let Some(row) = self.next_row(a, pair.row).filter(|&row| a.is_table() || row < lens[1]) else {
            return Some(lens[0].cmp(&lens[1]));
        };
        let (other, first) = if a.is_table() {
            let key = self.row(a, row);
            (self.find(b, &key)?, a.keys)
        } else {
            (row, 0)
        };
        self.pending.push(Pair { row: row + 1, ..pair });
        self.queue(&a.slots[first..], |this, slot| {
            [this.element(a, row, first + slot), this.element(b, other, first + slot)]
        });
        Some(Equal)
    }

    /// The high bits are the best.
    pub(super) fn hash(&mut self, slots: &[Slot], words: &[Word]) -> Word {
        let (mut hash, mut waiting) = (0, Vec::new());
        let mut given = slots.iter().map(|slot| slot.ty).zip(words.iter().copied());
        while let Some((ty, word)) = waiting.pop().or_else(|| given.next()) {
            hash = mix(hash, self.hash_step(ty, word, &mut waiting));
        }
        mix(0, hash ^ hash >> 32)
    }

    fn hash_step(&mut self, ty: TypeId, word: Word, waiting: &mut Vec<(TypeId, Word)>) -> Word {
        match &self.schema.ty(ty).form {
            _ if word == 0 => 0,
            Form::Text => {
                (0..self.string_len(word).div_ceil(8)).fold(1, |hash, index| mix(hash, self.string_word(word, index)))
            }
            Form::Node { shape, .. } => self.memory.field(word, *shape, self.schema.shape(*shape).slots.len() - 1),
            Form::Cell { shapes, .. } => {
                let constructor = self.memory.constructor(word, shapes);
                if let Some(shape) = shapes[constructor] {
                    let slots = self.schema.shape(shape).slots.iter().enumerate();
                    waiting.extend(slots.map(|(index, slot)| (slot.ty, self.memory.field(word, shape, index))));
                }
                constructor as Word + 1
            }
            Form::Collection { .. } => {
                let (of, mut sum) = (self.collection(ty, word), 1);
                // A table's order is no part of its value, so it is hashed by the sum of its keys' hashes.
                self.each_row(of, |this, row| match of.is_table() {
                    true => sum += this.element(of, row, of.slots.len()),
                    false => waiting.extend(of.slots.iter().map(|slot| slot.ty).zip(this.row(of, row))),
                });
                sum
            }
            Form::Int | Form::Float | Form::Bool | Form::Spread { .. } => word,
        }
    }
}
