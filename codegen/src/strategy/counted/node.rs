//! Nodes, whose slots hold links, threads (Wise and Walgenbach, 1996) or pointers inside a group.
//!
//! A store counts the new pointer before it releases the old one. A pointer in a variable has no tag.

use bobbin_analysis::links::Role;
use bobbin_frontend::ir::TypeId;
use bobbin_runtime::abi::{Entry, ONE_THREAD, ROWS_OFFSET, THREAD, THREADS_OFFSET};
use bobbin_runtime::entries;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types};

use super::Operand;
use crate::emit::{Builder, Path, Region, WORD, register};

/// A slot of a node or of a row.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub region: Region,
    pub record: Value,
    pub offset: i32,
}

impl Builder<'_> {
    pub(super) fn node_place(&self, node: Operand, slot: u32) -> Place {
        let offset = self.unit.layouts.node_slots(node.ty)[slot as usize].offset as i32;
        Place { region: Region::Content(node.ty, slot), record: node.value, offset }
    }

    pub(super) fn read(&mut self, place: Place, ty: TypeId) -> Value {
        self.load(self.machine_type(ty), place.region, place.record, place.offset)
    }

    pub(super) fn write(&mut self, place: Place, value: Value) {
        self.store(place.region, value, place.record, place.offset);
    }

    /// Reads a pointer, and leaves nil.
    pub(super) fn empty_out(&mut self, place: Place, ty: TypeId) -> Value {
        let (value, nil) = (self.read(place, ty), self.nil(ty));
        self.write(place, nil);
        value
    }

    pub(super) fn new_node(&mut self, ty: TypeId, fields: &[Operand]) -> Value {
        let layout = self.unit.layouts.node(ty);
        let plan = self.unit.plan;
        let value = match layout.way {
            Some(way) => self.new_member(ty, way, fields),
            None => self.new_counted(layout.shape),
        };
        let node = Operand { value, ty, nilable: false };
        if let Some(offset) = layout.age {
            let youngest = self.register(register!(age));
            let age = self.ins().iadd_imm_s(youngest, 1);
            self.set_register(register!(age), age);
            self.store(Region::Header, age, value, offset);
        }
        if let Some(offset) = layout.audit {
            let none = self.word(0);
            self.store(Region::Header, none, value, offset);
        }
        for (slot, &field) in (0..).zip(fields) {
            let pointer = match plan.role(ty, slot) {
                Role::Dynamic => self.new_thread(field),
                _ => self.pointer_for(node, slot, field),
            };
            self.write(self.node_place(node, slot), pointer);
        }
        for (slot, &field) in (0..).zip(fields) {
            self.tag_rows(node, slot, field, false);
        }
        self.start_forwarding(node, fields);
        value
    }

    /// An object with one link and no threads.
    pub(super) fn new_counted(&mut self, shape: u32) -> Value {
        let node = self.allocate(shape, Region::Header);
        let header = self.word(1);
        self.store(Region::Header, header, node, 0);
        node
    }

    pub(super) fn load_field(&mut self, node: Operand, slot: u32, ty: TypeId) -> Value {
        let value = self.read(self.node_place(node, slot), ty);
        match self.unit.plan.role(node.ty, slot) {
            Role::Bare if self.unit.options.verify => self.run_aside(entries::AUDIT_READ, &[value]),
            Role::Thread | Role::Dynamic | Role::Internal if self.unit.types.is_node(ty) => {
                return self.untagged(value);
            }
            _ => {}
        }
        value
    }

    /// What to write in a slot. A link comes with its count, and any other pointer to a node is counted here.
    fn pointer_for(&mut self, node: Operand, slot: u32, new: Operand) -> Value {
        match self.unit.plan.role(node.ty, slot) {
            _ if !self.unit.types.is_node(new.ty) => new.value,
            Role::Bare if self.unit.options.verify => {
                let none = self.word(0);
                self.run_aside(entries::AUDIT_THREAD, &[none, new.value]);
                new.value
            }
            Role::Link | Role::Bare => new.value,
            Role::Thread => self.new_thread(new),
            Role::Dynamic => self.new_dynamic(node, new),
            Role::Internal => self.new_internal(node, new),
        }
    }

    pub(super) fn store_field(&mut self, node: Operand, slot: u32, new: Operand) {
        let place = self.node_place(node, slot);
        if !self.unit.types.is_pointer(new.ty) {
            return self.write(place, new.value);
        }
        self.stop_forwarding(node, slot);
        let pointer = self.pointer_for(node, slot, new);
        let old = self.read(place, new.ty);
        self.write(place, pointer);
        self.tag_rows(node, slot, new, false);
        self.release_field(node.ty, slot, Operand::nilable(old, new.ty));
    }

    /// Gives up the pointer that has been read from a slot.
    pub(super) fn release_field(&mut self, holder: TypeId, slot: u32, old: Operand) {
        match self.unit.plan.role(holder, slot) {
            _ if !self.unit.types.is_node(old.ty) => self.release(old),
            Role::Link => self.release(old),
            Role::Bare if self.unit.options.verify => {
                let none = self.word(0);
                self.run_aside(entries::AUDIT_THREAD, &[old.value, none]);
            }
            Role::Bare => {}
            Role::Thread if self.unit.plan.node(old.ty).threaded => {
                self.if_present(old, |this| this.drop_thread(old.value));
            }
            _ => self.release_tagged(old),
        }
    }

    pub(super) fn move_out(&mut self, node: Operand, slot: u32, ty: TypeId) -> Value {
        self.empty_out(self.node_place(node, slot), ty)
    }

    pub(super) fn move_in(&mut self, node: Operand, slot: u32, new: Operand) {
        self.write(self.node_place(node, slot), new.value);
        self.tag_rows(node, slot, new, true);
    }

    /// Has the runtime tag the new rows of a collection that a thread or an internal slot has been given.
    fn tag_rows(&mut self, node: Operand, slot: u32, collection: Operand, in_place: bool) {
        if self.unit.plan.role(node.ty, slot) == Role::Link || !self.unit.types.is_collection(collection.ty) {
            return;
        }
        let tag = |this: &mut Self| {
            let in_place = this.word(in_place);
            this.run_aside(entries::TAG_ROWS, &[node.value, collection.value, in_place]);
        };
        let rows = self.unit.layouts.rows(collection.ty);
        let types = self.unit.types;
        let holds_nodes = types.content_slots(collection.ty).iter().any(|&ty| types.is_node(ty));
        self.if_present(collection, |this| {
            let len = this.length(collection.value);
            this.when(len, Path::Warm, |this| match (&rows.pointers[..], rows.keys) {
                // The scan would stop at once if the last row of an array has its tag.
                (&[only], None) if in_place && holds_nodes => {
                    let end = this.ins().imul_imm_s(len, i64::from(rows.bytes));
                    let end = this.ins().iadd(collection.value, end);
                    let offset = ROWS_OFFSET + only.offset as i32 - rows.bytes as i32;
                    let last = this.load(WORD, Region::Content(collection.ty, 0), end, offset);
                    let link = this.untagged(last);
                    let plain = this.ins().icmp(IntCC::Equal, link, last);
                    this.when(plain, Path::Cold, tag);
                }
                _ => tag(this),
            });
        });
    }

    /// Gives what `body` makes of a node that is not nil.
    pub(super) fn map_present(&mut self, node: Operand, body: impl FnOnce(&mut Self) -> Value) -> Value {
        if node.nilable { self.replace_when(node.value, Path::Warm, node.value, body) } else { body(self) }
    }

    pub(super) fn new_thread(&mut self, node: Operand) -> Value {
        if !self.unit.plan.node(node.ty).threaded {
            return self.share(node);
        }
        self.map_present(node, |this| {
            this.change_count(node.value, THREADS_OFFSET, ONE_THREAD.into());
            this.ins().iadd_imm_s(node.value, THREAD as i64)
        })
    }

    /// A link to a younger node, and otherwise a thread, so that links form no cycle.
    fn new_dynamic(&mut self, holder: Operand, node: Operand) -> Value {
        let layouts = &self.unit.layouts;
        let Some((ours, theirs)) = layouts.node(holder.ty).age.zip(layouts.node(node.ty).age) else {
            return self.new_thread(node);
        };
        self.map_present(node, |this| {
            let ours = this.load(WORD, Region::Header, holder.value, ours);
            let theirs = this.load(WORD, Region::Header, node.value, theirs);
            let younger = this.ins().icmp(IntCC::UnsignedGreaterThan, theirs, ours);
            let node = node.present();
            this.either(younger, Path::Warm, |this| vec![this.share(node)], |this| vec![this.new_thread(node)])[0]
        })
    }

    /// Gives up a guarded thread, which has its tag.
    pub(super) fn drop_thread(&mut self, thread: Value) {
        let node = self.ins().iadd_imm_s(thread, -(THREAD as i64));
        self.change_count(node, THREADS_OFFSET, -i64::from(ONE_THREAD));
        let links = self.load(types::I32, Region::Header, node, 0);
        let unlinked = self.is_zero(links);
        self.when(unlinked, Path::Cold, |this| {
            let depth = this.release_depth();
            this.run_aside(entries::UNLINKED, &[node, depth]);
        });
    }

    /// `kill` or `resurrect`, which mean something only for a dynamic slot.
    pub(super) fn retag(&mut self, entry: Entry, node: Operand, slot: u32) {
        let target = self.unit.types.content_slots(node.ty)[slot as usize];
        if self.unit.plan.role(node.ty, slot) == Role::Dynamic && self.unit.plan.node(target).threaded {
            let offset = self.node_place(node, slot).offset;
            let place = self.ins().iadd_imm_s(node.value, i64::from(offset));
            self.run(entry, &[place]);
        }
    }

    pub(super) fn settle(&mut self, ty: TypeId) {
        if self.unit.options.verify {
            let shape = self.word(self.unit.layouts.node(ty).shape);
            self.run_aside(entries::SETTLE, &[shape]);
        }
    }

    /// `holder` is a node, or a collection and an index.
    fn held_place(&mut self, holder: &[Operand], slot: u32) -> Place {
        match *holder {
            [collection, index] => self.row_place(collection, index.value, slot),
            _ => self.node_place(holder[0], slot),
        }
    }

    pub(super) fn stick_held(&mut self, holder: &[Operand], slot: u32, part: Operand) {
        if self.has_mrb(part.ty) {
            let place = self.held_place(holder, slot);
            self.stick_slot(part.value, part.value, place.region, place.record, place.offset);
        }
    }

    /// Moves a cell out of a holder that is about to die, or shares it if the holder lives on.
    pub(super) fn steal(&mut self, holder: &[Operand], slot: u32, ty: TypeId) -> Value {
        let place = self.held_place(holder, slot);
        let share = |this: &mut Self| {
            let cell = this.read(place, ty);
            let stuck = this.stick(cell);
            this.write(place, stuck);
            vec![stuck]
        };
        if self.unit.plan.node(holder[0].ty).group.is_some() {
            return share(self)[0];
        }
        // A node's link count and thread count are read together.
        let width = if holder.len() == 1 { WORD } else { types::I32 };
        let counts = self.load(width, Region::Header, holder[0].value, 0);
        let lives_on = self.ins().icmp_imm_s(IntCC::NotEqual, counts, 1);
        self.either(lives_on, Path::Warm, share, |this| vec![this.empty_out(place, ty)])[0]
    }
}
