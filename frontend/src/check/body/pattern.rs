//! Patterns, and the variables that they bind.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::expr::literal_type;
use super::{Checker, Demand};
use crate::check::abilities::Ability;
use crate::check::names::Target;
use crate::check::wording::count;
use crate::diagnostic::Diagnostic;
use crate::span::Range;
use crate::syntax::ast::{self, Path, PatternKind};
use crate::typed::{LocalId, Name, Pattern, Type};

#[derive(Default)]
struct Bindings {
    mutable: bool,
    /// Every name in the pattern. Alternatives share their variables.
    all: IndexMap<Name, LocalId, FxBuildHasher>,
    /// Those bound on the way to the current part.
    bound: IndexMap<Name, Range, FxBuildHasher>,
}

impl Checker<'_> {
    /// Checks a pattern for values of type `ty`, and brings its variables into scope.
    pub(super) fn pattern(&mut self, syntax: &ast::Pattern, ty: &Type, mutable: bool) -> Pattern {
        let mut bindings = Bindings { mutable, ..Bindings::default() };
        let pattern = self.part(syntax, ty, &mut bindings);
        for local in bindings.all.into_values() {
            self.reveal(local);
        }
        pattern
    }

    fn part(&mut self, syntax: &ast::Pattern, ty: &Type, bindings: &mut Bindings) -> Pattern {
        let range = syntax.range;
        let (inner, is_optional) = self.table.strip(ty);
        let pattern = match &syntax.kind {
            PatternKind::Wildcard => return Pattern::Wildcard,
            PatternKind::Name(name) => return self.bind(name, ty, range, bindings),
            PatternKind::Or(alternatives) => return self.alternatives(alternatives, ty, bindings),
            PatternKind::Nil => {
                let optional = Type::optional(self.table.fresh());
                self.pattern_fits(&optional, ty, range);
                return Pattern::Nil;
            }
            PatternKind::Literal(literal) => {
                self.pattern_fits(&literal_type(literal), &inner, range);
                Pattern::Literal(literal.clone())
            }
            PatternKind::Tuple(parts) => {
                let types = self.fresh_arguments(parts.len());
                let fits = self.pattern_fits(&Type::Tuple(types.clone()), &inner, range);
                Pattern::Tuple(self.parts(parts, if fits { &types } else { &[] }, bindings))
            }
            PatternKind::Path(path, fields) => self.path_pattern(path, fields, &inner, range, bindings),
        };
        if is_optional { Pattern::Present(Box::new(pattern)) } else { pattern }
    }

    /// Parts beyond the `types` belong to a faulty pattern, and only bind their names.
    fn parts(&mut self, parts: &[ast::Pattern], types: &[Type], bindings: &mut Bindings) -> Vec<Pattern> {
        parts
            .iter()
            .enumerate()
            .map(|(index, part)| self.part(part, types.get(index).unwrap_or(&Type::Error), bindings))
            .collect()
    }

    fn pattern_fits(&mut self, pattern: &Type, value: &Type, range: Range) -> bool {
        let fits = self.table.unify(pattern, value);
        if !fits {
            let message =
                format!("this pattern is for `{}`, but the value is `{}`", self.show(pattern), self.show(value));
            self.report(Diagnostic::error(range, message));
        }
        fits
    }

    fn bind(&mut self, name: &Name, ty: &Type, range: Range, bindings: &mut Bindings) -> Pattern {
        if let Some(first) = bindings.bound.insert(name.clone(), range) {
            let error = Diagnostic::error(range, format!("`{name}` is bound twice in this pattern"));
            self.report(error.with_label(first, "first here").with_help("use two names, and compare them in a guard"));
            return Pattern::Wildcard;
        }
        let local = *bindings
            .all
            .entry(name.clone())
            .or_insert_with(|| self.new_local(name, range, ty.clone(), bindings.mutable));
        let first = self.locals[local.index()].clone();
        if first.range != range && !self.table.unify(&first.ty, ty) {
            let message =
                format!("`{name}` is `{}` here, but `{}` in another alternative", self.show(ty), self.show(&first.ty));
            self.report(Diagnostic::error(range, message).with_label(first.range, "first bound here"));
        }
        Pattern::Bind(local)
    }

    fn alternatives(&mut self, alternatives: &[ast::Pattern], ty: &Type, bindings: &mut Bindings) -> Pattern {
        let (before, mut first) = (bindings.bound.len(), None);
        let mut patterns = Vec::new();
        for alternative in alternatives {
            patterns.push(self.part(alternative, ty, bindings));
            let own = bindings.bound.split_off(before);
            let first = first.get_or_insert_with(|| own.clone());
            if let Some(name) =
                first.keys().chain(own.keys()).find(|&name| first.contains_key(name) != own.contains_key(name))
            {
                self.report(Diagnostic::error(
                    alternative.range,
                    format!("`{name}` is not bound in every alternative"),
                ));
            }
        }
        bindings.bound.extend(first.unwrap_or_default());
        Pattern::Or(patterns)
    }

    fn path_pattern(
        &mut self,
        path: &Path,
        fields: &[ast::Pattern],
        ty: &Type,
        range: Range,
        bindings: &mut Bindings,
    ) -> Pattern {
        let all = self.declarations;
        match self.names.value(path) {
            Some(Target::Variant(id, variant)) => {
                let def = &all.types[id.index()];
                let arguments = self.fresh_arguments(def.generics.len());
                let types: Vec<_> =
                    def.variants()[variant as usize].fields.iter().map(|field| field.substitute(&arguments)).collect();
                if types.len() != fields.len() {
                    let message =
                        format!("`{}` has {}, not {}", path.name.name, count(types.len(), "field"), fields.len());
                    self.report(
                        Diagnostic::error(range, message)
                            .with_help("write one pattern for each field; `_` matches anything"),
                    );
                } else if self.pattern_fits(&Type::Named(id, arguments), ty, range) {
                    return Pattern::Construct { variant, fields: self.parts(fields, &types, bindings) };
                }
            }
            Some(Target::Constant(id)) if fields.is_empty() => {
                self.pattern_fits(&all.constants[id.index()].ty, ty, range);
                self.demands.push((Demand::Ability(Ability::Equality), ty.clone(), range));
                return Pattern::Constant(id);
            }
            Some(_) => {
                self.report(Diagnostic::error(path.range(), format!("`{}` is not a constructor", path.name.name)));
            }
            None => {}
        }
        self.parts(fields, &[], bindings);
        Pattern::Wildcard
    }
}
