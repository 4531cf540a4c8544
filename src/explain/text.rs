//! The report for a terminal: a short summary of a program, or everything about one function.

use std::io::{self, Write};

use ariadne::Color;
use bobbin_analysis::links::facts::{FieldFact, Reason};
use bobbin_frontend::diagnostic::Diagnostic;
use bobbin_frontend::span::Span;

use super::Explanation;
use super::remarks::{Remark, Topic, standing};
use crate::render::Renderer;

/// The summary draws no more remarks of one topic than this.
const MOST_OF_A_TOPIC: usize = 5;

pub fn summary(explanation: &Explanation, out: &mut dyn Write, renderer: &mut Renderer) -> io::Result<()> {
    let mut remarks = explanation.remarks();
    remarks.retain(|remark| remark.topic < Topic::Link && explanation.is_own(remark));
    remarks.sort_by_key(|remark| remark.topic);
    for alike in remarks.chunk_by(|a, b| a.topic == b.topic) {
        let (shown, others) = alike.split_at(alike.len().min(MOST_OF_A_TOPIC));
        shown.iter().try_for_each(|remark| draw(remark, out, renderer))?;
        if !others.is_empty() {
            let places: Vec<String> = others.iter().map(|remark| explanation.sources.position(remark.span)).collect();
            writeln!(out, "More of the same: {}\n", places.join(", "))?;
        }
    }
    fields(explanation, out)?;
    writeln!(out, "{}\n`--function NAME` shows everything about one function.", explanation.totals())
}

fn fields(explanation: &Explanation, out: &mut dyn Write) -> io::Result<()> {
    let row = |fact: &FieldFact| {
        let place = fact.evidence.first().filter(|_| matches!(fact.reason, Reason::NotRedundant(_)));
        let place = place.map(|&span| format!(" ({})", explanation.sources.position(span))).unwrap_or_default();
        (
            format!("{}.{}", explanation.qualified(&fact.holder), fact.name.field),
            standing(fact),
            format!("{}{place}", fact.reason),
        )
    };
    let mut rows: Vec<_> = explanation.links.fields.iter().filter(|fact| !fact.targets.is_empty()).map(row).collect();
    rows.dedup();
    let name_width = rows.iter().map(|row| row.0.chars().count()).max().unwrap_or(0);
    let kind_width = rows.iter().map(|row| row.1.len()).max().unwrap_or(0);
    rows.iter()
        .try_for_each(|(name, kind, reason)| writeln!(out, "{name:name_width$}  {kind:kind_width$}  {reason}"))?;
    if rows.is_empty() { Ok(()) } else { writeln!(out) }
}

/// Every remark that is about a place in `extent`, or that rests on one.
pub fn function(
    explanation: &Explanation,
    extent: Span,
    out: &mut dyn Write,
    renderer: &mut Renderer,
) -> io::Result<()> {
    let inside = |span: Span| super::covers(extent, span);
    let rests_here = |remark: &Remark| {
        !matches!(remark.topic, Topic::Copy | Topic::PossibleCopy | Topic::Parameter | Topic::Stick)
            && remark.related.iter().any(|label| inside(label.span))
    };
    let mut remarks = explanation.remarks();
    remarks.retain(|remark| inside(remark.span) || rests_here(remark));
    remarks.iter().try_for_each(|remark| draw(remark, out, renderer))?;
    if remarks.is_empty() {
        writeln!(
            out,
            "{}: it takes no pointer, and reuses, shares and copies nothing.",
            explanation.sources.position(extent)
        )?;
    }
    Ok(())
}

fn draw(remark: &Remark, out: &mut dyn Write, renderer: &mut Renderer) -> io::Result<()> {
    let mut labels = remark.related.clone();
    labels.sort_by_key(|label| label.span);
    let diagnostic = Diagnostic { labels, ..Diagnostic::warning(remark.span, &remark.message) };
    let heading = if remark.topic == Topic::Cycle { "warning" } else { remark.word };
    let colour = match remark.topic {
        Topic::Cycle | Topic::Copy | Topic::Budget => Color::Yellow,
        Topic::Proven | Topic::Reuse => Color::Green,
        _ => Color::Cyan,
    };
    renderer.write(out, heading, colour, &diagnostic.with_optional_help(remark.help.clone()))?;
    writeln!(out)
}
