//! Counting references: one bit on a pointer to a cell, a full count on strings and collections, links and threads on
//! nodes, and one count for a whole group. Generated code has the fast paths inline; these are the rest.
//!
//! A release never recurses. An object that dies waits on [`Runtime::dying`] until its own pointers are released.

mod group;
mod guard;
mod tags;

pub(crate) use group::{Groups, Quantum};
pub(crate) use guard::Guard;

use crate::Runtime;
use crate::abi::{INTERNAL, NODE_TAGS, STICKY, SlotKind, THREAD};
use crate::address::Address;
use crate::object::Records;

/// A release of more objects than this may be worth tidying the heap after.
const LARGE_RELEASE: usize = 1024;

impl Runtime {
    /// Adds one to a count, unless it is stuck. The largest count sticks by wrapping to a negative one.
    #[inline]
    pub(crate) fn increment(&mut self, object: Address) {
        if *object.count() >= 0 {
            *object.count() = object.count().wrapping_add(1);
            self.count_update();
        }
    }

    /// Takes one from a count, unless it is stuck, and says whether that was the last.
    #[inline]
    pub(crate) fn decrement(&mut self, object: Address) -> bool {
        let count = *object.count();
        if count > 0 {
            *object.count() = count - 1;
            self.count_update();
        }
        count == 1
    }

    /// Makes another reference from the one in `place`, as a link, and gives it.
    #[inline]
    pub(crate) fn share(&mut self, place: Address, kind: SlotKind) -> Address {
        let pointer = place.follow();
        match kind {
            SlotKind::Cell { of } if self.description.counted_cells => self.increment(self.cell(pointer, of)),
            SlotKind::Cell { .. } => {
                if !pointer.has(STICKY) {
                    place.set(pointer.with(STICKY));
                    self.count_update();
                    self.may_leak();
                }
                return pointer.with(STICKY);
            }
            SlotKind::Member => self.share_member(pointer.without(NODE_TAGS)),
            _ => self.increment(pointer.without(NODE_TAGS)),
        }
        if matches!(kind, SlotKind::Cell { .. }) { pointer } else { pointer.without(NODE_TAGS) }
    }

    /// Copies records, and makes the copies' pointers references of their own.
    pub(crate) fn copy_shared(&mut self, to: Address, from: Records) {
        to.copy_from(from.start, from.bytes());
        from.each_pointer(|place, kind| to.plus(place.0 - from.start.0).set(self.share(place, kind)));
    }

    /// Gives up a reference. What dies of it waits for [`Runtime::cascade`].
    #[inline(always)]
    pub(crate) fn let_go(&mut self, pointer: Address, kind: SlotKind) {
        match kind {
            SlotKind::Cell { .. } if pointer.has(STICKY) => {}
            SlotKind::Cell { of } => {
                let cell = self.cell(pointer, of);
                if !self.description.counted_cells || self.decrement(cell) {
                    self.dying.push(cell);
                }
            }
            SlotKind::Str if self.decrement(pointer) => self.free(pointer),
            SlotKind::Array | SlotKind::Table if self.decrement(pointer) => self.dying.push(pointer),
            SlotKind::Node if pointer.has(THREAD) => self.drop_thread(pointer.untagged()),
            SlotKind::Node if self.decrement(pointer) => self.unlinked(pointer),
            SlotKind::Member if !pointer.has(INTERNAL) => self.release_member(pointer),
            SlotKind::Bare if self.description.verify => self.audit_thread(pointer, Address::NULL),
            _ => {}
        }
    }

    #[inline(always)]
    pub(crate) fn let_go_all(&mut self, records: Records) {
        records.each_pointer(|place, kind| self.let_go(place.follow(), kind));
    }

    /// Frees the objects that have died, and all that die with them.
    pub(crate) fn free_dying(&mut self) {
        while let Some(object) = self.dying.pop() {
            let records = self.records(object.untagged());
            self.let_go_all(records);
            if object.has(guard::HOLLOW) {
                records.each_pointer(|place, _| place.set(Address::NULL));
                continue;
            }
            if self.tracked {
                self.record_members_freed(object);
            }
            self.free(object);
            self.freed_at_once += 1;
        }
    }

    /// Ends a release: frees what has died, and then lets the guards look at what only threads hold.
    #[inline]
    pub(crate) fn cascade(&mut self) {
        if !self.dying.is_empty() {
            self.free_dying();
        }
        if self.guard.is_due() {
            self.check_suspects();
        }
        let freed = core::mem::take(&mut self.freed_at_once);
        if freed > LARGE_RELEASE {
            self.tidy_after(freed);
        }
    }

    /// Ends a release that generated code began. If it is `nested` in another, the guards wait for the outermost.
    #[inline]
    pub(crate) fn end_release(&mut self, nested: bool) {
        if nested {
            self.free_dying();
            self.registers.guards_due = self.guard.is_due().into();
        } else {
            self.registers.guards_due = 0;
            self.cascade();
        }
    }

    pub(crate) fn release(&mut self, pointer: Address, kind: SlotKind) {
        self.let_go(pointer, kind);
        self.cascade();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::abi::{Description, Layout};
    use alloc::vec;

    #[test]
    fn a_count_at_its_maximum_sticks() {
        let runtime = Runtime::start(Description { layouts: vec![Layout::default()], ..Description::default() }, 0);
        let mut header = [i32::MAX - 1, 0];
        let object = Address::of(header.as_mut_ptr());
        for _ in 0..3 {
            runtime.increment(object);
        }
        let stuck = *object.count();
        assert!(stuck < 0 && !runtime.decrement(object) && *object.count() == stuck);

        *object.count() = i32::MAX - 1;
        for _ in 0..3 {
            runtime.share_member(object);
        }
        assert!(!runtime.decrement_group(object) && *object.count() == crate::abi::STUCK_GROUP);
    }
}
