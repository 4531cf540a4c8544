//! `explain --json`: every fact, with its place and its reason. docs/explain.md lists the keys.

use bobbin_analysis::links::way_name;
use bobbin_frontend::span::Span;
use serde_json::{Value, json};

use super::Explanation;
use super::remarks::{self, Remark};

pub fn report(explanation: &Explanation) -> Value {
    let Explanation { links, ownership, sources, .. } = explanation;
    let place = |span: Span| {
        let (line, column) = sources.line_column(span);
        json!({ "file": sources.file(span.file).path, "line": line, "column": column })
    };
    let entry = |own: Value, remark: Remark| {
        let related = remark.related.iter().map(|label| joined([json!({ "note": label.message }), place(label.span)]));
        let reason = if own.get("reason").is_some() { json!({}) } else { json!({ "reason": remark.message }) };
        joined([own, reason, place(remark.span), json!({ "evidence": Value::from_iter(related) })])
    };
    let function = |span: Span| explanation.function_at(span);
    let fields = links.fields.iter().map(|fact| {
        let own = json!({
            "type": explanation.qualified(&fact.holder),
            "field": fact.name.field,
            "kind": fact.kind.to_string(),
            "proven": fact.proven(),
            "reason": fact.reason.to_string(),
            "obstacle": fact.obstacle.as_ref().map(|it| joined([json!({ "cause": it.cause.to_string() }), place(it.span)])),
        });
        entry(own, remarks::field(fact))
    });
    let groups = links.groups.iter().map(|fact| {
        let own = json!({
            "members": Value::from_iter(fact.members.iter().map(|member| explanation.qualified(member))),
            "internal": Value::from_iter(fact.internal.iter().map(ToString::to_string)),
            "way": way_name(fact.way),
            "reason": fact.reason.to_string(),
        });
        entry(own, remarks::group(fact))
    });
    let cycles = links.cycles.iter().map(|fact| {
        entry(
            json!({ "through": Value::from_iter(fact.through.iter().map(ToString::to_string)) }),
            remarks::cycle(fact),
        )
    });
    let parameters = ownership.parameters.iter().map(|fact| {
        let remark = remarks::parameter(fact);
        entry(json!({ "function": fact.function, "name": fact.name, "mode": remark.word }), remark)
    });
    let reuses = ownership.reuses.iter().map(|fact| {
        let own = json!({
            "function": function(fact.span),
            "constructor": fact.constructor,
            "certain": fact.certain,
            "unchanged": fact.unchanged,
        });
        entry(own, remarks::reuse(fact))
    });
    let sticks = ownership
        .sticks
        .iter()
        .map(|fact| entry(json!({ "function": function(fact.span), "type": fact.ty }), remarks::stick(fact)));
    let copies = ownership.copies.iter().map(|fact| {
        entry(json!({ "function": function(fact.span), "type": fact.ty, "likely": fact.likely }), remarks::copy(fact))
    });
    let over_budget =
        ownership.over_budget.iter().map(|(name, span)| joined([json!({ "function": name }), place(*span)]));
    json!({
        "fields": Value::from_iter(fields),
        "groups": Value::from_iter(groups),
        "cycles": Value::from_iter(cycles),
        "parameters": Value::from_iter(parameters),
        "reuses": Value::from_iter(reuses),
        "sticks": Value::from_iter(sticks),
        "copies": Value::from_iter(copies),
        "over_budget": Value::from_iter(over_budget),
    })
}

/// One object with the keys of several.
fn joined(objects: impl IntoIterator<Item = Value>) -> Value {
    Value::Object(objects.into_iter().filter_map(|object| object.as_object().cloned()).flatten().collect())
}
