//! What the stack's discipline needs to know of a function: its dominators, and how long each pointer is in use.
//!
//! A collection that is changed in place keeps its address, so the changed value is the same variable here.

use bobbin_frontend::ir::{BlockId, Constant, Exit, Function, Graph, Inst, Memory, Op, Types, Var};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Scopes {
    pub graph: Graph,
    same: Vec<Var>,
    uses: Vec<u32>,
    live_in: Vec<FxHashSet<Var>>,
    /// The position in each block after which a variable is dead. The exit comes after the last instruction.
    last_use: Vec<FxHashMap<Var, usize>>,
    /// The pointers that must have a slot, even if they are only loaded.
    rooted: FxHashSet<Var>,
}

/// The arguments that these strategies look at. Of the ownership operations they keep only what spares copies of
/// strings and collections: cells and nodes get no static ownership.
pub fn arguments<'i>(inst: &'i Inst, function: &Function, types: &Types) -> impl Iterator<Item = &'i Var> {
    let ownership = matches!(inst.op, Op::Memory(Memory::Share | Memory::Release { .. } | Memory::Forget));
    inst.args.iter().filter(move |&&var| !(ownership && types.is_record(function.ty(var))))
}

impl Scopes {
    pub fn new(function: &Function, types: &Types) -> Scopes {
        let blocks = function.blocks.len();
        let mut scopes = Scopes {
            graph: Graph::new(function),
            same: (0..function.vars.len()).map(Var::new).collect(),
            uses: vec![0; function.vars.len()],
            live_in: vec![FxHashSet::default(); blocks],
            last_use: vec![FxHashMap::default(); blocks],
            rooted: FxHashSet::default(),
        };
        scopes.find_lives(function, types);
        for id in scopes.graph.order().to_vec() {
            scopes.find_rooted(function, types, id);
        }
        scopes
    }

    fn find_lives(&mut self, function: &Function, types: &Types) {
        // A constant has no home: it is made again at each use.
        let mut homes: Vec<Option<BlockId>> = vec![None; function.vars.len()];
        for id in self.graph.order().to_vec() {
            let block = function.block(id);
            for param in &block.params {
                homes[param.index()] = Some(id);
            }
            for (position, inst) in block.insts.iter().enumerate() {
                if !matches!(
                    inst.op,
                    Op::Const(Constant::Empty | Constant::Nil | Constant::Str(_) | Constant::Constructor(_))
                ) {
                    for result in &inst.results {
                        homes[result.index()] = Some(id);
                    }
                }
                if inst.op.changes_in_place() && homes[inst.args[0].index()].is_some() {
                    self.same[inst.results[0].index()] = self.same(inst.args[0]);
                }
                let pointers = arguments(inst, function, types).filter(|&&var| types.is_pointer(function.ty(var)));
                for &var in pointers {
                    self.note_use(var, &homes, id, position);
                }
            }
            let pointers = block.exit.args().iter().filter(|&&var| types.is_pointer(function.ty(var)));
            for &var in pointers {
                self.note_use(var, &homes, id, block.insts.len());
            }
        }
    }

    fn note_use(&mut self, var: Var, homes: &[Option<BlockId>], block: BlockId, position: usize) {
        let var = self.same(var);
        let Some(home) = homes[var.index()] else { return };
        self.uses[var.index()] += 1;
        let last = self.last_use[block.index()].entry(var).or_default();
        *last = position.max(*last);
        let mut waiting = vec![block];
        while let Some(block) = waiting.pop() {
            if block != home && self.live_in[block.index()].insert(var) {
                for &source in self.graph.predecessors(block) {
                    self.last_use[source.index()].insert(var, usize::MAX);
                    waiting.push(source);
                }
            }
        }
    }

    fn find_rooted(&mut self, function: &Function, types: &Types, id: BlockId) {
        let block = function.block(id);
        if !self.has_one_edge(id) {
            self.rooted.extend(&self.live_in[id.index()]);
        }
        let live_out = self.last_use[id.index()].iter().filter(|entry| *entry.1 >= block.insts.len());
        let mut live: FxHashSet<Var> = live_out.map(|entry| *entry.0).collect();
        if !matches!(block.exit, Exit::Switch { .. } | Exit::Branch { .. }) {
            self.rooted.extend(live.drain());
        }
        for inst in block.insts.iter().rev() {
            let args: Vec<Var> = arguments(inst, function, types).copied().collect();
            let simple =
                args.iter().all(|&var| types.is_record(function.ty(var)) || !types.is_pointer(function.ty(var)));
            inst.results.iter().for_each(|result| _ = live.remove(result));
            match *super::plain(&inst.op) {
                Op::Const(_) | Op::Int(_) | Op::Float(_) | Op::Not | Op::Check(_) | Op::CheckIndex => {}
                Op::Memory(_) if args.is_empty() => {}
                Op::Field { .. } | Op::Load(_) | Op::IsNil | Op::Compare(_) if simple => live.extend(args),
                Op::Store(_) if simple => {
                    self.rooted.extend(live.drain().chain([args[1]]));
                    live.insert(args[0]);
                }
                _ => self.rooted.extend(live.drain().chain(args)),
            }
        }
    }

    /// Whether a loaded cell or node is only a step of a path, as in `a.b.c`: it is looked into, and is dead before
    /// anything can move or release it. Such a pointer stays in a register.
    pub fn is_step(&self, var: Var) -> bool {
        !self.rooted.contains(&var)
    }

    /// The variable whose slot this one uses.
    pub fn same(&self, var: Var) -> Var {
        self.same[var.index()]
    }

    pub fn uses(&self, var: Var) -> u32 {
        self.uses[var.index()]
    }

    pub fn is_live_in(&self, var: Var, block: BlockId) -> bool {
        self.live_in[block.index()].contains(&var)
    }

    /// Whether it is used at this position of the block, or later.
    pub fn is_live_at(&self, var: Var, block: BlockId, position: usize) -> bool {
        self.last_use[block.index()].get(&var).is_some_and(|&last| last >= position)
    }

    pub fn has_one_edge(&self, block: BlockId) -> bool {
        self.graph.predecessors(block).len() == 1
    }
}
