//! Decides when a value can be moved out of a collection while it is worked on, instead of being shared with it.
//!
//! In `table[i] = with(table[i], x)` and `record(&log.rows[i])` the callee then holds the only reference, and writes in
//! place. That is allowed only where nothing can see the collection before the value is put back.

use rustc_hash::{FxHashMap, FxHashSet};

use super::builder::{Builder, Lowered, Value};
use super::place::{Opened, Path};
use crate::typed::{self, Argument, Builtin, Child, Expr, ExprKind, FunctionId, Place, PlaceRoot, Step, Type};

/// An assignment whose right side will take the place's value out when it gets to `read`.
pub(super) struct Move<'p> {
    read: &'p Expr,
    path: Path,
    opened: Option<Opened>,
}

/// Something that running code can lead to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Effect {
    Function(FunctionId),
    AnyClosure,
    /// A read or a write of this field of a declared type.
    Field(typed::TypeId, u32),
    /// A `snapshot`, which reads every field.
    AnyField,
}

impl Effect {
    fn of(child: Child) -> Option<Effect> {
        let field = |owner: &Expr, index: &u32| {
            if let Type::Named(id, _) = owner.ty { Some(Effect::Field(id, *index)) } else { None }
        };
        match child {
            Child::Place(Place { root: PlaceRoot::NodeField { node, index }, .. }) => field(node, index),
            Child::Place(_) => None,
            Child::Expr(expr) => match &expr.kind {
                ExprKind::Field { base, index } => field(base, index),
                ExprKind::Call { function, .. } => Some(Effect::Function(*function)),
                ExprKind::CallClosure { .. } => Some(Effect::AnyClosure),
                ExprKind::Builtin { builtin: Builtin::Snapshot, .. } => Some(Effect::AnyField),
                _ => None,
            },
        }
    }
}

/// Which code can lead to which field, worked out only for the fields that are asked about.
#[derive(Default)]
pub(super) struct Reach {
    direct_causes: Option<FxHashMap<Effect, Vec<Effect>>>,
    causes: FxHashMap<Effect, FxHashSet<Effect>>,
}

impl Reach {
    fn causes(&mut self, program: &typed::Program, field: Effect) -> &FxHashSet<Effect> {
        let direct = self.direct_causes.get_or_insert_with(|| direct_causes(program));
        self.causes.entry(field).or_insert_with(|| {
            let mut found = FxHashSet::default();
            let mut waiting = vec![field, Effect::AnyField];
            while let Some(effect) = waiting.pop() {
                if found.insert(effect) {
                    waiting.extend(direct.get(&effect).into_iter().flatten());
                }
            }
            found
        })
    }
}

fn direct_causes(program: &typed::Program) -> FxHashMap<Effect, Vec<Effect>> {
    let mut causes = FxHashMap::<_, Vec<_>>::default();
    let functions = (0..)
        .zip(&program.functions)
        .filter_map(|(id, function)| Some((Some(Effect::Function(FunctionId(id))), function.body.as_ref()?)));
    let others =
        program.constants.iter().map(|constant| &constant.body).chain(program.tests.iter().map(|test| &test.body));
    let mut waiting: Vec<_> =
        functions.chain(others.map(|body| (None, body))).map(|(cause, body)| (cause, &body.value)).collect();
    while let Some((cause, code)) = waiting.pop() {
        code.walk(&mut |child| {
            match child {
                Child::Expr(Expr { kind: ExprKind::Closure(closure), .. }) => {
                    waiting.push((Some(Effect::AnyClosure), &closure.body));
                    return false;
                }
                Child::Expr(Expr { kind: ExprKind::Function { function, .. }, .. }) => {
                    causes.entry(Effect::Function(*function)).or_default().push(Effect::AnyClosure);
                }
                _ if let Some(effect) = Effect::of(child) => causes.entry(effect).or_default().extend(cause),
                _ => {}
            }
            true
        });
    }
    causes
}

impl<'p> Builder<'_, 'p> {
    /// Whether a call of `function` leaves a place alone, so that its value can be out meanwhile.
    pub fn call_ignores(&mut self, function: FunctionId, place: &Place) -> bool {
        let field = Effect::of(Child::Place(place));
        field.is_none_or(|field| !self.unit.reach.causes(self.unit.source, field).contains(&Effect::Function(function)))
    }

    /// The read of `place` in `value` that can move its value out: it always runs, and nothing else sees the place.
    pub fn movable_read(&mut self, place: &'p Place, path: &Path, value: &'p Expr) -> Option<&'p Expr> {
        let ty = self.ty(&place.ty);
        if !path.enters_collection() || !self.holds_pointer(ty) || self.types().is_node(ty) {
            return None;
        }
        let read = self.certain_read(place, value)?;
        let mut inputs = FxHashSet::default();
        read.walk(&mut |child| {
            if let Child::Expr(Expr { kind: ExprKind::Local(local), .. }) = child {
                inputs.insert(*local);
            }
            true
        });
        let causes = Effect::of(Child::Place(place)).map(|field| self.unit.reach.causes(self.unit.source, field));
        let mut is_disturbed = false;
        value.walk(&mut |child| {
            is_disturbed |= match child {
                Child::Expr(expr) if std::ptr::eq(expr, read) => return false,
                Child::Expr(Expr { kind: ExprKind::Return(_) | ExprKind::Break | ExprKind::Continue, .. }) => true,
                Child::Expr(Expr { kind: ExprKind::Local(local), .. }) => place.root == PlaceRoot::Local(*local),
                Child::Place(Place { root: PlaceRoot::Local(local), .. }) => inputs.contains(local),
                _ => causes.zip(Effect::of(child)).is_some_and(|(causes, effect)| causes.contains(&effect)),
            };
            !is_disturbed
        });
        (!is_disturbed).then_some(read)
    }

    /// A read of `place` that runs exactly once whenever `expr` runs to its end.
    fn certain_read(&mut self, place: &Place, expr: &'p Expr) -> Option<&'p Expr> {
        if self.reads(expr, &place.root, &place.steps) {
            return Some(expr);
        }
        let mut certain = Vec::new();
        match &expr.kind {
            ExprKind::Closure(_) => {}
            ExprKind::Block { statements, value } => certain.extend(value.as_deref().filter(|_| statements.is_empty())),
            ExprKind::If { branches, .. } => certain.push(branches[0].0.value()),
            ExprKind::Match { subject, .. } => certain.push(subject),
            ExprKind::And(parts) | ExprKind::Or(parts) | ExprKind::Coalesce { options: parts, .. } => {
                certain.push(&parts[0]);
            }
            _ => expr.each_child(&mut |child| {
                if let Child::Expr(inner) = child {
                    certain.push(inner);
                }
            }),
        }
        certain.into_iter().find_map(|inner| self.certain_read(place, inner))
    }

    fn reads(&mut self, expr: &Expr, root: &PlaceRoot, steps: &[Step]) -> bool {
        let Some((last, before)) = steps.split_last() else {
            return match (root, &expr.kind) {
                (PlaceRoot::Local(root), ExprKind::Local(local)) => root == local,
                (PlaceRoot::NodeField { node, index }, ExprKind::Field { base, index: read }) => {
                    index == read && self.same_value(node, base)
                }
                _ => false,
            };
        };
        match (last, &expr.kind) {
            (Step::Field(index), ExprKind::Field { base, index: read }) => {
                index == read && self.reads(base, root, before)
            }
            (Step::Element { index: key, .. } | Step::Key { key, .. }, ExprKind::Index { base, index, .. }) => {
                self.same_value(key, index) && self.reads(base, root, before)
            }
            (Step::Unwrap { .. }, ExprKind::Unwrap { value, .. }) => self.reads(value, root, before),
            _ => false,
        }
    }

    /// Whether two expressions are the same computation on variables alone, with no effect.
    fn same_value(&mut self, one: &Expr, other: &Expr) -> bool {
        use ExprKind::*;
        match (&one.kind, &other.kind) {
            (Literal(_) | Local(_) | Constant(_), _) => one.kind == other.kind,
            (Tuple(one), Tuple(other)) => {
                one.len() == other.len() && one.iter().zip(other).all(|(a, b)| self.same_value(a, b))
            }
            (Unwrap { value: one, .. }, Unwrap { value: other, .. }) => self.same_value(one, other),
            (Index { base, index, .. }, Index { base: other_base, index: other, .. }) => {
                self.same_value(base, other_base) && self.same_value(index, other)
            }
            (Field { base, index }, Field { base: other_base, index: other }) => {
                let owner = self.ty(&base.ty);
                !self.types().is_node(owner) && index == other && self.same_value(base, other_base)
            }
            (Arithmetic { first, rest }, Arithmetic { first: other_first, rest: other }) => {
                let mut pairs = rest.iter().zip(other);
                rest.len() == other.len()
                    && self.same_value(first, other_first)
                    && pairs.all(|(a, b)| a.op == b.op && self.same_value(&a.operand, &b.operand))
            }
            (Builtin { builtin, arguments, .. }, Builtin { builtin: other_builtin, arguments: other, .. }) => {
                let ([Argument::Value(one)], [Argument::Value(other)]) = (&arguments[..], &other[..]) else {
                    return false;
                };
                let is_length = matches!(builtin, typed::Builtin::ArrayLen | typed::Builtin::StrLen);
                is_length && builtin == other_builtin && self.same_value(one, other)
            }
            _ => false,
        }
    }

    pub fn assign_by_move(&mut self, mut path: Path, read: &'p Expr, value: &'p Expr) -> Lowered<()> {
        // It is the read that would have stopped the program.
        let (mut stops, mut part) = (Vec::new(), read);
        let is_node = |ty: &Type| matches!(*ty, Type::Named(id, _) if self.unit.source.type_def(id).is_node());
        loop {
            part = match &part.kind {
                ExprKind::Index { base, at, .. } | ExprKind::Unwrap { value: base, at } => {
                    stops.push(self.origin.span(*at));
                    base
                }
                ExprKind::Field { base, .. } if !is_node(&base.ty) => base,
                _ => break,
            };
        }
        path.stop_at(stops.into_iter().rev());
        self.moves.push(Move { read, path, opened: None });
        let value = self.expr(value);
        let Move { path, opened, .. } = self.moves.pop().expect("it was pushed above");
        let value = value?;
        self.close(&path, opened.expect("the read always runs"), value);
        Ok(())
    }

    /// Takes the value out of its place, if `expr` is the read that an assignment is waiting for.
    pub fn moved_value(&mut self, expr: &Expr) -> Option<Value> {
        let mut waiting = self.moves.pop_if(|waiting| std::ptr::eq(waiting.read, expr))?;
        let (opened, value) = self.open(&waiting.path);
        waiting.opened = Some(opened);
        self.moves.push(waiting);
        Some(value)
    }
}
