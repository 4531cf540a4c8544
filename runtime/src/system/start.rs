//! The start of a compiled program, and what Rust needs of a program without its standard library.

use core::alloc::{GlobalAlloc, Layout};

use super::{backtrace, files, output, platform, stop};
use crate::Runtime;
use crate::abi::Description;
use crate::address::Address;

// Their names are the symbols that `abi` lists.
unsafe extern "C" {
    static bobbin_description: u64;
    static mut bobbin_globals: u64;
    static bobbin_calls: u64;
    safe fn bobbin_entry(runtime: usize);
}

#[unsafe(no_mangle)]
extern "C" fn main(_count: i32, arguments: usize) -> i32 {
    files::set_arguments(arguments);
    output::open();
    backtrace::set_calls(Address::of(&raw const bobbin_calls).0);
    platform::handle_signals();
    let encoded = Address::of(&raw const bobbin_description);
    let description = Description::decode(encoded.plus(8).slice(encoded.get()));
    let runtime = Address::of(Runtime::start(description, Address::of(&raw const bobbin_globals).0));
    extern "C" fn run(runtime: usize) {
        bobbin_entry(runtime)
    }
    platform::run_on_large_stack(run, runtime.0);
    0
}

struct CAllocator;

// SAFETY: the C allocator aligns to 16 bytes, which is all that the runtime's own types need.
unsafe impl GlobalAlloc for CAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: growing from null allocates.
        unsafe { self.realloc(core::ptr::null_mut(), layout, layout.size()) }
    }

    unsafe fn realloc(&self, block: *mut u8, _: Layout, bytes: usize) -> *mut u8 {
        platform::resize_block(Address::of(block), bytes).unwrap_or_else(|| stop::out_of_memory()).pointer()
    }

    unsafe fn dealloc(&self, block: *mut u8, _: Layout) {
        platform::free_block(Address::of(block));
    }
}

#[global_allocator]
static ALLOCATOR: CAllocator = CAllocator;

#[panic_handler]
fn on_panic(info: &core::panic::PanicInfo) -> ! {
    stop::internal_error(format_args!("{info}"))
}

/// The precompiled `alloc` refers to this, though nothing ever unwinds.
#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() {}
