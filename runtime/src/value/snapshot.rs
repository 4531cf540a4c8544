//! `snapshot`: the objects that a value leads to, with their counts and the tags of their pointers.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::picture::Stroke;
use super::print::push_slot;
use super::survey::{Content, MOST_LINES, Sketch, survey};
use crate::Runtime;
use crate::abi::{INTERNAL, NIL_CELL, NODE_TAGS, Piece, STICKY, Slot, SlotKind, THREAD};
use crate::address::Address;
use crate::collections::Table;

#[derive(Clone, Copy, PartialEq)]
enum Object {
    /// A pointer, which names the constructor too, and its enum.
    Cell(Address, u32),
    Collection(Address),
    Node(Address),
}

fn shown_count(count: i32) -> String {
    if count < 0 { "stuck".into() } else { format!("{count}") }
}

impl Runtime {
    /// Draws the value in a record.
    pub(crate) fn snapshot(&mut self, site: usize, path: &str, layout: u32, record: Address) {
        let slots = self.layout(layout).slots.iter().map(|&slot| self.content(record, slot));
        let picture = survey(slots, |object| match object {
            Object::Cell(pointer, of) => self.sketch_cell(pointer, of),
            Object::Collection(collection) => self.sketch_collection(collection),
            Object::Node(node) => self.sketch_node(node),
        });
        self.or_stop(site, picture.save(path));
    }

    fn constructor_name(&self, pointer: Address, of: u32) -> &'static str {
        let template = self.description.enums[of as usize].templates[self.open(pointer, of).0];
        match self.description.templates[template as usize].first() {
            Some(Piece::Text { text }) => text.split('(').next().unwrap_or(text),
            _ => "",
        }
    }

    fn sketch_cell(&self, pointer: Address, of: u32) -> Sketch<Object> {
        let (_, cell, slots) = self.open(pointer, of);
        let mut title = String::from(self.constructor_name(pointer, of));
        if self.description.counted_cells {
            title += &format!(", count {}", shown_count(*cell.count()));
        }
        (title, slots.iter().map(|&slot| (String::new(), self.content(cell, slot))).collect())
    }

    fn sketch_collection(&self, collection: Address) -> Sketch<Object> {
        let rows = self.rows(collection);
        let (kind, present): (_, Vec<usize>) = match rows.layout.keys {
            Some(_) => ("table", Table(collection).present().take(MOST_LINES + 1).collect()),
            None => ("array", (0..rows.count).take(MOST_LINES + 1).collect()),
        };
        let row = |(number, index)| {
            rows.layout.slots.iter().map(move |&slot| (format!("{number}"), self.content(rows.at(index), slot)))
        };
        let title = format!("{kind} of {}, count {}", collection.length(), shown_count(*collection.count()));
        (title, present.into_iter().enumerate().flat_map(row).collect())
    }

    fn sketch_node(&self, node: Address) -> Sketch<Object> {
        let shape = &self.description.shapes[self.shape_index(node).unwrap_or_default()];
        let counts = if self.membership(node).is_some() {
            format!("group count {}", *self.group_count(self.unit_of(node)).count())
        } else {
            let threads = node.thread_count().map_or(-1, |threads| threads as i32);
            format!("links {}, threads {}", shown_count(*node.count()), shown_count(threads))
        };
        let slots = shape.labels.iter().zip(&self.layout(shape.layout).slots);
        let slots = slots.map(|(label, &slot)| (label.clone(), self.content(node, slot)));
        (format!("{}, {counts}", shape.name), slots.collect())
    }

    fn content(&self, record: Address, slot: Slot) -> Content<Object> {
        let word = Address(record.read(slot));
        let object = match slot.kind {
            kind if kind.is_pointer() && word.0 <= NIL_CELL => return Content::Text("nil".into()),
            SlotKind::Cell { of } if !word.is_object() => return Content::Text(self.constructor_name(word, of).into()),
            SlotKind::Array | SlotKind::Table if word.length() == 0 => return Content::Text("empty".into()),
            SlotKind::Byte if word.0 > 1 => return Content::Text(format!("{}", word.0)),
            SlotKind::Int | SlotKind::Float | SlotKind::Byte | SlotKind::Str => {
                let mut printed = Vec::new();
                push_slot(&mut printed, slot.kind, word.0);
                return Content::shortened(&printed);
            }
            SlotKind::Cell { of } => Object::Cell(word.without(STICKY), of),
            SlotKind::Array | SlotKind::Table => Object::Collection(word),
            SlotKind::Node | SlotKind::Member | SlotKind::Bare => Object::Node(word.without(NODE_TAGS)),
        };
        Content::Pointer(object, self.tag_of(word, slot.kind))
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
