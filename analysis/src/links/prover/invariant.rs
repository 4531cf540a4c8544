//! The shape's invariant: assumed when an owner is opened, and checked before one is closed.

use super::fold::drift;
use super::heap::{Heap, Id, Kind, LENGTH, Object, Value};
use super::shape::Shape;
use super::unfold::Cases;
use crate::links::facts::Cause;

impl Shape {
    /// The cases in which an owner is open: it is one that is open already, or another, which keeps the invariant.
    pub fn open(&self, heap: Heap, id: Id) -> Cases<Id> {
        let Kind::Closed(ty) = heap[id].kind else { return Ok(vec![(heap, id)]) };
        let index = self.owner(ty).ok_or(Cause::NoRule)?;
        let mut cases = Vec::new();
        for same in heap.open_owners().filter(|&other| heap[other].kind == Kind::Open(index)) {
            let mut heap = heap.clone();
            heap.replace(Value::Node(id), Value::Node(same));
            cases.push((heap, same));
        }
        let (owner, mut heaps) = (&self.owners[index], vec![heap]);
        heaps[0][id] = Object::new(Kind::Open(index));
        for head in 0..owner.heads.len() {
            heaps = each(heaps, |heap| self.assume_cells(heap, id, index, head))?;
        }
        for (slot, mark) in owner.marks.iter().enumerate().filter(|(_, mark)| !mark.rear) {
            heaps = each(heaps, |heap| {
                let picked = self.pick(&heap, heap[id].links[mark.head])?.into_iter().map(|(mut heap, cell)| {
                    heap[id].threads[slot] = cell;
                    heap
                });
                Ok(picked.chain([heap]).collect())
            })?;
        }
        cases.extend(heaps.into_iter().map(|heap| (heap, id)));
        Ok(cases)
    }

    fn assume_cells(&self, mut heap: Heap, id: Id, index: usize, head: usize) -> Result<Vec<Heap>, Cause> {
        let owner = &self.owners[index];
        let mut empty = heap.clone();
        let top = heap.add(Object::new(if self.is_list() { Kind::Segment } else { Kind::Subtree }))?;
        heap[id].links[head] = Value::Node(top);
        if let Some(rear) = owner.marks.iter().position(|mark| mark.rear && mark.head == head) {
            heap[id].threads[rear] = Value::Bottom(top);
        }
        if owner.length.is_some() {
            heap[id].threads[LENGTH] = Value::Number(-i32::from(self.sentinel), 1 << top);
            empty[id].threads[LENGTH] = Value::Number(0, 0);
        }
        Ok(if self.is_list() && !self.sentinel { vec![empty, heap] } else { vec![heap] })
    }

    pub fn is_owned(&self, heap: &Heap, cell: Id) -> bool {
        heap.open_owners().any(|owner| heap.keeps(Value::Node(owner), cell))
    }

    /// Checks the invariant of every open owner.
    pub fn check(&self, heap: &Heap) -> Result<(), Cause> {
        let mut taken = 0;
        heap.open_owners().try_for_each(|owner| self.check_owner(heap, owner, &mut taken))
    }

    /// `taken` is the set of objects that belong to some head already.
    fn check_owner(&self, heap: &Heap, id: Id, taken: &mut u32) -> Result<(), Cause> {
        let Kind::Open(index) = heap[id].kind else { return Ok(()) };
        let owner = &self.owners[index];
        let reaches = |to: Value| to == Value::Nil || to.id().is_some_and(|to| heap.keeps(Value::Node(id), to));
        let wrong = |thread: Value| if reaches(thread) { Cause::BreaksShape } else { Cause::Dangles };
        for head in 0..owner.heads.len() {
            let (before, mut last) = (*taken, Value::Nil);
            let mut pending = vec![(heap[id].links[head], Value::Nil)];
            while let Some((link, above)) = pending.pop() {
                let cell = match link {
                    Value::Nil => continue,
                    Value::Node(cell) if *taken & 1 << cell == 0 => cell,
                    _ => return Err(Cause::BreaksShape),
                };
                *taken |= 1 << cell;
                if heap[cell].threads[0] != self.answer(above) {
                    return Err(wrong(heap[cell].threads[0]));
                }
                last = if heap[cell].kind == Kind::Segment { Value::Bottom(cell) } else { link };
                pending.extend(heap[cell].links.map(|link| (link, last)));
            }
            for (mark, &thread) in owner.marks.iter().zip(&heap[id].threads).filter(|(mark, _)| mark.head == head) {
                let among = thread == Value::Nil || thread.id().is_some_and(|cell| (*taken ^ before) & 1 << cell != 0);
                if !among || (mark.rear && thread != last) {
                    return Err(wrong(thread));
                }
            }
            if self.sentinel && last == Value::Nil {
                return Err(Cause::BreaksShape);
            }
        }
        let counts = owner.length.is_none() || drift(heap, id) == Some(-i32::from(self.sentinel));
        counts.then_some(()).ok_or(Cause::BreaksShape)
    }

    /// Closes every owner, after which nothing is known of any cell.
    pub fn close(&self, heap: &mut Heap) -> Result<(), Cause> {
        self.check(heap)?;
        for (_, value) in &mut heap.vars {
            if value.id().is_some_and(|id| heap.objects[id as usize].holds_cells()) {
                *value = Value::Unknown;
            }
        }
        for id in heap.ids() {
            if let Kind::Open(index) = heap[id].kind {
                heap[id] = Object::new(Kind::Closed(self.owners[index].ty));
            }
        }
        heap.tidy()
    }
}

pub fn each(heaps: Vec<Heap>, step: impl Fn(Heap) -> Result<Vec<Heap>, Cause>) -> Result<Vec<Heap>, Cause> {
    Ok(heaps.into_iter().map(step).collect::<Result<Vec<_>, _>>()?.concat())
}
