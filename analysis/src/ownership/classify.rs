//! Deciding which pointers of a function own their references and which borrow them.
//!
//! A borrow never lengthens the life of its lender. It stands only if something that is live anyway holds the object
//! all the while, by a path of slots that nothing overwrites meanwhile; or if it is a part, which takes a reference of
//! its own when its holder dies. Everything starts as borrowed, and becomes owned when that fails.

use bobbin_frontend::ir::{BlockId, Exit, FuncId, Inst, Mode, Op, TypeId, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::body::Body;
use super::{Context, Signature};
use crate::effects::Field;
use crate::facts::Taken;
use crate::links::Role;
use crate::lives::BEYOND;

/// How many instructions and variables are looked at for one borrow.
const BUDGET: usize = 4000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// A constant, which needs no owner, or no pointer at all.
    Free,
    /// Read from one of the program's constants, which outlive everything.
    Lasting,
    /// It owns its reference. One that is read from an object is shared at once.
    Owned,
    /// A parameter or a result that borrows throughout.
    Lent,
    /// Read from this variable. It borrows until none of its holders is live, and owns from then on.
    Part(Var),
}

pub struct Classes {
    classes: Vec<Class>,
    /// Why each parameter, or a part of it, is taken over.
    pub taken: FxHashMap<Var, Taken>,
    /// For a function that lends its results, the parameters that they point into. Nothing if it cannot.
    pub lenders: Option<Vec<bool>>,
    pub over_budget: bool,
}

impl Classes {
    pub fn of(&self, var: Var) -> Class {
        self.classes[var.index()]
    }

    /// The holders of a part, nearest first.
    pub fn holders(&self, var: Var) -> impl Iterator<Item = Var> {
        let holder = |var: &Var| if let Class::Part(holder) = self.of(*var) { Some(holder) } else { None };
        std::iter::successors(holder(&var), holder)
    }

    pub fn root(&self, var: Var) -> Var {
        self.holders(var).last().unwrap_or(var)
    }

    pub fn owned_parameters(&self, body: &Body) -> Vec<bool> {
        body.function.params().iter().map(|&param| self.of(param) == Class::Owned).collect()
    }

    /// Whether a call has results that it only lends.
    pub fn is_lending(&self, call: &Inst) -> bool {
        call.results.iter().any(|&result| self.of(result) == Class::Lent)
    }
}

struct Classifier<'a> {
    context: &'a Context<'a>,
    id: FuncId,
    body: &'a Body<'a>,
    result: Classes,
    /// The variables that something takes over.
    demands: Vec<(Var, Taken)>,
}

/// The slots of nodes between a borrowed pointer and what holds it.
#[derive(Default)]
struct Path {
    fields: Vec<Field>,
    /// One of them is a proven thread, which does not keep its node alive.
    bare: bool,
}

/// Starts from a signature. A parameter that cannot stay borrowed comes out as owned.
pub fn classify(context: &Context, id: FuncId, body: &Body, signature: &Signature) -> Classes {
    let classes = vec![Class::Free; body.function.vars.len()];
    let result = Classes { classes, taken: FxHashMap::default(), lenders: None, over_budget: false };
    let mut this = Classifier { context, id, body, result, demands: Vec::new() };
    for &var in &body.tracked {
        this.result.classes[var.index()] = this.first_class(var, signature);
    }
    for block in body.function.block_ids() {
        this.demand_operands(block, signature.lends);
    }
    let mut changed = true;
    while std::mem::take(&mut changed) {
        this.meet_demands();
        for &var in &body.tracked {
            if matches!(this.result.of(var), Class::Lent | Class::Part(_))
                && body.definition(var) != (BlockId(0), 0)
                && !this.may_borrow(var)
            {
                let span =
                    body.defining(var).map_or(body.function.block(body.definition(var).0).span, |inst| inst.span);
                this.make_owned(var, Taken::Passed(span));
                this.meet_demands();
                changed = true;
            }
        }
    }
    if signature.lends {
        this.result.lenders = this.lenders();
    }
    this.result
}

impl Classifier<'_> {
    fn first_class(&self, var: Var, signature: &Signature) -> Class {
        let context = self.context;
        let function = self.body.function;
        let Some(inst) = self.body.defining(var) else {
            let index = function.params().iter().position(|&param| param == var);
            let is_lent = context.borrows && index.is_none_or(|index| !signature.owned[index]);
            return if is_lent { Class::Lent } else { Class::Owned };
        };
        match inst.op {
            Op::Global(_) => Class::Lasting,
            Op::Field { .. } if context.one_bit => Class::Part(inst.args[0]),
            Op::Load(_) | Op::Element(_) if context.borrows => Class::Part(inst.args[0]),
            Op::Call(callee)
                if context.summary(callee).lending.is_some() && context.types.is_cell(function.ty(var)) =>
            {
                Class::Lent
            }
            _ => Class::Owned,
        }
    }

    fn demand_operands(&mut self, id: BlockId, lends: bool) {
        let function = self.body.function;
        let block = self.body.function.block(id);
        for inst in &block.insts {
            if let Op::Call(callee) = inst.op {
                self.demand_arguments(callee, inst);
                continue;
            }
            for (index, &arg) in inst.args.iter().enumerate() {
                if self.context.mode(function, inst, index) != Mode::Owned {
                    continue;
                }
                let changes = index == 0 && (inst.op == Op::Unshare || inst.op.changes_in_place());
                self.demands.push((arg, if changes { Taken::Changed(inst.span) } else { Taken::Stored(inst.span) }));
            }
        }
        let is_cell = |var: Var| self.context.types.is_cell(function.ty(var));
        match &block.exit {
            Exit::Return(results) => {
                let given = results.iter().filter(|&&result| !(lends && is_cell(result)));
                self.demands.extend(given.map(|&result| (result, Taken::Returned(block.span))));
            }
            Exit::TailCall(_, args) => self.demands.extend(args.iter().map(|&arg| (arg, Taken::TailCall(block.span)))),
            _ => {}
        }
    }

    fn demand_arguments(&mut self, callee: FuncId, call: &Inst) {
        let needs = self.context.summary(callee).needs(self.result.is_lending(call));
        self.demands.extend(
            call.args.iter().zip(needs).filter(|entry| *entry.1).map(|(&arg, _)| (arg, Taken::Passed(call.span))),
        );
    }

    /// A part can be shared through the slot that it was read from, and a node by its count. A borrowed cell has no
    /// such slot, and a string or a collection would have to be copied, so those must be owned.
    fn meet_demands(&mut self) {
        while let Some((var, why)) = self.demands.pop() {
            let root = self.result.root(var);
            let is_node = self.context.types.is_node(self.body.function.ty(root));
            if root == var || self.context.types.is_cell(self.body.function.ty(root)) {
                self.note_taken(root, why);
            }
            if self.result.of(var) == Class::Lent && !is_node {
                self.make_owned(var, why);
            }
        }
    }

    /// Records a reason for a variable and, if it is a block's parameter, for all that flows into it.
    fn note_taken(&mut self, var: Var, why: Taken) {
        let mut pending = vec![var];
        while let Some(var) = pending.pop() {
            if self.body.is_tracked(var) && self.body.defining(var).is_none() && !self.result.taken.contains_key(&var) {
                self.result.taken.insert(var, why);
                pending.extend(self.body.incoming(var).map(|source| self.result.root(source)));
            }
        }
    }

    fn make_owned(&mut self, var: Var, why: Taken) {
        match self.body.defining(var) {
            Some(call @ &Inst { op: Op::Call(callee), .. }) => {
                for result in call.results.iter().filter(|&&result| self.body.is_tracked(result)) {
                    self.result.classes[result.index()] = Class::Owned;
                }
                self.demand_arguments(callee, call);
            }
            Some(_) => {}
            None => self.demands.extend(self.body.incoming(var).map(|source| (source, why))),
        }
        self.result.classes[var.index()] = Class::Owned;
    }

    /// What a lent variable may point into. Nothing for a parameter of the function.
    fn sources(&self, var: Var) -> Vec<Var> {
        match self.body.defining(var) {
            Some(&Inst { op: Op::Call(callee), ref args, .. }) => {
                let lenders = self.context.summary(callee).lending.iter().flat_map(|lending| &lending.lenders);
                args.iter().zip(lenders).filter(|entry| *entry.1).map(|entry| *entry.0).collect()
            }
            _ => self.body.incoming(var).collect(),
        }
    }

    fn add_step(&self, path: &mut Path, part: Var) {
        if let Some(&Inst { op: Op::Load(slot), ref args, .. }) = self.body.defining(part) {
            let node = self.body.function.ty(args[0]);
            // Overwriting a proven thread releases nothing.
            let bare = self.context.plan.role(node, slot) == Role::Bare;
            path.bare |= bare;
            let field = self.context.effects.field(node, slot).filter(|_| !bare);
            path.fields.extend(field.filter(|field| {
                self.context.effects.function_may_write(self.id, *field) && !path.fields.contains(field)
            }));
        }
    }

    fn may_borrow(&mut self, var: Var) -> bool {
        let (mut path, mut budget) = (Path::default(), BUDGET);
        let is_part =
            matches!(self.result.of(var), Class::Part(_)) && self.result.of(self.result.root(var)) != Class::Lent;
        let mut pending = vec![var];
        let mut seen = FxHashSet::default();
        let mut held = true;
        while let Some(next) = pending.pop().filter(|_| held && budget > 0) {
            budget -= 1;
            if !seen.insert(next) || (!is_part && next != var && self.outlives(next, var)) {
                continue;
            }
            match self.result.of(next) {
                Class::Free | Class::Lasting => {}
                Class::Owned => held = is_part,
                Class::Lent => pending.extend(self.sources(next)),
                Class::Part(holder) => {
                    self.add_step(&mut path, next);
                    pending.push(holder);
                }
            }
        }
        let safe = held && self.is_undisturbed(var, &path, &mut budget);
        self.result.over_budget |= budget == 0;
        safe && budget > 0
    }

    /// Whether `lender` is live wherever `var` is, and no instruction gives it up while using `var`.
    fn outlives(&self, lender: Var, var: Var) -> bool {
        let ((home, defined), (block, time)) = (self.body.definition(lender), self.body.definition(var));
        let earlier = if home == block { defined < time } else { self.body.graph.dominates(home, block) };
        earlier
            && self.body.is_tracked(lender)
            && self.body.segments(var).all(|segment| {
                let last = self.body.last_use(lender, segment.block);
                let only_reads = match self.body.inst_at(segment.block, segment.end) {
                    Some(inst) => segment.end > segment.start && self.releases_nothing(inst),
                    None => segment.end == BEYOND,
                };
                last > segment.end || (last == segment.end && only_reads)
            })
    }

    fn releases_nothing(&self, inst: &Inst) -> bool {
        let function = self.body.function;
        match inst.op {
            Op::Call(_) => false,
            Op::Store(slot) => {
                !self.context.types.is_pointer(function.ty(inst.args[1]))
                    || self.context.plan.role(function.ty(inst.args[0]), slot) == Role::Bare
            }
            _ => (0..inst.args.len())
                .all(|index| !self.body.is_tracked(inst.args[index]) || inst.op.mode(index) == Mode::Borrowed),
        }
    }

    /// Whether nothing cuts a path while a variable is live. A store reads its operands before it releases anything.
    fn is_undisturbed(&self, var: Var, path: &Path, budget: &mut usize) -> bool {
        if path.fields.is_empty() && !path.bare {
            return true;
        }
        let (body, effects) = (self.body, self.context.effects);
        // With a proven thread on the path, any release at all might free the node.
        let may_be_released = |other: &Var| {
            let root = self.result.root(*other);
            self.result.of(root) == Class::Owned && body.function.ty(root) != TypeId::STR && !self.outlives(root, var)
        };
        body.segments(var).all(|segment| {
            let own = body.defining(var).into_iter().flat_map(|inst| &inst.args);
            let entered =
                body.graph.predecessors(segment.block).iter().filter(|_| segment.block != body.definition(var).0);
            let before =
                entered.flat_map(|&from| body.live_out(from).iter().chain(body.function.block(from).exit.args()));
            let dying = before.filter(|other| !body.is_live_in(**other, segment.block));
            let around = own.chain(dying).chain(body.function.block(segment.block).exit.args());
            if path.bare && around.into_iter().any(may_be_released) {
                return false;
            }
            body.insts_in(segment).all(|(time, inst)| {
                *budget = budget.saturating_sub(1);
                let last_store = time == segment.end && matches!(inst.op, Op::Store(_) | Op::NewNode);
                let cuts = path.fields.iter().any(|&field| effects.may_write(body.function, inst, field));
                let dying = inst
                    .args
                    .iter()
                    .chain(&inst.results)
                    .filter(|&&other| !body.is_live_after(other, segment.block, time));
                let releases = path.bare && (!self.releases_nothing(inst) || dying.into_iter().any(may_be_released));
                *budget > 0 && (last_store || !(cuts || releases))
            })
        })
    }

    /// The parameters that the returned cells point into, if they all do, through cells and collections alone.
    fn lenders(&self) -> Option<Vec<bool>> {
        let function = self.body.function;
        let returns = function.blocks.iter().filter(|block| matches!(block.exit, Exit::Return(_)));
        let returned = returns.flat_map(|block| block.exit.args()).copied();
        let mut pending: Vec<Var> = returned.filter(|&var| self.context.types.is_cell(function.ty(var))).collect();
        let mut seen = FxHashSet::default();
        while let Some(var) = pending.pop() {
            match self.result.of(var) {
                _ if !seen.insert(var) => {}
                Class::Free | Class::Lasting => {}
                Class::Lent => pending.extend(self.sources(var)),
                Class::Part(holder) if !self.context.types.is_node(function.ty(holder)) => pending.push(holder),
                Class::Owned | Class::Part(_) => return None,
            }
        }
        let lenders: Vec<bool> = function.params().iter().map(|param| seen.contains(param)).collect();
        lenders.contains(&true).then_some(lenders)
    }
}
