//! Reading and writing the program's memory.
//!
//! An [`Address`] is made only from what generated code passes in, what the allocator hands out, and what is read from
//! a slot that a layout says holds a pointer. The compiler's ownership discipline keeps all of those valid, and the
//! program has one thread, so the accessors here are the only `unsafe` that most of the runtime needs.

use crate::abi::{IMMEDIATES_END, Slot, SlotKind};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[repr(transparent)]
pub struct Address(pub usize);

impl Address {
    pub const NULL: Address = Address(0);

    pub fn of<T>(pointer: *const T) -> Address {
        Address(pointer.expose_provenance())
    }

    pub fn pointer<T>(self) -> *mut T {
        core::ptr::with_exposed_provenance_mut(self.0)
    }

    /// False for nil and for a constructor without fields.
    pub fn is_object(self) -> bool {
        self.0 >= IMMEDIATES_END
    }

    pub fn plus(self, bytes: usize) -> Address {
        Address(self.0 + bytes)
    }

    pub fn at(self, slot: Slot) -> Address {
        self.plus(slot.offset as usize)
    }

    pub fn has(self, tag: usize) -> bool {
        self.0 & tag != 0
    }

    pub fn with(self, tag: usize) -> Address {
        Address(self.0 | tag)
    }

    pub fn without(self, tags: usize) -> Address {
        Address(self.0 & !tags)
    }

    pub fn get<T: Copy>(self) -> T {
        // SAFETY: the address is valid, as the module says; callers read the type that the layout gives.
        unsafe { self.pointer::<T>().read_unaligned() }
    }

    /// Valid for as long as nothing else reads or writes the place.
    pub fn as_mut<'a, T>(self) -> &'a mut T {
        // SAFETY: as in `get`; callers name the header that the object starts with, which is aligned.
        unsafe { &mut *self.pointer() }
    }

    pub fn set<T>(self, value: T) {
        // SAFETY: as in `get`, and nothing holds a reference to the place while it is written.
        unsafe { self.pointer::<T>().write_unaligned(value) }
    }

    /// The pointer that is stored here.
    pub fn follow(self) -> Address {
        self.get()
    }

    /// A slot's bits, widened to a word.
    pub fn read(self, slot: Slot) -> usize {
        if slot.kind == SlotKind::Byte { self.at(slot).get::<u8>().into() } else { self.at(slot).get() }
    }

    /// Copies bytes to here. The two ranges may overlap.
    #[inline]
    pub fn copy_from(self, source: Address, bytes: usize) {
        match bytes {
            1 => self.set(source.get::<u8>()),
            8 => self.set(source.get::<u64>()),
            16 => self.set(source.get::<u128>()),
            // SAFETY: both ranges lie inside objects, by the layouts that gave their length.
            _ => unsafe { core::ptr::copy(source.pointer::<u8>(), self.pointer(), bytes) },
        }
    }

    pub fn fill(self, byte: u8, bytes: usize) {
        self.slice_mut::<u8>(bytes).fill(byte);
    }

    /// Fills freed memory, under `--verify`. As a pointer the filling faults, and as a count it is no count.
    pub fn poison(self, bytes: usize) {
        self.fill(0xdc, bytes);
    }

    /// Valid for as long as the object is neither written to nor freed.
    pub fn slice<'a, T>(self, len: usize) -> &'a [T] {
        // SAFETY: the range lies inside an object, which the caller's caller holds during the call.
        unsafe { core::slice::from_raw_parts(self.pointer(), len) }
    }

    /// Valid for as long as the object is not otherwise used.
    pub fn slice_mut<'a, T>(self, len: usize) -> &'a mut [T] {
        // SAFETY: as in `slice`; only unshared objects are written to.
        unsafe { core::slice::from_raw_parts_mut(self.pointer(), len) }
    }
}
