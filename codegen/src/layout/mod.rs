//! Where each slot of each cell, node and row lies, and which objects share a page.

mod template;

use bobbin_analysis::Strategy;
use bobbin_analysis::links::{Plan, Role};
use bobbin_frontend::diagnostic::Diagnostic;
use bobbin_frontend::ir::{GroupWay, Op, Program, Type, TypeId, Types};
use bobbin_frontend::span::Span;
use bobbin_runtime::abi::{
    Description, EnumLayout, Layout, NODE_HEADER_BYTES, PAGE_BYTES, Piece, QUANTUM_BYTES, Shape, ShapeKind, Slot,
    SlotKind, Way,
};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::Options;

/// A cell that needs a count or a wide tag has them in this many bytes at its start.
const CELL_HEADER_BYTES: u32 = 8;
const WIDE_TAG_OFFSET: u32 = 4;
/// A member that is larger wastes too much of a quantum, so its zone becomes a group with fixed labels.
const LARGEST_ZONE_MEMBER: u32 = QUANTUM_BYTES as u32 / 4;

#[derive(Clone, Copy)]
pub struct NodeLayout {
    pub shape: u32,
    /// Where it records its age, if it does.
    pub age: Option<i32>,
    /// Where it counts the proven threads that it absorbs, under `--verify`.
    pub audit: Option<i32>,
    pub way: Option<Way>,
}

#[derive(Default)]
pub struct Layouts {
    /// Cells have a full count.
    pub counted_cells: bool,
    layouts: IndexSet<Layout, FxBuildHasher>,
    shapes: Vec<Shape>,
    enums: Vec<EnumLayout>,
    templates: Vec<Vec<Piece>>,
    /// The kind of slot that holds each type which is its own only slot.
    kinds: FxHashMap<TypeId, SlotKind>,
    /// For each boxed enum, the shape of each constructor that has a cell.
    cell_shapes: FxHashMap<(TypeId, u32), u32>,
    nodes: FxHashMap<TypeId, NodeLayout>,
    /// The layout of each collection's rows, and of each type that is printed, compared or drawn.
    rows: FxHashMap<TypeId, u32>,
    values: FxHashMap<TypeId, u32>,
    row_templates: FxHashMap<TypeId, u32>,
    value_templates: FxHashMap<TypeId, u32>,
    /// The pointer types that lead to something with a full count, to a node, and to a node that guarded threads lead to.
    reach_counts: FxHashSet<TypeId>,
    reach_nodes: FxHashSet<TypeId>,
    reach_guards: FxHashSet<TypeId>,
}

impl Layouts {
    pub fn new(program: &Program, plan: &Plan, options: &Options) -> Result<Layouts, Diagnostic> {
        let types = &program.types;
        let mut this = Layouts { counted_cells: options.strategy == Strategy::Rc, ..Layouts::default() };
        this.layouts.insert(Layout::text());
        for ty in types.ids() {
            this.classify(types, plan, ty);
        }
        for ty in types.ids() {
            match *types.get(ty) {
                Type::Enum(_) if types.is_cell(ty) => this.add_cells(types, ty)?,
                Type::Node(_) => this.add_node(types, plan, options, ty)?,
                Type::Array(_) => this.add_rows(types, ty, None),
                Type::Set(key) | Type::Map(key, _) => this.add_rows(types, ty, Some(types.slots(key).len() as u32)),
                _ => {}
            }
        }
        for ty in types.ids().filter(|&ty| types.is_cell(ty)) {
            this.add_cell_templates(types, ty);
        }
        for inst in program.functions.iter().flat_map(|function| function.insts()) {
            match inst.op {
                Op::Append(ty) | Op::Print { ty, .. } => this.add_value_template(types, ty),
                Op::CompareDeep(_, ty) | Op::Snapshot(ty) => _ = this.add_value(types, ty),
                _ => {}
            }
        }
        this.reach_counts = types.reaching(|ty| types.is_pointer(ty) && !types.is_cell(ty));
        this.reach_nodes = types.reaching(|ty| types.is_node(ty));
        this.reach_guards = types.reaching(|ty| plan.node(ty).threaded);
        Ok(this)
    }

    fn classify(&mut self, types: &Types, plan: &Plan, ty: TypeId) {
        let kind = match types.get(ty) {
            Type::Int => SlotKind::Int,
            Type::Float => SlotKind::Float,
            Type::Bool | Type::Byte => SlotKind::Byte,
            Type::Str => SlotKind::Str,
            Type::Array(_) => SlotKind::Array,
            Type::Set(_) | Type::Map(..) => SlotKind::Table,
            Type::Node(_) if plan.node(ty).group.is_some() => SlotKind::Member,
            Type::Node(_) => SlotKind::Node,
            Type::Enum(_) if types.is_cell(ty) => {
                self.enums.push(EnumLayout::default());
                SlotKind::Cell { of: self.enums.len() as u32 - 1 }
            }
            _ => return,
        };
        self.kinds.insert(ty, kind);
    }

    fn kinds_of(&self, slots: &[TypeId]) -> Vec<SlotKind> {
        slots.iter().map(|&slot| self.kind(slot)).collect()
    }

    fn intern(&mut self, layout: Layout) -> u32 {
        self.layouts.insert_full(layout).0 as u32
    }

    fn add_shape(
        &mut self,
        name: String,
        span: Span,
        layout: u32,
        kind: ShapeKind,
        labels: Vec<String>,
    ) -> Result<u32, Diagnostic> {
        let bytes = self.layout(layout).bytes;
        if bytes as usize > PAGE_BYTES {
            let message = format!("`{name}` takes {bytes} bytes, and the most for one object is {PAGE_BYTES}");
            return Err(Diagnostic::error(span, message).with_help("keep some of its fields in an array"));
        }
        self.shapes.push(Shape { name, layout, kind, labels });
        Ok(self.shapes.len() as u32 - 1)
    }

    /// Constructors with the same slots in any order get one shape, so that each can reuse the others' cells.
    fn add_cells(&mut self, types: &Types, ty: TypeId) -> Result<(), Diagnostic> {
        let constructors = &types.enum_def(ty).constructors;
        let slots: Vec<Vec<TypeId>> = (0..constructors.len() as u32).map(|index| types.cell_slots(ty, index)).collect();
        let boxed: Vec<u32> = (0..slots.len() as u32).filter(|&index| !slots[index as usize].is_empty()).collect();
        let tag_offset = (boxed.len() > EnumLayout::POINTER_TAGS).then_some(WIDE_TAG_OFFSET);
        let mut result = EnumLayout { boxed, tag_offset, ..EnumLayout::default() };
        let header = if self.counted_cells || tag_offset.is_some() { CELL_HEADER_BYTES } else { 0 };
        let mut shapes = FxHashMap::default();
        for (index, slots) in slots.iter().enumerate() {
            let mut layout = Layout::pack(header, &self.kinds_of(slots), rank);
            layout.bytes = layout.bytes.max(8).next_multiple_of(result.alignment() as u32);
            let key = (layout.bytes, layout.pointers.clone());
            result.layouts.push(self.intern(layout));
            if slots.is_empty() {
                continue;
            }
            if !shapes.contains_key(&key) {
                let shape = self.add_shape(
                    types.name(ty),
                    constructors[index].span,
                    result.layouts[index],
                    ShapeKind::Cell,
                    vec![],
                );
                shapes.insert(key.clone(), shape?);
            }
            self.cell_shapes.insert((ty, index as u32), shapes[&key]);
        }
        let of = self.enum_index(ty);
        self.enums[of] = result;
        Ok(())
    }

    fn add_node(&mut self, types: &Types, plan: &Plan, options: &Options, ty: TypeId) -> Result<(), Diagnostic> {
        let (node, def) = (plan.node(ty), types.record_def(ty));
        let mut kinds = self.kinds_of(&types.content_slots(ty));
        for (_, kind) in node.roles.iter().zip(&mut kinds).filter(|(role, _)| **role == Role::Bare) {
            *kind = SlotKind::Bare;
        }
        let small = Layout::pack(0, &kinds, |_| 0).bytes <= LARGEST_ZONE_MEMBER;
        let zone = small && node.group.is_some_and(|group| group.way == GroupWay::Zone);
        let mut header = if zone { 0 } else { NODE_HEADER_BYTES };
        let mut word = |wanted: bool| {
            let offset = wanted.then_some(header as i32)?;
            header += 8;
            Some(offset)
        };
        let age = word(node.aged);
        let audit = word(options.verify && node.absorbs_bare && node.group.is_none());
        let mut layout = Layout::pack(header, &kinds, |_| 0);
        layout.bytes = layout.bytes.max(8).next_multiple_of(8);
        let way = node.group.map(|group| match group.way {
            GroupWay::Zone if zone => Way::Zone,
            GroupWay::Zone | GroupWay::Fixed => Way::Fixed,
            GroupWay::Merge => Way::Merge,
            GroupWay::Head => Way::Head { back: group.back.map(|slot| layout.slots[slot as usize].offset) },
        });
        let kind = match node.group.zip(way) {
            Some((group, way)) => ShapeKind::Member { family: group.family, way },
            None => ShapeKind::Node { threaded: node.threaded, audit: audit.map(|offset| offset as u32) },
        };
        let layout = self.intern(layout);
        let shape = self.add_shape(def.name.clone(), def.span, layout, kind, types.slot_names(ty))?;
        self.nodes.insert(ty, NodeLayout { shape, age, audit, way });
        Ok(())
    }

    fn add_rows(&mut self, types: &Types, ty: TypeId, keys: Option<u32>) {
        let layout = Layout { keys, ..Layout::pack(0, &self.kinds_of(&types.content_slots(ty)), |_| 0) };
        let index = self.intern(layout);
        self.rows.insert(ty, index);
    }

    fn add_value(&mut self, types: &Types, ty: TypeId) -> u32 {
        if !self.values.contains_key(&ty) {
            let index = self.intern(Layout::pack(0, &self.kinds_of(types.slots(ty)), |_| 0));
            self.values.insert(ty, index);
        }
        self.values[&ty]
    }

    pub fn kind(&self, ty: TypeId) -> SlotKind {
        self.kinds[&ty]
    }

    pub fn layout(&self, index: u32) -> &Layout {
        &self.layouts[index as usize]
    }

    fn enum_index(&self, ty: TypeId) -> usize {
        let SlotKind::Cell { of } = self.kind(ty) else { unreachable!("only a boxed enum has cells") };
        of as usize
    }

    pub fn boxed_enum(&self, ty: TypeId) -> &EnumLayout {
        &self.enums[self.enum_index(ty)]
    }

    pub fn cell(&self, ty: TypeId, constructor: u32) -> &Layout {
        self.layout(self.boxed_enum(ty).layouts[constructor as usize])
    }

    pub fn cell_shape(&self, ty: TypeId, constructor: u32) -> u32 {
        self.cell_shapes[&(ty, constructor)]
    }

    pub fn node(&self, ty: TypeId) -> NodeLayout {
        self.nodes[&ty]
    }

    pub fn node_slots(&self, ty: TypeId) -> &[Slot] {
        &self.layout(self.shapes[self.node(ty).shape as usize].layout).slots
    }

    pub fn rows_index(&self, collection: TypeId) -> u32 {
        self.rows[&collection]
    }

    pub fn rows(&self, collection: TypeId) -> &Layout {
        self.layout(self.rows_index(collection))
    }

    pub fn value_index(&self, ty: TypeId) -> u32 {
        self.values[&ty]
    }

    pub fn template(&self, ty: TypeId) -> u32 {
        self.value_templates[&ty]
    }

    pub fn reaches_counts(&self, ty: TypeId) -> bool {
        self.reach_counts.contains(&ty)
    }

    pub fn reaches_nodes(&self, ty: TypeId) -> bool {
        self.reach_nodes.contains(&ty)
    }

    pub fn reaches_guards(&self, ty: TypeId) -> bool {
        self.reach_guards.contains(&ty)
    }

    /// The part of the description that is about layouts.
    pub fn description(&self) -> Description {
        Description {
            counted_cells: self.counted_cells,
            layouts: self.layouts.iter().cloned().collect(),
            shapes: self.shapes.clone(),
            enums: self.enums.clone(),
            templates: self.templates.clone(),
            ..Description::default()
        }
    }
}

/// Orders a cell's slots by kind.
fn rank(kind: SlotKind) -> u32 {
    match kind {
        SlotKind::Int | SlotKind::Float | SlotKind::Byte => 0,
        SlotKind::Str => 1,
        SlotKind::Array => 2,
        SlotKind::Table => 3,
        SlotKind::Node | SlotKind::Bare => 4,
        SlotKind::Member => 5,
        SlotKind::Cell { of } => 6 + of,
    }
}
