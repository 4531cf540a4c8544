//! What is known of the references in nodes and collections: one fact for each slot of each type, for the whole run.

use bobbin_frontend::ir::{TypeId, Types};
use bobbin_frontend::span::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::fact::{Fact, Slots};
use crate::facts::Step;

#[derive(Default)]
pub struct Heap {
    held: FxHashMap<(TypeId, u32), Fact>,
    /// The slots of cells that are stuck through a borrowed pointer, which may lead into anything in the heap.
    stuck: Slots,
    /// The bit for each slot of each constructor, and the bits of each type's slots that hold that type again.
    bits: FxHashMap<(TypeId, u32, u32), Slots>,
    spines: FxHashMap<TypeId, Slots>,
    /// Why each bit was first set.
    reasons: FxHashMap<Slots, Fact>,
    /// Everything is taken to be shared, because the analysis has run out of rounds.
    pub given_up: bool,
    pub changed: bool,
}

impl Heap {
    pub fn new(types: &Types) -> Heap {
        let mut heap = Heap::default();
        for ty in types.ids().filter(|&ty| types.is_cell(ty)) {
            for constructor in 0..types.enum_def(ty).constructors.len() as u32 {
                let slots = (0..).zip(types.cell_slots(ty, constructor));
                for (slot, held) in slots.filter(|&(_, held)| types.is_pointer(held)) {
                    let bit = 1 << (heap.bits.len() as u32 % Slots::BITS);
                    heap.bits.insert((ty, constructor, slot), bit);
                    *heap.spines.entry(ty).or_default() |= if held == ty { bit } else { 0 };
                }
            }
        }
        heap
    }

    /// Whether a reference is unique, and so are all the cells of its own type below it.
    pub fn has_unique_spine(&self, fact: &Fact, ty: TypeId) -> bool {
        matches!(fact, Fact::Unique(slots) if slots & self.spines.get(&ty).unwrap_or(&0) == 0)
    }

    /// What a cell may hold that is shared, once one of its slots holds `fact`.
    pub fn put_in_cell(&mut self, place: (TypeId, u32, u32), fact: &Fact) -> Slots {
        match fact {
            Fact::Unique(slots) => *slots,
            Fact::Shared(_) => {
                self.reasons.entry(self.bits[&place]).or_insert_with(|| fact.clone());
                self.bits[&place]
            }
        }
    }

    pub fn take_from_cell(&self, place: (TypeId, u32, u32), cell: &Fact, span: Span) -> Fact {
        match cell {
            Fact::Unique(slots) if slots & self.bits[&place] != 0 => {
                self.reasons[&self.bits[&place]].then(span, Step::Read)
            }
            _ => cell.then(span, Step::Read),
        }
    }

    pub fn stick_anywhere(&mut self, slots: Slots) {
        self.changed |= slots & !self.stuck != 0;
        self.stuck |= slots;
    }

    pub fn put(&mut self, holder: TypeId, slot: u32, fact: &Fact) {
        self.changed |= self.held.entry((holder, slot)).or_insert(Fact::CLEAN).join(fact);
    }

    pub fn take(&self, holder: TypeId, slot: u32, span: Span) -> Fact {
        match self.held.get(&(holder, slot)).unwrap_or(&Fact::CLEAN) {
            _ if self.given_up => Fact::shared(span, Step::Read),
            Fact::Unique(slots) => Fact::Unique(slots | self.stuck),
            shared => shared.then(span, Step::Read),
        }
    }

    /// Notes that the rows of a collection have been copied, and if `deeply` those of the collections in it.
    pub fn copy_rows(&mut self, types: &Types, collection: TypeId, deeply: bool, why: &Fact) {
        let mut pending = vec![collection];
        let mut seen = FxHashSet::default();
        while let Some(ty) = pending.pop() {
            if types.is_collection(ty) && seen.insert(ty) {
                for (slot, held) in (0..).zip(types.content_slots(ty)).filter(|slot| types.is_pointer(slot.1)) {
                    self.put(ty, slot, why);
                    pending.extend(deeply.then_some(held));
                }
            }
        }
    }
}
