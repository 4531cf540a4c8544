//! Forgets detail at the head of a loop, so that the loop has finitely many heaps. A folded heap covers the old one.

use super::heap::{Heap, Id, Kind, LENGTH, Object, Value};
use super::shape::Shape;
use crate::links::facts::Cause;

/// A length that is further than this from its list's is forgotten.
const MOST_DRIFT: i32 = 2;

impl Shape {
    /// Sums up the cells that no variable names.
    pub fn fold(&self, heap: &mut Heap) -> Result<(), Cause> {
        let counted = |&id: &Id| matches!(heap[id].kind, Kind::Open(owner) if self.owners[owner].length.is_some());
        let drifts: Vec<(Id, Option<i32>)> =
            heap.open_owners().filter(counted).map(|id| (id, drift(heap, id))).collect();
        heap.rewrite(|value| if matches!(value, Value::Number(_, 1..)) { Value::Unknown } else { value });
        while heap.ids().any(|id| self.summarise(heap, id) || self.merge(heap, id) || self.prune(heap, id)) {}
        for id in heap.ids().filter(|_| !self.is_list()) {
            self.forget_leaves(heap, id)?;
        }
        for (owner, drift) in drifts {
            heap[owner].threads[LENGTH] = match (length(heap, heap[owner].links[0]), drift) {
                (Some((cells, set)), Some(drift)) if drift.abs() <= MOST_DRIFT => Value::Number(cells + drift, set),
                _ => Value::Unknown,
            };
        }
        heap.tidy()
    }

    /// Whether a link of `above` leads to nil, or to a subtree that answers it and that nothing else points to.
    fn is_complete(&self, heap: &Heap, link: Value, above: Value) -> bool {
        let own = |id: Id| heap[id].kind == Kind::Subtree && heap[id].threads[0] == self.answer(above);
        link == Value::Nil || (link.id().is_some_and(own) && heap.references(link) == 1)
    }

    /// Makes a segment of a cell that no variable or cursor names.
    fn summarise(&self, heap: &mut Heap, id: Id) -> bool {
        let (cell, this) = (heap[id], Value::Node(id));
        let is_cursor = |owner: &Object| match owner.kind {
            Kind::Open(index) => {
                self.owners[index].marks.iter().zip(owner.threads).any(|(mark, to)| to == this && !mark.rear)
            }
            _ => false,
        };
        if cell.kind != Kind::Cell
            || heap.vars.iter().any(|entry| entry.1 == this)
            || heap.objects.iter().any(is_cursor)
        {
            return false;
        }
        let mut open = (0..self.spine.len()).filter(|&slot| !self.is_complete(heap, cell.links[slot], this));
        let (below, None) = (cell.links[open.next().unwrap_or(0)], open.next()) else { return false };
        let sides = cell.links.into_iter().filter(|&link| link != below);
        for subtree in sides.filter_map(Value::id) {
            heap[subtree] = Object::new(Kind::Gone);
        }
        heap[id] = Object::between(Kind::Segment, cell.threads[0], 0, below);
        let threads = heap.objects.iter_mut().flat_map(|object| &mut object.threads);
        for thread in threads.filter(|thread| **thread == this) {
            *thread = Value::Bottom(id);
        }
        true
    }

    /// Joins a segment to the one below it, if nothing else points to where they meet.
    fn merge(&self, heap: &mut Heap, upper: Id) -> bool {
        let (Kind::Segment, Value::Node(lower)) = (heap[upper].kind, heap[upper].links[0]) else { return false };
        let joins = lower != upper
            && heap[lower].kind == Kind::Segment
            && heap[lower].threads[0] == self.answer(Value::Bottom(upper))
            && heap.references(Value::Node(lower)) == 1
            && heap.references(Value::Bottom(upper)) == usize::from(self.back.is_some());
        if joins {
            heap[upper].links[0] = heap[lower].links[0];
            heap[lower] = Object::new(Kind::Gone);
            heap.replace(Value::Bottom(lower), Value::Bottom(upper));
        }
        joins
    }

    /// Makes a subtree of a tree's segment that leads to nothing of interest.
    fn prune(&self, heap: &mut Heap, id: Id) -> bool {
        let below = heap[id].links[0];
        let whole = !self.is_list()
            && heap[id].kind == Kind::Segment
            && self.is_complete(heap, below, Value::Bottom(id))
            && heap.references(Value::Bottom(id)) == usize::from(self.back.is_some() && below != Value::Nil);
        if whole {
            if let Some(subtree) = below.id() {
                heap[subtree] = Object::new(Kind::Gone);
            }
            heap[id] = Object::between(Kind::Subtree, heap[id].threads[0], 0, Value::Nil);
        }
        whole
    }

    /// Whether a tree's cell has a child seldom matters to its shape, and knowing it multiplies the heaps.
    fn forget_leaves(&self, heap: &mut Heap, id: Id) -> Result<(), Cause> {
        for slot in 0..self.spine.len() {
            if heap[id].kind == Kind::Cell && heap[id].links[slot] == Value::Nil && self.is_owned(heap, id) {
                let subtree = heap.add(Object::between(Kind::Subtree, self.answer(Value::Node(id)), 0, Value::Nil))?;
                heap[id].links[slot] = Value::Node(subtree);
            }
        }
        Ok(())
    }
}

/// The length of the list that starts at `top`: its explicit cells, and the set of its segments.
pub fn length(heap: &Heap, top: Value) -> Option<(i32, u32)> {
    let (mut cells, mut set, mut at) = (0, 0, top);
    for _ in heap.ids() {
        let Value::Node(id) = at else { break };
        match heap[id].kind {
            Kind::Segment => set |= 1 << id,
            _ => cells += 1,
        }
        at = heap[id].links[0];
    }
    (at == Value::Nil).then_some((cells, set))
}

/// How much an owner's length slot exceeds the length of its list.
pub fn drift(heap: &Heap, owner: Id) -> Option<i32> {
    let (cells, set) = length(heap, heap[owner].links[0])?;
    match heap[owner].threads[LENGTH] {
        Value::Number(more, held) if held == set => more.checked_sub(cells),
        _ => None,
    }
}
