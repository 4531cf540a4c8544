//! A program as one shape sees it: which slots, instructions and functions bear on the invariant.

use std::cell::OnceCell;

use bobbin_frontend::ir::{FuncId, Function, Inst, Op, Program, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::heap::WIDTH;
use super::outline::Outline;
use super::shape::{Place, Shape};
use crate::calls;
use crate::links::graph::{Pointer, TypeGraph};

/// What every proof needs to know of the calls and the control flow of a program.
pub struct Calls<'a> {
    /// Each function's place in an order that has callees before their callers.
    rank: Vec<usize>,
    pub callers: Vec<Vec<FuncId>>,
    pub recursive: Vec<bool>,
    /// The functions that have a variable of each node type. A proof looks at no others but their callers.
    handlers: FxHashMap<TypeId, Vec<FuncId>>,
    /// The functions that draw nodes with `snapshot`, which follows threads.
    drawing: Vec<FuncId>,
    outlines: Vec<OnceCell<Outline<'a>>>,
}

impl<'a> Calls<'a> {
    pub fn of(program: &Program, graph: &TypeGraph) -> Self {
        let count = program.functions.len();
        let mut calls = Calls {
            rank: vec![0; count],
            callers: vec![Vec::new(); count],
            recursive: vec![false; count],
            handlers: FxHashMap::default(),
            drawing: Vec::new(),
            outlines: program.function_ids().map(|_| OnceCell::new()).collect(),
        };
        for (rank, component) in calls::components(program).into_iter().enumerate() {
            for id in component.members {
                let function = program.function(id);
                (calls.rank[id.index()], calls.recursive[id.index()]) = (rank, component.recursive);
                for callee in function.callees() {
                    calls.callers[callee.index()].push(id);
                }
                let nodes: FxHashSet<TypeId> =
                    function.vars.iter().map(|var| var.ty).filter(|&ty| program.types.is_node(ty)).collect();
                for ty in nodes {
                    calls.handlers.entry(ty).or_default().push(id);
                }
                let draws = |inst: &Inst| {
                    matches!(inst.op, Op::Snapshot(_))
                        && inst.args.iter().any(|&arg| graph.reaches_nodes(function.ty(arg)))
                };
                calls.drawing.extend(function.insts().any(draws).then_some(id));
            }
        }
        calls
    }

    pub fn handlers(&self, ty: TypeId) -> impl Iterator<Item = FuncId> {
        self.handlers.get(&ty).into_iter().flatten().copied()
    }

    /// These functions, and all that call them.
    fn with_callers(&self, functions: impl Iterator<Item = FuncId>) -> FxHashSet<FuncId> {
        let mut found = FxHashSet::default();
        let mut pending = functions.collect::<Vec<_>>();
        while let Some(id) = pending.pop() {
            if found.insert(id) {
                pending.extend(&self.callers[id.index()]);
            }
        }
        found
    }

    pub fn outline(&self, program: &'a Program, id: FuncId) -> &Outline<'a> {
        self.outlines[id.index()].get_or_init(|| Outline::of(program.function(id)))
    }
}

/// What a function does with the structure, its callees included.
#[derive(Clone, Copy, Default)]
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

pub struct Subject<'a, 'p> {
    pub program: &'p Program,
    pub graph: &'a TypeGraph,
    pub calls: &'a Calls<'p>,
    pub shape: &'a Shape,
    /// The functions that bear on the invariant, callees before their callers.
    pub touching: Vec<FuncId>,
    habits: FxHashMap<FuncId, Habits>,
    /// The invariant has a length in it, so integers matter.
    pub counts: bool,
}

impl<'a, 'p> Subject<'a, 'p> {
    pub fn new(program: &'p Program, graph: &'a TypeGraph, calls: &'a Calls<'p>, shape: &'a Shape) -> Self {
        let counts = shape.owners.iter().any(|owner| owner.length.is_some());
        let mut subject =
            Subject { program, graph, calls, shape, touching: vec![], habits: FxHashMap::default(), counts };
        let any = |test: &dyn Fn(&Function, &Inst) -> bool| {
            let types = shape.owners.iter().map(|owner| owner.ty).chain([shape.cell]);
            let passes = |&id: &FuncId| program.function(id).insts().any(|inst| test(program.function(id), inst));
            calls.with_callers(types.flat_map(|ty| calls.handlers(ty)).filter(passes))
        };
        let changes =
            any(&|f, inst| matches!(inst.op, Op::NewNode | Op::Store(_)) && subject.subject_of(f, inst).is_some());
        let mut owns = any(&|f, inst| subject.subject_of(f, inst).is_some_and(|ty| ty != shape.cell));
        owns.extend(calls.with_callers(calls.drawing.iter().copied()));
        let back = shape.back.map(|back| Op::Load(graph.pointers[back].slot));
        let reads_back = any(&|f, inst| Some(&inst.op) == back.as_ref() && f.ty(inst.args[0]) == shape.cell);
        subject.touching = calls.with_callers(calls.handlers(shape.cell)).union(&owns).copied().collect();
        subject.touching.sort_by_key(|&id| (calls.rank[id.index()], id));
        for &id in &subject.touching {
            let function = program.function(id);
            let changes = changes.contains(&id);
            let habits = Habits {
                touches: true,
                changes,
                is_reader: !changes && !owns.contains(&id),
                reads_back: reads_back.contains(&id),
                is_query: !changes && !function.results.is_empty() && function.insts().count() <= LONGEST_QUERY,
                recursive: calls.recursive[id.index()],
            };
            subject.habits.insert(id, habits);
        }
        subject
    }

    pub fn habits(&self, id: FuncId) -> Habits {
        self.habits.get(&id).copied().unwrap_or_default()
    }

    /// The functions that have a variable of a node type.
    pub fn handlers(&self, ty: TypeId) -> impl Iterator<Item = &'a Function> {
        self.calls.handlers(ty).map(|id| self.program.function(id))
    }

    pub fn outline(&self, id: FuncId) -> &'a Outline<'a> {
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
