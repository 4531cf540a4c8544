//! Checks the invariants of the IR, so that a faulty pass is caught where it runs.

use super::{
    Block, BlockId, Builtin, Constant, Exit, FuncId, Function, Graph, Inst, Op, Program, TypeId, Var, print_function,
    signature,
};

type Verdict = Result<(), String>;

/// Checks types, and that the program is in SSA form with every `own` argument just made.
pub fn verify(program: &Program) -> Verdict {
    each_function(program, |function| check_types(program, function).and_then(|()| check_ssa(function)))
}

/// Checks types alone, as they must still hold after the ownership passes.
pub fn verify_types(program: &Program) -> Verdict {
    each_function(program, |function| check_types(program, function))
}

fn each_function(program: &Program, check: impl Fn(&Function) -> Verdict) -> Verdict {
    let describe = |function, fault| format!("{fault}, in {}", print_function(program, function));
    program.functions.iter().try_for_each(|function| check(function).map_err(|fault| describe(function, fault)))
}

fn ensure(holds: bool, block: BlockId, fault: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(format!("b{}: {}", block.0, fault())) }
}

fn check_types(program: &Program, function: &Function) -> Verdict {
    let types_in =
        |function: &Function, vars: &[Var]| -> Vec<TypeId> { vars.iter().map(|&var| function.ty(var)).collect() };
    let types = |vars: &[Var]| types_in(function, vars);
    let calls = |callee: FuncId, args: &[Var], results: &[TypeId]| {
        let callee = program.function(callee);
        types_in(callee, callee.params()) == types(args) && callee.results == results
    };
    for (id, block) in function.block_ids().zip(&function.blocks) {
        for var in block.params.iter().chain(block.insts.iter().flat_map(|inst| &inst.results)) {
            ensure(program.types.slots(function.ty(*var)) == [function.ty(*var)], id, || {
                format!("v{} is not one slot", var.0)
            })?;
        }
        for (index, Inst { op, args, results, .. }) in block.insts.iter().enumerate() {
            let fits = match op {
                Op::Call(callee) => calls(*callee, args, &types(results)),
                _ => signature::fits(program, op, &types(args), &types(results)),
            };
            ensure(fits, id, || format!("instruction {index}, {op:?}, has the wrong types"))?;
        }
        let passes = if let Exit::Jump(_, args) = &block.exit { types(args) } else { Vec::new() };
        let is_received = |target: BlockId| {
            target.0 > 0 && function.blocks.get(target.index()).is_some_and(|next| types(&next.params) == passes)
        };
        ensure(block.exit.targets().all(is_received), id, || "a target does not take what is passed".into())?;
        let fits = match &block.exit {
            Exit::Branch { condition, .. } => function.ty(*condition) == TypeId::BOOL,
            Exit::Switch { value, cases, default } => {
                switch_fits(program, function.ty(*value), cases, default.is_some())
            }
            Exit::Return(results) => types(results) == function.results,
            Exit::TailCall(callee, args) => calls(*callee, args, &function.results),
            Exit::Jump(..) | Exit::Unreachable => true,
        };
        ensure(fits, id, || "the exit has the wrong types or cases".into())?;
    }
    Ok(())
}

fn switch_fits(program: &Program, ty: TypeId, cases: &[(i64, BlockId)], has_default: bool) -> bool {
    let mut values: Vec<_> = cases.iter().map(|case| case.0).collect();
    values.sort_unstable();
    let is_distinct = values.windows(2).all(|pair| pair[0] != pair[1]);
    if !program.types.is_cell(ty) {
        return is_distinct && [TypeId::INT, TypeId::BYTE].contains(&ty);
    }
    let count = program.types.enum_def(ty).constructors.len();
    is_distinct
        && values.iter().all(|value| (0..count as i64).contains(value))
        && (has_default || values.len() == count)
}

/// Where a variable is defined: its block, and 0 for a parameter or else one more than its instruction's index.
type Definition = (BlockId, usize);

fn check_ssa(function: &Function) -> Verdict {
    let mut definitions: Vec<Option<Definition>> = vec![None; function.vars.len()];
    for (id, block) in function.block_ids().zip(&function.blocks) {
        for (position, vars) in
            [&block.params].into_iter().chain(block.insts.iter().map(|inst| &inst.results)).enumerate()
        {
            for var in vars {
                ensure(definitions[var.index()].replace((id, position)).is_none(), id, || {
                    format!("v{} is defined twice", var.0)
                })?;
            }
        }
    }
    let graph = Graph::new(function);
    for &id in graph.order() {
        let block = function.block(id);
        let is_available = |var: &Var, position: usize| match definitions[var.index()] {
            Some((home, defined)) if home == id => defined <= position,
            Some((home, _)) => graph.is_reached(home) && graph.dominates(home, id),
            None => false,
        };
        for (position, args) in block.insts.iter().map(|inst| &inst.args[..]).chain([block.exit.args()]).enumerate() {
            for var in args {
                ensure(is_available(var, position), id, || {
                    format!("v{} is used where its definition does not dominate", var.0)
                })?;
            }
        }
        check_own(function, id, block, &definitions)?;
    }
    Ok(())
}

fn check_own(function: &Function, id: BlockId, block: &Block, definitions: &[Option<Definition>]) -> Verdict {
    for own in block.insts.iter().filter(|inst| inst.op.changes_in_place()).map(|inst| inst.args[0]) {
        // Inlining and loop forming pass such a value through a block parameter.
        let Some((home, position @ 1..)) = definitions[own.index()] else { continue };
        let source = &function.block(home).insts[position - 1];
        let is_fresh = matches!(source.op, Op::Unshare | Op::Builtin(Builtin::Reserve) | Op::Const(Constant::Empty));
        ensure((is_fresh || source.op.changes_in_place()) && source.results[0] == own, id, || {
            format!("v{} is changed in place but may be shared", own.0)
        })?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lower_text;

    fn fault_after(damage: impl FnOnce(&mut Function)) -> String {
        let mut program = lower_text("fn f(xs: [int], c: bool) -> [int] { if c { xs + [1] } else { xs + [2] } }");
        assert_eq!(verify(&program), Ok(()));
        damage(&mut program.functions[1]);
        verify(&program).unwrap_err()
    }

    #[test]
    fn each_kind_of_damage_is_found() {
        let foreign = |function: &mut Function| function.blocks[2].exit = function.blocks[1].exit.clone();
        assert!(fault_after(foreign).contains("does not dominate"));
        assert!(fault_after(|function| function.results.clear()).contains("the exit has the wrong types"));
        assert!(
            fault_after(|function| function.blocks[1].insts[2].args.reverse()).contains("Push, has the wrong types")
        );
        let copied =
            |function: &mut Function| function.blocks[2].insts[0].results = function.blocks[1].insts[0].results.clone();
        assert!(fault_after(copied).contains("defined twice"));
    }
}
