//! The built-in methods: those that only read their receiver, and those that change it.

use std::ops::Range;

use bobbin_frontend::typed::Builtin;

use super::Fault;
use super::compare::sorted;
use super::operators::{OVERFLOW, position};
use super::value::Value;

pub fn read(builtin: Builtin, arguments: &[Value]) -> Result<Value, Fault> {
    let receiver = &arguments[0];
    let other = || &arguments[1];
    Ok(match builtin {
        Builtin::IntAbs => Value::Int(receiver.int().checked_abs().ok_or(OVERFLOW)?),
        Builtin::IntMin => Value::Int(receiver.int().min(other().int())),
        Builtin::IntMax => Value::Int(receiver.int().max(other().int())),
        Builtin::IntToFloat => Value::Float(receiver.int() as f64),
        Builtin::ToChar => u32::try_from(receiver.int()).ok().and_then(char::from_u32).map_or(Value::Nil, Value::text),
        Builtin::IntWrappingAdd => Value::Int(receiver.int().wrapping_add(other().int())),
        Builtin::IntWrappingMul => Value::Int(receiver.int().wrapping_mul(other().int())),

        Builtin::FloatAbs => Value::Float(receiver.float().abs()),
        Builtin::FloatMin => Value::Float(receiver.float().min(other().float())),
        Builtin::FloatMax => Value::Float(receiver.float().max(other().float())),
        Builtin::FloatSqrt => Value::Float(receiver.float().sqrt()),
        Builtin::FloatFloor => Value::Float(receiver.float().floor()),
        Builtin::FloatToInt => Value::Int(truncate(receiver.float())?),
        Builtin::FloatFixed => Value::text(fixed(receiver.float(), other().int())?),

        Builtin::StrLen | Builtin::ArrayLen | Builtin::SetLen | Builtin::MapLen => {
            Value::Int(receiver.breadth() as i64)
        }
        Builtin::ArraySlice => Value::array(receiver.parts()[slice_range(arguments)?].to_vec()),
        Builtin::ArrayJoin => {
            Value::text(receiver.parts().iter().map(Value::str).collect::<Vec<_>>().join(other().str()))
        }
        Builtin::SetToArray | Builtin::MapKeys => Value::array(receiver.table().keys().cloned()),
        Builtin::MapValues => Value::array(receiver.table().entries().map(|entry| entry.value().clone())),
        Builtin::MapGet => receiver.table().get(other()).cloned().unwrap_or_default(),
        _ => return read_text(builtin, arguments),
    })
}

fn read_text(builtin: Builtin, arguments: &[Value]) -> Result<Value, Fault> {
    let text = arguments[0].str();
    let other = || arguments[1].str();
    Ok(match builtin {
        Builtin::StrByte => Value::Int(text.as_bytes()[position(arguments[1].int(), text.len())?].into()),
        Builtin::StrSlice => Value::text(text.get(slice_range(arguments)?).ok_or("slice splits a character")?),
        Builtin::StrSplit if !other().is_empty() => Value::array(text.split(other()).map(Value::text)),
        Builtin::StrChars | Builtin::StrSplit => Value::array(text.chars().map(Value::text)),
        Builtin::StrLines => Value::array(text.replace("\r\n", "\n").split_terminator(['\n', '\r']).map(Value::text)),
        Builtin::StrWords => Value::array(text.split_whitespace().map(Value::text)),
        Builtin::StrTrim => Value::text(text.trim()),
        Builtin::StrLower => Value::text(text.to_lowercase()),
        Builtin::StrContains => Value::Bool(text.contains(other())),
        Builtin::StrStartsWith => Value::Bool(text.starts_with(other())),
        Builtin::StrToInt => text.parse().map_or(Value::Nil, Value::Int),
        Builtin::StrToFloat => text.parse().map_or(Value::Nil, Value::Float),
        _ => unreachable!("{builtin:?} is not a method that reads"),
    })
}

pub fn change(builtin: Builtin, receiver: &mut Value, arguments: &[Value]) -> Result<Value, Fault> {
    let length = receiver.breadth();
    let index = |which: usize| position(arguments[which].int(), length);
    match builtin {
        Builtin::ArrayPop => return Ok(receiver.parts_mut().pop().unwrap_or_default()),
        Builtin::ArrayRemove => return Ok(receiver.parts_mut().remove(index(0)?)),
        Builtin::SetRemove => return Ok(Value::Bool(receiver.table_mut().remove(&arguments[0]).is_some())),
        Builtin::MapRemove => return Ok(receiver.table_mut().remove(&arguments[0]).unwrap_or_default()),
        Builtin::ArrayPush => receiver.parts_mut().push(arguments[0].clone()),
        Builtin::ArrayInsert => {
            let at = if arguments[0].int() == length as i64 { length } else { index(0)? };
            receiver.parts_mut().insert(at, arguments[1].clone());
        }
        Builtin::ArraySwap => receiver.parts_mut().swap(index(0)?, index(1)?),
        Builtin::ArrayReverse => receiver.parts_mut().reverse(),
        Builtin::ArraySort => *receiver = Value::array(sorted(receiver.parts().to_vec())),
        Builtin::SetAdd => *receiver.table_mut().add(arguments[0].clone()) = Value::Nil,
        // These set a pointer's tag, which no program can observe.
        Builtin::Kill | Builtin::Resurrect => {}
        _ => unreachable!("{builtin:?} is not a method that changes its receiver"),
    }
    Ok(Value::unit())
}

fn slice_range(arguments: &[Value]) -> Result<Range<usize>, String> {
    let (length, from, to) = (arguments[0].breadth(), arguments[1].int(), arguments[2].int());
    if 0 <= from && from <= to && to <= length as i64 {
        Ok(from as usize..to as usize)
    } else {
        Err(format!("slice {from}..{to} is out of range for length {length}"))
    }
}

fn truncate(number: f64) -> Result<i64, String> {
    let limit = -(i64::MIN as f64);
    if (-limit..limit).contains(&number) { Ok(number as i64) } else { Err("float out of range for int".into()) }
}

fn fixed(number: f64, digits: i64) -> Result<String, String> {
    let digits = usize::try_from(digits).ok().filter(|&digits| digits <= 300).ok_or("digits out of range")?;
    Ok(format!("{number:.digits$}"))
}
