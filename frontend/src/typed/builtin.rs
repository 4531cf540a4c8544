//! The built-in functions and methods.

/// Each is named for its receiver's type and its name in the language.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Builtin {
    Print,
    Println,
    Eprintln,
    Assert,
    Panic,
    Exit,
    Args,
    ReadStdin,
    ReadFile,
    WriteFile,
    /// `snapshot(value, path)` draws the live structure into a file, and gives `()`.
    Snapshot,
    /// `kill(&n.f)`: the argument is a `@dynamic` field of a node, with no further steps. It changes no value.
    Kill,
    /// `resurrect(&n.f)`, likewise.
    Resurrect,

    IntAbs,
    IntMin,
    IntMax,
    IntToFloat,
    IntWrappingAdd,
    IntWrappingMul,
    /// The character with this code point, as a `str?`.
    ToChar,

    FloatAbs,
    FloatMin,
    FloatMax,
    FloatSqrt,
    /// Gives a `float`.
    FloatFloor,
    FloatToInt,
    FloatFixed,

    StrLen,
    StrByte,
    StrSlice,
    StrChars,
    StrLines,
    StrWords,
    StrSplit,
    StrTrim,
    StrLower,
    StrContains,
    StrStartsWith,
    StrToInt,
    StrToFloat,

    ArrayLen,
    ArraySlice,
    ArrayJoin,
    ArrayPush,
    ArrayPop,
    ArrayInsert,
    ArrayRemove,
    ArraySwap,
    ArrayReverse,
    ArraySort,

    SetLen,
    SetToArray,
    SetAdd,
    SetRemove,

    MapLen,
    MapGet,
    MapKeys,
    MapValues,
    MapRemove,
}
