//! Printed forms, with a work list in place of recursion.

use super::table::Table;
use super::value::{Shape, Value};
use super::{Flow, Machine};

enum Piece<'v> {
    Text(&'v str),
    Value(&'v Value),
}

impl Machine<'_> {
    /// The form that a value has on its own, in which a string is bare.
    pub(super) fn printed(&mut self, value: &Value) -> Flow<String> {
        if let Value::Str(text) = value {
            self.spend(text.len())?;
            return Ok(text.to_string());
        }
        let program = self.program;
        let mut printed = String::new();
        let mut pending = vec![Piece::Value(value)];
        while let Some(piece) = pending.pop() {
            self.spend(1)?;
            match piece {
                Piece::Text(text) => printed += text,
                Piece::Value(Value::Nil) => printed += "nil",
                Piece::Value(Value::Int(number)) => printed += &number.to_string(),
                Piece::Value(Value::Float(number)) => printed += &format!("{number:?}"),
                Piece::Value(Value::Bool(truth)) => printed += &truth.to_string(),
                Piece::Value(Value::Str(text)) => push_quoted(&mut printed, text),
                Piece::Value(Value::Node(node)) => printed += &format!("<{}>", program.type_def(node.ty).name),
                Piece::Value(Value::Set(table)) => {
                    push_list(&mut pending, "Set{", table.keys().map(|key| [Piece::Value(key)]), "}");
                }
                Piece::Value(Value::Map(table)) => push_map(&mut pending, table),
                Piece::Value(Value::Compound(shape, parts)) => push_compound(&mut pending, program, *shape, &parts.0),
            }
        }
        Ok(printed)
    }
}

fn push_quoted(printed: &mut String, text: &str) {
    printed.push('"');
    for character in text.chars() {
        match character {
            '\\' => *printed += "\\\\",
            '"' => *printed += "\\\"",
            '\n' => *printed += "\\n",
            '\t' => *printed += "\\t",
            '\r' => *printed += "\\r",
            '\0' => *printed += "\\0",
            plain => printed.push(plain),
        }
    }
    printed.push('"');
}

fn push_map<'v>(pending: &mut Vec<Piece<'v>>, table: &'v Table) {
    let pairs =
        table.entries().map(|entry| [Piece::Value(entry.key()), Piece::Text(": "), Piece::Value(entry.value())]);
    push_list(pending, "Map{", pairs, "}");
}

fn push_compound<'v>(pending: &mut Vec<Piece<'v>>, program: &'v super::Program, shape: Shape, parts: &'v [Value]) {
    let items = parts.iter().map(|part| [Piece::Value(part)]);
    match shape {
        Shape::Tuple => push_list(pending, "(", items, ")"),
        Shape::Array => push_list(pending, "[", items, "]"),
        Shape::Function(_) | Shape::Closure(_) => pending.push(Piece::Text("<fn>")),
        Shape::Variant(ty, variant) => {
            if !parts.is_empty() {
                push_list(pending, "(", items, ")");
            }
            pending.push(Piece::Text(&program.type_def(ty).variants()[variant as usize].name));
        }
        Shape::Struct(ty) => {
            let definition = program.type_def(ty);
            let fields = definition.fields().iter().zip(parts);
            let items = fields.map(|(field, part)| [Piece::Text(&field.name), Piece::Text(": "), Piece::Value(part)]);
            let (open, close) = if parts.is_empty() { (" {", "}") } else { (" { ", " }") };
            push_list(pending, open, items, close);
            pending.push(Piece::Text(&definition.name));
        }
    }
}

/// Leaves the pieces of a comma-separated list so that they are popped from left to right.
fn push_list<'v, const PIECES: usize>(
    pending: &mut Vec<Piece<'v>>,
    open: &'v str,
    items: impl Iterator<Item = [Piece<'v>; PIECES]>,
    close: &'v str,
) {
    let start = pending.len();
    pending.push(Piece::Text(open));
    for (index, item) in items.enumerate() {
        pending.extend((index > 0).then_some(Piece::Text(", ")));
        pending.extend(item);
    }
    pending.push(Piece::Text(close));
    pending[start..].reverse();
}
