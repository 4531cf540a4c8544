//! The order of a function's blocks and of the program's calls, as the analyses of this folder walk them.

use bobbin_frontend::ir::{BlockId, FuncId, Function, Program};

/// The reachable blocks in reverse postorder: an edge that does not go forward in it closes a loop.
pub struct Order {
    pub blocks: Vec<BlockId>,
    rank: Vec<usize>,
    headers: Vec<bool>,
}

impl Order {
    pub fn of(function: &Function) -> Self {
        let count = function.blocks.len();
        let (mut blocks, mut seen) = (Vec::new(), vec![false; count]);
        let mut pending = vec![(BlockId(0), false)];
        while let Some((block, finished)) = pending.pop() {
            if finished {
                blocks.push(block);
            } else if !std::mem::replace(&mut seen[block.index()], true) {
                pending.push((block, true));
                pending.extend(function.block(block).exit.targets().map(|target| (target, false)));
            }
        }
        blocks.reverse();
        let (mut rank, mut headers) = (vec![usize::MAX; count], vec![false; count]);
        blocks.iter().enumerate().for_each(|(position, block)| rank[block.index()] = position);
        for &block in &blocks {
            for target in function.block(block).exit.targets() {
                headers[target.index()] |= rank[target.index()] <= rank[block.index()];
            }
        }
        Order { blocks, rank, headers }
    }

    pub fn goes_back(&self, from: BlockId, to: BlockId) -> bool {
        self.rank[to.index()] <= self.rank[from.index()]
    }

    pub fn position(&self, block: BlockId) -> usize {
        self.rank[block.index()]
    }

    pub fn starts_loop(&self, block: BlockId) -> bool {
        self.headers[block.index()]
    }
}

/// For each function, whether it or anything that it calls passes the test.
pub fn with_callers(program: &Program, test: impl Fn(&Function) -> bool) -> Vec<bool> {
    let mut callers = vec![Vec::new(); program.functions.len()];
    for id in program.function_ids() {
        program.function(id).callees().for_each(|callee| callers[callee.index()].push(id));
    }
    let mut marked = vec![false; callers.len()];
    let mut pending: Vec<FuncId> = program.function_ids().filter(|&id| test(program.function(id))).collect();
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut marked[id.index()], true) {
            pending.extend(&callers[id.index()]);
        }
    }
    marked
}
