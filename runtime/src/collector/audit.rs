//! What `--verify` checks. At each collection: no pointer leads to a free object, every count of links, threads and
//! group references equals the pointers that there are, and every UNIQUE pointer is its cell's only one. At each place
//! where the prover claims Invariant 1: no proven thread leads to a freed node.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::fmt::Arguments;

use crate::Runtime;
use crate::abi::{INTERNAL, STICKY, STUCK, STUCK_GROUP, ShapeKind, SlotKind, THREAD};
use crate::address::Address;
use crate::heap::State;
use crate::system::stop;

/// The pointers to one object or group.
#[derive(Clone, Copy, Default)]
struct Tally {
    links: u32,
    threads: u32,
    /// Those in cells that may be reuse tokens, whose fields are stale.
    doubtful: u32,
}

fn fail(what: Arguments) -> ! {
    stop::internal_error(format_args!("verification failed: {what}"))
}

impl Runtime {
    fn name_of(&self, object: Address) -> &'static str {
        let shape = self.shape_index(object).and_then(|shape| self.description.shapes.get(shape));
        shape.map_or("string or collection", |shape| &shape.name)
    }

    /// Audits the heap after marking. While the program is `running`, the stack holds references that are not seen.
    pub(super) fn audit(&mut self, running: bool) {
        let mut tallies = BTreeMap::<Address, Tally>::new();
        let mut unique_places = Vec::new();
        let allocated = |state| state != State::Free;
        self.each_object(
            |_| true,
            allocated,
            |runtime, holder| runtime.tally(holder, running, &mut tallies, &mut unique_places),
        );
        let mut groups = BTreeMap::<Address, (Address, bool)>::new();
        self.each_object(
            |_| true,
            allocated,
            |runtime, object| {
                let pinned = runtime.heap.state(object) == State::Pinned;
                let tally = tallies.get(&object).copied().unwrap_or_default();
                match runtime.shape_of(object).map_or(ShapeKind::Buffer, |shape| shape.kind) {
                    ShapeKind::Cell if !runtime.description.counted_cells => {}
                    ShapeKind::Member { .. } => {
                        groups.entry(runtime.group_count(runtime.unit_of(object))).or_insert((object, false)).1 |=
                            pinned;
                    }
                    kind => {
                        runtime.audit_count(object, *object.count(), tally, pinned);
                        if let (ShapeKind::Node { .. }, Some(threads)) = (kind, object.thread_count()) {
                            runtime.audit_count(
                                object,
                                threads as i32,
                                Tally { links: tally.threads, ..Tally::default() },
                                pinned,
                            );
                        }
                    }
                }
            },
        );
        for (count, (member, pinned)) in groups.into_iter().filter(|(count, _)| *count.count() != STUCK_GROUP) {
            self.audit_count(member, *count.count(), tallies.get(&count).copied().unwrap_or_default(), pinned);
        }
        while let Some(place) = unique_places.pop() {
            let Some(cell) = self.heap.find(place.follow()).map(|found| found.object) else { continue };
            if tallies.get(&cell).is_some_and(|tally| tally.links > 1) {
                fail(format_args!("a shared {} is marked UNIQUE", self.name_of(cell)));
            }
            self.records(cell)
                .each_pointer(|field, kind| unique_places.extend(self.is_unique(field, kind).then_some(field)));
        }
    }

    fn is_unique(&self, place: Address, kind: SlotKind) -> bool {
        matches!(kind, SlotKind::Cell { .. }) && !self.description.counted_cells && !place.follow().has(STICKY)
    }

    fn tally(
        &mut self,
        holder: Address,
        running: bool,
        tallies: &mut BTreeMap<Address, Tally>,
        unique: &mut Vec<Address>,
    ) {
        let is_cell = self.shape_of(holder).is_some_and(|shape| shape.kind == ShapeKind::Cell);
        let doubtful = running && is_cell && self.heap.state(holder) == State::Pinned;
        self.records(holder).each_pointer(|place, kind| {
            let pointer = place.follow();
            let found = self.heap.find(pointer).filter(|found| *found.state != State::Free).map(|found| found.object);
            let target = match found {
                _ if kind == SlotKind::Bare => return,
                Some(_) if kind == SlotKind::Member && self.membership(pointer).is_some() => {
                    self.group_count(self.unit_of(pointer.untagged()))
                }
                Some(object) => object,
                None if doubtful || (self.shape_index(pointer).is_none() && *pointer.count() == STUCK) => {
                    return;
                }
                None => fail(format_args!("a {} points to freed memory", self.name_of(holder))),
            };
            let tally = tallies.entry(target).or_default();
            match kind {
                _ if doubtful => tally.doubtful += 1,
                SlotKind::Member if pointer.has(INTERNAL) => {
                    if self.membership(holder).is_some() && self.group_count(self.unit_of(holder)) != target {
                        fail(format_args!("an internal pointer leaves the group of a {}", self.name_of(holder)));
                    }
                }
                SlotKind::Node if pointer.has(THREAD) => tally.threads += 1,
                _ => tally.links += 1,
            }
            unique.extend((!is_cell && self.is_unique(place, kind)).then_some(place));
        });
    }

    fn audit_count(&self, object: Address, count: i32, tally: Tally, pinned: bool) {
        let Ok(count) = u32::try_from(count) else { return };
        if count < tally.links || (!pinned && count > tally.links + tally.doubtful) {
            fail(format_args!("a {} has a count of {count} and {} references", self.name_of(object), tally.links));
        }
    }

    /// The word in which a node counts the proven threads that it absorbs.
    fn absorbed<'a>(&self, node: Address) -> Option<&'a mut u64> {
        match self.shape_of(node)?.kind {
            ShapeKind::Node { audit, .. } => Some(node.plus(audit? as usize).as_mut()),
            _ => None,
        }
    }

    /// Records that a proven thread has moved from one node to another. Either may be nil.
    pub(crate) fn audit_thread(&mut self, old: Address, new: Address) {
        for (node, change) in [(new, 1), (old, -1)] {
            if let Some(absorbed) = self.absorbed(node) {
                *absorbed = absorbed.wrapping_add_signed(change);
            }
        }
    }

    /// Checks that a proven thread which is being read leads to a live node.
    pub(crate) fn audit_read(&mut self, node: Address) {
        if self.ledger.quarantine.contains(&node) {
            fail(format_args!("Invariant 1 is broken: a proven thread leads to a freed {}", self.name_of(node)));
        }
    }

    pub(crate) fn forget_settled(&mut self) {
        let mut dangling = core::mem::take(&mut self.ledger.dangling);
        dangling.retain(|&node| self.absorbed(node).is_some_and(|absorbed| *absorbed > 0));
        self.ledger.dangling = dangling;
    }

    /// Checks Invariant 1 for the proven threads to nodes of one shape.
    pub(crate) fn settle(&mut self, shape: usize) {
        self.forget_settled();
        if let Some(&node) = self.ledger.dangling.iter().find(|&&node| self.shape_index(node) == Some(shape)) {
            self.audit_read(node);
        }
    }
}
