//! Objects as the counts and the collector see them: runs of records, each with some pointers.

use crate::Runtime;
use crate::abi::{BufferHeader, Layout, QUANTUM_HEADER_BYTES, ShapeKind, SlotKind, TableHeader, Way};
use crate::address::Address;
use crate::count::Quantum;

/// A cell or a node is one record. A collection is its rows, and a quantum of a zone is its members.
#[derive(Clone, Copy)]
pub(crate) struct Records {
    pub start: Address,
    pub count: usize,
    pub layout: &'static Layout,
}

impl Records {
    pub fn one(start: Address, layout: &'static Layout) -> Records {
        Records { start, count: 1, layout }
    }

    pub fn at(self, index: usize) -> Address {
        self.start.plus(index * self.layout.bytes as usize)
    }

    pub fn bytes(self) -> usize {
        self.count * self.layout.bytes as usize
    }

    pub fn part(self, range: core::ops::Range<usize>) -> Records {
        Records { start: self.at(range.start), count: range.len(), ..self }
    }

    /// Visits each place that holds a pointer to an object.
    #[inline(always)]
    pub fn each_pointer(self, mut visit: impl FnMut(Address, SlotKind)) {
        if self.layout.pointers.is_empty() {
            return;
        }
        for index in 0..self.count {
            for &slot in &self.layout.pointers {
                let place = self.at(index).at(slot);
                if place.follow().is_object() {
                    visit(place, slot.kind);
                }
            }
        }
    }
}

impl Address {
    pub(crate) fn buffer<'a>(self) -> &'a mut BufferHeader {
        self.as_mut()
    }

    pub(crate) fn table<'a>(self) -> &'a mut TableHeader {
        self.as_mut()
    }

    /// The length of a string or a collection.
    pub(crate) fn length(self) -> usize {
        self.buffer().len as usize
    }

    /// The count that a string, a collection or a node starts with.
    pub(crate) fn count<'a>(self) -> &'a mut i32 {
        self.as_mut()
    }

    /// The object that a pointer of any kind leads to. A cell with a wide tag must go through its page instead.
    pub(crate) fn untagged(self) -> Address {
        self.without(7)
    }
}

impl Runtime {
    /// The rows of a string or a collection. A table's include those removed, whose pointers are nil.
    #[inline]
    pub(crate) fn rows(&self, buffer: Address) -> Records {
        let layout = self.layout(buffer.buffer().layout);
        let count = if layout.keys.is_some() { buffer.table().used } else { buffer.buffer().len };
        Records { start: buffer.plus(layout.rows_offset() as usize), count: count as usize, layout }
    }

    /// The records of the object that starts here.
    #[inline]
    pub(crate) fn records(&self, object: Address) -> Records {
        let Some(shape) = self.shape_of(object) else { return self.rows(object) };
        match shape.kind {
            ShapeKind::Buffer => self.rows(object),
            ShapeKind::Member { way: Way::Zone, .. } => {
                let count = object.as_mut::<Quantum>().used as usize;
                Records { start: object.plus(QUANTUM_HEADER_BYTES), count, layout: shape.layout }
            }
            _ => Records::one(object, shape.layout),
        }
    }

    /// The cell that a tagged pointer leads to.
    #[inline]
    pub(crate) fn cell(&self, pointer: Address, of: u32) -> Address {
        pointer.without(self.description.enums[of as usize].alignment() - 1)
    }
}
