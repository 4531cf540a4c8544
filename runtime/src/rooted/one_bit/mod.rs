//! One-bit reference counts (Roth and Wise, 1998): the snippets, the avail stacks and the reference cache.
//!
//! A UNIQUE reference is the only counted one to its object, unless the cache names its place: then there is exactly
//! one other, in the cache's other place. The *place* of a knotted reference is the field that it came from, so tying
//! and untying leave the cache alone. A deleted object keeps its fields until it is used again.

mod knots;

use super::abi::{DELETED, Events, HEADER_BYTES, KNOT, Registers, SOURCE_OFFSET, TAGS, UNIQUE};
use super::schema::ShapeId;
use crate::address::Address;

pub fn source(slot: Address) -> Address {
    slot.plus(SOURCE_OFFSET as usize)
}

pub fn shape_of(object: Address) -> ShapeId {
    object.get::<u32>() >> 2
}

/// The pointer that a field stands for.
#[inline]
pub fn read_through(field: Address) -> Address {
    let word = field.follow();
    if word.has(KNOT) { word.without(KNOT).follow() } else { word }.without(TAGS)
}

impl Registers {
    #[inline]
    fn count(&mut self, event: impl FnOnce(&mut Events) -> &mut u64) {
        if self.tracked {
            *event(&mut self.events) += 1;
        }
    }

    #[inline]
    fn has_two_count(&self, place: Address) -> bool {
        self.two_refs.contains(&place.0)
    }

    /// Follows a reference to its new place.
    #[inline]
    fn moved(&mut self, from: Address, to: Address) {
        self.two_refs = self.two_refs.map(|place| if place == from.0 { to.0 } else { place });
    }

    /// Makes the reference at `place` STICKY, and unties it if it is knotted.
    #[inline]
    fn stick(&mut self, place: Address) {
        let word = place.follow();
        let residence = if word.has(KNOT) { word.without(KNOT) } else { place };
        let sticky = residence.follow().without(UNIQUE);
        residence.set(sticky);
        place.set(sticky);
        self.count(|events| &mut events.stuck);
    }

    /// Empties the cache, and sticks what was in it.
    #[inline]
    pub(super) fn flush(&mut self) {
        let [first, second] = core::mem::take(&mut self.two_refs);
        if first != 0 {
            self.stick(Address(first));
            self.stick(Address(second));
            self.count(|events| &mut events.cache_flushes);
        }
    }

    /// The depth of a shape's avail stack, which its cells follow.
    #[inline]
    pub(super) fn avail_stack(&mut self, shape: ShapeId) -> Address {
        Address::of(&raw mut *self).plus(size_of::<Registers>() + 8 * (1 + self.avail) * shape as usize)
    }

    /// Gives up the UNIQUE reference that resides at `place`.
    #[inline]
    fn release(&mut self, place: Address) {
        if self.has_two_count(place) {
            self.two_refs = [0; 2];
            return self.count(|events| &mut events.cache_hits);
        }
        let object = place.follow().without(TAGS);
        let stack = self.avail_stack(shape_of(object));
        let depth: usize = stack.get();
        if self.tracked {
            object.set(object.follow().with(DELETED));
        }
        if depth < self.avail {
            stack.set(depth + 1);
            stack.plus(8 * (depth + 1)).set(object);
            self.count(|events| &mut events.freed);
        } else {
            self.count(|events| &mut events.abandoned);
        }
    }

    /// The first half of `p = q`, for a field `p`. A reference that was knotted lives on in its slot.
    #[inline]
    pub(super) fn vacate(&mut self, field: Address) {
        let word = field.follow();
        if word.has(KNOT) {
            source(word.without(KNOT)).set(Address::NULL);
            self.moved(field, word.without(KNOT));
        } else if word.has(UNIQUE) {
            self.release(field);
        }
    }

    /// The second half of `p = q`, where the reference at `q` is UNIQUE and leads to `object`.
    #[inline]
    fn duplicate(&mut self, p: Address, q: Address, object: Address) {
        if !self.cache {
            self.stick(q);
            return p.set(object);
        }
        let third = self.has_two_count(q);
        self.flush();
        if third {
            return p.set(object);
        }
        self.two_refs = [q.0, p.0];
        p.set(object.with(UNIQUE));
    }

    /// `p = new`: the top of the avail stack, or null. The caller empties it.
    #[inline]
    pub(super) fn recycle(&mut self, shape: ShapeId) -> Address {
        let stack = self.avail_stack(shape);
        let depth: usize = stack.get();
        if depth == 0 {
            return Address::NULL;
        }
        stack.set(depth - 1);
        self.count(|events| &mut events.recycled);
        stack.plus(8 * depth).follow()
    }

    /// `p = new`, in place: takes the object at `p` if that is its only reference and it has this shape.
    pub(super) fn reuse(&mut self, p: Address, shape: ShapeId) -> Address {
        let object = p.follow().without(TAGS);
        if !p.follow().has(UNIQUE) || self.has_two_count(p) || shape_of(object) != shape {
            return Address::NULL;
        }
        p.set(Address::NULL);
        self.count(|events| &mut events.reused);
        object
    }

    /// Gives up what a deleted object still holds in these slots, which are about to be written.
    #[inline]
    pub(super) fn empty(&mut self, object: Address, pointers: &[u32]) {
        for &slot in pointers {
            self.vacate(object.plus(HEADER_BYTES as usize + 8 * slot as usize));
        }
    }
}
