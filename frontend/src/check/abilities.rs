//! Which types have `==` and `<`, can be keys, or hold no node.
//!
//! Each declared type is summarised once, as what spoils an ability and which of its arguments must have it, so a
//! question about a type walks only what is written.

use std::collections::BTreeSet;

use super::{Declarations, Declared, ItemId, Site};
use crate::diagnostic::Diagnostic;
use crate::typed::{Type, TypeDef, TypeId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Ability {
    Equality,
    Order,
    Key,
    NoNode,
    NoClosure,
}

const ALL: [Ability; 5] = [Ability::Equality, Ability::Order, Ability::Key, Ability::NoNode, Ability::NoClosure];

/// The type parameters that must have an ability, or the part of a type that lacks it.
pub(super) type Verdict = Result<BTreeSet<u32>, Type>;

#[derive(Debug, Default)]
pub(super) struct Abilities {
    /// By type, then by ability.
    summaries: Vec<[Verdict; ALL.len()]>,
    nodes: Vec<bool>,
}

/// Runs `update` on each type, and again on those that mention a type for which it returned true.
pub(super) fn until_settled(types: &[Declared<TypeDef>], mut update: impl FnMut(usize) -> bool) {
    let mut users = vec![Vec::new(); types.len()];
    for (user, def) in types.iter().enumerate() {
        let mut parts: Vec<_> = def.part_types().collect();
        while let Some(part) = parts.pop() {
            parts.extend(part.children());
            if let Type::Named(id, _) = part {
                users[id.index()].push(user);
            }
        }
    }
    let mut waiting: BTreeSet<usize> = (0..types.len()).collect();
    while let Some(index) = waiting.pop_first() {
        if update(index) {
            waiting.extend(&users[index]);
        }
    }
}

impl Abilities {
    pub fn of(types: &[Declared<TypeDef>]) -> Abilities {
        let summaries = vec![ALL.map(|_| Ok(BTreeSet::new())); types.len()];
        let mut abilities = Abilities { summaries, nodes: types.iter().map(|def| def.is_node()).collect() };
        until_settled(types, |index| {
            let mut changed = false;
            for ability in ALL {
                let verdict = abilities.judge_all(ability, types[index].part_types());
                let summary = &mut abilities.summaries[index][ability as usize];
                if summary.is_ok() && *summary != verdict {
                    (*summary, changed) = (verdict, true);
                }
            }
            changed
        });
        abilities
    }

    pub fn judge(&self, ability: Ability, ty: &Type) -> Verdict {
        self.judge_all(ability, [ty])
    }

    fn judge_all<'a>(&self, ability: Ability, types: impl IntoIterator<Item = &'a Type>) -> Verdict {
        let mut parameters = BTreeSet::new();
        let mut waiting = Vec::from_iter(types);
        while let Some(ty) = waiting.pop() {
            match (ty, ability) {
                (Type::Parameter(index), _) => drop(parameters.insert(*index)),
                (Type::Function(..), Ability::NoNode) => {}
                (Type::Function(..), _)
                | (Type::Float, Ability::Key)
                | (Type::Set(_) | Type::Map(..), Ability::Order) => {
                    return Err(ty.clone());
                }
                (Type::Named(id, _), Ability::Order | Ability::NoNode) if self.is_node(*id) => return Err(ty.clone()),
                (Type::Named(id, _), _) if self.is_node(*id) => {}
                (Type::Named(id, arguments), _) => {
                    let needed = self.summaries[id.index()][ability as usize].as_ref().map_err(Type::clone)?;
                    waiting.extend(needed.iter().map(|&index| &arguments[index as usize]));
                }
                _ => waiting.extend(ty.children()),
            }
        }
        Ok(parameters)
    }

    fn is_node(&self, id: TypeId) -> bool {
        self.nodes[id.index()]
    }
}

impl Declarations {
    /// Says that `ty`, written in `item`, lacks an ability because of its part `culprit`.
    pub(super) fn inability<Place>(
        &self,
        place: Place,
        item: ItemId,
        ability: Ability,
        ty: &Type,
        culprit: &Type,
    ) -> Diagnostic<Place> {
        let shown = self.show(ty, item.file, &self.generics(item));
        let message = match ability {
            Ability::Equality => format!("`{shown}` has no `==`"),
            Ability::Order => format!("`{shown}` has no order"),
            Ability::Key => format!("`{shown}` cannot be a key"),
            Ability::NoNode | Ability::NoClosure => format!("a constant cannot hold a node, as `{shown}` does"),
        };
        let kind = match culprit {
            Type::Function(..) => "a closure".to_owned(),
            Type::Float => "a `float`".to_owned(),
            Type::Set(_) => "a set".to_owned(),
            Type::Map(..) => "a map".to_owned(),
            Type::Named(id, _) if ty != culprit => format!("the node `{}`", self.types[id.index()].name),
            _ => "a node".to_owned(),
        };
        let rule = match ability {
            Ability::Equality => "closures cannot be compared",
            Ability::Order => "`<` does not order sets, maps, nodes or closures",
            Ability::Key => "a key holds no `float` and no closure",
            Ability::NoNode | Ability::NoClosure => "a node in a constant would be a global variable",
        };
        Diagnostic::error(place, message)
            .with_help(format!("it {} {kind}, and {rule}", if ty == culprit { "is" } else { "holds" }))
    }

    /// Checks the keys that headers name, and the types of the constants.
    pub(super) fn check_written_types(&mut self, keys: Vec<(Site, Type)>) {
        let keys = keys.into_iter().map(|(site, ty)| (site, ty, Ability::Key));
        let constants = self
            .constants
            .iter()
            .map(|constant| (constant.item.at(constant.name.range), constant.ty.clone(), Ability::NoNode));
        let errors = keys.chain(constants).filter_map(|(site, ty, ability)| {
            let culprit = self.abilities.judge(ability, &ty).err()?;
            Some(self.inability(site, site.item, ability, &ty, &culprit))
        });
        self.errors.extend(errors.collect::<Vec<_>>());
    }
}
