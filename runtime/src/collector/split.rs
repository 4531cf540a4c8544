//! Recomputing groups after marking: dead members leave, and parts that no internal pointer joins become groups of
//! their own, so that each is freed when its own count reaches zero.
//!
//! The references on the stack are not known exactly. So the parts that a root may lead to stay together and keep the
//! old count, less the references from the heap that the other parts take with them.

use alloc::vec;
use alloc::vec::Vec;

use crate::Runtime;
use crate::abi::{INTERNAL, STUCK_GROUP, ShapeKind, SlotKind, Way};
use crate::address::Address;
use crate::heap::State;
use crate::object::Records;

/// A union-find forest over the live units of all groups, in the order of their addresses.
struct Parts {
    units: Vec<(Address, i32)>,
    parents: Vec<u32>,
}

impl Parts {
    fn root(&mut self, unit: Address) -> Option<usize> {
        let mut index = self.units.binary_search_by_key(&unit, |entry| entry.0).ok()?;
        while self.parents[index] as usize != index {
            self.parents[index] = self.parents[self.parents[index] as usize];
            index = self.parents[index] as usize;
        }
        Some(index)
    }

    /// Joins two units if they are in one group.
    fn join(&mut self, one: Address, other: Address) {
        if let (Some(one), Some(other)) = (self.root(one), self.root(other))
            && self.units[one].1 == self.units[other].1
        {
            self.parents[one] = other as u32;
        }
    }
}

impl Runtime {
    pub(super) fn split_groups(&mut self, pinned: &[Address]) {
        let mut parts = self.drop_dead_units();
        if parts.units.is_empty() {
            return;
        }
        for index in 0..parts.units.len() {
            let unit = parts.units[index].0;
            self.each_member_pointer(self.records(unit), |pointer| {
                if pointer.has(INTERNAL) {
                    parts.join(unit, pointer.untagged());
                }
            });
        }
        // A reuse token's fields, and a collection that has been taken out of its member, are as uncertain as roots.
        let mut anchors = vec![Address::NULL; self.groups.table.len()];
        let mut anchor = |parts: &mut Parts, unit: Address| {
            if let Some(root) = parts.root(unit) {
                let anchor = &mut anchors[!parts.units[root].1 as usize];
                parts.join(core::mem::replace(anchor, unit), unit);
            }
        };
        for &object in pinned {
            anchor(&mut parts, object);
            match self.shape_of(object).map(|shape| shape.kind) {
                Some(ShapeKind::Cell) => {
                    self.records(object).each_pointer(|place, _| anchor(&mut parts, place.follow()));
                }
                Some(ShapeKind::Buffer) | None => {
                    self.each_member_pointer(self.rows(object), |pointer| anchor(&mut parts, pointer.untagged()));
                }
                Some(_) => {}
            }
        }
        self.regroup(parts, anchors);
    }

    /// Rechains the live units of every zone, and gives those of the other groups, which are left unchained.
    fn drop_dead_units(&mut self) -> Parts {
        let mut units = Vec::new();
        for index in 0..self.groups.table.len() {
            let group = self.groups.table[index];
            let label = !(index as i32);
            let live: Vec<Address> =
                self.units(group.first).filter(|&unit| self.heap.state(unit) > State::Allocated).collect();
            self.groups.table[index].size = 0;
            if live.is_empty() && group.size > 0 {
                self.dissolve(label);
            } else if matches!(self.membership(group.first), Some((_, Way::Zone))) {
                for unit in live.into_iter().rev() {
                    self.chain_unit(unit, label);
                }
            } else {
                units.extend(live.into_iter().map(|unit| (unit, label)));
            }
        }
        units.sort_unstable();
        Parts { parents: (0..units.len() as u32).collect(), units }
    }

    /// Visits the pointers to members in some records, and in the collections that they hold.
    fn each_member_pointer(&self, records: Records, mut visit: impl FnMut(Address)) {
        let (mut next, mut inner) = (Some(records), vec![]);
        while let Some(records) = next {
            records.each_pointer(|place, kind| match kind {
                SlotKind::Member => visit(place.follow()),
                SlotKind::Array | SlotKind::Table => inner.push(self.rows(place.follow())),
                _ => {}
            });
            next = inner.pop();
        }
    }

    /// Chains each unit into the group of its part. The part of a group's anchor keeps the label.
    fn regroup(&mut self, mut parts: Parts, mut anchors: Vec<Address>) {
        let mut labels = vec![0; parts.units.len()];
        let mut any_new = false;
        for index in 0..parts.units.len() {
            let (unit, old) = parts.units[index];
            let anchor = &mut anchors[!old as usize];
            *anchor = if anchor.is_object() { *anchor } else { unit };
            let Some(root) = parts.root(unit) else { continue };
            if labels[root] == 0 {
                labels[root] = if parts.root(*anchor) == Some(root) { old } else { self.new_group(0) };
                any_new |= labels[root] != old;
            }
            self.chain_unit(unit, labels[root]);
        }
        if !any_new {
            return;
        }
        let live = |state| state > State::Allocated;
        self.each_object(
            |shape| shape.holds_counts,
            live,
            |runtime, object| {
                runtime.records(object).each_pointer(|place, kind| {
                    let Ok(index) = parts.units.binary_search_by_key(&place.follow(), |entry| entry.0) else { return };
                    let (unit, old) = parts.units[index];
                    if kind == SlotKind::Member && unit.unit().label != old {
                        runtime.share_member(unit);
                        let count = &mut runtime.groups.table[!old as usize].count;
                        *count -= i32::from(*count != STUCK_GROUP);
                    }
                });
            },
        );
    }
}
