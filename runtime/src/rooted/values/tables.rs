//! Sets and maps: rows in insertion order, and an open-addressed index of them.
//!
//! A row ends with its hash, which is zero once the row is removed. A bucket holds a row's index plus one, and stays as
//! it is when that row is removed. At most half of the buckets are in use.

use super::{Collection, Mutator};
use crate::rooted::schema::{Header, NUMBERS};
use crate::rooted::{Memory, Word};

impl<M: Memory> Mutator<M> {
    /// Never zero, and narrow enough to be an immediate in the device.
    fn row_hash(&mut self, table: Collection, row: &[Word]) -> Word {
        self.hash(&table.slots[..table.keys], row) >> 36 | 1 << 28
    }

    /// The row with this hash that `accept` takes, or else the free bucket where the search ended.
    fn probe(
        &mut self,
        table: Collection,
        hash: Word,
        mut accept: impl FnMut(&mut Self, usize) -> bool,
    ) -> Result<usize, usize> {
        let index = self.get(table, Header::Index) as Word;
        let buckets = self.get(table, Header::Buckets);
        if buckets == 0 {
            return Err(0);
        }
        let mut bucket = hash as usize;
        loop {
            bucket &= buckets - 1;
            let row = (self.memory.word(index, bucket, false) as usize).checked_sub(1).ok_or(bucket)?;
            if self.element(table, row, table.slots.len()) == hash && accept(self, row) {
                return Ok(row);
            }
            bucket += 1;
        }
    }

    pub(super) fn find(&mut self, table: Collection, key: &[Word]) -> Option<usize> {
        let hash = self.row_hash(table, key);
        self.probe(table, hash, |this, row| this.has_key(table, row, key)).ok()
    }

    fn enter(&mut self, table: Collection, row: usize, hash: Word) {
        let (Ok(bucket) | Err(bucket)) = self.probe(table, hash, |_, _| false);
        let index = self.get(table, Header::Index) as Word;
        self.memory.set_word(index, bucket, false, row as Word + 1);
    }

    fn reindex(&mut self, table: Collection, buckets: usize) {
        let index = self.memory.grow(0, NUMBERS, buckets);
        self.set(table, Header::Index, index as usize);
        self.set(table, Header::Buckets, buckets);
        self.each_row(table, |this, row| {
            let hash = this.element(table, row, table.slots.len());
            this.enter(table, row, hash);
        });
    }

    /// Closes the gaps that removals left, and makes room for at least half as many rows again.
    fn rebuild(&mut self, table: Collection) {
        let mut len = 0;
        self.each_row(table, |this, row| {
            if row != len {
                this.copy_row((table, len), (table, row), false);
                this.clear_row(table, row);
            }
            len += 1;
        });
        self.set(table, Header::First, 0);
        self.set(table, Header::Used, len);
        self.reindex(table, (3 * len + 4).next_power_of_two());
    }

    /// Takes the row over.
    pub(super) fn add(&mut self, table: Collection, row: &[Word]) {
        let hash = self.row_hash(table, row);
        if let Ok(index) = self.probe(table, hash, |this, index| this.has_key(table, index, row)) {
            self.drop_row(&table.slots[..table.keys], row);
            return (table.keys..table.slots.len()).for_each(|slot| self.replace(table, index, slot, row[slot]));
        }
        if 2 * self.get(table, Header::Used) >= self.get(table, Header::Buckets) {
            self.rebuild(table);
        }
        let (index, len) = (self.get(table, Header::Used), self.get(table, Header::Len));
        self.reserve(table, index + 1);
        self.set_row(table, index, row);
        self.set_element(table, index, table.slots.len(), hash);
        self.set(table, Header::Used, index + 1);
        self.set(table, Header::Len, len + 1);
        self.enter(table, index, hash);
    }

    /// Overwrites one slot of a row, in any collection, and drops what was there.
    pub(super) fn replace(&mut self, of: Collection, index: usize, slot: usize, word: Word) {
        if self.schema.header(of.slots[slot].ty).is_some() {
            let old = self.element(of, index, slot);
            self.drop_row(&of.slots[slot..], &[old]);
        }
        self.set_element(of, index, slot, word);
    }

    pub(super) fn delete(&mut self, table: Collection, index: usize) {
        self.clear_row(table, index);
        let len = self.get(table, Header::Len);
        self.set(table, Header::Len, len - 1);
        let first = self.next_row(table, 0).unwrap_or_else(|| self.get(table, Header::Used));
        self.set(table, Header::First, first);
    }

    pub(super) fn copy_table(&mut self, copy: Collection, table: Collection) {
        for part in [Header::Len, Header::Used, Header::First] {
            let value = self.get(table, part);
            self.set(copy, part, value);
        }
        let (used, buckets) = (self.get(table, Header::Used), self.get(table, Header::Buckets));
        self.reserve(copy, used);
        self.each_row(table, |this, row| this.copy_row((copy, row), (table, row), true));
        self.reindex(copy, buckets);
    }

    /// Goes through the members of `others`, adding to `set` those that it lacks, or removing those that it has, or
    /// both.
    pub(super) fn merge(&mut self, set: Collection, others: Collection, add: bool, remove: bool) {
        self.each_row(others, |this, index| {
            let row = this.row(others, index);
            match this.find(set, &row) {
                Some(found) if remove => this.delete(set, found),
                None if add => this.add_shared(set, &row),
                _ => {}
            }
        });
    }

    pub(super) fn intersect(&mut self, into: Collection, left: Collection, right: Collection) {
        self.each_row(left, |this, index| {
            let row = this.row(left, index);
            if this.find(right, &row).is_some() {
                this.add_shared(into, &row);
            }
        });
    }

    fn add_shared(&mut self, set: Collection, row: &[Word]) {
        self.hold_row(set.slots, row);
        self.add(set, row);
    }

    /// Fills `array` with the slots of each row from `first` on.
    pub(super) fn column(&mut self, array: Collection, table: Collection, first: usize) {
        self.each_row(table, |this, index| {
            let row = this.row(table, index);
            this.hold_row(array.slots, &row[first..]);
            this.push(array, &row[first..]);
        });
    }
}
