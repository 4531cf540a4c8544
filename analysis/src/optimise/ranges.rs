//! Removing the overflow and bounds checks that cannot fail.
//!
//! Each integer gets an interval, which the comparisons and checks on the way to a use narrow. An index needs no check
//! if it is not negative, and either its interval lies below the length's or it has been compared with that length.

use bobbin_frontend::ir::{BlockId, Builtin, Compare, Constant, Exit, Function, Graph, Inst, IntOp, Op, TypeId, Var};
use rustc_hash::FxHashMap;

/// Only the latest so many comparisons of one variable are looked at.
const MOST_BOUNDS: usize = 12;
/// Without a fixed point after this many rounds, nothing is removed.
const MOST_ROUNDS: usize = 12;

/// Both ends are included. Wide enough for the exact result of an operation on two integers.
#[derive(Clone, Copy, PartialEq)]
struct Range(i128, i128);

const ANY: Range = Range(i64::MIN as i128, i64::MAX as i128);
const LENGTH: Range = Range(0, u32::MAX as i128);

impl Range {
    fn fits(self) -> bool {
        ANY.0 <= self.0 && self.1 <= ANY.1
    }

    /// Where that is empty, no run gets there, and any answer will do.
    fn within(self, other: Range) -> Range {
        Range(self.0.clamp(other.0, other.1), self.1.clamp(other.0, other.1))
    }

    fn spanning(values: impl IntoIterator<Item = i128>) -> Range {
        values
            .into_iter()
            .fold(Range(i128::MAX, i128::MIN), |range, value| Range(range.0.min(value), range.1.max(value)))
    }
}

/// From a block on, a variable compares so with another.
#[derive(Clone, Copy)]
struct Bound {
    from: BlockId,
    compare: Compare,
    other: Var,
}

struct Ranges {
    graph: Graph,
    ranges: Vec<Option<Range>>,
    bounds: FxHashMap<Var, Vec<Bound>>,
    /// From which block on each variable has passed as an index.
    indexes: FxHashMap<Var, BlockId>,
    comparisons: FxHashMap<Var, (Compare, Var, Var)>,
    block: BlockId,
}

/// Says whether it removed an instruction. The function is in normal form.
pub fn remove_checks(function: &mut Function) -> bool {
    if !function.insts().any(|inst| matches!(inst.op, Op::CheckIndex | Op::Int(IntOp::Add | IntOp::Sub | IntOp::Mul))) {
        return false;
    }
    let mut this = Ranges {
        graph: Graph::new(function),
        ranges: vec![None; function.vars.len()],
        bounds: FxHashMap::default(),
        indexes: FxHashMap::default(),
        comparisons: FxHashMap::default(),
        block: BlockId(0),
    };
    if (0..MOST_ROUNDS).all(|_| this.round(function, false)) {
        return false;
    }
    let before = function.insts().count();
    this.round(function, true);
    function.insts().count() < before
}

fn negated(compare: Compare) -> Compare {
    match compare {
        Compare::Equal => Compare::NotEqual,
        Compare::NotEqual => Compare::Equal,
        Compare::Less => Compare::GreaterEqual,
        Compare::LessEqual => Compare::Greater,
        Compare::Greater => Compare::LessEqual,
        Compare::GreaterEqual => Compare::Less,
    }
}

/// The same comparison with its sides exchanged.
fn mirrored(compare: Compare) -> Compare {
    match compare {
        Compare::Equal | Compare::NotEqual => compare,
        Compare::Less => Compare::Greater,
        Compare::LessEqual => Compare::GreaterEqual,
        Compare::Greater => Compare::Less,
        Compare::GreaterEqual => Compare::LessEqual,
    }
}

impl Ranges {
    fn base(&self, var: Var) -> Range {
        self.ranges[var.index()].unwrap_or(ANY)
    }

    fn bounds_at(&self, var: Var, block: BlockId) -> impl Iterator<Item = &Bound> {
        let latest = self.bounds.get(&var).into_iter().flatten().rev().take(MOST_BOUNDS);
        latest.filter(move |bound| self.graph.dominates(bound.from, block))
    }

    fn at(&self, var: Var, block: BlockId) -> Range {
        let is_index = self.indexes.get(&var).is_some_and(|&from| self.graph.dominates(from, block));
        self.bounds_at(var, block).fold(self.base(var).within(if is_index { LENGTH } else { ANY }), |range, bound| {
            let other = self.base(bound.other);
            match bound.compare {
                Compare::Equal => range.within(other),
                Compare::NotEqual => range,
                Compare::Less => range.within(Range(ANY.0, ANY.0.max(other.1 - 1))),
                Compare::LessEqual => range.within(Range(ANY.0, other.1)),
                Compare::Greater => range.within(Range(ANY.1.min(other.0 + 1), ANY.1)),
                Compare::GreaterEqual => range.within(Range(other.0, ANY.1)),
            }
        })
    }

    fn learn(&mut self, compare: Compare, one: Var, other: Var) {
        self.bounds.entry(one).or_default().push(Bound { from: self.block, compare, other });
        self.bounds.entry(other).or_default().push(Bound { from: self.block, compare: mirrored(compare), other: one });
    }

    /// Says whether an interval grew. Going round a loop, an end that moves goes all the way.
    fn widen(&mut self, var: Var, new: Range, in_loop: bool) -> bool {
        let old = self.ranges[var.index()];
        self.ranges[var.index()] = Some(old.map_or(new, |old| {
            let limit = if in_loop { ANY } else { new };
            Range(if new.0 < old.0 { limit.0 } else { old.0 }, if new.1 > old.1 { limit.1 } else { old.1 })
        }));
        self.ranges[var.index()] != old
    }

    /// Goes through the function once, and says whether an interval grew.
    fn round(&mut self, function: &mut Function, rewrite: bool) -> bool {
        self.bounds.clear();
        self.indexes.clear();
        let mut changed = false;
        for id in function.block_ids() {
            self.block = id;
            if let &[from] = self.graph.predecessors(id)
                && let Exit::Branch { condition, yes, .. } = function.block(from).exit
                && let Some(&(compare, one, other)) = self.comparisons.get(&condition)
            {
                self.learn(if yes == id { compare } else { negated(compare) }, one, other);
            }
            let mut insts = std::mem::take(&mut function.block_mut(id).insts);
            insts.retain_mut(|inst| {
                let (range, is_safe) = self.evaluate(function, inst);
                changed |= range.is_some_and(|range| self.widen(inst.results[0], range, false));
                match &mut inst.op {
                    _ if !(rewrite && is_safe) => {}
                    Op::Int(op @ IntOp::Add) => *op = IntOp::WrappingAdd,
                    Op::Int(op @ IntOp::Sub) => *op = IntOp::WrappingSub,
                    Op::Int(op @ IntOp::Mul) => *op = IntOp::WrappingMul,
                    op => return *op != Op::CheckIndex,
                }
                true
            });
            function.block_mut(id).insts = insts;
            let exit = &function.block(id).exit;
            let loops_back = matches!(*exit, Exit::Jump(target, _) if target <= id);
            for (arg, param) in function.passed_by(exit).filter(|&(arg, _)| function.ty(arg) == TypeId::INT) {
                changed |= self.widen(param, self.at(arg, id), loops_back);
            }
        }
        changed
    }

    /// The interval of an instruction's result, and whether its check is sure to pass.
    fn evaluate(&mut self, function: &Function, inst: &Inst) -> (Option<Range>, bool) {
        let is_int = |var: Option<&Var>| var.is_some_and(|&var| function.ty(var) == TypeId::INT);
        let range = match inst.op {
            Op::Compare(compare) if is_int(inst.args.first()) => {
                self.comparisons.insert(inst.results[0], (compare, inst.args[0], inst.args[1]));
                None
            }
            Op::CheckIndex => {
                let index = inst.args[0];
                let limit = inst.args[1];
                let block = self.block;
                let compared =
                    self.bounds_at(index, block).any(|bound| bound.compare == Compare::Less && bound.other == limit);
                let is_safe =
                    self.at(index, block).0 >= 0 && (compared || self.at(index, block).1 < self.at(limit, block).0);
                if self.base(limit).within(LENGTH) == self.base(limit) {
                    self.indexes.insert(index, block);
                }
                return (None, is_safe);
            }
            _ if !is_int(inst.results.first()) => None,
            Op::Const(Constant::Int(value)) => Some(Range(value.into(), value.into())),
            Op::Len => Some(LENGTH),
            Op::Byte => Some(Range(0, 255)),
            Op::Builtin(Builtin::Find | Builtin::Next) => Some(Range(-1, LENGTH.1)),
            Op::Int(op) if inst.args.len() == 2 => {
                let exact = exact(op, self.at(inst.args[0], self.block), self.at(inst.args[1], self.block));
                let stops = matches!(op, IntOp::Add | IntOp::Sub | IntOp::Mul);
                return (Some(if stops || exact.fits() { exact.within(ANY) } else { ANY }), exact.fits());
            }
            _ => None,
        };
        (range, false)
    }
}

/// What an operation gives if it neither wraps nor stops.
fn exact(op: IntOp, a: Range, b: Range) -> Range {
    let magnitude = |range: Range| range.0.abs().max(range.1.abs());
    match op {
        IntOp::Add | IntOp::WrappingAdd => Range(a.0 + b.0, a.1 + b.1),
        IntOp::Sub | IntOp::WrappingSub => Range(a.0 - b.1, a.1 - b.0),
        IntOp::Mul | IntOp::WrappingMul => Range::spanning([a.0 * b.0, a.0 * b.1, a.1 * b.0, a.1 * b.1]),
        IntOp::Div if b.0 > 0 => Range::spanning([a.0 / b.0, a.0 / b.1, a.1 / b.0, a.1 / b.1]),
        IntOp::Rem => {
            let most = (magnitude(b) - 1).max(0);
            Range(a.0.clamp(-most, 0), a.1.clamp(0, most))
        }
        IntOp::Shr if b.0 == b.1 && (0..64).contains(&b.0) => Range(a.0 >> b.0, a.1 >> b.0),
        IntOp::And if a.0 >= 0 && b.0 >= 0 => Range(0, a.1.min(b.1)),
        IntOp::And if a.0 >= 0 || b.0 >= 0 => Range(0, if a.0 >= 0 { a.1 } else { b.1 }),
        IntOp::Min => Range(a.0.min(b.0), a.1.min(b.1)),
        IntOp::Max => Range(a.0.max(b.0), a.1.max(b.1)),
        _ => ANY,
    }
}
