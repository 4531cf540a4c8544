//! Which attribute may stand where. Whether its claim holds is for the analysis to say.

use super::did_you_mean;
use super::names::Resolver;
use crate::diagnostic::Diagnostic;
use crate::span::Range;
use crate::syntax::ast::{Attribute, Header, HeaderKind};
use crate::typed::{FieldClaim, GroupWay};

#[derive(Clone, Copy, PartialEq)]
enum Position {
    NodeField,
    Node,
    Parameter,
    Function,
    Elsewhere,
}

/// Each attribute's name, its position, and the options of which it takes one. An empty option stands for none.
const ATTRIBUTES: &[(&str, Position, &[&str])] = &[
    ("link", Position::NodeField, &[""]),
    ("thread", Position::NodeField, &["", "proven"]),
    ("dynamic", Position::NodeField, &[""]),
    ("group", Position::Node, &["zone", "fixed", "merge", "head"]),
    ("unique", Position::Parameter, &[""]),
    ("inplace", Position::Function, &[""]),
];

/// Every way to write an attribute, without its `@`.
pub fn attribute_forms() -> impl Iterator<Item = String> {
    ATTRIBUTES.iter().flat_map(|(name, _, options)| options.iter().map(|option| form(name, option)))
}

fn form(name: &str, option: &str) -> String {
    if option.is_empty() { name.to_owned() } else { format!("{name}({option})") }
}

#[derive(Default)]
pub(super) struct ItemAttributes {
    pub inplace: Option<Range>,
    pub group: Option<(GroupWay, Range)>,
}

impl Resolver<'_> {
    pub(super) fn item_attributes(&mut self, header: &Header) -> ItemAttributes {
        let position = match header.kind {
            HeaderKind::Function { is_extern: false, .. } => Position::Function,
            HeaderKind::Record { is_node: true, .. } => Position::Node,
            _ => Position::Elsewhere,
        };
        let Some((_, option, range)) = self.attribute(&header.attributes, position) else {
            return ItemAttributes::default();
        };
        let method = match option {
            "zone" => GroupWay::Zone,
            "fixed" => GroupWay::Fixed,
            "merge" => GroupWay::Merge,
            "head" => GroupWay::Head,
            _ => return ItemAttributes { inplace: Some(range), group: None },
        };
        ItemAttributes { inplace: None, group: Some((method, range)) }
    }

    pub(super) fn unique_attribute(&mut self, attributes: &[Attribute]) -> Option<Range> {
        self.attribute(attributes, Position::Parameter).map(|(.., range)| range)
    }

    pub(super) fn field_attribute(&mut self, attributes: &[Attribute], is_node: bool) -> Option<(FieldClaim, Range)> {
        let (name, option, range) =
            self.attribute(attributes, if is_node { Position::NodeField } else { Position::Elsewhere })?;
        let claim = match (name, option) {
            ("link", _) => FieldClaim::Link,
            ("thread", "") => FieldClaim::Thread,
            ("thread", _) => FieldClaim::ProvenThread,
            _ => FieldClaim::Dynamic,
        };
        Some((claim, range))
    }

    /// The name, option and range of the one attribute that a position can have.
    fn attribute(
        &mut self,
        attributes: &[Attribute],
        position: Position,
    ) -> Option<(&'static str, &'static str, Range)> {
        let mut found: Option<(_, _, Range)> = None;
        for attribute in attributes {
            match (recognise(attribute, position), found) {
                (Err(error), _) => self.report(error),
                (Ok(_), Some((first, _, range))) => {
                    let error = Diagnostic::error(attribute.range, "only one attribute can stand here");
                    self.report(error.with_label(range, format!("it has `@{first}` already")));
                }
                (Ok((name, option)), None) => found = Some((name, option, attribute.range)),
            }
        }
        found
    }
}

fn recognise(attribute: &Attribute, position: Position) -> Result<(&'static str, &'static str), Diagnostic<Range>> {
    let written = &*attribute.name.name;
    let Some(&(name, home, options)) = ATTRIBUTES.iter().find(|known| known.0 == written) else {
        let help = did_you_mean(written, ATTRIBUTES.iter().map(|known| known.0));
        return Err(
            Diagnostic::error(attribute.range, format!("unknown attribute `@{written}`")).with_optional_help(help)
        );
    };
    if home != position {
        let home = match home {
            Position::NodeField => "a node's field",
            Position::Node => "a node type",
            Position::Parameter => "a parameter",
            Position::Function | Position::Elsewhere => "a function with a body",
        };
        return Err(Diagnostic::error(attribute.range, format!("`@{name}` belongs on {home}")));
    }
    let given = attribute.arguments.first().map_or("", |option| &option.name);
    if let Some(option) = options.iter().find(|&&option| option == given && attribute.arguments.len() <= 1) {
        return Ok((name, option));
    }
    let help =
        format!("write `@{}`", options.iter().map(|option| form(name, option)).collect::<Vec<_>>().join("` or `@"));
    Err(Diagnostic::error(attribute.range, format!("`@{name}` has no such form")).with_help(help))
}
