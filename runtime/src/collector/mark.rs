//! Marking, which also counts each cell's references up to two, and restoring UNIQUE from those counts.
//!
//! Every pointer is checked against the census, since a reuse token keeps stale fields and a proven thread may dangle
//! for a moment.

use alloc::vec::Vec;

use crate::Runtime;
use crate::abi::{QUANTUM_HEADER_BYTES, STICKY, ShapeKind, SlotKind, Way};
use crate::address::Address;
use crate::count::Quantum;
use crate::heap::{Found, State};
use crate::object::Records;
use crate::system::platform;

/// So many objects are on their way into the cache before the first of them is scanned.
const PREFETCHED: usize = 8;

#[derive(Default)]
pub(super) struct Marks {
    /// Marked objects, and members of zones, that are still to be scanned. A cell under a STICKY pointer has the bit.
    pending: Vec<Address>,
    pub pinned: Vec<Address>,
    /// The places of the first STICKY pointer on each path, which are the ones worth restoring.
    candidates: Vec<Address>,
}

impl Runtime {
    /// Marks whatever a root may point into.
    pub(super) fn pin(&mut self, word: Address, marks: &mut Marks) {
        self.mark(word, 0, marks);
        if let Some(found) = self.heap.find(word).filter(|found| matches!(*found.state, State::Once | State::Many)) {
            *found.state = State::Pinned;
            marks.pinned.push(found.object);
        }
    }

    /// Says whether this is the first pointer to its object.
    #[inline(always)]
    fn mark(&mut self, pointer: Address, inherited: usize, marks: &mut Marks) -> bool {
        let Some(Found { object, state, shape }) = self.heap.find(pointer) else { return false };
        let first = *state == State::Allocated;
        *state = match *state {
            State::Free => return false,
            State::Allocated => State::Once,
            seen => seen.max(State::Many),
        };
        match shape.map(|shape| &self.shapes[shape]) {
            Some(shape) if matches!(shape.kind, ShapeKind::Member { way: Way::Zone, .. }) => {
                let quantum = object.as_mut::<Quantum>();
                let bytes = shape.layout.bytes as usize;
                let index = (pointer.0 - object.0).saturating_sub(QUANTUM_HEADER_BYTES) / bytes;
                if index < quantum.used as usize && quantum.marks[index / 64] >> (index % 64) & 1 == 0 {
                    quantum.marks[index / 64] |= 1 << (index % 64);
                    marks.pending.push(object.plus(QUANTUM_HEADER_BYTES + index * bytes));
                }
            }
            _ if first => marks.pending.push(object.with(inherited)),
            _ => {}
        }
        first
    }

    pub(super) fn trace(&mut self, marks: &mut Marks) {
        let mut window = [Address::NULL; PREFETCHED];
        let (mut entered, mut scanned) = (0, 0);
        loop {
            while let Some(next) = marks.pending.pop_if(|_| entered - scanned < PREFETCHED) {
                platform::prefetch(next);
                window[entered % PREFETCHED] = next;
                entered += 1;
            }
            if scanned == entered {
                return;
            }
            self.scan(window[scanned % PREFETCHED], marks);
            scanned += 1;
        }
    }

    #[inline(always)]
    fn scan(&mut self, entry: Address, marks: &mut Marks) {
        let object = entry.without(STICKY);
        let inherited = entry.0 & STICKY;
        let records = match self.shape_of(object) {
            Some(shape) if shape.kind != ShapeKind::Buffer => Records::one(object, shape.layout),
            _ => self.rows(object),
        };
        records.each_pointer(|place, kind| {
            let pointer = place.follow();
            let sticky = if matches!(kind, SlotKind::Cell { .. }) { (pointer.0 | inherited) & STICKY } else { 0 };
            if self.mark(pointer, sticky, marks) && sticky > inherited {
                marks.candidates.push(place);
            }
        });
    }

    /// Clears the MRB of each candidate that is its cell's only reference. Under a STICKY pointer a field may read
    /// UNIQUE though it is shared, so every field below gets its true MRB. Compiled code has proven nothing of those.
    pub(super) fn restore_unique(&mut self, marks: &mut Marks) {
        while let Some(place) = marks.candidates.pop() {
            let pointer = place.follow();
            let Some(Found { object, state: State::Once, .. }) = self.heap.find(pointer) else {
                place.set(pointer.with(STICKY));
                continue;
            };
            place.set(pointer.without(STICKY));
            self.registers.counters.restored += u64::from(pointer.has(STICKY));
            self.records(object).each_pointer(|field, kind| {
                if matches!(kind, SlotKind::Cell { .. }) {
                    marks.candidates.push(field);
                }
            });
        }
    }
}
