//! Monomorphic types, and how each spreads over slots.
//!
//! A *slot* is one machine value: an `Int`, `Float`, `Bool` or `Byte`, or a pointer to a string, a collection, a node
//! or a cell of a boxed enum. A slot that a value does not use holds zero or nil, so two values are equal, or ordered,
//! exactly as their slots are.

use std::ops::Range;

use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::ids;
use crate::span::Span;

ids! {
    /// An interned [`Type`].
    TypeId,
    /// An index into [`Types::enums`].
    EnumId,
    /// An index into [`Types::records`].
    RecordId,
}

/// An enum with several constructors is unboxed when all their fields together fit this many slots.
const UNBOXED_SLOTS: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Int,
    Float,
    Bool,
    /// The constructor number of an unboxed enum.
    Byte,
    Str,
    /// Its parts' slots in order. `()` has none.
    Tuple(Vec<TypeId>),
    /// Its fields' slots in order.
    Struct(RecordId),
    Node(RecordId),
    /// Boxed, one pointer. Unboxed, a tag (see [`Types::tag`]) and then the fields of *every* constructor in order.
    Enum(EnumId),
    /// One slot that may be nil if the inner type is a pointer; otherwise a `Bool`, true when present, and its slots.
    Optional(TypeId),
    Array(TypeId),
    Set(TypeId),
    Map(TypeId, TypeId),
    /// A dead cell that waits for reuse, or the place of a field that waits for its value. Only the analysis makes it.
    Address,
}

#[derive(Clone, Debug, Default)]
pub struct EnumDef {
    /// With its type arguments: `List<int>`, `fn(int) -> int`.
    pub name: String,
    /// It stands for a function type, and prints as `<fn>`.
    pub closure: bool,
    /// A function type of which the program makes no closure has none.
    pub constructors: Vec<Constructor>,
    /// Decided by [`Types::seal`].
    pub boxed: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Constructor {
    pub name: String,
    pub span: Span,
    pub fields: Vec<TypeId>,
}

#[derive(Clone, Debug, Default)]
pub struct RecordDef {
    /// As declared and printed, without module or type arguments.
    pub name: String,
    pub span: Span,
    pub fields: Vec<FieldDef>,
    /// A `@group` attribute and where it stands.
    pub group: Option<(GroupWay, Span)>,
}

#[derive(Clone, Debug)]
pub struct FieldDef {
    pub name: String,
    /// The field's name in the declaration.
    pub span: Span,
    pub ty: TypeId,
    /// An attribute that fixes the field's kind, and where it stands.
    pub claim: Option<(FieldClaim, Span)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldClaim {
    Link,
    Thread,
    ProvenThread,
    Dynamic,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GroupWay {
    Zone,
    Fixed,
    Merge,
    Head,
}

#[derive(Clone, Debug)]
pub struct Types {
    interned: IndexSet<Type, FxBuildHasher>,
    /// Filled for every type by `seal`, and by `intern` from then on.
    slots: Vec<Option<Vec<TypeId>>>,
    sealed: bool,
    pub enums: Vec<EnumDef>,
    pub records: Vec<RecordDef>,
}

impl TypeId {
    pub const INT: TypeId = TypeId(0);
    pub const FLOAT: TypeId = TypeId(1);
    pub const BOOL: TypeId = TypeId(2);
    pub const BYTE: TypeId = TypeId(3);
    pub const STR: TypeId = TypeId(4);
    pub const UNIT: TypeId = TypeId(5);
    pub const ADDRESS: TypeId = TypeId(6);
}

impl Default for Types {
    fn default() -> Self {
        let fixed = [Type::Int, Type::Float, Type::Bool, Type::Byte, Type::Str, Type::Tuple(vec![]), Type::Address];
        let slots = vec![None; fixed.len()];
        Types { interned: fixed.into_iter().collect(), slots, sealed: false, enums: vec![], records: vec![] }
    }
}

impl Types {
    pub fn intern(&mut self, ty: Type) -> TypeId {
        let (index, new) = self.interned.insert_full(ty);
        if new {
            self.slots.push(None);
            if self.sealed {
                self.spread(TypeId::new(index));
            }
        }
        TypeId::new(index)
    }

    pub fn get(&self, id: TypeId) -> &Type {
        &self.interned[id.index()]
    }

    pub fn ids(&self) -> impl Iterator<Item = TypeId> + use<> {
        (0..self.interned.len()).map(TypeId::new)
    }

    /// Decides which enums are boxed, once every enum, closure and record is complete. No struct may hold itself.
    pub fn seal(&mut self) {
        for (component, recursive) in self.components() {
            for &id in &component {
                if let Type::Enum(def) = *self.get(id) {
                    let large = |types: &Self| types.spread_all(&types.inline_parts(id)).len() > UNBOXED_SLOTS;
                    self.enums[def.index()].boxed =
                        recursive || (self.enums[def.index()].constructors.len() > 1 && large(self));
                }
            }
            for &id in &component {
                self.spread(id);
            }
        }
        self.sealed = true;
    }

    /// The sets of types that hold one another inline, those held first, each with whether it is recursive.
    fn components(&self) -> Vec<(Vec<TypeId>, bool)> {
        let mut holds = DiGraph::<(), ()>::new();
        let nodes: Vec<NodeIndex> = self.ids().map(|_| holds.add_node(())).collect();
        for id in self.ids() {
            holds.extend_with_edges(self.inline_parts(id).iter().map(|part| (nodes[id.index()], nodes[part.index()])));
        }
        let describe = |component: Vec<NodeIndex>| {
            let recursive = component.len() > 1 || holds.contains_edge(component[0], component[0]);
            (component.into_iter().map(|node| TypeId::new(node.index())).collect(), recursive)
        };
        kosaraju_scc(&holds).into_iter().map(describe).collect()
    }

    /// A type that [`Types::seal`] might spread over more than `limit` slots, found without spreading any.
    pub fn too_wide(&self, limit: usize) -> Option<TypeId> {
        fn width(types: &Types, id: TypeId, widths: &mut [Option<usize>]) -> usize {
            if let Some(known) = widths[id.index()] {
                return known;
            }
            let parts = types.inline_parts(id).into_iter().map(|part| width(types, part, widths));
            let inline = parts.fold(0, usize::saturating_add);
            *widths[id.index()].insert(match types.get(id) {
                Type::Tuple(_) | Type::Struct(_) => inline,
                Type::Enum(def) if types.tag(*def).is_none() => inline,
                Type::Enum(_) if inline > UNBOXED_SLOTS => 1,
                _ => inline.saturating_add(1),
            })
        }
        let mut widths = vec![None; self.interned.len()];
        self.components().into_iter().find_map(|(component, recursive)| {
            for id in component.iter().filter(|&&id| recursive && matches!(self.get(id), Type::Enum(_))) {
                widths[id.index()] = Some(1);
            }
            component.into_iter().find(|&id| width(self, id, &mut widths) > limit)
        })
    }

    /// The types that a value of this one holds without a pointer between, if no enum were boxed.
    pub fn inline_parts(&self, id: TypeId) -> Vec<TypeId> {
        match self.get(id) {
            Type::Tuple(parts) => parts.clone(),
            Type::Struct(def) => self.records[def.index()].fields.iter().map(|field| field.ty).collect(),
            Type::Enum(def) => self.enums[def.index()].constructors.iter().flat_map(|c| c.fields.clone()).collect(),
            Type::Optional(inner) => vec![*inner],
            _ => vec![],
        }
    }

    fn spread(&mut self, id: TypeId) {
        if self.slots[id.index()].is_some() {
            return;
        }
        let tag = match *self.get(id) {
            Type::Tuple(_) | Type::Struct(_) => None,
            Type::Optional(inner) => (!self.is_pointer(inner)).then_some(TypeId::BOOL),
            Type::Enum(def) if !self.enums[def.index()].boxed => self.tag(def),
            _ => return self.slots[id.index()] = Some(vec![id]),
        };
        let parts = self.inline_parts(id);
        for part in &parts {
            self.spread(*part);
        }
        self.slots[id.index()] = Some(tag.into_iter().chain(self.spread_all(&parts)).collect());
    }

    /// The type of an unboxed enum's first slot, which holds the constructor's number; a lone constructor needs none.
    pub fn tag(&self, def: EnumId) -> Option<TypeId> {
        match self.enums[def.index()].constructors.len() {
            0..=1 => None,
            2..=128 => Some(TypeId::BYTE),
            _ => Some(TypeId::INT),
        }
    }

    pub fn slots(&self, id: TypeId) -> &[TypeId] {
        self.slots[id.index()].as_deref().expect("types are sealed before their slots are read")
    }

    /// The slots of several values side by side.
    pub fn spread_all(&self, parts: &[TypeId]) -> Vec<TypeId> {
        parts.iter().flat_map(|part| self.slots(*part)).copied().collect()
    }

    /// Which of the slots of `parts`, side by side, belong to the one at `index`.
    pub fn slot_range(&self, parts: impl IntoIterator<Item = TypeId>, index: usize) -> Range<usize> {
        let mut widths = parts.into_iter().map(|part| self.slots(part).len());
        let start = widths.by_ref().take(index).sum();
        start..start + widths.next().unwrap_or(0)
    }

    /// The slots of a cell of the boxed enum `id`.
    pub fn cell_slots(&self, id: TypeId, constructor: u32) -> Vec<TypeId> {
        self.spread_all(&self.enum_def(id).constructors[constructor as usize].fields)
    }

    /// The slots of the node `id`, or of one row of the collection `id`. A map's row is the key, then the value.
    pub fn content_slots(&self, id: TypeId) -> Vec<TypeId> {
        match *self.get(id) {
            Type::Node(_) => self.record_def(id).fields.iter().flat_map(|f| self.slots(f.ty)).copied().collect(),
            Type::Array(element) | Type::Set(element) => self.slots(element).to_vec(),
            Type::Map(key, value) => self.spread_all(&[key, value]),
            _ => vec![],
        }
    }

    /// For each slot of a struct or a node, the name of the field that it is a part of.
    pub fn slot_names(&self, id: TypeId) -> Vec<String> {
        let fields = &self.record_def(id).fields;
        fields.iter().flat_map(|field| vec![field.name.clone(); self.slots(field.ty).len()]).collect()
    }

    pub fn enum_def(&self, id: TypeId) -> &EnumDef {
        let Type::Enum(def) = self.get(id) else { unreachable!("{} is no enum", self.name(id)) };
        &self.enums[def.index()]
    }

    pub fn record_def(&self, id: TypeId) -> &RecordDef {
        let (Type::Node(def) | Type::Struct(def)) = self.get(id) else {
            unreachable!("{} has no fields", self.name(id))
        };
        &self.records[def.index()]
    }

    /// A boxed enum, whose pointers carry the one-bit count.
    pub fn is_cell(&self, id: TypeId) -> bool {
        matches!(self.get(id), Type::Enum(def) if self.enums[def.index()].boxed)
    }

    pub fn is_node(&self, id: TypeId) -> bool {
        matches!(self.get(id), Type::Node(_))
    }

    /// A cell or a node.
    pub fn is_record(&self, id: TypeId) -> bool {
        self.is_cell(id) || self.is_node(id)
    }

    /// A pointer that has no identity, so that a second reference to it may cost a copy or a reuse.
    pub fn is_boxed_value(&self, id: TypeId) -> bool {
        self.is_pointer(id) && !self.is_node(id)
    }

    pub fn is_collection(&self, id: TypeId) -> bool {
        matches!(self.get(id), Type::Array(_) | Type::Set(_) | Type::Map(..))
    }

    pub fn is_pointer(&self, id: TypeId) -> bool {
        id == TypeId::STR || self.is_cell(id) || self.is_node(id) || self.is_collection(id)
    }

    /// For each slot of the node `id`, or of a row of the collection `id`, whether it may hold nil.
    pub fn nilable_slots(&self, id: TypeId) -> Vec<bool> {
        let mut pending = match *self.get(id) {
            Type::Node(_) => self.record_def(id).fields.iter().rev().map(|field| field.ty).collect(),
            Type::Array(element) | Type::Set(element) => vec![element],
            Type::Map(key, value) => vec![value, key],
            _ => vec![],
        };
        let mut nilable = Vec::new();
        while let Some(part) = pending.pop() {
            match self.get(part) {
                Type::Tuple(_) | Type::Struct(_) => pending.extend(self.inline_parts(part).into_iter().rev()),
                _ => nilable.extend(self.slots(part).iter().map(|_| !self.is_pointer(part))),
            }
        }
        nilable
    }

    /// The slots of all the objects that a pointer of this type may lead straight to.
    pub fn held_slots(&self, id: TypeId) -> Vec<TypeId> {
        if self.is_cell(id) { self.spread_all(&self.inline_parts(id)) } else { self.content_slots(id) }
    }

    /// The types that are `wanted`, and those of the pointers that lead to one of them at any depth.
    pub fn reaching(&self, wanted: impl Fn(TypeId) -> bool) -> FxHashSet<TypeId> {
        let mut holders = vec![Vec::new(); self.interned.len()];
        for id in self.ids() {
            for slot in &self.held_slots(id) {
                holders[slot.index()].push(id);
            }
        }
        let mut pending: Vec<TypeId> = self.ids().filter(|&id| wanted(id)).collect();
        let mut found: FxHashSet<TypeId> = pending.iter().copied().collect();
        while let Some(id) = pending.pop() {
            pending.extend(holders[id.index()].iter().filter(|&&holder| found.insert(holder)));
        }
        found
    }

    /// The type as the user would write it.
    pub fn name(&self, id: TypeId) -> String {
        match self.get(id) {
            Type::Int => "int".into(),
            Type::Float => "float".into(),
            Type::Bool => "bool".into(),
            Type::Byte => "byte".into(),
            Type::Str => "str".into(),
            Type::Address => "address".into(),
            Type::Tuple(parts) => format!("({})", parts.iter().map(|p| self.name(*p)).collect::<Vec<_>>().join(", ")),
            Type::Struct(def) | Type::Node(def) => self.records[def.index()].name.clone(),
            Type::Enum(def) => self.enums[def.index()].name.clone(),
            Type::Optional(inner) => format!("{}?", self.name(*inner)),
            Type::Array(element) => format!("[{}]", self.name(*element)),
            Type::Set(element) => format!("Set<{}>", self.name(*element)),
            Type::Map(key, value) => format!("Map<{}, {}>", self.name(*key), self.name(*value)),
        }
    }
}
