//! Arithmetic, comparison and indexing on values that are already computed.

use std::cmp::Ordering;
use std::rc::Rc;

use bobbin_frontend::typed::{Compare, Operator};

use super::Fault;
use super::compare::{equal, order};
use super::table::Table;
use super::value::Value;

pub const OVERFLOW: &str = "integer overflow";
pub const MISSING_KEY: &str = "missing key";
pub const UNEXPECTED_NIL: &str = "unexpected nil";

/// `left op= right`
pub fn apply(op: Operator, left: &mut Value, right: &Value) -> Result<(), Fault> {
    match left {
        Value::Int(number) => *number = on_ints(op, *number, right.int())?,
        Value::Float(number) => *number = on_floats(op, *number, right.float()),
        Value::Str(text) => Rc::make_mut(text).push_str(right.str()),
        Value::Set(set) => *set = Rc::new(on_sets(op, set, right.table())),
        array => array.parts_mut().extend_from_slice(right.parts()),
    }
    Ok(())
}

fn on_ints(op: Operator, left: i64, right: i64) -> Result<i64, &'static str> {
    match op {
        Operator::Divide | Operator::Remainder if right == 0 => Err("division by zero"),
        Operator::ShiftLeft | Operator::ShiftRight if !(0..64).contains(&right) => Err("shift count out of range"),
        Operator::Add => left.checked_add(right).ok_or(OVERFLOW),
        Operator::Subtract => left.checked_sub(right).ok_or(OVERFLOW),
        Operator::Multiply => left.checked_mul(right).ok_or(OVERFLOW),
        Operator::Divide => left.checked_div(right).ok_or(OVERFLOW),
        Operator::Remainder => Ok(left.wrapping_rem(right)),
        Operator::ShiftLeft => Ok(left << right),
        Operator::ShiftRight => Ok(left >> right),
        Operator::BitAnd => Ok(left & right),
        Operator::BitXor => Ok(left ^ right),
        Operator::BitOr => Ok(left | right),
    }
}

fn on_floats(op: Operator, left: f64, right: f64) -> f64 {
    match op {
        Operator::Add => left + right,
        Operator::Subtract => left - right,
        Operator::Multiply => left * right,
        Operator::Divide => left / right,
        Operator::Remainder => left % right,
        _ => unreachable!("{op:?} on floats"),
    }
}

fn on_sets(op: Operator, left: &Table, right: &Table) -> Table {
    let stays = |member: &&Value| match (left.contains(member), right.contains(member)) {
        (true, true) => matches!(op, Operator::Add | Operator::Multiply),
        (true, false) => op != Operator::Multiply,
        (false, _) => matches!(op, Operator::Add | Operator::Divide),
    };
    left.keys().chain(right.keys()).filter(stays).cloned().collect()
}

pub fn compare(op: Compare, left: &Value, right: &Value) -> bool {
    let verdict = order(left, right);
    match op {
        Compare::Equal => verdict.is_some_and(Ordering::is_eq),
        Compare::NotEqual => !verdict.is_some_and(Ordering::is_eq),
        Compare::Less => verdict.is_some_and(Ordering::is_lt),
        Compare::LessEqual => verdict.is_some_and(Ordering::is_le),
        Compare::Greater => verdict.is_some_and(Ordering::is_gt),
        Compare::GreaterEqual => verdict.is_some_and(Ordering::is_ge),
    }
}

pub fn contains(collection: &Value, item: &Value) -> bool {
    match collection {
        Value::Set(table) | Value::Map(table) => table.contains(item),
        array => array.parts().iter().any(|element| equal(element, item)),
    }
}

pub fn position(index: i64, length: usize) -> Result<usize, Fault> {
    let inside = usize::try_from(index).ok().filter(|&index| index < length);
    inside.ok_or_else(|| format!("index {index} is out of range for length {length}").into())
}

/// `collection[index]`
pub fn element<'v>(collection: &'v Value, index: &Value) -> Result<&'v Value, Fault> {
    match collection {
        Value::Map(table) => table.get(index).ok_or(MISSING_KEY.into()),
        array => Ok(&array.parts()[position(index.int(), array.breadth())?]),
    }
}

/// `[value; count]`
pub fn repeat(value: Value, count: i64) -> Result<Value, Fault> {
    let count = usize::try_from(count).map_err(|_| "negative length")?;
    let mut elements = Vec::new();
    elements.try_reserve_exact(count).map_err(|_| Fault::OutOfMemory)?;
    elements.resize(count, value);
    Ok(Value::array(elements))
}
