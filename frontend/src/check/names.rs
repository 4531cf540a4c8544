//! Resolves the paths and written types inside one item, and notes what each name stands for.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::builtins::{BUILTINS, BuiltinSignature, Usage};
use super::wording::count;
use super::{Declarations, ItemId, Scope, did_you_mean};
use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::span::{FileId, Range};
use crate::syntax::ast::{self, Ident, Path};
use crate::typed::{ConstantId, FunctionId, LocalId, Name, Type, TypeId};

/// A name in the source, for editors.
#[derive(Clone, Debug)]
pub struct Mention {
    pub range: Range,
    pub target: Target,
}

#[derive(Clone, Debug)]
pub enum Target {
    Module(FileId),
    Type(TypeId),
    Variant(TypeId, u32),
    Field(TypeId, u32),
    Function(FunctionId),
    Builtin(&'static BuiltinSignature),
    Constant(ConstantId),
    Local(LocalId),
    /// Whatever follows a `.` after a value of this type, whether or not it was found.
    Member(Type),
    /// A name that was not found, with the variables in scope there.
    Missing(Vec<LocalId>),
}

pub(super) struct Resolver<'a> {
    pub declarations: &'a Declarations,
    pub item: ItemId,
    pub generics: Vec<Name>,
    pub errors: Vec<Diagnostic<Range>>,
    pub mentions: Vec<Mention>,
    /// The types written as a set's member or a map's key.
    pub keys: Vec<(Range, Type)>,
}

impl<'a> Resolver<'a> {
    pub fn new(declarations: &'a Declarations, item: ItemId) -> Self {
        let generics = declarations.generics(item);
        Resolver { declarations, item, generics, errors: Vec::new(), mentions: Vec::new(), keys: Vec::new() }
    }

    pub fn scope(&self) -> &'a Scope {
        self.declarations.scope(self.item.file)
    }

    /// Whether further errors would be dropped, so that looking for their fixes is wasted.
    pub fn is_full(&self) -> bool {
        self.errors.len() + self.declarations.errors.len() >= limits::ERRORS
    }

    pub fn report(&mut self, error: Diagnostic<Range>) {
        if !self.is_full() {
            self.errors.push(error);
        }
    }

    pub fn mention(&mut self, range: Range, target: Target) {
        self.mentions.push(Mention { range, target });
    }

    pub fn distinct<'n>(&mut self, names: impl IntoIterator<Item = &'n Ident>, role: &str) {
        let mut seen = FxHashMap::default();
        for name in names.into_iter().filter(|name| &*name.name != "_") {
            if let Some(first) = seen.insert(&name.name, name.range) {
                let error = Diagnostic::error(name.range, format!("the {role} `{}` comes twice", name.name));
                self.report(error.with_label(first, "first here"));
            }
        }
    }

    /// Reports a name that is none of `candidates`, with the imported or the nearest name that may have been meant.
    pub fn unknown<'n>(&mut self, role: &str, name: &Ident, candidates: impl IntoIterator<Item = &'n str>) {
        if self.is_full() {
            return;
        }
        let declares = |scope: &Scope| {
            let name = &name.name;
            scope.types.contains_key(name)
                || scope.functions.contains_key(name)
                || scope.constants.contains_key(name)
                || scope.constructors.contains_key(name)
        };
        let imports = self.scope().imports.iter();
        let module =
            imports.filter(|(_, file)| declares(self.declarations.scope(**file))).map(|(module, _)| module).min();
        let help = module.map(|module| format!("did you mean `{module}::{}`?", name.name));
        let help = help
            .or_else(|| did_you_mean(&name.name, candidates))
            .or_else(|| foreign_name(&name.name).map(str::to_owned));
        self.report(
            Diagnostic::error(name.range, format!("cannot find the {role} `{}`", name.name)).with_optional_help(help),
        );
    }

    /// The scope that a path's last names are looked up in.
    fn module(&mut self, path: &Path) -> Option<&'a Scope> {
        let Some(module) = &path.module else { return Some(self.scope()) };
        if let Some(&file) = self.scope().imports.get(&module.name) {
            self.mention(module.range, Target::Module(file));
            return Some(self.declarations.scope(file));
        }
        let help = did_you_mean(&module.name, keys(&self.scope().imports));
        let help = help.unwrap_or_else(|| format!("add `import {};`", module.name));
        self.report(
            Diagnostic::error(module.range, format!("the module `{}` is not imported", module.name)).with_help(help),
        );
        None
    }

    /// Notes a use of `name`, which `item` declares.
    pub fn visit(&mut self, name: &Ident, item: ItemId, target: Target) {
        let header = self.declarations.header(item);
        if item.file != self.item.file && !header.public {
            let module = &self.declarations.scope(item.file).name;
            let error = Diagnostic::error(name.range, format!("`{}` is private to the module `{module}`", name.name));
            self.report(error.with_help(format!("mark `{}` as `pub` there", header.name.name)));
        }
        self.mention(name.range, target);
    }

    fn type_in(&mut self, scope: &Scope, name: &Ident) -> Option<TypeId> {
        let Some(&id) = scope.types.get(&name.name) else {
            let generics = self.generics.clone();
            let built_in = ["int", "float", "bool", "str", "Set", "Map"];
            self.unknown("type", name, keys(&scope.types).chain(built_in).chain(generics.iter().map(|name| &**name)));
            return None;
        };
        self.visit(name, self.declarations.types[id.index()].item, Target::Type(id));
        Some(id)
    }

    pub fn declared_type(&mut self, path: &Path) -> Option<TypeId> {
        if path.owner.is_some() {
            self.report(Diagnostic::error(path.range(), "expected a type, found a constructor"));
            return None;
        }
        let scope = self.module(path)?;
        self.type_in(scope, &path.name)
    }

    pub fn ty(&mut self, written: &ast::Type) -> Type {
        match &written.kind {
            ast::TypeKind::Named(path, arguments) => self.named_type(path, arguments, written.range),
            ast::TypeKind::Tuple(parts) => Type::Tuple(self.types(parts)),
            ast::TypeKind::Array(element) => Type::array(self.ty(element)),
            ast::TypeKind::Optional(inner) => Type::optional(self.ty(inner)),
            ast::TypeKind::Function(parameters, result) => Type::Function(
                self.types(parameters),
                Arc::new(result.as_ref().map_or_else(Type::unit, |ty| self.ty(ty))),
            ),
        }
    }

    fn types(&mut self, written: &[ast::Type]) -> Arc<[Type]> {
        written.iter().map(|ty| self.ty(ty)).collect()
    }

    fn named_type(&mut self, path: &Path, written: &[ast::Type], range: Range) -> Type {
        let name = &path.name.name;
        let arguments = self.types(written);
        let is_bare = path.module.is_none() && path.owner.is_none();
        let generic = self.generics.iter().position(|generic| is_bare && generic == name);
        let argument = |index: usize| Arc::new(arguments.get(index).cloned().unwrap_or(Type::Error));
        let (ty, wanted) = match (generic, if is_bare && !self.scope().types.contains_key(name) { &**name } else { "" })
        {
            (Some(index), _) => (Type::Parameter(index as u32), 0),
            (_, "int") => (Type::Int, 0),
            (_, "float") => (Type::Float, 0),
            (_, "bool") => (Type::Bool, 0),
            (_, "str") => (Type::Str, 0),
            (_, "Set") => (Type::Set(argument(0)), 1),
            (_, "Map") => (Type::Map(argument(0), argument(1)), 2),
            _ => match self.declared_type(path) {
                Some(id) => (Type::Named(id, arguments.clone()), self.declarations.types[id.index()].generics.len()),
                None => return Type::Error,
            },
        };
        if arguments.len() != wanted {
            let message = format!("`{name}` takes {}, not {}", count(wanted, "type argument"), arguments.len());
            self.report(Diagnostic::error(range, message));
            return Type::Error;
        }
        if let Type::Set(key) | Type::Map(key, _) = &ty {
            self.keys.push((written[0].range, (**key).clone()));
        }
        ty
    }

    /// The constructor, constant or other module's function that a path names.
    pub fn value(&mut self, path: &Path) -> Option<Target> {
        let scope = self.module(path)?;
        let name = &path.name;
        let all = self.declarations;
        let mut constructors = scope.constructors.get(&name.name).cloned().unwrap_or_default();
        if let Some(owner) = &path.owner {
            let id = self.type_in(scope, owner)?;
            let Some(&(_, index)) = constructors.iter().find(|constructor| constructor.0 == id) else {
                let help =
                    did_you_mean(&name.name, all.types[id.index()].variants().iter().map(|variant| &*variant.name));
                let message = format!("`{}` has no constructor `{}`", owner.name, name.name);
                self.report(Diagnostic::error(name.range, message).with_optional_help(help));
                return None;
            };
            self.mention(name.range, Target::Variant(id, index));
            return Some(Target::Variant(id, index));
        }
        let is_public = |constructor: &(TypeId, u32)| all.header(all.types[constructor.0.index()].item).public;
        if path.module.is_some() && constructors.iter().any(is_public) {
            constructors.retain(is_public);
        }
        let (item, target) = match (&constructors[..], scope.constants.get(&name.name), scope.functions.get(&name.name))
        {
            (&[(id, index)], ..) => (all.types[id.index()].item, Target::Variant(id, index)),
            ([(first, _), (second, _), ..], ..) => {
                let [first, second] =
                    [first, second].map(|id| format!("`{}::{}`", all.types[id.index()].name, name.name));
                let error =
                    Diagnostic::error(name.range, format!("`{}` is a constructor of more than one enum", name.name));
                self.report(error.with_help(format!("write {first} or {second}")));
                return None;
            }
            (_, Some(&id), _) => (all.constants[id.index()].item, Target::Constant(id)),
            (.., Some(&id)) => (all.functions[id.index()].item, Target::Function(id)),
            _ => {
                self.unknown_value(scope, name);
                return None;
            }
        };
        self.visit(name, item, target.clone());
        Some(target)
    }

    fn unknown_value(&mut self, scope: &Scope, name: &Ident) {
        if let Some(id) = scope.types.get(&name.name) {
            let help = match self.declarations.types[id.index()].variants().first() {
                Some(variant) => format!("use one of its constructors, such as `{}`", variant.name),
                None => format!("make one with `{} {{ … }}`, in parentheses where a block follows", name.name),
            };
            self.report(
                Diagnostic::error(name.range, format!("`{}` is a type, not a value", name.name)).with_help(help),
            );
        } else if name.name.starts_with(char::is_uppercase) {
            self.unknown("constructor or constant", name, keys(&scope.constructors).chain(keys(&scope.constants)));
        } else {
            self.unknown("function", name, keys(&scope.functions));
        }
    }

    /// The function of this module, or else the built-in one, with this name.
    pub fn function(&self, name: &str) -> Option<Target> {
        let built_in = || BUILTINS.iter().find(|builtin| builtin.usage == Usage::Function && builtin.name == name);
        self.scope().functions.get(name).map(|&id| Target::Function(id)).or_else(|| built_in().map(Target::Builtin))
    }
}

pub(super) fn keys<Value>(names: &FxHashMap<Name, Value>) -> impl Iterator<Item = &str> {
    names.keys().map(|name| &**name)
}

/// Bobbin's way to say what a name of another language says.
fn foreign_name(name: &str) -> Option<&'static str> {
    Some(match name {
        "null" | "None" | "NULL" => "the absent value is `nil`",
        "Some" => "a value is accepted as it is where an optional is expected",
        "Option" => "an optional type is written `T?`",
        "String" | "string" | "char" => "text has the type `str`",
        "Vec" | "Array" => "an array type is written `[T]`",
        "i64" | "i32" | "u64" | "u32" | "usize" => "integers have the type `int`",
        "f64" | "f32" | "double" => "floating-point numbers have the type `float`",
        _ => return None,
    })
}
