//! Removing the loads and block parameters that nothing needs, which Cranelift would keep.
//!
//! Reuse leaves many: a slot that is read by a match, and then left as it is in the cell.

use cranelift_codegen::entity::{EntitySet, SecondaryMap};
use cranelift_codegen::ir::{Block, Function, Inst, Opcode, Value, ValueDef};

fn has_effect(opcode: Opcode) -> bool {
    opcode.is_call() || opcode.is_terminator() || opcode.can_trap() || opcode.can_store() || opcode.other_side_effects()
}

pub fn remove_dead_loads(function: &mut Function) {
    function.dfg.resolve_all_aliases();
    let blocks: Vec<Block> = function.layout.blocks().collect();
    let insts: Vec<Inst> = blocks.iter().flat_map(|&block| function.layout.block_insts(block)).collect();
    let needed = needed_values(function, &insts);
    let cranelift_codegen::ir::function::FunctionStencil { dfg, layout, .. } = &mut function.stencil;
    for &inst in &insts {
        if !has_effect(dfg.insts[inst].opcode())
            && !dfg.inst_results(inst).iter().any(|&result| needed.contains(result))
        {
            layout.remove_inst(inst);
        }
    }
    for &inst in &insts {
        for index in 0..dfg.insts[inst].branch_destination(&dfg.jump_tables, &dfg.exception_tables).len() {
            let mut call = dfg.insts[inst].branch_destination(&dfg.jump_tables, &dfg.exception_tables)[index];
            let params = dfg.block_params(call.block(&dfg.value_lists)).to_vec();
            for position in (0..params.len()).rev().filter(|&position| !needed.contains(params[position])) {
                call.remove(position, &mut dfg.value_lists);
            }
            dfg.insts[inst].branch_destination_mut(&mut dfg.jump_tables, &mut dfg.exception_tables)[index] = call;
        }
    }
    for &block in &blocks[1..] {
        let params = dfg.block_params(block).to_vec();
        for param in params.into_iter().rev().filter(|&param| !needed.contains(param)) {
            dfg.remove_block_param(param);
        }
    }
}

fn needed_values(function: &Function, insts: &[Inst]) -> EntitySet<Value> {
    let dfg = &function.dfg;
    let mut incoming = SecondaryMap::<Value, Vec<Value>>::new();
    let mut pending = Vec::new();
    for &inst in insts.iter().filter(|&&inst| has_effect(dfg.insts[inst].opcode())) {
        pending.extend(dfg.inst_args(inst));
        for call in dfg.insts[inst].branch_destination(&dfg.jump_tables, &dfg.exception_tables) {
            let params = dfg.block_params(call.block(&dfg.value_lists));
            for (&param, arg) in params.iter().zip(call.args(&dfg.value_lists)) {
                incoming[param].extend(arg.as_value());
            }
        }
    }
    let mut needed = EntitySet::new();
    while let Some(value) = pending.pop() {
        if needed.insert(value) {
            match dfg.value_def(value) {
                ValueDef::Result(inst, _) => pending.extend(dfg.inst_args(inst)),
                _ => pending.extend(&incoming[value]),
            }
        }
    }
    needed
}
