//! What a program tells this runtime about itself: its strategy, its types and its constants.

use alloc::string::String;
use alloc::vec::Vec;

use crate::abi::codec::{Codec, encoded};

/// An index into [`Schema::shapes`].
pub type ShapeId = u32;
/// An index into [`Schema::types`].
pub type TypeId = u32;

/// The shapes that every schema starts with: the two kinds of header, and a vector of numbers.
pub const ARRAY_HEADER: ShapeId = 0;
pub const TABLE_HEADER: ShapeId = 1;
pub const NUMBERS: ShapeId = 2;

/// The slots of a header. A string's and an array's end with `Rows`.
#[derive(Clone, Copy)]
pub enum Header {
    /// No fewer than the references to it, so at one it may be changed in place. Zero sticks. It frees nothing.
    Holders,
    Len,
    Rows,
    Index,
    Buckets,
    /// The rows written so far, including those since removed.
    Used,
    /// No row before this one is present.
    First,
}

encoded! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct Schema {
        pub strategy: Strategy,
        pub shapes: Vec<Shape>,
        pub types: Vec<Type>,
        /// They fill the first slots of the stack.
        pub strings: Vec<String>,
        /// The slots that hold constants, those included.
        pub constants: u32,
        /// The rows of literal arrays, where a string is its index.
        pub literals: Vec<Vec<u64>>,
    }
}

encoded! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Strategy {
        Copying,
        OneBit { avail: u32, cache: bool, knots: bool },
        /// Under the model at this index of [`crate::rcm::Model::ALL`].
        Device { model: u8 },
    }
}

encoded! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct Shape {
        pub class: Class,
        pub slots: Vec<Slot>,
    }
}

encoded! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Class {
        /// It is `tagged` if its enum has another constructor with slots.
        Cell { constructor: u32, tagged: bool },
        Node,
        Header,
        Vector,
    }
}

encoded! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Slot {
        pub ty: TypeId,
        pub hold: Hold,
    }
}

encoded! {
    /// How a slot holds what is in it. Only the device tells threads from links.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Hold {
        Scalar,
        Link,
        ProvenThread,
        GuardedThread,
    }
}

encoded! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct Type {
        pub slots: Vec<Slot>,
        pub form: Form,
    }
}

encoded! {
    #[derive(Clone, Debug, PartialEq)]
    pub enum Form {
        Int,
        Float,
        Bool,
        Text,
        /// A value spread over slots. With several templates, its first slot chooses one.
        Spread { templates: Vec<Vec<Piece>> },
        Cell { templates: Vec<Vec<Piece>>, shapes: Vec<Option<ShapeId>> },
        /// A node can move, so if it may be part of a key it has one more slot at the end, with a number to hash.
        Node { name: String, labels: Vec<String>, shape: ShapeId },
        /// The first `keys` slots of a table's row make its key, and one more slot at the end holds its hash.
        Collection { open: String, template: Vec<Piece>, shape: ShapeId, keys: Option<u32> },
    }
}

encoded! {
    /// One step of printing a value.
    #[derive(Clone, Debug, PartialEq)]
    pub enum Piece {
        Text { text: String },
        Part { ty: TypeId, slot: u32 },
    }
}

impl Schema {
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.put(&mut bytes);
        bytes
    }

    pub fn decode(mut bytes: &[u8]) -> Schema {
        Schema::take(&mut bytes)
    }

    pub fn shape(&self, shape: ShapeId) -> &Shape {
        &self.shapes[shape as usize]
    }

    pub fn ty(&self, ty: TypeId) -> &Type {
        &self.types[ty as usize]
    }

    /// The shape of the header, for a string or a collection.
    pub fn header(&self, ty: TypeId) -> Option<ShapeId> {
        match self.ty(ty).form {
            Form::Text | Form::Collection { keys: None, .. } => Some(ARRAY_HEADER),
            Form::Collection { .. } => Some(TABLE_HEADER),
            _ => None,
        }
    }
}

impl Slot {
    pub fn is_pointer(self) -> bool {
        self.hold != Hold::Scalar
    }
}

impl Shape {
    /// [`ARRAY_HEADER`], [`TABLE_HEADER`] and [`NUMBERS`].
    pub fn fixed(int: TypeId) -> Vec<Shape> {
        let shape =
            |class, holds: &[Hold]| Shape { class, slots: holds.iter().map(|&hold| Slot { ty: int, hold }).collect() };
        let (number, link) = (Hold::Scalar, Hold::Link);
        let header = [number, number, link, link, number, number, number];
        alloc::vec![shape(Class::Header, &header[..3]), shape(Class::Header, &header), shape(Class::Vector, &[number])]
    }

    /// The constructor, where a record has to store it.
    pub fn tag(&self) -> Option<u32> {
        match self.class {
            Class::Cell { constructor, tagged: true } => Some(constructor),
            _ => None,
        }
    }

    /// In the device a record is a balanced binary tree of its slots, to the right of its tag if it has one. This gives
    /// the offset to add at each node on the way to a slot.
    pub fn path(&self, mut slot: usize) -> impl Iterator<Item = u32> + use<> {
        let mut width = if self.tag().is_some() { self.slots.len() } else { self.slots.len().max(2) };
        let below_tag = core::iter::from_fn(move || {
            let left = (width > 1).then_some(width / 2)?;
            let right = slot >= left;
            (slot, width) = if right { (slot - left, width - left) } else { (slot, left) };
            Some(if right { crate::rcm::RIGHT } else { 0 })
        });
        self.tag().map(|_| crate::rcm::RIGHT).into_iter().chain(below_tag)
    }
}
