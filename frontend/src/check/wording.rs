//! What messages share: types as the user would write them, counts, and near misses of a name.

use super::Declarations;
use crate::span::FileId;
use crate::typed::{Name, Type, TypeId};

/// A type in a message is cut off after about this many bytes.
const LONGEST: usize = 400;

impl Declarations {
    /// A type as it would be written in `file`, inside an item with these type parameters.
    pub fn show(&self, ty: &Type, file: FileId, generics: &[Name]) -> String {
        let mut text = String::new();
        let name = |id: TypeId| {
            let def = &self.types[id.index()];
            if def.item.file == file || def.module.is_empty() {
                def.name.to_string()
            } else {
                format!("{}::{}", def.module, def.name)
            }
        };
        write_type(&mut text, ty, generics, &name);
        text
    }
}

/// Appends a type as the user would write it, cut off if it is very long.
fn write_type(text: &mut String, ty: &Type, generics: &[Name], name: &dyn Fn(TypeId) -> String) {
    let list = |text: &mut String, open: &str, parts: &mut dyn Iterator<Item = &Type>, close: &str| {
        text.push_str(open);
        for (index, part) in parts.enumerate() {
            text.push_str(if index > 0 { ", " } else { "" });
            if text.len() > LONGEST {
                text.push('…');
                break;
            }
            write_type(text, part, generics, name);
        }
        text.push_str(close);
    };
    match ty {
        Type::Int => text.push_str("int"),
        Type::Float => text.push_str("float"),
        Type::Bool => text.push_str("bool"),
        Type::Str => text.push_str("str"),
        Type::Never => text.push_str("never"),
        Type::Unknown(_) | Type::Error => text.push('_'),
        Type::Parameter(index) => text.push_str(generics.get(*index as usize).map_or("_", |name| name)),
        Type::Tuple(_) => list(text, "(", &mut ty.children(), ")"),
        Type::Array(_) => list(text, "[", &mut ty.children(), "]"),
        Type::Set(_) => list(text, "Set<", &mut ty.children(), ">"),
        Type::Map(..) => list(text, "Map<", &mut ty.children(), ">"),
        Type::Optional(inner) if matches!(**inner, Type::Function(..)) => list(text, "(", &mut ty.children(), ")?"),
        Type::Optional(_) => list(text, "", &mut ty.children(), "?"),
        Type::Function(parameters, result) => {
            list(text, "fn(", &mut parameters.iter(), ")");
            if !result.is_unit() {
                list(text, " -> ", &mut std::iter::once(&**result), "");
            }
        }
        Type::Named(id, arguments) => {
            text.push_str(&name(*id));
            if !arguments.is_empty() {
                list(text, "<", &mut arguments.iter(), ">");
            }
        }
    }
}

/// `1 field`, `2 fields`
pub(super) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Suggests the candidate that is fewest edits from `name`, if one is close.
pub(crate) fn did_you_mean<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    // Edit distance is quadratic, and nobody types a name this long.
    if name.len() > 100 {
        return None;
    }
    let allowed = (name.chars().count() + 1) / 3;
    let lower = name.to_lowercase();
    let near = candidates.into_iter().filter(|&other| other != name && other.len().abs_diff(name.len()) <= 2 * allowed);
    let (distance, best) = near.map(|other| (strsim::osa_distance(&lower, &other.to_lowercase()), other)).min()?;
    (distance <= allowed && distance < name.chars().count().div_ceil(2)).then(|| format!("did you mean `{best}`?"))
}
