//! Equality, order and hashing of values, each with a work list in place of recursion.

use std::cell::Cell;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use rustc_hash::FxHasher;

use super::value::{Shape, Value};

thread_local! {
    /// How many more parts this run may hash or compare: a value that shares its parts can have exponentially many.
    /// At zero the answers are wrong, and the run is abandoned.
    pub static ALLOWANCE: Cell<u64> = const { Cell::new(u64::MAX) };
}

fn may_step() -> Option<()> {
    ALLOWANCE.get().checked_sub(1).map(|left| ALLOWANCE.set(left))
}

pub fn equal(left: &Value, right: &Value) -> bool {
    order(left, right) == Some(Ordering::Equal)
}

enum Pending<'v> {
    Pair(&'v Value, &'v Value),
    /// Two runs of parts. If one is a prefix of the other, it is the lesser.
    Runs(&'v [Value], &'v [Value]),
}

/// The order of the first parts that differ. NaN, and nodes, sets and maps that are not equal, have none.
pub fn order(left: &Value, right: &Value) -> Option<Ordering> {
    let mut pending = Vec::new();
    let mut verdict = order_outermost(left, right, &mut pending)?;
    while verdict == Ordering::Equal {
        may_step()?;
        verdict = match pending.pop() {
            None => break,
            Some(Pending::Pair(left, right)) => order_outermost(left, right, &mut pending)?,
            Some(Pending::Runs([left, lefts @ ..], [right, rights @ ..])) => {
                pending.push(Pending::Runs(lefts, rights));
                order_outermost(left, right, &mut pending)?
            }
            Some(Pending::Runs(lefts, rights)) => lefts.len().cmp(&rights.len()),
        };
    }
    Some(verdict)
}

fn order_outermost<'v>(left: &'v Value, right: &'v Value, pending: &mut Vec<Pending<'v>>) -> Option<Ordering> {
    match (left, right) {
        (Value::Nil, _) | (_, Value::Nil) => Some(right.is_nil().cmp(&left.is_nil())),
        (Value::Int(left), Value::Int(right)) => Some(left.cmp(right)),
        (Value::Float(left), Value::Float(right)) => left.partial_cmp(right),
        (Value::Bool(left), Value::Bool(right)) => Some(left.cmp(right)),
        (Value::Str(left), Value::Str(right)) => Some(left.cmp(right)),
        (Value::Node(left), Value::Node(right)) => Rc::ptr_eq(left, right).then_some(Ordering::Equal),
        (Value::Compound(Shape::Variant(_, left), _), Value::Compound(Shape::Variant(_, right), _))
            if left != right =>
        {
            Some(left.cmp(right))
        }
        (Value::Compound(_, left), Value::Compound(_, right)) => {
            pending.push(Pending::Runs(&left.0, &right.0));
            Some(Ordering::Equal)
        }
        _ => {
            for entry in left.table().entries() {
                let other = right.table().counterpart(entry)?;
                pending.extend([Pending::Pair(entry.key(), other.key()), Pending::Pair(entry.value(), other.value())]);
            }
            (left.breadth() == right.breadth()).then_some(Ordering::Equal)
        }
    }
}

pub fn hash(value: &Value) -> u64 {
    let mut hasher = FxHasher::default();
    let mut pending = vec![value];
    while let Some(value) = may_step().and_then(|()| pending.pop()) {
        value.breadth().hash(&mut hasher);
        match value {
            Value::Nil | Value::Float(_) => {}
            Value::Int(number) => number.hash(&mut hasher),
            Value::Bool(truth) => truth.hash(&mut hasher),
            Value::Str(text) => text.hash(&mut hasher),
            Value::Node(node) => Rc::as_ptr(node).hash(&mut hasher),
            Value::Compound(shape, parts) => {
                shape.hash(&mut hasher);
                pending.extend(&parts.0);
            }
            // A sum, because the order of the keys must not matter.
            Value::Set(table) | Value::Map(table) => {
                table.entries().fold(0u64, |sum, entry| sum.wrapping_add(entry.hash)).hash(&mut hasher);
            }
        }
    }
    hasher.finish()
}

/// A stable merge sort. The standard one may panic when NaN makes the order inconsistent.
pub fn sorted(mut values: Vec<Value>) -> Vec<Value> {
    if values.len() < 2 {
        return values;
    }
    let mut later = sorted(values.split_off(values.len() / 2)).into_iter().peekable();
    let mut merged = Vec::new();
    for value in sorted(values) {
        while let Some(lesser) = later.next_if(|other| order(other, &value) == Some(Ordering::Less)) {
            merged.push(lesser);
        }
        merged.push(value);
    }
    merged.extend(later);
    merged
}
