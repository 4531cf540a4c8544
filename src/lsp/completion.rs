//! What can be typed at the cursor.
//!
//! The file is checked with a placeholder at the cursor, so the checker itself says which variables are in scope
//! there and what type stands before a `.`.

use std::collections::BTreeMap;

use bobbin_frontend::check::{BUILTINS, Definition, ItemId, Target, Usage, attribute_forms, might_accept};
use bobbin_frontend::span::FileId;
use bobbin_frontend::syntax::KEYWORDS;
use bobbin_frontend::typed::Type;
use bobbin_frontend::{Checked, STANDARD_LIBRARY};
use serde_json::{Value, json};

use super::navigation::{describe, mentions_at};
use super::protocol;
use super::workspace::{OWN, Snapshot, Workspace};

const PLACEHOLDER: &str = "_being_typed";
/// What the statement at the cursor may still lack.
const ENDINGS: [&str; 7] = ["", ";", ")", "))", "]", " {}", ") {}"];

/// The protocol's numbers for the kinds of completion.
#[derive(Clone, Copy)]
enum Kind {
    Function = 3,
    Field = 5,
    Variable = 6,
    Module = 9,
    Keyword = 14,
    Constructor = 20,
    Constant = 21,
    Type = 22,
}

/// The text before its last word, and that word.
fn split_word(text: &str) -> (&str, &str) {
    text.split_at(text.trim_end_matches(|letter: char| letter.is_alphanumeric() || letter == '_').len())
}

fn words(kind: Kind, words: impl IntoIterator<Item = impl AsRef<str>>) -> impl Iterator<Item = Value> {
    words.into_iter().map(move |word| json!({"label": word.as_ref(), "kind": kind as u8}))
}

pub fn complete(workspace: &mut Workspace, snapshot: &Snapshot, offset: u32) -> Option<Value> {
    let (before, after) = snapshot.file().text.split_at(offset as usize);
    let start = split_word(before).0;
    let checked = &snapshot.checked;
    let anywhere = ItemId { file: OWN, index: 0 };
    if let Some(path) = start.strip_suffix("::") {
        return Some(offers(checked, anywhere, after_path(checked, path)?).into());
    } else if start.ends_with('@') {
        return Some(words(Kind::Keyword, attribute_forms()).collect());
    } else if split_word(start.trim_end()).1 == "import" {
        return Some(words(Kind::Module, STANDARD_LIBRARY.iter().map(|module| module.0)).collect());
    }
    let probe = ENDINGS.iter().find_map(|ending| {
        let (checked, _) =
            workspace.check(&protocol::path_of(&snapshot.uri), Some(&[start, PLACEHOLDER, ending, after].concat()))?;
        let (item, mentions) = mentions_at(&checked, start.len() as u32 + 1)?;
        Some((checked, item, mentions.into_iter().next()?.target))
    });
    let (checked, item, locals) = match &probe {
        Some((checked, item, Target::Member(ty))) => return Some(offers(checked, *item, members(checked, ty)).into()),
        Some((checked, item, Target::Missing(locals))) => (checked, *item, &locals[..]),
        _ if start.ends_with('.') && !start.ends_with("..") => return None,
        _ => (checked, anywhere, &[][..]),
    };
    let modules = checked.declarations.scope(OWN).imports.values().map(|&file| Target::Module(file));
    let built_in = BUILTINS.iter().filter(|builtin| builtin.usage == Usage::Function).map(Target::Builtin);
    let targets =
        locals.iter().map(|&local| Target::Local(local)).chain(items(checked, OWN)).chain(modules).chain(built_in);
    let fixed = words(Kind::Keyword, KEYWORDS.iter().chain(&["node", "test", "extern"]))
        .chain(words(Kind::Type, ["int", "float", "bool", "str", "Set", "Map"]));
    Some(offers(checked, item, targets).into_iter().chain(fixed).collect())
}

/// One offer for each name, for the first target that has it.
fn offers(checked: &Checked, item: ItemId, targets: impl IntoIterator<Item = Target>) -> Vec<Value> {
    let mut found = BTreeMap::new();
    for target in targets {
        let Some((name, detail)) = describe(checked, item, &target) else { continue };
        let kind = match target {
            Target::Module(_) => Kind::Module,
            Target::Type(_) => Kind::Type,
            Target::Variant(..) => Kind::Constructor,
            Target::Field(..) => Kind::Field,
            Target::Constant(_) => Kind::Constant,
            Target::Local(_) => Kind::Variable,
            _ => Kind::Function,
        };
        let detail = detail.split_whitespace().collect::<Vec<_>>().join(" ");
        found.entry(name.clone()).or_insert_with(|| json!({"label": *name, "kind": kind as u8, "detail": detail}));
    }
    found.into_values().collect()
}

/// What the open file can name of the items of a module.
fn items(checked: &Checked, file: FileId) -> Vec<Target> {
    let all = &checked.declarations;
    let targets = |definition| match definition {
        Definition::Function(id) => vec![Target::Function(id)],
        Definition::Constant(id) => vec![Target::Constant(id)],
        Definition::Type(id) => {
            let variants = 0..all.types[id.index()].variants().len() as u32;
            variants.map(|index| Target::Variant(id, index)).chain([Target::Type(id)]).collect()
        }
        Definition::Nameless => Vec::new(),
    };
    all.scope(file)
        .items
        .iter()
        .filter(|(header, _)| header.public || file == OWN)
        .flat_map(|item| targets(item.1))
        .collect()
}

/// What can follow `text::`.
fn after_path(checked: &Checked, text: &str) -> Option<Vec<Target>> {
    let all = &checked.declarations;
    let (before, last) = split_word(text);
    let module = |name| all.scope(OWN).imports.get(name).copied();
    if let Some(file) = module(last) {
        return Some(items(checked, file));
    }
    let file = before.strip_suffix("::").map_or(Some(OWN), |before| module(split_word(before).1))?;
    let owner = *all.scope(file).types.get(last)?;
    Some(
        items(checked, file)
            .into_iter()
            .filter(|target| matches!(target, Target::Variant(id, _) if *id == owner))
            .collect(),
    )
}

/// The fields and methods of a type.
fn members(checked: &Checked, ty: &Type) -> Vec<Target> {
    let all = &checked.declarations;
    let mut found = Vec::new();
    let mut functions = items(checked, OWN);
    if let Type::Named(id, _) = ty {
        found.extend((0..all.types[id.index()].fields().len() as u32).map(|index| Target::Field(*id, index)));
        functions.extend(items(checked, all.types[id.index()].item.file));
    }
    let methods =
        BUILTINS.iter().filter(|builtin| builtin.usage != Usage::Function && might_accept(&builtin.parameters[0], ty));
    let takes_it = |target: &Target| matches!(target, Target::Function(id) if all.functions[id.index()].parameters.first().is_some_and(|first| might_accept(&first.ty, ty)));
    found.extend(methods.map(Target::Builtin).chain(functions.into_iter().filter(takes_it)));
    found
}
