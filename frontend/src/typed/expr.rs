//! Typed expressions, statements, places and patterns.
//!
//! Parts are stored in the order in which they run. Chains of operators and of `else if` are flat lists, so the
//! depth of a tree is bounded by the nesting limit. A field named `at` is where a stop is reported.

use super::{Builtin, Compare, ConstantId, FunctionId, LocalId, Name, Type};
use crate::span::Range;

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Type,
    pub range: Range,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    Literal(Literal),
    Nil,
    /// A string with insertions: the printed forms of the parts, joined.
    Interpolate(Vec<Expr>),
    Local(LocalId),
    Constant(ConstantId),
    /// A function used as a value. A constructor or built-in so used becomes a [`Closure`].
    Function {
        function: FunctionId,
        type_arguments: Vec<Type>,
    },
    Closure(Box<Closure>),

    /// With no parts, `()`.
    Tuple(Vec<Expr>),
    Array(Vec<Expr>),
    /// `[value; count]`; stops at the whole expression.
    Repeat {
        value: Box<Expr>,
        count: Box<Expr>,
    },
    Set(Vec<Expr>),
    Map(Vec<(Expr, Expr)>),
    /// A constructor of the enum that is this expression's type.
    Construct {
        variant: u32,
        fields: Vec<Expr>,
    },
    /// A literal of the struct or node that is this expression's type: every field's index and value, as written.
    Record(Vec<(u32, Expr)>),

    /// A part of a tuple, or a field of a struct or node.
    Field {
        base: Box<Expr>,
        index: u32,
    },
    /// An element of an array or a value of a map.
    Index {
        base: Box<Expr>,
        index: Box<Expr>,
        at: Range,
    },
    /// A `T` used as a `T?`. It does nothing where `T` is instantiated with an optional.
    Wrap(Box<Expr>),
    /// `value!`. Where `T` is instantiated with an optional it still stops on `nil`.
    Unwrap {
        value: Box<Expr>,
        at: Range,
    },
    /// `value == nil`, which needs no `==` on the type inside.
    IsNil(Box<Expr>),

    /// `-value` on an `int` or `float`; stops at the whole expression.
    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// `first op operand op operand …`, from the left. Every operand has this expression's type.
    Arithmetic {
        first: Box<Expr>,
        rest: Vec<Operation>,
    },
    /// Both sides have the same type.
    Compare {
        op: Compare,
        left: Box<Expr>,
        right: Box<Expr>,
    },
    /// `item in collection`, for an array, a set or a map's keys.
    In {
        item: Box<Expr>,
        collection: Box<Expr>,
    },
    And(Vec<Expr>),
    Or(Vec<Expr>),
    /// `a ?? b ?? fallback`: the first of `options` that is not `nil`, else `fallback`, which has this
    /// expression's type and is in tail position if the whole is.
    Coalesce {
        options: Vec<Expr>,
        fallback: Box<Expr>,
    },

    Call {
        function: FunctionId,
        type_arguments: Box<[Type]>,
        arguments: Vec<Argument>,
    },
    CallClosure {
        callee: Box<Expr>,
        arguments: Vec<Expr>,
    },
    /// A method's receiver is the first argument, `inout` if the method changes it.
    Builtin {
        builtin: Builtin,
        arguments: Vec<Argument>,
        at: Range,
    },

    /// Without a `value`, the block gives `()` or, if its type is [`Type::Never`], does not end.
    Block {
        statements: Vec<Statement>,
        value: Option<Box<Expr>>,
    },
    /// `if … else if …`: runs the first branch whose condition holds. Without `otherwise` it gives `()`.
    If {
        branches: Vec<(Condition, Expr)>,
        otherwise: Option<Box<Expr>>,
    },
    Match {
        subject: Box<Expr>,
        arms: Vec<Arm>,
    },
    /// Leaves the innermost closure, or else the function or test. A bare `return` holds `()`.
    Return(Box<Expr>),
    Break,
    Continue,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Int(i64),
    Float(f64),
    Bool(bool),
    Str(Name),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Operation {
    pub op: Operator,
    pub at: Range,
    pub operand: Expr,
}

/// All apply to `int`; the first five to `float`; the first four to sets; `Add` to `str` and arrays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitXor,
    BitOr,
}

/// Its variables are numbered with those of the enclosing body.
#[derive(Clone, Debug, PartialEq)]
pub struct Closure {
    /// The outer variables that it, or a closure inside it, reads. They are copied when it is made.
    pub captures: Vec<LocalId>,
    pub parameters: Vec<LocalId>,
    pub body: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Argument {
    Value(Expr),
    /// Its node and indexes are computed in turn; it is read after all arguments and written after the call.
    Inout(Box<Place>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    Bool(Expr),
    /// `let local = optional`
    Let(LocalId, Expr),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Arm {
    pub pattern: Pattern,
    /// If it fails, the next arm is tried, not this pattern's next alternative.
    pub guard: Option<Expr>,
    pub body: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Statement {
    /// `let` or `var`.
    Let {
        pattern: Pattern,
        value: Expr,
    },
    /// `place = value`, or with an operator and its place, `place += value`.
    Assign {
        place: Box<Place>,
        op: Option<(Operator, Range)>,
        value: Expr,
    },
    /// A loop's body may have any type; its value is dropped.
    While {
        condition: Box<Condition>,
        body: Expr,
    },
    For {
        pattern: Pattern,
        source: Box<Iteration>,
        body: Expr,
    },
    Expr(Expr),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Iteration {
    Range(Expr, Expr),
    /// An array, a set, or a map's `(key, value)` pairs.
    Collection(Expr),
}

/// Something that can be assigned. No step passes through a node: the last node is the root.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub root: PlaceRoot,
    pub steps: Vec<Step>,
    /// The type of the whole place.
    pub ty: Type,
    pub range: Range,
}

#[derive(Clone, Debug, PartialEq)]
pub enum PlaceRoot {
    Local(LocalId),
    NodeField { node: Expr, index: u32 },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// A part of a tuple or a field of a struct.
    Field(u32),
    /// An element of an array.
    Element { index: Expr, at: Range },
    /// A value of a map. Writing adds the key if this is the last step; otherwise a missing key stops.
    Key { key: Expr, at: Range },
    /// `!`, which stops on `nil` whether the place is read or written. `ty` is the type after it.
    Unwrap { ty: Type, at: Range },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Pattern {
    Wildcard,
    Bind(LocalId),
    Literal(Literal),
    /// Matches what is `==` to the constant.
    Constant(ConstantId),
    Tuple(Vec<Pattern>),
    Construct {
        variant: u32,
        fields: Vec<Pattern>,
    },
    Nil,
    /// An optional that is not `nil`, and whose value matches.
    Present(Box<Pattern>),
    /// The first alternative that matches. All bind the same variables.
    Or(Vec<Pattern>),
}
