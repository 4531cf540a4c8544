//! The invariants that the prover tries: each says how the cells of one node type hang from their owners.
//!
//! Under a [`Shape`], every head of every owner starts a list or a tree of links that shares no cell with another.
//! Each back pointer answers the link above it, a rear is its list's last cell, and a cursor is nil or any of its cells.

use bobbin_frontend::ir::{FieldClaim, TypeId, Types};

use super::heap::WIDTH;
use crate::links::conjecture::Decision;
use crate::links::facts::Reason;
use crate::links::graph::{PointerId, TypeGraph};
use crate::links::plan::Role;

/// No more shapes than this are tried for one cell type.
const MOST_SHAPES: usize = 96;

#[derive(Clone, Debug)]
pub struct Shape {
    pub cell: TypeId,
    /// The links from a cell to those below it: one in a list, more in a tree.
    pub spine: Vec<PointerId>,
    pub back: Option<PointerId>,
    pub owners: Vec<Owner>,
    /// Each list starts with a cell that is never taken out, and that a length does not count.
    pub sentinel: bool,
}

#[derive(Clone, Debug)]
pub struct Owner {
    pub ty: TypeId,
    pub heads: Vec<PointerId>,
    pub marks: Vec<Mark>,
    /// The integer slot that holds the length of its only list.
    pub length: Option<u32>,
}

/// A thread from an owner to one of its cells.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub pointer: PointerId,
    /// An index into [`Owner::heads`].
    pub head: usize,
    pub rear: bool,
}

/// Where the symbolic heap keeps a slot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Link(usize),
    Thread(usize),
    Length,
}

impl Shape {
    pub fn is_list(&self) -> bool {
        self.spine.len() == 1
    }

    pub fn owner(&self, ty: TypeId) -> Option<usize> {
        self.owners.iter().position(|owner| owner.ty == ty)
    }

    pub fn threads(&self) -> impl Iterator<Item = PointerId> {
        self.back.into_iter().chain(self.owners.iter().flat_map(|owner| &owner.marks).map(|mark| mark.pointer))
    }

    pub fn place(&self, graph: &TypeGraph, ty: TypeId, slot: u32) -> Option<Place> {
        let is_it = |&id: &PointerId| graph.pointers[id].slot == slot;
        if ty == self.cell {
            return self
                .spine
                .iter()
                .position(is_it)
                .map(Place::Link)
                .or(self.back.filter(is_it).map(|_| Place::Thread(0)));
        }
        let owner = &self.owners[self.owner(ty)?];
        let mark = || owner.marks.iter().position(|mark| is_it(&mark.pointer)).map(Place::Thread);
        let length = || (owner.length == Some(slot)).then_some(Place::Length);
        owner.heads.iter().position(is_it).map(Place::Link).or_else(mark).or_else(length)
    }
}

/// The shapes that the cells of one type might have, the most likely first.
pub fn candidates(cell: TypeId, types: &Types, graph: &TypeGraph, decisions: &[Decision]) -> Vec<Shape> {
    let inward: Vec<PointerId> =
        graph.ids().filter(|&id| graph.pointers[id].direct && graph.pointers[id].open == [cell]).collect();
    let fixed = |&id: &PointerId| decisions[id].reason == Reason::Claimed(FieldClaim::Dynamic);
    let (own, outer): (Vec<PointerId>, Vec<PointerId>) =
        inward.iter().partition(|&&id| graph.pointers[id].holder == cell);
    if own.is_empty() || own.len() > WIDTH || outer.is_empty() || inward.iter().any(fixed) {
        return vec![];
    }
    let may_link = |&id: &PointerId| graph.pointers[id].claim.is_none_or(|claim| claim.0 == FieldClaim::Link);
    let mut backs: Vec<Option<PointerId>> = own.iter().map(|&id| Some(id)).filter(|_| own.len() > 1).collect();
    // Only a two-way list can be turned round, so that what was taken for a thread is its spine.
    backs.retain(|&back| own.len() == 2 || own.iter().all(|&id| Some(id) == back || decisions[id].role == Role::Link));
    backs.sort_by_key(|back| back.is_some_and(|id| decisions[id].role == Role::Link));
    backs.extend((own.len() == 1 || own.iter().all(|&id| decisions[id].role == Role::Link)).then_some(None));
    let mut shapes = Vec::new();
    for back in backs {
        let spine: Vec<PointerId> = own.iter().copied().filter(|&id| Some(id) != back).collect();
        let mut partial = vec![Shape { cell, spine, back, owners: vec![], sentinel: false }];
        for slots in outer.chunk_by(|&a, &b| graph.pointers[a].holder == graph.pointers[b].holder) {
            let owners = arrangements(slots, graph, decisions);
            partial = partial.iter().flat_map(|shape| with_each(shape, &owners)).take(MOST_SHAPES).collect();
        }
        shapes.extend(
            partial.into_iter().filter(|shape| shape.spine.iter().all(may_link) && shape.threads().next().is_some()),
        );
    }
    let cursors = |shape: &Shape| shape.owners.iter().flat_map(|owner| &owner.marks).filter(|mark| !mark.rear).count();
    shapes.sort_by_key(|shape| (std::cmp::Reverse(shape.threads().count()), cursors(shape)));
    let tiers = shapes.chunk_by(|a, b| (a.threads().count(), cursors(a)) == (b.threads().count(), cursors(b)));
    let refined =
        |tier: &[Shape]| [tier.to_vec(), tier.iter().flat_map(|shape| refinements(shape, types)).collect()].concat();
    tiers.flat_map(refined).take(MOST_SHAPES).collect()
}

/// The shape with one more type that points to its cells: as each of these owners, or as a holder of plain links.
fn with_each(shape: &Shape, owners: &[Owner]) -> Vec<Shape> {
    let fits =
        |owner: &&Owner| shape.is_list() || (owner.marks.len() <= 1 && owner.marks.iter().all(|mark| !mark.rear));
    let extended =
        |owner: &Owner| Shape { owners: [&shape.owners[..], std::slice::from_ref(owner)].concat(), ..shape.clone() };
    // A cell with a back pointer must not outlive its owner, so nothing but an owner may hold one.
    owners.iter().filter(fits).map(extended).chain(shape.back.is_none().then(|| shape.clone())).collect()
}

/// The ways to read one type's pointers to cells as heads, rears and cursors.
fn arrangements(slots: &[PointerId], graph: &TypeGraph, decisions: &[Decision]) -> Vec<Owner> {
    let mut found = Vec::new();
    for subset in (1..1u32 << slots.len().min(WIDTH)).filter(|_| slots.len() <= WIDTH) {
        let chosen =
            |wanted: bool| (0..slots.len()).filter(move |at| (subset >> at & 1 == 1) == wanted).map(|at| slots[at]);
        let owner =
            Owner { ty: graph.pointers[slots[0]].holder, heads: chosen(true).collect(), marks: vec![], length: None };
        if owner.heads.iter().any(|&id| decisions[id].role != Role::Link) {
            continue;
        }
        let mut partial = vec![owner];
        for pointer in chosen(false) {
            let extend = |owner: &Owner| {
                let marks = [true, false]
                    .into_iter()
                    .flat_map(|rear| (0..owner.heads.len()).map(move |head| Mark { pointer, head, rear }));
                let free =
                    |mark: &Mark| !mark.rear || !owner.marks.iter().any(|other| other.rear && other.head == mark.head);
                marks
                    .filter(free)
                    .map(|mark| Owner { marks: [&owner.marks[..], &[mark]].concat(), ..owner.clone() })
                    .collect::<Vec<_>>()
            };
            partial = partial.iter().flat_map(extend).collect();
        }
        found.extend(partial);
    }
    // Likeliest are rears, each declared right after its head.
    let oddness = |owner: &Owner| owner.marks.iter().filter(|mark| owner.heads[mark.head] + 1 != mark.pointer).count();
    found.sort_by_key(|owner| {
        (owner.marks.is_empty(), owner.marks.iter().filter(|mark| !mark.rear).count(), oddness(owner))
    });
    found
}

/// The stronger forms of a list's invariant: with a sentinel, with a length that the program tests, or with both.
fn refinements(shape: &Shape, types: &Types) -> Vec<Shape> {
    if !shape.is_list() {
        return vec![];
    }
    let mut counted = Vec::new();
    let may_count = |owner: &Owner| owner.heads.len() == 1 && owner.marks.len() < WIDTH;
    for (index, owner) in shape.owners.iter().enumerate().filter(|(_, owner)| may_count(owner)) {
        for (slot, _) in (0..).zip(types.content_slots(owner.ty)).filter(|(_, ty)| *ty == TypeId::INT) {
            counted.push_mut(shape.clone()).owners[index].length = Some(slot);
        }
    }
    let with_sentinel: Vec<Shape> =
        [shape].into_iter().chain(&counted).map(|shape| Shape { sentinel: true, ..shape.clone() }).collect();
    [counted, with_sentinel].concat()
}
