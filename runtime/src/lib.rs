//! The runtime that compiled Bobbin programs are linked with, and the layouts that they share with it.
//!
//! The crate is built twice. As a library it gives the code generator [`abi`] and [`entries`]. Its build script also
//! compiles it, with `bobbin_embedded` set, to the object file in [`OBJECT`], which needs only the C library.

#![cfg_attr(not(test), no_std)]

extern crate alloc;

pub mod abi;
mod address;
mod collections;
mod collector;
mod count;
pub mod entries;
mod heap;
mod object;
pub mod rcm;
pub mod rooted;
mod runtime;
mod stats;
pub mod system;
pub mod text;
mod timeline;
mod value;

pub use runtime::Runtime;

/// The runtime as an object file, with `main`.
#[cfg(not(bobbin_embedded))]
pub static OBJECT: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/bobbin_runtime.o"));
