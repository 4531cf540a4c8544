//! `snapshot`: the objects that a value leads to, with what the strategy knows of each pointer.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::Mutator;
use crate::rooted::schema::{Form, Header, Piece, ShapeId, TypeId};
use crate::rooted::{Memory, Word};
use crate::value::picture::{Arrow, Figure, MOST_FIGURES, MOST_LINES, Picture, Stroke, shortened};

/// One line of a figure.
struct Line {
    label: String,
    ty: TypeId,
    word: Word,
    tag: (Stroke, &'static str),
}

fn plain(label: String, ty: TypeId, word: Word) -> Line {
    Line { label, ty, word, tag: (Stroke::Solid, "link") }
}

impl<M: Memory> Mutator<M> {
    pub(super) fn picture(&mut self, ty: TypeId, words: &[Word]) -> Picture {
        let (mut picture, mut objects) = (Picture::default(), Vec::new());
        let lines = self.schema.ty(ty).slots.iter().zip(words).map(|(slot, &word)| plain(String::new(), slot.ty, word));
        let mut next = Some((String::from("value"), lines.collect::<Vec<_>>()));
        while let Some((title, lines)) = next {
            let mut texts = Vec::new();
            for line in lines.iter().take(MOST_LINES) {
                let shown = if self.has_figure(line) {
                    if objects.len() < MOST_FIGURES && !objects.contains(&(line.ty, line.word)) {
                        objects.push((line.ty, line.word));
                    }
                    let to = objects.iter().position(|&object| object == (line.ty, line.word));
                    let (from, (stroke, tag)) = (picture.figures.len(), line.tag);
                    picture.arrows.extend(to.map(|to| Arrow { from, line: texts.len(), to: to + 1, stroke }));
                    if to.is_some() { tag.into() } else { format!("{tag}, not drawn") }
                } else {
                    shortened(&self.printed(line.ty, &[line.word], false))
                };
                texts.push(if line.label.is_empty() { shown } else { format!("{}: {shown}", line.label) });
            }
            texts.extend((lines.len() > MOST_LINES).then(|| "…".into()));
            picture.figures.push(Figure { title, lines: texts });
            next = objects.get(picture.figures.len() - 1).map(|&(ty, object)| self.figure(ty, object));
        }
        picture
    }

    fn has_figure(&mut self, line: &Line) -> bool {
        match &self.schema.ty(line.ty).form {
            _ if line.word == 0 => false,
            Form::Cell { shapes, .. } => shapes[self.memory.constructor(line.word, shapes)].is_some(),
            Form::Collection { .. } => self.get(self.collection(line.ty, line.word), Header::Len) > 0,
            form => matches!(form, Form::Node { .. }),
        }
    }

    fn figure(&mut self, ty: TypeId, object: Word) -> (String, Vec<Line>) {
        match &self.schema.ty(ty).form {
            Form::Node { name, labels, shape } => (name.clone(), self.fields(object, *shape, labels.iter().cloned())),
            Form::Cell { templates, shapes } => {
                let constructor = self.memory.constructor(object, shapes);
                let title = match templates[constructor].first() {
                    Some(Piece::Text { text }) => text.trim_end_matches('(').into(),
                    _ => String::new(),
                };
                (
                    title,
                    shapes[constructor]
                        .map_or(Vec::new(), |shape| self.fields(object, shape, core::iter::repeat(String::new()))),
                )
            }
            _ => {
                let (of, mut lines, mut from) = (self.collection(ty, object), Vec::new(), 0);
                for number in 0..=MOST_LINES {
                    let Some(row) = self.next_row(of, from) else { break };
                    lines.extend(
                        of.slots
                            .iter()
                            .zip(self.row(of, row))
                            .map(|(slot, word)| plain(format!("{number}"), slot.ty, word)),
                    );
                    from = row + 1;
                }
                (format!("{} of {}", if of.is_table() { "table" } else { "array" }, self.get(of, Header::Len)), lines)
            }
        }
    }

    fn fields(&mut self, record: Word, shape: ShapeId, labels: impl Iterator<Item = String>) -> Vec<Line> {
        let slots = self.schema.shape(shape).slots.iter().zip(labels).enumerate();
        let line = |(index, (slot, label)): (usize, (&crate::rooted::schema::Slot, String))| Line {
            tag: self.memory.tag(record, shape, index),
            ..plain(label, slot.ty, self.memory.field(record, shape, index))
        };
        slots.map(line).collect()
    }
}
