//! Reads and writes places.
//!
//! A write makes each collection on the way unique, from the outside in, and takes the next one out of it, so that
//! only a level that is really shared is copied.

use std::ops::Range;

use super::builder::{Builder, Lowered, Value};
use crate::ir::{self, Builtin, Op, TypeId, Var};
use crate::span::{self, Span};
use crate::typed::{Expr, LocalId, Operator, Place, PlaceRoot, Step};

/// A place whose node and indexes have been computed.
pub(super) struct Path {
    pub root: Root,
    /// The part of the root that it goes through.
    first: Focus,
    /// Each index or key with its place in the source, and the part of its row that it goes through.
    levels: Vec<(Value, Span, Focus)>,
    /// It ends at a map's key, so writing may add that.
    ends_at_key: bool,
    span: Span,
}

#[derive(Clone, Copy)]
pub(super) enum Root {
    Local(LocalId),
    Node(Var),
}

struct Focus {
    slots: Range<usize>,
    /// The first slot of each optional on the way, which must be present.
    optionals: Vec<(usize, Span)>,
}

/// The collections of a path while they are being changed, each with its row.
pub(super) struct Opened(Vec<(Var, Var)>);

impl Path {
    pub fn enters_collection(&self) -> bool {
        !self.levels.is_empty()
    }

    /// The slots of the root that it goes through.
    pub fn root_slots(&self) -> Range<usize> {
        self.first.slots.clone()
    }

    /// The same path, stopping the program at other places: one for each index, key and `!`, in order.
    pub fn stop_at(&mut self, mut places: impl Iterator<Item = Span>) {
        let levels = self.levels.iter_mut().flat_map(|(_, at, focus)| {
            [at].into_iter().chain(focus.optionals.iter_mut().map(|optional| &mut optional.1))
        });
        for at in self.first.optionals.iter_mut().map(|optional| &mut optional.1).chain(levels) {
            *at = places.next().unwrap_or(*at);
        }
    }
}

impl<'p> Builder<'_, 'p> {
    pub fn path(&mut self, place: &'p Place) -> Lowered<Path> {
        let (root, (mut ty, slots)) = match &place.root {
            PlaceRoot::Local(local) => {
                (Root::Local(*local), (self.ty(&self.locals[local.index()].ty), 0..self.local(*local).len()))
            }
            PlaceRoot::NodeField { node, index } => {
                let node = self.scalar(node)?;
                (Root::Node(node), self.field_slots(self.function.ty(node), *index))
            }
        };
        let ends_at_key = matches!(place.steps.last(), Some(Step::Key { .. }));
        let span = self.origin.span(place.range);
        let mut path =
            Path { root, first: Focus { slots, optionals: Vec::new() }, levels: Vec::new(), ends_at_key, span };
        for step in &place.steps {
            let focus = path.levels.last_mut().map_or(&mut path.first, |level| &mut level.2);
            ty = match step {
                Step::Field(index) => {
                    let (field, slots) = self.field_slots(ty, *index);
                    focus.slots = focus.slots.start + slots.start..focus.slots.start + slots.end;
                    field
                }
                Step::Unwrap { ty: inner, at } => {
                    let inner = self.ty(inner);
                    focus.optionals.push((focus.slots.start, self.origin.span(*at)));
                    focus.slots.start += self.flag_slots(inner, ty);
                    inner
                }
                Step::Element { index: key, at } | Step::Key { key, at } => {
                    let (ir::Type::Array(item) | ir::Type::Map(_, item)) = *self.types().get(ty) else {
                        unreachable!("only arrays and maps are indexed")
                    };
                    let start = self.value_start(ty);
                    let focus = Focus { slots: start..start + self.types().slots(item).len(), optionals: Vec::new() };
                    path.levels.push((self.expr(key)?, self.origin.span(*at), focus));
                    item
                }
            };
        }
        Ok(path)
    }

    fn root_slots(&mut self, root: Root, slots: Range<usize>) -> Value {
        match root {
            Root::Local(local) => self.local(local)[slots].to_vec(),
            Root::Node(node) => self.load(node, slots),
        }
    }

    fn check_optionals(&mut self, path: &Path, focus: &Focus, read: impl Fn(&mut Self, Range<usize>) -> Value) {
        for &(slot, at) in &focus.optionals {
            self.span = at;
            let first = read(self, slot..slot + 1)[0];
            self.check_present(first);
        }
        self.span = path.span;
    }

    fn check_root(&mut self, path: &Path) {
        self.check_optionals(path, &path.first, |builder, slots| builder.root_slots(path.root, slots));
    }

    /// The row of `collection` that this level of a path goes through.
    fn row(&mut self, path: &Path, level: usize, collection: Var) -> Var {
        let (key, at, focus) = &path.levels[level];
        self.span = *at;
        let row = self.locate(collection, key);
        self.check_optionals(path, focus, |builder, slots| builder.elements(collection, row, slots));
        row
    }

    pub fn read(&mut self, path: &Path) -> Value {
        self.check_root(path);
        let mut value = self.root_slots(path.root, path.root_slots());
        for (level, (.., focus)) in path.levels.iter().enumerate() {
            let row = self.row(path, level, value[0]);
            value = self.elements(value[0], row, focus.slots.clone());
        }
        value
    }

    /// Takes a place's value out to change it. Nothing may see the place until [`Self::close`] fills it again.
    pub fn open(&mut self, path: &Path) -> (Opened, Value) {
        self.open_levels(path, path.levels.len())
    }

    fn open_levels(&mut self, path: &Path, count: usize) -> (Opened, Value) {
        self.check_root(path);
        let mut opened = Vec::new();
        let mut value = self.root_slots(path.root, path.root_slots());
        for (level, (.., focus)) in path.levels[..count].iter().enumerate() {
            let mut collection = self.change(Op::Unshare, value[0], &[]);
            let row = self.row(path, level, collection);
            let ty = self.function.ty(collection);
            let types = self.types().content_slots(ty);
            let take = |slot: usize| {
                if !self.types().is_pointer(types[slot]) {
                    return self.one(Op::Element(slot as u32), [collection, row], types[slot]);
                }
                let taken = self.emit(Op::Take(slot as u32), [collection, row], &[ty, types[slot]]);
                collection = taken[0];
                taken[1]
            };
            value = focus.slots.clone().map(take).collect();
            opened.push((collection, row));
        }
        (Opened(opened), value)
    }

    pub fn close(&mut self, path: &Path, opened: Opened, mut value: Value) {
        self.span = path.span;
        for ((collection, row), (.., focus)) in opened.0.into_iter().zip(&path.levels).rev() {
            value = vec![self.fill(collection, row, focus, &value, Op::Put)];
        }
        match path.root {
            Root::Local(local) => {
                let mut whole = self.local(local).clone();
                whole[path.root_slots()].copy_from_slice(&value);
                self.set_local(local, whole);
            }
            Root::Node(node) => {
                for (slot, var) in path.root_slots().zip(value) {
                    self.emit(Op::Store(slot as u32), [node, var], &[]);
                }
            }
        }
    }

    /// Writes the slots of a row, those of pointers with `write_pointer`.
    fn fill(&mut self, collection: Var, row: Var, focus: &Focus, value: &[Var], write_pointer: fn(u32) -> Op) -> Var {
        focus.slots.clone().zip(value).fold(collection, |collection, (slot, &var)| {
            let op = if self.types().is_pointer(self.function.ty(var)) { write_pointer } else { Op::Set };
            self.change(op(slot as u32), collection, &[row, var])
        })
    }

    pub fn write(&mut self, path: &Path, value: Value) {
        let Some(((key, _, focus), outer)) = path.levels.split_last() else {
            self.check_root(path);
            return self.close(path, Opened(Vec::new()), value);
        };
        let (opened, innermost) = self.open_levels(path, outer.len());
        let collection = self.change(Op::Unshare, innermost[0], &[]);
        let changed = if path.ends_at_key {
            self.change(Op::Builtin(Builtin::Add), collection, &[&key[..], &value].concat())
        } else {
            let row = self.row(path, outer.len(), collection);
            self.fill(collection, row, focus, &value, Op::Set)
        };
        self.close(path, opened, vec![changed]);
    }

    pub fn assign(&mut self, place: &'p Place, op: Option<(Operator, span::Range)>, value: &'p Expr) -> Lowered<()> {
        let (outer, path) = (self.span, self.path(place)?);
        if let Some((op, at)) = op {
            let right = self.operand(op, value)?;
            let (opened, left) = self.open(&path);
            self.at(at);
            let result = self.operate(op, left[0], false, right);
            self.close(&path, opened, vec![result]);
        } else if let Some(read) = self.movable_read(place, &path, value) {
            self.assign_by_move(path, read, value)?;
        } else {
            let value = self.expr(value)?;
            self.write(&path, value);
        }
        self.span = outer;
        Ok(())
    }

    /// Whether two paths may go through the same slots.
    pub fn may_overlap(&self, one: &Path, other: &Path) -> bool {
        let same_root = match (one.root, other.root) {
            (Root::Local(one), Root::Local(other)) => one == other,
            (Root::Node(one), Root::Node(other)) => self.function.ty(one) == self.function.ty(other),
            _ => false,
        };
        let (one, other) = (one.root_slots(), other.root_slots());
        same_root && one.start < other.end && other.start < one.end
    }

    /// Whether any slot of this type is a pointer.
    pub fn holds_pointer(&self, ty: TypeId) -> bool {
        self.types().slots(ty).iter().any(|&slot| self.types().is_pointer(slot))
    }
}
