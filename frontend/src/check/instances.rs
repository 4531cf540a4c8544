//! Checks each use of a generic function against what its body does with its type parameters.
//!
//! What a body needs of a parameter passes to every caller that fills it with a parameter of its own, so the result
//! is that of checking each instantiation, without listing them.

use rustc_hash::FxHashSet;

use super::abilities::Ability;
use super::{Bodies, Declarations, Definition, Site};
use crate::diagnostic::Diagnostic;
use crate::limits;

pub(super) fn check(declarations: &Declarations, bodies: &Bodies) -> Vec<Diagnostic<Site>> {
    let mut callers = vec![Vec::new(); declarations.functions.len()];
    let mut waiting = Vec::new();
    for (item, body) in declarations.items().filter_map(|item| Some((item, bodies.get(&item)?))) {
        for call in body.calls.iter().filter(|call| !call.type_arguments.is_empty()) {
            callers[call.function.index()].push((item, call));
        }
        waiting.extend(
            body.needs.iter().rev().map(|&(parameter, ability, range)| (item, parameter, ability, item.at(range))),
        );
    }
    let (mut errors, mut seen) = (Vec::new(), FxHashSet::default());
    while let Some((item, parameter, ability, cause)) = waiting.pop() {
        let Definition::Function(function) = declarations.definition(item) else { continue };
        if !seen.insert((function, parameter, ability)) || errors.len() >= limits::ERRORS {
            continue;
        }
        for &(caller, call) in &callers[function.index()] {
            let argument = &call.type_arguments[parameter as usize];
            match declarations.abilities.judge(ability, argument) {
                Ok(parameters) => {
                    waiting.extend(parameters.into_iter().map(|parameter| (caller, parameter, ability, cause)));
                }
                Err(culprit) => {
                    let error = declarations.inability(caller.at(call.range), caller, ability, argument, &culprit);
                    let usage = match ability {
                        Ability::Order => "orders it",
                        Ability::Key => "makes it a key",
                        _ => "compares it",
                    };
                    errors.push(error.with_label(
                        cause,
                        format!("`{}` {usage} here", declarations.functions[function.index()].name),
                    ));
                }
            }
        }
    }
    errors
}
