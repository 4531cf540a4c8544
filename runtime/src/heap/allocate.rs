//! Taking objects from the heap and giving them back. Any allocation may run the guards and the collector.

use super::ShapeInfo;
use super::shape::{LARGEST_CLASS, class_bytes, size_class};
use crate::Runtime;
use crate::abi::{PAGE_BYTES, ShapeKind, avail_offset};
use crate::address::Address;
use crate::system::stop;

impl Runtime {
    /// The head of a shape's avail list. A free object's first word leads to the next.
    #[inline]
    pub(super) fn avail(&self, shape: usize) -> Address {
        Address(Address::of(self).0.wrapping_add_signed(avail_offset(shape as u32) as isize))
    }

    /// Nothing for a large object, and for static data.
    #[inline]
    pub(crate) fn shape_index(&self, object: Address) -> Option<usize> {
        self.heap.page_of(object).map(|page| page.shape as usize)
    }

    #[inline]
    pub(crate) fn shape_of(&self, object: Address) -> Option<&'static ShapeInfo> {
        self.shapes.get(self.shape_index(object)?)
    }

    /// An object whose contents are garbage. The caller fills it before anything else is allocated.
    #[inline]
    pub(crate) fn allocate(&mut self, shape: usize) -> Address {
        if self.tracked {
            self.before_tracked_allocation();
        }
        let mut object = self.avail(shape).follow();
        if object == Address::NULL {
            object = self.refill(shape);
        }
        self.avail(shape).set(object.follow());
        if self.tracked {
            self.record_allocation(self.shapes[shape].bytes);
        }
        object
    }

    /// Fills an empty avail list, and gives its head.
    #[cold]
    pub(crate) fn refill(&mut self, shape: usize) -> Address {
        self.pace_guards(PAGE_BYTES);
        self.with_room(PAGE_BYTES, |runtime, may_grow| {
            let head = runtime.avail(shape);
            if head.follow() == Address::NULL {
                let heap = &mut runtime.heap;
                let bytes = runtime.shapes[shape].bytes;
                head.set(match heap.sweep_page(shape) {
                    Some(swept) => swept,
                    None if may_grow => chain(heap.take_page(shape as u32, bytes)?, bytes),
                    None => return None,
                });
            }
            Some(head.follow())
        })
    }

    /// Tries `attempt`, telling it whether the heap may grow by `bytes`; if it fails, collects and tries once more.
    fn with_room(&mut self, bytes: usize, attempt: impl Fn(&mut Runtime, bool) -> Option<Address>) -> Address {
        attempt(self, self.heap.used_bytes + bytes <= self.heap.threshold).unwrap_or_else(|| {
            self.make_room(bytes);
            attempt(self, self.heap.used_bytes + bytes <= self.heap.limit).unwrap_or_else(|| stop::out_of_memory())
        })
    }

    /// A block for a string or a collection, and its size, which may be more than `bytes`.
    #[inline]
    pub(crate) fn allocate_block(&mut self, bytes: usize) -> (Address, usize) {
        if bytes > LARGEST_CLASS {
            return (self.allocate_large(bytes), bytes);
        }
        let class = size_class(bytes);
        (self.allocate(self.description.shapes.len() + class), class_bytes(class))
    }

    fn allocate_large(&mut self, bytes: usize) -> Address {
        if self.tracked {
            self.before_tracked_allocation();
        }
        self.pace_guards(bytes);
        let block = self
            .with_room(bytes, |runtime, may_grow| may_grow.then(|| runtime.heap.resize_large(Address::NULL, bytes))?);
        if self.tracked {
            self.record_allocation(bytes);
        }
        block
    }

    /// Moves the first `kept` bytes of a block to a larger one. It stays one object in the statistics.
    pub(crate) fn grow_block(&mut self, old: Address, kept: usize, bytes: usize) -> (Address, usize) {
        let old_bytes = self.object_bytes(old);
        if old_bytes <= LARGEST_CLASS || self.description.verify {
            let (block, bytes) = self.allocate_block(bytes);
            block.copy_from(old, kept);
            self.free(old);
            self.record_move();
            return (block, bytes);
        }
        self.pace_guards(bytes - old_bytes);
        let block = self.with_room(bytes - old_bytes, |runtime, may_grow| {
            may_grow.then(|| runtime.heap.resize_large(old, bytes))?
        });
        self.record_growth(bytes - old_bytes);
        (block, bytes)
    }

    pub(crate) fn object_bytes(&self, object: Address) -> usize {
        self.shape_of(object).map_or_else(|| self.heap.large[&object].bytes, |shape| shape.bytes)
    }

    /// Frees an object whose pointers have been released or moved.
    #[inline]
    pub(crate) fn free(&mut self, object: Address) {
        if self.tracked {
            return self.free_tracked(object);
        }
        self.give_back(object);
    }

    #[inline]
    fn give_back(&mut self, object: Address) {
        match self.shape_index(object) {
            Some(shape) => {
                object.set(self.avail(shape).follow());
                self.avail(shape).set(object);
            }
            None => self.heap.free_large(object),
        }
    }

    #[inline(never)]
    fn free_tracked(&mut self, object: Address) {
        let bytes = self.object_bytes(object);
        self.record_free(bytes);
        if !self.description.verify {
            return self.give_back(object);
        }
        if !self.ledger.quarantine.insert(object) {
            stop::internal_error(format_args!("verification failed: an object was freed twice"));
        }
        let audit = match self.shape_of(object).map(|shape| shape.kind) {
            Some(ShapeKind::Node { audit: Some(offset), .. }) => Some(object.plus(offset as usize)),
            _ => None,
        };
        let absorbed = audit.map_or(0, Address::get::<u64>);
        object.poison(bytes);
        if let Some(audit) = audit {
            audit.set(absorbed);
            self.ledger.dangling.extend((absorbed > 0).then_some(object));
        }
    }

    /// Lets go of what `--verify` has held back from reuse, but for nodes that proven threads still lead to.
    pub(crate) fn end_quarantine(&mut self) {
        self.forget_settled();
        let mut quarantine = core::mem::take(&mut self.ledger.quarantine);
        self.ledger.quarantine = self.ledger.dangling.iter().filter_map(|node| quarantine.take(node)).collect();
        for object in quarantine {
            self.give_back(object);
        }
    }
}

/// Chains all the objects of a fresh page, in the order of their addresses.
fn chain(page: Address, bytes: usize) -> Address {
    let last = page.plus((PAGE_BYTES / bytes - 1) * bytes);
    let mut object = page;
    while object < last {
        object.set(object.plus(bytes));
        object = object.plus(bytes);
    }
    last.set(Address::NULL);
    page
}
