//! Writing a function's ownership out: a move at each last use, a share at any other, and a release at each death.
//!
//! Whether a part owns its reference at some point follows from liveness alone, so the paths into a join agree.

use bobbin_frontend::ir::{Block, BlockId, Exit, FuncId, Function, Inst, Memory, Mode, Op, Opening, Var};
use bobbin_frontend::span::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::body::{Body, Shape, reads_part};
use super::classify::{Class, Classes};
use super::{Context, Signature};
use crate::lives::Time;

pub struct Inserter<'a> {
    pub context: &'a Context<'a>,
    pub body: &'a Body<'a>,
    pub classes: &'a Classes,
    pub lends: bool,
    /// If the function ends the run: the time in each block from which on nothing needs freeing.
    pub ending: Option<&'a [Time]>,
    /// Gives the variant of a callee that has this signature, or the nearest that there may be.
    pub variant: &'a mut dyn FnMut(FuncId, Signature) -> (FuncId, Signature),
    /// For the place of each share, the later use that makes it necessary.
    pub used_later: Option<&'a mut FxHashMap<Span, Span>>,
}

/// The state at one point of one block.
struct Cursor<'a, 'b> {
    inserter: &'b mut Inserter<'a>,
    block: BlockId,
    time: Time,
    span: Span,
    /// The parts that own their references.
    acquired: FxHashSet<Var>,
    /// What the instruction at hand borrows.
    borrowed: Vec<Var>,
    insts: Vec<Inst>,
}

impl Inserter<'_> {
    pub fn run(mut self) -> Function {
        let function = self.body.function;
        let blocks = function.block_ids().map(|id| self.block(id)).collect();
        Function {
            blocks,
            name: function.name.clone(),
            declared: function.declared.clone(),
            results: function.results.clone(),
            vars: function.vars.clone(),
            ..*function
        }
    }

    fn block(&mut self, id: BlockId) -> Block {
        let (body, classes) = (self.body, self.classes);
        let block = body.function.block(id);
        // What was live at a branch and is not live here dies on the way in.
        let (live, passed, span) = match *body.graph.predecessors(id) {
            [from] if block.params.is_empty() => {
                let branch = body.function.block(from);
                (body.live_out(from), branch.exit.args(), branch.span)
            }
            _ => (body.live_in(id), &block.params[..], if id.0 == 0 { body.function.span } else { block.span }),
        };
        let mut before: Vec<Var> = live.iter().chain(passed).copied().filter(|&var| body.is_tracked(var)).collect();
        before.sort();
        before.dedup();
        let unheld = |&var: &Var| {
            classes.of(classes.root(var)) == Class::Owned
                && classes.holders(var).all(|holder| before.binary_search(&holder).is_err())
        };
        let acquired =
            before.iter().copied().filter(|&var| matches!(classes.of(var), Class::Part(_))).filter(unheld).collect();
        let mut cursor =
            Cursor { inserter: self, block: id, time: 0, span, acquired, borrowed: Vec::new(), insts: Vec::new() };
        cursor.bury(&before);
        for inst in &block.insts {
            cursor.inst(inst);
        }
        let exit = cursor.exit(block);
        Block { params: block.params.clone(), insts: cursor.insts, exit, span: block.span }
    }
}

impl<'a> Cursor<'a, '_> {
    fn body(&self) -> &'a Body<'a> {
        self.inserter.body
    }

    fn class(&self, var: Var) -> Class {
        self.inserter.classes.of(var)
    }

    fn is_cell(&self, var: Var) -> bool {
        self.inserter.context.types.is_cell(self.body().function.ty(var))
    }

    fn emit(&mut self, memory: Memory, args: impl Into<Vec<Var>>, results: impl Into<Vec<Var>>) {
        let memory = if matches!(memory, Memory::Release { .. }) && self.is_ending() { Memory::Forget } else { memory };
        self.insts.push(Inst::new(Op::Memory(memory), args, results, self.span));
    }

    fn is_ending(&self) -> bool {
        self.inserter.ending.is_some_and(|times| self.time >= times[self.block.index()])
    }

    fn owns(&self, var: Var) -> bool {
        self.class(var) == Class::Owned || self.acquired.contains(&var)
    }

    /// Whether a variable must stay valid through the instruction at hand.
    fn is_needed(&self, var: Var) -> bool {
        self.body().is_live_after(var, self.block, self.time) || self.borrowed.contains(&var)
    }

    /// The parts of a variable that still borrow from it, and are needed themselves or for their own parts.
    fn needed_parts(&self, var: Var) -> Vec<Var> {
        let borrows = |&part: &Var| self.class(part) == Class::Part(var) && !self.acquired.contains(&part);
        let defined = |&part: &Var| self.body().graph.dominates(self.body().definition(part).0, self.block);
        let parts = self.body().parts(var).iter().copied().filter(defined).filter(borrows);
        parts.filter(|&part| self.is_needed(part) || !self.needed_parts(part).is_empty()).collect()
    }

    /// The needed parts of a variable, at any depth, that have no needed holder below it.
    fn nearest_needed(&self, var: Var) -> Vec<Var> {
        let nearest = |part: Var| if self.is_needed(part) { vec![part] } else { self.nearest_needed(part) };
        self.needed_parts(var).into_iter().flat_map(nearest).collect()
    }

    fn inst(&mut self, inst: &Inst) {
        (self.time, self.span) = (self.time + 1, inst.span);
        let mut inst = inst.clone();
        let owned = match inst.op {
            Op::Call(callee) => {
                let signature = self.best_signature(callee, &inst);
                let (variant, signature) = (self.inserter.variant)(callee, signature);
                inst.op = Op::Call(variant);
                signature.owned
            }
            _ => (0..inst.args.len())
                .map(|index| self.inserter.context.mode(self.body().function, &inst, index) == Mode::Owned)
                .collect(),
        };
        let mut touched = self.hand_over(&inst.args, &owned);
        touched.extend(&inst.results);
        let shared =
            inst.results.first().copied().filter(|&part| reads_part(&inst.op) && self.class(part) == Class::Owned);
        self.insts.push(inst);
        if let Some(part) = shared {
            self.stick_origin(part);
            self.share(part, None);
        }
        self.bury(&touched);
    }

    /// Passes ownership of each argument that dies here, if the callee can make use of it.
    fn best_signature(&self, callee: FuncId, call: &Inst) -> Signature {
        let summary = self.inserter.context.summary(callee);
        let classes = self.inserter.classes;
        let lends = classes.is_lending(call);
        let can_give = |index: usize| {
            let arg = call.args[index];
            let elsewhere = |(other, &var): (usize, &Var)| {
                other != index && (var == arg || classes.holders(var).any(|holder| holder == arg))
            };
            let dies = || {
                !self.is_needed(arg)
                    && self.needed_parts(arg).is_empty()
                    && !call.args.iter().enumerate().any(elsewhere)
            };
            self.class(arg) == Class::Free || (self.owns(arg) && !self.is_ending() && dies())
        };
        let owned = (0..call.args.len())
            .map(|index| summary.needs(lends)[index] || (!lends && summary.wants[index] && can_give(index)));
        Signature { owned: owned.collect(), lends }
    }

    /// Makes a reference for each argument that is taken over, and gives the other arguments.
    fn hand_over(&mut self, args: &[Var], owned: &[bool]) -> Vec<Var> {
        let tracked = args.iter().copied().zip(owned).filter(|entry| self.inserter.body.is_tracked(entry.0));
        let (taken, borrowed): (Vec<_>, Vec<_>) = tracked.partition(|entry| *entry.1);
        self.borrowed = borrowed.into_iter().map(|entry| entry.0).collect();
        let mut moved = Vec::new();
        for (arg, _) in taken {
            if self.owns(arg) && !self.is_needed(arg) && !moved.contains(&arg) {
                moved.push(arg);
                continue;
            }
            if !self.owns(arg) {
                self.stick_origin(arg);
            }
            self.share(arg, Some(arg));
        }
        for part in moved.into_iter().flat_map(|arg| self.nearest_needed(arg)).collect::<Vec<_>>() {
            self.acquire(part);
        }
        std::mem::take(&mut self.borrowed)
    }

    /// `kept` is a variable whose later use, or whose holder's, is the reason.
    fn share(&mut self, var: Var, kept: Option<Var>) {
        self.emit(Memory::Share, [var], []);
        let (body, classes) = (self.body(), self.inserter.classes);
        if let (Some(used_later), Some(kept)) = (&mut self.inserter.used_later, kept) {
            let later = [kept]
                .into_iter()
                .chain(classes.holders(kept))
                .find_map(|var| body.next_use(var, self.block, self.time));
            let span =
                |(block, time)| body.inst_at(block, time).map_or(body.function.block(block).span, |inst| inst.span);
            used_later.extend(later.map(|later| (self.span, span(later))));
        }
    }

    /// Marks the slot that a part was read from as shared.
    fn stick_origin(&mut self, part: Var) {
        let context = self.inserter.context;
        let function = self.body().function;
        let Some(read) =
            self.body().defining(part).filter(|_| context.one_bit && !context.types.is_node(function.ty(part)))
        else {
            return;
        };
        let memory = match read.op {
            Op::Field { constructor, slot } => Memory::StickPart { constructor, slot },
            Op::Load(slot) => Memory::StickField(slot),
            Op::Element(slot) => Memory::StickElement(slot),
            _ => return,
        };
        self.emit(memory, [&read.args[..], &[part]].concat(), []);
    }

    /// Gives a part a reference of its own while its holder keeps one.
    fn acquire(&mut self, part: Var) {
        self.stick_origin(part);
        self.share(part, Some(part));
        self.acquired.insert(part);
    }

    /// Releases those of some variables that own their references and are no longer needed.
    fn bury(&mut self, vars: &[Var]) {
        let mut dead: Vec<Var> = vars.iter().copied().filter(|&var| self.owns(var) && !self.is_needed(var)).collect();
        dead.sort();
        dead.dedup();
        // What a collection holds may be counted only by the node that it came from, so all is acquired first.
        for &var in dead.iter().filter(|&&var| !self.is_cell(var)).collect::<Vec<_>>() {
            self.acquire_counted(var);
        }
        for var in dead {
            if self.is_cell(var) {
                self.open(var);
            } else {
                self.release(var);
            };
        }
    }

    fn acquire_counted(&mut self, holder: Var) {
        for part in self.needed_parts(holder).into_iter().filter(|&part| !self.is_cell(part)).collect::<Vec<_>>() {
            if self.is_needed(part) { self.acquire(part) } else { self.acquire_counted(part) }
        }
    }

    fn open(&mut self, cell: Var) {
        let (body, parts) = (self.body(), self.needed_parts(cell));
        let read = |part: &Var| match body.defining(*part).map(|read| &read.op) {
            Some(&Op::Field { constructor, slot }) => (constructor, slot),
            _ => unreachable!("the parts of a cell are its fields"),
        };
        let shape = parts.first().map(|part| Shape::Constructor(read(part).0)).or_else(|| body.shape(cell, self.block));
        let context = self.inserter.context;
        match shape.filter(|_| context.one_bit) {
            None => self.emit(Memory::Release { unique: false }, [cell], []),
            Some(Shape::Constructor(constructor))
                if !context.types.cell_slots(body.function.ty(cell), constructor).is_empty() =>
            {
                // Two variables can hold one slot only where simplification gave up; the second is then shared.
                let (mut slots, mut firsts) = (Vec::new(), Vec::new());
                for &part in &parts {
                    if slots.contains(&read(&part).1) || read(&part).0 != constructor {
                        self.acquire(part);
                    } else {
                        slots.push(read(&part).1);
                        firsts.push(part);
                    }
                }
                self.emit(Memory::Open(Opening { constructor, slots, unique: false }), [cell], firsts);
                self.acquired.extend(&parts);
                self.bury(&parts);
            }
            Some(_) => self.emit(Memory::Forget, [cell], []),
        }
    }

    /// Releases a string, a node or a collection, after taking out what leads to cells that are still needed.
    fn release(&mut self, holder: Var) {
        let body = self.body();
        let parts = self.needed_parts(holder);
        let read = |part: Var| body.defining(part).expect("a part is read by an instruction");
        for &part in &parts {
            match read(part).op {
                // Two reads of one slot may have given the same cell.
                Op::Load(slot) | Op::Element(slot)
                    if self.is_cell(part)
                        && parts.iter().filter(|&&other| read(other).op == read(part).op).count() == 1 =>
                {
                    self.emit(Memory::Steal(slot), read(part).args.clone(), [part]);
                    self.acquired.insert(part);
                }
                _ => self.acquire(part),
            }
        }
        let is_nil = self.inserter.context.one_bit && body.shape(holder, self.block) == Some(Shape::Nil);
        self.emit(if is_nil { Memory::Forget } else { Memory::Release { unique: false } }, [holder], []);
        self.bury(&parts);
    }

    fn exit(&mut self, block: &Block) -> Exit {
        (self.time, self.span) = (self.time + 1, block.span);
        let mut exit = block.exit.clone();
        let owned: Vec<bool> = match &mut exit {
            Exit::Jump(target, _) => {
                let params = &self.body().function.block(*target).params;
                params.iter().map(|&param| self.class(param) == Class::Owned).collect()
            }
            Exit::Return(results) => {
                results.iter().map(|&result| !(self.inserter.lends && self.is_cell(result))).collect()
            }
            Exit::TailCall(callee, args) => {
                let needs = self.inserter.context.summary(*callee).needs(false).to_vec();
                *callee = (self.inserter.variant)(*callee, Signature { owned: needs, lends: false }).0;
                vec![true; args.len()]
            }
            _ => return exit,
        };
        self.hand_over(exit.args(), &owned);
        exit
    }
}
