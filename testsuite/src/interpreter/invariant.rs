//! Checks Invariant 1 for proven threads: whatever such a thread leads to is also held without one.
//!
//! A node that a release leaves with only proven threads can be reached again by reading one of them and in no other
//! way. So a check at each such read finds every release that broke the invariant for a thread still in use, and
//! needs no knowledge of which variables are dead.

use std::rc::Rc;

use bobbin_frontend::span::Range;
use bobbin_frontend::typed::{Program, TypeId};
use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::value::{Node, Nodes, Value};
use super::{Flow, Frame, Halt, Machine};

/// A check walks the whole heap. Up to this many objects every read is checked; beyond it, a share of the reads.
const OBJECTS_PER_READ: usize = 100;

/// A field of a node type that the compiler stores without counting. The names have no module and no type arguments.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ProvenThread {
    pub node: String,
    pub field: String,
}

pub(super) struct ThreadCheck {
    fields: FxHashSet<(TypeId, u32)>,
    /// Objects walked that later reads have yet to pay for.
    debt: usize,
}

impl ThreadCheck {
    pub fn new(program: &Program, proven: &[ProvenThread]) -> Self {
        let mut fields = FxHashSet::default();
        for (id, definition) in (0..).zip(&program.types) {
            for (index, field) in (0..).zip(definition.fields()) {
                if proven.iter().any(|thread| *thread.node == *definition.name && *thread.field == *field.name) {
                    fields.insert((TypeId(id), index));
                }
            }
        }
        ThreadCheck { fields, debt: 0 }
    }
}

impl Machine<'_> {
    /// Called before a variable is assigned. The compiler may nail the owner that it held until a later read is over.
    pub(super) fn nail(&self, frame: &mut Frame, local: usize) {
        let old = &frame.locals[local];
        if matches!(old, Value::Node(node) if self.threads.fields.iter().any(|field| field.0 == node.ty)) {
            frame.nails.push(old.clone());
        }
    }

    /// Called before each read of a node's field.
    pub(super) fn check_thread(&mut self, frame: &Frame, node: &Node, field: u32, at: Range) -> Flow<()> {
        if !self.threads.fields.contains(&(node.ty, field)) {
            return Ok(());
        }
        self.threads.debt = self.threads.debt.saturating_sub(OBJECTS_PER_READ);
        let Some(thread) = address(&node.fields.borrow().0[field as usize]) else { return Ok(()) };
        if self.threads.debt > 0 {
            return Ok(());
        }
        let heap = Heap::survey(&self.nodes, &self.threads.fields);
        self.threads.debt = heap.0.len();
        if heap.all_held(thread) {
            return Ok(());
        }
        let definition = self.program.type_def(node.ty);
        let name = format!("{}.{}", definition.name, definition.fields()[field as usize].name);
        Err(Halt::BrokenThread(frame.body.span(at), name).into())
    }
}

type Address = *const ();

fn address(value: &Value) -> Option<Address> {
    counted(value).map(|(address, _)| address)
}

/// The address and reference count of a value that can hold others.
fn counted(value: &Value) -> Option<(Address, usize)> {
    match value {
        Value::Compound(_, parts) => Some((Rc::as_ptr(parts).cast(), Rc::strong_count(parts))),
        Value::Set(table) | Value::Map(table) => Some((Rc::as_ptr(table).cast(), Rc::strong_count(table))),
        Value::Node(node) => Some((Rc::as_ptr(node).cast(), Rc::strong_count(node))),
        _ => None,
    }
}

struct Object {
    value: Value,
    /// What it holds other than through a proven thread.
    links: Vec<Address>,
    references_from_heap: usize,
}

/// Every node and everything inside one. The roots need no listing: they are the references not found in here.
struct Heap(IndexMap<Address, Object>);

impl Heap {
    fn survey(nodes: &Nodes, threads: &FxHashSet<(TypeId, u32)>) -> Heap {
        let mut heap = Heap(IndexMap::new());
        for node in nodes.alive() {
            heap.object(Value::Node(node));
        }
        let mut next = 0;
        while next < heap.0.len() {
            for (part, is_thread) in parts_of(&heap.0[next].value, threads) {
                let Some((address, object)) = heap.object(part) else { continue };
                object.references_from_heap += 1;
                heap.0[next].links.extend((!is_thread).then_some(address));
            }
            next += 1;
        }
        heap
    }

    fn object(&mut self, value: Value) -> Option<(Address, &mut Object)> {
        let address = address(&value)?;
        Some((address, self.0.entry(address).or_insert(Object { value, links: Vec::new(), references_from_heap: 0 })))
    }

    /// Whether links lead from the roots to every node that `thread` is or directly contains.
    fn all_held(&self, thread: Address) -> bool {
        // The survey itself holds one reference to each object.
        let is_root =
            |object: &Object| counted(&object.value).is_some_and(|(_, all)| all > object.references_from_heap + 1);
        let roots = self.0.iter().filter(|(_, object)| is_root(object)).map(|(&address, _)| address);
        let held = self.reach(roots.collect(), |_| true);
        let is_node = |address: &Address| matches!(self.0[address].value, Value::Node(_));
        self.reach(vec![thread], |address| !is_node(address))
            .into_iter()
            .filter(is_node)
            .all(|node| held.contains(&node))
    }

    fn reach(&self, mut pending: Vec<Address>, enter: impl Fn(&Address) -> bool) -> FxHashSet<Address> {
        let mut reached = FxHashSet::default();
        while let Some(address) = pending.pop() {
            if reached.insert(address) && enter(&address) {
                pending.extend(&self.0[&address].links);
            }
        }
        reached
    }
}

/// Each part, and whether it lies in a proven thread.
fn parts_of(value: &Value, threads: &FxHashSet<(TypeId, u32)>) -> Vec<(Value, bool)> {
    match value {
        Value::Node(node) => {
            let is_thread = (0..).map(|field| threads.contains(&(node.ty, field)));
            node.fields.borrow().0.iter().cloned().zip(is_thread).collect()
        }
        Value::Set(table) | Value::Map(table) => {
            table.entries().flat_map(|entry| [entry.key(), entry.value()]).map(|part| (part.clone(), false)).collect()
        }
        compound => compound.parts().iter().map(|part| (part.clone(), false)).collect(),
    }
}
