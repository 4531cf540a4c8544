//! The operations that make ownership explicit. Lowering emits none of them; the analysis adds them.
//!
//! A variable *owns* its reference when it must release it or hand it over exactly once on each path. `Field`, `Load`,
//! `Element` and `Global` give borrowed references; every other result is owned. Constants need no owner.

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Memory {
    /// `(pointer)`: makes one more owned reference. It counts a string, a collection or a node; for a cell it sets the
    /// MRB in this variable, and the `Stick` operations before it do so for the reference that was there already.
    Share,
    /// `(cell, part)`: notes that the pointer in this slot is about to be shared, and sets its MRB if it has one.
    StickPart { constructor: u32, slot: u32 },
    /// `(node, part)`: the same for a slot of a node.
    StickField(u32),
    /// `(collection, index, part)`: the same for a slot of a row.
    StickElement(u32),
    /// `(node) -> cell` or `(collection, index) -> cell`, just before the holder is released: moves the cell out of this
    /// slot if that is the holder's last reference, and otherwise shares it.
    Steal(u32),
    /// `(cell) -> value`: a `Field` through a pointer whose MRB is proven clear, so that it needs no masking.
    UniqueField { constructor: u32, slot: u32 },
    /// `(string or collection) -> same`: an `Unshare` of what is proven unshared.
    Unshared,
    /// `(pointer)`: gives up an owned reference. With `unique`, a cell is proven not to be STICKY.
    Release { unique: bool },
    /// `(pointer)`: gives up an owned reference with nothing to free: it is nil or an immediate, or the run is ending.
    Forget,
    /// `(cell) -> (parts…, token?)`: gives up a cell, and reads some of its pointers afresh, as owned references.
    Open(Opening),
    /// `(token, slots…) -> cell`: like `Construct`, into the token's cell if there is one.
    Reuse {
        constructor: u32,
        /// The token is proven not to be nil.
        certain: bool,
        /// The slots in which the token's cell still holds the right value.
        unchanged: Vec<u32>,
    },
    /// `(token)`: frees the cell of a token that no construction took; it came from this constructor of this type.
    Discard { ty: super::TypeId, constructor: u32 },
    /// `(node) -> value`: a `Load` that moves the pointer out and leaves nil, because a `Store` is sure to follow.
    MoveOut(u32),
    /// `(node, value)`: a `Store` to a slot that is known to hold nil.
    MoveIn(u32),
    /// `(node) -> collection`: a copy of the collection in this slot of a group's member, whose pointers are links.
    Export(u32),
    /// `(node) -> node`: a new thread to a node, on its way into a collection.
    AsThread,
    /// `(holder, node) -> node`: a new pointer, internal to `holder`'s group if it can be, on its way into a collection.
    AsInternal,
    /// `(node)`: keeps the node held up to here, because proven threads lead to what it owns.
    Nail,
    /// `()`: Invariant 1 is proven to hold here for threads to this type of node, which `--verify` checks.
    Settle(super::TypeId),
    /// `() -> hole`: starts a result that is built from the outside in.
    Begin,
    /// `(hole, cell) -> hole`: fills the hole with a cell, whose slot `slot` is the next hole.
    Extend { constructor: u32, slot: u32 },
    /// `(hole, cell) -> cell`: fills the last hole, and gives the whole result.
    Finish,
}

/// How a cell is taken apart. If it is UNIQUE its other pointers are released and it is freed, or kept as the token;
/// if it is STICKY the parts are shared and the token is nil.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Opening {
    pub constructor: u32,
    /// The slot of each of the parts.
    pub slots: Vec<u32>,
    /// The cell is proven UNIQUE, so nothing is tested.
    pub unique: bool,
}

impl Memory {
    /// Whether it takes over the reference at `index`.
    pub fn consumes(&self, index: usize) -> bool {
        match self {
            Memory::Release { .. } | Memory::Open(_) | Memory::Discard { .. } | Memory::Unshared | Memory::Forget => {
                index == 0
            }
            Memory::MoveIn(_) => index == 1,
            Memory::Reuse { .. } | Memory::Extend { .. } | Memory::Finish => true,
            _ => false,
        }
    }
}
