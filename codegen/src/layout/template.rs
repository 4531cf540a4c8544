//! The templates by which the runtime prints values.

use bobbin_frontend::ir::{Constructor, Type, TypeId, Types};
use bobbin_runtime::abi::{Piece, Slot};

use super::Layouts;

fn push_text(pieces: &mut Vec<Piece>, more: &str) {
    match pieces.last_mut() {
        Some(Piece::Text { text }) => text.push_str(more),
        _ => pieces.push(Piece::Text { text: more.into() }),
    }
}

impl Layouts {
    pub(super) fn add_cell_templates(&mut self, types: &Types, ty: TypeId) {
        let (def, of) = (types.enum_def(ty), self.enum_index(ty));
        for (index, constructor) in def.constructors.iter().enumerate() {
            let slots = self.cell(ty, index as u32).slots.clone();
            let template = self.new_template(|this, pieces| {
                if def.closure {
                    push_text(pieces, "<fn>");
                } else {
                    this.constructor(types, constructor, &mut &slots[..], pieces);
                }
            });
            self.enums[of].templates.push(template);
        }
    }

    pub(super) fn add_value_template(&mut self, types: &Types, ty: TypeId) {
        if !self.value_templates.contains_key(&ty) {
            let layout = self.add_value(types, ty);
            let slots = self.layout(layout).slots.clone();
            let template = self.new_template(|this, pieces| this.value(types, ty, &mut &slots[..], pieces));
            self.value_templates.insert(ty, template);
        }
    }

    fn new_template(&mut self, fill: impl FnOnce(&mut Layouts, &mut Vec<Piece>)) -> u32 {
        let index = self.templates.len();
        let mut pieces = Vec::new();
        self.templates.push(Vec::new());
        fill(self, &mut pieces);
        self.templates[index] = pieces;
        index as u32
    }

    /// Adds the pieces of a value, and takes its slots off the front of `rest`.
    fn value(&mut self, types: &Types, ty: TypeId, rest: &mut &[Slot], pieces: &mut Vec<Piece>) {
        let mut slots;
        (slots, *rest) = rest.split_at(types.slots(ty).len());
        match *types.get(ty) {
            Type::Tuple(ref parts) => self.list(types, parts, &mut slots, pieces),
            Type::Struct(_) => {
                let def = types.record_def(ty);
                push_text(pieces, &format!("{} {{", def.name));
                for (index, field) in def.fields.iter().enumerate() {
                    push_text(pieces, &format!("{} {}: ", if index == 0 { "" } else { "," }, field.name));
                    self.value(types, field.ty, &mut slots, pieces);
                }
                push_text(pieces, if def.fields.is_empty() { "}" } else { " }" });
            }
            Type::Node(_) => push_text(pieces, &format!("<{}>", types.record_def(ty).name)),
            Type::Enum(_) if types.enum_def(ty).closure => push_text(pieces, "<fn>"),
            Type::Enum(def) if !types.is_cell(ty) => {
                let constructors = &types.enum_def(ty).constructors;
                if types.tag(def).is_none() {
                    return constructors.iter().for_each(|only| self.constructor(types, only, &mut slots, pieces));
                }
                let (slot, mut fields) = (slots[0], &slots[1..]);
                let template =
                    |each| self.new_template(|this, pieces| this.constructor(types, each, &mut fields, pieces));
                pieces.push(Piece::Choice { slot, templates: constructors.iter().map(template).collect() });
            }
            Type::Optional(inner) if types.is_pointer(inner) => {
                let slot = slots[0];
                let template = self.new_template(|this, pieces| this.value(types, inner, &mut slots, pieces));
                pieces.push(Piece::Nilable { slot, template });
            }
            Type::Optional(inner) => {
                let absent = self.new_template(|_, pieces| push_text(pieces, "nil"));
                let present = self.new_template(|this, pieces| this.value(types, inner, &mut &slots[1..], pieces));
                pieces.push(Piece::Choice { slot: slots[0], templates: vec![absent, present] });
            }
            Type::Array(_) => self.collection(types, ty, slots[0], ["[", "]"], pieces),
            Type::Set(_) => self.collection(types, ty, slots[0], ["Set{", "}"], pieces),
            Type::Map(..) => self.collection(types, ty, slots[0], ["Map{", "}"], pieces),
            _ => pieces.push(Piece::Slot { slot: slots[0] }),
        }
    }

    fn list(&mut self, types: &Types, parts: &[TypeId], slots: &mut &[Slot], pieces: &mut Vec<Piece>) {
        push_text(pieces, "(");
        for (index, &part) in parts.iter().enumerate() {
            push_text(pieces, if index == 0 { "" } else { ", " });
            self.value(types, part, slots, pieces);
        }
        push_text(pieces, ")");
    }

    fn constructor(&mut self, types: &Types, constructor: &Constructor, slots: &mut &[Slot], pieces: &mut Vec<Piece>) {
        push_text(pieces, &constructor.name);
        if !constructor.fields.is_empty() {
            self.list(types, &constructor.fields, slots, pieces);
        }
    }

    fn collection(&mut self, types: &Types, ty: TypeId, slot: Slot, [open, close]: [&str; 2], pieces: &mut Vec<Piece>) {
        if !self.row_templates.contains_key(&ty) {
            // A row may hold a collection of this same type, so the template has its number before its pieces.
            self.row_templates.insert(ty, self.templates.len() as u32);
            let row = self.rows(ty).slots.clone();
            self.new_template(|this, pieces| match *types.get(ty) {
                Type::Map(key, value) => {
                    let slots = &mut &row[..];
                    this.value(types, key, slots, pieces);
                    push_text(pieces, ": ");
                    this.value(types, value, slots, pieces);
                }
                Type::Array(element) | Type::Set(element) => this.value(types, element, &mut &row[..], pieces),
                _ => unreachable!("only collections have rows"),
            });
        }
        push_text(pieces, open);
        pieces.push(Piece::Rows { offset: slot.offset, template: self.row_templates[&ty] });
        push_text(pieces, close);
    }
}
