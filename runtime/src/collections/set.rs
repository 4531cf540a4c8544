//! The operators on sets. All but intersection change their unshared left side in place.

use alloc::vec;

use super::empty;
use super::table::Table;
use crate::Runtime;
use crate::address::Address;
use crate::object::Records;

impl Runtime {
    /// Where `set` has the member that `other` has at `index`.
    fn find_member(&mut self, set: Address, other: Table, index: usize) -> Option<usize> {
        let set = Table(set);
        let slots = &self.layout(other.0.buffer().layout).slots;
        set.probe(other.hashes()[index], |row| self.equal(slots, set.row(row), other.row(index)))
    }

    fn add_member(&mut self, set: Address, other: Table, index: usize) -> Address {
        let set = self.table_with_room(set, other.0.buffer().layout);
        self.copy_shared(set.push(other.hashes()[index]), self.rows(other.0).part(index..index + 1));
        set.0
    }

    fn drop_member(&mut self, set: Address, index: usize, spare: &mut [u64]) {
        let row = Records::one(Address::of(spare.as_mut_ptr()), self.layout(set.buffer().layout));
        self.take_row(Table(set), index, row.start);
        self.let_go_all(row);
        self.cascade();
    }

    pub(crate) fn union(&mut self, mut set: Address, other: Address) -> Address {
        for index in Table(other).present() {
            if self.find_member(set, Table(other), index).is_none() {
                set = self.add_member(set, Table(other), index);
            }
        }
        set
    }

    /// Removes the members of `other`; if `symmetric`, those that are not there are added instead.
    pub(crate) fn difference(&mut self, mut set: Address, other: Address, symmetric: bool) -> Address {
        let mut spare = vec![0; other.table().stride as usize / 8 + 1];
        if !symmetric && set.length() < other.length() {
            for index in Table(set).present() {
                if self.find_member(other, Table(set), index).is_some() {
                    self.drop_member(set, index, &mut spare);
                }
            }
            return self.shrunk(Table(set));
        }
        for index in Table(other).present() {
            match self.find_member(set, Table(other), index) {
                Some(row) => self.drop_member(set, row, &mut spare),
                None if symmetric => set = self.add_member(set, Table(other), index),
                None => {}
            }
        }
        self.shrunk(Table(set))
    }

    /// In the order of `set`, at a cost that goes by the smaller side.
    pub(crate) fn intersection(&mut self, set: Address, other: Address) -> Address {
        let mut common = vec![];
        if set.length() <= other.length() {
            common.extend(Table(set).present().filter(|&index| self.find_member(other, Table(set), index).is_some()));
        } else {
            common.extend(Table(other).present().filter_map(|index| self.find_member(set, Table(other), index)));
            common.sort_unstable();
        }
        common.into_iter().fold(empty(), |result, index| self.add_member(result, Table(set), index))
    }
}
