//! Turns an expression into the place that it names, if that can be assigned.

use super::Checker;
use crate::check::Definition;
use crate::diagnostic::Diagnostic;
use crate::span::Range;
use crate::typed::{Expr, ExprKind, FieldClaim, LocalId, Place, PlaceRoot, Step, Type};

impl Checker<'_> {
    /// `None` once an error has been reported.
    pub(super) fn place(&mut self, mut value: Expr) -> Option<Box<Place>> {
        let ty = value.ty.clone();
        let range = value.range;
        let mut steps = Vec::new();
        let root = loop {
            let (step, base) = match value.kind {
                _ if self.table.shallow(&value.ty) == Type::Error => return None,
                ExprKind::Local(local) => break self.variable(local, value.range)?,
                ExprKind::Field { base, index } => match self.table.shallow(&base.ty) {
                    Type::Named(id, _) if self.declarations.types[id.index()].is_node() => {
                        break PlaceRoot::NodeField { node: *base, index };
                    }
                    _ => (Step::Field(index), base),
                },
                ExprKind::Index { base, index, at } => match self.table.shallow(&base.ty) {
                    Type::Map(..) => (Step::Key { key: *index, at }, base),
                    _ => (Step::Element { index: *index, at }, base),
                },
                ExprKind::Unwrap { value: base, at } => (Step::Unwrap { ty: value.ty, at }, base),
                ExprKind::Constant(_) => {
                    self.report(
                        Diagnostic::error(value.range, "a constant cannot be changed")
                            .with_help("copy it into a `var` first"),
                    );
                    return None;
                }
                _ => {
                    let error = Diagnostic::error(value.range, "this is a value, not a place that can be changed");
                    self.report(error.with_help("a place starts at a `var`, an `inout` parameter or a node's field"));
                    return None;
                }
            };
            steps.push(step);
            value = *base;
        };
        steps.reverse();
        Some(Box::new(Place { root, steps, ty, range }))
    }

    fn variable(&mut self, id: LocalId, range: Range) -> Option<PlaceRoot> {
        let is_captured = id.0 < self.frame().first_local;
        let local = &self.locals[id.index()];
        let name = &local.name;
        let is_parameter = matches!(self.declarations.definition(self.names.item), Definition::Function(function)
            if id.index() < self.declarations.functions[function.index()].parameters.len());
        let (message, help) = if is_captured {
            (
                format!("a closure cannot change `{name}`"),
                "it holds a copy; keep what both should change in a node".to_owned(),
            )
        } else if local.mutable {
            return Some(PlaceRoot::Local(id));
        } else if is_parameter {
            (
                format!("the parameter `{name}` cannot be changed"),
                format!("declare it `inout`, or copy it with `var {name} = {name};`"),
            )
        } else {
            (format!("`{name}` cannot be changed"), "declare it with `var`".to_owned())
        };
        self.report(Diagnostic::error(range, message).with_label(local.range, "declared here").with_help(help));
        None
    }

    pub(super) fn require_dynamic(&mut self, place: &Place, builtin: &str) {
        if let (PlaceRoot::NodeField { node, index }, []) = (&place.root, &place.steps[..])
            && let Type::Named(id, _) = self.table.shallow(&node.ty)
            && let Some((FieldClaim::Dynamic, _)) = self.declarations.types[id.index()].fields()[*index as usize].claim
        {
            return;
        }
        self.report(Diagnostic::error(
            place.range,
            format!("`{builtin}` needs a node's field that is marked `@dynamic`"),
        ));
    }
}
