//! What the name under the cursor stands for: hover, go to definition, and the outline of a file.

use bobbin_frontend::Checked;
use bobbin_frontend::check::{Definition, ItemId, Mention, Target};
use bobbin_frontend::span::{Range, Span};
use bobbin_frontend::syntax::ast::HeaderKind;
use bobbin_frontend::typed::{Name, Type};
use serde_json::{Value, json};

use super::protocol;
use super::workspace::{OWN, Snapshot, Workspace};

/// A declaration is quoted up to this many lines.
const MOST_LINES: usize = 20;

/// The item around `offset` of the open file, and the names in it that touch that offset.
pub fn mentions_at(checked: &Checked, offset: u32) -> Option<(ItemId, Vec<Mention>)> {
    let item = ItemId { file: OWN, index: checked.items[0].iter().rposition(|range| range.touches(offset))? as u32 };
    let all = &checked.declarations;
    let declared = |range, target| Mention { range, target };
    let name = all.header(item).name.range;
    let own: Vec<_> = match all.definition(item) {
        Definition::Function(id) => vec![declared(name, Target::Function(id))],
        Definition::Constant(id) => vec![declared(name, Target::Constant(id))],
        Definition::Type(id) => {
            let def = &all.types[id.index()];
            let fields = (0..).zip(def.fields()).map(|(index, field)| declared(field.range, Target::Field(id, index)));
            let variants =
                (0..).zip(def.variants()).map(|(index, variant)| declared(variant.range, Target::Variant(id, index)));
            fields.chain(variants).chain([declared(name, Target::Type(id))]).collect()
        }
        Definition::Nameless => Vec::new(),
    };
    let in_body = checked.bodies.get(&item).into_iter().flat_map(|body| &body.mentions);
    let mentions = own.iter().chain(all.mentions.get(&item).into_iter().flatten()).chain(in_body);
    let offset = offset - checked.origin(item).offset;
    Some((item, mentions.filter(|mention| mention.range.touches(offset)).cloned().collect()))
}

fn name_at(checked: &Checked, offset: u32) -> Option<(ItemId, Mention)> {
    let (item, mentions) = mentions_at(checked, offset)?;
    mentions
        .into_iter()
        .find(|mention| !matches!(mention.target, Target::Member(_) | Target::Missing(_)))
        .map(|mention| (item, mention))
}

/// The name in the declaration of what `item` mentions.
fn declaration(checked: &Checked, item: ItemId, target: &Target) -> Option<Span> {
    let all = &checked.declarations;
    let named = |item: ItemId| item.at(all.header(item).name.range);
    Some(checked.span(match *target {
        Target::Module(file) => return Some(Span { file, start: 0, end: 0 }),
        Target::Type(id) => named(all.types[id.index()].item),
        Target::Function(id) => named(all.functions[id.index()].item),
        Target::Constant(id) => named(all.constants[id.index()].item),
        Target::Variant(id, index) => {
            all.types[id.index()].item.at(all.types[id.index()].variants()[index as usize].range)
        }
        Target::Field(id, index) => all.types[id.index()].item.at(all.types[id.index()].fields()[index as usize].range),
        Target::Local(local) => item.at(checked.bodies.get(&item)?.body.locals[local.index()].range),
        Target::Builtin(_) | Target::Member(_) | Target::Missing(_) => return None,
    }))
}

pub fn definition(workspace: &mut Workspace, snapshot: &Snapshot, offset: u32) -> Option<Value> {
    let (item, mention) = name_at(&snapshot.checked, offset)?;
    workspace.location(snapshot, declaration(&snapshot.checked, item, &mention.target)?)
}

/// The name of what `item` mentions, and its declaration in short.
pub fn describe(checked: &Checked, item: ItemId, target: &Target) -> Option<(Name, String)> {
    let all = &checked.declarations;
    let list = |types: &[Type], generics: &[Name]| {
        types.iter().map(|ty| all.show(ty, OWN, generics)).collect::<Vec<_>>().join(", ")
    };
    let quote = |item: ItemId, end: Option<u32>| {
        let whole = checked.items[item.file.0 as usize][item.index as usize];
        let text = checked
            .sources
            .text(checked.origin(item).span(Range { start: 0, end: end.unwrap_or(whole.end - whole.start) }));
        let lines = text.trim_end().lines().enumerate().take(MOST_LINES + 1);
        let lines = lines.map(|(index, line)| if index < MOST_LINES { format!("{line:.200}") } else { "…".to_owned() });
        (all.header(item).name.name.clone(), lines.collect::<Vec<_>>().join("\n"))
    };
    Some(match *target {
        Target::Module(file) => (all.scope(file).name.clone(), format!("import {};", all.scope(file).name)),
        Target::Type(id) => quote(all.types[id.index()].item, None),
        Target::Constant(id) => quote(all.constants[id.index()].item, None),
        Target::Function(id) => {
            let item = all.functions[id.index()].item;
            quote(item, checked.bodies.get(&item).map(|body| body.body.value.range.start))
        }
        Target::Variant(id, index) => {
            let def = &all.types[id.index()];
            let variant = &all.types[id.index()].variants()[index as usize];
            let fields = if variant.fields.is_empty() {
                String::new()
            } else {
                format!("({})", list(&variant.fields, &def.generics))
            };
            (variant.name.clone(), format!("{}::{}{fields}", def.name, variant.name))
        }
        Target::Field(id, index) => {
            let def = &all.types[id.index()];
            let field = &all.types[id.index()].fields()[index as usize];
            (field.name.clone(), format!("{}.{}: {}", def.name, field.name, all.show(&field.ty, OWN, &def.generics)))
        }
        Target::Local(local) => {
            let local = &checked.bodies.get(&item)?.body.locals[local.index()];
            let keyword = if local.mutable { "var" } else { "let" };
            (local.name.clone(), format!("{keyword} {}: {}", local.name, all.show(&local.ty, OWN, &all.generics(item))))
        }
        Target::Builtin(builtin) => {
            let generics = ["T".into(), "V".into()];
            let gives = !builtin.result.is_unit() && builtin.result != Type::Never;
            let result =
                if gives { format!(" -> {}", all.show(&builtin.result, OWN, &generics)) } else { String::new() };
            let inout = if builtin.changes { "inout " } else { "" };
            (
                builtin.name.into(),
                format!("fn {}({inout}{}){result}", builtin.name, list(&builtin.parameters, &generics)),
            )
        }
        Target::Member(_) | Target::Missing(_) => return None,
    })
}

/// The `//` lines directly above a declaration.
fn comment_above(checked: &Checked, declared: Span) -> String {
    let file = checked.sources.file(declared.file);
    let above = (1..file.line_column(declared.start).0).rev().map(|line| file.line(line).trim());
    let mut lines: Vec<_> = above
        .skip_while(|line| line.starts_with('@'))
        .map_while(|line| line.strip_prefix("//"))
        .map(str::trim)
        .collect();
    lines.reverse();
    lines.join("\n")
}

/// Text that can start no link, image or HTML inside Markdown.
fn escaped(text: &str) -> String {
    text.chars()
        .flat_map(|character| "\\<[".contains(character).then_some('\\').into_iter().chain([character]))
        .collect()
}

pub fn hover(snapshot: &Snapshot, offset: u32) -> Option<Value> {
    let checked = &snapshot.checked;
    let (item, mention) = name_at(checked, offset)?;
    let code = describe(checked, item, &mention.target)?.1;
    let fence = "`".repeat(3 + code.matches('`').count());
    let mut parts = vec![format!("{fence}bobbin\n{code}\n{fence}")];
    let here = checked.span(item.at(mention.range));
    let declared = declaration(checked, item, &mention.target);
    if let (Some(declared), Target::Type(_) | Target::Function(_) | Target::Constant(_)) = (declared, &mention.target) {
        parts.extend(Some(escaped(&comment_above(checked, declared))).filter(|comment| !comment.is_empty()));
    }
    let hints = snapshot.hints.get().into_iter().flatten();
    let hints = hints.filter(|hint| Some(hint.span) == declared || hint.span.start == here.start);
    parts.extend(hints.map(|hint| format!("**{}**: {}", hint.label, escaped(&hint.tooltip))));
    let range = protocol::range(snapshot.file(), here);
    Some(json!({"contents": {"kind": "markdown", "value": parts.join("\n\n")}, "range": range}))
}

pub fn symbols(snapshot: &Snapshot) -> Value {
    let checked = &snapshot.checked;
    let symbol = |(index, whole): (u32, &Range)| {
        let item = ItemId { file: OWN, index };
        let header = checked.declarations.header(item);
        // The protocol's numbers for a function, an enum, a struct and a constant.
        let kind = match header.kind {
            HeaderKind::Import => return None,
            HeaderKind::Function { .. } | HeaderKind::Test => 12,
            HeaderKind::Enum(_) => 10,
            HeaderKind::Record { .. } => 23,
            HeaderKind::Constant(_) => 14,
        };
        let name = checked.span(item.at(header.name.range));
        let [whole, selection] = [Span { start: whole.start, end: whole.end, ..name }, name]
            .map(|span| protocol::range(snapshot.file(), span));
        Some(json!({"name": checked.sources.text(name), "kind": kind, "range": whole, "selectionRange": selection}))
    };
    (0..).zip(&checked.items[0]).filter_map(symbol).collect()
}
