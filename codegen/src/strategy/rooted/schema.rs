//! Describes a program's types to the runtime. Type numbers are the IR's own.

use bobbin_analysis::links::{Plan, Role};
use bobbin_frontend::ir::{Constant, Constructor, EnumDef, Program, Type, TypeId, Types};
use bobbin_runtime::rooted::schema::{self, Class, Form, Hold, Piece, Schema, Shape, ShapeId, Slot, Strategy};
use rustc_hash::FxHashSet;

struct Builder<'a> {
    types: &'a Types,
    plan: &'a Plan,
    shapes: Vec<Shape>,
    /// The types that a key may hold.
    in_keys: FxHashSet<TypeId>,
}

pub fn describe(program: &Program, plan: &Plan, strategy: Strategy) -> Schema {
    let types = &program.types;
    let mut builder = Builder { types, plan, shapes: Shape::fixed(TypeId::INT.0), in_keys: in_keys(types) };
    let described =
        types.ids().map(|ty| schema::Type { slots: builder.slots(types.slots(ty)), form: builder.form(ty) });
    let word = |constant: &Constant| match *constant {
        Constant::Int(value) => value as u64,
        Constant::Float(bits) => bits,
        Constant::Str(string) => string.0.into(),
        other => unreachable!("a literal array holds {other:?}"),
    };
    Schema {
        strategy,
        types: described.collect(),
        shapes: builder.shapes,
        strings: program.strings.clone(),
        constants: (program.strings.len() + program.globals.len()) as u32,
        literals: program.literals.iter().map(|rows| rows.iter().map(word).collect()).collect(),
    }
}

/// The shape of a node, of a collection's vector, or of a cell with this constructor.
pub fn shape_of(schema: &Schema, ty: TypeId, constructor: u32) -> ShapeId {
    match &schema.ty(ty.0).form {
        Form::Node { shape, .. } | Form::Collection { shape, .. } => *shape,
        Form::Cell { shapes, .. } => shapes[constructor as usize].expect("a constructor that makes a cell has slots"),
        _ => schema::NUMBERS,
    }
}

fn in_keys(types: &Types) -> FxHashSet<TypeId> {
    let key = |ty| if let Type::Set(key) | Type::Map(key, _) = *types.get(ty) { Some(key) } else { None };
    let mut found = FxHashSet::default();
    let mut waiting: Vec<TypeId> = types.ids().filter_map(key).collect();
    while let Some(ty) = waiting.pop() {
        if found.insert(ty) {
            waiting.extend(if types.is_collection(ty) { types.content_slots(ty) } else { types.inline_parts(ty) });
        }
    }
    found
}

fn text(text: impl Into<String>) -> Piece {
    Piece::Text { text: text.into() }
}

impl Builder<'_> {
    fn slots(&self, slots: &[TypeId]) -> Vec<Slot> {
        slots
            .iter()
            .map(|&ty| Slot { ty: ty.0, hold: if self.types.is_pointer(ty) { Hold::Link } else { Hold::Scalar } })
            .collect()
    }

    fn shape(&mut self, class: Class, slots: Vec<Slot>) -> ShapeId {
        self.shapes.push(Shape { class, slots });
        self.shapes.len() as ShapeId - 1
    }

    /// Prints values that lie side by side from `slot` on, each after the text that `before` gives for it.
    fn parts(&self, parts: &[TypeId], slot: &mut usize, before: impl Fn(usize) -> String, after: &str) -> Vec<Piece> {
        let mut pieces = Vec::new();
        for (index, &part) in parts.iter().enumerate() {
            pieces.extend([text(before(index)), Piece::Part { ty: part.0, slot: *slot as u32 }]);
            *slot += self.types.slots(part).len();
        }
        pieces.push(text(after));
        pieces
    }

    fn call(&self, name: &str, parts: &[TypeId], slot: &mut usize) -> Vec<Piece> {
        let before = |index| if index == 0 { format!("{name}(") } else { ", ".into() };
        self.parts(parts, slot, before, if parts.is_empty() { name } else { ")" })
    }

    /// One for each constructor. Unboxed, their fields follow each other from `first` on.
    fn templates(&self, def: &EnumDef, first: usize) -> Vec<Vec<Piece>> {
        let mut slot = first;
        let template = |constructor: &Constructor| {
            slot = if def.boxed { 0 } else { slot };
            if def.closure { vec![text("<fn>")] } else { self.call(&constructor.name, &constructor.fields, &mut slot) }
        };
        def.constructors.iter().map(template).collect()
    }

    fn form(&mut self, ty: TypeId) -> Form {
        let types = self.types;
        let spread = |template| Form::Spread { templates: vec![template] };
        match types.get(ty) {
            Type::Int | Type::Byte | Type::Address => Form::Int,
            Type::Float => Form::Float,
            Type::Bool => Form::Bool,
            Type::Str | Type::Optional(TypeId::STR) => Form::Text,
            Type::Tuple(parts) if parts.is_empty() => spread(vec![text("()")]),
            Type::Tuple(parts) => spread(self.call("", parts, &mut 0)),
            Type::Struct(_) => {
                let def = types.record_def(ty);
                let before = |index: usize| match &def.fields[index].name {
                    field if index == 0 => format!("{} {{ {field}: ", def.name),
                    field => format!(", {field}: "),
                };
                let after = if def.fields.is_empty() { format!("{} {{}}", def.name) } else { " }".into() };
                spread(self.parts(&types.inline_parts(ty), &mut 0, before, &after))
            }
            &Type::Optional(inner) if types.is_pointer(inner) => spread(vec![Piece::Part { ty: inner.0, slot: 0 }]),
            Type::Optional(inner) => {
                Form::Spread { templates: vec![vec![text("nil")], vec![Piece::Part { ty: inner.0, slot: 1 }]] }
            }
            &Type::Enum(def) if !types.is_cell(ty) => {
                Form::Spread { templates: self.templates(types.enum_def(ty), types.tag(def).into_iter().count()) }
            }
            Type::Enum(_) => self.cell(ty),
            Type::Node(_) => self.node(ty),
            &Type::Array(element) => self.collection(ty, "[", &[element], None),
            &Type::Set(key) => self.collection(ty, "Set{", &[key], Some(key)),
            &Type::Map(key, value) => self.collection(ty, "Map{", &[key, value], Some(key)),
        }
    }

    fn cell(&mut self, ty: TypeId) -> Form {
        let def = self.types.enum_def(ty);
        let slots: Vec<_> =
            (0..def.constructors.len() as u32).map(|index| self.slots(&self.types.cell_slots(ty, index))).collect();
        let tagged = slots.iter().filter(|slots| !slots.is_empty()).count() > 1;
        let shape = |(constructor, slots): (u32, Vec<Slot>)| {
            (!slots.is_empty()).then(|| self.shape(Class::Cell { constructor, tagged }, slots))
        };
        Form::Cell { shapes: (0..).zip(slots).map(shape).collect(), templates: self.templates(def, 0) }
    }

    /// The device knows links and threads only, so a dynamic field is a guarded thread there and a group's pointers are
    /// links. So are the pointers in a collection, which may be shared.
    fn node(&mut self, ty: TypeId) -> Form {
        let types = self.types;
        let mut slots = self.slots(&self.types.content_slots(ty));
        for (index, slot) in (0..).zip(&mut slots).filter(|(_, slot)| types.is_node(TypeId(slot.ty))) {
            slot.hold = match self.plan.role(ty, index) {
                Role::Bare => Hold::ProvenThread,
                Role::Thread | Role::Dynamic => Hold::GuardedThread,
                Role::Link | Role::Internal => Hold::Link,
            };
        }
        slots.extend(self.in_keys.contains(&ty).then(|| self.slots(&[TypeId::INT])[0]));
        let def = types.record_def(ty);
        Form::Node { name: def.name.clone(), labels: types.slot_names(ty), shape: self.shape(Class::Node, slots) }
    }

    fn collection(&mut self, ty: TypeId, open: &str, parts: &[TypeId], key: Option<TypeId>) -> Form {
        let mut row = self.types.content_slots(ty);
        row.extend(key.map(|_| TypeId::INT));
        Form::Collection {
            open: open.into(),
            template: self.parts(parts, &mut 0, |index| ["", ": "][index].into(), ""),
            shape: self.shape(Class::Vector, self.slots(&row)),
            keys: key.map(|key| self.types.slots(key).len() as u32),
        }
    }
}
