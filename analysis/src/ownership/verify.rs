//! Checks that ownership balances on every path: each reference is given up exactly once, paths agree where they join,
//! and nothing is used after its last reference has gone.

use std::collections::BTreeMap;

use bobbin_frontend::ir::{BlockId, Graph, Op, Var};
use rustc_hash::FxHashSet;

use super::Owned;
use super::body::reads_part;
use super::transfer::Transfers;
use crate::links::Plan;

/// How many references each variable owns.
type Held = BTreeMap<Var, u32>;

pub fn verify(owned: &Owned, plan: &Plan) -> Result<(), String> {
    owned.program.function_ids().try_for_each(|id| {
        verify_function(Transfers { owned, plan, id })
            .map_err(|fault| format!("in `{}`, {fault}", owned.program.function(id).name))
    })
}

fn verify_function(transfers: Transfers) -> Result<(), String> {
    let function = transfers.owned.program.function(transfers.id);
    let results = |wanted: fn(&Op) -> bool| {
        function.insts().filter(move |inst| wanted(&inst.op)).flat_map(|inst| inst.results.iter().copied())
    };
    let constants: FxHashSet<Var> = results(|op| matches!(op, Op::Const(_))).collect();
    let borrowers: FxHashSet<Var> = results(|op| reads_part(op) || matches!(op, Op::Global(_))).collect();
    let mut entering: Vec<Option<Held>> = vec![None; function.blocks.len()];
    entering[0] = Some(Held::new());
    for &id in Graph::new(function).order() {
        let block = function.block(id);
        let mut held = entering[id.index()].clone().unwrap_or_default();
        let spend = |held: &mut Held, args: &[Var], takes: &dyn Fn(usize) -> bool| {
            let gone = |var: &&Var| {
                transfers.receives(**var)
                    && !constants.contains(var)
                    && !borrowers.contains(var)
                    && !held.contains_key(var)
            };
            if let Some(var) = args.iter().find(gone) {
                return Err(format!("block {} uses v{} after giving it up", id.0, var.0));
            }
            for (_, var) in args.iter().enumerate().filter(|&(index, var)| takes(index) && !constants.contains(var)) {
                match held.remove(var) {
                    None => return Err(format!("block {} gives up v{}, which it does not own", id.0, var.0)),
                    Some(count) => held.extend((count > 1).then_some((*var, count - 1))),
                }
            }
            Ok(())
        };
        let gain = |held: &mut Held, var: Var| match held.insert(var, 1) {
            Some(_) => Err(format!("block {} defines v{} again, and loses its reference", id.0, var.0)),
            None => Ok(()),
        };
        block
            .params
            .iter()
            .filter(|&&param| transfers.receives(param))
            .try_for_each(|&param| gain(&mut held, param))?;
        for inst in &block.insts {
            spend(&mut held, &inst.args, &|index| transfers.takes(inst, index))?;
            if let Some(var) = Transfers::shares(inst) {
                *held.entry(var).or_default() += 1;
            }
            inst.results
                .iter()
                .filter(|&&result| transfers.gives(inst, result))
                .try_for_each(|&result| gain(&mut held, result))?;
        }
        spend(&mut held, block.exit.args(), &|index| transfers.exit_takes(&block.exit, index))?;
        if block.exit.leaves() && !held.is_empty() {
            return Err(format!("block {} leaves the function while it owns {held:?}", id.0));
        }
        let mut disagrees = |target: &BlockId| *entering[target.index()].get_or_insert_with(|| held.clone()) != held;
        if let Some(target) = block.exit.targets().find(&mut disagrees) {
            return Err(format!(
                "block {} brings {held:?} to block {}, and another path {:?}",
                id.0,
                target.0,
                entering[target.index()]
            ));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use bobbin_frontend::ir::{Inst, Memory, Op};

    use crate::Options;

    /// What the verifier says after `change` has been made to the instructions around the first one with this operation.
    fn verdict(memory: Memory, change: fn(&mut Vec<Inst>, usize)) -> String {
        let program = bobbin_frontend::lower_text("fn main() { let xs = args(); println([xs, xs]); }");
        let crate::Run { mut owned, links, .. } = crate::run(program, &Options { verify: true, ..Options::default() });
        let blocks = owned.program.functions.iter_mut().flat_map(|function| &mut function.blocks);
        let mut found = blocks.filter_map(|block| {
            Some((block.insts.iter().position(|inst| inst.op == Op::Memory(memory.clone()))?, block))
        });
        found.next().map(|(index, block)| change(&mut block.insts, index)).unwrap();
        super::verify(&owned, &links.plan).unwrap_err()
    }

    #[test]
    fn it_finds_a_leak_a_second_release_and_a_missing_share() {
        let release = || Memory::Release { unique: true };
        assert!(
            verdict(release(), |insts, index| drop(insts.remove(index))).contains("leaves the function while it owns")
        );
        assert!(verdict(release(), |insts, index| insts.push(insts[index].clone())).contains("after giving it up"));
        assert!(verdict(Memory::Share, |insts, index| drop(insts.remove(index))).contains("after giving it up"));
    }
}
