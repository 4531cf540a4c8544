//! Arrays. The rows past an array's length are zero.

use alloc::vec::Vec;
use core::cmp::Ordering;
use core::ops::Range;

use super::{Collection, Mutator};
use crate::collections::sort::merge_sort;
use crate::rooted::schema::{Header, Slot};
use crate::rooted::{Memory, Word};

impl<M: Memory> Mutator<M> {
    /// Adds `more` rows of zeros, and gives the index of the first.
    pub(super) fn lengthen(&mut self, array: Collection, more: usize) -> usize {
        let len = self.get(array, Header::Len);
        self.reserve(array, len.saturating_add(more));
        self.set(array, Header::Len, len + more);
        len
    }

    pub(super) fn push(&mut self, array: Collection, row: &[Word]) {
        let index = self.lengthen(array, 1);
        self.set_row(array, index, row);
    }

    pub(super) fn extend(&mut self, array: Collection, from: Collection, rows: Range<usize>) {
        let start = self.lengthen(array, rows.len());
        for (to, index) in (start..).zip(rows) {
            self.copy_row((array, to), (from, index), true);
        }
    }

    pub(super) fn repeat(&mut self, array: Collection, count: usize, row: &[Word]) {
        self.lengthen(array, count);
        for index in 0..if array.stride == 0 { 0 } else { count } {
            self.hold_row(array.slots, row);
            self.set_row(array, index, row);
        }
        self.drop_row(array.slots, row);
    }

    pub(super) fn insert(&mut self, array: Collection, index: usize, row: &[Word]) {
        let len = self.lengthen(array, 1);
        for from in (index..len).rev() {
            self.copy_row((array, from + 1), (array, from), false);
        }
        self.set_row(array, index, row);
    }

    pub(super) fn remove(&mut self, array: Collection, index: usize) {
        let last = self.get(array, Header::Len) - 1;
        for to in index..last {
            self.copy_row((array, to), (array, to + 1), false);
        }
        self.clear_row(array, last);
        self.set(array, Header::Len, last);
    }

    fn nail_row(&mut self, slots: &[Slot], row: &[Word], nailed: bool) {
        let pointers = slots.iter().zip(row).filter(|(slot, _)| slot.is_pointer());
        for (_, &word) in pointers {
            self.memory.nail(word, nailed);
        }
    }

    pub(super) fn swap(&mut self, array: Collection, i: usize, j: usize) {
        for (slot, kind) in array.slots.iter().enumerate() {
            let (first, second) = (self.element(array, i, slot), self.element(array, j, slot));
            let kind = core::slice::from_ref(kind);
            self.nail_row(kind, &[first], true);
            self.set_element(array, i, slot, second);
            self.set_element(array, j, slot, first);
            self.nail_row(kind, &[first], false);
        }
    }

    pub(super) fn reverse(&mut self, array: Collection) {
        let len = self.get(array, Header::Len);
        for index in 0..len / 2 {
            self.swap(array, index, len - 1 - index);
        }
    }

    pub(super) fn sort(&mut self, array: Collection) {
        let len = self.get(array, Header::Len);
        let rows: Vec<Vec<Word>> = (0..len).map(|index| self.row(array, index)).collect();
        for row in &rows {
            self.nail_row(array.slots, row, true);
        }
        let mut order: Vec<usize> = (0..len).collect();
        merge_sort(&mut order, &mut |a, b| self.order(array.slots, &rows[a], &rows[b]) == Some(Ordering::Less));
        for (index, row) in order.into_iter().map(|from| &rows[from]).enumerate() {
            self.set_row(array, index, row);
            self.nail_row(array.slots, row, false);
        }
    }

    pub(super) fn position(&mut self, array: Collection, row: &[Word]) -> Option<usize> {
        (0..self.get(array, Header::Len)).find(|&index| self.has_key(array, index, row))
    }
}
