//! Tidying the control-flow graph: ordering blocks, splitting edges, and removing jumps and parameters that do nothing.

use bobbin_frontend::ir::{Block, BlockId, Exit, Function, Graph, Inst, Var, reverse_postorder};

use super::Renaming;

/// Gives every branch edge a block of its own, and keeps the reachable blocks, in reverse postorder.
pub fn normalise(function: &mut Function) {
    let mut entries = vec![0u32; function.blocks.len()];
    let order = reverse_postorder(function);
    for target in order.iter().flat_map(|&id| function.block(id).exit.targets()) {
        entries[target.index()] += 1;
    }
    let before = function.blocks.len();
    for &id in order.iter().filter(|&&id| !matches!(function.block(id).exit, Exit::Jump(..))).collect::<Vec<_>>() {
        let mut exit = std::mem::take(&mut function.block_mut(id).exit);
        let span = function.block(id).span;
        for target in exit.targets_mut().filter(|target| entries[target.index()] > 1) {
            function.blocks.push(Block { exit: Exit::Jump(*target, vec![]), span, ..Block::default() });
            *target = BlockId::new(function.blocks.len() - 1);
        }
        function.block_mut(id).exit = exit;
    }
    let order = if function.blocks.len() == before { order } else { reverse_postorder(function) };
    keep_in_order(function, &order);
}

pub fn keep_in_order(function: &mut Function, order: &[BlockId]) {
    let mut numbers = vec![BlockId(0); function.blocks.len()];
    for (number, id) in order.iter().enumerate() {
        numbers[id.index()] = BlockId::new(number);
    }
    function.blocks = order.iter().map(|&id| std::mem::take(function.block_mut(id))).collect();
    for target in function.blocks.iter_mut().flat_map(|block| block.exit.targets_mut()) {
        *target = numbers[target.index()];
    }
}

/// Says whether it changed anything.
pub fn shorten(function: &mut Function) -> bool {
    let graph = Graph::new(function);
    let mut changed = remove_trivial_parameters(function, &graph, |_| false);
    changed |= merge(function, &graph);
    changed | skip_empty_blocks(function)
}

/// Keeps only the chosen parameters of each block but the first, and the arguments for them.
pub fn retain_parameters(function: &mut Function, keep: impl Fn(Var) -> bool) {
    let kept: Vec<Vec<bool>> =
        function.blocks.iter().map(|block| block.params.iter().map(|&param| keep(param)).collect()).collect();
    for (index, block) in function.blocks.iter_mut().enumerate() {
        block.params.retain(|&param| index == 0 || keep(param));
        if let Exit::Jump(target, args) = &mut block.exit {
            let mut flags = kept[target.index()].iter();
            args.retain(|_| flags.next() == Some(&true));
        }
    }
}

/// Renames each parameter that only ever gets one other value to that value, unless it is `kept`.
pub fn rename_trivial_parameters(
    function: &Function,
    graph: &Graph,
    renaming: &mut Renaming,
    kept: impl Fn(Var) -> bool,
) -> bool {
    let (mut changed, mut any) = (true, false);
    while std::mem::take(&mut changed) {
        for &id in &graph.order()[1..] {
            for (index, &param) in function.block(id).params.iter().enumerate() {
                if renaming.get(param) != param || kept(param) {
                    continue;
                }
                let incoming =
                    graph.predecessors(id).iter().map(|&from| renaming.get(function.block(from).exit.args()[index]));
                let mut others = incoming.filter(|&value| value != param);
                if let Some(only) = others.next().filter(|&first| others.all(|value| value == first)) {
                    renaming.set(param, only);
                    (changed, any) = (true, true);
                }
            }
        }
    }
    any
}

pub fn remove_trivial_parameters(function: &mut Function, graph: &Graph, kept: impl Fn(Var) -> bool) -> bool {
    let mut renaming = Renaming::new(function);
    if !rename_trivial_parameters(function, graph, &mut renaming, kept) {
        return false;
    }
    let values: Vec<Var> = (0..function.vars.len()).map(|index| renaming.get(Var::new(index))).collect();
    for (index, value) in values.iter().enumerate() {
        function.vars[value.index()].name = function.vars[value.index()].name.or(function.vars[index].name);
    }
    renaming.apply(function);
    retain_parameters(function, |param| values[param.index()] == param);
    true
}

/// Appends to a block the one that it jumps to, if nothing else does.
fn merge(function: &mut Function, graph: &Graph) -> bool {
    let mut changed = false;
    for &id in graph.order() {
        while let Exit::Jump(target, ref args) = function.block(id).exit
            && args.is_empty()
            && graph.predecessors(target).len() == 1
        {
            let next = std::mem::take(function.block_mut(target));
            let block = function.block_mut(id);
            block.insts.extend(next.insts);
            (block.exit, block.span, changed) = (next.exit, next.span, true);
        }
    }
    changed
}

/// Replaces a jump to a block that only returns, or only jumps on, by that block's exit.
fn skip_empty_blocks(function: &mut Function) -> bool {
    let mut uses = vec![0u32; function.vars.len()];
    for var in function.uses() {
        uses[var.index()] += 1;
    }
    let mut changed = false;
    for id in function.block_ids().rev() {
        let Exit::Jump(target, ref args) = function.block(id).exit else { continue };
        let next = function.block(target);
        // Blocks are in order, so going only forward never skips a loop's header on the way back to it.
        let forward = match next.exit {
            Exit::Return(_) => true,
            Exit::Jump(beyond, _) => target > id && beyond != target,
            _ => false,
        };
        if !forward || !next.insts.is_empty() {
            continue;
        }
        let passed_on = |param: &Var| next.exit.args().iter().filter(|&arg| arg == param).count() as u32;
        if matches!(next.exit, Exit::Jump(..))
            && next.params.iter().any(|param| uses[param.index()] != passed_on(param))
        {
            continue;
        }
        let (mut exit, span) = (next.exit.clone(), next.span);
        for var in exit.args_mut() {
            *var = next.params.iter().position(|param| param == var).map_or(*var, |index| args[index]);
        }
        for var in args {
            uses[var.index()] -= 1;
        }
        for var in exit.args() {
            uses[var.index()] += 1;
        }
        let block = function.block_mut(id);
        (block.exit, block.span, changed) = (exit, span, true);
    }
    changed
}

/// Hands each instruction to `place`, with the block that it stood in and the one that is being filled. That may end
/// the second with blocks of its own, and gives the one to go on in. Says whether there are new blocks.
pub fn expand_insts(
    function: &mut Function,
    mut place: impl FnMut(&mut Function, BlockId, BlockId, Inst) -> BlockId,
) -> bool {
    let before = function.blocks.len();
    for id in function.block_ids() {
        let Block { params, insts, exit, span } = std::mem::take(function.block_mut(id));
        function.block_mut(id).params = params;
        let last = insts.into_iter().fold(id, |current, inst| place(function, id, current, inst));
        let last = function.block_mut(last);
        (last.exit, last.span) = (exit, span);
    }
    function.blocks.len() > before
}
