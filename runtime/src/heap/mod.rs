//! Where objects live. Small ones lie on pages of one shape, in one range of addresses that grows at its end, and
//! free ones are chained on their shape's avail list. Large strings and collections come from the C allocator.

mod allocate;
mod census;
mod shape;

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;

pub(crate) use census::{Found, State};
pub(crate) use shape::ShapeInfo;

use crate::abi::PAGE_BYTES;
use crate::address::Address;
use crate::system::platform;

/// Places for the pages that are far from anything which the system maps. The second suits valgrind.
const BASES: [usize; 2] = [0x2000_0000_0000, 0x4_0000_0000];
/// Members of a group are chained by 32-bit offsets, in words.
const MOST_BYTES: usize = 32 << 30;
const HUGE_PAGE_BYTES: usize = 2 << 20;
/// The heap may reach this size before anything is collected.
const FIRST_THRESHOLD: usize = 8 << 20;

const NO_SHAPE: u32 = u32::MAX;

struct Page {
    shape: u32,
    /// Whether the system still backs it with memory.
    resident: bool,
    /// The size of its objects, and 2^32 over that, rounded up, which spares a division.
    object_bytes: u32,
    inverse: u32,
    /// What the last census found of each object. Empty once the page has been swept.
    states: Box<[State]>,
}

struct Large {
    bytes: usize,
    state: State,
}

pub(crate) struct Heap {
    pub base: Address,
    mapped_bytes: usize,
    pages: Vec<Page>,
    /// Pages without a shape, the lowest last.
    empty: Vec<u32>,
    /// For each shape, its pages that have free objects which are on no avail list yet.
    unswept: Vec<Vec<u32>>,
    large: BTreeMap<Address, Large>,
    /// In pages that have a shape, and in large objects.
    used_bytes: usize,
    /// What that was when the last census began.
    census_bytes: usize,
    /// The size past which the heap does not grow without a collection.
    threshold: usize,
    limit: usize,
}

impl Heap {
    pub fn new(shapes: usize, limit: Option<u64>) -> Heap {
        let mapped = BASES.into_iter().map(|base| Some(Address(base))).chain([None]);
        let mut mapped = mapped.filter_map(|wanted| platform::map(wanted, HUGE_PAGE_BYTES));
        let start = mapped.next().unwrap_or_else(|| crate::system::stop::out_of_memory());
        let base = Address(start.0.next_multiple_of(PAGE_BYTES));
        Heap {
            base,
            mapped_bytes: HUGE_PAGE_BYTES - (base.0 - start.0),
            pages: Vec::new(),
            empty: Vec::new(),
            unswept: alloc::vec![Vec::new(); shapes],
            large: BTreeMap::new(),
            used_bytes: 0,
            census_bytes: 0,
            threshold: limit.map_or(FIRST_THRESHOLD, |limit| limit as usize),
            limit: limit.map_or(usize::MAX, |limit| limit as usize),
        }
    }

    #[inline]
    fn page_of(&self, address: Address) -> Option<&Page> {
        self.pages.get(address.0.wrapping_sub(self.base.0) / PAGE_BYTES)
    }

    fn page_start(&self, page: usize) -> Address {
        self.base.plus(page * PAGE_BYTES)
    }

    /// Gives a page to a shape, unless the system has no more.
    fn take_page(&mut self, shape: u32, object_bytes: usize) -> Option<Address> {
        let (object_bytes, inverse) = (object_bytes as u32, (1u64 << 32).div_ceil(object_bytes as u64) as u32);
        let page = Page { shape, resident: true, object_bytes, inverse, states: Box::default() };
        let index = match self.empty.pop() {
            Some(index) => index as usize,
            None => self.extend()?,
        };
        self.pages[index] = page;
        self.used_bytes += PAGE_BYTES;
        Some(self.page_start(index))
    }

    fn extend(&mut self) -> Option<usize> {
        if (self.pages.len() + 1) * PAGE_BYTES > self.mapped_bytes {
            let bytes = (self.mapped_bytes / 16).next_multiple_of(HUGE_PAGE_BYTES);
            let end = Some(self.base.plus(self.mapped_bytes)).filter(|_| self.mapped_bytes + bytes <= MOST_BYTES)?;
            platform::prefer_huge_pages(platform::map(Some(end), bytes)?, bytes);
            self.mapped_bytes += bytes;
        }
        self.pages.push(Page { shape: NO_SHAPE, resident: false, object_bytes: 0, inverse: 0, states: Box::default() });
        Some(self.pages.len() - 1)
    }

    /// Makes a large block, from null, or resizes one.
    fn resize_large(&mut self, old: Address, bytes: usize) -> Option<Address> {
        let block = platform::resize_block(old, bytes)?;
        self.used_bytes += bytes - self.large.remove(&old).map_or(0, |large| large.bytes);
        self.large.insert(block, Large { bytes, state: State::Allocated });
        if bytes >= 4 * HUGE_PAGE_BYTES {
            platform::prefer_huge_pages(block, bytes);
        }
        Some(block)
    }

    fn free_large(&mut self, block: Address) {
        self.used_bytes -= self.large.remove(&block).map_or(0, |large| large.bytes);
        platform::free_block(block);
    }
}
