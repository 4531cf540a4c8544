//! Keeps the tags right on the pointers in a collection that a thread or an internal slot holds.
//!
//! A store tags the rows at the end of the collection. A node that goes in anywhere else is tagged on its way in.
//!
//! An internal pointer is uncounted, so it must never leave its group. A collection that is read from an internal slot
//! may therefore only be looked into, or changed and stored back, while a nail holds the member that it came from.
//! Any other use gets a copy whose pointers are links.

use bobbin_frontend::ir::{Builtin, Exit, Function, Inst, Memory, Op, Program, TypeId, Types, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::hoist::hoist;
use super::plan::{Plan, Role};

/// A collection that was read from a slot, in all the forms that changes in place give it.
struct Lineage {
    holder: Var,
    slot: u32,
    role: Role,
    /// The collection, its changed forms, and the collections inside it.
    vars: FxHashSet<Var>,
    /// It is used in a way that may let it outlive its place.
    escapes: bool,
}

/// Where each variable is used.
struct Uses<'a> {
    insts: FxHashMap<Var, Vec<&'a Inst>>,
    /// The block parameters that it is passed to.
    jumps: FxHashMap<Var, Vec<Var>>,
    returned: FxHashSet<Var>,
}

/// Fits the stores to the plan. It runs after inlining, on SSA form with plain loads and stores.
pub fn tag(program: &mut Program, plan: &Plan) {
    if plan.nodes.is_empty() {
        return;
    }
    for function in &mut program.functions {
        hoist(function, plan);
        let lineages = lineages(function, &program.types, plan);
        if !lineages.is_empty() {
            rewrite(function, &lineages, &program.types, plan);
        }
    }
}

/// The lineage of each load of a tagged collection, by the load's result.
fn lineages(function: &Function, types: &Types, plan: &Plan) -> Vec<(Var, Lineage)> {
    let mut uses = None;
    let lineage = |inst: &Inst| {
        let Op::Load(slot) = inst.op else { return None };
        let (holder, loaded) = (inst.args[0], inst.results[0]);
        let role = plan.role(function.ty(holder), slot);
        if !matches!(role, Role::Thread | Role::Internal) || !types.is_collection(function.ty(loaded)) {
            return None;
        }
        let mut lineage = Lineage { holder, slot, role, vars: FxHashSet::default(), escapes: false };
        lineage.follow(loaded, uses.get_or_insert_with(|| Uses::of(function)), function, types);
        Some((loaded, lineage))
    };
    function.insts().filter_map(lineage).collect()
}

impl<'a> Uses<'a> {
    fn of(function: &'a Function) -> Self {
        let mut uses =
            Uses { insts: FxHashMap::default(), jumps: FxHashMap::default(), returned: FxHashSet::default() };
        for block in &function.blocks {
            for inst in &block.insts {
                inst.args.iter().for_each(|&arg| uses.insts.entry(arg).or_default().push(inst));
            }
            match &block.exit {
                Exit::Jump(target, args) => {
                    let pairs = args.iter().zip(&function.block(*target).params);
                    pairs.for_each(|(&arg, &param)| uses.jumps.entry(arg).or_default().push(param));
                }
                exit => uses.returned.extend(exit.args()),
            }
        }
        uses
    }
}

/// Whether a value of this type is a collection with nodes in it, at any depth.
fn has_node_rows(types: &Types, ty: TypeId) -> bool {
    let (mut seen, mut pending) = (vec![ty], vec![ty]);
    while let Some(collection) = pending.pop().filter(|&ty| types.is_collection(ty)) {
        for slot in types.content_slots(collection) {
            if types.is_node(slot) {
                return true;
            } else if types.is_collection(slot) && !seen.contains(&slot) {
                seen.push(slot);
                pending.push(slot);
            }
        }
    }
    false
}

impl Lineage {
    fn follow(&mut self, loaded: Var, uses: &Uses, function: &Function, types: &Types) {
        let mut pending = vec![loaded];
        while let Some(var) = pending.pop() {
            if !self.vars.insert(var) {
                continue;
            }
            self.escapes |= uses.returned.contains(&var);
            pending.extend(uses.jumps.get(&var).into_iter().flatten());
            for inst in uses.insts.get(&var).into_iter().flatten() {
                let passes_on = inst.op.changes_in_place() || matches!(inst.op, Op::Unshare | Op::Element(_));
                if passes_on && inst.args[0] == var {
                    pending.extend(inst.results.iter().filter(|&&result| has_node_rows(types, function.ty(result))));
                }
            }
        }
        let all_uses = self.vars.iter().flat_map(|var| uses.insts.get(var)).flatten();
        self.escapes |= all_uses.into_iter().any(|inst| !self.contains_use(inst));
        // Where paths join, the holder may not be defined, or may have become another node, unless all come from here.
        let joins = |(from, params): (&Var, &Vec<Var>)| {
            !self.vars.contains(from) && params.iter().any(|p| self.vars.contains(p))
        };
        self.escapes |= uses.jumps.iter().any(joins);
    }

    /// Whether an instruction leaves the collection's pointers where they belong.
    fn contains_use(&self, inst: &Inst) -> bool {
        let only_first = inst.args[1..].iter().all(|arg| !self.vars.contains(arg));
        match inst.op {
            Op::Store(slot) => inst.args[0] == self.holder && slot == self.slot,
            Op::Put(_) => self.vars.contains(&inst.args[0]),
            Op::IsNil | Op::Len | Op::Element(_) | Op::Unshare | Op::Print { .. } | Op::CompareDeep(..) => true,
            Op::Builtin(Builtin::Find | Builtin::Next) => true,
            _ => inst.op.changes_in_place() && only_first,
        }
    }
}

fn rewrite(function: &mut Function, lineages: &[(Var, Lineage)], types: &Types, plan: &Plan) {
    let exported = |lineage: &Lineage| lineage.role == Role::Internal && lineage.escapes;
    let kept = lineages.iter().map(|entry| &entry.1).filter(|lineage| !exported(lineage));
    let owners: FxHashMap<Var, &Lineage> =
        kept.flat_map(|lineage| lineage.vars.iter().map(move |&var| (var, lineage))).collect();
    let exports: FxHashSet<Var> = lineages.iter().filter(|entry| exported(&entry.1)).map(|entry| entry.0).collect();
    for id in function.block_ids() {
        let mut insts = Vec::new();
        for mut inst in std::mem::take(&mut function.block_mut(id).insts) {
            if let Op::Load(slot) = inst.op
                && exports.contains(&inst.results[0])
            {
                inst.op = Op::Memory(Memory::Export(slot));
            }
            if let Some(lineage) =
                inst.args.first().and_then(|first| owners.get(first)).filter(|lineage| !lineage.escapes)
            {
                tag_arguments(&mut inst, lineage, function, types, plan, &mut insts);
            }
            let used =
                inst.args.iter().filter_map(|arg| owners.get(arg)).filter(|lineage| lineage.role == Role::Internal);
            let nail = |lineage: &&Lineage| Inst::new(Op::Memory(Memory::Nail), [lineage.holder], [], inst.span);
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
    lineage: &Lineage,
    function: &mut Function,
    types: &Types,
    plan: &Plan,
    out: &mut Vec<Inst>,
) {
    if !matches!(inst.op, Op::Set(_) | Op::Put(_) | Op::Push | Op::Builtin(Builtin::Insert | Builtin::Add)) {
        return;
    }
    let family = |ty: TypeId| plan.node(ty).group.map(|group| group.family);
    for arg in &mut inst.args[1..] {
        let ty = function.ty(*arg);
        let (op, args) = match lineage.role {
            _ if !types.is_node(ty) => continue,
            Role::Thread if plan.node(ty).threaded => (Memory::AsThread, vec![*arg]),
            Role::Internal if family(ty) == family(function.ty(lineage.holder)) => {
                (Memory::AsInternal, vec![lineage.holder, *arg])
            }
            _ => continue,
        };
        *arg = function.new_var(ty);
        out.push(Inst::new(Op::Memory(op), args, [*arg], inst.span));
    }
}
