//! A symbolic heap: the owners and cells that one path of the program has looked at, and summaries of the rest.
//!
//! Distinct open owners, cells and summaries stand for disjoint sets of nodes. Every owner that is not open satisfies
//! the shape's invariant, with cells of its own.

use bobbin_frontend::ir::{TypeId, Var};

use crate::links::facts::Cause;

/// The most links, and the most threads, that one object can emit.
pub const WIDTH: usize = 4;
/// Where an open owner keeps its length, among its threads.
pub const LENGTH: usize = WIDTH - 1;
/// The most objects in a heap: one for each bit of a [`Value::Number`]'s set.
const MOST_OBJECTS: usize = 32;

pub type Id = u8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    /// Anything. As a cell, it may be in any structure or none, so only its links may be read and nothing written.
    Unknown,
    Nil,
    /// A node that no link reaches.
    Dangling,
    /// An object; of a summary, its top cell.
    Node(Id),
    /// The lowest cell of a segment.
    Bottom(Id),
    /// This much more than the summed lengths of a set of segments. Truth values and tags are numbers too.
    Number(i32, u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Gone,
    /// A node that is not a cell, or nil. It may be any other of its type. Its links remember the owners read from it.
    Closed(TypeId),
    /// An owner, by its index in the shape. Its links are its heads, and its threads are its marks.
    Open(usize),
    /// Its links are its spine, and its first thread is its back pointer.
    Cell,
    /// One or more well-formed cells, each below the last. Its first link leaves the lowest, and its first thread the
    /// top. In a tree, their other links lead to well-formed subtrees.
    Segment,
    /// Nil, or a well-formed tree. Its first thread is the top's back pointer.
    Subtree,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Object {
    pub kind: Kind,
    pub links: [Value; WIDTH],
    pub threads: [Value; WIDTH],
}

/// A variable of the function that is being executed at some depth of calls.
pub type Name = (usize, Var);

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Heap {
    pub objects: Vec<Object>,
    /// Sorted. A variable that is missing is unknown; none holds a summary.
    pub vars: Vec<(Name, Value)>,
}

impl Value {
    pub fn id(self) -> Option<Id> {
        match self {
            Value::Node(id) | Value::Bottom(id) => Some(id),
            _ => None,
        }
    }

    pub fn truth(holds: bool) -> Value {
        Value::Number(holds.into(), 0)
    }
}

impl Object {
    pub fn new(kind: Kind) -> Self {
        let link = if matches!(kind, Kind::Closed(_)) { Value::Unknown } else { Value::Nil };
        Object { kind, links: [link; WIDTH], threads: [Value::Nil; WIDTH] }
    }

    /// A cell or a summary with a back pointer and one link.
    pub fn between(kind: Kind, back: Value, slot: usize, below: Value) -> Self {
        let mut object = Object::new(kind);
        (object.threads[0], object.links[slot]) = (back, below);
        object
    }

    pub fn holds_cells(&self) -> bool {
        matches!(self.kind, Kind::Cell | Kind::Segment | Kind::Subtree)
    }
}

impl std::ops::Index<Id> for Heap {
    type Output = Object;

    fn index(&self, id: Id) -> &Object {
        &self.objects[id as usize]
    }
}

impl std::ops::IndexMut<Id> for Heap {
    fn index_mut(&mut self, id: Id) -> &mut Object {
        &mut self.objects[id as usize]
    }
}

impl Heap {
    pub fn ids(&self) -> std::ops::Range<Id> {
        0..self.objects.len() as Id
    }

    pub fn add(&mut self, object: Object) -> Result<Id, Cause> {
        if self.objects.len() == MOST_OBJECTS {
            return Err(Cause::Budget);
        }
        self.objects.push(object);
        Ok(self.objects.len() as Id - 1)
    }

    pub fn get(&self, name: Name) -> Value {
        self.vars.binary_search_by_key(&name, |entry| entry.0).map_or(Value::Unknown, |at| self.vars[at].1)
    }

    pub fn set(&mut self, name: Name, value: Value) {
        match (self.vars.binary_search_by_key(&name, |entry| entry.0), value) {
            (Ok(at), Value::Unknown) => drop(self.vars.remove(at)),
            (Ok(at), _) => self.vars[at].1 = value,
            (Err(_), Value::Unknown) => {}
            (Err(at), _) => self.vars.insert(at, (name, value)),
        }
    }

    pub fn kind(&self, value: Value) -> Option<Kind> {
        value.id().map(|id| self[id].kind)
    }

    /// Changes every value in every object and variable.
    pub fn rewrite(&mut self, change: impl Fn(Value) -> Value) {
        let slots = self.objects.iter_mut().flat_map(|object| object.links.iter_mut().chain(&mut object.threads));
        for value in slots.chain(self.vars.iter_mut().map(|entry| &mut entry.1)) {
            *value = change(*value);
        }
        self.vars.retain(|entry| entry.1 != Value::Unknown);
    }

    pub fn replace(&mut self, old: Value, new: Value) {
        self.rewrite(|value| if value == old { new } else { value });
    }

    /// How many slots and variables hold a value.
    pub fn references(&self, value: Value) -> usize {
        let slots = self.objects.iter().flat_map(|object| object.links.iter().chain(&object.threads));
        slots.chain(self.vars.iter().map(|entry| &entry.1)).filter(|&&held| held == value).count()
    }

    /// The objects that links lead to from some values, those included, in the order of a search.
    fn linked(&self, from: impl IntoIterator<Item = Value>) -> Vec<Id> {
        let (mut found, mut seen, mut next) = (Vec::new(), 0u32, 0);
        let mut visit = |found: &mut Vec<Id>, value: Value| {
            if let Value::Node(id) = value
                && seen & 1 << id == 0
            {
                seen |= 1 << id;
                found.push(id);
            }
        };
        for value in from {
            visit(&mut found, value);
        }
        while let Some(&id) = found.get(next) {
            for link in self[id].links {
                visit(&mut found, link);
            }
            next += 1;
        }
        found
    }

    /// Whether holding `from` keeps `target` alive.
    pub fn keeps(&self, from: Value, target: Id) -> bool {
        !matches!(self.kind(from), Some(Kind::Closed(_))) && self.linked([from]).contains(&target)
    }

    pub fn open_owners(&self) -> impl Iterator<Item = Id> {
        self.ids().filter(|&id| matches!(self[id].kind, Kind::Open(_)))
    }

    /// Drops what no link reaches from a variable or an open owner, and numbers the rest in the order of a search, so
    /// that like heaps become equal. Cells that die in a cycle of links break the shape, for nothing would free them.
    pub fn tidy(&mut self) -> Result<(), Cause> {
        let order = self.linked(self.vars.iter().map(|entry| entry.1).chain(self.open_owners().map(Value::Node)));
        let mut dropped = self.ids().filter(|id| self[*id].holds_cells() && !order.contains(id));
        if dropped.any(|id| self.linked(self[id].links).contains(&id)) {
            return Err(Cause::BreaksShape);
        }
        let mut numbers = [None; MOST_OBJECTS];
        for (&old, new) in order.iter().zip(0..) {
            numbers[old as usize] = Some(new);
        }
        self.objects = order.iter().map(|&id| self[id]).collect();
        self.rewrite(|value| match value {
            Value::Node(id) => numbers[id as usize].map_or(Value::Dangling, Value::Node),
            Value::Bottom(id) => numbers[id as usize].map_or(Value::Dangling, Value::Bottom),
            Value::Number(more, set @ 1..) => {
                let renamed =
                    (0..MOST_OBJECTS).filter(|bit| set >> bit & 1 == 1).map(|bit| numbers[bit].map(|new| 1 << new));
                renamed.sum::<Option<u32>>().map_or(Value::Unknown, |set| Value::Number(more, set))
            }
            _ => value,
        });
        Ok(())
    }
}
