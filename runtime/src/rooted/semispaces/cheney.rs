//! Cheney's collector.
//!
//! With `ONE_BIT`, a collection leaves every tag exact (Wise, 1993): the first reference to reach a cell or a node is
//! made UNIQUE and its place is kept beside the forwarding address, so that a second one can stick it again.

use super::{Semispaces, slot_of, vector_words};
use crate::address::Address;
use crate::rooted::abi::{DELETED, KNOT, TAGS, UNIQUE};
use crate::rooted::one_bit::{shape_of, source};
use crate::rooted::schema::ShapeId;
use crate::rooted::{Memory, Word, verify_interval};
use crate::system::{platform, stop};

const FORWARDED: usize = 1;
/// Beside a first reference's place: that reference was STICKY before the collection.
const WAS_STICKY: usize = 1;

impl<const ONE_BIT: bool> Semispaces<ONE_BIT> {
    fn clock(&self) -> u64 {
        if self.registers().tracked && !self.verify { platform::nanoseconds() } else { 0 }
    }

    #[cold]
    pub(super) fn collect(&mut self, top: usize) {
        let (registers, started) = (self.registers(), self.clock());
        let (from, used) = (self.spaces[0], self.used());
        let roots = (registers.stack..top).step_by(Self::SLOT_BYTES).map(Address);
        let constants = Address(registers.stack + self.schema.constants as usize * Self::SLOT_BYTES);
        let mut garbage = core::mem::take(&mut self.present);
        if ONE_BIT {
            registers.flush();
            for shape in 0..self.outlines.len() as ShapeId {
                garbage = garbage.saturating_sub(registers.avail_stack(shape).get());
                registers.avail_stack(shape).set(0usize);
            }
        }
        self.spaces.swap(0, 1);
        let mut next = self.spaces[0];
        for root in roots.clone().filter(|root| !(ONE_BIT && root.follow().has(KNOT))) {
            if ONE_BIT {
                // The scan ties the knot again, if its field is still alive.
                source(root).set(Address::NULL);
            }
            self.forward(root, root >= constants, &mut next);
        }
        registers.next = self.scan(next).0;
        if ONE_BIT {
            roots.clone().for_each(settle);
        }
        self.totals.collections += 1;
        self.totals.collected += garbage.saturating_sub(self.present);
        self.totals.collected_bytes += (used - self.used()) as u64;
        self.totals.nanoseconds += self.clock() - started;
        if self.verify {
            from.poison(used);
            self.due = self.fresh + verify_interval(self.used(), roots.len(), self.fresh);
        }
    }

    /// Forwards the pointers of everything that has been copied, and gives the end of it.
    fn scan(&mut self, mut next: Address) -> Address {
        let mut object = self.spaces[0];
        while object < next {
            let outline = &self.outlines[shape_of(object) as usize];
            let words = if outline.bytes == 0 { vector_words(object) } else { outline.bytes / 8 - 1 };
            let mut row = 0;
            while row < words && !outline.pointers.is_empty() {
                for &slot in outline.pointers {
                    let field = slot_of(object.0 as Word, row + slot as usize);
                    if ONE_BIT && field.follow().has(KNOT) {
                        source(field.follow().without(KNOT)).set(field);
                    } else {
                        self.forward(field, outline.tagged, &mut next);
                    }
                }
                row += outline.width;
            }
            object = object.plus(8 + 8 * words);
        }
        next
    }

    /// Moves the object that `place` refers to, unless it has moved. Only a `tagged` place may be left UNIQUE.
    #[inline(always)]
    fn forward(&mut self, place: Address, tagged: bool, next: &mut Address) {
        let word = place.follow();
        if !word.is_object() {
            return;
        }
        let object = word.without(TAGS);
        let (header, first) = (object.follow(), object.plus(8));
        if header.has(FORWARDED) {
            place.set(header.without(FORWARDED));
            if ONE_BIT {
                self.stick_first(first.follow(), word);
                first.set(Address::NULL);
            }
            return;
        }
        if ONE_BIT && header.has(DELETED) {
            stop::internal_error(format_args!("a deleted object is still in use"));
        }
        let outline = &self.outlines[shape_of(object) as usize];
        let bytes = if outline.bytes == 0 { 8 + 8 * vector_words(object) } else { outline.bytes };
        let copy = core::mem::replace(next, next.plus(bytes));
        match bytes {
            24 => copy.set(object.get::<[u64; 3]>()),
            32 => copy.set(object.get::<[u64; 4]>()),
            40 => copy.set(object.get::<[u64; 5]>()),
            _ => copy.copy_from(object, bytes),
        }
        self.present += 1;
        object.set(copy.with(FORWARDED));
        place.set(copy);
        if ONE_BIT && tagged && outline.tagged {
            let was_sticky = usize::from(!word.has(UNIQUE));
            place.set(copy.with(UNIQUE));
            first.set(place.with(was_sticky * WAS_STICKY));
            self.totals.restored += was_sticky as u64;
        } else if ONE_BIT {
            first.set(Address::NULL);
        }
    }

    /// An object has another reference, `second`, besides the one that `first` recorded.
    #[inline]
    fn stick_first(&mut self, first: Address, second: Address) {
        if second.has(UNIQUE) || (first != Address::NULL && !first.has(WAS_STICKY)) {
            stop::internal_error(format_args!("a reference that is tagged UNIQUE is shared"));
        }
        if first != Address::NULL {
            let place = first.without(WAS_STICKY);
            place.set(place.follow().without(UNIQUE));
            self.totals.restored -= 1;
        }
    }
}

/// Brings a copy on the stack up to date with the slot that it copies.
fn settle(root: Address) {
    if root.follow().has(KNOT) {
        root.set(source(root).follow().follow().without(TAGS).with(KNOT));
    }
}
