//! The state of a running program, from its start to its end.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt::{Arguments, Write};

use crate::abi::{Description, Layout, Registers};
use crate::address::Address;
use crate::count::{Groups, Guard};
use crate::heap::{Heap, ShapeInfo};
use crate::stats::Ledger;
use crate::system::{output, platform, stop};

/// Generated code keeps a pointer to this in its pinned register.
#[repr(C)]
pub struct Runtime {
    pub(crate) registers: Registers,
    pub(crate) description: &'static Description,
    pub(crate) shapes: &'static [ShapeInfo],
    /// Under `--stats` or `--verify`, every allocation and every free is recorded.
    pub(crate) tracked: bool,
    pub(crate) heap: Heap,
    /// Objects that have died and still hold their pointers. It stands in for recursion.
    pub(crate) dying: Vec<Address>,
    /// How many the release that is under way has freed.
    pub(crate) freed_at_once: usize,
    pub(crate) guard: Guard,
    pub(crate) groups: Groups,
    pub(crate) ledger: Ledger,
    pub(crate) globals: Address,
    /// Where values are printed before they are written or appended.
    pub(crate) scratch: Vec<u8>,
    /// The strings that the C function being called was given.
    pub(crate) lent_to_c: Vec<Vec<u8>>,
    /// For a strategy whose objects are not in `heap`: what reports on them, and its state.
    pub(crate) other_heap: Option<(Reporter, Address)>,
}

/// Fills in the common counters, and gives a strategy's own.
type Reporter = fn(&mut Runtime, Address) -> Vec<(&'static str, u64)>;

impl Runtime {
    /// Sets a runtime up for good, above the heads of its avail lists. `globals` is the address of the constants.
    pub fn start(description: Description, globals: usize) -> &'static mut Runtime {
        let description: &'static Description = Box::leak(Box::new(description));
        let shapes: &'static [ShapeInfo] = ShapeInfo::all(description).leak();
        let heads = 8 * shapes.len();
        let block = platform::map(None, heads + size_of::<Runtime>()).unwrap_or_else(|| stop::out_of_memory());
        let place = block.plus(heads);
        place.set(core::mem::ManuallyDrop::new(Runtime {
            registers: Registers { may_leak: description.may_cycle.into(), shared: u64::MAX, ..Registers::default() },
            description,
            shapes,
            tracked: description.verify || description.stats.is_some(),
            heap: Heap::new(shapes.len(), description.heap_limit),
            dying: Vec::new(),
            freed_at_once: 0,
            guard: Guard::default(),
            groups: Groups::default(),
            ledger: Ledger::new(description, shapes.len()),
            globals: Address(globals),
            scratch: Vec::new(),
            lent_to_c: Vec::new(),
            other_heap: None,
        }));
        place.as_mut()
    }

    /// Ends a program whose `main` has returned.
    pub fn finish(&mut self) -> ! {
        if self.tracked {
            self.check_suspects();
            self.registers.counters.unfreed = self.count_unfreed();
        }
        let counters = self.registers.counters.clone();
        if self.description.verify {
            self.last_collection();
        }
        self.registers.counters = counters;
        self.exit(0)
    }

    pub(crate) fn exit(&mut self, code: i32) -> ! {
        output::flush();
        self.report();
        platform::exit(code)
    }

    /// Stops the program for a cause that has a place in the source.
    #[cold]
    pub(crate) fn stop(&mut self, site: usize, cause: Arguments) -> ! {
        _ = writeln!(stop::Stderr, "{}: {cause}", self.description.position(site));
        crate::system::backtrace::print_if_asked(self.description);
        self.exit(stop::STOPPED)
    }

    pub(crate) fn or_stop<T>(&mut self, site: usize, result: Result<T, alloc::string::String>) -> T {
        result.unwrap_or_else(|cause| self.stop(site, format_args!("{cause}")))
    }

    /// A copy of a string with a NUL after it, which lasts until the call of C ends.
    pub(crate) fn lend_to_c(&mut self, text: &[u8]) -> Result<Address, alloc::string::String> {
        if text.contains(&0) {
            return Err("a string that is passed to C holds a NUL".into());
        }
        let bytes = [text, &[0]].concat();
        let start = Address::of(bytes.as_ptr());
        self.lent_to_c.push(bytes);
        Ok(start)
    }

    pub(crate) fn layout(&self, index: u32) -> &'static Layout {
        &self.description.layouts[index as usize]
    }

    /// Notes that there may be garbage which only the collector can find.
    pub(crate) fn may_leak(&mut self) {
        self.registers.may_leak = 1;
    }

    #[inline]
    pub(crate) fn count_update(&mut self) {
        if self.tracked {
            self.registers.counters.count_updates += 1;
        }
    }
}
