//! Walks over typed trees.

use super::{Argument, Condition, Expr, ExprKind, Iteration, Place, PlaceRoot, Statement, Step};

/// What stands directly inside an expression.
#[derive(Clone, Copy)]
pub enum Child<'a> {
    Expr(&'a Expr),
    /// A place that is assigned or passed as `inout`. The expressions in it come before it.
    Place(&'a Place),
}

impl Condition {
    pub fn value(&self) -> &Expr {
        let (Condition::Bool(value) | Condition::Let(_, value)) = self;
        value
    }
}

impl Place {
    /// Its node and its indexes, in the order in which they are computed.
    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        let node = if let PlaceRoot::NodeField { node, .. } = &self.root { Some(node) } else { None };
        node.into_iter().chain(self.steps.iter().filter_map(|step| match step {
            Step::Element { index: value, .. } | Step::Key { key: value, .. } => Some(value),
            Step::Field(_) | Step::Unwrap { .. } => None,
        }))
    }

    fn children(&self) -> impl Iterator<Item = Child<'_>> {
        self.operands().map(Child::Expr).chain([Child::Place(self)])
    }
}

fn visit_all<'a>(parts: impl IntoIterator<Item = &'a Expr>, visit: &mut dyn FnMut(Child<'a>)) {
    for part in parts {
        visit(Child::Expr(part));
    }
}

impl Statement {
    fn each_child<'a>(&'a self, visit: &mut dyn FnMut(Child<'a>)) {
        match self {
            Statement::Let { value, .. } | Statement::Expr(value) => visit(Child::Expr(value)),
            Statement::Assign { place, value, .. } => place.children().chain([Child::Expr(value)]).for_each(visit),
            Statement::While { condition, body } => visit_all([condition.value(), body], visit),
            Statement::For { source, body, .. } => match &**source {
                Iteration::Range(from, to) => visit_all([from, to, body], visit),
                Iteration::Collection(collection) => visit_all([collection, body], visit),
            },
        }
    }
}

impl Expr {
    /// Visits the direct children in the order of the source, a closure's body among them.
    pub fn each_child<'a>(&'a self, visit: &mut dyn FnMut(Child<'a>)) {
        use ExprKind::*;
        match &self.kind {
            Literal(_) | Nil | Local(_) | Constant(_) | Function { .. } | Break | Continue => {}
            Closure(closure) => visit(Child::Expr(&closure.body)),
            Interpolate(parts)
            | Tuple(parts)
            | Array(parts)
            | Set(parts)
            | And(parts)
            | Or(parts)
            | Construct { fields: parts, .. } => visit_all(parts, visit),
            Map(entries) => visit_all(entries.iter().flat_map(|(key, value)| [key, value]), visit),
            Record(fields) => visit_all(fields.iter().map(|field| &field.1), visit),
            Field { base: value, .. }
            | Wrap(value)
            | Unwrap { value, .. }
            | IsNil(value)
            | Negate(value)
            | Not(value)
            | Return(value) => visit(Child::Expr(value)),
            Repeat { value: left, count: right }
            | Index { base: left, index: right, .. }
            | Compare { left, right, .. }
            | In { item: left, collection: right } => {
                visit_all([&**left, right], visit);
            }
            Arithmetic { first, rest } => {
                visit_all([&**first].into_iter().chain(rest.iter().map(|next| &next.operand)), visit);
            }
            Coalesce { options, fallback } => visit_all(options.iter().chain([&**fallback]), visit),
            CallClosure { callee, arguments } => visit_all([&**callee].into_iter().chain(arguments), visit),
            Call { arguments, .. } | Builtin { arguments, .. } => {
                for argument in arguments {
                    match argument {
                        Argument::Value(value) => visit(Child::Expr(value)),
                        Argument::Inout(place) => place.children().for_each(&mut *visit),
                    }
                }
            }
            Block { statements, value } => {
                for statement in statements {
                    statement.each_child(visit);
                }
                visit_all(value.as_deref(), visit);
            }
            If { branches, otherwise } => {
                visit_all(
                    branches.iter().flat_map(|(condition, body)| [condition.value(), body]).chain(otherwise.as_deref()),
                    visit,
                );
            }
            Match { subject, arms } => {
                visit(Child::Expr(subject));
                visit_all(arms.iter().flat_map(|arm| arm.guard.iter().chain([&arm.body])), visit);
            }
        }
    }

    /// Visits this expression and all inside it, except inside those for which `visit` gives false.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(Child<'a>) -> bool) {
        if visit(Child::Expr(self)) {
            self.each_child(&mut |child| match child {
                Child::Expr(inner) => inner.walk(visit),
                Child::Place(_) => drop(visit(child)),
            });
        }
    }

    /// Whether `test` holds of this expression or of anything inside it.
    pub fn any<'a>(&'a self, mut test: impl FnMut(Child<'a>) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |child| {
            found = found || test(child);
            !found
        });
        found
    }
}
