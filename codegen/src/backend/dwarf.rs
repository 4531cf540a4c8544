//! Debugging information: the name of each function, and the source line of each instruction.
//!
//! Paths are kept as the user spelt them, with no directory of the build, so that builds repeat anywhere.

use gimli::write::{
    Address, AttributeValue, DwarfUnit, EndianVec, LineProgram, LineString, RelocateWriter, Relocation,
    RelocationTarget, Sections,
};
use gimli::{Encoding, Format, LineEncoding, LittleEndian};
use object::write::{Object, SectionId};
use object::{SectionKind, elf};
use rustc_hash::FxHashMap;

use super::Code;
use super::object::relocate;
use crate::unit::{Symbol, Unit};

#[derive(Clone)]
struct Section {
    data: EndianVec<LittleEndian>,
    relocations: Vec<Relocation>,
}

impl RelocateWriter for Section {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.data
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.data
    }

    fn relocate(&mut self, relocation: Relocation) {
        self.relocations.push(relocation);
    }
}

pub fn add(object: &mut Object, unit: &Unit, text: SectionId, functions: &[Code], starts: &[u64]) {
    let mut sections = Sections::new(Section { data: EndianVec::new(LittleEndian), relocations: Vec::new() });
    describe(unit, functions, starts).write(&mut sections).expect("the debugging information is well formed");
    let (mut ids, mut relocations) = (FxHashMap::default(), Vec::new());
    _ = sections.for_each(|kind, section| {
        if !section.data.slice().is_empty() {
            let id = object.add_section(vec![], kind.name().into(), SectionKind::Debug);
            object.append_section_data(id, section.data.slice(), 1);
            ids.insert(kind, id);
            relocations.extend(section.relocations.iter().map(|&relocation| (id, relocation)));
        }
        Ok::<(), ()>(())
    });
    for (section, Relocation { offset, size, target, addend, .. }) in relocations {
        let target =
            object.section_symbol(if let RelocationTarget::Section(kind) = target { ids[&kind] } else { text });
        relocate(
            object,
            section,
            offset as u64,
            (target, addend),
            if size == 8 { elf::R_X86_64_64 } else { elf::R_X86_64_32 },
        );
    }
}

fn describe(unit: &Unit, functions: &[Code], starts: &[u64]) -> DwarfUnit {
    let encoding = Encoding { format: Format::Dwarf32, version: 4, address_size: 8 };
    let address = |offset: u64| Address::Symbol { symbol: 0, addend: offset as i64 };
    let string = |text: &str| LineString::String(text.into());
    let paths: Vec<&str> = unit.sources.files().map(|(_, file)| file.path.as_str()).collect();
    let mut lines = LineProgram::new(encoding, LineEncoding::default(), string("."), None, string(paths[0]), None);
    let files: Vec<_> =
        paths.iter().map(|path| lines.add_file(string(path), lines.default_directory(), None)).collect();
    let mut dwarf = DwarfUnit::new(encoding);
    let root = dwarf.unit.root();
    let mut describe = |tag, name: &str, start: u64, bytes: u64| {
        let id = if tag == gimli::DW_TAG_compile_unit { root } else { dwarf.unit.add(root, tag) };
        let entry = dwarf.unit.get_mut(id);
        entry.set(gimli::DW_AT_name, AttributeValue::String(name.into()));
        entry.set(gimli::DW_AT_low_pc, AttributeValue::Address(address(start)));
        entry.set(gimli::DW_AT_high_pc, AttributeValue::Udata(bytes));
    };
    let end = functions.iter().zip(starts).next_back().map_or(0, |(code, start)| start + code.bytes.len() as u64);
    describe(gimli::DW_TAG_compile_unit, paths[0], 0, end);
    for (code, &start) in functions.iter().zip(starts) {
        let Symbol::Function(id) = code.symbol else { continue };
        let function = unit.program.function(id);
        describe(gimli::DW_TAG_subprogram, &function.name, start, code.bytes.len() as u64);
        lines.begin_sequence(Some(address(start)));
        for &(offset, site) in [(0, unit.site(function.span))].iter().chain(&code.sites) {
            let (site, row) = (unit.sites[site as usize], lines.row());
            (row.address_offset, row.file) = (offset.into(), files[site.file as usize]);
            (row.line, row.column) = (site.line.into(), site.column.into());
            lines.generate_row();
        }
        lines.end_sequence(code.bytes.len() as u64);
    }
    dwarf.unit.get_mut(root).set(gimli::DW_AT_producer, AttributeValue::String("Bobbin".into()));
    dwarf.unit.get_mut(root).set(gimli::DW_AT_comp_dir, AttributeValue::String(".".into()));
    dwarf.unit.line_program = lines;
    dwarf
}
