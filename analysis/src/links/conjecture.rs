//! Guesses a kind for each slot on a cycle of the type graph, from the evidence and the attributes.
//!
//! Every role given here is safe whatever the program does, so a wrong guess costs only time.

use bobbin_frontend::ir::FieldClaim;
use bobbin_frontend::span::Span;

use super::evidence::Stored::{self, *};
use super::evidence::{Evidence, Record};
use super::facts::{Obstacle, Reason};
use super::graph::{Components, PointerId, TypeGraph};
use super::plan::Role;

/// The stores that show a slot to be part of a spine.
pub const HOLDS: &[Stored] = &[SoleHold, FirstHold, Inherited];
/// The stores that may join any two nodes.
pub const ARBITRARY: &[Stored] = &[LookedUp, Existing, Moved, Repeat];

#[derive(Clone, Debug)]
pub struct Decision {
    pub role: Role,
    pub reason: Reason,
    pub evidence: Vec<Span>,
    pub obstacle: Option<Obstacle>,
}

impl Decision {
    pub fn new(role: Role, reason: Reason, evidence: Vec<Span>) -> Self {
        Decision { role, reason, evidence, obstacle: None }
    }
}

struct Conjecture<'a> {
    graph: &'a TypeGraph,
    evidence: &'a Evidence,
    decisions: Vec<Option<Decision>>,
    /// The slots that a thread points back along.
    answered: Vec<bool>,
}

/// One decision for each of the graph's pointers.
pub fn conjecture(graph: &TypeGraph, evidence: &Evidence) -> Vec<Decision> {
    let decisions = graph.ids().map(|id| settled(graph, id)).collect();
    let mut guess = Conjecture { graph, evidence, decisions, answered: vec![false; graph.pointers.len()] };

    guess.break_seen_cycles();
    for id in graph.ids() {
        guess.decide_with(id, Conjecture::closes_alone);
    }
    for id in graph.ids() {
        guess.decide_with(id, Conjecture::holds);
    }
    for id in graph.ids() {
        guess.decide_with(id, Conjecture::leads_to_older);
    }
    for id in graph.ids() {
        guess.decide_with(id, Conjecture::remainder);
    }
    guess.decisions.into_iter().flatten().collect()
}

/// The decision that an attribute or the types alone make.
fn settled(graph: &TypeGraph, id: PointerId) -> Option<Decision> {
    let pointer = &graph.pointers[id];
    let (role, reason) = match pointer.claim {
        Some((claim @ FieldClaim::Link, _)) => (Role::Link, Reason::Claimed(claim)),
        Some((claim @ FieldClaim::Dynamic, _)) if pointer.direct => (Role::Dynamic, Reason::Claimed(claim)),
        Some((claim, _)) if !pointer.open.is_empty() => (Role::Thread, Reason::Claimed(claim)),
        _ if !graph.on_cycle(id) => (Role::Link, Reason::OffCycle),
        _ if !graph.can_break_cycle(id) => (Role::Link, Reason::InsideCells),
        _ => return None,
    };
    Some(Decision::new(role, reason, vec![]))
}

impl Conjecture<'_> {
    fn record(&self, id: PointerId) -> &Record {
        &self.evidence.records[id]
    }

    fn role(&self, id: PointerId) -> Option<Role> {
        self.decisions[id].as_ref().map(|decision| decision.role)
    }

    fn decide_with(&mut self, id: PointerId, rule: fn(&Self, PointerId) -> Option<Decision>) {
        if self.decisions[id].is_none() {
            self.decisions[id] = rule(self, id);
        }
    }

    /// A tag on each pointer where the slot allows it. A collection's pointers are all threads instead.
    fn tagged(&self, id: PointerId) -> Role {
        if self.graph.pointers[id].direct { Role::Dynamic } else { Role::Thread }
    }

    /// How well a slot would serve as a link. Of the slots of a cycle, the one with the least gives way.
    fn strength(&self, id: PointerId) -> impl Ord + use<> {
        let record = self.record(id);
        // One `parent` answers both `left` and `right`, so the slot with more partners is the back pointer.
        let partners = self.evidence.cycles.keys().filter(|cycle| cycle.len() == 2 && cycle.contains(&id)).count();
        let weigh = |kinds: &[Stored], weight: i32| if record.has(kinds) { weight } else { 0 };
        let score = weigh(&[SoleHold, FirstHold], 2)
            + weigh(&[Inherited], 2)
            + weigh(&[Older], -2)
            + weigh(&[Bypass], 1)
            + weigh(&[Moved], 2);
        let can_hold = record.has(HOLDS) || record.has(ARBITRARY);
        let is_collection = !self.graph.pointers[id].direct;
        (
            is_collection,
            -(partners.max(1) as i32),
            can_hold,
            self.only_grows_down(id),
            score + i32::from(record.followed),
            !id,
        )
    }

    /// Whether a slot is only ever given new nodes, as the child of a tree is.
    fn only_grows_down(&self, id: PointerId) -> bool {
        self.record(id).rewritten && self.record(id).stores.iter().all(|store| store.0 == SoleHold)
    }

    fn break_seen_cycles(&mut self) {
        let mut cycles: Vec<_> = self.evidence.cycles.iter().filter(|(cycle, _)| cycle.len() > 1).collect();
        cycles.sort_by_key(|(cycle, _)| cycle.len());
        for (cycle, spans) in cycles {
            if !cycle.iter().any(|&id| matches!(self.role(id), Some(Role::Thread | Role::Dynamic))) {
                let undecided = cycle.iter().copied().filter(|&id| self.decisions[id].is_none());
                let Some(weakest) = undecided.min_by_key(|&id| self.strength(id)) else { continue };
                self.give_way(weakest, cycle, spans);
            }
            if let [one, other] = cycle[..] {
                self.answered[one] |= self.role(other) == Some(Role::Thread);
                self.answered[other] |= self.role(one) == Some(Role::Thread);
            }
        }
    }

    fn give_way(&mut self, id: PointerId, cycle: &[PointerId], spans: &[Span]) {
        let others: Vec<PointerId> = cycle.iter().copied().filter(|&other| other != id).collect();
        let holds = self.record(id).spans(&[SoleHold]);

        let all_direct = cycle.iter().all(|&id| self.graph.pointers[id].direct);
        if !holds.is_empty() && all_direct && self.record(id).rewritten && self.record(id).has(&[Inherited]) {
            let decision = Decision::new(Role::Dynamic, Reason::HoldsAndCloses, [&holds[..1], spans].concat());
            // A link to an older node would close a cycle with the dynamic links, which lead to younger ones.
            for other in others.into_iter().filter(|other| !self.only_grows_down(*other)).collect::<Vec<_>>() {
                self.decisions[other].get_or_insert_with(|| decision.clone());
            }
            self.decisions[id] = Some(decision);
            return;
        }
        let through: Vec<_> = others.iter().map(|&other| self.graph.pointers[other].name.clone()).collect();
        let reason = match through.len() {
            1 => Reason::Counterpointer { of: through },
            _ => Reason::ClosesCycle { through },
        };
        self.decisions[id] = Some(Decision::new(Role::Thread, reason, spans.to_vec()));
    }

    /// A slot that makes cycles on its own: it is seen to, or it joins any nodes and its chains have no end.
    fn closes_alone(&self, id: PointerId) -> Option<Decision> {
        let record = self.record(id);
        let pointer = &self.graph.pointers[id];
        let recursive = pointer.open.contains(&pointer.holder);
        let pairs = self.evidence.cycles.keys().filter(|cycle| cycle.len() == 2 && cycle.contains(&id));
        let ends = record.ends || pairs.flatten().any(|&partner| self.record(partner).ends);
        let joins_any = match pointer.direct {
            true => record.has(ARBITRARY) && !ends || record.has(&[LookedUp]) && !self.answered[id],
            false => record.has(&[LookedUp, Existing, Moved]) && !self.answered[id] && !record.ends,
        };
        let seen = self.evidence.cycles.get(&vec![id]).cloned();
        let closing = seen.or_else(|| (recursive && joins_any).then(|| record.spans(ARBITRARY)))?;
        if record.has(&[SoleHold, Inherited]) || self.answered[id] {
            let evidence = record.spans(HOLDS).into_iter().take(1).chain(closing).collect();
            return Some(Decision::new(self.tagged(id), Reason::HoldsAndCloses, evidence));
        }
        let closes = Reason::ClosesCycle { through: vec![] };
        Some(match self.spine_to(id) {
            Some(_) if self.evidence.cycles.contains_key(&vec![id]) => Decision::new(Role::Thread, closes, closing),
            Some(spine) => self.repeats(id, spine),
            None => Decision::new(self.tagged(id), Reason::NoSpine, closing),
        })
    }

    /// Another slot that is not a thread, leads to the same type, and is seen to hold its nodes or to chain them.
    fn spine_to(&self, id: PointerId) -> Option<PointerId> {
        let pointer = &self.graph.pointers[id];
        self.graph.cycles_through(pointer.holder).find(|&other| {
            let record = self.record(other);
            let chains = self.answered[other] || (record.followed && record.has(&[Older]) && !record.rewritten);
            other != id
                && self.role(other) != Some(Role::Thread)
                && (record.has(HOLDS) || chains)
                && self.graph.pointers[other].targets().any(|target| pointer.open.contains(&target))
        })
    }

    fn repeats(&self, id: PointerId, spine: PointerId) -> Decision {
        let reason = Reason::Repeats { spine: self.graph.pointers[spine].name.clone() };
        Decision::new(Role::Thread, reason, self.record(id).spans(&[LookedUp, Existing, Moved, Repeat, Older]))
    }

    fn holds(&self, id: PointerId) -> Option<Decision> {
        let record = self.record(id);
        let chains = record.followed && record.ends && record.has(&[Repeat]);
        let evidence = if record.has(HOLDS) { record.spans(HOLDS) } else { record.spans(ARBITRARY) };
        (record.has(HOLDS) || self.answered[id] || chains).then(|| Decision::new(Role::Link, Reason::Holds, evidence))
    }

    /// Pointers to older nodes make no cycle among themselves, but can with links that are stored later.
    fn leads_to_older(&self, id: PointerId) -> Option<Decision> {
        if self.record(id).rewritten {
            return None;
        }
        let pointer = &self.graph.pointers[id];
        let counted = |&other: &PointerId| other == id || self.role(other) == Some(Role::Link);
        let links: Vec<PointerId> = self.graph.cycles_through(pointer.holder).filter(counted).collect();
        let edges =
            |&id: &PointerId| self.graph.pointers[id].open.iter().map(move |&to| (self.graph.pointers[id].holder, to));
        let components = Components::of(links.iter().flat_map(edges));
        let on_its_cycle = |other: &PointerId| {
            edges(other).any(|(from, to)| components.together(from, to) && components.together(from, pointer.holder))
        };
        let later = links.iter().copied().filter(on_its_cycle).filter(|&other| self.record(other).rewritten);
        let later = later.min_by_key(|&other| !self.graph.pointers[other].open.contains(&pointer.holder));
        let evidence = self.record(id).spans(&[Older]);
        Some(match later.filter(|_| on_its_cycle(&id) && !evidence.is_empty()) {
            Some(other) => {
                let through = vec![self.graph.pointers[other].name.clone()];
                Decision::new(Role::Thread, Reason::ClosesCycle { through }, evidence)
            }
            None => Decision::new(Role::Link, Reason::LeadsToOlder, evidence),
        })
    }

    fn remainder(&self, id: PointerId) -> Option<Decision> {
        let record = self.record(id);
        let restructures = record.followed && record.ends && !record.has(&[LookedUp]);
        Some(match self.spine_to(id) {
            _ if restructures && record.has(&[Spliced, Bypass]) => {
                Decision::new(Role::Link, Reason::NoCycleSeen, vec![])
            }
            Some(spine) => self.repeats(id, spine),
            None => Decision::new(self.tagged(id), Reason::NoSpine, record.spans(ARBITRARY)),
        })
    }
}
