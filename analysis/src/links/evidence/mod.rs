//! What the program's stores say about each slot: the evidence that the conjecture rests on. Names are no part of it.

mod terms;
mod usage;
mod walk;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use bobbin_frontend::ir::{Function, Graph, Op, Program};
use bobbin_frontend::span::Span;

use self::terms::{NIL, Origin, TermId};
use self::walk::{Access, Edge, Walk};
use super::graph::{PointerId, TypeGraph};
use crate::calls;

/// What a store puts in a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stored {
    /// A new node that no other slot is given.
    SoleHold,
    /// A new node that another slot is given later.
    FirstHold,
    /// A node that another slot gives up to the new holder, as when a cell goes in at the front of a list.
    Inherited,
    /// A new node that another slot has been given already.
    Repeat,
    /// A node that was read from the same field of some node.
    Spliced,
    /// A node that lies beyond the one it replaces, or that is spliced in over one. That one may leave the structure.
    Bypass,
    /// A node that the storing function read from another field.
    Moved,
    /// A node that is older than its holder, which is new.
    Older,
    /// A node that was found in a collection, or from which the holder was reached.
    LookedUp,
    /// Any other node, in a holder that is not new.
    Existing,
    /// Nil, or a collection that has lost rows.
    Cut,
}

#[derive(Clone, Debug, Default)]
pub struct Record {
    pub stores: BTreeSet<(Stored, Span)>,
    /// Somewhere a node is put in the slot after its holder was made.
    pub rewritten: bool,
    /// The program tests what it reads there for nil, so chains through the slot have an end.
    pub ends: bool,
    /// The program reads the slot of a node that it reached through the slot.
    pub followed: bool,
}

pub struct Evidence {
    pub records: Vec<Record>,
    /// The sets of slots that the program is seen to close a cycle through, with the stores that do it.
    pub cycles: BTreeMap<Vec<PointerId>, Vec<Span>>,
    /// The slots with a store that may join two structures which were made apart.
    pub joining: BTreeSet<PointerId>,
}

impl Record {
    pub fn has(&self, kinds: &[Stored]) -> bool {
        self.stores.iter().any(|(kind, _)| kinds.contains(kind))
    }

    pub fn spans(&self, kinds: &[Stored]) -> Vec<Span> {
        self.stores.iter().filter(|(kind, _)| kinds.contains(kind)).map(|store| store.1).collect()
    }
}

/// A cycle of more pointers than this is not looked for.
const LONGEST_CYCLE: usize = 6;

pub fn gather(program: &Program, graph: &TypeGraph) -> Evidence {
    let mut evidence = Evidence {
        records: vec![Record::default(); graph.pointers.len()],
        cycles: BTreeMap::new(),
        joining: BTreeSet::new(),
    };
    if !graph.ids().any(|id| graph.on_cycle(id)) {
        return evidence;
    }
    let handles_nodes = |function: &Function| function.vars.iter().any(|var| graph.reaches_nodes(var.ty));
    let flows: Vec<_> = program.functions.iter().map(|f| handles_nodes(f).then(|| Graph::new(f))).collect();
    let stores = calls::with_callers(program, |f| f.insts().any(|inst| matches!(inst.op, Op::Store(_) | Op::NewNode)));
    let mut guesses = Vec::new();
    for root in program.function_ids().filter(|id| stores[id.index()] && flows[id.index()].is_some()) {
        evidence.absorb(&Walk::from(root, program, graph, &flows), graph, &mut guesses);
    }
    // A store of a parameter counts only where no caller shows what it is.
    guesses.retain(|&(pointer, _, span)| evidence.records[pointer].stores.iter().all(|store| store.1 != span));
    for (pointer, kind, span) in guesses {
        evidence.records[pointer].stores.insert((kind, span));
    }
    usage::survey(program, graph, &mut evidence.records);
    evidence
}

impl Evidence {
    fn absorb(&mut self, walk: &Walk, graph: &TypeGraph, guesses: &mut Vec<(PointerId, Stored, Span)>) {
        for &(pointer, span) in &walk.cuts {
            self.records[pointer].stores.insert((Stored::Cut, span));
        }
        let stores = walk.edges.iter().enumerate().filter(|(_, edge)| edge.access != Access::Read);
        for (index, edge) in stores.filter(|(_, edge)| graph.on_cycle(edge.pointer)) {
            let record = &mut self.records[edge.pointer];
            record.rewritten |= edge.access == Access::Write;
            for value in walk.terms.options(edge.value, true) {
                let kind = classify(walk, graph, index, value);
                if *walk.terms.origin(value) == Origin::Unknown {
                    guesses.push((edge.pointer, kind, edge.span));
                } else {
                    record.stores.insert((kind, edge.span));
                }
            }
            if edge.frame == 0 && !stays_inside(walk, index, graph) {
                self.joining.insert(edge.pointer);
            }
            for cycle in [closed_cycle(walk, index, false), closed_cycle(walk, index, true)].into_iter().flatten() {
                let pointers: BTreeSet<PointerId> = cycle.iter().map(|edge| edge.pointer).collect();
                let spans = cycle.iter().filter(|edge| edge.access != Access::Read).map(|edge| edge.span);
                self.cycles.entry(pointers.into_iter().collect()).or_insert_with(|| spans.collect());
            }
        }
    }
}

fn classify(walk: &Walk, graph: &TypeGraph, index: usize, value: TermId) -> Stored {
    let edge = &walk.edges[index];
    let new_holder = *walk.terms.origin(edge.holder) == Origin::Fresh && edge.replaced.is_none_or(|old| old == NIL);
    let otherwise = if new_holder { Stored::Older } else { Stored::Existing };
    match *walk.terms.origin(value) {
        Origin::Fresh if value == edge.holder && edge.access == Access::Write => Stored::Existing,
        // A node that a loop carries over from an earlier round has been put somewhere by now.
        Origin::Fresh if edge.access == Access::Write && !walk.terms.may_be_same(edge.value, value) => otherwise,
        Origin::Fresh if value < edge.holder && walk.terms.descends(edge.holder, value) => Stored::LookedUp,
        Origin::Fresh => {
            let same = |other: &Edge| other.access != Access::Read && walk.terms.may_be_same(other.value, edge.value);
            // An owner's pointer, such as a rear, is no rival to a slot on a cycle, whichever is stored first.
            let rival = |other: &Edge| same(other) && graph.on_cycle(other.pointer);
            let earlier = edge.beside.iter().any(|&other| rival(&walk.edges[other]));
            let later = walk.after(index).any(|other| other.beside.contains(&index) && rival(other));
            let old = Origin::Loaded { from: edge.holder, pointer: edge.pointer };
            let passes_on = |other: &Edge| other.holder == value && *walk.terms.origin(other.value) == old;
            match (earlier, later) {
                (true, _) if walk.around(index).any(passes_on) => Stored::FirstHold,
                (true, _) if new_holder && value < edge.holder => Stored::Older,
                (true, _) => Stored::Repeat,
                // A node that points to its new holder later is that holder's owner, not its part.
                _ if value < edge.holder && new_holder && is_answered(walk, index) => Stored::Older,
                (_, true) => Stored::FirstHold,
                _ => Stored::SoleHold,
            }
        }
        Origin::Loaded { from, pointer } => {
            let takes_over = |other: &Edge| {
                other.access == Access::Write
                    && (other.holder, other.pointer, other.value) == (from, pointer, edge.holder)
            };
            let skips = edge.replaced.is_some_and(|old| walk.terms.ancestors(from).any(|ancestor| ancestor == old));
            let keeps_old =
                || walk.around(index).any(|other| other.access != Access::Read && Some(other.value) == edge.replaced);
            let drops = pointer == edge.pointer
                && graph.pointers[pointer].direct
                && !new_holder
                && edge.access == Access::Write
                && !keeps_old();
            if skips || drops {
                Stored::Bypass
            } else if walk.after(index).any(takes_over) && !is_second_end(graph, pointer, edge.pointer) {
                Stored::Inherited
            } else if pointer == edge.pointer {
                Stored::Spliced
            } else if edge.frame == 0 && !new_holder {
                Stored::Moved
            } else {
                otherwise
            }
        }
        Origin::LookedUp(_) if edge.access == Access::Write => Stored::LookedUp,
        _ => otherwise,
    }
}

/// Whether `from` is an owner's second pointer to the type that `to` is in. Where a list has two ends and either could
/// hold it, the one that is declared first does.
fn is_second_end(graph: &TypeGraph, from: PointerId, to: PointerId) -> bool {
    let end = &graph.pointers[from];
    let cell = graph.pointers[to].holder;
    end.holder != cell
        && graph
            .emitted_by(end.holder)
            .any(|other| other < from && graph.pointers[other].direct && graph.pointers[other].open == end.open)
}

/// Whether the first pointer that is stored to an edge's holder comes from the edge's own node.
fn is_answered(walk: &Walk, index: usize) -> bool {
    let edge = &walk.edges[index];
    let first = walk.after(index).find(|other| other.access != Access::Read && other.value == edge.holder);
    first.is_some_and(|first| first.holder == edge.value)
}

/// Whether both ends of a new pointer were reached from one node, or made with a pointer to one that was.
fn stays_inside(walk: &Walk, index: usize, graph: &TypeGraph) -> bool {
    let edge = &walk.edges[index];
    let root = |term: TermId| {
        let (mut term, mut steps) = (term, 0);
        loop {
            term = walk.terms.ancestors(term).last().unwrap_or(term);
            let is_kin = |kin: &&Edge| {
                kin.holder == term && kin.access == Access::Initialise && graph.pointers[kin.pointer].direct
            };
            let next = match walk.terms.origin(term) {
                Origin::Either { options, looped: true } => Some(options[0]),
                _ => walk.around(index).find(is_kin).map(|kin| kin.value),
            };
            match next.filter(|_| steps < LONGEST_CYCLE) {
                Some(next) => (term, steps) = (next, steps + 1),
                None => return term,
            }
        }
    };
    root(edge.holder) == root(edge.value)
}

/// The shortest cycle that a store closes, through any slots or through its own `alone`.
fn closed_cycle<'a>(walk: &'a Walk, index: usize, alone: bool) -> Option<Vec<&'a Edge>> {
    let store = &walk.edges[index];
    if walk.terms.may_be_same(store.value, store.holder) || meets_its_start(walk, store) {
        return Some(vec![store])
            .filter(|_| store.frame == 0 || store.value == store.holder && store.replaced == Some(NIL));
    }
    // Between calls, aliases that the walk ignores make cycles appear that are not there. New nodes have no aliases.
    let is_new = |edge: &Edge| edge.access == Access::Read || *walk.terms.origin(edge.holder) == Origin::Fresh;
    let exact = alone && walk.around(index).filter(|edge| edge.pointer == store.pointer).all(is_new);
    let trusted = |path: &[&Edge]| {
        exact || path.iter().all(|edge| edge.frame == 0) || (path.len() == 2 && path[0].pointer != path[1].pointer)
    };
    // A rotation makes a cycle for a moment, out of a pointer that was there before and that it then overwrites.
    let passing = |edge: &Edge| {
        edge.overwritten.is_some_and(|by| edge.access == Access::Read || (by == store.frame && by != edge.frame))
    };
    let usable = |edge: &&Edge| !passing(edge) && (!alone || edge.pointer == store.pointer);
    let mut unused: Vec<&Edge> = store.beside.iter().map(|&index| &walk.edges[index]).filter(usable).collect();
    let mut paths = VecDeque::from([vec![store]]);
    while let Some(path) = paths.pop_front().filter(|path| path.len() < LONGEST_CYCLE) {
        let end = path[path.len() - 1].value;
        for next in unused.extract_if(.., |edge| walk.terms.may_be_same(edge.holder, end)) {
            let longer = [&path[..], &[next]].concat();
            if walk.terms.may_be_same(next.value, store.holder) && trusted(&longer) {
                return Some(longer);
            }
            paths.push_back(longer);
        }
    }
    None
}

/// Whether a store joins the two ends of a chain that a loop has built: both ends started as one new node.
fn meets_its_start(walk: &Walk, store: &Edge) -> bool {
    if *walk.terms.origin(store.value) == Origin::Fresh {
        return store.access == Access::Write && walk.terms.started_as(store.holder, store.value);
    }
    let holders = walk.terms.options(store.holder, true);
    let shared = |start: &TermId| holders.contains(start) && *walk.terms.origin(*start) == Origin::Fresh;
    let newest = store.holder.max(store.value);
    store.access == Access::Write
        && walk.terms.options(store.value, true).iter().any(|start| *start != newest && shared(start))
}
