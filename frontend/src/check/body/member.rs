//! Structs and nodes, and the parts of values: `.field`, `[index]` and `!`.

use rustc_hash::FxHashMap;

use super::{Checker, faulty, typed};
use crate::check::names::Target;
use crate::check::{BUILTINS, did_you_mean};
use crate::diagnostic::Diagnostic;
use crate::span::Range;
use crate::syntax::ast::{self, Ident, Path};
use crate::typed::{Expr, ExprKind, Type, TypeKind};

impl Checker<'_> {
    pub(super) fn record(
        &mut self,
        path: &Path,
        written: &[(Ident, ast::Expr)],
        hint: Option<&Type>,
        range: Range,
    ) -> Expr {
        let Some(id) = self.names.declared_type(path) else {
            for (_, value) in written {
                self.check(value, &Type::Error);
            }
            return faulty(range);
        };
        let def = &self.declarations.types[id.index()];
        if let TypeKind::Enum(_) = def.kind {
            let error =
                Diagnostic::error(path.range(), format!("`{}` is an enum, which has no named fields", def.name));
            return self.fail(error.with_help("use one of its constructors"));
        }
        let arguments = self.fresh_arguments(def.generics.len());
        let ty = Type::Named(id, arguments.clone());
        self.anticipate(&ty, hint);
        self.names.distinct(written.iter().map(|field| &field.0), "field");
        let indexes: FxHashMap<_, _> =
            def.fields().iter().zip(0u32..).map(|(field, index)| (&field.name, index)).collect();
        let mut given = vec![false; def.fields().len()];
        let mut fields = Vec::new();
        let mut misspelt = false;
        for (name, value) in written {
            let Some(&index) = indexes.get(&name.name) else {
                let help = did_you_mean(&name.name, def.fields().iter().map(|field| &*field.name));
                self.report(
                    Diagnostic::error(name.range, format!("`{}` has no field `{}`", def.name, name.name))
                        .with_optional_help(help),
                );
                misspelt = true;
                continue;
            };
            given[index as usize] = true;
            fields.push((index, self.check(value, &def.fields()[index as usize].ty.substitute(&arguments))));
            self.names.mention(name.range, Target::Field(id, index));
        }
        let mut missing = Vec::new();
        for (index, field) in (0..).zip(def.fields()).filter(|(index, _)| !given[*index as usize]) {
            match self.table.shallow(&field.ty.substitute(&arguments)) {
                optional @ (Type::Optional(_) | Type::Error) => {
                    fields.push((index, typed(ExprKind::Nil, optional, range)));
                }
                _ => missing.push(format!("`{}`", field.name)),
            }
        }
        if !missing.is_empty() && !misspelt {
            let error = Diagnostic::error(path.range(), format!("this `{}` lacks {}", def.name, missing.join(", ")));
            self.report(error.with_help("only an optional field can be left out"));
        }
        typed(ExprKind::Record(fields), ty, range)
    }

    pub(super) fn field(&mut self, base: &ast::Expr, name: &Ident, range: Range) -> Expr {
        let base = self.infer(base, None);
        let owner = self.value_type(&base);
        self.names.mention(name.range, Target::Member(owner.clone()));
        let found = match &owner {
            Type::Tuple(parts) => {
                name.name.parse().ok().and_then(|index: u32| Some((index, parts.get(index as usize)?.clone())))
            }
            Type::Named(id, arguments) => {
                let mut fields = (0..).zip(self.declarations.types[id.index()].fields());
                fields.find(|(_, field)| field.name == name.name).map(|(index, field)| {
                    self.names.mention(name.range, Target::Field(*id, index));
                    (index, field.ty.substitute(arguments))
                })
            }
            _ => None,
        };
        match found {
            Some((index, ty)) => typed(ExprKind::Field { base: Box::new(base), index }, ty, range),
            None => self.missing_field(&base, &owner, name),
        }
    }

    fn missing_field(&mut self, base: &Expr, owner: &Type, name: &Ident) -> Expr {
        let complaint = |ty: &str| format!("`{ty}` has no field `{}`", name.name);
        let is_method =
            BUILTINS.iter().any(|builtin| builtin.name == &*name.name) || self.names.function(&name.name).is_some();
        let help = match owner {
            Type::Optional(_) | Type::Unknown(_) | Type::Error => return self.unsuitable(base, name.range, complaint),
            Type::Named(id, _) if !self.names.is_full() => match &self.declarations.types[id.index()].kind {
                TypeKind::Enum(_) => Some("take an enum apart with `match`".to_owned()),
                TypeKind::Struct(fields) | TypeKind::Node(fields) => {
                    did_you_mean(&name.name, fields.iter().map(|field| &*field.name))
                }
            },
            _ => None,
        };
        let help = is_method.then(|| format!("to call the method, write `.{}()`", name.name)).or(help);
        let message = complaint(&self.show(owner));
        self.fail(Diagnostic::error(name.range, message).with_optional_help(help))
    }

    pub(super) fn index(&mut self, base: &ast::Expr, index: &ast::Expr, at: Range, range: Range) -> Expr {
        let base = self.infer(base, None);
        let (index, ty) = match self.value_type(&base) {
            Type::Array(element) => (self.check(index, &Type::Int), element),
            Type::Map(key, value) => (self.check(index, &key), value),
            Type::Str => {
                return self.fail(
                    Diagnostic::error(at, "`str` cannot be indexed")
                        .with_help("use `.byte(i)`, `.slice(from, to)` or `.chars()`"),
                );
            }
            _ => return self.unsuitable(&base, at, |ty| format!("`{ty}` cannot be indexed")),
        };
        typed(ExprKind::Index { base: Box::new(base), index: Box::new(index), at }, (*ty).clone(), range)
    }

    pub(super) fn unwrap(&mut self, value: &ast::Expr, at: Range, range: Range) -> Expr {
        let value = self.infer(value, None);
        let ty = self.present_type(&value, at, "`!`");
        typed(ExprKind::Unwrap { value: Box::new(value), at }, ty, range)
    }

    /// The type inside `value`, which `user` needs to be optional.
    pub(super) fn present_type(&mut self, value: &Expr, at: Range, user: &str) -> Type {
        let ty = self.value_type(value);
        let inner = self.table.fresh();
        if self.table.unify(&ty, &Type::optional(inner.clone())) {
            return inner;
        }
        let message = format!("{user} needs an optional, but this is `{}`", self.show(&ty));
        self.report(Diagnostic::error(at, message).with_help("the value is never `nil`, so use it as it is"));
        ty
    }
}
