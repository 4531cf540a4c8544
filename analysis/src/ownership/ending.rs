//! The end of a run, where nothing more is allocated: what dies there is left for the system to take back at once.

use bobbin_frontend::ir::{BlockId, Exit, FuncId, Function, Graph, Inst, Op, Program, TypeId};
use rustc_hash::FxHashMap;

use crate::effects::Effects;
use crate::lives::{BEYOND, Time};

/// For the entry, and for a function that only the entry's last call runs: the time in each block from which on
/// nothing is allocated, but for text that is put together outside any loop.
pub fn endings(program: &Program, effects: &Effects) -> FxHashMap<FuncId, Vec<Time>> {
    let entry = program.function(program.entry);
    let times = quiet_times(entry, effects);
    let last_call = entry.blocks.last().and_then(|block| block.insts.last()).filter(|_| entry.blocks.len() == 1);
    let main = last_call.and_then(|inst| if let Op::Call(callee) = inst.op { Some(callee) } else { None });
    let main = main.filter(|&main| {
        program.functions.iter().flat_map(Function::callees).filter(|&callee| callee == main).count() == 1
    });
    main.map(|main| (main, quiet_times(program.function(main), effects)))
        .into_iter()
        .chain([(program.entry, times)])
        .collect()
}

fn quiet_times(function: &Function, effects: &Effects) -> Vec<Time> {
    let graph = Graph::new(function);
    let depths = graph.loop_depths();
    let mut times = vec![0; function.blocks.len()];
    let mut pending = Vec::<BlockId>::new();
    for (id, block) in function.block_ids().zip(&function.blocks) {
        let is_text =
            |inst: &Inst| matches!(inst.op, Op::Append(_) | Op::Unshare) && function.ty(inst.args[0]) == TypeId::STR;
        let allocates = |inst: &Inst| effects.may_allocate(inst) && !(is_text(inst) && depths[id.index()] == 0);
        let jumps_away = matches!(block.exit, Exit::TailCall(..)).then_some(BEYOND);
        if let Some(time) = jumps_away.or(block.insts.iter().rposition(allocates).map(|last| last as Time + 2)) {
            times[id.index()] = time;
            pending.extend(graph.predecessors(id));
        }
    }
    while let Some(id) = pending.pop() {
        if std::mem::replace(&mut times[id.index()], BEYOND) != BEYOND {
            pending.extend(graph.predecessors(id));
        }
    }
    times
}
