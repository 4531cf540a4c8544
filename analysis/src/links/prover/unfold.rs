//! Makes a cell explicit where the heap has only a summary. Each function gives cases that together cover the heap.

use super::heap::{Heap, Id, Kind, Object, Value};
use super::shape::Shape;
use crate::links::facts::Cause;

pub type Cases<T> = Result<Vec<(Heap, T)>, Cause>;

impl Shape {
    /// The cases in which a value is nil or an explicit cell.
    pub fn unfold(&self, heap: Heap, value: Value) -> Cases<Value> {
        match (value, heap.kind(value)) {
            (Value::Node(id), Some(Kind::Subtree)) => self.unfold_subtree(heap, id),
            (Value::Node(id) | Value::Bottom(id), Some(Kind::Segment)) => self.unfold_segment(&heap, id, value),
            _ => Ok(vec![(heap, value)]),
        }
    }

    /// What the back pointer of a cell holds, if it is well formed below `above`.
    pub fn answer(&self, above: Value) -> Value {
        if self.back.is_some() { above } else { Value::Nil }
    }

    /// Gives a cell an unknown subtree at each of its links but one.
    fn sprout(&self, heap: &mut Heap, cell: Id, except: Option<usize>) -> Result<(), Cause> {
        for slot in (0..self.spine.len()).filter(|&slot| Some(slot) != except) {
            let subtree = heap.add(Object::between(Kind::Subtree, self.answer(Value::Node(cell)), 0, Value::Nil))?;
            heap[cell].links[slot] = Value::Node(subtree);
        }
        Ok(())
    }

    fn unfold_subtree(&self, mut heap: Heap, id: Id) -> Cases<Value> {
        let mut empty = heap.clone();
        empty[id] = Object::new(Kind::Gone);
        empty.replace(Value::Node(id), Value::Nil);
        heap[id].kind = Kind::Cell;
        self.sprout(&mut heap, id, None)?;
        Ok(vec![(empty, Value::Nil), (heap, Value::Node(id))])
    }

    /// The segment is one cell, or it has one at that `end` and more beyond.
    fn unfold_segment(&self, heap: &Heap, id: Id, end: Value) -> Cases<Value> {
        let mut longer = heap.clone();
        let lower = self.split(&mut longer, id)?;
        let mut cases = Vec::new();
        for slot in 0..self.spine.len() {
            for (heap, id) in [(heap, id), (&longer, if end == Value::Node(id) { id } else { lower })] {
                let mut heap = heap.clone();
                heap[id] = Object::between(Kind::Cell, heap[id].threads[0], slot, heap[id].links[0]);
                self.sprout(&mut heap, id, Some(slot))?;
                heap.rewrite(|value| match value {
                    Value::Bottom(bottom) if bottom == id => Value::Node(id),
                    Value::Number(more, set) if set & 1 << id != 0 => {
                        more.checked_add(1).map_or(Value::Unknown, |more| Value::Number(more, set ^ 1 << id))
                    }
                    _ => value,
                });
                cases.push((heap, Value::Node(id)));
            }
        }
        Ok(cases)
    }

    /// Makes two segments of one, and gives the lower.
    pub fn split(&self, heap: &mut Heap, upper: Id) -> Result<Id, Cause> {
        let lower = heap.add(Object::between(Kind::Segment, Value::Nil, 0, heap[upper].links[0]))?;
        heap.rewrite(|value| match value {
            Value::Bottom(bottom) if bottom == upper => Value::Bottom(lower),
            Value::Number(more, set) if set & 1 << upper != 0 => Value::Number(more, set | 1 << lower),
            _ => value,
        });
        heap[lower].threads[0] = self.answer(Value::Bottom(upper));
        heap[upper].links[0] = Value::Node(lower);
        Ok(lower)
    }

    /// The cases in which any one cell below `top` is explicit. A tree must be a single summary.
    pub fn pick(&self, heap: &Heap, top: Value) -> Cases<Value> {
        let (mut cases, mut at) = (Vec::new(), top);
        while let Value::Node(id) = at {
            cases.extend(self.unfold(heap.clone(), at)?);
            let mut deeper = heap.clone();
            let lower = match heap[id].kind {
                Kind::Segment => Some(self.split(&mut deeper, id)?),
                Kind::Subtree => {
                    let lower =
                        deeper.add(Object::between(Kind::Subtree, self.answer(Value::Bottom(id)), 0, Value::Nil))?;
                    deeper[id] = Object::between(Kind::Segment, heap[id].threads[0], 0, Value::Node(lower));
                    Some(lower)
                }
                _ => None,
            };
            if let Some(lower) = lower {
                cases.extend(self.unfold(deeper, Value::Node(lower))?);
            }
            at = heap[id].links[0];
        }
        cases.retain(|case| case.1 != Value::Nil);
        Ok(cases)
    }
}
