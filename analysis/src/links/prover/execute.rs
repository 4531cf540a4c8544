//! Runs a function on symbolic heaps, along every path, until its loops give no new heap.
//!
//! The heaps at each point cover every state that the program can be in there, given the invariant at the start.

use std::collections::BTreeSet;

use bobbin_frontend::ir::{BlockId, Constant, Exit, FuncId, Function, Inst, Op, TypeId, Var};
use bobbin_frontend::span::Span;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::heap::{Heap, Id, Kind, Object, Value};
use super::outline::Outline;
use super::subject::{Habits, Subject};
use crate::links::facts::{Cause, Obstacle};

const DEEPEST_CALL: usize = 12;
const MOST_UNFOLDED_HEAPS: usize = 48;
/// A loop that breaks the shape a little more in each round would otherwise use up the whole budget.
const MOST_LOOP_HEAPS: usize = 1000;
/// Each open owner may be any other, so beyond this many they are closed as soon as they can be.
const MOST_OPEN: usize = 2;

/// An instruction, by its function, its block and its index there.
pub type Point = (FuncId, BlockId, usize);

/// Heaps, each with the last store to the structure on some path that gave it: what a failure is blamed on.
type Heaps = Vec<(Heap, Span)>;

/// A heap at a return, what to blame for it, and the variables that are returned.
type Return<'a> = (Heap, Span, &'a [Var]);

pub struct Executor<'a, 'p> {
    pub subject: &'a Subject<'a, 'p>,
    /// The steps that are left.
    pub budget: &'a mut usize,
    /// The functions that are known only by running them where they are called.
    pub helpers: FxHashSet<FuncId>,
    /// The variables that must be held until after an instruction.
    pub nails: BTreeSet<(Point, Var)>,
    /// The functions that may run while a caller holds a cell, or has an owner half changed.
    pub nested: FxHashSet<FuncId>,
    /// Some store may take a cell out of a link's reach.
    pub cuts: bool,
    /// The calls in progress, and last the present instruction.
    pub stack: Vec<Point>,
}

impl<'a, 'p> Executor<'a, 'p> {
    pub fn new(subject: &'a Subject<'a, 'p>, budget: &'a mut usize, helpers: FxHashSet<FuncId>) -> Self {
        Executor {
            subject,
            budget,
            helpers,
            nails: BTreeSet::new(),
            nested: FxHashSet::default(),
            cuts: false,
            stack: vec![],
        }
    }

    pub fn depth(&self) -> usize {
        self.stack.len() - 1
    }

    pub fn function(&self) -> &'a Function {
        self.subject.program.function(self.stack[self.depth()].0)
    }

    fn outline(&self) -> &'a Outline<'a> {
        self.subject.outline(self.stack[self.depth()].0)
    }

    /// Checks that a function keeps the invariant, whatever it is given.
    pub fn verify(&mut self, id: FuncId) -> Result<(), Obstacle> {
        let function = self.subject.program.function(id);
        self.stack = vec![(id, BlockId(0), 0)];
        let mut heap = Heap::default();
        self.define_unknown(&mut heap, function.params()).map_err(|cause| Obstacle { cause, span: function.span })?;
        for (mut heap, span, _) in self.run(vec![(heap, function.span)])? {
            self.subject.shape.close(&mut heap).map_err(|cause| Obstacle { cause, span })?;
        }
        Ok(())
    }

    pub fn value(&self, heap: &Heap, var: Var) -> Value {
        match self.outline().constants.get(&var) {
            Some(Constant::Nil) if self.function().ty(var) == self.subject.shape.cell => Value::Nil,
            Some(&Constant::Int(number)) => {
                i32::try_from(number).map_or(Value::Unknown, |number| Value::Number(number, 0))
            }
            _ => heap.get((self.depth(), var)),
        }
    }

    pub fn define(&self, heap: &mut Heap, var: Var, value: Value) -> Result<(), Cause> {
        let ty = self.function().ty(var);
        let value = match value {
            Value::Unknown if self.subject.is_tracked(ty) => Value::Node(heap.add(Object::new(Kind::Closed(ty)))?),
            Value::Number(..) if ty == TypeId::INT && !self.subject.counts => Value::Unknown,
            _ => value,
        };
        heap.set((self.depth(), var), value);
        Ok(())
    }

    fn values(&self, heap: &Heap, vars: &[Var]) -> Vec<Value> {
        vars.iter().map(|&var| self.value(heap, var)).collect()
    }

    fn define_all(&self, heap: &mut Heap, vars: &[Var], values: Vec<Value>) -> Result<(), Cause> {
        vars.iter().zip(values).try_for_each(|(&var, value)| self.define(heap, var, value))
    }

    pub fn define_unknown(&self, heap: &mut Heap, vars: &[Var]) -> Result<(), Cause> {
        vars.iter().try_for_each(|&var| self.define(heap, var, Value::Unknown))
    }

    /// Runs the function on top of the stack.
    fn run(&mut self, entry: Heaps) -> Result<Vec<Return<'a>>, Obstacle> {
        let (function, outline, depth) = (self.function(), self.outline(), self.depth());
        let mut waiting = vec![Heaps::default(); function.blocks.len()];
        let mut returns = Vec::new();
        let mut seen = FxHashSet::default();
        waiting[0] = entry;
        let mut position = 0;
        while let Some(&id) = outline.flow().order().get(position) {
            position += 1;
            let block = function.block(id);
            let mut heaps = self.thin(std::mem::take(&mut waiting[id.index()]))?;
            for (index, inst) in block.insts.iter().enumerate() {
                (self.stack[depth].1, self.stack[depth].2) = (id, index);
                heaps = self.instruction(inst, heaps)?;
            }
            for (heap, blame) in heaps {
                if let Exit::Return(results) = &block.exit {
                    returns.push((heap, blame, &results[..]));
                    continue;
                }
                self.spend(block.span)?;
                let next = self.leave(&block.exit, heap).map_err(|cause| Obstacle { cause, span: blame })?;
                for (target, heap) in next {
                    if seen.len() > MOST_LOOP_HEAPS {
                        return Err(Obstacle { cause: Cause::Budget, span: blame });
                    }
                    if !outline.flow().is_header(target) || seen.insert((target, heap.clone())) {
                        waiting[target.index()].push((heap, blame));
                        position = position.min(outline.flow().position(target));
                    }
                }
            }
        }
        Ok(returns)
    }

    /// Drops the heaps that come twice. Where there are many, it first folds them, so that more are alike.
    fn thin(&self, mut heaps: Heaps) -> Result<Heaps, Obstacle> {
        if heaps.len() > MOST_UNFOLDED_HEAPS {
            for (heap, span) in &mut heaps {
                self.subject.shape.fold(heap).map_err(|cause| Obstacle { cause, span: *span })?;
            }
        }
        Ok(IndexMap::<Heap, Span, FxBuildHasher>::from_iter(heaps).into_iter().collect())
    }

    fn spend(&mut self, span: Span) -> Result<(), Obstacle> {
        *self.budget = self.budget.checked_sub(1).ok_or(Obstacle { cause: Cause::Budget, span })?;
        Ok(())
    }

    fn leave(&self, exit: &Exit, heap: Heap) -> Result<Vec<(BlockId, Heap)>, Cause> {
        let choose = |var: Var| match self.value(&heap, var) {
            Value::Number(number, 0) => Vec::from_iter(exit.target_for(number.into()).map(|to| (to, heap.clone()))),
            _ => exit.targets().map(|target| (target, heap.clone())).collect(),
        };
        let mut next: Vec<(BlockId, Heap)> = match exit {
            Exit::Jump(target, args) => {
                let values = self.values(&heap, args);
                let mut heap = heap;
                self.define_all(&mut heap, &self.function().block(*target).params, values)?;
                vec![(*target, heap)]
            }
            &Exit::Branch { condition, yes, no } => {
                let mut next: Vec<(BlockId, Heap)> = choose(condition);
                for (target, heap) in next.iter_mut().filter(|_| yes != no) {
                    heap.set((self.depth(), condition), Value::truth(*target == yes));
                }
                next
            }
            Exit::Switch { value, .. } => choose(*value),
            Exit::TailCall(..) => return Err(Cause::NoRule),
            Exit::Return(_) | Exit::Unreachable => vec![],
        };
        next.iter_mut().try_for_each(|(target, heap)| self.arrive(*target, heap))?;
        Ok(next)
    }

    fn arrive(&self, block: BlockId, heap: &mut Heap) -> Result<(), Cause> {
        self.forget_dead(heap, block, 0)?;
        let function = self.function();
        let depth = self.depth();
        let shape = self.subject.shape;
        let looping = self.outline().flow().is_header(block);
        heap.vars.retain(|&((at, var), _)| !looping || at != depth || function.ty(var) != TypeId::INT);
        let kept_open = if looping { 0 } else { MOST_OPEN };
        if heap.open_owners().count() > kept_open && !names_a_cell(heap) && shape.check(heap).is_ok() {
            shape.close(heap)?;
            return self.forget_dead(heap, block, 0);
        }
        if !looping {
            return Ok(());
        }
        // A loop that carries no cell is not in the middle of an operation, so no thread may dangle from round to round.
        if shape.check(heap) == Err(Cause::Dangles) && !names_a_cell(heap) {
            return Err(Cause::Dangles);
        }
        shape.fold(heap)
    }

    /// Drops the variables that have no use from here on. An open owner stays while it is in scope, to serve as a nail.
    fn forget_dead(&self, heap: &mut Heap, block: BlockId, index: usize) -> Result<(), Cause> {
        let outline = self.outline();
        let depth = self.depth();
        let objects = &heap.objects;
        heap.vars.retain(|&((at, var), value)| {
            let is_open = || value.id().is_some_and(|id| matches!(objects[id as usize].kind, Kind::Open(_)));
            at < depth
                || (at == depth
                    && (outline.is_live(var, block, index) || (is_open() && outline.in_scope(var, block, index))))
        });
        heap.tidy()
    }

    fn instruction(&mut self, inst: &'a Inst, heaps: Heaps) -> Result<Heaps, Obstacle> {
        if heaps.is_empty() || self.subject.ignores(self.function(), inst) {
            return Ok(heaps);
        }
        if let Op::Call(callee) = inst.op {
            return self.call(callee, inst, heaps);
        }
        let mut after = Heaps::default();
        let changes = self.subject.changes_structure(self.function(), inst);
        for (heap, blame) in heaps {
            self.spend(inst.span)?;
            let span = |cause| if cause == Cause::Dangles { blame } else { inst.span };
            let next = self.step(inst, heap).map_err(|cause| Obstacle { cause, span: span(cause) })?;
            after.extend(next.into_iter().map(|heap| (heap, if changes { inst.span } else { blame })));
        }
        Ok(after)
    }

    fn call(&mut self, callee: FuncId, inst: &'a Inst, heaps: Heaps) -> Result<Heaps, Obstacle> {
        let habits = self.subject.habits(callee);
        let (_, block, index) = self.stack[self.depth()];
        let cells = (0..).zip(&self.function().vars).filter(|(_, info)| info.ty == self.subject.shape.cell);
        let holds_cells =
            habits.changes && cells.into_iter().any(|(var, _)| self.outline().is_live(Var(var), block, index));
        let (mut after, mut entering) = (Heaps::default(), Heaps::default());
        for (mut heap, blame) in heaps {
            self.spend(inst.span)?;
            let fail = |cause| Obstacle { cause, span: if cause == Cause::NoOwner { inst.span } else { blame } };
            self.forget_dead(&mut heap, block, index).map_err(fail)?;
            let busy = names_a_cell(&heap) || self.subject.shape.check(&heap).is_err();
            if busy || holds_cells {
                self.nested.insert(callee);
            }
            let wanted = self.helpers.contains(&callee) || busy || habits.is_query;
            if habits.touches && !habits.recursive && wanted {
                entering.push((heap, blame));
            } else {
                self.pass_over(habits, inst, &mut heap).map_err(fail)?;
                after.push((heap, blame));
            }
        }
        if !entering.is_empty() {
            after.extend(self.enter(callee, inst, entering)?);
        }
        self.thin(after)
    }

    /// The effect of a call that is not followed. A callee that works on owners has been verified on its own.
    fn pass_over(&mut self, habits: Habits, inst: &Inst, heap: &mut Heap) -> Result<(), Cause> {
        if habits.touches && !habits.is_reader {
            self.subject.shape.close(heap)?;
        } else if habits.reads_back {
            self.subject.shape.check(heap)?;
            let function = self.function();
            let cell = self.subject.shape.cell;
            for &arg in inst.args.iter().filter(|&&arg| function.ty(arg) == cell) {
                match self.value(heap, arg) {
                    Value::Nil => {}
                    Value::Node(cell) => self.nail(heap, cell, |kind| matches!(kind, Kind::Open(_)))?,
                    _ => return Err(Cause::NoOwner),
                }
            }
        }
        for object in heap.objects.iter_mut().filter(|object| matches!(object.kind, Kind::Closed(_))) {
            *object = Object::new(object.kind);
        }
        self.define_unknown(heap, &inst.results)
    }

    fn enter(&mut self, callee: FuncId, inst: &'a Inst, heaps: Heaps) -> Result<Heaps, Obstacle> {
        let function = self.subject.program.function(callee);
        let depth = self.depth();
        let (_, block, index) = self.stack[self.depth()];
        let fail = |cause| Obstacle { cause, span: inst.span };
        if depth == DEEPEST_CALL {
            return Err(fail(Cause::Budget));
        }
        let mut entry = Heaps::default();
        for (mut heap, blame) in heaps {
            let values = self.values(&heap, &inst.args);
            // The caller's name for a cell that it has handed over would keep that cell explicit in the callee's loops.
            let outline = self.outline();
            let cell = self.subject.shape.cell;
            heap.vars.retain(|&((at, var), _)| {
                at != depth || self.function().ty(var) != cell || outline.is_live(var, block, index + 1)
            });
            self.stack.push((callee, BlockId(0), 0));
            self.define_all(&mut heap, function.params(), values).map_err(fail)?;
            self.stack.pop();
            entry.push((heap, blame));
        }
        self.stack.push((callee, BlockId(0), 0));
        let returns = self.run(entry)?;
        let results: Vec<Vec<Value>> = returns.iter().map(|(heap, _, vars)| self.values(heap, vars)).collect();
        self.stack.pop();
        let mut after = Heaps::default();
        for ((mut heap, blame, _), values) in returns.into_iter().zip(results) {
            self.define_all(&mut heap, &inst.results, values).map_err(fail)?;
            self.forget_dead(&mut heap, block, index + 1).map_err(fail)?;
            after.push((heap, blame));
        }
        Ok(after)
    }

    /// Finds a variable whose links keep a cell alive, and has it held until the present instruction is over.
    pub fn nail(&mut self, heap: &Heap, cell: Id, fits: impl Fn(Kind) -> bool) -> Result<(), Cause> {
        let holds = |&&((at, var), value): &&((usize, Var), Value)| {
            let (function, block, index) = self.stack[at];
            heap.kind(value).is_some_and(&fits)
                && heap.keeps(value, cell)
                && self.subject.outline(function).in_scope(var, block, index)
        };
        // An owner serves on every path, so choosing one where there is one makes for the fewest nails.
        let best =
            heap.vars.iter().filter(holds).max_by_key(|(name, value)| (heap.kind(*value) != Some(Kind::Cell), name.0));
        let cause = if self.subject.shape.is_owned(heap, cell) { Cause::NoOwner } else { Cause::Dangles };
        let &((at, var), _) = best.ok_or(cause)?;
        self.nails.insert((self.stack[at], var));
        Ok(())
    }
}

/// Whether a variable holds a cell, or a nil that may say where a list ends. Closing the owners would forget either.
fn names_a_cell(heap: &Heap) -> bool {
    heap.vars.iter().any(|entry| entry.1 == Value::Nil || heap.kind(entry.1) == Some(Kind::Cell))
}
