//! A program as one shape sees it: which slots, instructions and functions bear on the invariant.

use std::cell::OnceCell;

use bobbin_frontend::ir::{FuncId, Function, Inst, Op, Program, TypeId};

use super::heap::WIDTH;
use super::outline::Outline;
use super::shape::{Place, Shape};
use crate::calls::{self, Component, with_callers};
use crate::links::graph::{Pointer, TypeGraph};

/// What every proof needs to know of the calls and the control flow of a program.
pub struct Calls {
    /// Callees before their callers.
    pub components: Vec<Component>,
    pub callers: Vec<Vec<FuncId>>,
    pub recursive: Vec<bool>,
    outlines: Vec<OnceCell<Outline>>,
}

impl Calls {
    pub fn of(program: &Program) -> Self {
        let components = calls::components(program);
        let (mut recursive, mut callers) =
            (vec![false; program.functions.len()], vec![Vec::new(); program.functions.len()]);
        for component in &components {
            for &id in &component.members {
                recursive[id.index()] = component.recursive;
                program.function(id).callees().for_each(|callee| callers[callee.index()].push(id));
            }
        }
        Calls { components, callers, recursive, outlines: program.function_ids().map(|_| OnceCell::new()).collect() }
    }

    pub fn outline(&self, program: &Program, id: FuncId) -> &Outline {
        self.outlines[id.index()].get_or_init(|| Outline::of(program.function(id)))
    }
}

/// What a function does with the structure, its callees included.
#[derive(Clone, Copy)]
pub struct Habits {
    /// It handles a cell, or a slot of an owner.
    pub touches: bool,
    pub changes: bool,
    /// It only reads cells that it is given or reaches from those.
    pub is_reader: bool,
    pub reads_back: bool,
    /// It is short and changes nothing, and its result may tell its caller something of the structure.
    pub is_query: bool,
    pub recursive: bool,
}

/// A query has no more instructions than this.
const LONGEST_QUERY: usize = 16;

pub struct Subject<'a> {
    pub program: &'a Program,
    pub graph: &'a TypeGraph,
    pub calls: &'a Calls,
    pub shape: &'a Shape,
    pub habits: Vec<Habits>,
    /// The invariant has a length in it, so integers matter.
    pub counts: bool,
}

impl<'a> Subject<'a> {
    pub fn new(program: &'a Program, graph: &'a TypeGraph, calls: &'a Calls, shape: &'a Shape) -> Self {
        let counts = shape.owners.iter().any(|owner| owner.length.is_some());
        let mut subject = Subject { program, graph, calls, shape, habits: vec![], counts };
        let any = |test: &dyn Fn(&Function, &Inst) -> bool| {
            with_callers(program, &calls.components, |f| f.insts().any(|inst| test(f, inst)))
        };
        let changes =
            any(&|f, inst| matches!(inst.op, Op::NewNode | Op::Store(_)) && subject.subject_of(f, inst).is_some());
        let pictures = |f: &Function, inst: &Inst| {
            matches!(inst.op, Op::Snapshot(_)) && inst.args.iter().any(|&arg| graph.reaches_nodes(f.ty(arg)))
        };
        let owns = any(&|f, inst| subject.subject_of(f, inst).is_some_and(|ty| ty != shape.cell) || pictures(f, inst));
        let reads_back = any(
            &|f, inst| matches!(inst.op, Op::Load(slot) if f.ty(inst.args[0]) == shape.cell && subject.place(shape.cell, slot) == Some(Place::Thread(0))),
        );
        let has_cells = with_callers(program, &calls.components, |f| f.vars.iter().any(|var| var.ty == shape.cell));
        let habits = program.functions.iter().enumerate().map(|(at, function)| Habits {
            touches: has_cells[at] || owns[at],
            changes: changes[at],
            is_reader: !changes[at] && !owns[at],
            reads_back: reads_back[at],
            is_query: !changes[at] && !function.results.is_empty() && function.insts().count() <= LONGEST_QUERY,
            recursive: calls.recursive[at],
        });
        subject.habits = habits.collect();
        subject
    }

    pub fn outline(&self, id: FuncId) -> &'a Outline {
        self.calls.outline(self.program, id)
    }

    pub fn place(&self, ty: TypeId, slot: u32) -> Option<Place> {
        self.shape.place(self.graph, ty, slot)
    }

    /// The cell or owner type that an instruction makes, or whose part in the invariant it reads or writes.
    fn subject_of(&self, function: &Function, inst: &Inst) -> Option<TypeId> {
        match inst.op {
            Op::NewNode => {
                Some(function.ty(inst.results[0])).filter(|&ty| ty == self.shape.cell || self.shape.owner(ty).is_some())
            }
            Op::Load(slot) | Op::Store(slot) => {
                Some(function.ty(inst.args[0])).filter(|&ty| self.place(ty, slot).is_some())
            }
            _ => None,
        }
    }

    /// Whether an instruction writes a pointer of the structure.
    pub fn changes_structure(&self, function: &Function, inst: &Inst) -> bool {
        match inst.op {
            Op::Store(slot) => self.place(function.ty(inst.args[0]), slot).is_some_and(|place| place != Place::Length),
            _ => inst.op == Op::NewNode && self.subject_of(function, inst).is_some(),
        }
    }

    /// The slots through which a node that is no part of the structure points to owners.
    fn leading_to_owners(&self, ty: TypeId) -> impl Iterator<Item = &Pointer> {
        let apart = ty != self.shape.cell && self.shape.owner(ty).is_none();
        let pointers = self.graph.emitted_by(ty).map(|id| &self.graph.pointers[id]);
        pointers
            .filter(move |pointer| apart && pointer.direct && self.shape.owner(pointer.open[0]).is_some())
            .take(WIDTH)
    }

    /// Where a closed node remembers the owner that was read from a slot, and that owner's type.
    pub fn memory(&self, ty: TypeId, slot: u32) -> Option<(usize, TypeId)> {
        self.leading_to_owners(ty)
            .enumerate()
            .find(|(_, pointer)| pointer.slot == slot)
            .map(|(at, pointer)| (at, pointer.open[0]))
    }

    /// Whether each variable of this type names an object, so that two reads of one owner are known to be the same.
    pub fn is_tracked(&self, ty: TypeId) -> bool {
        self.shape.owner(ty).is_some() || self.leading_to_owners(ty).next().is_some()
    }

    /// Whether an instruction can change no heap. Its results are then never known, so no old value has to be dropped.
    pub fn ignores(&self, function: &Function, inst: &Inst) -> bool {
        let matters = |ty: TypeId| {
            ty == self.shape.cell || ty == TypeId::BOOL || (ty == TypeId::INT && self.counts) || self.is_tracked(ty)
        };
        let acts = matches!(inst.op, Op::Call(_) | Op::Store(_) | Op::Check(_) | Op::Snapshot(_));
        !acts && !inst.results.iter().any(|&result| matters(function.ty(result)))
    }
}
