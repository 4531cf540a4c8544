//! The picture of the node types, as in the papers' figures: links solid, threads dashed, groups boxed.
//!
//! Types are stacked, and each pointer runs in a lane of its own to their right, so no line crosses a box.

use std::fmt::Write;
use std::ops::Range;

use bobbin_analysis::links::facts::{FieldFact, Kind, TypeName};
use bobbin_analysis::links::way_name;

use super::Explanation;
use super::remarks::standing;
use crate::render::escaped;

const MARGIN: usize = 20;
const ROW: usize = 26;
const GAP: usize = 30;
const LANE: usize = 16;
/// The distance between two arrows that arrive at one type.
const PORT: usize = 12;
/// The width of a character, rounded up.
const LETTER: usize = 8;

/// The node types, with the members of each group side by side.
struct Diagram<'a> {
    types: Vec<&'a TypeName>,
    fields: Vec<&'a FieldFact>,
    /// The run of `types` that each group covers, and its caption.
    groups: Vec<(Range<usize>, String)>,
}

impl<'a> Diagram<'a> {
    fn of(explanation: &'a Explanation) -> Self {
        let mut fields: Vec<&FieldFact> =
            explanation.links.fields.iter().filter(|fact| !fact.targets.is_empty()).collect();
        fields.dedup_by(|a, b| (&a.name, standing(a), &a.targets) == (&b.name, standing(b), &b.targets));
        let mut diagram = Diagram { types: Vec::new(), fields, groups: Vec::new() };
        let named: Vec<&TypeName> =
            diagram.fields.iter().flat_map(|fact| [&fact.holder].into_iter().chain(&fact.targets)).collect();
        for ty in named {
            let start = diagram.types.len();
            let group = explanation.links.groups.iter().find(|group| group.members.contains(ty));
            for member in group.map_or(std::slice::from_ref(ty), |group| &group.members) {
                diagram.types.extend((!diagram.types.contains(&member)).then_some(member));
            }
            let added = start..diagram.types.len();
            diagram.groups.extend(
                group.filter(|_| !added.is_empty()).map(|group| (added, format!("group: {}", way_name(group.way)))),
            );
        }
        diagram
    }

    fn index(&self, ty: &TypeName) -> usize {
        self.types.iter().position(|known| *known == ty).unwrap_or_default()
    }

    fn fields_of(&self, index: usize) -> impl Iterator<Item = &'a FieldFact> {
        self.fields.iter().copied().filter(move |fact| fact.holder == *self.types[index])
    }
}

/// A line's colour, and its dashes as SVG and as Graphviz give them.
fn stroke(fact: &FieldFact) -> (&'static str, &'static str, &'static str) {
    match fact.kind {
        Kind::Link => ("#24292f", "none", "solid"),
        Kind::Thread if fact.proven() => ("#1a7f37", "6 4", "dashed"),
        Kind::Thread => ("#bc4c00", "6 4", "dashed"),
        Kind::Dynamic => ("#8250df", "2 3", "dotted"),
        Kind::Group => ("#0969da", "none", "solid"),
    }
}

/// The graph in Graphviz's language.
pub fn dot(explanation: &Explanation) -> String {
    let diagram = Diagram::of(explanation);
    let quoted = |text: &str| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""));
    let mut lines =
        vec!["node [shape=box, fontname=monospace]".to_string(), "edge [fontname=monospace, fontsize=10]".into()];
    lines.extend(
        diagram
            .types
            .iter()
            .enumerate()
            .map(|(at, ty)| format!("n{at} [label={}]", quoted(&explanation.qualified(ty)))),
    );
    for (number, (members, caption)) in diagram.groups.iter().enumerate() {
        let members: String = members.clone().map(|at| format!(" n{at};")).collect();
        lines.push(format!(
            "subgraph cluster_{number} {{ label={}; fontname=monospace; style=rounded;{members} }}",
            quoted(caption)
        ));
    }
    for fact in &diagram.fields {
        let (colour, _, style) = stroke(fact);
        let label = quoted(&format!("{} ({})", fact.name.field, standing(fact)));
        for target in &fact.targets {
            let from = diagram.index(&fact.holder);
            let to = diagram.index(target);
            lines.push(format!(
                "n{from} -> n{to} [label={label}, style={style}, color=\"{colour}\", fontcolor=\"{colour}\"]"
            ));
        }
    }
    format!("digraph types {{\n{}}}\n", lines.iter().map(|line| format!("    {line};\n")).collect::<String>())
}

/// Where a type's box lies, from top to bottom.
#[derive(Clone, Copy)]
struct Frame {
    top: usize,
    /// Where its name ends and its fields start.
    rule: usize,
    bottom: usize,
}

struct Arrow<'a> {
    fact: &'a FieldFact,
    from: usize,
    to: usize,
    lane: usize,
}

fn frames(diagram: &Diagram) -> Vec<Frame> {
    let mut bottom = 0;
    let frame = |index: usize| {
        let arriving = diagram.fields.iter().filter(|fact| fact.targets.contains(diagram.types[index])).count();
        let caption = if diagram.groups.iter().any(|group| group.0.start == index) { ROW } else { 0 };
        let top = if index == 0 { MARGIN } else { bottom + GAP } + caption;
        let rule = top + (PORT * (arriving + 1)).max(ROW + 4);
        bottom = rule + ROW * diagram.fields_of(index).count();
        Frame { top, rule, bottom }
    };
    (0..diagram.types.len()).map(frame).collect()
}

fn arrows<'a>(diagram: &Diagram<'a>, frames: &[Frame]) -> Vec<Arrow<'a>> {
    let mut arrows = Vec::new();
    for (ty, target) in diagram.types.iter().zip(frames) {
        let rows = frames
            .iter()
            .enumerate()
            .flat_map(|(at, frame)| diagram.fields_of(at).zip((frame.rule + ROW / 2..).step_by(ROW)));
        let mut sources: Vec<(&FieldFact, usize)> = rows.filter(|(fact, _)| fact.targets.contains(ty)).collect();
        // The nearest source takes the nearest port, so the arrows nest and do not cross.
        sources.sort_by_key(|&(_, from)| (from > target.top, std::cmp::Reverse(from)));
        let pitch = (target.rule - target.top) / (sources.len() + 1);
        arrows.extend(sources.into_iter().zip(1..).map(|((fact, from), port)| Arrow {
            fact,
            from,
            to: target.top + port * pitch,
            lane: 0,
        }));
    }
    arrows.sort_by_key(|arrow| arrow.from.abs_diff(arrow.to));
    let extent = |arrow: &Arrow| (arrow.from.min(arrow.to), arrow.from.max(arrow.to));
    for next in 0..arrows.len() {
        let (top, bottom) = extent(&arrows[next]);
        let overlapping = arrows[..next].iter().filter(|other| extent(other).0 <= bottom && top <= extent(other).1);
        arrows[next].lane = overlapping.map(|other| other.lane + 1).max().unwrap_or(0);
    }
    arrows
}

/// The picture as one SVG element, with nothing in it if the program has no pointers between nodes.
pub fn svg(explanation: &Explanation) -> String {
    let diagram = Diagram::of(explanation);
    let frames = frames(&diagram);
    let names: Vec<String> = diagram.types.iter().map(|ty| explanation.qualified(ty)).collect();
    let arrows = arrows(&diagram, &frames);
    let letters = diagram
        .fields
        .iter()
        .map(|fact| fact.name.field.len() + standing(fact).len() + 3)
        .chain(names.iter().map(String::len));
    let right = MARGIN + LETTER * (letters.max().unwrap_or(0).max(12) + 3);
    let lane = |number: usize| right + 26 + LANE * number;
    let width = lane(arrows.iter().map(|arrow| arrow.lane).max().unwrap_or(0)) + MARGIN;
    let height = frames.last().map_or(0, |frame| frame.bottom) + MARGIN;
    let mut parts = vec![format!(r##"<rect width="{width}" height="{height}" rx="6" fill="#fff"/>"##)];
    for (members, caption) in &diagram.groups {
        let (x, y) = (MARGIN / 2, frames[members.start].top - ROW);
        let across = width - MARGIN;
        let down = frames[members.end - 1].bottom + MARGIN / 2 - y;
        parts.push(format!(
            r##"<rect x="{x}" y="{y}" width="{across}" height="{down}" rx="8" fill="#ddf4ff" stroke="#0969da"/>"##
        ));
        parts.push(format!(r##"<text x="{MARGIN}" y="{}" fill="#0969da">{caption}</text>"##, y + 17));
    }
    for (index, (frame, name)) in frames.iter().zip(&names).enumerate() {
        parts.extend(type_box(name, *frame, right, diagram.fields_of(index)));
    }
    for Arrow { fact, from, to, lane: number } in arrows {
        let (colour, dashes, _) = stroke(fact);
        let x = lane(number);
        let start = right - 8;
        let tip = right + 8;
        let line = format!(r#"d="M{start} {from}H{x}V{to}H{tip}" fill="none" stroke="{colour}" stroke-width="1.5""#);
        parts.push(format!(r#"<path {line} stroke-dasharray="{dashes}"/>"#));
        parts.push(format!(r#"<path d="M{right} {to}l9 -4v8z" fill="{colour}"/><circle cx="{start}" cy="{from}" r="3" fill="{colour}"/>"#));
    }
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}""#
    );
    _ = writeln!(svg, r#" font-family="ui-monospace, Menlo, Consolas, monospace" font-size="13" role="img">"#);
    svg + "<title>The node types and the pointers between them</title>\n" + &parts.join("\n") + "\n</svg>\n"
}

fn type_box<'a>(name: &str, frame: Frame, right: usize, fields: impl Iterator<Item = &'a FieldFact>) -> Vec<String> {
    let Frame { top, rule, bottom } = frame;
    let x = MARGIN + LETTER;
    let band = |to: usize, fill: &str| {
        format!(
            r##"<rect x="{MARGIN}" y="{top}" width="{}" height="{}" fill="{fill}" stroke="#57606a"/>"##,
            right - MARGIN,
            to - top
        )
    };
    let mut parts = vec![band(bottom, "#fff"), band(rule, "#f6f8fa")];
    parts.push(format!(r#"<text x="{x}" y="{}" font-weight="bold">{}</text>"#, (top + rule) / 2 + 5, escaped(name)));
    for (fact, y) in fields.zip((rule + ROW / 2 + 4..).step_by(ROW)) {
        let reason = escaped(&fact.reason.to_string());
        let field = escaped(&fact.name.field);
        let end = right - 2 * LETTER;
        let kind =
            format!(r#"<text x="{end}" y="{y}" text-anchor="end" fill="{}">{}</text>"#, stroke(fact).0, standing(fact));
        parts.push(format!(r#"<g><title>{reason}</title><text x="{x}" y="{y}">{field}</text>{kind}</g>"#));
    }
    parts
}
