//! Which pointers are known not to be nil, so that sharing and releasing them need not ask.
//!
//! A variable is present everywhere if every definition makes it so, and from the place where it is followed or tested.

use bobbin_frontend::ir::{BlockId, Exit, Function, Graph, Inst, Memory, Op, Types, Var};
use rustc_hash::FxHashMap;

/// Only so many of the places where a variable was found present are remembered.
const MOST_PLACES: usize = 8;

pub struct Presence<'a> {
    function: &'a Function,
    graph: &'a Graph,
    definitions: &'a [u32],
    always: Vec<bool>,
    /// The blocks from which on each variable is present.
    from: FxHashMap<Var, Vec<BlockId>>,
    /// For the result of a test for nil: the pointer, and the outcome that shows it to be present.
    tests: FxHashMap<Var, (Var, bool)>,
    block: BlockId,
}

impl<'a> Presence<'a> {
    pub fn new(types: &Types, function: &'a Function, graph: &'a Graph, definitions: &'a [u32]) -> Self {
        let always = bobbin_analysis::always_present(function, types);
        Presence {
            function,
            graph,
            definitions,
            always,
            from: FxHashMap::default(),
            tests: FxHashMap::default(),
            block: BlockId(0),
        }
    }

    pub fn is_present(&self, var: Var) -> bool {
        let mut found = self.from.get(&var).into_iter().flatten();
        self.always[var.index()] || found.any(|&block| self.graph.dominates(block, self.block))
    }

    fn found(&mut self, var: Var) {
        if self.definitions[var.index()] == 1 && !self.is_present(var) {
            let blocks = self.from.entry(var).or_default();
            blocks.insert(0, self.block);
            blocks.truncate(MOST_PLACES);
        }
    }

    fn tested(&mut self, condition: Var, outcome: bool) {
        if let Some(&(pointer, _)) = self.tests.get(&condition).filter(|test| test.1 == outcome) {
            self.found(pointer);
        }
    }

    /// Blocks are entered in the graph's order.
    pub fn enter(&mut self, block: BlockId) {
        self.block = block;
        if let &[only] = self.graph.predecessors(block)
            && let Exit::Branch { condition, yes, .. } = self.function.block(only).exit
        {
            self.tested(condition, yes == block);
        }
    }

    pub fn learn(&mut self, inst: &Inst) {
        match inst.op {
            Op::IsNil => _ = self.tests.insert(inst.results[0], (inst.args[0], false)),
            Op::Not => {
                let negated =
                    self.tests.get(&inst.args[0]).map(|&(pointer, outcome)| (inst.results[0], (pointer, !outcome)));
                self.tests.extend(negated);
            }
            Op::Check(_) => self.tested(inst.args[0], true),
            Op::Load(_) | Op::Store(_) | Op::Len | Op::Element(_) | Op::Memory(Memory::MoveOut(_)) => {
                self.found(inst.args[0]);
            }
            _ => {}
        }
    }
}
