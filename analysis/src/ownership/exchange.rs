//! The reference cache of `auto`: exchanging two slots that may be the same, with neither value shared meanwhile.
//!
//! Roth and Wise (1998) keep a momentary second reference in two registers, and compare addresses at run time. Here the
//! two registers are variables: both slots are emptied into them, and then filled crosswise. If the slots are one, the
//! second read gives nil and the last write puts the value back, so no address needs comparing.

use bobbin_frontend::ir::{Function, Inst, Memory, Op, Type, Types, Var};
use rustc_hash::FxHashMap;

use crate::effects::Effects;
use crate::links::{Plan, Role};
use crate::optimise::Renaming;

/// The four steps of an exchange lie within this many instructions.
const WINDOW: usize = 32;

struct Search<'a> {
    function: &'a Function,
    types: &'a Types,
    plan: &'a Plan,
    effects: &'a Effects<'a>,
    /// How often each variable is used, other than to be measured.
    uses: &'a FxHashMap<Var, usize>,
}

/// Says whether it found any.
pub fn cache_exchanges(function: &mut Function, types: &Types, plan: &Plan, effects: &Effects) -> bool {
    let writes = |inst: &Inst| {
        let is_boxed = |&value: &Var| types.is_boxed_value(function.ty(value));
        matches!(inst.op, Op::Store(_) | Op::Set(_)) && inst.args.last().is_some_and(is_boxed)
    };
    if function.insts().filter(|inst| writes(inst)).count() < 2 {
        return false;
    }
    let mut uses = FxHashMap::default();
    for var in function.uses() {
        *uses.entry(var).or_default() += 1;
    }
    for measure in function.insts().filter(|inst| inst.op == Op::Len) {
        uses.entry(measure.args[0]).and_modify(|count| *count -= 1);
    }
    let search = Search { function, types, plan, effects, uses: &uses };
    let mut found = Vec::new();
    for (id, block) in function.block_ids().zip(&function.blocks) {
        let mut first = 0;
        while first < block.insts.len() {
            let second = writes(&block.insts[first]).then(|| search.second_write(&block.insts, first)).flatten();
            found.extend(second.map(|second| (id, first, second)));
            first = second.unwrap_or(first) + 1;
        }
    }
    let mut skipped = Vec::new();
    for &(id, first, second) in found.iter().rev() {
        let other = function.block_mut(id).insts.remove(second);
        let write = function.block(id).insts[first].clone();
        let steps = crosswise(function, &write, &other);
        function.block_mut(id).insts.splice(first..=first, steps);
        skipped.extend(other.results.first().map(|&result| (result, other.args[0])));
    }
    let mut renaming = Renaming::new(function);
    for (old, new) in skipped {
        renaming.set(old, new);
    }
    renaming.apply(function);
    !found.is_empty()
}

impl Search<'_> {
    /// Where the write is that completes an exchange which starts with the write at `first`.
    fn second_write(&self, insts: &[Inst], first: usize) -> Option<usize> {
        let write = &insts[first];
        let before = first.saturating_sub(WINDOW)..first;
        let second = (first + 1..insts.len().min(first + WINDOW)).find(|&index| insts[index].op == write.op)?;
        let read_of = |write: &Inst| before.clone().find(|&index| insts[index].results.first() == write.args.last());
        let other = &insts[second];
        let ours = read_of(&insts[second])?;
        let theirs = read_of(write)?;
        let reading = &insts[ours.min(theirs)..first];
        let writing = &insts[first + 1..second];
        let (ours, theirs) = (&insts[ours], &insts[theirs]);
        let fits = match write.op {
            Op::Store(slot) => {
                let (node, ty) = (self.function.ty(write.args[0]), self.function.ty(write.args[1]));
                let field = self.effects.field(node, slot)?;
                let reads = |read: &Inst, write: &Inst| read.op == Op::Load(slot) && read.args[0] == write.args[0];
                (reads(ours, write) && reads(theirs, other))
                    && (self.function.ty(other.args[0]) == node && self.plan.role(node, slot) == Role::Link)
                    && !reading.iter().chain(writing).any(|inst| self.effects.may_write(self.function, inst, field))
                    && !writing.iter().any(|inst| self.effects.may_notice(self.function, inst, field, ty))
            }
            Op::Set(slot) => {
                let reads = |read: &Inst, write: &Inst| {
                    read.op == Op::Element(slot) && read.args == [ours.args[0], write.args[1]]
                };
                (!ours.args.is_empty() && reads(ours, write) && reads(theirs, other))
                    && matches!(self.types.get(self.function.ty(write.args[0])), Type::Array(_))
                    && self.becomes(ours.args[0], write.args[0], reading, slot, false)
                    && self.becomes(write.results[0], other.args[0], writing, slot, true)
            }
            _ => false,
        };
        fits.then_some(second)
    }

    /// Whether some instructions turn one array into another without touching a slot, and if `unseen`, without anything
    /// else using a form of it on the way.
    fn becomes(&self, from: Var, to: Var, insts: &[Inst], slot: u32, unseen: bool) -> bool {
        let mut forms = vec![to];
        for inst in insts.iter().rev() {
            let keeps = inst.op == Op::Unshare || matches!(inst.op, Op::Set(other) if other != slot);
            if keeps && inst.results.first() == forms.last() && forms.last() != Some(&from) {
                forms.push(inst.args[0]);
            }
        }
        forms.last() == Some(&from) && (!unseen || forms.iter().all(|form| self.uses[form] == 1))
    }
}

fn crosswise(function: &mut Function, write: &Inst, other: &Inst) -> Vec<Inst> {
    let inst = |op: Op, args: &[Var], results: &[Var]| Inst::new(op, args, results, write.span);
    let [ours, theirs] = [other, write].map(|write| function.copy_var(write.args[write.args.len() - 1]));
    match write.op {
        Op::Set(slot) => {
            let forms = [(); 3].map(|()| function.copy_var(write.args[0]));
            let i = write.args[1];
            let j = other.args[1];
            vec![
                inst(Op::Take(slot), &[write.args[0], i], &[forms[0], ours]),
                inst(Op::Take(slot), &[forms[0], j], &[forms[1], theirs]),
                inst(Op::Put(slot), &[forms[1], i, theirs], &[forms[2]]),
                inst(Op::Put(slot), &[forms[2], j, ours], &write.results),
            ]
        }
        Op::Store(slot) => vec![
            inst(Op::Memory(Memory::MoveOut(slot)), &write.args[..1], &[ours]),
            inst(Op::Memory(Memory::MoveOut(slot)), &other.args[..1], &[theirs]),
            inst(Op::Memory(Memory::MoveIn(slot)), &[write.args[0], theirs], &[]),
            inst(Op::Memory(Memory::MoveIn(slot)), &[other.args[0], ours], &[]),
        ],
        _ => unreachable!("an exchange is made of writes"),
    }
}
