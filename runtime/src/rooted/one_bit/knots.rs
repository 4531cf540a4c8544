//! The stack's protocol, which counts no reference from the stack (section 9 of the paper).
//!
//! A slot whose value is UNIQUE is where that reference resides. If it has a source, that field points back at the
//! slot: a knot. If it has none, the slot is the only holder. A slot whose value is tagged [`KNOT`] is a copy, and its
//! source is the slot that it copies, which is never itself a copy and outlives it. Without knots there are no copies
//! and no sources, and every transfer is `p = q`.

use super::source;
use crate::address::Address;
use crate::rooted::abi::{KNOT, KNOTTED_SLOT_BYTES as SLOT_BYTES, Registers, TAGS, UNIQUE};
use crate::rooted::schema::ShapeId;

fn slots(from: Address, to: Address) -> impl Iterator<Item = Address> {
    (from.0..to.0).step_by(SLOT_BYTES).map(Address)
}

fn fill(slot: Address, value: Address, from: Address) {
    slot.set(value);
    source(slot).set(from);
}

/// The slot that this one copies, or itself.
#[inline]
fn original(slot: Address) -> Address {
    if slot.follow().has(KNOT) { source(slot).follow() } else { slot }
}

fn copies(slot: Address, of: Address) -> bool {
    slot != of && original(slot) == of
}

impl Registers {
    /// Pushes what a field holds.
    #[inline]
    pub(in crate::rooted) fn load(&mut self, slot: Address, field: Address) {
        let word = field.follow();
        fill(slot, word, Address::NULL);
        if word.has(KNOT) {
            self.copy(slot, word.without(KNOT));
        } else if word.has(UNIQUE) && self.knots {
            self.tie(slot, field);
        } else if word.has(UNIQUE) {
            self.duplicate(slot, field, word.without(TAGS));
        }
    }

    #[inline]
    fn tie(&mut self, slot: Address, field: Address) {
        source(slot).set(field);
        field.set(slot.with(KNOT));
        self.count(|events| &mut events.knots_tied);
    }

    /// Pushes what a lower slot holds.
    #[inline]
    pub(in crate::rooted) fn copy(&mut self, slot: Address, from: Address) {
        let from = original(from);
        let value = from.follow();
        fill(slot, value, Address::NULL);
        if value.has(UNIQUE) && self.knots {
            fill(slot, value.without(TAGS).with(KNOT), from);
        } else if value.has(UNIQUE) {
            self.duplicate(slot, from, value.without(TAGS));
        }
    }

    /// Writes a slot's reference to a field that holds nothing. A first store ties a knot; a second is `p = q`.
    #[inline]
    pub(in crate::rooted) fn store(&mut self, field: Address, slot: Address) {
        let slot = original(slot);
        let value = slot.follow();
        if !value.has(UNIQUE) {
            return field.set(value);
        }
        match source(slot).follow() {
            Address::NULL if self.knots => {
                self.tie(slot, field);
                self.moved(slot, field);
            }
            Address::NULL => self.duplicate(field, slot, value.without(TAGS)),
            place => self.duplicate(field, place, value.without(TAGS)),
        }
    }

    /// Sticks a slot's reference, which is about to go where no tag is kept: a collection or a constant.
    pub(in crate::rooted) fn stick_slot(&mut self, slot: Address) {
        let slot = original(slot);
        if slot.follow().has(UNIQUE) {
            let place = Some(source(slot).follow()).filter(|&field| field != Address::NULL).unwrap_or(slot);
            if self.has_two_count(place) { self.flush() } else { self.stick(place) }
        }
    }

    /// Unties a slot's knot, or deletes what only it holds. Nothing copies it.
    #[inline]
    pub(in crate::rooted) fn pop(&mut self, slot: Address) {
        if slot.follow().has(UNIQUE) {
            match source(slot).follow() {
                Address::NULL => self.release(slot),
                field => field.set(slot.follow()),
            }
        }
    }

    /// Moves a slot's contents, and redirects the knot or the cache that points at it.
    #[inline]
    fn shift(&mut self, to: Address, from: Address) {
        let (value, field) = (from.follow(), source(from).follow());
        fill(to, value, field);
        match (value.has(UNIQUE), field) {
            (false, _) => {}
            (true, Address::NULL) => self.moved(from, to),
            (true, _) => field.set(to.with(KNOT)),
        }
    }

    /// Empties a slot amid the frame that runs from `frame` to `top`. If others copy it, the lowest takes its place.
    pub(in crate::rooted) fn clear(&mut self, slot: Address, frame: Address, top: Address) {
        let mut heirs = slots(frame, top).filter(|&other| copies(other, slot));
        match heirs.next() {
            None => self.pop(slot),
            Some(heir) => {
                self.shift(heir, slot);
                self.count(|events| &mut events.knots_raised);
                for other in heirs {
                    source(other).set(heir);
                }
            }
        }
        slot.set(Address::NULL);
    }

    /// Like [`Registers::reuse`], for a slot of that frame.
    pub(in crate::rooted) fn reuse_slot(
        &mut self,
        slot: Address,
        shape: ShapeId,
        frame: Address,
        top: Address,
    ) -> Address {
        let held = source(slot).follow() != Address::NULL || slots(frame, top).any(|other| copies(other, slot));
        if held { Address::NULL } else { self.reuse(slot, shape) }
    }

    /// Replaces the slots from `base` to `top` by `arguments`: a return, a tail call or a jump. It builds a
    /// pseudo-frame at `top`, raises into it each reference that resides among the slots to be popped, pops those, and
    /// copies it down.
    pub(in crate::rooted) fn slide(&mut self, base: Address, top: Address, arguments: &[Address]) {
        let end = top.plus(SLOT_BYTES * arguments.len());
        for (slot, &argument) in slots(top, end).zip(arguments) {
            // A slot that has been raised already is a copy of its new place.
            let from = original(original(argument));
            if (base..top).contains(&from) {
                self.shift(slot, from);
                fill(from, Address(KNOT), slot);
                if from != argument {
                    self.count(|events| &mut events.knots_raised);
                }
            } else {
                self.copy(slot, from);
            }
        }
        for slot in slots(base, top) {
            self.pop(slot);
        }
        for (to, from) in slots(base, end).zip(slots(top, end)) {
            self.shift(to, from);
            if to.follow().has(KNOT) && (top..end).contains(&source(to).follow()) {
                source(to).set(source(to).get::<usize>() - (top.0 - base.0));
            }
        }
    }
}
