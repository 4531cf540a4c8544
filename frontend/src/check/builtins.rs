//! The names and types of the built-in functions and methods.

use std::sync::{Arc, LazyLock};

use crate::typed::{Builtin, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    Function,
    Method,
    /// A method beyond the core language. It yields to the program's own function, so it changes no core program.
    Extension,
}

#[derive(Debug)]
pub struct BuiltinSignature {
    pub name: &'static str,
    pub builtin: Builtin,
    pub usage: Usage,
    /// Whether the first parameter is `inout`.
    pub changes: bool,
    /// A method's receiver comes first. There are at most two type parameters.
    pub parameters: Vec<Type>,
    pub result: Type,
}

pub static BUILTINS: LazyLock<Vec<BuiltinSignature>> = LazyLock::new(|| {
    use Builtin::*;
    use Usage::{Extension, Function, Method};
    let int = &Type::Int;
    let float = &Type::Float;
    let bool = &Type::Bool;
    let str = &Type::Str;
    let unit = &Type::unit();
    let never = &Type::Never;
    let (item, value) = (&Type::Parameter(0), &Type::Parameter(1));
    let items = &Type::array(item.clone());
    let values = &Type::array(value.clone());
    let strs = &Type::array(Type::Str);
    let set = &Type::Set(Arc::new(item.clone()));
    let map = &Type::Map(Arc::new(item.clone()), Arc::new(value.clone()));
    let optional = |ty: &Type| Type::optional(ty.clone());
    let entry = |usage, name, builtin, parameters: &[&Type], result: &Type| {
        let changes = matches!(builtin, Kill | Resurrect | SetAdd | SetRemove | MapRemove)
            || matches!(
                builtin,
                ArrayPush | ArrayPop | ArrayInsert | ArrayRemove | ArraySwap | ArrayReverse | ArraySort
            );
        let parameters = parameters.iter().map(|&ty| ty.clone()).collect();
        BuiltinSignature { name, builtin, usage, changes, parameters, result: result.clone() }
    };
    vec![
        entry(Function, "print", Print, &[item], unit),
        entry(Function, "println", Println, &[item], unit),
        entry(Function, "eprintln", Eprintln, &[item], unit),
        entry(Function, "assert", Assert, &[bool], unit),
        entry(Function, "panic", Panic, &[str], never),
        entry(Function, "exit", Exit, &[int], never),
        entry(Function, "args", Args, &[], strs),
        entry(Function, "read_stdin", ReadStdin, &[], str),
        entry(Function, "read_file", ReadFile, &[str], &optional(str)),
        entry(Function, "write_file", WriteFile, &[str, str], bool),
        entry(Function, "snapshot", Snapshot, &[item, str], unit),
        entry(Function, "kill", Kill, &[item], unit),
        entry(Function, "resurrect", Resurrect, &[item], unit),
        entry(Method, "abs", IntAbs, &[int], int),
        entry(Method, "min", IntMin, &[int, int], int),
        entry(Method, "max", IntMax, &[int, int], int),
        entry(Method, "to_float", IntToFloat, &[int], float),
        entry(Method, "wrapping_add", IntWrappingAdd, &[int, int], int),
        entry(Method, "wrapping_mul", IntWrappingMul, &[int, int], int),
        entry(Extension, "to_char", ToChar, &[int], &optional(str)),
        entry(Method, "abs", FloatAbs, &[float], float),
        entry(Method, "min", FloatMin, &[float, float], float),
        entry(Method, "max", FloatMax, &[float, float], float),
        entry(Method, "sqrt", FloatSqrt, &[float], float),
        entry(Method, "floor", FloatFloor, &[float], float),
        entry(Method, "to_int", FloatToInt, &[float], int),
        entry(Method, "fixed", FloatFixed, &[float, int], str),
        entry(Method, "len", StrLen, &[str], int),
        entry(Method, "byte", StrByte, &[str, int], int),
        entry(Method, "slice", StrSlice, &[str, int, int], str),
        entry(Method, "chars", StrChars, &[str], strs),
        entry(Method, "lines", StrLines, &[str], strs),
        entry(Method, "words", StrWords, &[str], strs),
        entry(Method, "split", StrSplit, &[str, str], strs),
        entry(Method, "trim", StrTrim, &[str], str),
        entry(Method, "lower", StrLower, &[str], str),
        entry(Method, "contains", StrContains, &[str, str], bool),
        entry(Method, "starts_with", StrStartsWith, &[str, str], bool),
        entry(Method, "to_int", StrToInt, &[str], &optional(int)),
        entry(Method, "to_float", StrToFloat, &[str], &optional(float)),
        entry(Method, "len", ArrayLen, &[items], int),
        entry(Method, "slice", ArraySlice, &[items, int, int], items),
        entry(Method, "join", ArrayJoin, &[strs, str], str),
        entry(Method, "push", ArrayPush, &[items, item], unit),
        entry(Method, "pop", ArrayPop, &[items], &optional(item)),
        entry(Method, "insert", ArrayInsert, &[items, int, item], unit),
        entry(Method, "remove", ArrayRemove, &[items, int], item),
        entry(Method, "swap", ArraySwap, &[items, int, int], unit),
        entry(Method, "reverse", ArrayReverse, &[items], unit),
        entry(Method, "sort", ArraySort, &[items], unit),
        entry(Method, "len", SetLen, &[set], int),
        entry(Method, "to_array", SetToArray, &[set], items),
        entry(Method, "add", SetAdd, &[set, item], unit),
        entry(Method, "remove", SetRemove, &[set, item], bool),
        entry(Method, "len", MapLen, &[map], int),
        entry(Method, "get", MapGet, &[map, item], &optional(value)),
        entry(Method, "keys", MapKeys, &[map], items),
        entry(Method, "values", MapValues, &[map], values),
        entry(Method, "remove", MapRemove, &[map, item], &optional(value)),
    ]
});
