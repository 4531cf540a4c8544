//! The calls that led to a stop, shown when `BOBBIN_BACKTRACE` is set.

use core::fmt::Write;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::platform;
use super::stop::Stderr;
use crate::abi::{CallSite, Description};
use crate::address::Address;

const MOST_FRAMES: usize = 100;

static CALLS: AtomicUsize = AtomicUsize::new(0);

/// Remembers the table that [`crate::abi::CALLS_SYMBOL`] names.
pub fn set_calls(table: usize) {
    CALLS.store(table, Relaxed);
}

pub fn print_if_asked(description: &Description) {
    let table = Address(CALLS.load(Relaxed));
    if table == Address::NULL || matches!(platform::environment(c"BOBBIN_BACKTRACE"), None | Some(b"" | b"0")) {
        return;
    }
    let calls: &[CallSite] = table.plus(16).slice(table.plus(8).get());
    let mut frames = platform::return_addresses().filter_map(|address| {
        let offset = address.checked_sub(table.get())?;
        Some(calls[calls.binary_search_by_key(&offset, |call| call.offset as usize).ok()?])
    });
    for call in frames.by_ref().take(MOST_FRAMES) {
        let name = &description.functions[call.function as usize];
        let position = description.position(call.site as usize);
        _ = writeln!(Stderr, "  in {name} at {position}");
    }
    if let more @ 1.. = frames.count() {
        _ = writeln!(Stderr, "  and {more} more");
    }
}
