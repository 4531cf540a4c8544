//! The typed tree: a whole program with names resolved and types inferred, still generic.
//!
//! A [`Program`] exists only for source without errors, so every match is exhaustive, every place can be
//! assigned, and neither [`Type::Unknown`] nor [`Type::Error`] occurs. Method calls, field shorthands, left-out
//! optional fields and `m[a, b]` are already spelt out. Ranges are relative to their item: see [`Item::span`].

mod builtin;
mod expr;
mod types;
mod visit;

use std::sync::Arc;

pub use builtin::Builtin;
pub use expr::*;
pub use types::Type;
pub use visit::Child;

use crate::ir::ids;
pub use crate::ir::{Compare, FieldClaim, GroupWay};
use crate::span::{Origin, Range, Span};

pub type Name = Arc<str>;

ids! {
    /// An index into [`Program::types`].
    TypeId,
    /// An index into [`Program::functions`].
    FunctionId,
    /// An index into [`Program::constants`].
    ConstantId,
    /// An index into [`Body::locals`].
    LocalId,
}

/// The items of every module.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub types: Vec<Item<TypeDef>>,
    pub functions: Vec<Function>,
    /// In the order in which they are computed, before `main` or a test.
    pub constants: Vec<Constant>,
    /// The `test` blocks of the file that the user named.
    pub tests: Vec<Test>,
    /// That file's `fn main()`, if it has one.
    pub main: Option<FunctionId>,
}

impl Program {
    pub fn type_def(&self, id: TypeId) -> &TypeDef {
        &self.types[id.index()]
    }

    pub fn function(&self, id: FunctionId) -> &Function {
        &self.functions[id.index()]
    }
}

/// A part of an item, with the place that its ranges are relative to.
#[derive(Clone, Debug)]
pub struct Item<Part> {
    pub origin: Origin,
    pub part: Arc<Part>,
}

impl<Part> Item<Part> {
    pub fn span(&self, range: Range) -> Span {
        self.origin.span(range)
    }
}

impl<Part> std::ops::Deref for Item<Part> {
    type Target = Part;

    fn deref(&self) -> &Part {
        &self.part
    }
}

/// An `enum`, `struct` or `node`.
#[derive(Clone, Debug, PartialEq)]
pub struct TypeDef {
    /// Without its module, as it is printed.
    pub name: Name,
    /// The declaring module's name; empty for the file that the user named.
    pub module: Name,
    pub name_range: Range,
    pub generics: Vec<Name>,
    pub kind: TypeKind,
    /// `@group(…)`, on a node.
    pub group: Option<(GroupWay, Range)>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TypeKind {
    Enum(Vec<Variant>),
    Struct(Vec<Field>),
    Node(Vec<Field>),
}

impl TypeDef {
    /// A struct's or node's fields; none for an enum.
    pub fn fields(&self) -> &[Field] {
        match &self.kind {
            TypeKind::Struct(fields) | TypeKind::Node(fields) => fields,
            TypeKind::Enum(_) => &[],
        }
    }

    /// An enum's constructors; none for a struct or node.
    pub fn variants(&self) -> &[Variant] {
        match &self.kind {
            TypeKind::Enum(variants) => variants,
            TypeKind::Struct(_) | TypeKind::Node(_) => &[],
        }
    }

    /// The declared type of every field, of every constructor.
    pub fn part_types(&self) -> impl Iterator<Item = &Type> {
        self.fields().iter().map(|field| &field.ty).chain(self.variants().iter().flat_map(|variant| &variant.fields))
    }

    pub fn is_node(&self) -> bool {
        matches!(self.kind, TypeKind::Node(_))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Variant {
    pub name: Name,
    pub range: Range,
    pub fields: Vec<Type>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub name: Name,
    pub range: Range,
    pub ty: Type,
    pub claim: Option<(FieldClaim, Range)>,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub signature: Item<Signature>,
    /// `None` for an `extern fn`. Parameter `n` is `LocalId(n)`.
    pub body: Option<Item<Body>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Signature {
    pub name: Name,
    /// The declaring module's name; empty for the file that the user named.
    pub module: Name,
    pub name_range: Range,
    pub generics: Vec<Name>,
    pub parameters: Vec<Parameter>,
    pub result: Type,
    /// Where `@inplace` stands, if it does.
    pub inplace: Option<Range>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: Name,
    pub range: Range,
    pub ty: Type,
    pub inout: bool,
    /// Where `@unique` stands, if it does.
    pub unique: Option<Range>,
}

#[derive(Clone, Debug)]
pub struct Constant {
    pub name: Name,
    pub span: Span,
    pub ty: Type,
    pub body: Item<Body>,
}

#[derive(Clone, Debug)]
pub struct Test {
    pub name: Name,
    pub span: Span,
    pub body: Item<Body>,
}

/// The code of a function, constant or test.
#[derive(Clone, Debug, PartialEq)]
pub struct Body {
    /// Every variable, those of its closures included. Shadowing makes a new one.
    pub locals: Vec<Local>,
    pub value: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Local {
    pub name: Name,
    pub range: Range,
    pub ty: Type,
    /// A `var` or an `inout` parameter.
    pub mutable: bool,
}
