//! The IR's operations. Each is documented as `(arguments) -> results`; `row…` stands for all the slots of a row.
//!
//! Strings and collections are values, so an operation that changes one gives the changed value back. Its first
//! argument is marked `own`: that variable must be the result of [`Op::Unshare`], of another such operation, of
//! [`Builtin::Reserve`] or of [`Constant::Empty`], and have no later use. That is what lets the change happen in place.
//! Rows keep their indexes through `Unshare`. No operation checks an index unless it says so.

use super::{FuncId, Memory, StrId, TypeId};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// `() -> value`, of the result's type.
    Const(Constant),
    /// On `Int`s. `And`, `Or` and `Xor` also take `Bool`s.
    Int(IntOp),
    Float(FloatOp),
    /// `(a, b) -> Bool` on `Int`, `Float`, `Bool` or `Byte`; `Equal` and `NotEqual` also on nodes and nil.
    Compare(Compare),
    /// `(Bool) -> Bool`
    Not,
    /// `(pointer) -> Bool`
    IsNil,
    /// `(Bool)`: stops the program unless it is true.
    Check(Cause),
    /// `(index, limit)`: stops the program unless `0 <= index < limit`.
    CheckIndex,
    /// `(a…, b…) -> Bool`: compares two values of this type structurally. It is the slow way, for values that hold a
    /// string, a collection or a cell. Cells, strings and collections may be nil.
    CompareDeep(Compare, TypeId),
    /// `(own str, value…) -> str`: appends the printed form of a value of this type; a string is appended bare.
    Append(TypeId),
    /// `(value…)`: writes the printed form of a value of this type.
    Print {
        ty: TypeId,
        stream: Stream,
        newline: bool,
    },
    /// `(path, value…)`
    Snapshot(TypeId),
    /// `(arguments…) -> results…`
    Call(FuncId),
    /// `(arguments…) -> result?`: calls the C function at this index of `Program::externs`.
    Extern(u32),
    /// `() -> value`: reads one slot of a constant.
    Global(u32),
    /// `(value)`: gives one slot of a constant its value, once.
    SetGlobal(u32),

    /// `(slots…) -> cell`: a constructor of a boxed enum that has at least one slot.
    Construct(u32),
    /// `(cell) -> value`, where the cell is known to have this constructor.
    Field {
        constructor: u32,
        slot: u32,
    },

    /// `(slots…) -> node`
    NewNode,
    /// `(node) -> value`: reads this slot. The node is not nil.
    Load(u32),
    /// `(node, value)`: writes this slot.
    Store(u32),
    /// `(node)`: `kill` on this slot.
    Kill(u32),
    /// `(node)`: `resurrect` on this slot.
    Resurrect(u32),

    /// `(string or collection) -> Int`
    Len,
    /// `(str, index) -> Int`
    Byte,
    /// `() -> array`: a new array of the rows at this index of `Program::literals`.
    Literal(u32),
    /// `(collection, index) -> value`: reads this slot of a row.
    Element(u32),
    /// `(string or collection) -> same`: an equal value that nothing else holds. It copies one level, if it must.
    Unshare,
    /// `(own collection, index) -> (collection, value)`: moves a pointer out of this slot of a row. Nothing reads that
    /// slot until a `Put`, a `Set` or an `Add` has filled it.
    Take(u32),
    /// `(own collection, index, value) -> collection`: fills a slot that `Take` emptied.
    Put(u32),
    /// `(own collection, index, value) -> collection`: overwrites this slot of a row, which is no part of a key.
    Set(u32),
    /// `(own array, row…) -> array`
    Push,
    /// `(own array) -> (array, row…)`, where the array is not empty.
    Pop,
    Builtin(Builtin),
    /// `(offset, str, separator?) -> (from, to, next offset)`: the first piece from a byte offset on, of those that
    /// `Lines`, `Words`, `Chars` or `Split` gives. The next offset is negative if there is none. Only the analysis makes it.
    NextPiece(Builtin),

    Memory(Memory),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    /// An `Int`, a `Bool` or a `Byte`.
    Int(i64),
    /// Its bits.
    Float(u64),
    Str(StrId),
    /// Of any pointer type.
    Nil,
    /// A constructor of a boxed enum that has no slots.
    Constructor(u32),
    /// A string or a collection with nothing in it.
    Empty,
}

/// `Add`, `Sub`, `Mul`, `Div`, `Rem`, `Shl`, `Shr`, `Neg` and `Abs` stop the program as the language says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IntOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Shl,
    Shr,
    And,
    Or,
    Xor,
    /// Also steps the counter of a `for` loop, which cannot overflow.
    WrappingAdd,
    WrappingSub,
    WrappingMul,
    Min,
    Max,
    Neg,
    Abs,
    ToFloat,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Min,
    Max,
    Neg,
    Abs,
    Sqrt,
    Floor,
    /// Stops the program on NaN or out of range.
    ToInt,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Compare {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cause {
    Nil,
    MissingKey,
    Assertion,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stream {
    Output,
    Error,
}

/// What the runtime does out of line. These check their own indexes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Builtin {
    /// `(str)`, never returns
    Panic,
    /// `(Int)`, never returns
    Exit,
    /// `() -> [str]`
    Args,
    /// `() -> str`
    ReadStdin,
    /// `(path) -> str or nil`
    ReadFile,
    /// `(path, text) -> Bool`
    WriteFile,
    /// `(Float, digits) -> str`
    Fixed,
    /// `(Int) -> str or nil`
    ToChar,
    /// `(str) -> [str]`
    Chars,
    /// `(str) -> [str]`
    Lines,
    /// `(str) -> [str]`
    Words,
    /// `(str, separator) -> [str]`
    Split,
    /// `(str) -> str`
    Trim,
    /// `(str) -> str`
    Lower,
    /// `(str, part) -> Bool`
    Contains,
    /// `(str, prefix) -> Bool`
    StartsWith,
    /// `(str) -> (Bool, Int)`
    ParseInt,
    /// `(str) -> (Bool, Float)`
    ParseFloat,
    /// `([str], separator) -> str`
    Join,
    /// `(string or array, from, to) -> same`
    Slice,
    /// `(own array, array) -> array`. Strings are joined by [`Op::Append`].
    Concat,
    /// `(capacity) -> array`: empty, with room for the rows of a literal.
    Reserve,
    /// `(count, row…) -> array`
    Repeat,
    /// `(own array, index, row…) -> array`
    Insert,
    /// `(own array, index) -> (array, row…)`
    Remove,
    /// `(own array, i, j) -> array`
    Swap,
    /// `(own array) -> array`
    Reverse,
    /// `(own array) -> array`
    Sort,
    /// `(collection, key…) -> Int`: the index of the row with this key (in an array, the first equal one), or -1.
    Find,
    /// `(set or map, index) -> Int`: the first index from this one on that has a row, or -1.
    Next,
    /// `(own set or map, row…) -> same`: adds a row, or replaces the value of the row that has its key.
    Add,
    /// `(own set or map, index) -> (same, row…)`, where `Find` gave the index.
    Delete,
    /// `(set or map) -> array`
    Keys,
    /// `(map) -> array`
    Values,
    /// `(own set, set) -> set`
    Union,
    /// `(own set, set) -> set`
    Difference,
    /// `(own set, set) -> set`
    SymmetricDifference,
    /// `(set, set) -> set`
    Intersection,
}

/// What an operation does with a pointer that it is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Mode {
    /// It only reads it, and keeps nothing.
    Borrowed,
    /// It takes the reference over.
    Owned,
}

impl Op {
    /// Whether the first argument is `own`: changed in place, and given back as the first result.
    pub fn changes_in_place(&self) -> bool {
        use Builtin::*;
        match self {
            Op::Append(_) | Op::Take(_) | Op::Put(_) | Op::Set(_) | Op::Push | Op::Pop => true,
            Op::Builtin(builtin) => matches!(
                builtin,
                Concat
                    | Insert
                    | Remove
                    | Swap
                    | Reverse
                    | Sort
                    | Add
                    | Delete
                    | Union
                    | Difference
                    | SymmetricDifference
            ),
            _ => false,
        }
    }

    /// Whether it may take memory from the heap itself. A call leaves that to its callee.
    pub fn may_allocate(&self) -> bool {
        use Builtin::*;
        match self {
            Op::Construct(_)
            | Op::NewNode
            | Op::Literal(_)
            | Op::Unshare
            | Op::Push
            | Op::Append(_)
            | Op::Extern(_) => true,
            Op::Memory(memory) => matches!(memory, Memory::Reuse { certain: false, .. } | Memory::Export(_)),
            Op::Builtin(builtin) => !matches!(
                builtin,
                Panic
                    | Exit
                    | WriteFile
                    | Contains
                    | StartsWith
                    | ParseInt
                    | ParseFloat
                    | Remove
                    | Swap
                    | Reverse
                    | Sort
                    | Find
                    | Next
            ),
            _ => false,
        }
    }

    /// How it takes the argument at `index`. A call's modes belong to its callee, and are not known here.
    pub fn mode(&self, index: usize) -> Mode {
        let owned = match self {
            Op::Construct(_) | Op::NewNode | Op::SetGlobal(_) | Op::Unshare | Op::Call(_) => true,
            Op::Put(_) | Op::Set(_) | Op::Push | Op::Builtin(Builtin::Insert | Builtin::Add) => true,
            Op::Builtin(Builtin::Repeat) => true,
            Op::Store(_) => index == 1,
            Op::Memory(memory) => memory.consumes(index),
            _ => index == 0 && self.changes_in_place(),
        };
        if owned { Mode::Owned } else { Mode::Borrowed }
    }
}
