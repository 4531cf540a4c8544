//! Value numbering and folding: nothing is computed, tested or read from a cell twice on one path.
//!
//! Ownership relies on it: a slot of a cell is read into at most one variable that is live at any point.

use bobbin_frontend::ir::{
    BlockId, Builtin, Constant, Exit, Function, Graph, Inst, IntOp, Op, Type, TypeId, Types, Var,
};
use rustc_hash::FxHashMap;

use super::Renaming;

struct Numbering<'a> {
    types: &'a Types,
    graph: &'a Graph,
    function: &'a mut Function,
    renaming: Renaming,
    block: BlockId,
    /// They go to the start of the function.
    constants: Vec<Inst>,
    constant_vars: FxHashMap<(Constant, TypeId), Var>,
    values: FxHashMap<Var, Constant>,
    /// What has been computed, and where. Blocks are visited so that an entry which is out of reach is so for good.
    computed: FxHashMap<(Op, Vec<Var>), (BlockId, Vec<Var>)>,
    /// What a branch or a switch has shown of a value or of a cell's constructor, and from which block on.
    shown: FxHashMap<Var, (BlockId, i64)>,
    constructions: FxHashMap<Var, (u32, Vec<Var>)>,
    negations: FxHashMap<Var, Var>,
    /// For a changed collection, the first one that had the same length and keys.
    same_keys: Renaming,
    /// Cells that are used other than by being looked into.
    escaping: Vec<bool>,
    /// Pointers that cannot be nil.
    present: Vec<bool>,
    changed: bool,
}

/// Says whether it changed anything.
pub fn number_values(function: &mut Function, types: &Types) -> bool {
    let graph = Graph::new(function);
    let mut escaping = vec![false; function.vars.len()];
    for block in &function.blocks {
        let insts = block.insts.iter().filter(|inst| !matches!(inst.op, Op::Field { .. } | Op::IsNil));
        let exit = block.exit.args().iter().filter(|_| !matches!(block.exit, Exit::Switch { .. }));
        for var in insts.flat_map(|inst| &inst.args).chain(exit) {
            escaping[var.index()] = true;
        }
    }
    let mut this = Numbering {
        types,
        graph: &graph,
        renaming: Renaming::new(function),
        block: BlockId(0),
        constants: Vec::new(),
        constant_vars: FxHashMap::default(),
        values: FxHashMap::default(),
        computed: FxHashMap::default(),
        shown: FxHashMap::default(),
        constructions: FxHashMap::default(),
        negations: FxHashMap::default(),
        same_keys: same_keys(function, &graph),
        escaping,
        present: crate::always_present(function, types),
        function,
        changed: false,
    };
    for id in graph.preorder() {
        this.visit(id);
    }
    this.function.blocks[0].insts.splice(..0, this.constants);
    this.changed
}

fn same_keys(function: &Function, graph: &Graph) -> Renaming {
    let mut firsts = Renaming::new(function);
    let keeps =
        |op: &Op| matches!(op, Op::Unshare | Op::Take(_) | Op::Put(_) | Op::Set(_) | Op::Builtin(Builtin::Swap));
    let changes: Vec<&Inst> = function.insts().filter(|inst| keeps(&inst.op)).collect();
    for inst in &changes {
        firsts.set(inst.results[0], inst.args[0]);
    }
    if !changes.is_empty() {
        super::blocks::rename_trivial_parameters(function, graph, &mut firsts, |_| false);
    }
    firsts
}

impl Numbering<'_> {
    fn visit(&mut self, id: BlockId) {
        self.block = id;
        self.learn_from_edge();
        let mut insts = std::mem::take(&mut self.function.block_mut(id).insts);
        insts.retain_mut(|inst| {
            self.renaming.apply_to(&mut inst.args);
            let Some(results) = self.replacement(inst) else { return true };
            for (&old, new) in inst.results.iter().zip(results) {
                self.renaming.set(old, new);
                self.escaping[new.index()] |= self.escaping[old.index()];
                let name = self.function.vars[old.index()].name;
                let kept = &mut self.function.vars[new.index()].name;
                *kept = kept.or(name);
            }
            self.changed |= !matches!(inst.op, Op::Const(_));
            false
        });
        let mut exit = std::mem::take(&mut self.function.block_mut(id).exit);
        self.renaming.apply_to(exit.args_mut());
        self.fold_exit(&mut exit);
        let block = self.function.block_mut(id);
        (block.insts, block.exit) = (insts, exit);
    }

    /// The variable for a constant, which is `spare` if there is none yet.
    fn constant(&mut self, constant: Constant, spare: Var) -> Var {
        *self.constant_vars.entry((constant, self.function.ty(spare))).or_insert_with(|| {
            self.constants.push(Inst::new(Op::Const(constant), [], [spare], self.function.span));
            self.values.insert(spare, constant);
            spare
        })
    }

    /// An integer's or a truth value's value, or a cell's constructor.
    fn known(&self, var: Var) -> Option<i64> {
        match self.values.get(&var) {
            Some(Constant::Int(value)) => Some(*value),
            Some(Constant::Constructor(constructor)) => Some((*constructor).into()),
            _ => {
                let shown = self.shown.get(&var).filter(|shown| self.graph.dominates(shown.0, self.block));
                shown.map(|shown| shown.1).or(self.constructions.get(&var).map(|made| made.0.into()))
            }
        }
    }

    fn is_known_in_range(&self, index: Var, len: Var) -> bool {
        self.known(index).zip(self.known(len)).is_some_and(|(index, len)| (0..len).contains(&index))
    }

    fn show(&mut self, var: Var, value: i64) {
        self.shown.insert(var, (self.block, value));
        if let Some(&negated) = self.negations.get(&var) {
            self.show(negated, 1 - value);
        }
    }

    /// Learns what the edge into this block shows.
    fn learn_from_edge(&mut self) {
        let &[from] = self.graph.predecessors(self.block) else { return };
        match self.function.block(from).exit {
            Exit::Branch { condition, yes, .. } => self.show(condition, (yes == self.block).into()),
            Exit::Switch { value, ref cases, .. } => {
                if let Some(&(case, _)) = cases.iter().find(|case| case.1 == self.block) {
                    self.shown.insert(value, (self.block, case));
                }
            }
            _ => {}
        }
    }

    /// The variables that already hold an instruction's results, if it need not run.
    fn replacement(&mut self, inst: &mut Inst) -> Option<Vec<Var>> {
        if let Some(constant) = self.fold(inst) {
            return Some(vec![self.constant(constant, inst.results[0])]);
        }
        let first = inst.args.first().copied().unwrap_or_default();
        let mut key = inst.args.clone();
        match inst.op {
            Op::Check(_) if self.known(first) == Some(1) => return Some(vec![]),
            Op::Check(_) => self.show(first, 1),
            Op::CheckIndex if self.is_known_in_range(first, inst.args[1]) => return Some(vec![]),
            Op::Not if self.negations.contains_key(&first) => return Some(vec![self.negations[&first]]),
            Op::Not => _ = self.negations.insert(inst.results[0], first),
            Op::Construct(constructor) => {
                self.constructions.insert(inst.results[0], (constructor, key));
                return None;
            }
            Op::Field { constructor, slot } => {
                // A pointer that a cell keeps has been moved into it, and using it again would share it.
                let free = !self.escaping[first.index()] || !self.types.is_pointer(self.function.ty(inst.results[0]));
                if let Some((_, slots)) = self.constructions.get(&first).filter(|made| free && made.0 == constructor) {
                    return Some(vec![slots[slot as usize]]);
                }
            }
            Op::Builtin(Builtin::Find) if matches!(self.types.get(self.function.ty(first)), Type::Array(_)) => {}
            Op::Len | Op::Builtin(Builtin::Find) => key[0] = self.renaming.get(self.same_keys.get(first)),
            Op::Int(_)
            | Op::Float(_)
            | Op::Compare(_)
            | Op::IsNil
            | Op::CheckIndex
            | Op::CompareDeep(..)
            | Op::Byte
            | Op::Element(_) => {}
            _ => return None,
        }
        let key = (inst.op.clone(), key);
        if let Some((_, results)) = self.computed.get(&key).filter(|entry| self.graph.dominates(entry.0, self.block)) {
            return Some(results.clone());
        }
        self.computed.insert(key, (self.block, inst.results.clone()));
        None
    }

    fn fold(&self, inst: &Inst) -> Option<Constant> {
        let arg = |index: usize| inst.args.get(index).and_then(|&var| self.known(var));
        Some(Constant::Int(match inst.op {
            Op::Const(constant) => return Some(constant),
            Op::Not => 1 - arg(0)?,
            Op::IsNil if self.present[inst.args[0].index()] => 0,
            Op::IsNil if self.values.get(&inst.args[0]) == Some(&Constant::Nil) => 1,
            Op::IsNil if self.values.contains_key(&inst.args[0]) || arg(0).is_some() => 0,
            Op::Compare(compare) => compare.holds(arg(0)?.cmp(&arg(1)?)).into(),
            Op::Int(IntOp::Neg) => arg(0)?.checked_neg()?,
            Op::Int(op) => op.fold(arg(0)?, arg(1)?)?,
            _ => return None,
        }))
    }

    fn fold_exit(&mut self, exit: &mut Exit) {
        match exit {
            Exit::Branch { condition, yes, no } => {
                if let Some(&negated) = self.negations.get(condition) {
                    (*condition, *yes, *no) = (negated, *no, *yes);
                }
            }
            Exit::Switch { value, cases, default } => {
                let ty = self.function.ty(*value);
                if self.types.is_cell(ty) && cases.len() + 1 == self.types.enum_def(ty).constructors.len() {
                    let missing = (0..=cases.len() as i64).sum::<i64>() - cases.iter().map(|case| case.0).sum::<i64>();
                    cases.extend(default.take().map(|target| (missing, target)));
                }
            }
            _ => return,
        }
        if let Some(target) = self.known(exit.args()[0]).and_then(|value| exit.target_for(value)) {
            (*exit, self.changed) = (Exit::Jump(target, vec![]), true);
        }
    }
}
