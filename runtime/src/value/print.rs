//! Printing a value by its template.

use alloc::vec::Vec;

use crate::Runtime;
use crate::abi::{NIL_CELL, Piece, Slot, SlotKind};
use crate::address::Address;
use crate::collections::Table;
use crate::text;

/// What is still to be printed.
enum Task {
    Pieces(&'static [Piece], Address),
    Rows { collection: Address, template: u32, from: usize },
}

impl Runtime {
    /// Hands the printed form of the value in a record to `sink`.
    pub(crate) fn print<T>(
        &mut self,
        template: u32,
        record: Address,
        sink: impl FnOnce(&mut Runtime, &[u8]) -> T,
    ) -> T {
        let mut out = core::mem::take(&mut self.scratch);
        out.clear();
        let mut next = Some(self.task(template, record));
        let mut rest = Vec::new();
        while let Some(task) = next {
            next = self.print_step(task, &mut rest, &mut out).or_else(|| rest.pop());
        }
        let result = sink(self, &out);
        self.scratch = out;
        result
    }

    fn task(&self, template: u32, record: Address) -> Task {
        Task::Pieces(&self.description.templates[template as usize], record)
    }

    /// Prints up to the first part that has a template of its own, and gives that.
    fn print_step(&self, task: Task, rest: &mut Vec<Task>, out: &mut Vec<u8>) -> Option<Task> {
        match task {
            Task::Pieces(pieces, record) => pieces.iter().enumerate().find_map(|(index, piece)| {
                let inner = self.print_piece(piece, record, out)?;
                rest.push(Task::Pieces(&pieces[index + 1..], record));
                Some(inner)
            }),
            Task::Rows { collection, template, from } => {
                let rows = self.rows(collection);
                let is_table = rows.layout.keys.is_some();
                let row = if is_table {
                    Table(collection).next(from)?
                } else {
                    Some(from).filter(|&row| row < rows.count)?
                };
                if from > 0 {
                    out.extend(b", ");
                }
                rest.push(Task::Rows { collection, template, from: row + 1 });
                Some(self.task(template, rows.at(row)))
            }
        }
    }

    fn print_piece(&self, piece: &Piece, record: Address, out: &mut Vec<u8>) -> Option<Task> {
        match *piece {
            Piece::Text { ref text } => out.extend(text.as_bytes()),
            Piece::Choice { slot, ref templates } => return Some(self.task(templates[record.read(slot)], record)),
            Piece::Nilable { slot, .. } if record.read(slot) <= NIL_CELL => out.extend(b"nil"),
            Piece::Nilable { template, .. } => return Some(self.task(template, record)),
            Piece::Rows { offset, template } => {
                return Some(Task::Rows { collection: record.plus(offset as usize).follow(), template, from: 0 });
            }
            Piece::Slot { slot: slot @ Slot { kind: SlotKind::Cell { of }, .. } } => {
                let (constructor, cell, _) = self.open(record.at(slot).follow(), of);
                return Some(self.task(self.description.enums[of as usize].templates[constructor], cell));
            }
            // A string inside another value always has something before it.
            Piece::Slot { slot } if slot.kind == SlotKind::Str && out.is_empty() => {
                out.extend(record.at(slot).follow().bytes());
            }
            Piece::Slot { slot } => push_slot(out, slot.kind, record.read(slot)),
        }
        None
    }
}

/// Appends a number, a truth value or a quoted string.
pub(super) fn push_slot(out: &mut Vec<u8>, kind: SlotKind, word: usize) {
    match kind {
        SlotKind::Float => text::push_float(out, f64::from_bits(word as u64)),
        SlotKind::Byte => out.extend(if word == 0 { "false" } else { "true" }.as_bytes()),
        SlotKind::Str => text::push_quoted(out, Address(word).bytes()),
        _ => out.extend(text::decimal(word as i64, &mut [0; 20])),
    }
}
