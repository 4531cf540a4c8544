//! `snapshot`: the objects that a value leads to, with what the strategy knows of each pointer.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::Mutator;
use crate::rooted::schema::{Form, Header, Piece, ShapeId, TypeId};
use crate::rooted::{Memory, Word};
use crate::value::picture::{Picture, Stroke};
use crate::value::survey::{Content, MOST_LINES, Sketch, survey};

type Object = (TypeId, Word);

/// Only a record's slots carry tags.
const UNTAGGED: (Stroke, &str) = (Stroke::Solid, "link");

impl<M: Memory> Mutator<M> {
    pub(super) fn picture(&mut self, ty: TypeId, words: &[Word]) -> Picture {
        let slots = self.schema.ty(ty).slots.iter().zip(words);
        let slots: Vec<_> = slots.map(|(slot, &word)| self.content(slot.ty, word, UNTAGGED)).collect();
        survey(slots.into_iter(), |(ty, object)| self.sketch(ty, object))
    }

    fn content(&mut self, ty: TypeId, word: Word, tag: (Stroke, &'static str)) -> Content<Object> {
        let has_figure = match &self.schema.ty(ty).form {
            _ if word == 0 => false,
            Form::Cell { shapes, .. } => shapes[self.memory.constructor(word, shapes)].is_some(),
            Form::Collection { .. } => self.get(self.collection(ty, word), Header::Len) > 0,
            form => matches!(form, Form::Node { .. }),
        };
        if has_figure {
            Content::Pointer((ty, word), tag)
        } else {
            Content::shortened(&self.printed(ty, &[word], false))
        }
    }

    fn sketch(&mut self, ty: TypeId, object: Word) -> Sketch<Object> {
        match &self.schema.ty(ty).form {
            Form::Node { name, labels, shape } => {
                (name.clone(), labels.iter().cloned().zip(self.contents(object, *shape)).collect())
            }
            Form::Cell { templates, shapes } => {
                let constructor = self.memory.constructor(object, shapes);
                let title = match templates[constructor].first() {
                    Some(Piece::Text { text }) => text.trim_end_matches('(').into(),
                    _ => String::new(),
                };
                let contents = shapes[constructor].map(|shape| self.contents(object, shape));
                (title, contents.into_iter().flatten().map(|content| (String::new(), content)).collect())
            }
            _ => self.sketch_collection(ty, object),
        }
    }

    fn sketch_collection(&mut self, ty: TypeId, object: Word) -> Sketch<Object> {
        let of = self.collection(ty, object);
        let mut lines = Vec::new();
        let mut from = 0;
        for number in 0..=MOST_LINES {
            let Some(row) = self.next_row(of, from) else { break };
            for (slot, word) in of.slots.iter().zip(self.row(of, row)) {
                lines.push((format!("{number}"), self.content(slot.ty, word, UNTAGGED)));
            }
            from = row + 1;
        }
        (format!("{} of {}", if of.is_table() { "table" } else { "array" }, self.get(of, Header::Len)), lines)
    }

    fn contents(&mut self, record: Word, shape: ShapeId) -> Vec<Content<Object>> {
        let mut contents = Vec::new();
        for (index, slot) in self.schema.shape(shape).slots.iter().enumerate() {
            let (word, tag) = (self.memory.field(record, shape, index), self.memory.tag(record, shape, index));
            contents.push(self.content(slot.ty, word, tag));
        }
        contents
    }
}
