//! Infers the types inside one function, constant or test, and builds its typed tree.
//!
//! Inference goes left to right by unification. A *hint* is the type that an expression's value must fit; it guides
//! literals, closures and generic calls, but an expression keeps its own type, and only [`Checker::coerce`] wraps a
//! `T` as a `T?`. A faulty expression has [`Type::Error`], which fits everything, so one fault gives one error.

mod call;
mod control;
mod expr;
mod finish;
mod join;
mod member;
mod operators;
mod pattern;
mod place;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::abilities::Ability;
use super::names::{Mention, Resolver, Target};
use super::unify::Table;
use super::{Declarations, Definition, ItemId};
use crate::diagnostic::Diagnostic;
use crate::span::Range;
use crate::syntax::ast;
use crate::typed::{Body, ConstantId, Expr, ExprKind, FunctionId, Local, LocalId, Name, Operator, Type};

/// A typed body, and what the checks of the whole program need to know of it.
#[derive(Debug)]
pub struct CheckedBody {
    pub body: Arc<Body>,
    pub mentions: Vec<Mention>,
    pub(crate) errors: Vec<Diagnostic<Range>>,
    pub(super) calls: Vec<Call>,
    pub(super) constants: Vec<(ConstantId, Range)>,
    pub(super) captures: Vec<(LocalId, Range)>,
    /// What it needs of its type parameters, and where.
    pub(super) needs: Vec<(u32, Ability, Range)>,
}

/// A function that is called, or used as a value.
#[derive(Debug)]
pub(super) struct Call {
    pub function: FunctionId,
    pub type_arguments: Vec<Type>,
    pub range: Range,
}

pub(crate) fn check(declarations: &Declarations, item: ItemId, syntax: &ast::Expr) -> CheckedBody {
    let mut checker = Checker {
        declarations,
        names: Resolver::new(declarations, item),
        table: Table::default(),
        locals: Vec::new(),
        visible: FxHashMap::default(),
        shadowed: Vec::new(),
        frames: Vec::new(),
        demands: Vec::new(),
        calls: Vec::new(),
        captures: Vec::new(),
        overflow: None,
    };
    let (result, may_return) = match declarations.definition(item) {
        Definition::Function(id) => {
            let signature = &declarations.functions[id.index()];
            for parameter in &signature.parameters {
                checker.declare(&parameter.name, parameter.range, parameter.ty.clone(), parameter.inout);
            }
            (signature.result.clone(), true)
        }
        Definition::Constant(id) => (declarations.constants[id.index()].ty.clone(), false),
        Definition::Type(_) | Definition::Nameless => (Type::unit(), true),
    };
    checker.frames.push(Frame::new(0, may_return.then(|| result.clone())));
    let value = checker.check(syntax, &result);
    checker.finish(value)
}

struct Checker<'a> {
    declarations: &'a Declarations,
    names: Resolver<'a>,
    table: Table,
    locals: Vec<Local>,
    visible: FxHashMap<Name, LocalId>,
    /// What each declaration hid, to bring back at the end of its scope.
    shadowed: Vec<(Name, Option<LocalId>)>,
    /// The body itself, then each closure around the current expression.
    frames: Vec<Frame>,
    /// What can be checked only once the types are known.
    demands: Vec<(Demand, Type, Range)>,
    calls: Vec<Call>,
    captures: Vec<(LocalId, Range)>,
    /// Where a type first grew past the limit.
    overflow: Option<Range>,
}

struct Frame {
    /// Variables before this one are outside the frame.
    first_local: u32,
    /// `None` in a constant, which cannot `return`.
    result: Option<Type>,
    /// For each enclosing loop, whether a `break` leaves it.
    loops: Vec<bool>,
    captures: std::collections::BTreeSet<LocalId>,
}

impl Frame {
    fn new(first_local: usize, result: Option<Type>) -> Frame {
        Frame { first_local: first_local as u32, result, loops: Vec::new(), captures: Default::default() }
    }
}

#[derive(Clone, Copy)]
enum Demand {
    Ability(Ability),
    Operator(Operator),
    Negation,
}

fn typed(kind: ExprKind, ty: Type, range: Range) -> Expr {
    Expr { kind, ty, range }
}

fn unit(range: Range) -> Expr {
    typed(ExprKind::Tuple(Vec::new()), Type::unit(), range)
}

fn faulty(range: Range) -> Expr {
    typed(ExprKind::Nil, Type::Error, range)
}

fn wrap(value: Expr) -> Expr {
    let ty = Type::optional(value.ty.clone());
    let range = value.range;
    typed(ExprKind::Wrap(Box::new(value)), ty, range)
}

/// Where a value comes from: for a block, its last expression or else its closing brace.
fn source_of(value: &Expr) -> Range {
    match &value.kind {
        ExprKind::Block { value: Some(last), .. } => source_of(last),
        ExprKind::Block { .. } => Range { start: value.range.end.saturating_sub(1), end: value.range.end },
        _ => value.range,
    }
}

const UNWRAP_HELP: &str = "it may be `nil`: add `!` to stop the program if it is, or use `if let` or `??`";

impl Checker<'_> {
    fn report(&mut self, error: Diagnostic<Range>) {
        self.names.report(error);
    }

    /// Reports an error, and gives the expression that stands for it.
    fn fail(&mut self, error: Diagnostic<Range>) -> Expr {
        let range = error.span;
        self.report(error);
        faulty(range)
    }

    fn show(&mut self, ty: &Type) -> String {
        self.declarations.show(&self.table.known(ty), self.names.item.file, &self.names.generics)
    }

    fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("the body's own frame is never popped")
    }

    fn new_local(&mut self, name: &Name, range: Range, ty: Type, mutable: bool) -> LocalId {
        self.locals.push(Local { name: name.clone(), range, ty, mutable });
        LocalId(self.locals.len() as u32 - 1)
    }

    fn declare(&mut self, name: &Name, range: Range, ty: Type, mutable: bool) -> LocalId {
        let local = self.new_local(name, range, ty, mutable);
        self.reveal(local);
        local
    }

    fn reveal(&mut self, local: LocalId) {
        let Local { name, range, .. } = self.locals[local.index()].clone();
        if &*name != "_" {
            self.names.mention(range, Target::Local(local));
            self.shadowed.push((name.clone(), self.visible.insert(name, local)));
        }
    }

    fn scoped<Output>(&mut self, inside: impl FnOnce(&mut Self) -> Output) -> Output {
        let before = self.shadowed.len();
        let output = inside(self);
        for (name, hidden) in self.shadowed.drain(before..).rev() {
            match hidden {
                Some(local) => self.visible.insert(name, local),
                None => self.visible.remove(&name),
            };
        }
        output
    }

    fn read_local(&mut self, local: LocalId, range: Range) -> Expr {
        for frame in self.frames.iter_mut().rev() {
            if local.0 >= frame.first_local || !frame.captures.insert(local) {
                break;
            }
            self.captures.push((local, range));
        }
        self.names.mention(range, Target::Local(local));
        typed(ExprKind::Local(local), self.locals[local.index()].ty.clone(), range)
    }

    /// The shallow type of a value that is kept. An expression that gives none may have any.
    fn value_type(&mut self, value: &Expr) -> Type {
        if value.ty == Type::Never { self.table.fresh() } else { self.table.shallow(&value.ty) }
    }

    fn check(&mut self, syntax: &ast::Expr, expected: &Type) -> Expr {
        let value = self.infer(syntax, Some(expected));
        self.coerce(value, expected)
    }

    fn coerce(&mut self, value: Expr, expected: &Type) -> Expr {
        if value.ty == Type::Never {
            return value;
        }
        let (inner, is_optional) = self.table.strip(expected);
        let wraps = is_optional && !self.table.strip(&value.ty).1;
        if !self.table.unify(&value.ty, if wraps { &inner } else { expected }) {
            self.mismatch(&value, expected);
            return faulty(value.range);
        }
        if wraps { wrap(value) } else { value }
    }

    fn mismatch(&mut self, value: &Expr, expected: &Type) {
        if self.names.is_full() {
            return;
        }
        let wanted = self.table.known(expected);
        let found = self.table.known(&value.ty);
        let mut last = value;
        while let ExprKind::Block { value: Some(inner), .. } = &last.kind {
            last = inner;
        }
        let shown = if last.kind == ExprKind::Nil { "nil".to_owned() } else { self.show(&found) };
        let message = format!("expected `{}`, found `{shown}`", self.show(&wanted));
        let help = match (&wanted, &found, &last.kind) {
            (Type::Unknown(_), ..) | (_, Type::Unknown(_), _) => {
                Some("a type cannot hold itself; declare an enum or a node")
            }
            (.., ExprKind::Nil) => Some("only an optional type, written with `?`, can be `nil`"),
            (_, Type::Optional(inner), _) if self.table.might_accept(&wanted, inner) => Some(UNWRAP_HELP),
            (Type::Float, Type::Int, _) => Some("convert it with `.to_float()`, or write a literal as in `1.0`"),
            (Type::Int, Type::Float, _) => Some("convert it with `.to_int()`"),
            (Type::Str, Type::Int | Type::Float | Type::Bool, _) => Some("insert it into a string: `\"{value}\"`"),
            (.., ExprKind::If { otherwise: None, .. }) => Some("an `if` gives a value only if it has an `else`"),
            (.., ExprKind::Block { .. }) => Some("a block gives its last expression, if no `;` follows that"),
            _ if wanted.is_unit() => Some("add `;` to drop the value, or declare the function's result with `->`"),
            _ => None,
        };
        self.report(Diagnostic::error(source_of(value), message).with_optional_help(help.map(str::to_owned)));
    }

    /// Reports that a value's type does not allow something, as `complaint` says given that type.
    fn unsuitable(&mut self, value: &Expr, at: Range, complaint: impl FnOnce(&str) -> String) -> Expr {
        let error = match self.value_type(value) {
            Type::Error => return faulty(at),
            Type::Unknown(_) => Diagnostic::error(value.range, "the type of this value must be known here")
                .with_help("give its variable or parameter a type, as in `xs: [int]`"),
            ty => {
                let help = matches!(ty, Type::Optional(_)).then(|| UNWRAP_HELP.to_owned());
                Diagnostic::error(at, complaint(&self.show(&ty))).with_optional_help(help)
            }
        };
        self.fail(error)
    }

    fn fresh_arguments(&mut self, count: usize) -> Arc<[Type]> {
        (0..count).map(|_| self.table.fresh()).collect()
    }

    /// Learns from a hint what it forces on a result of type `result`, before the parts are checked.
    fn anticipate(&mut self, result: &Type, hint: Option<&Type>) {
        let Some(hint) = hint.filter(|_| *result != Type::Never) else { return };
        let (result, gives_optional) = self.table.strip(result);
        let (hint, takes_optional) = self.table.strip(hint);
        let is_open = matches!(result, Type::Unknown(_)) && (gives_optional || takes_optional);
        if !is_open && !matches!(hint, Type::Unknown(_)) {
            self.table.anticipate(&result, &hint);
        }
    }
}
