//! What a compiled program tells the runtime about itself: its options, its layouts and its source positions.

use alloc::string::String;
use alloc::vec::Vec;

use super::codec::{Codec, encoded};
use super::{IMMEDIATES_END, ROWS_OFFSET, TABLE_ROWS_OFFSET};

encoded! {
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Description {
        pub stats: Option<StatsFormat>,
        pub verify: bool,
        /// A fixed size for the heap, in bytes.
        pub heap_limit: Option<u64>,
        /// Links may form a cycle, or a group may shed members, so the collector is needed from the start.
        pub may_cycle: bool,
        /// Cells start with a full count, and their MRB is unused.
        pub counted_cells: bool,
        /// The number of words in the program's constants.
        pub globals: u32,
        pub layouts: Vec<Layout>,
        pub shapes: Vec<Shape>,
        pub enums: Vec<EnumLayout>,
        pub templates: Vec<Vec<Piece>>,
        pub files: Vec<String>,
        pub sites: Vec<Site>,
        /// The name of each compiled function, in the order of their code.
        pub functions: Vec<String>,
    }
}

encoded! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum StatsFormat {
        Text,
        Json,
    }
}

encoded! {
    /// A place in the source.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct Site {
        pub file: u32,
        pub line: u32,
        pub column: u32,
    }
}

encoded! {
    /// Where the slots of a value, a cell, a node or a collection's row lie.
    #[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Layout {
        pub bytes: u32,
        /// In the order that the source declares them, which is the order they compare in.
        pub slots: Vec<Slot>,
        /// Those of them that hold pointers.
        pub pointers: Vec<Slot>,
        /// For the row of a set or a map, how many slots make the key.
        pub keys: Option<u32>,
    }
}

encoded! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct Slot {
        pub offset: u32,
        pub kind: SlotKind,
    }
}

encoded! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub enum SlotKind {
        Int,
        Float,
        /// A truth value or a small tag.
        Byte,
        Str,
        Array,
        /// A set or a map.
        Table,
        /// A link, or with its tag a guarded thread.
        Node,
        /// A pointer to a member of a group: external, or with its tag internal.
        Member,
        /// A proven thread, which nothing counts.
        Bare,
        /// A cell of the enum at this index.
        Cell { of: u32 },
    }
}

encoded! {
    /// The objects that may share a page.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Shape {
        /// The types that have this shape.
        pub name: String,
        /// Its size and pointers.
        pub layout: u32,
        pub kind: ShapeKind,
        /// The name of each slot, for pictures of nodes.
        pub labels: Vec<String>,
    }
}

encoded! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum ShapeKind {
        Cell,
        /// Threads in collections may lead to it if it is `threaded`. Under `--verify`, the word at `audit` counts the
        /// proven threads that it absorbs.
        Node { threaded: bool, audit: Option<u32> },
        /// The node types of one `family` may share a group.
        Member { family: u32, way: Way },
        /// A size class for strings and collections, which the runtime adds.
        Buffer,
    }
}

encoded! {
    /// How a member's group is found (Bobrow, 1980).
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Way {
        Zone,
        Fixed,
        Merge,
        /// Through the pointer at offset `back`, for a type that has one.
        Head { back: Option<u32> },
    }
}

encoded! {
    /// How the constructors of a boxed enum are told apart.
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct EnumLayout {
        /// The constructors that have a cell. A pointer's tag is an index into this list.
        pub boxed: Vec<u32>,
        /// Where the cell holds that index as a `u32`, if there are too many for the pointer's spare bits.
        pub tag_offset: Option<u32>,
        /// For each constructor, its layout and its template.
        pub layouts: Vec<u32>,
        pub templates: Vec<u32>,
    }
}

encoded! {
    /// One step of printing a value. Offsets are from the start of the record that holds it.
    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    pub enum Piece {
        Text { text: String },
        Slot { slot: Slot },
        /// Follows the template that this byte or integer selects.
        Choice { slot: Slot, templates: Vec<u32> },
        /// Prints `nil`, or follows the template.
        Nilable { slot: Slot, template: u32 },
        /// Prints each row of a collection by the template, with commas between.
        Rows { offset: u32, template: u32 },
    }
}

impl Description {
    pub fn encode(&self) -> Vec<u8> {
        let mut body = Vec::new();
        self.put(&mut body);
        (body.len() as u64).to_le_bytes().into_iter().chain(body).collect()
    }

    /// `body` is what follows the length that [`Description::encode`] starts with.
    pub fn decode(mut body: &[u8]) -> Self {
        Self::take(&mut body)
    }

    pub fn position(&self, site: usize) -> String {
        let site = self.sites[site];
        alloc::format!("{}:{}:{}", self.files[site.file as usize], site.line, site.column)
    }
}

impl SlotKind {
    pub fn bytes(self) -> u32 {
        if self == SlotKind::Byte { 1 } else { 8 }
    }

    pub fn is_pointer(self) -> bool {
        !matches!(self, SlotKind::Int | SlotKind::Float | SlotKind::Byte)
    }
}

impl Layout {
    /// Packs slots after a header: the words in the order given by `rank`, then the bytes.
    pub fn pack(header: u32, kinds: &[SlotKind], rank: impl Fn(SlotKind) -> u32) -> Layout {
        let mut order: Vec<usize> = (0..kinds.len()).collect();
        order.sort_by_key(|&index| (kinds[index] == SlotKind::Byte, rank(kinds[index])));
        let mut slots: Vec<Slot> = kinds.iter().map(|&kind| Slot { offset: 0, kind }).collect();
        let mut bytes = header;
        for index in order {
            slots[index].offset = bytes;
            bytes += kinds[index].bytes();
        }
        if kinds.iter().any(|kind| kind.bytes() == 8) {
            bytes = bytes.next_multiple_of(8);
        }
        let mut pointers: Vec<Slot> = slots.iter().copied().filter(|slot| slot.kind.is_pointer()).collect();
        pointers.sort_by_key(|slot| slot.offset);
        Layout { bytes, slots, pointers, keys: None }
    }

    /// The layout of a string's bytes. They are no slots, so no array has this layout.
    pub fn text() -> Layout {
        Layout { bytes: 1, ..Layout::default() }
    }

    /// Where the rows start, in a collection that has rows of this layout.
    pub fn rows_offset(&self) -> i32 {
        if self.keys.is_some() { TABLE_ROWS_OFFSET } else { ROWS_OFFSET }
    }

    /// The slots of a table row's key.
    pub fn key_slots(&self) -> &[Slot] {
        &self.slots[..self.keys.map_or(self.slots.len(), |keys| keys as usize)]
    }
}

impl EnumLayout {
    /// The most constructors that a pointer's spare bits tell apart. Past four, cells are aligned to 16 bytes.
    pub const POINTER_TAGS: usize = 8;

    pub fn alignment(&self) -> usize {
        if self.tag_offset.is_none() && self.boxed.len() > 4 { 16 } else { 8 }
    }

    /// The constructor of a value that is not nil, and its cell's address or zero. `tag_at` reads a cell's tag.
    pub fn constructor(&self, word: usize, tag_at: impl FnOnce(usize) -> u32) -> (usize, usize) {
        if word < IMMEDIATES_END {
            return ((word - super::immediate(0)) / 2, 0);
        }
        let cell = word & !(self.alignment() - 1);
        let tag = self.tag_offset.map_or((word - cell) >> 1, |offset| tag_at(cell + offset as usize) as usize);
        (self.boxed[tag] as usize, cell)
    }
}
