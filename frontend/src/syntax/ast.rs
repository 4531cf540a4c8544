//! The syntax tree. Every range is relative to the start of its item, so moving an item leaves it equal.

use std::sync::Arc;

use crate::span::Range;
use crate::typed::{Compare, Literal, Name, Operator};

#[derive(Clone, Debug, PartialEq)]
pub struct Ident {
    pub name: Name,
    pub range: Range,
}

/// All that other items can see of an item.
#[derive(Clone, Debug, PartialEq)]
pub struct Header {
    pub attributes: Vec<Attribute>,
    pub public: bool,
    /// For a test, its description.
    pub name: Ident,
    pub generics: Vec<Ident>,
    pub kind: HeaderKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum HeaderKind {
    Import,
    Test,
    Function { parameters: Vec<Binding>, result: Option<Type>, is_extern: bool },
    Enum(Vec<(Ident, Vec<Type>)>),
    Record { fields: Vec<Binding>, is_node: bool },
    Constant(Type),
}

/// A parameter or a field.
#[derive(Clone, Debug, PartialEq)]
pub struct Binding {
    pub attributes: Vec<Attribute>,
    pub inout: bool,
    pub name: Ident,
    pub ty: Type,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Attribute {
    pub name: Ident,
    pub arguments: Vec<Ident>,
    pub range: Range,
}

/// `module::Owner::name`
#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    pub module: Option<Ident>,
    pub owner: Option<Ident>,
    pub name: Ident,
}

impl Path {
    pub fn range(&self) -> Range {
        self.module.as_ref().or(self.owner.as_ref()).unwrap_or(&self.name).range.to(self.name.range)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Type {
    pub kind: TypeKind,
    pub range: Range,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TypeKind {
    Named(Box<Path>, Vec<Type>),
    Tuple(Vec<Type>),
    Array(Box<Type>),
    Optional(Box<Type>),
    Function(Vec<Type>, Option<Box<Type>>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub range: Range,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    Literal(Literal),
    Nil,
    Interpolate(Vec<Expr>),
    /// A lower-case name with no module.
    Name(Name),
    Path(Box<Path>),
    Tuple(Vec<Expr>),
    Array(Vec<Expr>),
    Repeat(Box<Expr>, Box<Expr>),
    Set(Vec<Expr>),
    Map(Vec<(Expr, Expr)>),
    Record(Box<Path>, Vec<(Ident, Expr)>),
    Closure(Vec<(Ident, Option<Type>)>, Box<Expr>),

    Call(Box<Expr>, Vec<Expr>),
    /// The receiver is the first argument.
    MethodCall(Box<Ident>, Vec<Expr>),
    /// The name is digits for a part of a tuple, and empty where none has been typed yet.
    Field(Box<Expr>, Ident),
    /// The range is that of the brackets.
    Index(Box<Expr>, Box<Expr>, Range),
    /// The range is that of the `!`.
    Unwrap(Box<Expr>, Range),
    /// `&place`, as an argument.
    Inout(Box<Expr>),

    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// Operators of one precedence, each with its range and its right operand.
    Chain(Box<Expr>, Vec<(BinaryOp, Range, Expr)>),

    /// Statements, and the last expression if no `;` follows it.
    Block(Vec<Expr>, Option<Box<Expr>>),
    If(Vec<(Condition, Expr)>, Option<Box<Expr>>),
    Match(Box<Expr>, Vec<Arm>),
    Return(Option<Box<Expr>>),
    Break,
    Continue,
    Statement(Box<Statement>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BinaryOp {
    Arithmetic(Operator),
    Compare(Compare),
    In,
    Coalesce,
    And,
    Or,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Statement {
    Let { mutable: bool, pattern: Pattern, ty: Option<Type>, value: Expr },
    Assign { place: Expr, op: Option<Operator>, at: Range, value: Expr },
    While { condition: Condition, body: Expr },
    For { pattern: Pattern, source: Expr, end: Option<Expr>, body: Expr },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    /// The name after `let`.
    pub binding: Option<Ident>,
    pub value: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Pattern {
    pub kind: PatternKind,
    pub range: Range,
}

#[derive(Clone, Debug, PartialEq)]
pub enum PatternKind {
    Wildcard,
    Name(Name),
    Literal(Literal),
    Nil,
    Tuple(Vec<Pattern>),
    Path(Box<Path>, Vec<Pattern>),
    Or(Vec<Pattern>),
}

/// A body, shared between the queries that pass it on.
pub type SharedExpr = Arc<Expr>;
