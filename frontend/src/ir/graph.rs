//! A function's control-flow graph: the order of its blocks, their predecessors, dominators and loops.

use rustc_hash::FxHashSet;

use super::{BlockId, Function};

const UNREACHED: u32 = u32::MAX;

/// It knows only the blocks that the entry leads to.
pub struct Graph {
    order: Vec<BlockId>,
    positions: Vec<u32>,
    predecessors: Vec<Vec<BlockId>>,
    parents: Vec<BlockId>,
    /// Each block's place in a preorder walk of the dominator tree, and the number of blocks that it dominates.
    subtrees: Vec<(u32, u32)>,
}

impl Graph {
    pub fn new(function: &Function) -> Graph {
        let order = reverse_postorder(function);
        let count = function.blocks.len();
        let mut positions = vec![UNREACHED; count];
        let mut predecessors = vec![Vec::new(); count];
        for (position, &block) in order.iter().enumerate() {
            positions[block.index()] = position as u32;
            for target in function.block(block).exit.targets() {
                predecessors[target.index()].push(block);
            }
        }
        let mut graph = Graph {
            order,
            positions,
            predecessors,
            parents: vec![BlockId(UNREACHED); count],
            subtrees: vec![(0, 1); count],
        };
        graph.find_dominators();
        graph
    }

    /// By the iteration of Cooper, Harvey and Kennedy (2001).
    fn find_dominators(&mut self) {
        self.parents[0] = BlockId(0);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            let mut climbers = vec![BlockId(UNREACHED); self.parents.len()];
            for &block in &self.order[1..] {
                let parent = self.above_predecessors(block, &mut climbers);
                changed |= std::mem::replace(&mut self.parents[block.index()], parent) != parent;
            }
        }
        for &block in self.order[1..].iter().rev() {
            self.subtrees[self.parents[block.index()].index()].1 += self.subtrees[block.index()].1;
        }
        let mut next = vec![1; self.parents.len()];
        for &block in &self.order[1..] {
            let parent = self.parents[block.index()].index();
            let subtree = &mut self.subtrees[block.index()];
            subtree.0 = next[parent];
            next[parent] += subtree.1;
            next[block.index()] = subtree.0 + 1;
        }
    }

    /// The nearest common dominator of a block's predecessors, as far as dominators are known.
    ///
    /// `climbers` says for whose sake each block was last passed. A climb ends where an earlier one has been, so the
    /// exits of a long condition, which all hang from one chain, climb it once between them.
    fn above_predecessors(&self, block: BlockId, climbers: &mut [BlockId]) -> BlockId {
        let known = self.predecessors(block).iter().copied().filter(|from| self.parents[from.index()].0 != UNREACHED);
        let common = known.reduce(|mut above, mut other| {
            while above != other && climbers[other.index()] != block {
                let later = if self.position(above) > self.position(other) { &mut above } else { &mut other };
                climbers[later.index()] = block;
                *later = self.parents[later.index()];
            }
            above
        });
        common.unwrap_or_default()
    }

    /// The nearest block that dominates this one, which the entry does not have.
    pub fn parent(&self, block: BlockId) -> Option<BlockId> {
        (block.0 > 0).then(|| self.parents[block.index()])
    }

    /// Reverse postorder: every edge but a back edge leads forward.
    pub fn order(&self) -> &[BlockId] {
        &self.order
    }

    /// An order in which each block is followed by all those that it dominates.
    pub fn preorder(&self) -> Vec<BlockId> {
        let mut blocks = self.order.clone();
        for &block in &self.order {
            blocks[self.subtrees[block.index()].0 as usize] = block;
        }
        blocks
    }

    pub fn is_reached(&self, block: BlockId) -> bool {
        self.positions[block.index()] != UNREACHED
    }

    pub fn position(&self, block: BlockId) -> usize {
        self.positions[block.index()] as usize
    }

    /// One for each edge, in the graph's order.
    pub fn predecessors(&self, block: BlockId) -> &[BlockId] {
        &self.predecessors[block.index()]
    }

    pub fn is_back_edge(&self, from: BlockId, to: BlockId) -> bool {
        self.position(to) <= self.position(from)
    }

    pub fn is_header(&self, block: BlockId) -> bool {
        self.predecessors(block).last().is_some_and(|&from| self.is_back_edge(from, block))
    }

    /// A block dominates itself.
    pub fn dominates(&self, above: BlockId, below: BlockId) -> bool {
        let (first, count) = self.subtrees[above.index()];
        self.subtrees[below.index()].0.wrapping_sub(first) < count
    }

    /// The blocks of a loop, in order: what leads back to its header without passing it.
    pub fn loop_blocks(&self, header: BlockId) -> Vec<BlockId> {
        let mut pending: Vec<BlockId> =
            self.predecessors(header).iter().copied().filter(|&from| self.is_back_edge(from, header)).collect();
        let mut inside = FxHashSet::from_iter([header]);
        while let Some(block) = pending.pop() {
            if inside.insert(block) {
                pending.extend(self.predecessors(block));
            }
        }
        let mut blocks: Vec<BlockId> = inside.into_iter().collect();
        blocks.sort_by_key(|&block| self.position(block));
        blocks
    }

    pub fn headers(&self) -> impl Iterator<Item = BlockId> {
        self.order.iter().copied().filter(|&block| self.is_header(block))
    }

    /// For each block, how many loops it is in.
    pub fn loop_depths(&self) -> Vec<u32> {
        let mut depths = vec![0; self.parents.len()];
        for block in self.headers().flat_map(|header| self.loop_blocks(header)) {
            depths[block.index()] += 1;
        }
        depths
    }
}

pub fn reverse_postorder(function: &Function) -> Vec<BlockId> {
    let mut order = Vec::new();
    let mut seen = vec![false; function.blocks.len()];
    seen[0] = true;
    let mut stack = vec![(BlockId(0), function.blocks[0].exit.targets().rev())];
    while let Some((block, targets)) = stack.last_mut() {
        match targets.find(|target| !std::mem::replace(&mut seen[target.index()], true)) {
            Some(target) => stack.push((target, function.block(target).exit.targets().rev())),
            None => {
                order.push(*block);
                stack.pop();
            }
        }
    }
    order.reverse();
    order
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::{Block, Exit, Var};

    /// Every graph of four blocks with two edges out of each, so also those whose loops have several ways in.
    #[test]
    fn a_block_dominates_just_those_that_cannot_be_reached_without_it() {
        const BLOCKS: usize = 4;
        for code in 0..BLOCKS.pow(2 * BLOCKS as u32) {
            let target = |edge: usize| BlockId::new(code / BLOCKS.pow(edge as u32) % BLOCKS);
            let branch = |id| Exit::Branch { condition: Var::new(0), yes: target(2 * id), no: target(2 * id + 1) };
            let blocks = (0..BLOCKS).map(|id| Block { exit: branch(id), ..Block::default() }).collect();
            let function = Function { blocks, ..Function::default() };
            let graph = Graph::new(&function);
            for &above in graph.order() {
                let mut cut = function.clone();
                cut.block_mut(above).exit = Exit::Unreachable;
                let reached = reverse_postorder(&cut);
                for &below in graph.order() {
                    assert_eq!(graph.dominates(above, below), above == below || !reached.contains(&below), "{code}");
                }
            }
        }
    }
}
