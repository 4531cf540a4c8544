//! What every strategy needs to write Cranelift's IR: memory, calls, control flow, arithmetic and switches.

mod call;
mod control;
mod scalar;
mod switch;

use bobbin_frontend::ir::{Type, TypeId};
use bobbin_frontend::span::Span;
use bobbin_runtime::abi::{Slot, SlotKind};
use cranelift_codegen::ir::{
    self, AliasRegionData, FuncRef, InstBuilder, MemFlagsData, SourceLoc, StackSlot, StackSlotData, StackSlotKind,
    Value, types,
};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FuncInstBuilder, FunctionBuilder, FunctionBuilderContext};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub use self::control::Path;
use crate::unit::{Symbol, Unit};

pub const WORD: ir::Type = types::I64;

/// The offset of a field of [`bobbin_runtime::abi::Registers`].
macro_rules! register {
    ($($field:ident).+) => {
        std::mem::offset_of!(bobbin_runtime::abi::Registers, $($field).+) as i32
    };
}
pub(crate) use register;

/// Memory in different regions never overlaps between two calls, so a store to one spares the loads from another.
#[derive(Clone, Copy)]
pub enum Region {
    Registers,
    /// Counts, labels, and the first word of a free node.
    Header,
    /// The length and the capacity of a buffer.
    Length,
    Cell,
    /// The rows of a type of collection, or one slot of a type of node.
    Content(TypeId, u32),
    /// Constants, and records on the stack.
    Other,
}

/// Each region costs the optimiser time at every block, so contents share this many.
const CONTENT_REGIONS: u32 = 11;

pub struct Builder<'a> {
    pub unit: &'a Unit<'a>,
    pub function: FunctionBuilder<'a>,
    /// The site of the instruction that is being emitted.
    pub site: u32,
    /// In a function that frees a dead object, the number of releases that are under way.
    pub depth: Option<Value>,
    /// False for the quick register allocator, which takes a value to be live in all that lies before its cold use.
    pub moves_cold_blocks: bool,
    symbols: IndexSet<Symbol, FxBuildHasher>,
    callees: FxHashMap<Symbol, FuncRef>,
    scratch: Option<StackSlot>,
}

impl<'a> Builder<'a> {
    pub fn new(unit: &'a Unit<'a>, function: &'a mut ir::Function, context: &'a mut FunctionBuilderContext) -> Self {
        Builder {
            unit,
            function: FunctionBuilder::new(function, context),
            site: 0,
            depth: None,
            moves_cold_blocks: true,
            symbols: IndexSet::default(),
            callees: FxHashMap::default(),
            scratch: None,
        }
    }

    /// Gives the symbols that the function's external names are indexes into.
    pub fn finish(mut self, isa: &dyn TargetIsa) -> IndexSet<Symbol, FxBuildHasher> {
        self.function.seal_all_blocks();
        self.function.finalize(isa.frontend_config());
        self.symbols
    }

    pub fn ins(&mut self) -> FuncInstBuilder<'_, 'a> {
        self.function.ins()
    }

    pub fn set_span(&mut self, span: Span) {
        self.site = self.unit.site(span);
        self.function.set_srcloc(SourceLoc::new(self.site));
    }

    /// The machine type of a type that is its own only slot.
    pub fn machine_type(&self, ty: TypeId) -> ir::Type {
        match self.unit.types.get(ty) {
            Type::Float => types::F64,
            Type::Bool | Type::Byte => types::I8,
            _ => WORD,
        }
    }

    pub fn word(&mut self, value: impl Into<i64>) -> Value {
        self.ins().iconst(WORD, value.into())
    }

    /// The site, as an argument for the runtime.
    pub fn here(&mut self) -> Value {
        self.word(self.site)
    }

    fn flags(&mut self, region: Region) -> MemFlagsData {
        let (user_id, name) = match region {
            Region::Registers => (0, "registers"),
            Region::Header => (1, "header"),
            Region::Length => (2, "length"),
            Region::Cell => (3, "cell"),
            Region::Other => (4, "other"),
            Region::Content(ty, slot) => (5 + (3 * ty.0 + slot) % CONTENT_REGIONS, "content"),
        };
        let region = self.function.func.dfg.alias_regions.insert(AliasRegionData { user_id, description: name.into() });
        MemFlagsData::trusted().with_alias_region(Some(region))
    }

    pub fn load(&mut self, ty: ir::Type, region: Region, address: Value, offset: i32) -> Value {
        let flags = self.flags(region);
        self.ins().load(ty, flags, address, offset)
    }

    pub fn store(&mut self, region: Region, value: Value, address: Value, offset: i32) {
        let flags = self.flags(region);
        self.ins().store(flags, value, address, offset);
    }

    pub fn load_slot(&mut self, region: Region, record: Value, slot: Slot) -> Value {
        let ty = match slot.kind {
            SlotKind::Float => types::F64,
            SlotKind::Byte => types::I8,
            _ => WORD,
        };
        self.load(ty, region, record, slot.offset as i32)
    }

    pub fn store_slots(&mut self, region: Region, record: Value, slots: &[Slot], values: &[Value]) {
        for (slot, &value) in slots.iter().zip(values) {
            self.store(region, value, record, slot.offset as i32);
        }
    }

    /// The address of the runtime's state.
    pub fn registers(&mut self) -> Value {
        self.ins().get_pinned_reg(WORD)
    }

    pub fn register(&mut self, offset: i32) -> Value {
        let registers = self.registers();
        self.load(WORD, Region::Registers, registers, offset)
    }

    pub fn set_register(&mut self, offset: i32, value: Value) {
        let registers = self.registers();
        self.store(Region::Registers, value, registers, offset);
    }

    /// Under `--stats`, adds to the counter at this offset what `amount` computes.
    pub fn count_by(&mut self, counter: i32, amount: impl FnOnce(&mut Self) -> Value) {
        if self.unit.options.stats.is_some() {
            let (old, amount) = (self.register(counter), amount(self));
            let new = self.ins().iadd(old, amount);
            self.set_register(counter, new);
        }
    }

    pub fn count(&mut self, counter: i32) {
        self.count_by(counter, |this| this.word(1));
    }

    /// The address of at least so many bytes on the stack. Every use in a function shares them.
    pub fn scratch(&mut self, bytes: u32) -> Value {
        let slot = match self.scratch {
            Some(slot) => slot,
            None => self.new_stack_word(),
        };
        self.scratch = Some(slot);
        let size = &mut self.function.func.sized_stack_slots[slot].size;
        *size = bytes.next_multiple_of(8).max(*size);
        self.ins().stack_addr(WORD, slot, 0)
    }

    pub fn new_stack_word(&mut self) -> StackSlot {
        self.function.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 8, 3))
    }
}
