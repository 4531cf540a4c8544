//! `snapshot`: the objects that a value leads to, with their counts and the tags of their pointers.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::picture::{self, Arrow, Figure, MOST_FIGURES, MOST_LINES, Picture, Stroke};
use super::print::push_slot;
use crate::Runtime;
use crate::abi::{INTERNAL, NIL_CELL, Piece, STICKY, Slot, SlotKind, THREAD};
use crate::address::Address;
use crate::collections::Table;

#[derive(Default)]
struct Survey {
    picture: Picture,
    /// The pointer that each figure but the first stands for.
    objects: Vec<(Address, SlotKind)>,
    numbers: BTreeMap<Address, usize>,
}

impl Runtime {
    /// Draws the value in a record.
    pub(crate) fn snapshot(&mut self, site: usize, path: &str, layout: u32, record: Address) {
        let mut survey = Survey::default();
        let slots = self.layout(layout).slots.iter().map(|&slot| (String::new(), record, slot)).collect();
        self.draw(&mut survey, "value".into(), slots);
        while let Some(&(pointer, kind)) = survey.objects.get(survey.picture.figures.len() - 1) {
            let (title, slots) = self.describe(pointer, kind);
            self.draw(&mut survey, title, slots);
        }
        self.or_stop(site, survey.picture.save(path));
    }

    fn constructor_name(&self, pointer: Address, of: u32) -> &'static str {
        let template = self.description.enums[of as usize].templates[self.open(pointer, of).0];
        match self.description.templates[template as usize].first() {
            Some(Piece::Text { text }) => text.split('(').next().unwrap_or(text),
            _ => "",
        }
    }

    /// An object's title, and its slots with their labels.
    fn describe(&self, pointer: Address, kind: SlotKind) -> (String, Vec<(String, Address, Slot)>) {
        let count = |count: i32| if count < 0 { "stuck".into() } else { format!("{count}") };
        if let SlotKind::Cell { of } = kind {
            let (_, cell, slots) = self.open(pointer, of);
            let counted = if self.description.counted_cells {
                format!(", count {}", count(*cell.count()))
            } else {
                String::new()
            };
            let title = format!("{}{counted}", self.constructor_name(pointer, of));
            return (title, slots.iter().map(|&slot| (String::new(), cell, slot)).collect());
        }
        let object = pointer.untagged();
        if let SlotKind::Array | SlotKind::Table = kind {
            let rows = self.rows(object);
            let is_table = kind == SlotKind::Table;
            let present: Vec<usize> = if is_table {
                Table(object).present().take(MOST_LINES + 1).collect()
            } else {
                (0..rows.count.min(MOST_LINES + 1)).collect()
            };
            let row = |(number, &index)| {
                rows.layout.slots.iter().map(move |&slot| (format!("{number}"), rows.at(index), slot))
            };
            let title = format!(
                "{} of {}, count {}",
                if is_table { "table" } else { "array" },
                object.length(),
                count(*object.count())
            );
            return (title, present.iter().enumerate().flat_map(row).collect());
        }
        let shape = &self.description.shapes[self.shape_index(object).unwrap_or_default()];
        let counts = match self.membership(object) {
            Some(_) => format!("group count {}", *self.group_count(self.unit_of(object)).count()),
            None => format!(
                "links {}, threads {}",
                count(*object.count()),
                count(object.thread_count().map_or(-1, |n| n as i32))
            ),
        };
        let slots = shape.labels.iter().zip(&self.layout(shape.layout).slots);
        (format!("{}, {counts}", shape.name), slots.map(|(label, &slot)| (label.clone(), object, slot)).collect())
    }

    fn draw(&self, survey: &mut Survey, title: String, slots: Vec<(String, Address, Slot)>) {
        let (from, more) = (survey.picture.figures.len(), slots.len() > MOST_LINES);
        let mut lines = Vec::new();
        for (label, record, slot) in slots.into_iter().take(MOST_LINES) {
            let pointer = Address(record.read(slot));
            let shown = match slot.kind {
                kind if kind.is_pointer() && pointer.0 <= NIL_CELL => "nil".into(),
                SlotKind::Cell { of } if !pointer.is_object() => self.constructor_name(pointer, of).into(),
                SlotKind::Array | SlotKind::Table if pointer.length() == 0 => "empty".into(),
                SlotKind::Byte if pointer.0 > 1 => format!("{}", pointer.0),
                SlotKind::Int | SlotKind::Float | SlotKind::Byte | SlotKind::Str => shortened(slot.kind, pointer.0),
                kind => {
                    let (stroke, tag) = self.tag_of(pointer, kind);
                    let object = pointer.untagged();
                    if !survey.numbers.contains_key(&object) && survey.objects.len() < MOST_FIGURES {
                        survey.objects.push((pointer, kind));
                        survey.numbers.insert(object, survey.objects.len());
                    }
                    let to = survey.numbers.get(&object);
                    survey.picture.arrows.extend(to.map(|&to| Arrow { from, line: lines.len(), to, stroke }));
                    if to.is_some() { tag.into() } else { format!("{tag}, not drawn") }
                }
            };
            lines.push(if label.is_empty() { shown } else { format!("{label}: {shown}") });
        }
        lines.extend(more.then(|| "…".into()));
        survey.picture.figures.push(Figure { title, lines });
    }

    fn tag_of(&self, pointer: Address, kind: SlotKind) -> (Stroke, &'static str) {
        match kind {
            SlotKind::Cell { .. } if pointer.has(STICKY) => (Stroke::Solid, "sticky"),
            SlotKind::Cell { .. } if !self.description.counted_cells => (Stroke::Solid, "unique"),
            SlotKind::Bare => (Stroke::Dashed, "proven thread"),
            SlotKind::Node if pointer.has(THREAD) => (Stroke::Dashed, "thread"),
            SlotKind::Member if pointer.has(INTERNAL) => (Stroke::Dotted, "internal"),
            _ => (Stroke::Solid, "link"),
        }
    }
}

fn shortened(kind: SlotKind, word: usize) -> String {
    let mut bytes = Vec::new();
    push_slot(&mut bytes, kind, word);
    picture::shortened(&bytes)
}
