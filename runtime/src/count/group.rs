//! Groups (Bobrow, 1980): one count of the references from outside, for a whole cyclic structure.
//!
//! A group is a chain of *units*. A unit is a member, or in a zone a quantum of members. It starts with its own count
//! while it is alone, and otherwise with the label of an entry in the group table. A union relabels the smaller
//! group, so a label always leads straight to the count, and n units cost O(n log n) relabellings at most.

use alloc::vec::Vec;

use crate::Runtime;
use crate::abi::{FORWARDED, GROUP_BYTES, INTERNAL, QUANTUM_BYTES, QUANTUM_HEADER_BYTES, STUCK_GROUP, ShapeKind, Way};
use crate::address::Address;

/// A member that has forwarded through more back pointers than this keeps the label that it found.
const LONGEST_FORWARDING: usize = 4;

#[repr(C)]
#[derive(Clone, Copy, Default)]
pub(crate) struct Group {
    pub count: i32,
    /// How many units it has. An entry without any is free.
    pub size: u32,
    /// The newest unit.
    pub first: Address,
}

#[repr(C)]
pub(crate) struct Unit {
    pub label: i32,
    /// One more than the next unit's offset in the heap, in words; zero ends the chain.
    next: u32,
}

#[repr(C)]
pub(crate) struct Quantum {
    unit: Unit,
    /// The members placed in it so far, and those of them that have not been collected.
    pub used: u32,
    pub present: u32,
    /// During a collection, a bit for each member that has been reached.
    pub marks: [u64; 2],
}

const _: () = assert!(size_of::<Group>() == GROUP_BYTES && size_of::<Quantum>() == QUANTUM_HEADER_BYTES);

#[derive(Default)]
pub(crate) struct Groups {
    pub table: Vec<Group>,
    free: Vec<i32>,
}

impl Address {
    pub(crate) fn unit<'a>(self) -> &'a mut Unit {
        self.as_mut()
    }
}

impl Runtime {
    /// The family and the way of a member.
    #[inline]
    pub(crate) fn membership(&self, node: Address) -> Option<(u32, Way)> {
        match self.shape_of(node)?.kind {
            ShapeKind::Member { family, way } => Some((family, way)),
            _ => None,
        }
    }

    /// The unit that says which group a member is in. Its label is never `FORWARDED`.
    #[inline]
    pub(crate) fn unit_of(&self, member: Address) -> Address {
        if matches!(self.membership(member), Some((_, Way::Zone))) {
            return member.without(QUANTUM_BYTES - 1);
        }
        let (mut unit, mut steps) = (member, 0);
        while unit.unit().label == FORWARDED {
            let Some((_, Way::Head { back: Some(back) })) = self.membership(unit) else {
                unreachable!("only heads forward")
            };
            (unit, steps) = (unit.plus(back as usize).follow().untagged(), steps + 1);
        }
        if steps > LONGEST_FORWARDING {
            member.unit().label = unit.unit().label;
        }
        unit
    }

    /// The place of the count of a unit's group, which tells groups apart.
    #[inline]
    pub(crate) fn group_count(&self, unit: Address) -> Address {
        match unit.unit().label {
            0.. => unit,
            label => Address(self.registers.group_table as usize + GROUP_BYTES * !label as usize),
        }
    }

    pub(crate) fn share_member(&mut self, member: Address) {
        let count = self.group_count(self.unit_of(member)).count();
        *count = count.saturating_add(1);
        self.count_update();
    }

    /// Takes one from the count of a unit's group, and says whether that was the last.
    pub(crate) fn decrement_group(&mut self, unit: Address) -> bool {
        let count = self.group_count(unit).count();
        *count -= i32::from(*count != STUCK_GROUP);
        self.count_update();
        *count == 0
    }

    pub(crate) fn release_member(&mut self, member: Address) {
        let unit = self.unit_of(member);
        if !self.decrement_group(unit) {
            return;
        }
        match unit.unit().label {
            0.. => self.dying.push(unit),
            label => {
                let first = self.dissolve(label).first;
                let units = self.units(first);
                self.dying.extend(units);
            }
        }
    }

    /// The units on a chain. Each may be rechained as soon as it has been given.
    pub(crate) fn units(&self, first: Address) -> impl Iterator<Item = Address> + use<> {
        let base = self.heap.base;
        let next = move |unit: &Address| unit.unit().next.checked_sub(1).map(|words| base.plus(8 * words as usize));
        core::iter::successors(Some(first).filter(|first| first.is_object()), next)
    }

    /// Frees an entry of the group table, and gives what it held.
    pub(crate) fn dissolve(&mut self, label: i32) -> Group {
        self.groups.free.push(label);
        core::mem::take(&mut self.groups.table[!label as usize])
    }

    /// The label of a new group that has no units yet.
    pub(crate) fn new_group(&mut self, count: i32) -> i32 {
        let label = self.groups.free.pop().unwrap_or_else(|| {
            self.groups.table.push(Group::default());
            self.registers.group_table = Address::of(self.groups.table.as_ptr()).0 as u64;
            !(self.groups.table.len() as i32 - 1)
        });
        self.groups.table[!label as usize].count = count;
        label
    }

    pub(crate) fn chain_unit(&mut self, unit: Address, label: i32) {
        let group = &mut self.groups.table[!label as usize];
        let next = if group.size == 0 { 0 } else { (group.first.0 - self.heap.base.0) / 8 + 1 };
        *unit.unit() = Unit { label, next: next as u32 };
        (group.first, group.size) = (unit, group.size + 1);
    }

    /// A unit's label, which it is given now if it is alone.
    fn labelled(&mut self, unit: Address) -> i32 {
        if let count @ 0.. = unit.unit().label {
            let label = self.new_group(count);
            self.chain_unit(unit, label);
        }
        unit.unit().label
    }

    /// Makes one group of those of two units, and sums their counts.
    fn unite(&mut self, one: Address, other: Address) {
        let size =
            |unit: Address| if unit.unit().label < 0 { self.groups.table[!unit.unit().label as usize].size } else { 1 };
        let (small, large) = if size(one) <= size(other) { (one, other) } else { (other, one) };
        let label = self.labelled(large);
        let joining = match small.unit().label {
            count @ 0.. => Group { count, size: 1, first: small },
            label => self.dissolve(label),
        };
        for unit in self.units(joining.first) {
            self.chain_unit(unit, label);
        }
        let count = self.group_count(large).count();
        *count = count.saturating_add(joining.count);
        self.registers.counters.merges += 1;
        self.count_update();
    }

    /// Whether a pointer from `holder` to `target` stays inside a group. Their groups are merged if their way allows.
    pub(crate) fn encloses(&mut self, holder: Address, target: Address) -> bool {
        let Some((family, way)) = self.membership(holder) else { return false };
        if self.membership(target).is_none_or(|(other, _)| other != family) {
            return false;
        }
        let (ours, theirs) = (self.unit_of(holder), self.unit_of(target));
        if self.group_count(ours) != self.group_count(theirs) {
            if matches!(way, Way::Zone | Way::Fixed) {
                return false;
            }
            self.unite(ours, theirs);
        }
        true
    }

    /// A new pointer to `target`, for a slot of `holder`.
    pub(crate) fn adopt(&mut self, holder: Address, target: Address) -> Address {
        if self.encloses(holder, target) {
            return target.with(INTERNAL);
        }
        self.share_member(target);
        target
    }

    /// Puts a new node, with its one reference, in the group of `kin`.
    pub(crate) fn enrol(&mut self, node: Address, kin: Address) {
        let label = self.labelled(self.unit_of(kin));
        self.chain_unit(node, label);
        self.share_member(node);
    }

    /// Gives a member a label of its own, before its back pointer changes.
    pub(crate) fn stop_forwarding(&mut self, member: Address) {
        member.unit().label = self.unit_of(member).unit().label;
    }

    /// Room for a member with one reference, in the zone of `kin`, or in a new zone if that is nil.
    pub(crate) fn allocate_in_zone(&mut self, shape: usize, kin: Address) -> Address {
        let bytes = self.shapes[shape].layout.bytes as usize;
        let has_room = |quantum: &Address| {
            let end = QUANTUM_HEADER_BYTES + (quantum.as_mut::<Quantum>().used as usize + 1) * bytes;
            self.shape_index(*quantum) == Some(shape) && end <= QUANTUM_BYTES
        };
        let newest = |unit: Address| match unit.unit().label {
            0.. => unit,
            label => self.groups.table[!label as usize].first,
        };
        let recent = kin.is_object().then(|| self.units(newest(self.unit_of(kin))).take(4).find(has_room)).flatten();
        let quantum = recent.inspect(|_| self.record_member()).unwrap_or_else(|| self.new_quantum(shape, kin));
        let header = quantum.as_mut::<Quantum>();
        let member = quantum.plus(QUANTUM_HEADER_BYTES + header.used as usize * bytes);
        (header.used, header.present) = (header.used + 1, header.present + 1);
        self.share_member(member);
        member
    }

    fn new_quantum(&mut self, shape: usize, kin: Address) -> Address {
        let quantum = self.allocate(shape);
        quantum.fill(0, QUANTUM_HEADER_BYTES);
        if kin.is_object() {
            let label = self.labelled(self.unit_of(kin));
            self.chain_unit(quantum, label);
        }
        quantum
    }
}
