//! Where the variables of a function in SSA form are defined, used and live.

use std::collections::VecDeque;

use bobbin_frontend::ir::{BlockId, Function, Graph, Inst, Op, Var};
use rustc_hash::FxHashSet;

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

pub struct Lives<'a> {
    pub function: &'a Function,
    pub graph: Graph,
    /// The variables whose uses are followed, in the order of their definitions. A constant never is.
    pub tracked: Vec<Var>,
    is_tracked: Vec<bool>,
    definitions: Vec<(BlockId, Time)>,
    /// Each is sorted, here and in the next two.
    uses: Vec<Vec<(BlockId, Time)>>,
    live_in: Vec<Vec<Var>>,
    live_out: Vec<Vec<Var>>,
    /// The blocks that each variable is live into.
    entered: Vec<Vec<BlockId>>,
}

impl<'a> Lives<'a> {
    pub fn new(function: &'a Function, is_wanted: impl Fn(Var) -> bool) -> Self {
        let (vars, blocks) = (function.vars.len(), function.blocks.len());
        let mut lives = Lives {
            function,
            graph: Graph::new(function),
            tracked: Vec::new(),
            is_tracked: vec![false; vars],
            definitions: vec![(BlockId(0), 0); vars],
            uses: vec![Vec::new(); vars],
            live_in: vec![Vec::new(); blocks],
            live_out: vec![Vec::new(); blocks],
            entered: vec![Vec::new(); vars],
        };
        lives.find_definitions(is_wanted);
        lives.find_uses();
        for var in (0..vars).map(Var::new) {
            lives.find_live_blocks(var);
        }
        lives
    }

    fn find_definitions(&mut self, is_wanted: impl Fn(Var) -> bool) {
        for &id in self.graph.order() {
            let block = self.function.block(id);
            let results = block.insts.iter().map(|inst| (&inst.results, matches!(inst.op, Op::Const(_))));
            for (time, (vars, is_constant)) in (0..).zip([(&block.params, false)].into_iter().chain(results)) {
                for &var in vars {
                    self.definitions[var.index()] = (id, time);
                    if !is_constant && is_wanted(var) {
                        self.is_tracked[var.index()] = true;
                        self.tracked.push(var);
                    }
                }
            }
        }
    }

    fn find_uses(&mut self) {
        for id in self.function.block_ids().filter(|&id| self.graph.is_reached(id)) {
            let block = self.function.block(id);
            for (time, args) in (1..).zip(block.insts.iter().map(|inst| &inst.args[..]).chain([block.exit.args()])) {
                for arg in args.iter().filter(|arg| self.is_tracked[arg.index()]) {
                    self.uses[arg.index()].push((id, time));
                }
            }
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

    /// Whether every path to just after a time in a block has defined a variable.
    pub fn is_defined_by(&self, var: Var, block: BlockId, time: Time) -> bool {
        let (home, defined) = self.definition(var);
        if home == block { defined <= time } else { self.graph.dominates(home, block) }
    }

    /// What the jumps to a block pass for one of its parameters. The function's have none.
    pub fn incoming(&self, param: Var) -> impl Iterator<Item = Var> {
        let block = self.definition(param).0;
        let index = self.function.block(block).params.iter().position(|&other| other == param).unwrap_or_default();
        self.graph.predecessors(block).iter().map(move |&from| self.function.block(from).exit.args()[index])
    }

    pub fn uses(&self, var: Var) -> &[(BlockId, Time)] {
        &self.uses[var.index()]
    }

    pub fn live_in(&self, block: BlockId) -> &[Var] {
        &self.live_in[block.index()]
    }

    pub fn live_out(&self, block: BlockId) -> &[Var] {
        &self.live_out[block.index()]
    }

    pub fn is_live_in(&self, var: Var, block: BlockId) -> bool {
        self.live_in(block).binary_search(&var).is_ok()
    }

    /// 0 if the block neither uses the variable nor passes it on.
    pub fn last_use(&self, var: Var, block: BlockId) -> Time {
        if self.live_out(block).binary_search(&var).is_ok() {
            return BEYOND;
        }
        let uses = self.uses(var);
        let last = uses[..uses.partition_point(|place| place.0 <= block)].last();
        last.filter(|place| place.0 == block).map_or(0, |place| place.1)
    }

    /// Whether the value that a variable has just after a time is used again.
    pub fn is_live_after(&self, var: Var, block: BlockId, time: Time) -> bool {
        let (home, defined) = self.definition(var);
        (home != block || defined <= time) && self.last_use(var, block) > time
    }

    pub fn segments(&self, var: Var) -> impl Iterator<Item = Segment> {
        let entered = self.entered[var.index()].iter().map(|&block| (block, 0));
        let starts = [self.definition(var)].into_iter().chain(entered);
        starts.map(move |(block, start)| Segment { block, start, end: self.last_use(var, block).max(start) })
    }

    /// The instructions in a segment, with their times.
    pub fn insts_in(&self, segment: Segment) -> impl Iterator<Item = (Time, &'a Inst)> + use<'a> {
        let insts = &self.function.block(segment.block).insts;
        (segment.start + 1..).zip(&insts[segment.start as usize..insts.len().min(segment.end as usize)])
    }

    /// The first use of a variable that may follow a time in a block.
    pub fn next_use(&self, var: Var, block: BlockId, time: Time) -> Option<(BlockId, Time)> {
        let uses = self.uses(var);
        let mut pending = VecDeque::from([(block, time)]);
        let mut seen = FxHashSet::default();
        while let Some((block, time)) = pending.pop_front() {
            let next = uses.get(uses.partition_point(|&place| place <= (block, time)));
            if let Some(&place) = next.filter(|place| place.0 == block) {
                return Some(place);
            }
            for target in self.function.block(block).exit.targets() {
                if self.is_live_in(var, target) && seen.insert(target) {
                    pending.push_back((target, 0));
                }
            }
        }
        None
    }
}
