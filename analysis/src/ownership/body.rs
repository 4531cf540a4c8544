//! What the ownership passes look up about a function in SSA form: where each pointer is defined, used and live.

use bobbin_frontend::ir::{BlockId, Exit, Function, Inst, Memory, Op, Types, Var};
use rustc_hash::FxHashMap;

use crate::graph::Graph;

/// A place in a block: 0 is its start, n is its nth instruction, and one more than the last is its exit.
pub type Time = u32;
/// The time of the last use of a variable that a later block needs.
pub const BEYOND: Time = Time::MAX;

/// The part of a block in which a variable is live: after `start`, up to and including `end`.
#[derive(Clone, Copy)]
pub struct Segment {
    pub block: BlockId,
    pub start: Time,
    pub end: Time,
}

/// What a branch or a construction shows of a pointer.
#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Nil,
    Constructor(u32),
}

pub struct Body<'a> {
    pub function: &'a Function,
    pub graph: Graph,
    /// The pointers that are not constants, in the order of their definitions.
    pub tracked: Vec<Var>,
    is_tracked: Vec<bool>,
    definitions: Vec<(BlockId, Time)>,
    /// In the order of the blocks.
    uses: Vec<Vec<(BlockId, Time)>>,
    /// Each is sorted.
    live_in: Vec<Vec<Var>>,
    live_out: Vec<Vec<Var>>,
    /// The blocks that each variable is live into.
    entered: Vec<Vec<BlockId>>,
    /// The pointers that are read from each cell, node or collection.
    parts: Vec<Vec<Var>>,
    /// From which blocks on each shape is known.
    shapes: FxHashMap<Var, Vec<(BlockId, Shape)>>,
}

pub fn reads_part(op: &Op) -> bool {
    matches!(op, Op::Field { .. } | Op::Load(_) | Op::Element(_) | Op::Memory(Memory::UniqueField { .. }))
}

impl<'a> Body<'a> {
    /// The function is in normal form.
    pub fn new(function: &'a Function, types: &Types) -> Self {
        let (vars, blocks) = (function.vars.len(), function.blocks.len());
        let mut body = Body {
            function,
            graph: Graph::new(function),
            tracked: Vec::new(),
            is_tracked: vec![false; vars],
            definitions: vec![(BlockId(0), 0); vars],
            uses: vec![Vec::new(); vars],
            live_in: vec![Vec::new(); blocks],
            live_out: vec![Vec::new(); blocks],
            entered: vec![Vec::new(); vars],
            parts: vec![Vec::new(); vars],
            shapes: FxHashMap::default(),
        };
        function.block_ids().for_each(|id| body.scan(id, types));
        (0..vars).map(Var::new).for_each(|var| body.find_live_blocks(var));
        body
    }

    fn scan(&mut self, id: BlockId, types: &Types) {
        let (function, block) = (self.function, self.function.block(id));
        let define = |this: &mut Self, var: Var, time: Time, constant: bool| {
            this.definitions[var.index()] = (id, time);
            if !constant && types.is_pointer(function.ty(var)) {
                this.is_tracked[var.index()] = true;
                this.tracked.push(var);
            }
        };
        block.params.iter().for_each(|&param| define(self, param, 0, false));
        for (time, inst) in (1..).zip(&block.insts) {
            inst.args.iter().for_each(|&arg| self.add_use(arg, id, time));
            inst.results.iter().for_each(|&result| define(self, result, time, matches!(inst.op, Op::Const(_))));
            if reads_part(&inst.op) && self.is_tracked(inst.results[0]) {
                self.parts[inst.args[0].index()].push(inst.results[0]);
            }
            match inst.op {
                Op::Construct(constructor) => self.add_shape(inst.results[0], id, Shape::Constructor(constructor)),
                Op::Field { constructor, .. } => self.add_shape(inst.args[0], id, Shape::Constructor(constructor)),
                _ => {}
            }
        }
        block.exit.args().iter().for_each(|&arg| self.add_use(arg, id, self.exit_time(id)));
        match block.exit {
            Exit::Switch { value, ref cases, .. } => {
                cases.iter().for_each(|&(case, target)| self.add_shape(value, target, Shape::Constructor(case as u32)))
            }
            Exit::Branch { condition, yes, .. } => {
                if let Some(test) = self.defining(condition).filter(|test| test.op == Op::IsNil) {
                    self.add_shape(test.args[0], yes, Shape::Nil);
                }
            }
            _ => {}
        }
    }

    fn add_use(&mut self, var: Var, block: BlockId, time: Time) {
        if self.is_tracked(var) {
            self.uses[var.index()].push((block, time));
        }
    }

    fn add_shape(&mut self, var: Var, from: BlockId, shape: Shape) {
        if self.is_tracked(var) {
            self.shapes.entry(var).or_default().push((from, shape));
        }
    }

    fn find_live_blocks(&mut self, var: Var) {
        let home = self.definitions[var.index()].0;
        let mut pending: Vec<BlockId> = self.uses[var.index()].iter().map(|place| place.0).collect();
        while let Some(id) = pending.pop() {
            if id != home && self.live_in[id.index()].last() != Some(&var) {
                self.live_in[id.index()].push(var);
                self.entered[var.index()].push(id);
                for &from in self.graph.predecessors(id) {
                    let live = &mut self.live_out[from.index()];
                    live.extend((live.last() != Some(&var)).then_some(var));
                    pending.push(from);
                }
            }
        }
    }

    pub fn is_tracked(&self, var: Var) -> bool {
        self.is_tracked[var.index()]
    }

    pub fn exit_time(&self, block: BlockId) -> Time {
        self.function.block(block).insts.len() as Time + 1
    }

    /// Nothing at a block's start or exit.
    pub fn inst_at(&self, block: BlockId, time: Time) -> Option<&'a Inst> {
        self.function.block(block).insts.get((time as usize).checked_sub(1)?)
    }

    pub fn definition(&self, var: Var) -> (BlockId, Time) {
        self.definitions[var.index()]
    }

    /// Nothing for a parameter of the function or of a block.
    pub fn defining(&self, var: Var) -> Option<&'a Inst> {
        let (block, time) = self.definition(var);
        self.inst_at(block, time)
    }

    /// What the jumps to a block pass for one of its parameters, and where they are. The function's have none.
    pub fn incoming(&self, param: Var) -> impl Iterator<Item = (Var, BlockId)> {
        let block = self.definition(param).0;
        let index = self.function.block(block).params.iter().position(|&other| other == param).unwrap_or_default();
        self.graph.predecessors(block).iter().map(move |&from| (self.function.block(from).exit.args()[index], from))
    }

    pub fn uses(&self, var: Var) -> &[(BlockId, Time)] {
        &self.uses[var.index()]
    }

    pub fn parts(&self, var: Var) -> &[Var] {
        &self.parts[var.index()]
    }

    pub fn live_in(&self, block: BlockId) -> &[Var] {
        &self.live_in[block.index()]
    }

    pub fn live_out(&self, block: BlockId) -> &[Var] {
        &self.live_out[block.index()]
    }

    /// 0 if the block neither uses the variable nor passes it on.
    pub fn last_use(&self, var: Var, block: BlockId) -> Time {
        if self.live_out(block).binary_search(&var).is_ok() {
            return BEYOND;
        }
        let uses = self.uses(var);
        uses[..uses.partition_point(|place| place.0 <= block)]
            .last()
            .filter(|place| place.0 == block)
            .map_or(0, |place| place.1)
    }

    pub fn is_live_after(&self, var: Var, block: BlockId, time: Time) -> bool {
        let (home, defined) = self.definition(var);
        (home != block || defined <= time) && self.last_use(var, block) > time
    }

    pub fn segments(&self, var: Var) -> impl Iterator<Item = Segment> {
        let starts =
            [self.definition(var)].into_iter().chain(self.entered[var.index()].iter().map(|&block| (block, 0)));
        starts.map(move |(block, start)| Segment { block, start, end: self.last_use(var, block).max(start) })
    }

    /// The instructions in a segment, with their times.
    pub fn insts_in(&self, segment: Segment) -> impl Iterator<Item = (Time, &'a Inst)> + use<'a> {
        let insts = &self.function.block(segment.block).insts;
        (segment.start + 1..).zip(&insts[segment.start as usize..insts.len().min(segment.end as usize)])
    }

    /// What is known of a pointer that dies in this block.
    pub fn shape(&self, var: Var, block: BlockId) -> Option<Shape> {
        let mut known = self.shapes.get(&var)?.iter().rev();
        known.find(|shape| self.graph.dominates(shape.0, block)).map(|shape| shape.1)
    }

    /// The first use of a variable that may follow a time in a block.
    pub fn next_use(&self, var: Var, block: BlockId, time: Time) -> Option<(BlockId, Time)> {
        let (mut pending, mut seen) =
            (std::collections::VecDeque::from([(block, time)]), rustc_hash::FxHashSet::default());
        while let Some((block, time)) = pending.pop_front() {
            let uses = self.uses(var);
            if let Some(&place) =
                uses.get(uses.partition_point(|&place| place <= (block, time))).filter(|place| place.0 == block)
            {
                return Some(place);
            }
            let live = |target: &BlockId| self.live_in(*target).binary_search(&var).is_ok();
            pending.extend(
                self.function
                    .block(block)
                    .exit
                    .targets()
                    .filter(live)
                    .filter(|&target| seen.insert(target))
                    .map(|target| (target, 0)),
            );
        }
        None
    }
}
