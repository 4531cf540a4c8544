//! Strings, collections, comparison and printing, over any [`Memory`].
//!
//! A string or a collection is a header that never changes identity, and a vector of its rows. Whatever copies a row
//! adds a holder to each string and collection in it, so a header with one holder may be changed in place.

mod arrays;
mod operations;
mod order;
mod print;
mod snapshot;
mod strings;
mod tables;

use alloc::vec::Vec;

use super::schema::{ARRAY_HEADER, Form, Header, NUMBERS, Schema, ShapeId, Slot, TABLE_HEADER, TypeId};
use super::{Memory, Word};
use crate::Runtime;
use crate::address::Address;

pub struct Mutator<M> {
    pub memory: M,
    schema: &'static Schema,
    /// The [`Runtime`], which stops the program and reports, as it does for the other strategies.
    runtime: Address,
    /// The first slot of the stack, where the string literals start.
    stack: usize,
    /// The pairs of values that comparisons have yet to reach.
    pending: Vec<order::Pair>,
}

/// A string or a collection, with what its type says of it.
#[derive(Clone, Copy)]
struct Collection {
    object: Word,
    header: ShapeId,
    vector: ShapeId,
    /// The slots of a row. A table's hash is not among them.
    slots: &'static [Slot],
    /// How many of them make the key: all, in an array.
    keys: usize,
    /// The words from one row to the next.
    stride: usize,
}

impl Collection {
    fn is_table(self) -> bool {
        self.header == TABLE_HEADER
    }

    /// Another of the same type.
    fn like(self, object: Word) -> Collection {
        Collection { object, ..self }
    }
}

impl<M: Memory> Mutator<M> {
    /// Makes the string literals, and leaves the other constants nil.
    pub fn new(memory: M, schema: &'static Schema, runtime: Address, stack: usize) -> Self {
        let mut mutator = Mutator { memory, schema, runtime, stack, pending: Vec::new() };
        for index in 0..schema.constants as usize {
            let literal = schema.strings.get(index).map_or(0, |text| {
                let text = mutator.string(text.as_bytes());
                mutator.memory.set_field(text, ARRAY_HEADER, Header::Holders as usize, 0);
                text
            });
            mutator.memory.push(stack + index * M::SLOT_BYTES, literal);
        }
        mutator
    }

    fn runtime(&self) -> &'static mut Runtime {
        self.runtime.as_mut()
    }

    #[inline]
    fn collection(&self, ty: TypeId, object: Word) -> Collection {
        let (vector, keys) = match self.schema.ty(ty).form {
            Form::Collection { shape, keys, .. } => (shape, keys),
            _ => (NUMBERS, None),
        };
        let all = &self.schema.shape(vector).slots[..];
        let (header, slots) = if keys.is_some() { (TABLE_HEADER, &all[..all.len() - 1]) } else { (ARRAY_HEADER, all) };
        Collection {
            object,
            header,
            vector,
            slots,
            keys: keys.map_or(all.len(), |keys| keys as usize),
            stride: all.len(),
        }
    }

    /// A new, empty one of the same type.
    fn empty(&mut self, like: Collection) -> Collection {
        let words = &[1, 0, 0, 0, 0, 0, 0][..self.schema.shape(like.header).slots.len()];
        like.like(self.memory.record(like.header, words))
    }

    #[inline]
    fn get(&mut self, of: Collection, part: Header) -> usize {
        self.memory.field(of.object, of.header, part as usize) as usize
    }

    #[inline]
    fn set(&mut self, of: Collection, part: Header, value: usize) {
        self.memory.set_field(of.object, of.header, part as usize, value as Word);
    }

    /// Changes the holders of what a slot of this type holds, if that is a string or a collection.
    #[inline]
    fn change_holders(&mut self, ty: TypeId, object: Word, change: impl FnOnce(Word) -> Word) {
        if let (Some(header), 1..) = (self.schema.header(ty), object) {
            let holders = self.memory.field(object, header, Header::Holders as usize);
            if holders != 0 {
                self.memory.set_field(object, header, Header::Holders as usize, change(holders));
            }
        }
    }

    fn hold_row(&mut self, slots: &[Slot], row: &[Word]) {
        for (slot, &word) in slots.iter().zip(row) {
            self.change_holders(slot.ty, word, |holders| holders + 1);
        }
    }

    fn drop_row(&mut self, slots: &[Slot], row: &[Word]) {
        for (slot, &word) in slots.iter().zip(row) {
            self.change_holders(slot.ty, word, |holders| holders - 1);
        }
    }

    /// Makes room for `rows` rows.
    fn reserve(&mut self, of: Collection, rows: usize) {
        let vector = self.get(of, Header::Rows) as Word;
        let grown = self.memory.grow(vector, of.vector, rows.saturating_mul(of.stride));
        if grown != vector {
            self.set(of, Header::Rows, grown as usize);
        }
    }

    #[inline]
    fn element(&mut self, of: Collection, index: usize, slot: usize) -> Word {
        let vector = self.get(of, Header::Rows) as Word;
        self.memory.word(vector, index * of.stride + slot, of.slots.get(slot).is_some_and(|slot| slot.is_pointer()))
    }

    #[inline]
    fn set_element(&mut self, of: Collection, index: usize, slot: usize, word: Word) {
        let vector = self.get(of, Header::Rows);
        let pointer = of.slots.get(slot).is_some_and(|slot| slot.is_pointer());
        self.memory.set_word(vector as Word, index * of.stride + slot, pointer, word);
    }

    fn row(&mut self, of: Collection, index: usize) -> Vec<Word> {
        (0..of.slots.len()).map(|slot| self.element(of, index, slot)).collect()
    }

    fn set_row(&mut self, of: Collection, index: usize, row: &[Word]) {
        for (slot, &word) in row[..of.slots.len()].iter().enumerate() {
            self.set_element(of, index, slot, word);
        }
    }

    /// Copies a row, with its hash. With `shared`, the original stays in use too.
    fn copy_row(&mut self, to: (Collection, usize), from: (Collection, usize), shared: bool) {
        for slot in 0..to.0.stride {
            let word = self.element(from.0, from.1, slot);
            if let (true, Some(slot)) = (shared, to.0.slots.get(slot)) {
                self.change_holders(slot.ty, word, |holders| holders + 1);
            }
            self.set_element(to.0, to.1, slot, word);
        }
    }

    /// Zeroes a row, so that it keeps nothing alive.
    fn clear_row(&mut self, of: Collection, index: usize) {
        for slot in 0..of.stride {
            self.set_element(of, index, slot, 0);
        }
    }

    /// The first index from this one on that has a row.
    fn next_row(&mut self, of: Collection, index: usize) -> Option<usize> {
        if !of.is_table() {
            return (index < self.get(of, Header::Len)).then_some(index);
        }
        let mut rest = index.max(self.get(of, Header::First))..self.get(of, Header::Used);
        rest.find(|&index| self.element(of, index, of.slots.len()) != 0)
    }

    fn each_row(&mut self, of: Collection, mut visit: impl FnMut(&mut Self, usize)) {
        let mut from = 0;
        while let Some(index) = self.next_row(of, from) {
            visit(self, index);
            from = index + 1;
        }
    }

    /// The same value, with one holder. Rows keep their indexes.
    fn unshare(&mut self, ty: TypeId, of: Collection) -> Word {
        if self.get(of, Header::Holders) == 1 {
            return of.object;
        }
        self.change_holders(ty, of.object, |holders| holders - 1);
        let len = self.get(of, Header::Len);
        self.runtime().record_copy(len);
        if self.schema.ty(ty).form == Form::Text {
            let bytes = self.bytes(of.object);
            return self.string(&bytes);
        }
        let copy = self.empty(of);
        if of.is_table() {
            self.copy_table(copy, of);
        } else {
            self.extend(copy, of, 0..len);
        }
        copy.object
    }
}
