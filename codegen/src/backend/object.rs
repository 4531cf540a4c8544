//! Writing compiled functions, and the data that they refer to, as an ELF object.

use bobbin_frontend::ir::{Constant, TypeId};
use bobbin_runtime::abi::{self, CallSite};
use cranelift_codegen::binemit::Reloc;
use object::write::{self, Object, Relocation, SectionId, StandardSection, SymbolId, SymbolSection};
use object::{
    Architecture, BinaryFormat, Endianness, RelocationFlags, SectionKind, SymbolFlags, SymbolKind, SymbolScope, elf,
};
use rustc_hash::FxHashMap;

use super::{Code, dwarf};
use crate::unit::{Symbol, Unit};

const FUNCTION_ALIGNMENT: u64 = 32;

/// A symbol of the object file, and an offset from it.
type Place = (SymbolId, i64);

struct Writer<'a> {
    unit: &'a Unit<'a>,
    object: Object<'static>,
    places: FxHashMap<Symbol, Place>,
    constants: SectionId,
}

pub fn write_object(unit: &Unit, functions: &[Code]) -> Vec<u8> {
    let mut object = Object::new(BinaryFormat::Elf, Architecture::X86_64, Endianness::Little);
    // Without this section the linker makes the stack executable.
    object.add_section(vec![], b".note.GNU-stack".to_vec(), SectionKind::Linker);
    let text = object.section_id(StandardSection::Text);
    let constants = object.section_id(StandardSection::ReadOnlyData);
    let mut writer = Writer { unit, object, places: FxHashMap::default(), constants };
    let starts: Vec<u64> = functions.iter().map(|code| writer.add_function(text, code)).collect();
    writer.add_globals();
    for (code, start) in functions.iter().zip(&starts) {
        for reference in &code.references {
            let r_type = match reference.kind {
                Reloc::Abs8 => elf::R_X86_64_64,
                Reloc::X86CallPCRel4 | Reloc::X86CallPLTRel4 => elf::R_X86_64_PLT32,
                Reloc::X86PCRel4 => elf::R_X86_64_PC32,
                other => unreachable!("code that is not position-independent needs no {other}"),
            };
            let (symbol, offset) = writer.place(&reference.target);
            relocate(
                &mut writer.object,
                text,
                start + u64::from(reference.offset),
                (symbol, offset + reference.addend),
                r_type,
            );
        }
    }
    writer.add_calls(text, functions, &starts);
    let description = unit.description(functions.iter().map(|code| unit.name(&code.symbol)).collect());
    writer.add_constant(abi::DESCRIPTION_SYMBOL, &description.encode());
    dwarf::add(&mut writer.object, unit, text, functions, &starts);
    writer.object.write().expect("the object is well formed")
}

pub(super) fn relocate(object: &mut Object, section: SectionId, offset: u64, (symbol, addend): Place, r_type: u32) {
    let relocation = Relocation { offset, symbol, addend, flags: RelocationFlags::Elf { r_type } };
    object.add_relocation(section, relocation).expect("ELF has the relocation");
}

impl Writer<'_> {
    fn add_symbol(&mut self, name: &str, kind: SymbolKind, scope: SymbolScope) -> SymbolId {
        let name = name.into();
        let section = SymbolSection::Undefined;
        let flags = SymbolFlags::None;
        self.object.add_symbol(write::Symbol { name, value: 0, size: 0, kind, scope, weak: false, section, flags })
    }

    fn add_function(&mut self, text: SectionId, code: &Code) -> u64 {
        let scope = if code.symbol == Symbol::Start { SymbolScope::Linkage } else { SymbolScope::Compilation };
        let id = self.add_symbol(&self.unit.name(&code.symbol), SymbolKind::Text, scope);
        self.places.insert(code.symbol.clone(), (id, 0));
        self.object.add_symbol_data(id, text, &code.bytes, FUNCTION_ALIGNMENT)
    }

    fn add_globals(&mut self) {
        let globals = self.unit.program.globals.len();
        self.add_zeroed(Symbol::Globals, 8 * globals.max(1));
        if let Some(schema) = &self.unit.schema {
            self.add_zeroed(Symbol::RootedState, crate::strategy::rooted::global_offset(schema, globals));
            let place = self.add_unnamed(&schema.encode());
            self.places.insert(Symbol::Schema, place);
        }
    }

    fn add_zeroed(&mut self, symbol: Symbol, bytes: usize) {
        let id = self.add_symbol(&self.unit.name(&symbol), SymbolKind::Data, SymbolScope::Linkage);
        let section = self.object.section_id(StandardSection::UninitializedData);
        self.object.add_symbol_bss(id, section, bytes as u64, 8);
        self.places.insert(symbol, (id, 0));
    }

    fn add_constant(&mut self, name: &str, bytes: &[u8]) -> u64 {
        let id = self.add_symbol(name, SymbolKind::Data, SymbolScope::Linkage);
        self.object.add_symbol_data(id, self.constants, bytes, 8)
    }

    fn add_unnamed(&mut self, bytes: &[u8]) -> Place {
        (self.object.section_symbol(self.constants), self.object.append_section_data(self.constants, bytes, 8) as i64)
    }

    /// Adds data, and imports, the first time that they are referred to.
    fn place(&mut self, symbol: &Symbol) -> Place {
        if let Some(&place) = self.places.get(symbol) {
            return place;
        }
        let place = match *symbol {
            Symbol::Str(id) => self.add_unnamed(&abi::static_string(&self.unit.program.strings[id.index()])),
            Symbol::Rows(index, ty) => self.add_rows(&self.unit.program.literals[index as usize], ty),
            _ => (self.add_symbol(&self.unit.name(symbol), SymbolKind::Unknown, SymbolScope::Dynamic), 0),
        };
        self.places.insert(symbol.clone(), place);
        place
    }

    fn add_rows(&mut self, constants: &[Constant], array: TypeId) -> Place {
        let layout = self.unit.layouts.rows(array);
        let width = layout.slots.len().max(1);
        let stride = layout.bytes as usize;
        let mut bytes = vec![0; constants.len() / width * stride];
        let mut strings = Vec::new();
        for (index, constant) in constants.iter().enumerate() {
            let slot = layout.slots[index % width];
            let offset = index / width * stride + slot.offset as usize;
            let size = slot.kind.bytes() as usize;
            match *constant {
                Constant::Int(value) => bytes[offset..][..size].copy_from_slice(&value.to_le_bytes()[..size]),
                Constant::Float(bits) => bytes[offset..][..size].copy_from_slice(&bits.to_le_bytes()),
                Constant::Str(id) => strings.push((offset, self.place(&Symbol::Str(id)))),
                _ => unreachable!("a literal holds numbers and strings"),
            }
        }
        let place = self.add_unnamed(&bytes);
        for (offset, string) in strings {
            relocate(&mut self.object, self.constants, place.1 as u64 + offset as u64, string, elf::R_X86_64_64);
        }
        place
    }

    /// The table for backtraces. It has the calls in the functions that the user wrote.
    fn add_calls(&mut self, text: SectionId, functions: &[Code], starts: &[u64]) {
        let mut calls = Vec::new();
        for (index, (code, &start)) in functions.iter().zip(starts).enumerate() {
            if !matches!(code.symbol, Symbol::Function(id) if self.unit.program.function(id).written) {
                continue;
            }
            for &offset in &code.returns {
                let run = code.sites[..code.sites.partition_point(|run| run.0 < offset)].last();
                calls.extend(run.map(|run| CallSite {
                    offset: start as u32 + offset,
                    function: index as u32,
                    site: run.1,
                }));
            }
        }
        let header = [0, calls.len() as u64].into_iter().flat_map(u64::to_le_bytes);
        let entries = calls.iter().flat_map(|call| [call.offset, call.function, call.site]).flat_map(u32::to_le_bytes);
        let offset = self.add_constant(abi::CALLS_SYMBOL, &header.chain(entries).collect::<Vec<u8>>());
        let first = self.object.section_symbol(text);
        relocate(&mut self.object, self.constants, offset, (first, 0), elf::R_X86_64_64);
    }
}
