//! Maps the checker's types to the IR's, and keeps them within the limits.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Unit;
use crate::diagnostic::Diagnostic;
use crate::ir::{self, Constructor, EnumDef, EnumId, FieldDef, RecordDef, RecordId, TypeId};
use crate::limits;
use crate::span::Span;
use crate::typed::{self, Type, TypeKind};

#[derive(Default)]
pub(super) struct TypeMap {
    named: FxHashMap<(typed::TypeId, Rc<[TypeId]>), TypeId>,
    /// A function type by its parameters, with its result last.
    functions: FxHashMap<Rc<[TypeId]>, TypeId>,
    pub signatures: FxHashMap<TypeId, Rc<[TypeId]>>,
    /// Declared types whose fields have not been mapped yet.
    undefined: Vec<(TypeId, typed::TypeId, Rc<[TypeId]>)>,
    /// How many parts each compound type has when written out, and the place that first needed it.
    sizes: FxHashMap<TypeId, (u32, Span)>,
    /// Large types by their address, each with its parent, which keeps the address in use.
    large: FxHashMap<*const Type, (TypeId, Type)>,
    /// The place being mapped.
    pub place: Span,
    pub oversized: Option<Span>,
}

impl Unit<'_> {
    /// The IR's type for `ty`, whose type parameters stand for `arguments`.
    pub(super) fn ty(&mut self, ty: &Type, arguments: &[TypeId]) -> TypeId {
        let parts: Vec<TypeId> = match ty {
            Type::Int => return TypeId::INT,
            Type::Float => return TypeId::FLOAT,
            Type::Bool => return TypeId::BOOL,
            Type::Str => return TypeId::STR,
            Type::Never => return TypeId::UNIT,
            Type::Parameter(index) => return arguments[*index as usize],
            _ => ty.children().map(|child| self.child_type(ty, child, arguments)).collect(),
        };
        let sizes = parts.iter().map(|part| self.type_map.sizes.get(part).map_or(1, |size| size.0));
        let size = sizes.fold(1, u32::saturating_add);
        if size > limits::TYPE_SIZE {
            self.type_map.oversized.get_or_insert(self.type_map.place);
            return TypeId::UNIT;
        }
        let types = &mut self.out.types;
        let id = match ty {
            Type::Tuple(_) => types.intern(ir::Type::Tuple(parts)),
            Type::Array(_) => types.intern(ir::Type::Array(parts[0])),
            Type::Set(_) => types.intern(ir::Type::Set(parts[0])),
            Type::Map(..) => types.intern(ir::Type::Map(parts[0], parts[1])),
            Type::Optional(_) if matches!(types.get(parts[0]), ir::Type::Optional(_)) => return parts[0],
            Type::Optional(_) => types.intern(ir::Type::Optional(parts[0])),
            Type::Function(..) => self.function_type(parts.into()),
            Type::Named(id, _) => self.named_type(*id, parts.into()),
            _ => unreachable!("a checked program has no unknown types"),
        };
        self.type_map.sizes.entry(id).or_insert((size, self.type_map.place));
        id
    }

    /// The types of nested literals share their parts, so remembering large ones keeps the work linear.
    fn child_type(&mut self, parent: &Type, child: &Type, arguments: &[TypeId]) -> TypeId {
        const LARGE: u32 = 32;
        if let Some((known, _)) = self.type_map.large.get(&std::ptr::from_ref(child)) {
            return *known;
        }
        let id = self.ty(child, arguments);
        if arguments.is_empty() && self.type_map.sizes.get(&id).is_some_and(|size| size.0 > LARGE) {
            self.type_map.large.insert(child, (id, parent.clone()));
        }
        id
    }

    fn names(&self, types: &[TypeId]) -> String {
        types.iter().map(|&ty| self.out.types.name(ty)).collect::<Vec<_>>().join(", ")
    }

    /// `name<A, B>`, cut short so that names do not multiply in length.
    pub(super) fn generic_name(&self, name: &str, arguments: &[TypeId]) -> String {
        if arguments.is_empty() { name.to_owned() } else { format!("{name}<{}>", shorten(self.names(arguments))) }
    }

    fn new_enum(&mut self, name: String, closure: bool) -> TypeId {
        let types = &mut self.out.types;
        types.enums.push(EnumDef { name, closure, ..EnumDef::default() });
        types.intern(ir::Type::Enum(EnumId::new(types.enums.len() - 1)))
    }

    fn function_type(&mut self, signature: Rc<[TypeId]>) -> TypeId {
        if let Some(&known) = self.type_map.functions.get(&signature) {
            return known;
        }
        let (parameters, result) = signature.split_at(signature.len() - 1);
        let result = if result == [TypeId::UNIT] { String::new() } else { format!(" -> {}", self.names(result)) };
        let id = self.new_enum(shorten(format!("fn({}){result}", self.names(parameters))), true);
        self.type_map.functions.insert(signature.clone(), id);
        self.type_map.signatures.insert(id, signature);
        id
    }

    fn named_type(&mut self, declared: typed::TypeId, arguments: Rc<[TypeId]>) -> TypeId {
        if let Some(&known) = self.type_map.named.get(&(declared, arguments.clone())) {
            return known;
        }
        let def = &self.source.types[declared.index()];
        let id = if let TypeKind::Enum(_) = def.kind {
            self.new_enum(self.generic_name(&def.name, &arguments), false)
        } else {
            let types = &mut self.out.types;
            let record = RecordId::new(types.records.len());
            let group = def.group.map(|(method, range)| (method, def.span(range)));
            types.records.push(RecordDef {
                name: def.name.to_string(),
                span: def.span(def.name_range),
                fields: Vec::new(),
                group,
            });
            types.intern(if def.is_node() { ir::Type::Node(record) } else { ir::Type::Struct(record) })
        };
        self.type_map.named.insert((declared, arguments.clone()), id);
        self.type_map.undefined.push((id, declared, arguments));
        id
    }

    /// Maps the fields of the declared types met so far, and of those that they lead to.
    pub(super) fn define_types(&mut self) -> Result<(), Diagnostic> {
        while let Some((id, declared, arguments)) = self.type_map.undefined.pop() {
            let def = &self.source.types[declared.index()];
            self.type_map.place = def.span(def.name_range);
            if self.type_map.named.len() > limits::INSTANCES + self.source.types.len() {
                return Err(super::instances::too_many(self.type_map.place));
            }
            match *self.out.types.get(id) {
                ir::Type::Enum(index) => {
                    let constructor = |variant: &typed::Variant| Constructor {
                        name: variant.name.to_string(),
                        span: def.span(variant.range),
                        fields: variant.fields.iter().map(|field| self.ty(field, &arguments)).collect(),
                    };
                    self.out.types.enums[index.index()].constructors = def.variants().iter().map(constructor).collect();
                }
                ir::Type::Struct(index) | ir::Type::Node(index) => {
                    let field = |field: &typed::Field| FieldDef {
                        name: field.name.to_string(),
                        span: def.span(field.range),
                        ty: self.ty(&field.ty, &arguments),
                        claim: field.claim.map(|(claim, range)| (claim, def.span(range))),
                    };
                    self.out.types.records[index.index()].fields = def.fields().iter().map(field).collect();
                }
                _ => unreachable!("a declared type is an enum or a record"),
            }
        }
        self.type_map.oversized.map_or(Ok(()), |place| Err(too_large(place)))
    }

    /// Refuses a type that would spread over too many slots, such as pairs of pairs thirty deep.
    pub(super) fn check_widths(&self) -> Result<(), Diagnostic> {
        match self.out.types.too_wide(limits::TYPE_SIZE as usize) {
            Some(ty) => Err(too_large(self.type_map.sizes[&ty].1)),
            None => Ok(()),
        }
    }
}

fn shorten(mut name: String) -> String {
    const LONGEST: usize = 200;
    if name.len() > LONGEST {
        name.truncate(name.floor_char_boundary(LONGEST));
        name.push('…');
    }
    name
}

fn too_large(place: Span) -> Diagnostic {
    Diagnostic::error(place, format!("a type here has more than {} parts", limits::TYPE_SIZE))
        .with_help("keep so many values in an array or in nodes")
}
