//! Comparing, hashing, printing and drawing values by their layouts. Each keeps its own stack, so any depth works.

mod compare;
mod hash;
pub(crate) mod picture;
mod print;
mod snapshot;
pub(crate) mod survey;

pub(crate) use hash::{hash_text, hash_word};

use crate::Runtime;
use crate::abi::Slot;
use crate::address::Address;

impl Runtime {
    /// The constructor of a value of a boxed enum that is not nil, its cell, and that cell's slots.
    #[inline]
    fn open(&self, pointer: Address, of: u32) -> (usize, Address, &'static [Slot]) {
        let layout = &self.description.enums[of as usize];
        let (constructor, cell) = layout.constructor(pointer.0, |tag| Address(tag).get());
        (constructor, Address(cell), if cell == 0 { &[] } else { &self.layout(layout.layouts[constructor]).slots })
    }
}
