//! Everything that is specific to Linux on x86-64: the C library's interface, the stack and the signals.

use alloc::string::String;
use alloc::vec::Vec;
use core::arch::asm;
use core::ffi::{CStr, c_char, c_int, c_void};
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::address::Address;

unsafe extern "C" {
    fn mmap(address: *mut c_void, len: usize, protect: c_int, flags: c_int, file: c_int, offset: i64) -> *mut c_void;
    fn munmap(address: *mut c_void, len: usize) -> c_int;
    fn mprotect(address: *mut c_void, len: usize, protect: c_int) -> c_int;
    fn madvise(address: *mut c_void, len: usize, advice: c_int) -> c_int;
    fn getrlimit(resource: c_int, limits: *mut [u64; 2]) -> c_int;
    fn clock_gettime(clock: c_int, time: *mut [u64; 2]) -> c_int;
    fn sigaction(signal: c_int, action: *const SignalAction, old: *mut SignalAction) -> c_int;
    fn sigaltstack(stack: *const [usize; 3], old: *mut c_void) -> c_int;
    fn open(path: *const c_char, flags: c_int, ...) -> c_int;
    fn read(file: c_int, buffer: *mut u8, len: usize) -> isize;
    fn write(file: c_int, buffer: *const u8, len: usize) -> isize;
    fn poll(files: *mut [c_int; 2], count: usize, timeout: c_int) -> c_int;
    fn getenv(name: *const c_char) -> *const c_char;
    fn realloc(block: *mut c_void, bytes: usize) -> *mut c_void;
    fn free(block: *mut c_void);
    fn fflush(stream: *mut c_void) -> c_int;
    safe fn close(file: c_int) -> c_int;
    safe fn isatty(file: c_int) -> c_int;
    safe fn strerror(code: c_int) -> *const c_char;
    safe fn __errno_location() -> *mut c_int;
    safe fn _exit(code: c_int) -> !;
}

#[repr(C)]
struct SignalAction {
    handler: usize,
    mask: [u64; 16],
    flags: c_int,
    restorer: usize,
}

const READ_WRITE: c_int = 3;
const MAP_PRIVATE_ANONYMOUS_NORESERVE: c_int = 0x2 | 0x20 | 0x4000;
const MADV_DONTNEED: c_int = 4;
const MADV_HUGEPAGE: c_int = 14;
const CLOCK_PROCESS_CPUTIME_ID: c_int = 2;
const RLIMIT_AS: c_int = 9;
const O_WRONLY_CREAT_TRUNC: c_int = 0o1 | 0o100 | 0o1000;
const EINTR: c_int = 4;
const EAGAIN: c_int = 11;
const POLLIN: c_int = 1;
const POLLOUT: c_int = 4;
const SA_SIGINFO_ONSTACK: c_int = 0x4 | 0x0800_0000;
const SIG_IGN: usize = 1;
/// SIGILL, SIGBUS and SIGSEGV.
const CRASH_SIGNALS: [c_int; 3] = [4, 7, 11];
/// SIGPIPE and SIGXFSZ: ignored, so that the failed write can be reported instead.
const WRITE_SIGNALS: [c_int; 2] = [13, 25];

const STACK_BYTES: usize = 1 << 30;
/// Generated code probes its frames, and the runtime's own are far smaller than this.
const GUARD_BYTES: usize = 1 << 16;
static STACK_GUARD: AtomicUsize = AtomicUsize::new(0);
static STACK_TOP: AtomicUsize = AtomicUsize::new(0);

/// Maps zeroed memory, at `wanted` or nowhere if that is given.
pub(crate) fn map(wanted: Option<Address>, bytes: usize) -> Option<Address> {
    let hint = wanted.unwrap_or_default();
    // SAFETY: without MAP_FIXED, a new anonymous mapping replaces nothing.
    let got = Address::of(unsafe { mmap(hint.pointer(), bytes, READ_WRITE, MAP_PRIVATE_ANONYMOUS_NORESERVE, -1, 0) });
    if got.0 == usize::MAX {
        return None;
    }
    if wanted.is_some_and(|wanted| wanted != got) {
        // SAFETY: the mapping was made just above, and nothing uses it.
        unsafe { munmap(got.pointer(), bytes) };
        return None;
    }
    Some(got)
}

/// Asks for huge pages in a range, which spares page faults and TLB misses.
pub(crate) fn prefer_huge_pages(start: Address, bytes: usize) {
    // SAFETY: the advice changes no contents.
    unsafe { madvise(start.without(4095).pointer(), bytes + start.0 % 4096, MADV_HUGEPAGE) };
}

/// Gives the memory behind unused pages back to the system.
pub(crate) fn discard(start: Address, bytes: usize) {
    // SAFETY: the caller holds no object there.
    unsafe { madvise(start.pointer(), bytes, MADV_DONTNEED) };
}

/// Grows a block of the C allocator, or makes one from null.
pub(crate) fn resize_block(block: Address, bytes: usize) -> Option<Address> {
    // SAFETY: `block` is null or came from here.
    Some(Address::of(unsafe { realloc(block.pointer(), bytes) })).filter(|&block| block != Address::NULL)
}

pub(crate) fn free_block(block: Address) {
    // SAFETY: `block` came from `resize_block`, and is not used again.
    unsafe { free(block.pointer()) }
}

pub(crate) fn prefetch(address: Address) {
    // SAFETY: a prefetch never faults.
    unsafe { core::arch::x86_64::_mm_prefetch::<{ core::arch::x86_64::_MM_HINT_T0 }>(address.pointer()) }
}

/// How many bytes the program may map.
pub(crate) fn address_space() -> usize {
    let mut limits = [u64::MAX; 2];
    // SAFETY: `limits` has the layout of `struct rlimit`.
    unsafe { getrlimit(RLIMIT_AS, &mut limits) };
    limits[0] as usize
}

/// The processor time that the program has taken so far.
pub(crate) fn nanoseconds() -> u64 {
    let mut time = [0; 2];
    // SAFETY: `time` has the layout of `struct timespec`.
    unsafe { clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time[0] * 1_000_000_000 + time[1]
}

/// Calls `body` on a stack of 1 GiB, or of a quarter of the address space where that is limited.
pub fn run_on_large_stack(body: extern "C" fn(usize), argument: usize) {
    let bytes = STACK_BYTES.min(address_space() / 4).next_multiple_of(GUARD_BYTES) + GUARD_BYTES;
    let Some(guard) = map(None, bytes) else { super::stop::out_of_memory() };
    STACK_GUARD.store(guard.0, Relaxed);
    STACK_TOP.store(guard.0 + bytes, Relaxed);
    // SAFETY: the new stack is mapped and aligned, and r12, which the callee preserves, brings the old one back.
    unsafe {
        mprotect(guard.pointer(), GUARD_BYTES, 0);
        asm!("mov r12, rsp", "mov rsp, {top}", "call {body}", "mov rsp, r12", top = in(reg) guard.0 + bytes,
            body = in(reg) body, in("rdi") argument, out("r12") _, clobber_abi("C"));
    }
}

/// Gives `visit` every word that running code may still use: the registers that calls preserve, and the stack.
#[inline(never)]
pub(crate) fn scan_stack(mut visit: impl FnMut(Address)) {
    let mut registers = [0usize; 6];
    let bottom: usize;
    // SAFETY: it only copies registers into `registers`.
    unsafe {
        asm!("mov [rdi], rbx", "mov [rdi+8], rbp", "mov [rdi+16], r12", "mov [rdi+24], r13", "mov [rdi+32], r14",
            "mov [rdi+40], r15", "mov rax, rsp", in("rdi") &mut registers, out("rax") bottom);
    }
    for word in registers {
        visit(Address(word));
    }
    for place in (bottom..STACK_TOP.load(Relaxed)).step_by(8) {
        visit(Address(place).follow());
    }
}

/// The return addresses on the program's stack, innermost first. All code keeps frame pointers.
#[inline(never)]
pub(crate) fn return_addresses() -> impl Iterator<Item = usize> {
    let frame: usize;
    // SAFETY: it only reads a register.
    unsafe { asm!("mov {}, rbp", out(reg) frame) };
    let on_stack = |frame: &Address| (STACK_GUARD.load(Relaxed)..STACK_TOP.load(Relaxed)).contains(&frame.0);
    let first = Some(Address(frame)).filter(on_stack).map(Address::follow).filter(on_stack);
    core::iter::successors(first, move |frame| Some(frame.follow()).filter(on_stack)).map(|frame| frame.plus(8).get())
}

/// Turns a stack overflow into a message, and a closed pipe into a failed write.
pub fn handle_signals() {
    extern "C" fn on_crash(_signal: c_int, info: usize, _context: usize) {
        let touched: usize = Address(info).plus(16).get();
        if touched.wrapping_sub(STACK_GUARD.load(Relaxed)) < GUARD_BYTES {
            super::stop::stop(format_args!("stack overflow"));
        }
        super::stop::internal_error(format_args!("the program crashed at address {touched:#x}"));
    }
    let action = |handler| SignalAction { handler, mask: [0; 16], flags: SA_SIGINFO_ONSTACK, restorer: 0 };
    let Some(stack) = map(None, GUARD_BYTES) else { super::stop::out_of_memory() };
    // SAFETY: the arguments have the layouts of `stack_t` and `struct sigaction`, and the handler never returns.
    unsafe {
        sigaltstack(&[stack.0, 0, GUARD_BYTES], core::ptr::null_mut());
        for signal in CRASH_SIGNALS {
            sigaction(signal, &action(on_crash as *const () as usize), core::ptr::null_mut());
        }
        for signal in WRITE_SIGNALS {
            sigaction(signal, &action(SIG_IGN), core::ptr::null_mut());
        }
    }
}

/// The bytes of a C string.
pub(crate) fn c_bytes<'a>(text: Address) -> &'a [u8] {
    // SAFETY: callers pass a C string that outlives its use.
    unsafe { CStr::from_ptr(text.pointer()) }.to_bytes()
}

pub fn environment(name: &CStr) -> Option<&'static [u8]> {
    // SAFETY: `name` is a C string, and the program never changes its environment.
    let value = Address::of(unsafe { getenv(name.as_ptr()) });
    (value != Address::NULL).then(|| c_bytes(value))
}

/// Writes out what C functions have printed.
pub fn flush_c_streams() {
    // SAFETY: null stands for all streams.
    unsafe { fflush(core::ptr::null_mut()) };
}

pub fn exit(code: i32) -> ! {
    flush_c_streams();
    _exit(code)
}

/// A failed system call.
pub struct OsError(c_int);

impl OsError {
    fn last() -> OsError {
        OsError(Address::of(__errno_location()).get())
    }

    pub fn message(&self) -> String {
        String::from_utf8_lossy(c_bytes(Address::of(strerror(self.0)))).into_owned()
    }
}

#[derive(Clone, Copy)]
pub struct File(c_int);

impl File {
    pub const STDIN: File = File(0);
    pub const STDOUT: File = File(1);
    pub const STDERR: File = File(2);

    pub fn open(path: &str, for_writing: bool) -> Option<File> {
        let path = alloc::ffi::CString::new(path).ok()?;
        // SAFETY: `path` is a C string.
        let file = unsafe { open(path.as_ptr(), if for_writing { O_WRONLY_CREAT_TRUNC } else { 0 }, 0o666) };
        (file >= 0).then_some(File(file))
    }

    pub fn close(self) -> bool {
        close(self.0) == 0
    }

    pub fn is_terminal(self) -> bool {
        isatty(self.0) == 1
    }

    /// Repeats a transfer that was interrupted, or that a non-blocking file was not ready for.
    fn transfer(self, ready: c_int, mut attempt: impl FnMut() -> isize) -> Result<usize, OsError> {
        loop {
            if let Ok(count) = usize::try_from(attempt()) {
                return Ok(count);
            }
            match OsError::last() {
                OsError(EINTR) => {}
                // SAFETY: the pair has the layout of `struct pollfd`.
                OsError(EAGAIN) => _ = unsafe { poll(&mut [self.0, ready], 1, -1) },
                error => return Err(error),
            }
        }
    }

    pub fn read_to_end(self) -> Result<Vec<u8>, OsError> {
        let mut bytes: Vec<u8> = Vec::new();
        loop {
            bytes.reserve(1 << 16);
            let spare = bytes.spare_capacity_mut();
            // SAFETY: `read` writes at most `spare.len()` bytes there.
            match self.transfer(POLLIN, || unsafe { read(self.0, spare.as_mut_ptr().cast(), spare.len()) })? {
                0 => return Ok(bytes),
                // SAFETY: `read` has just filled them.
                count => unsafe { bytes.set_len(bytes.len() + count) },
            }
        }
    }

    pub fn write_all(self, mut bytes: &[u8]) -> Result<(), OsError> {
        while !bytes.is_empty() {
            // SAFETY: `write` reads at most `bytes.len()` bytes there.
            bytes = &bytes[self.transfer(POLLOUT, || unsafe { write(self.0, bytes.as_ptr(), bytes.len()) })?..];
        }
        Ok(())
    }
}
