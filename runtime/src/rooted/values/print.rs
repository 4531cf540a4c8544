//! The printed form of a value, made without recursion.

use alloc::vec::Vec;

use super::Mutator;
use crate::rooted::schema::{Form, Piece, TypeId};
use crate::rooted::{Memory, Word};
use crate::text;

enum Task {
    Text(&'static str),
    Value(TypeId, Vec<Word>),
    /// The rows of a collection from this index on.
    Rows(TypeId, Word, usize),
}

impl<M: Memory> Mutator<M> {
    /// With `bare`, a string on its own is not quoted.
    pub(super) fn printed(&mut self, ty: TypeId, words: &[Word], bare: bool) -> Vec<u8> {
        if bare && self.schema.ty(ty).form == Form::Text && words[0] != 0 {
            return self.bytes(words[0]);
        }
        let (mut out, mut tasks) = (Vec::new(), Vec::new());
        self.print_value(ty, words, &mut out, &mut tasks);
        while let Some(task) = tasks.pop() {
            match task {
                Task::Text(text) => out.extend(text.as_bytes()),
                Task::Value(ty, words) => self.print_value(ty, &words, &mut out, &mut tasks),
                Task::Rows(ty, object, from) => {
                    let of = self.collection(ty, object);
                    if let (Some(row), Form::Collection { template, .. }) =
                        (self.next_row(of, from), &self.schema.ty(ty).form)
                    {
                        out.extend(if from == 0 { "" } else { ", " }.as_bytes());
                        tasks.push(Task::Rows(ty, object, row + 1));
                        let words = self.row(of, row);
                        self.follow(template, &words, &mut tasks);
                    }
                }
            }
        }
        out
    }

    fn follow(&self, template: &'static [Piece], words: &[Word], tasks: &mut Vec<Task>) {
        tasks.extend(template.iter().rev().map(|piece| match *piece {
            Piece::Text { ref text } => Task::Text(text),
            Piece::Part { ty, slot } => {
                Task::Value(ty, words[slot as usize..][..self.schema.ty(ty).slots.len()].to_vec())
            }
        }));
    }

    fn print_value(&mut self, ty: TypeId, words: &[Word], out: &mut Vec<u8>, tasks: &mut Vec<Task>) {
        let word = words.first().copied().unwrap_or(0);
        match &self.schema.ty(ty).form {
            Form::Int => out.extend(text::decimal(word as i64, &mut [0; 20])),
            Form::Float => text::push_float(out, f64::from_bits(word)),
            Form::Bool => tasks.push(Task::Text(if word == 0 { "false" } else { "true" })),
            Form::Spread { templates } => {
                self.follow(&templates[if templates.len() > 1 { word as usize } else { 0 }], words, tasks);
            }
            _ if word == 0 => tasks.push(Task::Text("nil")),
            Form::Text => text::push_quoted(out, &self.bytes(word)),
            Form::Node { name, .. } => tasks.extend([">", name, "<"].map(Task::Text)),
            Form::Cell { templates, shapes } => {
                let constructor = self.memory.constructor(word, shapes);
                let slots = shapes[constructor]
                    .into_iter()
                    .flat_map(|shape| (0..self.schema.shape(shape).slots.len()).map(move |slot| (shape, slot)));
                let words: Vec<Word> = slots.map(|(shape, slot)| self.memory.field(word, shape, slot)).collect();
                self.follow(&templates[constructor], &words, tasks);
            }
            Form::Collection { open, keys, .. } => {
                tasks.extend([
                    Task::Text(if keys.is_some() { "}" } else { "]" }),
                    Task::Rows(ty, word, 0),
                    Task::Text(open),
                ]);
            }
        }
    }
}
