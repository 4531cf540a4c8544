//! What one instruction, other than a call, does to a symbolic heap.

use std::cmp::Ordering;

use bobbin_frontend::ir::{Compare, Inst, IntOp, Op, TypeId};

use super::execute::Executor;
use super::heap::{Heap, Id, Kind, LENGTH, Object, Value};
use super::invariant::each;
use super::shape::Place;
use super::unfold::Cases;
use crate::links::facts::Cause;

/// A length is compared with a constant by unfolding its list, if that takes no more cells than this.
const MOST_UNFOLDED: i64 = 2;

impl Executor<'_, '_> {
    /// The heaps after an instruction: none if the program stops there, several if it splits cases.
    pub fn step(&mut self, inst: &Inst, mut heap: Heap) -> Result<Vec<Heap>, Cause> {
        let arg = |at: usize| self.value(&heap, inst.args[at]);
        let cases = match inst.op {
            Op::NewNode => self.make(inst, heap)?,
            Op::Load(slot) => self.load(self.function().ty(inst.args[0]), slot, arg(0), heap)?,
            Op::Store(slot) => return self.store(inst, slot, heap),
            Op::Check(_) => return Ok(if arg(0) == Value::truth(false) { vec![] } else { vec![heap] }),
            Op::Compare(compare) => self.compare(compare, inst, heap)?,
            Op::IsNil | Op::Not | Op::Int(_) => {
                let value = compute(&inst.op, arg(0), arg(inst.args.len() - 1), &heap);
                vec![(heap, value)]
            }
            // A picture follows threads.
            Op::Snapshot(_)
                if inst.args.iter().any(|&arg| self.function().ty(arg) == self.subject.shape.cell)
                    && self.subject.shape.back.is_some() =>
            {
                return Err(Cause::Escapes);
            }
            Op::Snapshot(_) => return self.subject.shape.check(&heap).map(|()| vec![heap]),
            _ => return self.define_unknown(&mut heap, &inst.results).map(|()| vec![heap]),
        };
        cases
            .into_iter()
            .map(|(mut heap, value)| self.define(&mut heap, inst.results[0], value).map(|()| heap))
            .collect()
    }

    fn make(&self, inst: &Inst, mut heap: Heap) -> Cases<Value> {
        let ty = self.function().ty(inst.results[0]);
        let shape = self.subject.shape;
        let mut object = match shape.owner(ty) {
            Some(index) => Object::new(Kind::Open(index)),
            None if ty == shape.cell => Object::new(Kind::Cell),
            None => return Ok(vec![(heap, Value::Unknown)]),
        };
        for (slot, &arg) in (0..).zip(&inst.args) {
            if let Some(place) = self.subject.place(ty, slot) {
                write(&mut object, place, self.value(&heap, arg))?;
            }
        }
        let id = heap.add(object)?;
        Ok(vec![(heap, Value::Node(id))])
    }

    fn load(&mut self, ty: TypeId, slot: u32, holder: Value, mut heap: Heap) -> Cases<Value> {
        let Some(place) = self.subject.place(ty, slot) else {
            let (Some((index, owner)), Value::Node(id)) = (self.subject.memory(ty, slot), holder) else {
                return Ok(vec![(heap, Value::Unknown)]);
            };
            if heap[id].links[index] == Value::Unknown {
                heap[id].links[index] = Value::Node(heap.add(Object::new(Kind::Closed(owner)))?);
            }
            let known = heap[id].links[index];
            return Ok(vec![(heap, known)]);
        };
        if holder == Value::Unknown && matches!(place, Place::Link(_)) {
            return Ok(vec![(heap, Value::Unknown)]);
        }
        let mut cases = Vec::new();
        for (heap, id) in self.explicit(holder, heap)? {
            let value = match place {
                Place::Link(index) => heap[id].links[index],
                Place::Thread(index) => heap[id].threads[index],
                Place::Length => heap[id].threads[LENGTH],
            };
            match (place, value) {
                (Place::Thread(_), Value::Node(to) | Value::Bottom(to)) if !heap.keeps(Value::Node(id), to) => {
                    self.nail(&heap, to, |_| true)?;
                }
                (_, Value::Dangling) => return Err(Cause::Dangles),
                _ => {}
            }
            cases.extend(self.subject.shape.unfold(heap, value)?);
        }
        Ok(cases)
    }

    /// The cases in which a node whose slot is used is a cell or an open owner. It is not nil, or nothing would use it.
    fn explicit(&self, holder: Value, heap: Heap) -> Cases<Id> {
        match holder {
            Value::Nil => Ok(vec![]),
            Value::Node(id) => self.subject.shape.open(heap, id),
            _ => Err(Cause::NoOwner),
        }
    }

    fn store(&mut self, inst: &Inst, slot: u32, mut heap: Heap) -> Result<Vec<Heap>, Cause> {
        let ty = self.function().ty(inst.args[0]);
        let holder = self.value(&heap, inst.args[0]);
        let Some(place) = self.subject.place(ty, slot) else {
            if let Some((index, _)) = self.subject.memory(ty, slot) {
                let alike = heap.objects.iter_mut().filter(|object| object.kind == Kind::Closed(ty));
                for object in alike {
                    object.links[index] = Value::Unknown;
                }
            }
            return Ok(vec![heap]);
        };
        let mut heaps = Vec::new();
        for (mut heap, id) in self.explicit(holder, heap)? {
            let before = heap[id];
            let value = self.value(&heap, inst.args[1]);
            write(&mut heap[id], place, value)?;
            if let Place::Link(index) = place
                && before.links[index].id().is_some_and(|old| !heap.keeps(value, old))
            {
                self.cuts = true;
            }
            heaps.push(heap);
        }
        Ok(heaps)
    }

    fn compare(&self, compare: Compare, inst: &Inst, heap: Heap) -> Cases<Value> {
        let args = |heap: &Heap| (self.value(heap, inst.args[0]), self.value(heap, inst.args[1]));
        let ty = self.function().ty(inst.args[0]);
        let shape = self.subject.shape;
        let order = match args(&heap) {
            (Value::Number(a, one), Value::Number(b, other)) if one == other => Some(a.cmp(&b)),
            (Value::Number(more, set), Value::Number(limit, 0))
            | (Value::Number(limit, 0), Value::Number(more, set)) => {
                let missing = i64::from(limit) - i64::from(more) - i64::from(set.count_ones());
                if (0..=MOST_UNFOLDED).contains(&missing) {
                    let unfolded = shape.unfold(heap, Value::Node(set.trailing_zeros() as Id))?;
                    let cases = unfolded.into_iter().map(|case| self.compare(compare, inst, case.0));
                    return Ok(cases.collect::<Result<Vec<_>, _>>()?.concat());
                }
                let length_first = args(&heap).0 == Value::Number(more, set);
                (missing < 0).then_some(if length_first { Ordering::Greater } else { Ordering::Less })
            }
            (a @ (Value::Nil | Value::Node(_)), b @ (Value::Nil | Value::Node(_))) if ty == shape.cell => {
                Some(same(a == b))
            }
            // An owner that is nil is never read, so it does no harm to treat it as one more owner.
            (Value::Node(_), Value::Node(_)) if shape.owner(ty).is_some() => {
                let open =
                    |heap: Heap, owner: Value| Ok(self.explicit(owner, heap)?.into_iter().map(|case| case.0).collect());
                let heaps = each(vec![heap], |heap| open(heap.clone(), args(&heap).0))?;
                let heaps = each(heaps, |heap| open(heap.clone(), args(&heap).1))?;
                let decide = |heap: Heap| (holds(compare, same(args(&heap).0 == args(&heap).1)), heap);
                return Ok(heaps.into_iter().map(decide).map(|(value, heap)| (heap, value)).collect());
            }
            _ => None,
        };
        Ok(vec![(heap, order.map_or(Value::Unknown, |order| holds(compare, order)))])
    }
}

fn same(equal: bool) -> Ordering {
    if equal { Ordering::Equal } else { Ordering::Less }
}

fn holds(compare: Compare, order: Ordering) -> Value {
    Value::truth(compare.holds(order))
}

/// A cell that is not known may belong to another structure already, so it cannot go into this one.
fn write(object: &mut Object, place: Place, value: Value) -> Result<(), Cause> {
    match place {
        Place::Length => object.threads[LENGTH] = value,
        _ if value == Value::Unknown => return Err(Cause::NoOwner),
        Place::Link(index) => object.links[index] = value,
        Place::Thread(index) => object.threads[index] = value,
    }
    Ok(())
}

fn compute(op: &Op, a: Value, b: Value, heap: &Heap) -> Value {
    let number = |more: Option<i32>, set| more.map_or(Value::Unknown, |more| Value::Number(more, set));
    match (op, a, b) {
        (Op::IsNil, Value::Nil, _) => Value::truth(true),
        (Op::IsNil, ..) if heap.kind(a) == Some(Kind::Cell) => Value::truth(false),
        (Op::Not, Value::Number(truth, 0), _) => Value::truth(truth == 0),
        (Op::Int(IntOp::Add), Value::Number(a, one), Value::Number(b, other)) if one & other == 0 => {
            number(a.checked_add(b), one | other)
        }
        (Op::Int(IntOp::Sub), Value::Number(a, set), Value::Number(b, 0)) => number(a.checked_sub(b), set),
        (Op::Int(IntOp::And), Value::Number(a, 0), Value::Number(b, 0)) => Value::Number(a & b, 0),
        (Op::Int(IntOp::Or), Value::Number(a, 0), Value::Number(b, 0)) => Value::Number(a | b, 0),
        (Op::Int(IntOp::Xor), Value::Number(a, 0), Value::Number(b, 0)) => Value::Number(a ^ b, 0),
        _ => Value::Unknown,
    }
}
