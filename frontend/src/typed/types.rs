//! Types, as the checker and the typed tree see them. An optional never directly holds an optional.

use std::sync::Arc;

use super::TypeId;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Int,
    Float,
    Bool,
    Str,
    /// With no parts, the unit type. There is no tuple of one part.
    Tuple(Arc<[Type]>),
    Array(Arc<Type>),
    Set(Arc<Type>),
    Map(Arc<Type>, Arc<Type>),
    /// Build it with [`Type::optional`].
    Optional(Arc<Type>),
    Function(Arc<[Type]>, Arc<Type>),
    /// An enum, struct or node with its type arguments.
    Named(TypeId, Arc<[Type]>),
    /// The enclosing item's type parameter of that index.
    Parameter(u32),
    /// The type of an expression that gives no value, such as `return`. It may stand where any type is
    /// expected, and is never a part of another type or the type of a variable.
    Never,
    /// Not inferred yet. Only the checker sees it.
    Unknown(u32),
    /// The type of something already reported as wrong. Only the checker sees it.
    Error,
}

impl Type {
    pub fn unit() -> Type {
        Type::Tuple(Arc::default())
    }

    pub fn is_unit(&self) -> bool {
        matches!(self, Type::Tuple(parts) if parts.is_empty())
    }

    pub fn array(element: Type) -> Type {
        Type::Array(Arc::new(element))
    }

    /// `inner?`, which is `inner` itself where that is optional already.
    pub fn optional(inner: Type) -> Type {
        match inner {
            Type::Optional(_) | Type::Error => inner,
            _ => Type::Optional(Arc::new(inner)),
        }
    }

    /// What `for` takes from a collection of this type.
    pub fn item(&self) -> Option<Type> {
        match self {
            Type::Array(item) | Type::Set(item) => Some((**item).clone()),
            Type::Map(..) => Some(Type::Tuple(self.children().cloned().collect())),
            _ => None,
        }
    }

    /// The types written directly inside this one.
    pub fn children(&self) -> impl Iterator<Item = &Type> {
        let (list, first, second): (&[Type], Option<&Type>, Option<&Type>) = match self {
            Type::Tuple(parts) | Type::Named(_, parts) => (parts, None, None),
            Type::Array(inner) | Type::Set(inner) | Type::Optional(inner) => (&[], Some(inner), None),
            Type::Map(key, value) => (&[], Some(key), Some(value)),
            Type::Function(parameters, result) => (parameters, Some(result), None),
            _ => (&[], None, None),
        };
        list.iter().chain(first).chain(second)
    }

    /// This type with each of its [children](Type::children) replaced.
    pub fn map_children(&self, mut change: impl FnMut(&Type) -> Type) -> Type {
        match self {
            Type::Tuple(parts) if !parts.is_empty() => Type::Tuple(parts.iter().map(change).collect()),
            Type::Named(id, parts) if !parts.is_empty() => Type::Named(*id, parts.iter().map(change).collect()),
            Type::Array(element) => Type::array(change(element)),
            Type::Set(member) => Type::Set(Arc::new(change(member))),
            Type::Map(key, value) => Type::Map(Arc::new(change(key)), Arc::new(change(value))),
            Type::Optional(inner) => Type::optional(change(inner)),
            Type::Function(parameters, result) => {
                Type::Function(parameters.iter().map(&mut change).collect(), Arc::new(change(result)))
            }
            _ => self.clone(),
        }
    }

    /// Replaces each type parameter with its argument.
    pub fn substitute(&self, arguments: &[Type]) -> Type {
        match self {
            _ if arguments.is_empty() => self.clone(),
            Type::Parameter(index) => arguments[*index as usize].clone(),
            _ => self.map_children(|child| child.substitute(arguments)),
        }
    }
}
