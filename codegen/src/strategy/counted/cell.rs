//! Immutable cells, after Roth and Wise (1998). Bit 0 of a pointer is the MRB, the next bits name the constructor, and
//! a constructor without fields is a STICKY immediate.
//!
//! The MRB of a borrowed part means nothing. A part becomes owned only through [`Builder::open`], which reads it again
//! and passes on its parent's MRB, or by being shared, which sticks it.

use bobbin_frontend::ir::{Opening, TypeId};
use bobbin_runtime::abi::{self, Fault, IMMEDIATES_END, STICKY};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value, types};

use super::Operand;
use crate::emit::{Builder, Path, Region, WORD, register};

/// Up to this many immediates are told apart by comparing the whole word with each.
const FEW_IMMEDIATES: usize = 2;

impl Builder<'_> {
    pub(super) fn cell_address(&mut self, cell: Operand) -> Value {
        let alignment = self.unit.layouts.boxed_enum(cell.ty).alignment();
        self.ins().band_imm_s(cell.value, -(alignment as i64))
    }

    /// With the MRB known to be clear the tag is a constant, which folds into each offset.
    pub(super) fn unique_address(&mut self, cell: Operand, constructor: u32) -> Value {
        let layout = self.unit.layouts.boxed_enum(cell.ty);
        let tag = layout.boxed.binary_search(&constructor).ok().filter(|_| layout.tag_offset.is_none());
        self.ins().iadd_imm_s(cell.value, -2 * tag.unwrap_or(0) as i64)
    }

    fn address_of(&mut self, cell: Operand, constructor: u32, unique: bool) -> Value {
        if unique { self.unique_address(cell, constructor) } else { self.cell_address(cell) }
    }

    pub(super) fn field(&mut self, cell: Operand, constructor: u32, slot: u32, unique: bool) -> Value {
        let address = self.address_of(cell, constructor, unique);
        self.load_slot(Region::Cell, address, self.unit.layouts.cell(cell.ty, constructor).slots[slot as usize])
    }

    /// Writes a new cell's header, if it has one, and gives the UNIQUE pointer to it.
    fn tag_cell(&mut self, address: Value, ty: TypeId, constructor: u32) -> Value {
        let layout = self.unit.layouts.boxed_enum(ty);
        let tag = layout.boxed.binary_search(&constructor).expect("the constructor has a cell") as i64;
        if self.unit.layouts.counted_cells {
            let one = self.ins().iconst(types::I32, 1);
            self.store(Region::Header, one, address, 0);
        }
        let Some(offset) = layout.tag_offset else { return self.ins().iadd_imm_s(address, tag << 1) };
        let tag = self.ins().iconst(types::I32, tag);
        self.store(self.first_word_region(), tag, address, offset as i32);
        address
    }

    fn first_word_region(&self) -> Region {
        if self.unit.layouts.counted_cells { Region::Header } else { Region::Cell }
    }

    fn allocate_cell(&mut self, ty: TypeId, constructor: u32) -> Value {
        self.allocate(self.unit.layouts.cell_shape(ty, constructor), self.first_word_region())
    }

    pub(super) fn free_cell(&mut self, address: Value, ty: TypeId, constructor: u32) {
        self.free(address, self.unit.layouts.cell_shape(ty, constructor), self.first_word_region());
    }

    /// The paper's `p = new`.
    pub(super) fn construct(&mut self, ty: TypeId, constructor: u32, fields: &[Value]) -> Value {
        let address = self.allocate_cell(ty, constructor);
        self.store_slots(Region::Cell, address, &self.unit.layouts.cell(ty, constructor).slots, fields);
        self.tag_cell(address, ty, constructor)
    }

    pub(super) fn reuse(
        &mut self,
        ty: TypeId,
        constructor: u32,
        token: Value,
        certain: bool,
        unchanged: &[u32],
        fields: &[Value],
    ) -> Value {
        let slots = &self.unit.layouts.cell(ty, constructor).slots;
        let write = |this: &mut Self, address: Value, kept: bool| {
            for index in (0..slots.len()).filter(|&index| unchanged.contains(&(index as u32)) == kept) {
                this.store(Region::Cell, fields[index], address, slots[index].offset as i32);
            }
        };
        let reused = |this: &mut Self| {
            this.count(register!(counters.reused));
            vec![token]
        };
        let fresh = |this: &mut Self| {
            let address = this.allocate_cell(ty, constructor);
            write(this, address, true);
            vec![address]
        };
        let address = if certain {
            reused(self)[0]
        } else {
            let missing = self.is_zero(token);
            self.either(missing, Path::Warm, fresh, reused)[0]
        };
        write(self, address, false);
        self.tag_cell(address, ty, constructor)
    }

    pub(super) fn discard(&mut self, token: Value, ty: TypeId, constructor: u32) {
        self.when(token, Path::Warm, |this| this.free_cell(token, ty, constructor));
    }

    /// Fills a hole with a cell, and gives the address of that cell's own hole.
    pub(super) fn extend(&mut self, hole: Value, cell: Operand, constructor: u32, slot: u32) -> Value {
        self.store(Region::Cell, cell.value, hole, 0);
        let address = self.unique_address(cell, constructor);
        let offset = self.unit.layouts.cell(cell.ty, constructor).slots[slot as usize].offset;
        self.ins().iadd_imm_s(address, i64::from(offset))
    }

    /// The paper's `stickIt`, on a value. It also notes whether the cell was UNIQUE, for the collector.
    pub(super) fn stick(&mut self, pointer: Value) -> Value {
        let before = self.register(register!(shared));
        let after = self.ins().band(before, pointer);
        self.set_register(register!(shared), after);
        self.count_by(register!(counters.count_updates), |this| {
            let flipped = this.ins().bnot(pointer);
            this.ins().band_imm_s(flipped, STICKY as i64)
        });
        self.ins().bor_imm_s(pointer, STICKY as i64)
    }

    /// Sticks the pointer in a slot, unless `witness` has its MRB set and so shows that there is no need.
    pub(super) fn stick_slot(&mut self, witness: Value, part: Value, region: Region, record: Value, offset: i32) {
        let sticky = self.test_mrb(witness);
        let unique = self.is_zero(sticky);
        self.when(unique, Path::Warm, |this| {
            let stuck = this.ins().bor_imm_s(part, STICKY as i64);
            this.store(region, stuck, record, offset);
            this.count(register!(counters.count_updates));
        });
    }

    pub(super) fn stick_part(&mut self, cell: Operand, constructor: u32, slot: u32, part: Operand) {
        if self.has_mrb(part.ty) {
            let witness = self.ins().bor(cell.value, part.value);
            let address = self.cell_address(cell);
            let offset = self.unit.layouts.cell(cell.ty, constructor).slots[slot as usize].offset;
            self.stick_slot(witness, part.value, Region::Cell, address, offset as i32);
        }
    }

    fn test_mrb(&mut self, pointer: Value) -> Value {
        self.count(register!(counters.mrb_tests));
        self.ins().band_imm_s(pointer, STICKY as i64)
    }

    /// Tests the MRB of a reference that is being given up.
    fn is_sticky(&mut self, cell: Operand, counted: bool) -> Value {
        if counted {
            self.count(register!(counters.mrb_tests));
        }
        if !self.unit.layouts.reaches_counts(cell.ty) {
            return self.ins().band_imm_s(cell.value, STICKY as i64);
        }
        // The optimiser must not see through this test and drop the pointer early: until here it is what keeps the
        // collector from taking the cell's references off the counts of parts that are still borrowed.
        let rotated = self.ins().rotr_imm_s(cell.value, 1);
        self.ins().icmp_imm_s(IntCC::SignedLessThan, rotated, 0)
    }

    /// What is proven `unique` may still be an immediate, so the test stays, but as one of the constructor.
    pub(super) fn release_cell(&mut self, cell: Operand, unique: bool) {
        let sticky = self.is_sticky(cell, !unique);
        if unique && self.unit.options.verify {
            let object = self.ins().icmp_imm_s(IntCC::UnsignedGreaterThanOrEqual, cell.value, IMMEDIATES_END as i64);
            self.when(sticky, Path::Cold, |this| this.stop_if(object, Fault::NotUnique));
        }
        let dead = self.is_zero(sticky);
        self.when(dead, Path::Warm, |this| this.call_drop(cell));
    }

    /// Gives the parts, and then the token if one is wanted.
    pub(super) fn open(&mut self, cell: Operand, opening: &Opening, wants_token: bool) -> Vec<Value> {
        let &Opening { constructor, ref slots, unique } = opening;
        let types = self.unit.types.cell_slots(cell.ty, constructor);
        let read = |this: &mut Self, slot: u32| {
            Operand::nilable(this.field(cell, constructor, slot, unique), types[slot as usize])
        };
        let parts: Vec<Operand> = slots.iter().map(|&slot| read(self, slot)).collect();
        let alone = |this: &mut Self| {
            let others = (0..types.len() as u32)
                .filter(|slot| this.unit.types.is_pointer(types[*slot as usize]) && !slots.contains(slot));
            for slot in others.collect::<Vec<_>>() {
                let other = read(this, slot);
                this.release(other);
            }
            let address = this.address_of(cell, constructor, unique);
            if !wants_token {
                this.free_cell(address, cell.ty, constructor);
            }
            parts.iter().map(|part| part.value).chain(wants_token.then_some(address)).collect()
        };
        if unique {
            if self.unit.options.verify {
                let sticky = self.is_sticky(cell, false);
                self.stop_if(sticky, Fault::NotUnique);
            }
            return alone(self);
        }
        let shared = |this: &mut Self| {
            let inherit = |this: &mut Self, part: Operand| {
                if this.has_mrb(part.ty) { this.ins().bor_imm_s(part.value, STICKY as i64) } else { this.share(part) }
            };
            let mut results: Vec<Value> = parts.iter().map(|&part| inherit(this, part)).collect();
            results.extend(wants_token.then(|| this.word(0)));
            results
        };
        let sticky = self.is_sticky(cell, true);
        self.either(sticky, Path::Warm, shared, alone)
    }

    /// Ends the current block. The cell is not nil.
    pub(super) fn switch_on_constructor(&mut self, cell: Operand, cases: &[(i64, Block)], default: Option<Block>) {
        let layout = self.unit.layouts.boxed_enum(cell.ty);
        let mut targets = vec![default; layout.layouts.len()];
        for &(constructor, block) in cases {
            targets[constructor as usize] = Some(block);
        }
        let immediate = |constructor: usize| layout.boxed.binary_search(&(constructor as u32)).is_err();
        let immediates = (0..targets.len()).filter(|&constructor| immediate(constructor));
        let immediates: Vec<(i64, Block)> = immediates
            .filter_map(|constructor| Some((abi::immediate(constructor as u32) as i64, targets[constructor]?)))
            .collect();
        if !immediates.is_empty() {
            let boxed = self.new_block(Path::Warm);
            if immediates.len() <= FEW_IMMEDIATES {
                self.switch(cell.value, &immediates, Some(boxed));
            } else {
                let small = self.new_block(Path::Warm);
                let is_small = self.ins().icmp_imm_s(IntCC::UnsignedLessThan, cell.value, IMMEDIATES_END as i64);
                self.ins().brif(is_small, small, &[], boxed, &[]);
                self.enter(small);
                let halved = self.ins().ushr_imm_s(cell.value, 1);
                let cases = immediates.iter().map(|case| (case.0 >> 1, case.1));
                self.switch(halved, &cases.collect::<Vec<_>>(), default);
            }
            self.enter(boxed);
        }
        let tagged = layout
            .boxed
            .iter()
            .enumerate()
            .filter_map(|(tag, &constructor)| Some((tag as i64, targets[constructor as usize]?)));
        let tagged: Vec<(i64, Block)> = tagged.collect();
        self.switch_on_tag(cell, &tagged, default.filter(|&default| tagged.iter().any(|case| case.1 == default)));
    }

    /// Ends the current block, by the index of a cell's constructor among those that have cells.
    pub(super) fn switch_on_tag(&mut self, cell: Operand, cases: &[(i64, Block)], default: Option<Block>) {
        let layout = self.unit.layouts.boxed_enum(cell.ty);
        let tag = if let Some(offset) = layout.tag_offset {
            let address = self.cell_address(cell);
            let tag = self.load(types::I32, self.first_word_region(), address, offset as i32);
            self.ins().uextend(WORD, tag)
        } else {
            let shifted = self.ins().ushr_imm_s(cell.value, 1);
            self.ins().band_imm_s(shifted, layout.alignment() as i64 / 2 - 1)
        };
        self.switch(tag, cases, default);
    }
}
