//! How the program uses what it reads from each slot: whether it looks for an end there, and whether it follows it on.

use std::collections::BTreeSet;

use bobbin_frontend::ir::{Compare, Constant, Exit, Function, Op, Program, Var};
use rustc_hash::FxHashSet;

use super::Record;
use crate::links::graph::{PointerId, TypeGraph};

/// For each variable, the slots that it may have been read from.
type Sources = Vec<BTreeSet<PointerId>>;

pub fn survey(program: &Program, graph: &TypeGraph, records: &mut [Record]) {
    for (function, sources) in program.functions.iter().zip(sources(program, graph)) {
        let nils: FxHashSet<Var> =
            function.constants().filter_map(|(var, constant)| (constant == Constant::Nil).then_some(var)).collect();
        let decisive = conditions(function);
        for inst in function.insts() {
            let from = || inst.args.iter().flat_map(|arg| &sources[arg.index()]);
            let tests_nil = match inst.op {
                Op::Compare(Compare::Equal | Compare::NotEqual) => inst.args.iter().any(|arg| nils.contains(arg)),
                _ => inst.op == Op::IsNil,
            };
            if tests_nil && decisive.contains(&inst.results[0]) {
                for &pointer in from() {
                    records[pointer].ends = true;
                }
            } else if let Op::Load(slot) = inst.op
                && let Some(pointer) = graph.pointer(function.ty(inst.args[0]), slot)
            {
                records[pointer].followed |= from().any(|&source| source == pointer);
            }
        }
    }
}

/// The truth values that can choose a path, as opposed to those that only stop the program.
fn conditions(function: &Function) -> FxHashSet<Var> {
    let mut decisive: FxHashSet<Var> = function.blocks.iter().flat_map(|block| block.exit.args()).copied().collect();
    for inst in function.blocks.iter().rev().flat_map(|block| block.insts.iter().rev()) {
        if !matches!(inst.op, Op::Check(_) | Op::Not) || inst.results.iter().any(|result| decisive.contains(result)) {
            decisive.extend(&inst.args);
        }
    }
    decisive
}

fn sources(program: &Program, graph: &TypeGraph) -> Vec<Sources> {
    type Place = (usize, Var);
    let mut flows: Vec<Vec<Vec<Place>>> = program.functions.iter().map(|f| vec![vec![]; f.vars.len()]).collect();
    let mut pending: Vec<(Place, PointerId)> = Vec::new();
    for (index, function) in program.functions.iter().enumerate() {
        let mut connect = |from: (usize, &[Var]), to: (usize, &[Var])| {
            for (var, &next) in from.1.iter().zip(to.1) {
                flows[from.0][var.index()].push((to.0, next));
            }
        };
        for block in &function.blocks {
            if let Exit::Jump(target, args) = &block.exit {
                connect((index, args), (index, &function.block(*target).params));
            }
            for inst in &block.insts {
                match inst.op {
                    Op::Load(slot) => {
                        let pointer = graph.pointer(function.ty(inst.args[0]), slot);
                        pending.extend(pointer.map(|pointer| ((index, inst.results[0]), pointer)));
                    }
                    Op::Element(_) => connect((index, &inst.args), (index, &inst.results)),
                    Op::Call(id) => {
                        let callee = program.function(id);
                        connect((index, &inst.args), (id.index(), callee.params()));
                        for block in callee.blocks.iter().filter(|block| matches!(block.exit, Exit::Return(_))) {
                            connect((id.index(), block.exit.args()), (index, &inst.results));
                        }
                    }
                    _ => {}
                }
            }
        }
    }
    let mut sources: Vec<Sources> = program.functions.iter().map(|f| vec![BTreeSet::new(); f.vars.len()]).collect();
    while let Some(((function, var), pointer)) = pending.pop() {
        if sources[function][var.index()].insert(pointer) {
            pending.extend(flows[function][var.index()].iter().map(|&next| (next, pointer)));
        }
    }
    sources
}
