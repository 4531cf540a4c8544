//! Turns the decisions about slots into facts about declared fields, and checks the attributes against them.

use bobbin_frontend::diagnostic::Diagnostic;
use bobbin_frontend::ir::{FieldClaim, TypeId, Types};
use bobbin_frontend::span::Span;

use super::conjecture::Decision;
use super::facts::{FieldFact, FieldName, GroupFact, Kind, Reason, TypeName};
use super::graph::TypeGraph;
use super::groups::Family;
use super::plan::Role;
use super::wording::attribute;

/// No fact points at more stores than this.
const MOST_EVIDENCE: usize = 3;

fn type_name(types: &Types, ty: TypeId) -> TypeName {
    let def = types.record_def(ty);
    TypeName { name: def.name.clone(), span: def.span }
}

/// The items without repeats, which the instances of a generic type make.
pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for item in items {
        if !kept.contains(&item) {
            kept.push(item);
        }
    }
    kept
}

pub fn first_few(spans: &[Span]) -> Vec<Span> {
    let mut few: Vec<Span> = distinct(spans).into_iter().copied().take(MOST_EVIDENCE).collect();
    few.sort_unstable();
    few
}

fn kind(role: Role) -> Kind {
    match role {
        Role::Link => Kind::Link,
        Role::Bare | Role::Thread => Kind::Thread,
        Role::Dynamic => Kind::Dynamic,
        Role::Internal => Kind::Group,
    }
}

pub fn fields(types: &Types, graph: &TypeGraph, decisions: &[Decision]) -> Vec<FieldFact> {
    let mut facts = Vec::new();
    let plain = Decision::new(Role::Link, Reason::NoNodes, vec![]);
    for holder in types.ids().filter(|&ty| types.is_node(ty)) {
        let def = types.record_def(holder);
        for (index, field) in def.fields.iter().enumerate() {
            if !types.slots(field.ty).iter().any(|&slot| types.is_pointer(slot)) {
                continue;
            }
            let slots = || graph.emitted_by(holder).filter(|&id| graph.pointers[id].field == index);
            // A struct in a field has several slots. The one that costs most at run time speaks for it.
            let cost = |d: &&Decision| (d.role != Role::Bare, kind(d.role), d.obstacle.is_some());
            let costliest = slots().map(|id| &decisions[id]).max_by_key(cost);
            let decision = costliest.unwrap_or(&plain);
            facts.push(FieldFact {
                name: FieldName::of(def, index),
                holder: type_name(types, holder),
                targets: distinct(slots().flat_map(|id| graph.pointers[id].targets()).map(|ty| type_name(types, ty))),
                kind: kind(decision.role),
                reason: decision.reason.clone(),
                evidence: first_few(&decision.evidence),
                obstacle: decision.obstacle.clone(),
            });
        }
    }
    facts.sort_by_key(|fact| fact.name.span);
    facts.chunk_by(|a, b| a.name == b.name).flat_map(|instances| distinct(instances.iter().cloned())).collect()
}

pub fn group(types: &Types, graph: &TypeGraph, family: &Family) -> GroupFact {
    GroupFact {
        members: distinct(family.members.iter().map(|&ty| type_name(types, ty))),
        internal: distinct(family.internal.iter().map(|&id| graph.pointers[id].name.clone())),
        way: family.way,
        reason: family.reason.clone(),
        evidence: first_few(&family.evidence),
    }
}

/// An error for each attribute on a field that cannot be kept. A proof is only demanded if threads were `inferred`.
pub fn broken_claims(types: &Types, graph: &TypeGraph, decisions: &[Decision], inferred: bool) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    for holder in types.ids().filter(|&ty| types.is_node(ty)) {
        let def = types.record_def(holder);
        for (index, field) in def.fields.iter().enumerate() {
            let Some((claim, span)) = field.claim.filter(|claim| claim.0 != FieldClaim::Link) else { continue };
            let slots: Vec<_> = graph.emitted_by(holder).filter(|&id| graph.pointers[id].field == index).collect();
            let error = |why: &str| {
                Diagnostic::error(
                    span,
                    format!("`{}` cannot be `{}`: {why}", FieldName::of(def, index), attribute(claim)),
                )
            };
            if slots.is_empty() {
                errors.push(error("it leads to no node").with_help("remove the attribute"));
            } else if slots.iter().any(|&id| !graph.pointers[id].hidden.is_empty()) {
                errors.push(error(&Reason::InsideCells.to_string()).with_help("keep the node in a field of its own"));
            } else if claim == FieldClaim::Dynamic && slots.iter().any(|&id| !graph.pointers[id].direct) {
                errors
                    .push(error("its pointers are in a collection").with_help("use `@thread`, which guards them all"));
            } else if claim == FieldClaim::ProvenThread
                && inferred
                && let Some(obstacle) = slots.iter().find_map(|&id| decisions[id].obstacle.as_ref())
            {
                let error = error("it is not proven").with_label(obstacle.span, obstacle.cause.to_string());
                errors.push(error.with_help("`@thread` alone guards it at run time"));
            }
        }
    }
    errors
}
