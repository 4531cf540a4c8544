//! The unknown types of one body, and unification.
//!
//! Types share their parts, so a short program can name one that is exponentially large. Every walk therefore stops
//! after [`limits::TYPE_SIZE`] parts and sets [`Table::overflowed`], after which all types agree.

use crate::limits;
use crate::typed::Type;

#[derive(Default)]
pub(super) struct Table {
    bindings: Vec<Option<Type>>,
    /// The final type and size of each unknown that [`Table::finish`] has met.
    finished: Vec<Option<(Type, u32)>>,
    visited: u32,
    pub overflowed: bool,
}

/// Whether two types have the same outermost form, so that their children correspond.
fn same_form(left: &Type, right: &Type) -> bool {
    match (left, right) {
        (Type::Tuple(left), Type::Tuple(right)) | (Type::Function(left, _), Type::Function(right, _)) => {
            left.len() == right.len()
        }
        (Type::Named(left, _), Type::Named(right, _)) => left == right,
        (Type::Parameter(left), Type::Parameter(right)) => left == right,
        _ => std::mem::discriminant(left) == std::mem::discriminant(right),
    }
}

/// Whether a parameter of type `declared` might accept a value of the finished type `actual`.
pub fn might_accept(declared: &Type, actual: &Type) -> bool {
    Table::default().might_accept(declared, actual)
}

impl Table {
    pub fn fresh(&mut self) -> Type {
        self.bindings.push(None);
        Type::Unknown(self.bindings.len() as u32 - 1)
    }

    /// The type with its outermost form made plain, if that is known.
    pub fn shallow<'a>(&'a self, mut ty: &'a Type) -> Type {
        while let Type::Unknown(id) = ty {
            let Some(bound) = &self.bindings[*id as usize] else { break };
            ty = bound;
        }
        ty.clone()
    }

    /// The [shallow](Self::shallow) type inside any optional, and whether there was one.
    pub fn strip(&self, ty: &Type) -> (Type, bool) {
        let (mut ty, mut optional) = (self.shallow(ty), false);
        while let Type::Optional(inner) = &ty {
            (ty, optional) = (self.shallow(inner), true);
        }
        (ty, optional)
    }

    fn spend(&mut self, parts: u32) -> bool {
        self.visited = self.visited.saturating_add(parts);
        self.overflowed |= self.visited > limits::TYPE_SIZE;
        !self.overflowed
    }

    pub fn unify(&mut self, left: &Type, right: &Type) -> bool {
        self.visited = 0;
        self.equate(left, right, true)
    }

    /// Learns what must hold if `left` is to equal `right`. From `T?` and `int?` nothing follows: `T` may be either.
    pub fn anticipate(&mut self, left: &Type, right: &Type) {
        self.visited = 0;
        self.equate(left, right, false);
    }

    fn equate(&mut self, left: &Type, right: &Type, guess: bool) -> bool {
        if !self.spend(1) {
            return true;
        }
        match (self.shallow(left), self.shallow(right)) {
            // The younger points at the older, which keeps chains short.
            (Type::Unknown(left), Type::Unknown(right)) => {
                if left != right {
                    self.bindings[left.max(right) as usize] = Some(Type::Unknown(left.min(right)));
                }
                true
            }
            (Type::Unknown(id), other) | (other, Type::Unknown(id)) => {
                let is_finite = !self.occurs(id, &other);
                if is_finite {
                    self.bindings[id as usize] = Some(other);
                }
                is_finite || self.overflowed
            }
            (Type::Error, other) | (other, Type::Error) => {
                other.children().all(|child| self.equate(child, &Type::Error, guess))
            }
            (Type::Optional(left), Type::Optional(right)) => match (self.strip(&left).0, self.strip(&right).0) {
                (Type::Unknown(_), _) | (_, Type::Unknown(_)) if !guess => true,
                (left, right) => self.equate(&left, &right, guess),
            },
            (left, right) => {
                same_form(&left, &right) && left.children().zip(right.children()).all(|(a, b)| self.equate(a, b, guess))
            }
        }
    }

    fn occurs(&mut self, id: u32, ty: &Type) -> bool {
        let ty = self.shallow(ty);
        !self.spend(1) || ty == Type::Unknown(id) || ty.children().any(|child| self.occurs(id, child))
    }

    /// Whether a parameter of type `declared`, whose type parameters stand for anything, might accept `actual`.
    pub fn might_accept(&self, declared: &Type, actual: &Type) -> bool {
        match (declared, self.shallow(actual)) {
            (Type::Parameter(_) | Type::Unknown(_) | Type::Error, _) | (_, Type::Unknown(_) | Type::Error) => true,
            (Type::Optional(inner), actual) => self.might_accept(inner, &self.strip(&actual).0),
            (_, actual) => {
                same_form(declared, &actual)
                    && declared.children().zip(actual.children()).all(|(a, b)| self.might_accept(a, b))
            }
        }
    }

    /// The type as far as it is known now.
    pub fn known(&mut self, ty: &Type) -> Type {
        fn walk(table: &mut Table, ty: &Type) -> Type {
            if table.spend(1) { table.shallow(ty).map_children(|child| walk(table, child)) } else { Type::Error }
        }
        self.visited = 0;
        walk(self, ty)
    }

    /// Replaces the unknowns in a type once inference is over. One that nothing has decided becomes `()`.
    pub fn finish(&mut self, ty: &mut Type) {
        self.finished.resize(self.bindings.len(), None);
        self.visited = 0;
        if let Some(finished) = self.replaced(ty) {
            *ty = finished;
        }
    }

    /// `None` for a type without unknowns, which can stay shared.
    fn replaced(&mut self, ty: &Type) -> Option<Type> {
        let Type::Unknown(id) = *ty else {
            if !self.spend(1) {
                return Some(Type::Error);
            }
            let (first, part) =
                ty.children().enumerate().find_map(|(index, child)| Some((index, self.replaced(child)?)))?;
            let mut indexes = 0..;
            return Some(ty.map_children(|child| match indexes.next().cmp(&Some(first)) {
                std::cmp::Ordering::Less => child.clone(),
                std::cmp::Ordering::Equal => part.clone(),
                std::cmp::Ordering::Greater => self.replaced(child).unwrap_or_else(|| child.clone()),
            }));
        };
        if let Some((finished, size)) = self.finished[id as usize].clone() {
            return Some(if self.spend(size) { finished } else { Type::Error });
        }
        let before = self.visited;
        let bound =
            Some(self.shallow(ty)).filter(|bound| !matches!(bound, Type::Unknown(_))).unwrap_or_else(Type::unit);
        let finished = self.replaced(&bound).unwrap_or(bound);
        self.finished[id as usize] = Some((finished.clone(), self.visited - before));
        Some(finished)
    }
}
