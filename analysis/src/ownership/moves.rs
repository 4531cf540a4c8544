//! Moving a value out of a node's slot where a store to that slot is sure to follow, so that it is not shared meanwhile.
//!
//! The move is made as early after the load as nothing can notice the hole. From there on the moved value, and the
//! parts that were read from it, stand in for those that the load gave.

use bobbin_frontend::ir::{BlockId, Exit, Function, Inst, Memory, Op, TypeId, Types, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::effects::{Effects, Field};
use crate::graph::Graph;
use crate::optimise::Renaming;

/// How many instructions are looked at for one load.
const BUDGET: usize = 20_000;
/// How many of the latest loads are remembered.
const MOST_LOADS: usize = 16;

/// Before this instruction of this block, or its exit.
type Point = (BlockId, usize);

struct Search<'a> {
    function: &'a Function,
    graph: &'a Graph,
    effects: &'a Effects<'a>,
    node: Var,
    slot: u32,
    field: Field,
    ty: TypeId,
    budget: usize,
}

struct Move {
    at: Point,
    /// The loads whose value is moved, and then the reads of its parts.
    reads: Vec<Inst>,
    /// The stores that follow it, if they can follow nothing else.
    stores: Vec<Point>,
}

/// Says whether it moved anything. The function is in normal form.
pub fn make_moves(function: &mut Function, types: &Types, effects: &Effects) -> bool {
    let stored = function
        .insts()
        .filter_map(|inst| if let Op::Store(slot) = inst.op { Some((inst.args[0], slot)) } else { None });
    let stored: FxHashSet<(Var, u32)> = stored.collect();
    if stored.is_empty() {
        return false;
    }
    let (graph, mut moves, mut covered) = (Graph::new(function), Vec::new(), FxHashSet::default());
    let reloaded = forward_loads(function, types, effects, &graph, &stored);
    for (id, block) in function.block_ids().zip(&function.blocks) {
        for (index, inst) in block.insts.iter().enumerate() {
            let Op::Load(slot) = inst.op else { continue };
            let (node, ty) = (inst.args[0], function.ty(inst.results[0]));
            let wanted = stored.contains(&(node, slot)) && !types.is_node(ty) && !covered.contains(&inst.results[0]);
            if let Some(field) = effects.field(function.ty(node), slot).filter(|_| wanted) {
                let mut search = Search { function, graph: &graph, effects, node, slot, field, ty, budget: BUDGET };
                search.find_moves((id, index + 1), inst, &mut moves, &mut covered);
            }
        }
    }
    let any = reloaded || !moves.is_empty();
    apply(function, &graph, moves);
    any
}

/// Removes each load of a stored slot that is sure to give what an earlier one gave, since it would notice the hole.
fn forward_loads(
    function: &mut Function,
    types: &Types,
    effects: &Effects,
    graph: &Graph,
    stored: &FxHashSet<(Var, u32)>,
) -> bool {
    let (mut renaming, mut repeated) = (Renaming::new(function), FxHashSet::default());
    let mut leaving: Vec<Vec<(Var, Field, Var)>> = vec![Vec::new(); function.blocks.len()];
    for &id in graph.order() {
        let mut sources = graph.predecessors(id).iter().map(|from| &leaving[from.index()]);
        let mut loaded = sources.next().cloned().unwrap_or_default();
        sources.for_each(|other| loaded.retain(|load| other.contains(load)));
        for inst in &function.block(id).insts {
            loaded.retain(|load| !effects.may_write(function, inst, load.1));
            let Op::Load(slot) = inst.op else { continue };
            let (node, value) = (inst.args[0], inst.results[0]);
            let wanted = stored.contains(&(node, slot)) && !types.is_node(function.ty(value));
            let Some(field) = effects.field(function.ty(node), slot).filter(|_| wanted) else { continue };
            if let Some(earlier) = loaded.iter().find(|load| (load.0, load.1) == (node, field)) {
                renaming.set(value, earlier.2);
                repeated.insert(value);
            } else {
                loaded.insert(0, (node, field, value));
                loaded.truncate(MOST_LOADS);
            }
        }
        leaving[id.index()] = loaded;
    }
    renaming.apply(function);
    function
        .blocks
        .iter_mut()
        .for_each(|block| block.insts.retain(|inst| !inst.results.iter().any(|result| repeated.contains(result))));
    !repeated.is_empty()
}

impl Search<'_> {
    fn is_store(&self, inst: &Inst) -> bool {
        inst.op == Op::Store(self.slot) && inst.args[0] == self.node
    }

    fn conflicts(&self, inst: &Inst) -> bool {
        self.effects.may_write(self.function, inst, self.field)
            || self.effects.may_notice(self.function, inst, self.field, self.ty)
    }

    /// Follows the paths from a load, up to where they join others or the slot is written.
    fn find_moves(&mut self, start: Point, load: &Inst, moves: &mut Vec<Move>, covered: &mut FxHashSet<Var>) {
        let mut pending = vec![(start, vec![load.clone()])];
        'paths: while let Some(((id, start), mut reads)) = pending.pop() {
            let (block, mut retry) = (self.function.block(id), true);
            for index in start..=block.insts.len() {
                if std::mem::take(&mut retry)
                    && let Some(stores) = self.certain_stores((id, index))
                {
                    moves.push(Move { at: (id, index), reads, stores });
                    continue 'paths;
                }
                let Some(inst) = block.insts.get(index) else { break };
                self.budget = self.budget.saturating_sub(1);
                if self.budget == 0 || self.effects.may_write(self.function, inst, self.field) {
                    continue 'paths;
                }
                let reads_part =
                    matches!(inst.op, Op::Field { .. }) && reads.iter().any(|read| read.results[0] == inst.args[0]);
                if reads_part || (inst.op == Op::Load(self.slot) && inst.args[0] == self.node) {
                    covered.insert(inst.results[0]);
                    reads.push(inst.clone());
                }
                retry = self.conflicts(inst);
            }
            let onward = block.exit.targets().filter(|&target| self.graph.predecessors(target).len() == 1);
            pending.extend(onward.map(|target| ((target, 0), reads.clone())));
        }
    }

    /// Whether every path from a point stores to the slot, or stops the program, before anything can notice a hole.
    /// If so, gives those stores, unless other paths lead to them too.
    fn certain_stores(&mut self, start: Point) -> Option<Vec<Point>> {
        let (mut pending, mut stores) = (vec![start], Vec::new());
        let (mut entered, mut left) = (FxHashSet::default(), FxHashSet::default());
        'paths: while let Some((id, start)) = pending.pop() {
            let block = self.function.block(id);
            for (index, inst) in block.insts.iter().enumerate().skip(start) {
                self.budget = self.budget.checked_sub(1)?;
                if self.is_store(inst) {
                    stores.push((id, index));
                    continue 'paths;
                }
                // Past its definition, the variable would be another node.
                if self.conflicts(inst) || inst.results.contains(&self.node) {
                    return None;
                }
            }
            let rebinds = |target: BlockId| self.function.block(target).params.contains(&self.node);
            if matches!(block.exit, Exit::Return(_) | Exit::TailCall(..)) || block.exit.targets().any(rebinds) {
                return None;
            }
            left.insert(id);
            pending.extend(block.exit.targets().filter(|&target| entered.insert(target)).map(|target| (target, 0)));
        }
        // A path that comes back to the move without a store would find the slot empty.
        if stores.is_empty()
            || (entered.contains(&start.0) && !stores.iter().any(|store| store.0 == start.0 && store.1 < start.1))
        {
            return None;
        }
        let closed = !entered.contains(&start.0)
            && entered.iter().flat_map(|&id| self.graph.predecessors(id)).all(|from| left.contains(from));
        Some(if closed { stores } else { Vec::new() })
    }
}

fn apply(function: &mut Function, graph: &Graph, moves: Vec<Move>) {
    let mut at = FxHashMap::<Point, Vec<Vec<Inst>>>::default();
    for Move { at: point, reads, stores } in moves {
        for (id, index) in stores {
            let store = &mut function.block_mut(id).insts[index];
            if let Op::Store(slot) = store.op {
                store.op = Op::Memory(Memory::MoveIn(slot));
            }
        }
        at.entry(point).or_default().push(reads);
    }
    let mut stand_ins = FxHashMap::<Var, (BlockId, Var)>::default();
    for id in graph.preorder() {
        let mut block = std::mem::take(function.block_mut(id));
        let rename = |stand_ins: &FxHashMap<Var, (BlockId, Var)>, vars: &mut [Var]| {
            vars.iter_mut().for_each(|var| {
                *var = stand_ins.get(var).filter(|new| graph.dominates(new.0, id)).map_or(*var, |new| new.1)
            });
        };
        for (index, inst) in std::mem::take(&mut block.insts).into_iter().map(Some).chain([None]).enumerate() {
            for reads in at.remove(&(id, index)).into_iter().flatten() {
                let mut moved = None;
                for mut read in reads {
                    let old = read.results[0];
                    if let (Op::Load(_), Some(moved)) = (&read.op, moved) {
                        stand_ins.insert(old, (id, moved));
                        continue;
                    }
                    rename(&stand_ins, &mut read.args);
                    read.results[0] = function.copy_var(old);
                    if let Op::Load(slot) = read.op {
                        (read.op, moved) = (Op::Memory(Memory::MoveOut(slot)), Some(read.results[0]));
                    }
                    stand_ins.insert(old, (id, read.results[0]));
                    block.insts.push(read);
                }
            }
            if let Some(mut inst) = inst {
                rename(&stand_ins, &mut inst.args);
                block.insts.push(inst);
            }
        }
        rename(&stand_ins, block.exit.args_mut());
        *function.block_mut(id) = block;
    }
}
