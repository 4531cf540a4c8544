//! The built-in functions and methods.

use super::builder::{Builder, Lowered, Value};
use super::place::Root;
use crate::ir::{self, Builtin as Runtime, Cause, Compare, Exit, FloatOp, IntOp, Op, Stream, TypeId, Var};
use crate::span::Range;
use crate::typed::{Argument, Builtin, Expr, ExprKind, Place};

fn values(arguments: &[Argument]) -> impl Iterator<Item = &Expr> {
    arguments.iter().filter_map(|argument| if let Argument::Value(value) = argument { Some(value) } else { None })
}

impl<'p> Builder<'_, 'p> {
    pub fn builtin(&mut self, builtin: Builtin, arguments: &'p [Argument], result: TypeId, at: Range) -> Lowered {
        match (builtin, arguments) {
            (_, [Argument::Inout(place), rest @ ..]) => return self.change_receiver(builtin, place, rest, result, at),
            (Builtin::Print, [Argument::Value(value)]) => return self.print(value, Stream::Output, false),
            (Builtin::Println, [Argument::Value(value)]) => return self.print(value, Stream::Output, true),
            (Builtin::Eprintln, [Argument::Value(value)]) => return self.print(value, Stream::Error, true),
            _ => {}
        }
        let mut slots = self.exprs(values(arguments))?;
        self.at(at);
        let op = match (builtin, arguments) {
            (Builtin::Snapshot, [Argument::Value(value), _]) => {
                slots.rotate_right(1);
                Op::Snapshot(self.ty(&value.ty))
            }
            (Builtin::StrByte, _) => {
                self.check_index(slots[0], slots[1]);
                Op::Byte
            }
            (Builtin::MapGet, _) => return self.get(slots[0], &slots[1..], result),
            _ => plain_op(builtin),
        };
        let value = self.emit(op, slots, &self.slots(result));
        if matches!(builtin, Builtin::Panic | Builtin::Exit) { Err(self.end(Exit::Unreachable)) } else { Ok(value) }
    }

    /// A string with insertions is written piece by piece, once all have been computed, and never built.
    fn print(&mut self, value: &'p Expr, stream: Stream, newline: bool) -> Lowered {
        let parts = if let ExprKind::Interpolate(parts) = &value.kind { parts } else { std::slice::from_ref(value) };
        for (index, (ty, value)) in self.typed_values(parts)?.into_iter().enumerate() {
            self.emit(Op::Print { ty, stream, newline: newline && index + 1 == parts.len() }, value, &[]);
        }
        Ok(Vec::new())
    }

    /// The value in a row of an array or map, as an optional.
    fn found(&mut self, collection: TypeId, value: Value, optional: TypeId) -> Value {
        let (ir::Type::Array(item) | ir::Type::Map(_, item)) = *self.types().get(collection) else {
            unreachable!("only arrays and maps have values")
        };
        self.wrap(value, item, optional)
    }

    fn get(&mut self, map: Var, key: &[Var], result: TypeId) -> Lowered {
        let (row, found) = self.find(map, key);
        let ty = self.function.ty(map);
        let present = |builder: &mut Self| {
            let value = builder.elements(map, row, key.len()..builder.types().content_slots(ty).len());
            builder.found(ty, value, result)
        };
        self.choose(found, present, |builder| builder.nil(result))
    }

    fn change_receiver(
        &mut self,
        builtin: Builtin,
        place: &'p Place,
        rest: &'p [Argument],
        result: TypeId,
        at: Range,
    ) -> Lowered {
        let path = self.path(place)?;
        let rest = self.exprs(values(rest))?;
        if let (Builtin::Kill | Builtin::Resurrect, Root::Node(node)) = (builtin, path.root) {
            let slots = self.types().content_slots(self.function.ty(node));
            let op = if builtin == Builtin::Kill { Op::Kill } else { Op::Resurrect };
            for slot in path.root_slots() {
                if self.types().is_pointer(slots[slot]) {
                    self.emit(op(slot as u32), [node], &[]);
                }
            }
            return Ok(Vec::new());
        }
        let (opened, receiver) = self.open(&path);
        self.at(at);
        let mut changed = match builtin {
            Builtin::ArrayPop | Builtin::SetRemove | Builtin::MapRemove => {
                self.remove_if_present(builtin, receiver[0], &rest, result)?
            }
            _ => {
                let own = self.change(Op::Unshare, receiver[0], &[]);
                let slots = [&[self.function.ty(own)], self.types().slots(result)].concat();
                self.emit(plain_op(builtin), [vec![own], rest].concat(), &slots)
            }
        };
        let value = changed.split_off(1);
        self.close(&path, opened, changed);
        Ok(value)
    }

    /// The collection afterwards, then the method's result. Where there is nothing to remove, nothing is copied.
    fn remove_if_present(&mut self, builtin: Builtin, collection: Var, key: &[Var], result: TypeId) -> Lowered {
        let ty = self.function.ty(collection);
        let (op, row, present) = if builtin == Builtin::ArrayPop {
            let len = self.len(collection);
            (Op::Pop, None, self.compare_with_zero(Compare::Greater, len))
        } else {
            let (row, found) = self.find(collection, key);
            (Op::Builtin(Runtime::Delete), Some(row), found)
        };
        let remove = |builder: &mut Self| {
            let own = builder.change(Op::Unshare, collection, &[]);
            let slots = [vec![ty], builder.types().content_slots(ty)].concat();
            let results = builder.emit(op, [own].into_iter().chain(row).collect::<Value>(), &slots);
            let value = if builtin == Builtin::SetRemove {
                vec![present]
            } else {
                builder.found(ty, results[1 + key.len()..].to_vec(), result)
            };
            [&results[..1], &value].concat()
        };
        let leave = |builder: &mut Self| {
            [vec![collection], if builtin == Builtin::SetRemove { vec![present] } else { builder.nil(result) }].concat()
        };
        self.choose(present, remove, leave)
    }
}

/// The one operation that takes a built-in's arguments and gives its result.
fn plain_op(builtin: Builtin) -> Op {
    Op::Builtin(match builtin {
        Builtin::Assert => return Op::Check(Cause::Assertion),
        Builtin::IntAbs => return Op::Int(IntOp::Abs),
        Builtin::IntMin => return Op::Int(IntOp::Min),
        Builtin::IntMax => return Op::Int(IntOp::Max),
        Builtin::IntToFloat => return Op::Int(IntOp::ToFloat),
        Builtin::IntWrappingAdd => return Op::Int(IntOp::WrappingAdd),
        Builtin::IntWrappingMul => return Op::Int(IntOp::WrappingMul),
        Builtin::FloatAbs => return Op::Float(FloatOp::Abs),
        Builtin::FloatMin => return Op::Float(FloatOp::Min),
        Builtin::FloatMax => return Op::Float(FloatOp::Max),
        Builtin::FloatSqrt => return Op::Float(FloatOp::Sqrt),
        Builtin::FloatFloor => return Op::Float(FloatOp::Floor),
        Builtin::FloatToInt => return Op::Float(FloatOp::ToInt),
        Builtin::StrLen | Builtin::ArrayLen | Builtin::SetLen | Builtin::MapLen => return Op::Len,
        Builtin::ArrayPush => return Op::Push,
        Builtin::Panic => Runtime::Panic,
        Builtin::Exit => Runtime::Exit,
        Builtin::Args => Runtime::Args,
        Builtin::ReadStdin => Runtime::ReadStdin,
        Builtin::ReadFile => Runtime::ReadFile,
        Builtin::WriteFile => Runtime::WriteFile,
        Builtin::ToChar => Runtime::ToChar,
        Builtin::FloatFixed => Runtime::Fixed,
        Builtin::StrSlice | Builtin::ArraySlice => Runtime::Slice,
        Builtin::StrChars => Runtime::Chars,
        Builtin::StrLines => Runtime::Lines,
        Builtin::StrWords => Runtime::Words,
        Builtin::StrSplit => Runtime::Split,
        Builtin::StrTrim => Runtime::Trim,
        Builtin::StrLower => Runtime::Lower,
        Builtin::StrContains => Runtime::Contains,
        Builtin::StrStartsWith => Runtime::StartsWith,
        Builtin::StrToInt => Runtime::ParseInt,
        Builtin::StrToFloat => Runtime::ParseFloat,
        Builtin::ArrayJoin => Runtime::Join,
        Builtin::ArrayInsert => Runtime::Insert,
        Builtin::ArrayRemove => Runtime::Remove,
        Builtin::ArraySwap => Runtime::Swap,
        Builtin::ArrayReverse => Runtime::Reverse,
        Builtin::ArraySort => Runtime::Sort,
        Builtin::SetToArray | Builtin::MapKeys => Runtime::Keys,
        Builtin::SetAdd => Runtime::Add,
        Builtin::MapValues => Runtime::Values,
        _ => unreachable!("{builtin:?} takes several operations"),
    })
}
