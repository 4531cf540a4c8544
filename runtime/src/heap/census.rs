//! A state for every object, which a collection fills in and the lazy sweep uses up.
//!
//! Objects have no header to say that they are free, so a census learns it from the avail lists. It empties those
//! lists; sweeping a page chains its free objects again, in the order of their addresses.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

use super::{FIRST_THRESHOLD, Heap, NO_SHAPE, Page};
use crate::Runtime;
use crate::abi::PAGE_BYTES;
use crate::address::Address;
use crate::system::platform;

/// Each object that a release frees pays for a census of so much of the heap.
const BYTES_TIDIED_PER_FREE: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u8)]
pub(crate) enum State {
    Free,
    /// Not reached, or not yet.
    Allocated,
    /// One pointer in the heap leads to it.
    Once,
    Many,
    /// A root may lead to it.
    Pinned,
}

/// The object that an address falls in.
pub(crate) struct Found<'a> {
    pub object: Address,
    pub state: &'a mut State,
    pub shape: Option<usize>,
}

impl Page {
    fn objects(&self) -> usize {
        PAGE_BYTES / self.object_bytes as usize
    }
}

impl Heap {
    /// During a census, finds the object around any word at all. It may be free.
    #[inline(always)]
    pub fn find(&mut self, word: Address) -> Option<Found<'_>> {
        let offset = word.0.wrapping_sub(self.base.0);
        let Some(page) = self.pages.get_mut(offset / PAGE_BYTES) else {
            let (&object, large) = self.large.range_mut(..=word).next_back()?;
            return (word.0 - object.0 < large.bytes).then_some(Found { object, state: &mut large.state, shape: None });
        };
        let index = ((offset % PAGE_BYTES) * page.inverse as usize) >> 32;
        let object = word.without(PAGE_BYTES - 1).plus(index * page.object_bytes as usize);
        Some(Found { object, state: page.states.get_mut(index)?, shape: Some(page.shape as usize) })
    }

    /// Static data counts as pinned.
    pub fn state(&mut self, word: Address) -> State {
        self.find(word).map_or(State::Pinned, |found| *found.state)
    }

    /// Chains the free objects of one of a shape's unswept pages.
    pub(super) fn sweep_page(&mut self, shape: usize) -> Option<Address> {
        let index = self.unswept[shape].pop()? as usize;
        let start = self.page_start(index);
        let page = &mut self.pages[index];
        let mut head = Address::NULL;
        for (index, &state) in core::mem::take(&mut page.states).iter().enumerate().rev() {
            if state == State::Free {
                let object = start.plus(index * page.object_bytes as usize);
                object.set(head);
                head = object;
            }
        }
        Some(head)
    }

    /// Frees the pages that hold nothing, and leaves the others to the lazy sweep. Gives the bytes that are in use.
    fn sort_pages(&mut self) -> usize {
        let mut live_bytes: usize = self.large.values().map(|large| large.bytes).sum();
        self.empty.clear();
        for (index, page) in self.pages.iter_mut().enumerate().rev() {
            let live = page.states.iter().filter(|&&state| state != State::Free).count();
            live_bytes += live * page.object_bytes as usize;
            if live == 0 {
                self.used_bytes -= if page.shape == NO_SHAPE { 0 } else { PAGE_BYTES };
                (page.shape, page.states) = (NO_SHAPE, Box::default());
                self.empty.push(index as u32);
            } else if live < page.objects() {
                self.unswept[page.shape as usize].push(index as u32);
            } else {
                page.states = Box::default();
            }
        }
        live_bytes
    }

    /// Sets the next threshold, and gives the system back the empty pages that lie beyond it.
    fn end_census(&mut self, wanted: usize, traced: bool) {
        let live_bytes = self.sort_pages();
        if self.limit == usize::MAX {
            let least = self.used_bytes + self.used_bytes / 8 + wanted;
            // A trace that found next to no garbage was wasted, and the next is likely to be: the heap is growing.
            let growth = if traced && live_bytes > self.census_bytes / 8 * 7 { 4 } else { 2 };
            self.threshold = FIRST_THRESHOLD.max(growth * live_bytes).max(least);
        }
        let needed = self.threshold.saturating_sub(self.used_bytes + wanted) / PAGE_BYTES;
        for &index in &self.empty[..self.empty.len().saturating_sub(needed)] {
            if core::mem::take(&mut self.pages[index as usize].resident) {
                platform::discard(self.base.plus(index as usize * PAGE_BYTES), PAGE_BYTES);
            }
        }
    }
}

impl Runtime {
    /// Finds every object `Free` or `Allocated`.
    pub(crate) fn begin_census(&mut self) {
        self.end_quarantine();
        self.heap.census_bytes = self.heap.used_bytes;
        self.heap.unswept.iter_mut().for_each(Vec::clear);
        for large in self.heap.large.values_mut() {
            large.state = State::Allocated;
        }
        for page in self.heap.pages.iter_mut().filter(|page| page.shape != NO_SHAPE) {
            if page.states.is_empty() {
                page.states = vec![State::Allocated; page.objects()].into();
            }
            for state in &mut page.states {
                *state = State::Allocated.min(*state);
            }
        }
        for shape in 0..self.shapes.len() {
            let mut object = self.avail(shape).follow();
            self.avail(shape).set(Address::NULL);
            while object != Address::NULL {
                self.set_state(object, State::Free);
                object = object.follow();
            }
        }
        for node in self.ledger.dangling.clone() {
            self.set_state(node, State::Free);
        }
    }

    /// Ends a census, after which the heap is about to grow by `wanted` bytes.
    pub(crate) fn end_census(&mut self, wanted: usize, traced: bool) {
        for node in self.ledger.dangling.clone() {
            self.set_state(node, State::Pinned);
        }
        self.heap.end_census(wanted, traced);
    }

    /// A structure that dies as a whole leaves its avail lists in the order of its pointers. If it was a good part of
    /// the heap, they are put back in the order of addresses, so that what is built next lies close together.
    #[cold]
    pub(crate) fn tidy_after(&mut self, freed: usize) {
        if freed * BYTES_TIDIED_PER_FREE > self.heap.used_bytes && !self.description.verify {
            self.begin_census();
            self.heap.sort_pages();
        }
    }

    pub(crate) fn set_state(&mut self, object: Address, state: State) {
        if let Some(found) = self.heap.find(object) {
            *found.state = state;
        }
    }

    /// During a census, visits the large objects and those of the chosen shapes whose states are wanted.
    pub(crate) fn each_object(
        &mut self,
        chosen: impl Fn(&super::ShapeInfo) -> bool,
        wanted: impl Fn(State) -> bool,
        mut visit: impl FnMut(&mut Runtime, Address),
    ) {
        for page in 0..self.heap.pages.len() {
            let Some(shape) = self.shapes.get(self.heap.pages[page].shape as usize).filter(|shape| chosen(shape))
            else {
                continue;
            };
            for index in 0..self.heap.pages[page].states.len() {
                if wanted(self.heap.pages[page].states[index]) {
                    visit(self, self.heap.page_start(page).plus(index * shape.bytes));
                }
            }
        }
        let large = self.heap.large.iter().filter(|(_, large)| wanted(large.state));
        for object in large.map(|(&object, _)| object).collect::<Vec<_>>() {
            visit(self, object);
        }
    }

    /// Frees every object that marking did not reach.
    pub(crate) fn free_unreached(&mut self) {
        if self.tracked {
            self.each_object(|_| true, |state| state == State::Allocated, Runtime::record_collected);
        }
        for page in &mut self.heap.pages {
            for state in &mut page.states {
                *state = if *state == State::Allocated { State::Free } else { *state };
            }
        }
        self.each_object(
            |_| false,
            |state| state == State::Allocated,
            |runtime, object| runtime.heap.free_large(object),
        );
    }
}
