//! Shows that each constant needs only earlier ones and holds no node, whatever functions compute it.

use rustc_hash::FxHashSet;

use super::abilities::Ability;
use super::{Bodies, Declarations, ItemId, Site};
use crate::diagnostic::Diagnostic;
use crate::typed::Type;

pub(super) fn check(declarations: &Declarations, bodies: &Bodies) -> Vec<Diagnostic<Site>> {
    let mut errors = Vec::new();
    // A function that an earlier constant may call reads only constants before that one.
    let mut cleared = FxHashSet::default();
    for (turn, constant) in declarations.constants.iter().enumerate() {
        let name = &constant.name.name;
        let site = constant.item.at(constant.name.range);
        for item in reach(declarations, bodies, constant.item, &mut cleared) {
            let Some(&(later, range)) = bodies[&item].constants.iter().find(|read| read.0.index() >= turn) else {
                continue;
            };
            let message = match later.index() == turn {
                true => format!("the constant `{name}` depends on itself"),
                false => format!(
                    "`{name}` needs `{}`, which is computed later",
                    declarations.constants[later.index()].name.name
                ),
            };
            let error = match item == constant.item {
                true => Diagnostic::error(item.at(range), message),
                false => Diagnostic::error(site, message).with_label(item.at(range), "read here"),
            };
            errors.push(error.with_help("constants are computed in the order in which they are written"));
        }
        if declarations.abilities.judge(Ability::NoClosure, &constant.ty).is_err()
            && let Some(capture) = captured_node(declarations, bodies, constant.item)
        {
            let error = Diagnostic::error(site, format!("a constant cannot hold a node, as a closure in `{name}` may"));
            errors.push(error.with_label(capture, "a node is captured here"));
        }
    }
    errors
}

/// The bodies that `start` may run, apart from those in `seen`.
fn reach(declarations: &Declarations, bodies: &Bodies, start: ItemId, seen: &mut FxHashSet<ItemId>) -> Vec<ItemId> {
    let (mut found, mut next) = (vec![start], 0);
    while let Some(item) = found.get(next) {
        let callees = bodies[item].calls.iter().map(|call| declarations.functions[call.function.index()].item);
        found.extend(callees.filter(|callee| bodies.contains_key(callee) && seen.insert(*callee)));
        next += 1;
    }
    found
}

/// A closure that computing `start` may make and that captures a node.
fn captured_node(declarations: &Declarations, bodies: &Bodies, start: ItemId) -> Option<Site> {
    // Each body is visited with no type parameter holding a node, and once for each parameter that may hold one.
    let mut waiting = vec![(start, None)];
    let mut seen = FxHashSet::default();
    while let Some((item, tainted)) = waiting.pop() {
        let Some(body) = bodies.get(&item).filter(|_| seen.insert((item, tainted))) else { continue };
        let holds_node = |ty: &Type| match declarations.abilities.judge(Ability::NoNode, ty) {
            Ok(parameters) => tainted.is_some_and(|parameter| parameters.contains(&parameter)),
            Err(_) => true,
        };
        if let Some((_, range)) =
            body.captures.iter().find(|(local, _)| holds_node(&body.body.locals[local.index()].ty))
        {
            return Some(item.at(*range));
        }
        for call in &body.calls {
            let callee = declarations.functions[call.function.index()].item;
            let nodes = (0..).zip(&call.type_arguments).filter(|(_, argument)| holds_node(argument));
            waiting.extend(nodes.map(|(index, _)| Some(index)).chain([None]).map(|parameter| (callee, parameter)));
        }
    }
    None
}
