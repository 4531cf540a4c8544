//! The type graph: node types, joined by the slots through which one can point to another.
//!
//! A structure can hold a cycle only through slots that lie on a cycle of this graph.

use std::ops::Range;

use bobbin_frontend::ir::{FieldClaim, Type, TypeId, Types};
use bobbin_frontend::span::Span;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::facts::FieldName;

/// An index into [`TypeGraph::pointers`].
pub type PointerId = usize;

/// A slot of a node type through which nodes can be reached.
#[derive(Clone, Debug)]
pub struct Pointer {
    pub holder: TypeId,
    pub slot: u32,
    /// The declared field that the slot is a part of.
    pub field: usize,
    pub name: FieldName,
    pub claim: Option<(FieldClaim, Span)>,
    /// The slot holds the pointer itself, and not a collection or a cell.
    pub direct: bool,
    /// The node types that it leads to directly or through collections. Only these pointers can be tagged.
    pub open: Vec<TypeId>,
    /// The node types that it leads to through a cell, whose pointers are always links.
    pub hidden: Vec<TypeId>,
}

impl Pointer {
    pub fn targets(&self) -> impl Iterator<Item = TypeId> {
        self.open.iter().chain(&self.hidden).copied()
    }
}

pub struct TypeGraph {
    pub pointers: Vec<Pointer>,
    by_holder: FxHashMap<TypeId, Range<PointerId>>,
    /// For each type, the node types that one of its values can hold without another node between.
    held: Vec<Held>,
    components: Components,
}

#[derive(Default)]
struct Held {
    open: Vec<TypeId>,
    hidden: Vec<TypeId>,
}

/// The strongly connected components of some edges between node types.
pub struct Components(FxHashMap<TypeId, usize>);

impl Components {
    pub fn of(edges: impl IntoIterator<Item = (TypeId, TypeId)>) -> Self {
        let graph = DiGraphMap::<TypeId, (), FxBuildHasher>::from_edges(edges);
        let numbered = kosaraju_scc(&graph).into_iter().enumerate();
        Components(numbered.flat_map(|(index, types)| types.into_iter().map(move |ty| (ty, index))).collect())
    }

    /// Whether an edge between these two types lies on a cycle.
    pub fn together(&self, one: TypeId, other: TypeId) -> bool {
        one == other || self.0.get(&one).is_some_and(|index| self.0.get(&other) == Some(index))
    }
}

impl TypeGraph {
    pub fn new(types: &Types) -> Self {
        let held: Vec<Held> = types.ids().map(|ty| held_by(types, ty)).collect();
        let (mut pointers, mut by_holder) = (Vec::new(), FxHashMap::default());
        for holder in types.ids().filter(|&ty| types.is_node(ty)) {
            let def = types.record_def(holder);
            let first = pointers.len();
            let slots =
                def.fields.iter().enumerate().flat_map(|(at, f)| types.slots(f.ty).iter().map(move |s| (at, *s)));
            for (slot, (field, ty)) in slots.enumerate().filter(|(_, (_, ty))| held[ty.index()].any()) {
                pointers.push(Pointer {
                    holder,
                    slot: slot as u32,
                    field,
                    name: FieldName::of(def, field),
                    claim: def.fields[field].claim,
                    direct: types.is_node(ty),
                    open: held[ty.index()].open.clone(),
                    hidden: held[ty.index()].hidden.clone(),
                });
            }
            by_holder.insert(holder, first..pointers.len());
        }
        let components = Components::of(pointers.iter().flat_map(|p| p.targets().map(|target| (p.holder, target))));
        TypeGraph { pointers, by_holder, held, components }
    }

    pub fn ids(&self) -> Range<PointerId> {
        0..self.pointers.len()
    }

    pub fn emitted_by(&self, holder: TypeId) -> Range<PointerId> {
        self.by_holder.get(&holder).cloned().unwrap_or_default()
    }

    pub fn pointer(&self, holder: TypeId, slot: u32) -> Option<PointerId> {
        self.emitted_by(holder).find(|&id| self.pointers[id].slot == slot)
    }

    /// Whether a value of this type is a node or can hold one.
    pub fn reaches_nodes(&self, ty: TypeId) -> bool {
        self.held[ty.index()].any()
    }

    pub fn together(&self, one: TypeId, other: TypeId) -> bool {
        self.components.together(one, other)
    }

    pub fn on_cycle(&self, id: PointerId) -> bool {
        self.pointers[id].targets().any(|target| self.together(self.pointers[id].holder, target))
    }

    /// Whether tagging the slot's pointers could break a cycle.
    pub fn can_break_cycle(&self, id: PointerId) -> bool {
        self.pointers[id].open.iter().any(|&target| self.together(self.pointers[id].holder, target))
    }

    /// The slots that lie on the cycles through a type.
    pub fn cycles_through(&self, ty: TypeId) -> impl Iterator<Item = PointerId> {
        self.ids().filter(move |&id| self.together(ty, self.pointers[id].holder) && self.on_cycle(id))
    }
}

impl Held {
    fn any(&self) -> bool {
        !self.open.is_empty() || !self.hidden.is_empty()
    }
}

fn held_by(types: &Types, ty: TypeId) -> Held {
    let mut held = Held::default();
    let mut seen = FxHashSet::default();
    let mut pending = vec![(ty, false)];
    while let Some((ty, hidden)) = pending.pop() {
        if !seen.insert((ty, hidden)) {
            continue;
        }
        match *types.get(ty) {
            Type::Node(_) if hidden => held.hidden.push(ty),
            Type::Node(_) => held.open.push(ty),
            Type::Array(element) | Type::Set(element) => pending.push((element, hidden)),
            Type::Map(key, value) => pending.extend([(key, hidden), (value, hidden)]),
            _ => pending.extend(types.inline_parts(ty).into_iter().map(|part| (part, hidden || types.is_cell(ty)))),
        }
    }
    held
}
