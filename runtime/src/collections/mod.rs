//! Strings, arrays, sets and maps: counted buffers that are changed in place when nothing else holds them.
//!
//! A buffer is whole at every allocation, because any allocation may collect: its length covers only rows that have
//! been written. The empty buffer has no layout of its own, so whatever may grow one is told the layout.

mod array;
mod set;
pub(crate) mod sort;
mod string;
mod table;

use crate::Runtime;
use crate::abi::{BufferHeader, ROWS_OFFSET, STUCK, SlotKind, TEXT_LAYOUT, THREAD, TableHeader};
use crate::address::Address;
use crate::system::stop;
pub(crate) use table::Table;

/// A buffer doubles up to this size, and then grows by half.
const LARGE_BYTES: usize = 2048;

#[unsafe(export_name = "bobbin_empty")]
static EMPTY: Aligned = Aligned(TableHeader {
    buffer: BufferHeader { count: STUCK, layout: TEXT_LAYOUT, len: 0, capacity: 0 },
    used: 0,
    first: 0,
    stride: 0,
    mask: 0,
});

#[repr(C, align(8))]
struct Aligned(TableHeader);

pub(crate) fn empty() -> Address {
    Address::of(&EMPTY)
}

impl Runtime {
    /// A string or an array with room for at least `capacity` rows, and none yet.
    #[inline]
    pub(crate) fn reserve(&mut self, layout: u32, capacity: usize) -> Address {
        if capacity == 0 {
            return empty();
        }
        let stride = self.layout(layout).bytes as usize;
        let (buffer, bytes) = self.allocate_block(block_bytes(stride, capacity));
        *buffer.buffer() = BufferHeader { count: 1, layout, len: 0, capacity: capacity_of(stride, bytes) };
        buffer
    }

    /// Makes room for `more` rows in an unshared string or array.
    #[inline]
    pub(crate) fn make_space(&mut self, buffer: Address, layout: u32, more: usize) -> Address {
        if buffer.length() + more <= buffer.buffer().capacity as usize {
            buffer
        } else {
            self.grow(buffer, layout, more)
        }
    }

    fn grow(&mut self, buffer: Address, layout: u32, more: usize) -> Address {
        let len = buffer.length();
        let stride = self.layout(layout).bytes as usize;
        if buffer.buffer().capacity == 0 {
            return self.reserve(layout, more.max(if stride == 1 { 16 } else { 2 }));
        }
        let spare = if len * stride < LARGE_BYTES { len } else { len / 2 };
        let wanted = (len + more).max((len + spare).min(u32::MAX as usize));
        let (buffer, bytes) = self.grow_block(buffer, ROWS_OFFSET as usize + len * stride, block_bytes(stride, wanted));
        buffer.buffer().capacity = capacity_of(stride, bytes);
        buffer
    }

    /// Trades a reference to a shared buffer for a copy of one level. Threads stay threads.
    pub(crate) fn unshare(&mut self, buffer: Address) -> Address {
        let copy = self.copy(buffer, true);
        if self.tracked && buffer.buffer().layout != TEXT_LAYOUT {
            self.record_copy(buffer.length());
        }
        // A collection during the copy may have taken dead holders off the count.
        self.release(buffer, SlotKind::Array);
        copy
    }

    /// A copy of one level, in which every row keeps its index.
    pub(crate) fn copy(&mut self, buffer: Address, keep_threads: bool) -> Address {
        if buffer.length() == 0 {
            return empty();
        }
        let rows = self.rows(buffer);
        let copy = if rows.layout.keys.is_some() {
            self.copy_table(buffer)
        } else {
            let spare = if buffer.buffer().layout == TEXT_LAYOUT { 16 } else { 0 };
            let copy = self.reserve(buffer.buffer().layout, (rows.count + spare).min(u32::MAX as usize));
            copy.buffer().len = rows.count as u32;
            copy
        };
        let start = self.rows(copy).start;
        start.copy_from(rows.start, rows.bytes());
        rows.each_pointer(|place, kind| {
            let pointer = place.follow();
            let thread = keep_threads && kind == SlotKind::Node && pointer.has(THREAD);
            let shared = if thread { self.add_thread(pointer.untagged()) } else { self.share(place, kind) };
            start.plus(place.0 - rows.start.0).set(shared);
        });
        copy
    }

    /// A copy of a member's collection, and of those inside it, in which every pointer is a link.
    pub(crate) fn export(&mut self, buffer: Address) -> Address {
        let copy = self.copy(buffer, false);
        if self.tracked {
            self.record_copy(buffer.length());
        }
        // The depth is that of the collection's type.
        self.rows(copy).each_pointer(|place, kind| {
            let inner = place.follow();
            if matches!(kind, SlotKind::Array | SlotKind::Table) && !self.rows(inner).layout.pointers.is_empty() {
                place.set(self.export(inner));
                self.release(inner, kind);
            }
        });
        copy
    }
}

fn block_bytes(stride: usize, rows: usize) -> usize {
    if rows > u32::MAX as usize {
        stop::out_of_memory();
    }
    ROWS_OFFSET as usize + stride * rows
}

#[inline]
fn capacity_of(stride: usize, bytes: usize) -> u32 {
    let room = bytes - ROWS_OFFSET as usize;
    let rows =
        if stride.is_power_of_two() { room >> stride.ilog2() } else { room.checked_div(stride).unwrap_or(usize::MAX) };
    rows.min(u32::MAX as usize) as u32
}
