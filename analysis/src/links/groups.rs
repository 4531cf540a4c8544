//! Finds the node types whose structures are counted as groups, and the way in which a member knows its group.
//!
//! A family is one strongly connected component of the type graph. No thread leads to a member of one.

use bobbin_frontend::diagnostic::Diagnostic;
use bobbin_frontend::ir::{FieldClaim, GroupWay, TypeId, Types};
use bobbin_frontend::span::Span;

use super::conjecture::{ARBITRARY, Decision, HOLDS};
use super::evidence::{Evidence, Stored};
use super::facts::{GroupReason, Reason};
use super::graph::{PointerId, TypeGraph};
use super::plan::Role;
use super::wording::{attribute, way_name};

pub struct Family {
    pub members: Vec<TypeId>,
    pub internal: Vec<PointerId>,
    pub way: GroupWay,
    /// For [`GroupWay::Head`], the back pointers that serve as labels: at most one for each member type.
    pub backs: Vec<PointerId>,
    pub reason: GroupReason,
    pub evidence: Vec<Span>,
}

pub struct Grouping<'a> {
    pub types: &'a Types,
    pub graph: &'a TypeGraph,
    pub evidence: &'a Evidence,
    pub diagnostics: &'a mut Vec<Diagnostic>,
}

impl Grouping<'_> {
    /// Finds the families, and makes their slots internal.
    pub fn run(mut self, decisions: &mut [Decision]) -> Vec<Family> {
        let mut waiting: Vec<TypeId> = self.types.ids().filter(|&ty| self.types.is_node(ty)).collect();
        let mut families = Vec::new();
        while let Some(&first) = waiting.first() {
            let members: Vec<TypeId> = waiting.extract_if(.., |ty| self.graph.together(first, *ty)).collect();
            let taggable = |&id: &PointerId| self.graph.can_break_cycle(id) && self.graph.pointers[id].claim.is_none();
            let internal: Vec<PointerId> = self.graph.cycles_through(first).filter(taggable).collect();
            let backs = self.back_pointers(&members, &internal, decisions);
            let mut family = Family {
                members,
                internal,
                way: GroupWay::Merge,
                backs,
                reason: GroupReason::Declared,
                evidence: vec![],
            };
            if self.declared(&mut family) || self.inferred(&mut family, decisions) {
                self.enrol(&mut family, decisions);
                families.push(family);
            }
        }
        families
    }

    fn enrol(&self, family: &mut Family, decisions: &mut [Decision]) {
        if family.way != GroupWay::Head {
            family.backs.clear();
        }
        for (id, decision) in decisions.iter_mut().enumerate() {
            if family.internal.contains(&id) {
                *decision =
                    Decision::new(Role::Internal, Reason::Internal(family.way), std::mem::take(&mut decision.evidence));
            } else if decision.role != Role::Internal && self.leads_into(id, family) && decision.role != Role::Link {
                *decision = Decision::new(Role::Link, Reason::NoCycleSeen, vec![]);
            }
        }
    }

    fn leads_into(&self, id: PointerId, family: &Family) -> bool {
        self.graph.pointers[id].open.iter().any(|target| family.members.contains(target))
    }

    /// For each member type, the slot that is best fitted to name its group: one that is set when the node is made.
    fn back_pointers(&self, members: &[TypeId], internal: &[PointerId], decisions: &[Decision]) -> Vec<PointerId> {
        let best = |&member: &TypeId| {
            let own = internal.iter().copied().filter(|&id| self.graph.pointers[id].holder == member);
            own.filter(|&id| self.graph.pointers[id].direct).min_by_key(|&id| {
                let record = &self.evidence.records[id];
                (record.rewritten, !record.has(&[Stored::Older]), decisions[id].role != Role::Thread)
            })
        };
        members.iter().filter_map(best).collect()
    }

    /// An attribute that asks for a thread to a member, with its place.
    fn thread_claim(&self, family: &Family) -> Option<(FieldClaim, Span)> {
        let claims =
            self.graph.ids().filter(|&id| self.leads_into(id, family)).filter_map(|id| self.graph.pointers[id].claim);
        claims.into_iter().find(|claim| claim.0 != FieldClaim::Link)
    }

    fn declared(&mut self, family: &mut Family) -> bool {
        let mut claims = family.members.iter().filter_map(|&ty| self.types.record_def(ty).group);
        let Some((way, span)) = claims.next() else { return false };
        if let Some((other, there)) = claims.find(|claim| claim.0 != way) {
            let message =
                format!("one group cannot be counted both as `{}` and as `{}`", way_name(way), way_name(other));
            let error = Diagnostic::error(there, message).with_label(span, "this type is on a cycle with it");
            self.diagnostics.push(error.with_help("give both types the same way, or mark only one"));
        }
        if let Some((claim, there)) = self.thread_claim(family) {
            let error =
                Diagnostic::error(there, format!("a `{}` field cannot lead to a member of a group", attribute(claim)));
            let error = error.with_label(span, "its members have no counts of their own");
            self.diagnostics.push(error.with_help("remove one of the two attributes"));
        }
        if way == GroupWay::Head && family.backs.is_empty() {
            let error = Diagnostic::error(span, "`@group(head)` needs a field that points straight to another member");
            self.diagnostics.push(error.with_help("add a back pointer, or use `@group(merge)`"));
        }
        (family.way, family.evidence) = (way, vec![span]);
        true
    }

    fn inferred(&self, family: &mut Family, decisions: &[Decision]) -> bool {
        let record = |id: PointerId| &self.evidence.records[id];
        let is_spine = |&id: &PointerId| match decisions[id].role {
            Role::Link => record(id).has(HOLDS) || record(id).has(&[Stored::Older]),
            Role::Dynamic => !record(id).has(&[Stored::LookedUp]) && record(id).has(HOLDS) && !self.exchanges(id),
            _ => false,
        };
        let sheds = |&id: &PointerId| record(id).has(&[Stored::Cut, Stored::Bypass]);
        let cyclic: Vec<PointerId> =
            family.internal.iter().copied().filter(|&id| decisions[id].role != Role::Link).collect();
        let all_internal = self.graph.cycles_through(family.members[0]).all(|id| family.internal.contains(&id));
        if cyclic.is_empty() || !all_internal || family.internal.iter().any(|id| is_spine(id) || sheds(id)) {
            return false;
        }
        let proven = |id: PointerId| decisions[id].role == Role::Bare && self.leads_into(id, family);
        if self.thread_claim(family).is_some() || self.graph.ids().any(proven) {
            return false;
        }
        family.evidence = cyclic.iter().flat_map(|&id| decisions[id].evidence.clone()).collect();
        let has_kin = family.backs.iter().any(|&id| !record(id).rewritten && record(id).has(&[Stored::Older]));
        let joins = family.internal.iter().any(|id| self.evidence.joining.contains(id));
        // Forwarding to a head measures slower than either of these, and a zone wastes room on a small structure.
        (family.way, family.reason) = match has_kin && !joins && family.members.len() == 1 {
            true => (GroupWay::Fixed, GroupReason::BornInside),
            false => (GroupWay::Merge, GroupReason::JoinedLater),
        };
        true
    }

    /// Whether the slot's pointers change places between nodes that were made apart, as when rings are spliced.
    fn exchanges(&self, id: PointerId) -> bool {
        let record = &self.evidence.records[id];
        self.evidence.joining.contains(&id) && record.has(&[Stored::Spliced]) && record.has(ARBITRARY)
    }
}
