//! Walks a function and its callees once, naming values by terms, and records each pointer that is stored in a node.
//!
//! The walk ignores aliasing and does not iterate loops. It is only good for a conjecture, and nothing else uses it.

use bobbin_frontend::ir::{Builtin, Constant, Exit, FuncId, Function, Graph, Inst, Op, Program, Var};
use bobbin_frontend::span::Span;
use rustc_hash::FxHashMap;

use super::terms::{NIL, Origin, TermId, Terms};
use crate::links::graph::{PointerId, TypeGraph};

const CALL_DEPTH: usize = 3;
/// Calls are followed until this many instructions have been walked.
const FUEL: usize = 3000;
/// How many recent pointers a path remembers.
const MEMORY: usize = 64;
/// How many edges before and after a store bear on it. Looking at them all would take quadratic time in a long function.
const NEAR: usize = 1000;

/// A pointer that was read or written.
pub struct Edge {
    pub holder: TermId,
    pub pointer: PointerId,
    pub value: TermId,
    pub span: Span,
    pub access: Access,
    /// Which call it happened in. The function that the walk started from is 0.
    pub frame: usize,
    /// The edges that may have been there when it was made.
    pub beside: Vec<usize>,
    /// What the slot was known to hold before.
    pub replaced: Option<TermId>,
    /// The call in which a later store took it away.
    pub overwritten: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Read,
    Initialise,
    Write,
}

#[derive(Clone, Default)]
struct Path {
    /// The edges that may be there.
    edges: Vec<usize>,
    /// What slots hold on every way to here.
    known: Vec<((TermId, PointerId), TermId)>,
}

pub struct Walk<'a> {
    program: &'a Program,
    graph: &'a TypeGraph,
    flows: &'a [Option<Graph>],
    fuel: usize,
    frames: usize,
    /// The slot that each collection or cell has been stored in.
    homes: FxHashMap<TermId, (TermId, PointerId)>,
    pub terms: Terms,
    pub edges: Vec<Edge>,
    /// The stores that take a pointer out of a slot: nil, a removal, or a collection in place of another.
    pub cuts: Vec<(PointerId, Span)>,
}

struct Frame<'a> {
    function: &'a Function,
    number: usize,
    depth: usize,
    values: FxHashMap<Var, TermId>,
    /// The parts read so far, by container, operation and index, so that `xs[i]` is one term.
    parts: FxHashMap<(TermId, &'a Op, Option<Var>), TermId>,
}

/// A path that has reached a block or a return, with the values that it passes.
type Arrival = (Path, Vec<TermId>);

impl Frame<'_> {
    fn get(&self, var: Var) -> TermId {
        self.values.get(&var).copied().unwrap_or(NIL)
    }

    fn all(&self, vars: &[Var]) -> Vec<TermId> {
        vars.iter().map(|&var| self.get(var)).collect()
    }
}

impl Path {
    fn holds(&self, slot: (TermId, PointerId)) -> Option<TermId> {
        self.known.iter().find(|entry| entry.0 == slot).map(|entry| entry.1)
    }

    fn remember(&mut self, slot: (TermId, PointerId), value: TermId) {
        self.known.retain(|entry| entry.0 != slot);
        self.known.push((slot, value));
        self.known.drain(..self.known.len().saturating_sub(MEMORY));
    }
}

impl<'a> Walk<'a> {
    /// `flows` has an entry for each function that handles nodes.
    pub fn from(root: FuncId, program: &'a Program, graph: &'a TypeGraph, flows: &'a [Option<Graph>]) -> Self {
        let mut walk = Walk {
            program,
            graph,
            flows,
            fuel: FUEL,
            frames: 0,
            homes: FxHashMap::default(),
            terms: Terms::new(),
            edges: vec![],
            cuts: vec![],
        };
        let function = program.function(root);
        let args = function.params().iter().map(|&param| walk.make(function, param, Origin::Unknown)).collect();
        walk.call(root, (Path::default(), args), 0);
        walk
    }

    /// An edge and those that follow it soon.
    pub fn after(&self, index: usize) -> impl Iterator<Item = &Edge> {
        self.edges[index..].iter().take(NEAR)
    }

    pub fn around(&self, index: usize) -> impl Iterator<Item = &Edge> {
        self.edges[index.saturating_sub(NEAR)..index].iter().chain(self.after(index))
    }

    fn make(&mut self, function: &Function, var: Var, origin: Origin) -> TermId {
        let ty = function.ty(var);
        if self.graph.reaches_nodes(ty) { self.terms.add(origin, self.program.types.is_node(ty)) } else { NIL }
    }

    fn call(&mut self, callee: FuncId, entry: Arrival, depth: usize) -> Option<Arrival> {
        let function = self.program.function(callee);
        let flow = self.flows[callee.index()].as_ref()?;
        let mut frame =
            Frame { function, number: self.frames, depth, values: FxHashMap::default(), parts: FxHashMap::default() };
        self.frames += 1;
        let mut arrivals = vec![Vec::new(); function.blocks.len()];
        let mut returns = Vec::new();
        arrivals[0].push(entry);
        for &id in flow.order() {
            let block = function.block(id);
            let Some((mut path, args)) = self.join(std::mem::take(&mut arrivals[id.index()])) else { continue };
            for (&param, mut arg) in block.params.iter().zip(args) {
                if flow.is_header(id) {
                    arg = self.make(function, param, Origin::Either { options: vec![arg], looped: true });
                }
                frame.values.insert(param, arg);
            }
            if flow.is_header(id) {
                path.known.clear();
            }
            for inst in &block.insts {
                self.step(inst, &mut frame, &mut path);
            }
            let passed = if matches!(block.exit, Exit::Jump(..)) { frame.all(block.exit.args()) } else { vec![] };
            for target in block.exit.targets() {
                if flow.is_back_edge(id, target) {
                    let params = frame.all(&function.block(target).params);
                    for (param, &arg) in params.into_iter().zip(&passed) {
                        self.terms.add_option(param, arg);
                    }
                } else {
                    arrivals[target.index()].push((path.clone(), passed.clone()));
                }
            }
            if let Exit::Return(results) = &block.exit {
                returns.push((path, frame.all(results)));
            }
        }
        self.join(returns)
    }

    fn join(&mut self, arrivals: Vec<Arrival>) -> Option<Arrival> {
        let ((first, values), others) = arrivals.split_first()?;
        let mut path = first.clone();
        for (other, _) in others {
            path.edges.extend(&other.edges);
            path.known.retain(|entry| other.known.contains(entry));
        }
        path.edges.sort_unstable();
        path.edges.dedup();
        let options = |at: usize| arrivals.iter().map(|arrival| arrival.1[at]).collect();
        Some((path, (0..values.len()).map(|at| self.terms.either(options(at))).collect()))
    }

    fn step(&mut self, inst: &'a Inst, frame: &mut Frame<'a>, path: &mut Path) {
        self.fuel = self.fuel.saturating_sub(1);
        let function = frame.function;
        let args = frame.all(&inst.args);
        let pointer = |holder: Var, slot: u32| self.graph.pointer(function.ty(holder), slot);
        match inst.op {
            Op::Const(Constant::Nil) | Op::Global(_) => {}
            Op::NewNode => {
                let node = self.make(function, inst.results[0], Origin::Fresh);
                frame.values.insert(inst.results[0], node);
                for pointer in self.graph.emitted_by(function.ty(inst.results[0])) {
                    let value = args[self.graph.pointers[pointer].slot as usize];
                    self.store((node, pointer), value, Access::Initialise, inst.span, frame, path);
                }
            }
            Op::Store(slot) => {
                if let Some(pointer) = pointer(inst.args[0], slot) {
                    self.store((args[0], pointer), args[1], Access::Write, inst.span, frame, path);
                }
            }
            Op::Load(slot) => {
                if let Some(pointer) = pointer(inst.args[0], slot) {
                    let known = path.holds((args[0], pointer));
                    let value =
                        known.unwrap_or_else(|| self.read((args[0], pointer), inst, inst.results[0], frame, path));
                    path.remember((args[0], pointer), value);
                    frame.values.insert(inst.results[0], value);
                }
            }
            Op::Call(callee) => self.step_call(callee, inst, frame, path),
            _ => self.step_container(inst, &args, frame, path),
        }
    }

    fn step_call(&mut self, callee: FuncId, inst: &Inst, frame: &mut Frame, path: &mut Path) {
        let follow = frame.depth < CALL_DEPTH && self.fuel > 0;
        let returned = follow.then(|| self.call(callee, (path.clone(), frame.all(&inst.args)), frame.depth + 1));
        if let Some((after, results)) = returned.flatten() {
            *path = after;
            frame.values.extend(inst.results.iter().copied().zip(results));
            return;
        }
        if self.flows[callee.index()].is_some() {
            *path = Path::default();
        }
        for &result in &inst.results {
            frame.values.insert(result, self.make(frame.function, result, Origin::Unknown));
        }
    }

    fn step_container(&mut self, inst: &'a Inst, args: &[TermId], frame: &mut Frame<'a>, path: &mut Path) {
        use Builtin::{Delete, Difference, Intersection, Remove, Slice, SymmetricDifference};
        let shrunk = matches!(
            inst.op,
            Op::Pop
                | Op::Set(_)
                | Op::Builtin(Remove | Delete | Difference | Intersection | SymmetricDifference | Slice)
        );
        for (at, &result) in inst.results.iter().enumerate() {
            if !self.graph.reaches_nodes(frame.function.ty(result)) {
                continue;
            }
            let value = if at > 0 || matches!(inst.op, Op::Element(_) | Op::Field { .. }) {
                let key = (args[0], &inst.op, inst.args.get(1).copied());
                let part =
                    match (frame.parts.get(&key), self.terms.source(args[0]).or(self.homes.get(&args[0]).copied())) {
                        (Some(&part), _) if at == 0 => part,
                        (_, Some(slot)) => self.read(slot, inst, result, frame, path),
                        _ if matches!(inst.op, Op::Field { .. }) => self.unwrap(args[0], result, frame),
                        _ => self.make(frame.function, result, Origin::LookedUp(args[0])),
                    };
                frame.parts.insert(key, part);
                part
            } else {
                let parts = if shrunk && !matches!(inst.op, Op::Set(_)) { &args[..1] } else { args };
                self.make(frame.function, result, Origin::Container { parts: parts.to_vec(), shrunk })
            };
            frame.values.insert(result, value);
        }
    }

    /// A part of a cell is what the cell was made with, as when a node is returned inside an enum.
    fn unwrap(&mut self, cell: TermId, part: Var, frame: &Frame) -> TermId {
        if !self.program.types.is_node(frame.function.ty(part)) {
            return cell;
        }
        let mut nodes = self.terms.contents(cell).items;
        for item in &mut nodes {
            if !self.terms.is_node(*item) {
                *item = self.terms.add(Origin::Unknown, true);
            }
        }
        self.terms.either(nodes)
    }

    fn read(&mut self, slot: (TermId, PointerId), inst: &Inst, result: Var, frame: &Frame, path: &mut Path) -> TermId {
        let value = self.make(frame.function, result, Origin::Loaded { from: slot.0, pointer: slot.1 });
        if self.terms.is_node(value) {
            self.add_edge(slot, value, Access::Read, inst.span, frame, path);
        }
        value
    }

    fn store(
        &mut self,
        slot: (TermId, PointerId),
        value: TermId,
        access: Access,
        span: Span,
        frame: &Frame,
        path: &mut Path,
    ) {
        let mut contents = self.terms.contents(value);
        let old_rows = Origin::Loaded { from: slot.0, pointer: slot.1 };
        let is_old = |item: &TermId| !self.terms.is_node(*item) && *self.terms.origin(*item) == old_rows;
        let direct = self.graph.pointers[slot.1].direct;
        // After a store, a load gives the container that was stored, and its rows have their edges already.
        let had = path.holds(slot).filter(|_| !direct).map(|old| self.terms.contents(old).items).unwrap_or_default();
        let grows = !contents.shrunk
            && (contents.items.iter().any(is_old)
                || had.iter().all(|item| contents.items.contains(item)) && path.holds(slot).is_some());
        contents.items.retain(|item| !is_old(item) && !had.contains(item));
        if access == Access::Write && if direct { value == NIL } else { !grows } {
            self.cuts.push((slot.1, span));
        }
        if direct || !grows {
            path.edges.retain(|&index| {
                let edge = &mut self.edges[index];
                let gone = (edge.holder, edge.pointer) == slot;
                edge.overwritten = edge.overwritten.or(gone.then_some(frame.number));
                !gone
            });
        }
        self.homes.extend((!direct && value != NIL).then_some((value, slot)));
        for item in contents.items {
            self.add_edge(slot, item, access, span, frame, path);
        }
        path.remember(slot, value);
    }

    fn add_edge(
        &mut self,
        slot: (TermId, PointerId),
        value: TermId,
        access: Access,
        span: Span,
        frame: &Frame,
        path: &mut Path,
    ) {
        let (holder, pointer) = slot;
        let beside = path.edges.clone();
        let replaced = path.holds(slot);
        path.edges.push(self.edges.len());
        path.edges.drain(..path.edges.len().saturating_sub(MEMORY));
        let frame = frame.number;
        self.edges.push(Edge { holder, pointer, value, span, access, frame, beside, replaced, overwritten: None });
    }
}
