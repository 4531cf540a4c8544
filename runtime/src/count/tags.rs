//! Changing the kind of a pointer to a node: a link becomes a thread or internal to a group, and back.

use alloc::vec;

use crate::Runtime;
use crate::abi::{INTERNAL, NODE_TAGS, ShapeKind, SlotKind, THREAD};
use crate::address::Address;
use crate::object::Records;

impl Runtime {
    /// Makes a link of a pointer that is leaving a collection.
    pub(crate) fn promote(&mut self, pointer: Address) -> Address {
        let node = pointer.without(NODE_TAGS);
        if pointer.has(THREAD) {
            self.increment(node);
            self.remove_thread(node);
        } else if pointer.has(INTERNAL) {
            self.share_member(node);
        }
        node
    }

    pub(crate) fn promote_all(&mut self, records: Records) {
        records.each_pointer(|place, kind| {
            if matches!(kind, SlotKind::Node | SlotKind::Member) {
                place.set(self.promote(place.follow()));
            }
        });
    }

    /// Rule 4.1: makes a thread of the link in `place`, unless it is the node's last.
    pub(crate) fn kill(&mut self, place: Address) {
        let node = place.follow();
        if node.is_object() && !node.has(THREAD) && *node.count() > 1 {
            self.decrement(node);
            place.set(self.add_thread(node));
        }
    }

    /// Makes a link of the thread in `place`, which may close a cycle.
    pub(crate) fn resurrect(&mut self, place: Address) {
        place.set(self.promote(place.follow()));
        self.may_leak();
    }

    /// Tags the new links at the end of a collection that `holder` has just been given: as internal if it is a
    /// member, and otherwise as threads. The scan runs backwards to the first row that was tagged before, or, after a
    /// change `in_place`, to the first that has nothing to tag; so a push costs O(1).
    pub(crate) fn tag_rows(&mut self, holder: Address, collection: Address, in_place: bool) {
        let (mut next, mut inner) = (Some(collection), vec![]);
        while let Some(collection) = next {
            let rows = self.rows(collection);
            let shared = *collection.count() != 1 && rows.count > 0;
            if shared {
                self.may_leak();
            }
            for index in (0..if shared { 0 } else { rows.count }).rev() {
                let (mut old, mut new) = (false, false);
                rows.part(index..index + 1).each_pointer(|place, kind| match kind {
                    SlotKind::Node | SlotKind::Member if place.follow().has(NODE_TAGS) => old = true,
                    SlotKind::Node | SlotKind::Member => new |= self.tag(holder, place),
                    SlotKind::Array | SlotKind::Table if !self.rows(place.follow()).layout.pointers.is_empty() => {
                        inner.push(place.follow());
                    }
                    _ => {}
                });
                if !new && (old || in_place) {
                    break;
                }
            }
            next = inner.pop();
        }
        self.cascade();
    }

    fn tag(&mut self, holder: Address, place: Address) -> bool {
        let node = place.follow();
        if self.encloses(holder, node) {
            self.decrement_group(self.unit_of(node));
            place.set(node.with(INTERNAL));
        } else if matches!(self.shape_of(node).map(|shape| shape.kind), Some(ShapeKind::Node { threaded: true, .. })) {
            place.set(self.add_thread(node));
            self.let_go(node, SlotKind::Node);
        }
        place.follow() != node
    }
}
