//! Sets and maps, which keep insertion order.
//!
//! After the header come the rows in order, a hash for each row, and an open-addressed index with twice as many buckets
//! as there is room for rows. A removed row stays, with a hash of zero and nil pointers, until the table is rebuilt.
//! A hash times the number of buckets gives the first bucket in its high half. A bucket holds the low half, over one
//! more than its row's index. Probing takes longer and longer steps, and at least half of the buckets are empty.

use super::empty;
use crate::Runtime;
use crate::abi::{BufferHeader, NODE_TAGS, SlotKind, TABLE_ROWS_OFFSET, TableHeader};
use crate::address::Address;
use crate::object::Records;
use crate::system::stop;
use crate::value::{hash_text, hash_word};

const FEWEST_BUCKETS: usize = 8;

/// A view of a set or a map.
#[derive(Clone, Copy)]
pub(crate) struct Table(pub Address);

impl Table {
    fn header<'a>(self) -> &'a mut TableHeader {
        self.0.table()
    }

    #[inline(always)]
    pub fn row(self, index: usize) -> Address {
        self.0.plus(TABLE_ROWS_OFFSET as usize + index * self.header().stride as usize)
    }

    fn capacity(self) -> usize {
        self.header().buffer.capacity as usize
    }

    /// One for each row written so far.
    #[inline(always)]
    pub fn hashes<'a>(self) -> &'a mut [u32] {
        self.row(self.capacity()).slice_mut(self.header().used as usize)
    }

    #[inline(always)]
    fn index(self) -> Address {
        self.row(self.capacity()).plus(4 * self.capacity())
    }

    fn bytes(stride: usize, buckets: usize) -> usize {
        TABLE_ROWS_OFFSET as usize + buckets / 2 * (stride + 4) + 4 * buckets
    }

    /// The indexes of the rows that are present.
    pub fn present(self) -> impl Iterator<Item = usize> {
        (self.header().first as usize..self.header().used as usize).filter(move |&index| self.hashes()[index] != 0)
    }

    /// The first index from this one on that has a row.
    #[inline]
    pub fn next(self, from: usize) -> Option<usize> {
        (from.max(self.header().first as usize)..self.header().used as usize).find(|&index| self.hashes()[index] != 0)
    }

    /// The first row with about this hash that `matches` accepts.
    #[inline(always)]
    pub fn probe(self, hash: u32, mut matches: impl FnMut(usize) -> bool) -> Option<usize> {
        if self.0.length() == 0 {
            return None;
        }
        let (mask, tag) = (self.header().mask, self.tag(hash));
        for &mut bucket in self.buckets(hash).take_while(|bucket| **bucket != 0) {
            // What is left when the tags agree is the row; all ones marks one that was removed.
            let row = (bucket ^ tag).wrapping_sub(1);
            if row < mask - 1 && matches(row as usize) {
                return Some(row as usize);
            }
        }
        None
    }

    #[inline(always)]
    fn tag(self, hash: u32) -> u32 {
        hash.wrapping_mul(self.header().mask.wrapping_add(1))
    }

    /// Every bucket, in the order in which a hash tries them.
    #[inline(always)]
    fn buckets<'a>(self, hash: u32) -> impl Iterator<Item = &'a mut u32> {
        let mask = self.header().mask as usize;
        let first = self.index();
        let mut position = (hash as usize * (mask + 1)) >> 32;
        let mut step = 0;
        core::iter::repeat_with(move || {
            (position, step) = ((position + step) & mask, step + 1);
            first.plus(4 * position).as_mut()
        })
    }

    #[inline(always)]
    pub fn find_int(self, offset: usize, key: usize) -> Option<usize> {
        self.probe(hash_word(key), |row| self.row(row).plus(offset).get::<usize>() == key)
    }

    #[inline(always)]
    pub fn find_node(self, offset: usize, key: Address) -> Option<usize> {
        self.probe(hash_word(key.0), |row| self.row(row).plus(offset).follow().without(NODE_TAGS) == key)
    }

    #[inline(always)]
    pub fn find_text(self, offset: usize, key: Address, hash: u32) -> Option<usize> {
        self.probe(hash, |row| {
            let other = self.row(row).plus(offset).follow();
            other == key || (other.is_object() && key.is_object() && other.bytes() == key.bytes())
        })
    }

    #[inline(always)]
    fn enter(self, hash: u32, row: usize) {
        let removed = self.header().mask;
        if let Some(free) = self.buckets(hash).find(|bucket| **bucket == 0 || **bucket == removed) {
            *free = self.tag(hash) | (row as u32 + 1);
        }
    }

    /// Takes the next row, for which there is room, for a key that is not there. The caller fills it.
    #[inline(always)]
    pub fn push(self, hash: u32) -> Address {
        let row = self.header().used as usize;
        self.header().used += 1;
        self.header().buffer.len += 1;
        self.hashes()[row] = hash;
        self.enter(hash, row);
        self.row(row)
    }

    fn reindex(self) {
        self.index().fill(0, 4 * (self.header().mask as usize + 1));
        for (row, &hash) in self.hashes().iter().enumerate() {
            self.enter(hash, row);
        }
    }

    /// Closes the gaps between the rows, which leaves the index stale.
    fn compact(self) {
        let len = self.0.length();
        if len < self.header().used as usize {
            for (new, old) in self.present().enumerate() {
                self.row(new).copy_from(self.row(old), self.header().stride as usize);
                self.hashes()[new] = self.hashes()[old];
            }
        }
        (self.header().used, self.header().first) = (len as u32, 0);
    }

    fn set_buckets(self, buckets: usize) {
        (self.header().buffer.capacity, self.header().mask) = ((buckets / 2) as u32, (buckets - 1) as u32);
    }
}

impl Runtime {
    /// An empty table with room for `rows` rows.
    pub(super) fn new_table(&mut self, layout: u32, rows: usize) -> Table {
        let stride = self.layout(layout).bytes;
        let buckets = FEWEST_BUCKETS.max(2 * rows.next_power_of_two());
        let table = Table(self.allocate_block(Table::bytes(stride as usize, buckets)).0);
        let buffer = BufferHeader { count: 1, layout, len: 0, capacity: 0 };
        *table.header() = TableHeader { buffer, used: 0, first: 0, stride, mask: 0 };
        table.set_buckets(buckets);
        table.reindex();
        table
    }

    /// A copy of all but the rows, which the caller fills.
    pub(super) fn copy_table(&mut self, table: Address) -> Address {
        let old = Table(table);
        let capacity = Table(table).capacity();
        let new = Table(self.allocate_block(Table::bytes(old.header().stride as usize, 2 * capacity)).0);
        new.0.copy_from(table, TABLE_ROWS_OFFSET as usize);
        *new.0.count() = 1;
        new.row(capacity).copy_from(old.row(capacity), 4 * 3 * capacity);
        new.0
    }

    /// Makes room for one more row in an unshared table.
    #[inline(always)]
    pub(super) fn table_with_room(&mut self, table: Address, layout: u32) -> Table {
        if table.table().used < table.buffer().capacity { Table(table) } else { self.rebuild(Table(table), layout) }
    }

    fn rebuild(&mut self, mut table: Table, layout: u32) -> Table {
        if table.0 == empty() {
            return self.new_table(layout, 1);
        }
        table.compact();
        let len = table.0.length();
        let capacity = table.capacity();
        let stride = table.header().stride as usize;
        if 8 * len > 7 * capacity {
            if capacity > 1 << 29 {
                stop::out_of_memory();
            }
            let kept = TABLE_ROWS_OFFSET as usize + capacity * (stride + 4);
            table = Table(self.grow_block(table.0, kept, Table::bytes(stride, 4 * capacity)).0);
            table.set_buckets(4 * capacity);
            table.row(2 * capacity).copy_from(table.row(capacity), 4 * len);
        }
        table.reindex();
        table
    }

    /// The hash of the key in a row, and the index of the row of `table` that has that key.
    #[inline(always)]
    pub(crate) fn look_up(&mut self, table: Address, layout: u32, row: Address) -> (u32, Option<usize>) {
        let table = Table(table);
        let keys = self.layout(layout).key_slots();
        if let [slot] = *keys {
            let (offset, key) = (slot.offset as usize, row.read(slot));
            match slot.kind {
                SlotKind::Int => return (hash_word(key), table.find_int(offset, key)),
                SlotKind::Node | SlotKind::Member => {
                    return (hash_word(key & !NODE_TAGS), table.find_node(offset, Address(key & !NODE_TAGS)));
                }
                SlotKind::Str => {
                    let hash = hash_text(Address(key));
                    return (hash, table.find_text(offset, Address(key), hash));
                }
                _ => {}
            }
        }
        let hash = self.hash(keys, row);
        (hash, table.probe(hash, |index| self.equal(keys, table.row(index), row)))
    }

    /// Moves a row into an unshared table. If its key is there already, it replaces that row's value.
    #[inline(always)]
    pub(crate) fn add(&mut self, table: Address, layout: u32, row: Address) -> Address {
        let (hash, found) = self.look_up(table, layout, row);
        let row = Records::one(row, self.layout(layout));
        let Some(index) = found else {
            let table = self.table_with_room(table, layout);
            table.push(hash).copy_from(row.start, row.bytes());
            return table.0;
        };
        for &slot in &row.layout.slots[row.layout.key_slots().len()..] {
            let old = Table(table).row(index).at(slot);
            let new = row.start.at(slot);
            match slot.kind {
                SlotKind::Byte => core::mem::swap(old.as_mut::<u8>(), new.as_mut()),
                _ => core::mem::swap(old.as_mut::<u64>(), new.as_mut()),
            }
        }
        self.let_go_all(row);
        self.cascade();
        table
    }

    /// Moves a row out of an unshared table. The other rows keep their indexes.
    #[inline(always)]
    pub(super) fn take_row(&mut self, table: Table, index: usize, out: Address) {
        let row = Records::one(table.row(index), self.layout(table.header().buffer.layout));
        out.copy_from(row.start, row.bytes());
        for &slot in &row.layout.pointers {
            row.start.at(slot).set(Address::NULL);
        }
        let mask = table.header().mask;
        let hash = core::mem::take(&mut table.hashes()[index]);
        if let Some(bucket) = table.buckets(hash).find(|bucket| **bucket & mask == index as u32 + 1) {
            *bucket = mask;
        }
        table.header().buffer.len -= 1;
        if index == table.header().first as usize {
            table.header().first = table.next(index).map_or(table.header().used, |next| next as u32);
        }
    }

    pub(crate) fn delete(&mut self, table: Address, index: usize, out: Address) -> Address {
        let row = Records::one(out, self.layout(table.buffer().layout));
        self.take_row(Table(table), index, out);
        self.promote_all(row);
        self.shrunk(Table(table))
    }

    /// Moves a table that is mostly gaps to a smaller block, so that walking it costs no more than its length.
    #[inline]
    pub(super) fn shrunk(&mut self, old: Table) -> Address {
        if old.capacity() <= 32 || 8 * old.0.length() >= old.capacity() {
            return old.0;
        }
        let new = self.new_table(old.header().buffer.layout, 2 * old.0.length());
        for row in old.present() {
            new.push(old.hashes()[row]).copy_from(old.row(row), old.header().stride as usize);
        }
        self.free(old.0);
        self.record_move();
        new.0
    }

    /// An array, with rows of this layout, of the slots from `first_slot` on in each row of a table.
    pub(crate) fn column(&mut self, table: Address, layout: u32, first_slot: usize) -> Address {
        let array = self.reserve(layout, table.length());
        let from = self.layout(table.buffer().layout);
        let to = self.layout(layout);
        for index in Table(table).present() {
            let row = self.rows(array).at(array.length());
            for (&source, &target) in from.slots[first_slot..].iter().zip(&to.slots) {
                let place = Table(table).row(index).at(source);
                if source.kind.is_pointer() && place.follow().is_object() {
                    row.at(target).set(self.share(place, source.kind));
                } else {
                    row.at(target).copy_from(place, source.kind.bytes() as usize);
                }
            }
            array.buffer().len += 1;
        }
        array
    }
}
