//! Follows a collection of nodes through a function and its callees, to see whether it may outlive its place.

use bobbin_frontend::ir::{Builtin, Exit, FuncId, Function, Inst, Op, Program, TypeId, Types, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::calls;

/// A collection in all the forms that changes in place give it, and the collections inside it.
#[derive(Default)]
pub struct Lineage {
    pub vars: FxHashSet<Var>,
    /// The results of the function that it may be.
    pub returned: Vec<usize>,
    /// Where paths join, another collection may take its place.
    pub mixed: bool,
    /// It may be put in another object, or given to a function that may keep it.
    pub escapes: bool,
}

/// For each parameter that is a collection which its function does not keep, the results that it may come back as.
pub type Loans = FxHashMap<(FuncId, usize), Vec<usize>>;

/// Where each variable of a function is used.
pub struct Uses<'a> {
    function: &'a Function,
    types: &'a Types,
    insts: FxHashMap<Var, Vec<&'a Inst>>,
    exits: FxHashMap<Var, Vec<(&'a Exit, usize)>>,
}

/// A recursive function is taken to keep whatever it passes to itself.
pub fn loans(program: &Program) -> Loans {
    let mut loans = Loans::default();
    for id in calls::components(program).into_iter().flat_map(|component| component.members) {
        let (function, mut uses) = (program.function(id), None);
        for (index, &param) in function.params().iter().enumerate() {
            if has_node_rows(&program.types, function.ty(param)) {
                let lineage =
                    uses.get_or_insert_with(|| Uses::of(function, &program.types)).follow(param, None, &loans);
                loans.extend((!lineage.escapes).then_some(((id, index), lineage.returned)));
            }
        }
    }
    loans
}

/// Whether a value of this type is a collection with nodes in it, at any depth.
fn has_node_rows(types: &Types, ty: TypeId) -> bool {
    let mut seen = FxHashSet::default();
    let mut pending = vec![ty];
    while let Some(collection) = pending.pop().filter(|&ty| types.is_collection(ty)) {
        let slots = types.content_slots(collection);
        if slots.iter().any(|&slot| types.is_node(slot)) {
            return true;
        }
        pending.extend(slots.into_iter().filter(|&slot| types.is_collection(slot) && seen.insert(slot)));
    }
    false
}

impl<'a> Uses<'a> {
    pub fn of(function: &'a Function, types: &'a Types) -> Self {
        let mut uses = Uses { function, types, insts: FxHashMap::default(), exits: FxHashMap::default() };
        for block in &function.blocks {
            for inst in &block.insts {
                for &arg in &inst.args {
                    uses.insts.entry(arg).or_default().push(inst);
                }
            }
            for (index, &arg) in block.exit.args().iter().enumerate() {
                uses.exits.entry(arg).or_default().push((&block.exit, index));
            }
        }
        uses
    }

    /// `home` is the node and the slot that the collection came from, and may go back to.
    pub fn follow(&self, start: Var, home: Option<(Var, u32)>, loans: &Loans) -> Lineage {
        let mut lineage = Lineage::default();
        let mut pending = vec![start];
        while let Some(var) = pending.pop() {
            if !lineage.vars.insert(var) {
                continue;
            }
            for &(exit, index) in self.exits.get(&var).into_iter().flatten() {
                match exit {
                    Exit::Jump(target, _) => pending.push(self.function.block(*target).params[index]),
                    Exit::Return(_) => lineage.returned.push(index),
                    _ => lineage.escapes = true,
                }
            }
            for inst in self.insts.get(&var).into_iter().flatten() {
                pending.extend(self.passed_on(inst, var, loans));
            }
        }
        let mut uses = lineage.vars.iter().flat_map(|var| self.insts.get(var)).flatten();
        lineage.escapes |= uses.any(|inst| !leaves_in_place(inst, &lineage.vars, home, loans));
        let joins = |(arg, param): (Var, Var)| lineage.vars.contains(&param) && !lineage.vars.contains(&arg);
        lineage.mixed = self.function.passed().any(joins);
        lineage
    }

    /// The results of an instruction that may be the collection in `var`, or one inside it.
    fn passed_on(&self, inst: &Inst, var: Var, loans: &Loans) -> Vec<Var> {
        if let Op::Call(callee) = inst.op {
            let given = (0..inst.args.len()).filter(|&index| inst.args[index] == var);
            return given
                .filter_map(|index| loans.get(&(callee, index)))
                .flatten()
                .map(|&at| inst.results[at])
                .collect();
        }
        let opens =
            inst.args[0] == var && (inst.op.changes_in_place() || matches!(inst.op, Op::Unshare | Op::Element(_)));
        inst.results
            .iter()
            .copied()
            .filter(|&result| opens && has_node_rows(self.types, self.function.ty(result)))
            .collect()
    }
}

/// Whether an instruction leaves the pointers of some collections where they belong.
fn leaves_in_place(inst: &Inst, vars: &FxHashSet<Var>, home: Option<(Var, u32)>, loans: &Loans) -> bool {
    let mut given = (0..inst.args.len()).filter(|&index| vars.contains(&inst.args[index]));
    match inst.op {
        Op::Store(slot) => home == Some((inst.args[0], slot)),
        Op::Put(_) => vars.contains(&inst.args[0]),
        Op::Call(callee) => given.all(|index| loans.contains_key(&(callee, index))),
        Op::IsNil | Op::Len | Op::Element(_) | Op::Unshare | Op::Print { .. } | Op::CompareDeep(..) => true,
        Op::Builtin(Builtin::Find | Builtin::Next) => true,
        _ => inst.op.changes_in_place() && given.all(|index| index == 0),
    }
}
