//! From syntax to the typed tree: declarations first, then each body alone, then what needs the whole program.
//!
//! Every step returns its errors as values and goes on, so that an editor has answers for a faulty program too.

mod abilities;
mod attributes;
mod body;
mod builtins;
mod constants;
mod declarations;
mod exhaustive;
mod instances;
mod names;
mod recursion;
mod unify;
mod wording;

use std::sync::Arc;

pub use attributes::attribute_forms;
pub use body::CheckedBody;
pub(crate) use body::check as body;
pub use builtins::{BUILTINS, BuiltinSignature, Usage};
pub use declarations::{ConstantHead, Declarations, Declared, Definition, Scope};
pub use names::{Mention, Target};
use rustc_hash::FxHashMap;
pub use unify::might_accept;
pub(crate) use wording::did_you_mean;

use crate::Checked;
use crate::diagnostic::Diagnostic;
use crate::span::{FileId, Range};
use crate::typed::{Constant, Function, Item, Program, Test};

/// An item, by its position among those of its file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ItemId {
    pub file: FileId,
    pub index: u32,
}

/// A place inside an item, which stays the same when the item moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Site {
    pub item: ItemId,
    pub range: Range,
}

impl ItemId {
    pub fn at(self, range: Range) -> Site {
        Site { item: self, range }
    }
}

type Bodies = FxHashMap<ItemId, Arc<CheckedBody>>;

/// The errors that no single body shows.
pub(crate) fn whole_program(declarations: &Declarations, bodies: &Bodies) -> Vec<Diagnostic<Site>> {
    let mut errors = recursion::growing_functions(declarations, bodies);
    errors.extend(instances::check(declarations, bodies));
    errors.extend(constants::check(declarations, bodies));
    errors
}

/// Puts the items of a program without errors together.
pub(crate) fn assemble(checked: &Checked) -> Program {
    fn placed<Part>(checked: &Checked, item: ItemId, part: &Arc<Part>) -> Item<Part> {
        Item { origin: checked.origin(item), part: part.clone() }
    }
    let declarations = &checked.declarations;
    let body = |item| checked.bodies.get(&item).map(|found| placed(checked, item, &found.body));
    let functions = declarations.functions.iter();
    let constants = declarations.constants.iter().filter_map(|constant| {
        let span = checked.span(constant.item.at(constant.name.range));
        Some(Constant { name: constant.name.name.clone(), span, ty: constant.ty.clone(), body: body(constant.item)? })
    });
    let tests = declarations.tests.iter().filter_map(|(item, name)| {
        Some(Test { name: name.name.clone(), span: checked.span(item.at(name.range)), body: body(*item)? })
    });
    Program {
        types: declarations.types.iter().map(|def| placed(checked, def.item, &def.part)).collect(),
        functions: functions
            .map(|def| Function { signature: placed(checked, def.item, &def.part), body: body(def.item) })
            .collect(),
        constants: constants.collect(),
        tests: tests.collect(),
        main: declarations.main(),
    }
}
