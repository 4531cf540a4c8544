//! Keeps the tags right on the pointers in a collection that a thread or an internal slot holds.
//!
//! A store tags the rows at the end of the collection. A node that goes in anywhere else is tagged on its way in.
//!
//! An internal pointer is uncounted, so it must never leave its group. A collection that is read from an internal slot
//! may therefore only be looked into, or changed and stored back, while a nail holds the member that it came from.
//! Any other use gets a copy whose pointers are links.

use bobbin_frontend::ir::{Builtin, Function, Inst, Memory, Op, Program, Types, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::hoist::hoist;
use super::lineage::{self, Loans, Uses};
use super::plan::{Plan, Role};

/// A load of a collection whose pointers are tagged.
struct Tagged {
    loaded: Var,
    holder: Var,
    role: Role,
    vars: FxHashSet<Var>,
    /// It may outlive its place, or be used where its holder is not known.
    escapes: bool,
}

/// Fits the stores to the plan. It runs after inlining, on SSA form with plain loads and stores.
pub fn tag(program: &mut Program, plan: &Plan) {
    if plan.nodes.is_empty() {
        return;
    }
    let loans = lineage::loans(program);
    for function in &mut program.functions {
        hoist(function, plan);
        let loads = tagged_loads(function, &program.types, plan, &loans);
        if !loads.is_empty() {
            rewrite(function, &loads, &program.types, plan);
        }
    }
}

fn tagged_loads(function: &Function, types: &Types, plan: &Plan, loans: &Loans) -> Vec<Tagged> {
    let mut uses = None;
    let tagged = |inst: &Inst| {
        let Op::Load(slot) = inst.op else { return None };
        let (holder, loaded) = (inst.args[0], inst.results[0]);
        let role = plan.role(function.ty(holder), slot);
        if !matches!(role, Role::Thread | Role::Internal) || !types.is_collection(function.ty(loaded)) {
            return None;
        }
        let lineage = uses.get_or_insert_with(|| Uses::of(function, types)).follow(loaded, Some((holder, slot)), loans);
        let escapes = lineage.escapes || lineage.mixed || !lineage.returned.is_empty();
        Some(Tagged { loaded, holder, role, vars: lineage.vars, escapes })
    };
    let mut loads: Vec<Tagged> = function.insts().filter_map(tagged).collect();
    // A callee that is given two collections may give back either, and then its holder is not known.
    let mut sources = FxHashMap::<Var, usize>::default();
    for &var in loads.iter().flat_map(|load| &load.vars) {
        *sources.entry(var).or_default() += 1;
    }
    for load in &mut loads {
        load.escapes |= load.vars.iter().any(|var| sources[var] > 1);
    }
    loads
}

fn rewrite(function: &mut Function, loads: &[Tagged], types: &Types, plan: &Plan) {
    let exported = |load: &Tagged| load.role == Role::Internal && load.escapes;
    let kept = loads.iter().filter(|load| !exported(load));
    let owners: FxHashMap<Var, &Tagged> = kept.flat_map(|load| load.vars.iter().map(move |&var| (var, load))).collect();
    let exports: FxHashSet<Var> = loads.iter().filter(|load| exported(load)).map(|load| load.loaded).collect();
    for id in function.block_ids() {
        let mut insts = Vec::new();
        for mut inst in std::mem::take(&mut function.block_mut(id).insts) {
            if let Op::Load(slot) = inst.op
                && exports.contains(&inst.results[0])
            {
                inst.op = Op::Memory(Memory::Export(slot));
            }
            if let Some(load) = inst.args.first().and_then(|first| owners.get(first)).filter(|load| !load.escapes) {
                tag_arguments(&mut inst, load, function, types, plan, &mut insts);
            }
            let used = inst.args.iter().filter_map(|arg| owners.get(arg)).filter(|load| load.role == Role::Internal);
            let nail = |load: &&Tagged| Inst::new(Op::Memory(Memory::Nail), [load.holder], [], inst.span);
            let nails: Vec<Inst> = used.filter(|_| !matches!(inst.op, Op::Store(_))).map(nail).collect();
            insts.push(inst);
            insts.extend(nails);
        }
        function.block_mut(id).insts = insts;
    }
}

/// Tags the nodes that an instruction puts in the middle of a collection.
fn tag_arguments(
    inst: &mut Inst,
    load: &Tagged,
    function: &mut Function,
    types: &Types,
    plan: &Plan,
    out: &mut Vec<Inst>,
) {
    if !matches!(inst.op, Op::Set(_) | Op::Put(_) | Op::Push | Op::Builtin(Builtin::Insert | Builtin::Add)) {
        return;
    }
    for arg in &mut inst.args[1..] {
        let ty = function.ty(*arg);
        let (op, args) = match load.role {
            _ if !types.is_node(ty) => continue,
            Role::Thread if plan.node(ty).threaded => (Memory::AsThread, vec![*arg]),
            Role::Internal if plan.family(ty) == plan.family(function.ty(load.holder)) => {
                (Memory::AsInternal, vec![load.holder, *arg])
            }
            _ => continue,
        };
        *arg = function.new_var(ty);
        out.push(Inst::new(Op::Memory(op), args, [*arg], inst.span));
    }
}
