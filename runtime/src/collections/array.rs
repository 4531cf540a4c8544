//! What arrays do out of line. A row that comes in or goes out is passed by its address.

use crate::Runtime;
use crate::abi::SlotKind;
use crate::address::Address;
use crate::object::Records;
use crate::text;

impl Runtime {
    /// Appends references of their own to some rows, for which there is room.
    pub(super) fn extend(&mut self, array: Address, rows: Records) {
        if rows.count > 0 {
            self.copy_shared(self.rows(array).at(array.length()), rows);
            array.buffer().len += rows.count as u32;
        }
    }

    /// A new array of static rows.
    pub(crate) fn literal(&mut self, layout: u32, start: Address, count: usize) -> Address {
        let array = self.reserve(layout, count);
        self.extend(array, Records { start, count, layout: self.layout(layout) });
        array
    }

    pub(crate) fn repeat(&mut self, site: usize, layout: u32, count: i64, row: Address) -> Address {
        let count = self.or_stop(site, text::length(count));
        let array = self.reserve(layout, count);
        let row = Records::one(row, self.layout(layout));
        let rows = Records { start: self.rows(array).start, count, ..row };
        if !row.layout.pointers.is_empty() {
            for index in 0..count {
                self.copy_shared(rows.at(index), row);
            }
        } else if row.bytes() == 8 {
            rows.start.slice_mut::<u64>(count).fill(row.start.get());
        } else if row.bytes() == 1 {
            rows.start.fill(row.start.get(), count);
        } else if row.bytes() > 0 {
            for index in 0..count {
                rows.at(index).copy_from(row.start, row.bytes());
            }
        }
        if count > 0 {
            array.buffer().len = count as u32;
        }
        self.let_go_all(row);
        self.cascade();
        array
    }

    pub(crate) fn concat(&mut self, array: Address, other: Address) -> Address {
        let array = self.make_space(array, other.buffer().layout, other.length());
        self.extend(array, self.rows(other));
        array
    }

    pub(crate) fn slice_array(&mut self, site: usize, array: Address, from: i64, to: i64) -> Address {
        let range = self.or_stop(site, text::slice_range(from, to, array.length()));
        let slice = self.reserve(array.buffer().layout, range.len());
        self.extend(slice, self.rows(array).part(range));
        slice
    }

    pub(crate) fn insert(&mut self, site: usize, layout: u32, array: Address, index: i64, row: Address) -> Address {
        let index = self.or_stop(site, text::index(index, array.length() + 1, array.length()));
        let array = self.make_space(array, layout, 1);
        let rows = self.rows(array);
        rows.at(index + 1).copy_from(rows.at(index), rows.part(index..rows.count).bytes());
        rows.at(index).copy_from(row, rows.layout.bytes as usize);
        array.buffer().len += 1;
        array
    }

    pub(crate) fn remove(&mut self, site: usize, array: Address, index: i64, out: Address) {
        let index = self.or_stop(site, text::index(index, array.length(), array.length()));
        let rows = self.rows(array);
        out.copy_from(rows.at(index), rows.layout.bytes as usize);
        rows.at(index).copy_from(rows.at(index + 1), rows.part(index + 1..rows.count).bytes());
        array.buffer().len -= 1;
        self.promote_all(Records::one(out, rows.layout));
    }

    pub(crate) fn reverse(&mut self, array: Address) {
        let rows = self.rows(array);
        match rows.layout.bytes as usize {
            0 => {}
            8 => rows.start.slice_mut::<u64>(rows.count).reverse(),
            stride => {
                for index in 0..rows.count / 2 {
                    rows.at(index)
                        .slice_mut::<u8>(stride)
                        .swap_with_slice(rows.at(rows.count - 1 - index).slice_mut(stride));
                }
            }
        }
    }

    /// The index of the first row that equals this one.
    pub(crate) fn position(&mut self, array: Address, row: Address) -> Option<usize> {
        let rows = self.rows(array);
        match rows.layout.slots[..] {
            [slot] if slot.kind == SlotKind::Int => {
                rows.start.slice::<u64>(rows.count).iter().position(|&x| x == row.get())
            }
            _ => (0..rows.count).find(|&index| self.equal(&rows.layout.slots, rows.at(index), row)),
        }
    }
}
