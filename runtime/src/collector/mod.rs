//! The backup collector. It frees STICKY garbage and the cycles that nothing else caught, splits groups, and restores
//! UNIQUE. It moves nothing, and takes any word on the stack for a possible root.
//!
//! Counts stay exact: what the dead held on the living is taken off, and nothing else is changed.

mod audit;
mod mark;
mod split;

use mark::Marks;

use crate::Runtime;
use crate::abi::{INTERNAL, STICKY, ShapeKind, SlotKind, THREAD, Way};
use crate::address::Address;
use crate::count::Quantum;
use crate::heap::{ShapeInfo, State};
use crate::object::Records;
use crate::system::{platform, stop};

impl Runtime {
    /// Runs when the heap has reached its threshold and is wanted to grow. Without a possible leak it traces nothing,
    /// and only finds the pages that have become empty.
    #[cold]
    pub(crate) fn make_room(&mut self, wanted: usize) {
        self.check_suspects();
        if self.registers.may_leak == 0 && self.registers.shared as usize & STICKY != 0 {
            self.begin_census();
            return self.end_census(wanted, false);
        }
        self.collect(wanted, true);
    }

    /// Collects what the constants, and the stack if it is `running`, do not lead to.
    pub(crate) fn collect(&mut self, wanted: usize, running: bool) {
        self.begin_census();
        let mut marks = self.mark_constants();
        if running {
            platform::scan_stack(|word| self.pin(word, &mut marks));
        }
        self.trace(&mut marks);
        if self.description.verify {
            self.audit(running);
        }
        self.restore_unique(&mut marks);
        let heap = &mut self.heap;
        self.guard.suspects.retain(|&node| heap.state(node) > State::Allocated);
        self.release_the_dead();
        self.split_groups(&marks.pinned);
        self.free_unreached();
        self.end_census(wanted, true);
        self.registers.counters.collections += 1;
    }

    fn mark_constants(&mut self) -> Marks {
        let mut marks = Marks::default();
        for index in 0..self.description.globals as usize {
            self.pin(self.globals.plus(8 * index).follow(), &mut marks);
        }
        marks
    }

    /// The objects that are still allocated and belong to no constant.
    pub(crate) fn count_unfreed(&mut self) -> u64 {
        self.begin_census();
        let mut marks = self.mark_constants();
        self.trace(&mut marks);
        let mut unfreed = 0;
        self.each_object(
            |_| true,
            |state| state == State::Allocated,
            |runtime, object| unfreed += runtime.objects_in(object),
        );
        self.end_census(0, false);
        unfreed
    }

    /// Under `--verify`, audits the heap once more, and checks that a collection leaves only the constants.
    pub(crate) fn last_collection(&mut self) {
        self.collect(0, false);
        if let left @ 1.. = self.count_unfreed() {
            stop::internal_error(format_args!("verification failed: {left} objects outlived the last collection"));
        }
    }

    /// Takes the pointers of dead objects off the counts of those that live.
    fn release_the_dead(&mut self) {
        let dead = |state| state == State::Allocated;
        self.each_object(|shape| shape.holds_counts, dead, |runtime, object| runtime.uncount(runtime.records(object)));
        let zone = |shape: &ShapeInfo| matches!(shape.kind, ShapeKind::Member { way: Way::Zone, .. });
        self.each_object(zone, |state| state > State::Allocated, Runtime::clear_dead_members);
    }

    fn clear_dead_members(&mut self, object: Address) {
        if !matches!(self.membership(object), Some((_, Way::Zone))) {
            return;
        }
        let quantum = object.as_mut::<Quantum>();
        let members = self.records(object);
        let marks = core::mem::take(&mut quantum.marks);
        for index in (0..members.count).filter(|index| marks[index / 64] >> (index % 64) & 1 == 0) {
            self.uncount(members.part(index..index + 1));
            members.at(index).fill(0, members.layout.bytes as usize);
        }
        let present = marks[0].count_ones() + marks[1].count_ones();
        self.record_members_collected(object, core::mem::replace(&mut quantum.present, present) - present);
    }

    /// An object that this leaves without references was marked through a stale word. It waits for the next collection.
    fn uncount(&mut self, dead: Records) {
        dead.each_pointer(|place, kind| {
            let pointer = place.follow();
            let Some(found) = self.heap.find(pointer) else { return };
            let object = found.object;
            let lives = *found.state > State::Allocated;
            match kind {
                SlotKind::Bare if self.description.verify => self.audit_thread(pointer, Address::NULL),
                SlotKind::Bare => {}
                SlotKind::Member if pointer.has(INTERNAL) => {}
                // A dead member's group may live on.
                SlotKind::Member => _ = self.decrement_group(self.unit_of(pointer)),
                _ if !lives => {}
                SlotKind::Cell { .. } if !self.description.counted_cells => {}
                SlotKind::Node if pointer.has(THREAD) => self.remove_thread(object),
                SlotKind::Node if self.decrement(object) && object.thread_count() != Some(0) => self.suspect(object),
                SlotKind::Node => {}
                SlotKind::Array | SlotKind::Table if self.decrement(object) => self.detach(object),
                SlotKind::Array | SlotKind::Table => {}
                _ => _ = self.decrement(object),
            }
        });
    }

    /// Makes links of the internal pointers of a collection that outlives its member, lest the group die under them.
    fn detach(&mut self, collection: Address) {
        let mut pending = alloc::vec![collection];
        while let Some(collection) = pending.pop() {
            self.rows(collection).each_pointer(|place, kind| match kind {
                SlotKind::Member => place.set(self.promote(place.follow())),
                SlotKind::Array | SlotKind::Table if *place.follow().count() == 1 => pending.push(place.follow()),
                _ => {}
            });
        }
    }
}
