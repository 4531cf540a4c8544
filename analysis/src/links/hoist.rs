//! Moves the store of a proven thread ahead of the store that links the same node.
//!
//! In `last.next = cell; q.rear = cell` the link is then the variable's last use, so it takes the reference over and no
//! count changes. A proven thread's store does nothing but write its slot, so only what reads that slot could tell.

use bobbin_frontend::ir::{BlockId, Exit, Function, Graph, Inst, Memory, Op};

use super::plan::{Plan, Role};

/// Runs on SSA form with plain loads and stores.
pub fn hoist(function: &mut Function, plan: &Plan) {
    let is_bare = |function: &Function, inst: &Inst| match inst.op {
        Op::Store(slot) => plan.role(function.ty(inst.args[0]), slot) == Role::Bare,
        _ => false,
    };
    if !function.insts().any(|inst| is_bare(function, inst)) {
        return;
    }
    let graph = Graph::new(function);
    for &id in graph.order() {
        let mut index = 0;
        while let Some(store) = function.block(id).insts.get(index).cloned() {
            let places = is_bare(function, &store).then(|| earlier_places(function, &graph, plan, &store, (id, index)));
            let places = places.flatten().unwrap_or_default();
            if !places.is_empty() {
                function.block_mut(id).insts.remove(index);
            }
            index += usize::from(places.iter().all(|place| place.0 == id));
            for (block, at) in places {
                function.block_mut(block).insts.insert(at, store.clone());
            }
        }
    }
}

/// Where the store can stand instead: in its own block, or else in each of the blocks that jump to it.
fn earlier_places(
    function: &Function,
    graph: &Graph,
    plan: &Plan,
    store: &Inst,
    at: (BlockId, usize),
) -> Option<Vec<(BlockId, usize)>> {
    let stops = |inst: &Inst| {
        let same_slot = matches!((&inst.op, &store.op), (Op::Load(one) | Op::Store(one), Op::Store(other)) if one == other)
            && function.ty(inst.args[0]) == function.ty(store.args[0]);
        // A check may be what shows that the holder is not nil.
        same_slot
            || matches!(inst.op, Op::Call(_) | Op::Check(_) | Op::Snapshot(_) | Op::Memory(Memory::Settle(_)))
            || inst.results.iter().any(|result| store.args.contains(result))
    };
    let links = |inst: &Inst| match inst.op {
        Op::Store(slot) => inst.args[1] == store.args[1] && plan.role(function.ty(inst.args[0]), slot) == Role::Link,
        _ => false,
    };
    let search = |block: BlockId, end: usize| {
        function.block(block).insts[..end].iter().rposition(|inst| stops(inst) || links(inst))
    };
    let before_link =
        |block: BlockId, found: usize| links(&function.block(block).insts[found]).then_some((block, found));
    if let Some(found) = search(at.0, at.1) {
        return before_link(at.0, found).map(|place| vec![place]);
    }
    if function.block(at.0).params.iter().any(|param| store.args.contains(param)) {
        return None;
    }
    let in_predecessor = |&from: &BlockId| {
        let block = function.block(from);
        let only_leads_here = from != at.0 && matches!(block.exit, Exit::Jump(..));
        before_link(from, search(from, block.insts.len()).filter(|_| only_leads_here)?)
    };
    graph.predecessors(at.0).iter().map(in_predecessor).collect()
}
