//! Moving a value out of a collection's row that is sure to be overwritten, so that it is not shared meanwhile.
//!
//! This is what makes `var row = table[i]; row.push(x); table[i] = row;` run in place. The collection is unshared
//! early, and has a hole until the write, so every use of it up to there must be one that cannot see the hole.

use bobbin_frontend::ir::{BlockId, Builtin, Constant, Exit, Function, Inst, Op, Type, Types, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::body::Body;
use super::placing::{self, BUDGET, Point, Source};
use crate::lives::Time;
use crate::optimise::Copies;

struct Search<'a> {
    body: &'a Body<'a>,
    types: &'a Types,
    collection: Var,
    index: Var,
    slot: u32,
    budget: usize,
}

/// What an instruction does with a collection that has a hole.
enum Use {
    Ignores,
    /// Its first result has the hole too.
    PassesOn,
    Fills,
    Sees,
}

/// Says whether it moved anything. The function is in normal form.
pub fn make_moves(function: &mut Function, types: &Types) -> bool {
    let is_counted = |var: &Var| types.is_boxed_value(function.ty(*var));
    let overwrites = |inst: &&Inst| {
        matches!(inst.op, Op::Set(_) | Op::Builtin(Builtin::Add)) && inst.args.iter().skip(2).any(is_counted)
    };
    let written: FxHashSet<_> = function.insts().filter(overwrites).map(|inst| function.ty(inst.args[0])).collect();
    if written.is_empty() {
        return false;
    }
    let body = Body::new(function, types);
    let mut moves = Vec::new();
    let mut holes = FxHashMap::<(Var, u32), Vec<Var>>::default();
    for &var in body.tracked.iter().filter(|var| is_counted(var)) {
        let Some(&Inst { op: Op::Element(slot), ref args, .. }) = body.defining(var) else { continue };
        let mut search = Search { body: &body, types, collection: args[0], index: args[1], slot, budget: BUDGET };
        let others = holes.entry((args[0], slot)).or_default();
        let before = moves.len();
        if body.is_tracked(args[0])
            && written.contains(&function.ty(args[0]))
            && others.iter().all(|&other| search.is_elsewhere(slot, other))
        {
            let (block, time) = body.definition(var);
            moves.extend(placing::find(function, &body.graph, (block, time as usize), &mut search));
            others.extend((moves.len() > before).then_some(args[1]));
        }
    }
    placing::apply(function, moves, take)
}

fn take(function: &mut Function, copies: &mut Copies, read: Inst) -> Vec<Inst> {
    let Inst { op: Op::Element(slot), args, results, span } = read else { unreachable!("the read is of a row") };
    let unshared = function.copy_var(args[0]);
    let holed = copies.redefine(function, args[0]);
    vec![
        Inst::new(Op::Unshare, [args[0]], [unshared], span),
        Inst::new(Op::Take(slot), [unshared, args[1]], [holed, results[0]], span),
    ]
}

impl Source for Search<'_> {
    fn fits(&mut self, (block, index): Point) -> bool {
        self.body.is_live_after(self.collection, block, index as Time) && self.is_overwritten(block, index as Time)
    }

    fn passes(&mut self, (block, index): Point, inst: &Inst) -> Option<bool> {
        self.budget = self.budget.checked_sub(1)?;
        self.body.is_live_after(self.collection, block, index as Time + 1).then(|| inst.args.contains(&self.collection))
    }
}

impl Search<'_> {
    /// Whether a slot of the row at an index is sure not to be the hole.
    fn is_elsewhere(&self, slot: u32, index: Var) -> bool {
        let number = |var: Var| {
            self.body.defining(var).map(|inst| &inst.op).filter(|op| matches!(op, Op::Const(Constant::Int(_))))
        };
        slot != self.slot || number(index).zip(number(self.index)).is_some_and(|(one, other)| one != other)
    }

    fn classify(&self, inst: &Inst, holed: Var) -> Use {
        let finds_hole =
            |find: &Inst| find.op == Op::Builtin(Builtin::Find) && inst.args[1..].starts_with(&find.args[1..]);
        match inst.op {
            _ if inst.args[1..].contains(&holed) => Use::Sees,
            Op::Len => Use::Ignores,
            Op::Builtin(Builtin::Find | Builtin::Next)
                if matches!(self.types.get(self.body.function.ty(holed)), Type::Map(..)) =>
            {
                Use::Ignores
            }
            Op::Element(slot) if self.is_elsewhere(slot, inst.args[1]) => Use::Ignores,
            Op::Set(slot) if slot == self.slot && inst.args[1] == self.index => Use::Fills,
            Op::Builtin(Builtin::Add) if self.body.defining(self.index).is_some_and(finds_hole) => Use::Fills,
            Op::Unshare | Op::Set(_) | Op::Push => Use::PassesOn,
            Op::Take(slot) | Op::Put(slot) if self.is_elsewhere(slot, inst.args[1]) => Use::PassesOn,
            _ => Use::Sees,
        }
    }

    /// Whether every path from a point stops, or unshares the collection for the last time and then fills the hole.
    fn is_overwritten(&mut self, block: BlockId, time: Time) -> bool {
        let mut pending = vec![(block, time)];
        let mut entered = FxHashSet::default();
        let mut forms = Vec::new();
        'paths: while let Some((id, start)) = pending.pop() {
            let block = self.body.function.block(id);
            for (time, inst) in (1..).zip(&block.insts).skip(start as usize) {
                self.budget = self.budget.saturating_sub(1);
                match inst.args.contains(&self.collection).then(|| self.classify(inst, self.collection)) {
                    None | Some(Use::Ignores) if self.budget > 0 => {}
                    Some(Use::PassesOn)
                        if inst.op == Op::Unshare && !self.body.is_live_after(self.collection, id, time) =>
                    {
                        forms.push(inst.results[0]);
                        continue 'paths;
                    }
                    _ => return false,
                }
            }
            let stops = |target: BlockId| self.body.function.block(target).exit == Exit::Unreachable;
            let goes_on = |target: BlockId| self.body.is_live_in(self.collection, target) || stops(target);
            let leaves = block.exit.leaves() || !block.exit.targets().all(goes_on);
            if leaves || block.exit.args().contains(&self.collection) {
                return false;
            }
            pending.extend(block.exit.targets().filter(|&target| entered.insert(target)).map(|target| (target, 0)));
        }
        !forms.is_empty() && self.are_filled_unseen(forms)
    }

    /// Whether the later forms of the collection come to a write that fills the hole, and nothing sees it before.
    fn are_filled_unseen(&self, mut forms: Vec<Var>) -> bool {
        let mut filled = false;
        while let Some(form) = forms.pop() {
            for &(block, time) in self.body.uses(form) {
                let Some(inst) = self.body.inst_at(block, time) else { return false };
                match self.classify(inst, form) {
                    Use::Ignores => {}
                    Use::PassesOn => forms.push(inst.results[0]),
                    Use::Fills => filled = true,
                    Use::Sees => return false,
                }
            }
        }
        filled
    }
}
