//! Moving a value out of a node's slot where a store to that slot is sure to follow, so that it is not shared meanwhile.

use bobbin_frontend::ir::{BlockId, Function, Graph, Inst, Memory, Op, TypeId, Types, Var};
use rustc_hash::FxHashSet;

use super::placing::{self, BUDGET, Point, Source};
use crate::effects::{Effects, Field};
use crate::optimise::Renaming;

/// How many of the latest loads are remembered.
const MOST_LOADS: usize = 16;

struct Search<'a> {
    function: &'a Function,
    graph: &'a Graph,
    effects: &'a Effects<'a>,
    node: Var,
    slot: u32,
    field: Field,
    ty: TypeId,
    budget: usize,
    /// The stores that can follow nothing but a move.
    refills: &'a mut Vec<Point>,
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
    let graph = Graph::new(function);
    let mut moves = Vec::new();
    let mut refills = Vec::new();
    let reloaded = forward_loads(function, types, effects, &graph, &stored);
    for (id, block) in function.block_ids().zip(&function.blocks) {
        for (index, inst) in block.insts.iter().enumerate() {
            let Op::Load(slot) = inst.op else { continue };
            let node = inst.args[0];
            let ty = function.ty(inst.results[0]);
            let wanted = stored.contains(&(node, slot)) && !types.is_node(ty);
            if let Some(field) = effects.field(function.ty(node), slot).filter(|_| wanted) {
                let mut search = Search {
                    function,
                    graph: &graph,
                    effects,
                    node,
                    slot,
                    field,
                    ty,
                    budget: BUDGET,
                    refills: &mut refills,
                };
                moves.extend(placing::find(function, &graph, (id, index + 1), &mut search));
            }
        }
    }
    for (id, index) in refills {
        let store = &mut function.block_mut(id).insts[index];
        if let Op::Store(slot) = store.op {
            store.op = Op::Memory(Memory::MoveIn(slot));
        }
    }
    let moved = placing::apply(function, moves, |_, _, load| {
        let Op::Load(slot) = load.op else { unreachable!("the read is of a node") };
        vec![Inst { op: Op::Memory(Memory::MoveOut(slot)), ..load }]
    });
    reloaded || moved
}

/// Removes each load of a stored slot that is sure to give what an earlier one gave, since it would notice the hole.
fn forward_loads(
    function: &mut Function,
    types: &Types,
    effects: &Effects,
    graph: &Graph,
    stored: &FxHashSet<(Var, u32)>,
) -> bool {
    let mut renaming = Renaming::new(function);
    let mut repeated = FxHashSet::default();
    let mut leaving: Vec<Vec<(Var, Field, Var)>> = vec![Vec::new(); function.blocks.len()];
    for &id in graph.order() {
        let mut sources = graph.predecessors(id).iter().map(|from| &leaving[from.index()]);
        let mut loaded = sources.next().cloned().unwrap_or_default();
        for other in sources {
            loaded.retain(|load| other.contains(load));
        }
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
    for block in &mut function.blocks {
        block.insts.retain(|inst| !inst.results.iter().any(|result| repeated.contains(result)));
    }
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
            if block.exit.leaves() || block.exit.targets().any(rebinds) {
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

impl Source for Search<'_> {
    fn fits(&mut self, at: Point) -> bool {
        self.certain_stores(at).map(|stores| self.refills.extend(stores)).is_some()
    }

    /// A later load of the same slot is one that was not forwarded, and looks for its own moves.
    fn passes(&mut self, _: Point, inst: &Inst) -> Option<bool> {
        self.budget = self.budget.checked_sub(1)?;
        let reloads = inst.op == Op::Load(self.slot) && inst.args[0] == self.node;
        (!reloads && !self.effects.may_write(self.function, inst, self.field)).then(|| self.conflicts(inst))
    }
}
