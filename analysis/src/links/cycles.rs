//! Finds the cycles that the counts cannot free: whether one is possible at all, and those that deserve a warning.

use bobbin_frontend::ir::{GroupWay, Op, Program};
use bobbin_frontend::span::Span;

use super::conjecture::{ARBITRARY, Decision};
use super::evidence::Evidence;
use super::facts::{CycleCause, CycleFact, Reason};
use super::graph::{Components, PointerId, TypeGraph};
use super::groups::Family;
use super::plan::Role;
use super::report::first_few;

/// The slots that lie on a cycle of types along which every pointer may be a link.
fn on_link_cycles(graph: &TypeGraph, decisions: &[Decision]) -> Vec<PointerId> {
    let edges = |id: PointerId| {
        let pointer = &graph.pointers[id];
        let counted = matches!(decisions[id].role, Role::Link | Role::Dynamic) && decisions[id].reason != Reason::Spine;
        pointer.open.iter().filter(move |_| counted).chain(&pointer.hidden).map(|&target| (pointer.holder, target))
    };
    let components = Components::of(graph.ids().flat_map(edges));
    graph.ids().filter(|&id| edges(id).any(|(from, to)| components.together(from, to))).collect()
}

/// False only if links can form no cycle: on each cycle of types they all lead to older nodes, or all to younger ones.
pub fn possible(program: &Program, graph: &TypeGraph, decisions: &[Decision]) -> bool {
    // A node that a callee puts in the middle of a thread's collection stays a link.
    if graph.ids().any(|id| decisions[id].role == Role::Thread && !graph.pointers[id].direct) {
        return true;
    }
    let mut stored = vec![false; graph.pointers.len()];
    for function in &program.functions {
        for inst in function.insts() {
            if let Op::Store(slot) = inst.op
                && let Some(id) = graph.pointer(function.ty(inst.args[0]), slot)
            {
                stored[id] = true;
            }
        }
    }
    let slots = on_link_cycles(graph, decisions);
    let dynamic = |id: PointerId| decisions[id].role == Role::Dynamic;
    let together =
        |one: PointerId, other: PointerId| graph.together(graph.pointers[one].holder, graph.pointers[other].holder);
    slots
        .iter()
        .any(|&id| !dynamic(id) && (stored[id] || slots.iter().any(|&other| dynamic(other) && together(id, other))))
}

pub fn warnings(graph: &TypeGraph, evidence: &Evidence, decisions: &[Decision], families: &[Family]) -> Vec<CycleFact> {
    let counted = on_link_cycles(graph, decisions);
    let cause = |id: PointerId| match decisions[id].reason {
        _ if !counted.contains(&id) => None,
        _ if graph.pointers[id].hidden.iter().any(|&to| graph.together(graph.pointers[id].holder, to)) => {
            Some(CycleCause::InsideCells)
        }
        Reason::SwitchedOff => Some(CycleCause::SwitchedOff),
        Reason::Claimed(_) if decisions[id].role == Role::Link => Some(CycleCause::Claimed),
        _ => None,
    };
    let fact = |cycle: &[PointerId], cause, evidence: Vec<Span>| CycleFact {
        through: cycle.iter().map(|&id| graph.pointers[id].name.clone()).collect(),
        cause,
        evidence: first_few(&evidence),
    };
    let (mut facts, mut warned) = (Vec::new(), Vec::new());
    for (cycle, spans) in &evidence.cycles {
        if cycle.iter().all(|&id| cause(id).is_some() || decisions[id].role == Role::Link)
            && let Some(cause) = cycle.iter().find_map(|&id| cause(id))
        {
            facts.push(fact(cycle, cause, spans.clone()));
            warned.extend(cycle);
        }
    }
    for id in graph.ids().filter(|id| !warned.contains(id) && evidence.records[*id].rewritten) {
        let spans = evidence.records[id].spans(ARBITRARY);
        facts.extend(cause(id).filter(|_| !spans.is_empty()).map(|cause| fact(&[id], cause, spans)));
    }
    for family in families.iter().filter(|family| matches!(family.way, GroupWay::Zone | GroupWay::Fixed)) {
        for &id in family.internal.iter().filter(|id| evidence.joining.contains(id)) {
            let spans = evidence.records[id].spans(ARBITRARY);
            facts.extend((!spans.is_empty()).then(|| fact(&[id], CycleCause::BetweenGroups, spans)));
        }
    }
    facts
}
