//! What the headers of a program declare: each module's names, and every type, signature and constant's type.
//!
//! Ids follow the order of the modules, so a constant's id is its turn to be computed.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::abilities::Abilities;
use super::names::{Mention, Resolver, Target};
use super::{ItemId, Site, recursion};
use crate::diagnostic::Diagnostic;
use crate::modules::Module;
use crate::span::{FileId, Range};
use crate::syntax::ast::{self, Header, HeaderKind, Ident};
use crate::typed::{
    ConstantId, Field, FunctionId, Name, Parameter, Signature, Type, TypeDef, TypeId, TypeKind, Variant,
};

#[derive(Debug, Default)]
pub struct Declarations {
    /// By [`FileId`].
    pub scopes: Vec<Scope>,
    pub types: Vec<Declared<TypeDef>>,
    pub functions: Vec<Declared<Signature>>,
    pub constants: Vec<Declared<ConstantHead>>,
    /// Those of the file that the user named.
    pub tests: Vec<(ItemId, Ident)>,
    /// The names in each header.
    pub mentions: FxHashMap<ItemId, Vec<Mention>>,
    pub(crate) errors: Vec<Diagnostic<Site>>,
    pub(super) abilities: Abilities,
}

#[derive(Debug)]
pub struct Declared<Part> {
    pub item: ItemId,
    pub part: Arc<Part>,
}

impl<Part> std::ops::Deref for Declared<Part> {
    type Target = Part;

    fn deref(&self) -> &Part {
        &self.part
    }
}

#[derive(Debug)]
pub struct ConstantHead {
    pub name: Ident,
    pub ty: Type,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Definition {
    Type(TypeId),
    Function(FunctionId),
    Constant(ConstantId),
    /// An import or a test.
    Nameless,
}

/// The names that one module declares.
#[derive(Debug, Default)]
pub struct Scope {
    pub name: Name,
    pub imports: FxHashMap<Name, FileId>,
    pub types: FxHashMap<Name, TypeId>,
    pub functions: FxHashMap<Name, FunctionId>,
    pub constants: FxHashMap<Name, ConstantId>,
    /// Several enums may share a constructor's name.
    pub constructors: FxHashMap<Name, Vec<(TypeId, u32)>>,
    /// Each item's header, and what it defines.
    pub items: Vec<(Arc<Header>, Definition)>,
}

/// What a header says, once the names in it are resolved.
enum Resolved {
    Function(Vec<Parameter>, Type),
    Type(TypeKind),
    Constant(ConstantHead),
    Nothing,
}

impl Declarations {
    pub(crate) fn collect(modules: &[(&Module, &[Arc<Header>])], order: &[FileId]) -> Declarations {
        let mut all =
            Declarations { scopes: modules.iter().map(|_| Scope::default()).collect(), ..Declarations::default() };
        let mut items = Vec::new();
        for &file in order {
            let (module, headers) = modules[file.0 as usize];
            let scope = &mut all.scopes[file.0 as usize];
            (scope.name, scope.imports) = (module.name.clone(), module.imports.iter().cloned().collect());
            for (index, header) in (0..).zip(headers) {
                items.push(ItemId { file, index });
                all.declare(ItemId { file, index }, header);
            }
        }
        let mut keys = Vec::new();
        for item in items {
            keys.extend(all.define(item).into_iter().map(|(range, key)| (item.at(range), key)));
        }
        all.errors.extend(recursion::infinite_structs(&all));
        all.errors.extend(recursion::growing_types(&all));
        all.abilities = Abilities::of(&all.types);
        all.check_written_types(keys);
        all
    }

    pub fn scope(&self, file: FileId) -> &Scope {
        &self.scopes[file.0 as usize]
    }

    pub fn header(&self, item: ItemId) -> &Header {
        &self.scope(item.file).items[item.index as usize].0
    }

    pub fn definition(&self, item: ItemId) -> Definition {
        self.scope(item.file).items[item.index as usize].1
    }

    pub fn generics(&self, item: ItemId) -> Vec<Name> {
        self.header(item).generics.iter().map(|generic| generic.name.clone()).collect()
    }

    /// The functions, constants and tests, which are the items that may have a body.
    pub fn items(&self) -> impl Iterator<Item = ItemId> {
        let functions = self.functions.iter().map(|function| function.item);
        functions.chain(self.constants.iter().map(|constant| constant.item)).chain(self.tests.iter().map(|test| test.0))
    }

    pub fn main(&self) -> Option<FunctionId> {
        self.scopes[0].functions.get("main").copied()
    }

    /// Gives an item its id and its name, with its types left for [`Self::define`].
    fn declare(&mut self, item: ItemId, header: &Arc<Header>) {
        let scope = &mut self.scopes[item.file.0 as usize];
        let name = header.name.name.clone();
        let name_range = header.name.range;
        let module = scope.name.clone();
        let generics = header.generics.iter().map(|generic| generic.name.clone()).collect();
        let (definition, first) = match &header.kind {
            HeaderKind::Import | HeaderKind::Test => {
                if header.kind == HeaderKind::Test && item.file == FileId(0) {
                    self.tests.push((item, header.name.clone()));
                }
                (Definition::Nameless, item)
            }
            HeaderKind::Function { .. } => {
                let id = FunctionId(self.functions.len() as u32);
                let first = *scope.functions.entry(name.clone()).or_insert(id);
                let part = Signature {
                    name,
                    module,
                    name_range,
                    generics,
                    parameters: Vec::new(),
                    result: Type::unit(),
                    inplace: None,
                };
                self.functions.push(Declared { item, part: Arc::new(part) });
                (Definition::Function(id), self.functions[first.index()].item)
            }
            HeaderKind::Constant(_) => {
                let id = ConstantId(self.constants.len() as u32);
                let first = *scope.constants.entry(name).or_insert(id);
                self.constants.push(Declared {
                    item,
                    part: Arc::new(ConstantHead { name: header.name.clone(), ty: Type::Error }),
                });
                (Definition::Constant(id), self.constants[first.index()].item)
            }
            HeaderKind::Enum(_) | HeaderKind::Record { .. } => {
                let id = TypeId(self.types.len() as u32);
                let first = *scope.types.entry(name.clone()).or_insert(id);
                if let (HeaderKind::Enum(variants), true) = (&header.kind, first == id) {
                    for (index, (variant, _)) in (0..).zip(variants) {
                        let owners = scope.constructors.entry(variant.name.clone()).or_default();
                        if owners.last().is_none_or(|last| last.0 != id) {
                            owners.push((id, index));
                        }
                    }
                }
                let part =
                    TypeDef { name, module, name_range, generics, kind: TypeKind::Enum(Vec::new()), group: None };
                self.types.push(Declared { item, part: Arc::new(part) });
                (Definition::Type(id), self.types[first.index()].item)
            }
        };
        scope.items.push((header.clone(), definition));
        if first != item {
            let error = Diagnostic::error(item.at(name_range), format!("`{}` is defined twice", header.name.name));
            self.errors.push(error.with_label(first.at(self.header(first).name.range), "first defined here"));
        }
    }

    /// Resolves the types in a header, and gives those that it uses as keys.
    fn define(&mut self, item: ItemId) -> Vec<(Range, Type)> {
        let (header, definition) = self.scope(item.file).items[item.index as usize].clone();
        let mut resolver = Resolver::new(self, item);
        resolver.distinct(&header.generics, "type parameter");
        let attributes = resolver.item_attributes(&header);
        let resolved = match &header.kind {
            HeaderKind::Test => Resolved::Nothing,
            HeaderKind::Import => {
                if let Some(&module) = self.scope(item.file).imports.get(&header.name.name) {
                    resolver.mention(header.name.range, Target::Module(module));
                }
                Resolved::Nothing
            }
            HeaderKind::Function { parameters, result, is_extern } => {
                let (parameters, result) = resolver.signature(&header, parameters, result.as_ref(), *is_extern);
                Resolved::Function(parameters, result)
            }
            HeaderKind::Enum(variants) => Resolved::Type(resolver.enumeration(variants)),
            HeaderKind::Record { fields, is_node } => Resolved::Type(resolver.record(fields, *is_node)),
            HeaderKind::Constant(ty) => Resolved::Constant(resolver.constant(&header.name, ty)),
        };
        let Resolver { errors, mentions, keys, .. } = resolver;
        self.errors.extend(errors.into_iter().map(|error| error.map_places(|range| item.at(range))));
        self.mentions.insert(item, mentions);
        match (definition, resolved) {
            (Definition::Function(id), Resolved::Function(parameters, result)) => {
                let signature = Arc::make_mut(&mut self.functions[id.index()].part);
                (signature.parameters, signature.result, signature.inplace) = (parameters, result, attributes.inplace);
            }
            (Definition::Type(id), Resolved::Type(kind)) => {
                let def = Arc::make_mut(&mut self.types[id.index()].part);
                (def.kind, def.group) = (kind, attributes.group);
            }
            (Definition::Constant(id), Resolved::Constant(head)) => self.constants[id.index()].part = Arc::new(head),
            _ => {}
        }
        keys
    }
}

impl Resolver<'_> {
    fn signature(
        &mut self,
        header: &Header,
        parameters: &[ast::Binding],
        result: Option<&ast::Type>,
        is_extern: bool,
    ) -> (Vec<Parameter>, Type) {
        self.distinct(parameters.iter().map(|parameter| &parameter.name), "parameter");
        let resolve = |parameter: &ast::Binding| Parameter {
            name: parameter.name.name.clone(),
            range: parameter.name.range,
            ty: self.ty(&parameter.ty),
            inout: parameter.inout,
            unique: self.unique_attribute(&parameter.attributes),
        };
        let resolved: Vec<_> = parameters.iter().map(resolve).collect();
        let result_type = result.map_or_else(Type::unit, |result| self.ty(result));
        let is_plain = parameters.is_empty() && header.generics.is_empty() && result_type.is_unit() && !is_extern;
        if self.item.file == FileId(0) && &*header.name.name == "main" && !is_plain {
            let error = Diagnostic::error(header.name.range, "`main` takes nothing and gives nothing");
            self.report(
                error.with_help("write `fn main() { … }`; `args()` gives the arguments, and `exit(n)` sets the status"),
            );
        }
        if is_extern {
            let passes = |ty: &Type| matches!(ty, Type::Int | Type::Float | Type::Str | Type::Error);
            let faulty =
                parameters.iter().zip(&resolved).filter(|(_, parameter)| parameter.inout || !passes(&parameter.ty));
            let faulty = faulty.map(|(written, _)| written.name.range.to(written.ty.range));
            let faulty =
                faulty.chain(result.filter(|_| !passes(&result_type) && !result_type.is_unit()).map(|ty| ty.range));
            for range in faulty.chain(header.generics.first().map(|generic| generic.range)) {
                self.report(Diagnostic::error(range, "an `extern fn` passes only `int`, `float` and `str`, by value"));
            }
        }
        (resolved, result_type)
    }

    fn enumeration(&mut self, variants: &[(Ident, Vec<ast::Type>)]) -> TypeKind {
        self.distinct(variants.iter().map(|variant| &variant.0), "constructor");
        let resolve = |(name, fields): &(Ident, Vec<ast::Type>)| Variant {
            name: name.name.clone(),
            range: name.range,
            fields: fields.iter().map(|field| self.ty(field)).collect(),
        };
        TypeKind::Enum(variants.iter().map(resolve).collect())
    }

    fn record(&mut self, fields: &[ast::Binding], is_node: bool) -> TypeKind {
        self.distinct(fields.iter().map(|field| &field.name), "field");
        let resolve = |field: &ast::Binding| Field {
            name: field.name.name.clone(),
            range: field.name.range,
            ty: self.ty(&field.ty),
            claim: self.field_attribute(&field.attributes, is_node),
        };
        let fields = fields.iter().map(resolve).collect();
        if is_node { TypeKind::Node(fields) } else { TypeKind::Struct(fields) }
    }

    fn constant(&mut self, name: &Ident, ty: &ast::Type) -> ConstantHead {
        if self.scope().constructors.contains_key(&name.name) {
            self.report(Diagnostic::error(name.range, format!("`{}` is both a constant and a constructor", name.name)));
        }
        ConstantHead { name: name.clone(), ty: self.ty(ty) }
    }
}
