//! Buffered standard output. It is written out when the buffer fills, before anything goes to standard error, before
//! input is read, at each line on a terminal, and however the program ends.

use core::cell::UnsafeCell;

use super::platform::File;

const BUFFER_BYTES: usize = 1 << 16;

struct Output {
    bytes: [u8; BUFFER_BYTES],
    len: usize,
    to_terminal: bool,
}

struct OneThread(UnsafeCell<Output>);

// SAFETY: a Bobbin program has one thread.
unsafe impl Sync for OneThread {}

static OUTPUT: OneThread = OneThread(UnsafeCell::new(Output { bytes: [0; BUFFER_BYTES], len: 0, to_terminal: false }));

fn output() -> &'static mut Output {
    // SAFETY: there is one thread, and the functions below let go of the reference before they call each other.
    unsafe { &mut *OUTPUT.0.get() }
}

pub fn open() {
    output().to_terminal = File::STDOUT.is_terminal();
}

pub fn write(bytes: &[u8]) {
    if output().len + bytes.len() > BUFFER_BYTES {
        flush();
        if bytes.len() > BUFFER_BYTES {
            return send(bytes);
        }
    }
    let output = output();
    output.bytes[output.len..][..bytes.len()].copy_from_slice(bytes);
    output.len += bytes.len();
    if output.to_terminal && bytes.contains(&b'\n') {
        flush();
    }
}

pub fn write_error(bytes: &[u8]) {
    flush();
    // With standard error gone there is nowhere left to complain.
    _ = File::STDERR.write_all(bytes);
}

pub fn flush() {
    let len = core::mem::take(&mut output().len);
    send(&output().bytes[..len]);
}

fn send(bytes: &[u8]) {
    if let Err(error) = File::STDOUT.write_all(bytes) {
        super::stop::stop(format_args!("cannot write to standard output: {}", error.message()));
    }
}
