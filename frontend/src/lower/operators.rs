//! Arithmetic, the joining of strings and collections, and comparison.

use super::builder::{Builder, Lowered};
use crate::ir::{self, Builtin, Compare, Constant, FloatOp, IntOp, Op, TypeId, Var};
use crate::typed::{Expr, ExprKind, Operation, Operator};

/// An operator's right side. That of `xs + [x]` is never built: its rows are added one by one.
pub(super) enum Operand {
    Whole(Var),
    Rows(Op, Vec<(TypeId, Vec<Var>)>),
}

impl<'p> Builder<'_, 'p> {
    pub fn negate(&mut self, value: &'p Expr) -> Lowered<Var> {
        let value = self.scalar(value)?;
        let op = if self.function.ty(value) == TypeId::INT { Op::Int(IntOp::Neg) } else { Op::Float(FloatOp::Neg) };
        Ok(self.change(op, value, &[]))
    }

    pub fn arithmetic(&mut self, first: &'p Expr, rest: &'p [Operation]) -> Lowered<Var> {
        let (mut left, mut is_own) = (self.scalar(first)?, false);
        for (index, Operation { op, at, operand }) in rest.iter().enumerate() {
            let right = self.operand(*op, operand)?;
            self.at(*at);
            // Writing to a literal would copy it, which is no fault of sharing.
            if index == 0 && matches!(first.kind, ExprKind::Literal(_)) && self.function.ty(left) == TypeId::STR {
                let empty = self.constant(Constant::Empty, TypeId::STR);
                (left, is_own) = (self.change(Op::Append(TypeId::STR), empty, &[left]), true);
            }
            left = self.operate(*op, left, is_own, right);
            is_own = *op != Operator::Multiply;
        }
        Ok(left)
    }

    pub fn operand(&mut self, op: Operator, operand: &'p Expr) -> Lowered<Operand> {
        const FEW: usize = 8;
        Ok(match (op, &operand.kind) {
            (Operator::Add, ExprKind::Array(rows)) if rows.len() < FEW => {
                Operand::Rows(Op::Push, self.typed_values(rows)?)
            }
            (Operator::Add, ExprKind::Set(rows)) if rows.len() < FEW => {
                Operand::Rows(Op::Builtin(Builtin::Add), self.typed_values(rows)?)
            }
            _ => Operand::Whole(self.scalar(operand)?),
        })
    }

    /// `left op right`. With `is_own`, `left` has just been made and can be changed as it is.
    pub fn operate(&mut self, op: Operator, left: Var, is_own: bool, right: Operand) -> Var {
        let own = |builder: &mut Self| if is_own { left } else { builder.change(Op::Unshare, left, &[]) };
        let right = match right {
            Operand::Whole(right) => right,
            Operand::Rows(add, rows) => {
                let left = own(self);
                return rows.iter().fold(left, |left, (_, row)| self.change(add.clone(), left, row));
            }
        };
        let op = match (self.types().get(self.function.ty(left)), op) {
            (ir::Type::Int, _) => Op::Int(int_op(op)),
            (ir::Type::Float, Operator::Add) => Op::Float(FloatOp::Add),
            (ir::Type::Float, Operator::Subtract) => Op::Float(FloatOp::Sub),
            (ir::Type::Float, Operator::Multiply) => Op::Float(FloatOp::Mul),
            (ir::Type::Float, Operator::Divide) => Op::Float(FloatOp::Div),
            (ir::Type::Float, _) => Op::Float(FloatOp::Rem),
            (ir::Type::Str, _) => Op::Append(TypeId::STR),
            (ir::Type::Array(_), _) => Op::Builtin(Builtin::Concat),
            (_, Operator::Add) => Op::Builtin(Builtin::Union),
            (_, Operator::Subtract) => Op::Builtin(Builtin::Difference),
            (_, Operator::Multiply) => Op::Builtin(Builtin::Intersection),
            _ => Op::Builtin(Builtin::SymmetricDifference),
        };
        let left = if op.changes_in_place() { own(self) } else { left };
        self.change(op, left, &[right])
    }

    pub fn comparison(&mut self, op: Compare, left: &'p Expr, right: &'p Expr) -> Lowered<Var> {
        let ty = self.ty(&left.ty);
        for (value, other) in [(left, right), (right, left)] {
            if let (ExprKind::Construct { variant, fields }, Compare::Equal | Compare::NotEqual) = (&other.kind, op)
                && fields.is_empty()
                && self.holds_pointer(ty)
            {
                let value = self.expr(value)?;
                return self.has_constructor(ty, &value, *variant, op == Compare::Equal);
            }
        }
        let (left, right) = (self.expr(left)?, self.expr(right)?);
        Ok(self.compare(op, ty, &left, &right))
    }

    /// `value == Leaf` is a test of the constructor, however deep the value.
    fn has_constructor(&mut self, ty: TypeId, value: &[Var], constructor: u32, wanted: bool) -> Lowered<Var> {
        let mut done = self.join();
        let (cases, other) = self.switch_constructor(ty, value, &[constructor.into()]);
        for (block, answer) in [(cases[0], wanted)].into_iter().chain(other.map(|other| (other, !wanted))) {
            self.block = block;
            let answer = self.bool(answer);
            self.reach(&mut done, vec![answer]);
        }
        Ok(self.enter(done)?[0])
    }

    /// Values are ordered as their slots are, so those without strings, collections and cells are compared inline.
    pub fn compare(&mut self, op: Compare, ty: TypeId, left: &[Var], right: &[Var]) -> Var {
        let types = self.types();
        if types.slots(ty).iter().any(|&slot| types.is_boxed_value(slot)) {
            return self.one(Op::CompareDeep(op, ty), [left, right].concat(), TypeId::BOOL);
        }
        let Some(last) = left.len().checked_sub(1) else {
            return self.bool(matches!(op, Compare::Equal | Compare::LessEqual | Compare::GreaterEqual));
        };
        let test =
            |builder: &mut Self, op, slot: usize| builder.one(Op::Compare(op), [left[slot], right[slot]], TypeId::BOOL);
        let mut answer = test(self, op, last);
        for slot in (0..last).rev() {
            let decisive = match op {
                Compare::Equal => None,
                Compare::NotEqual => Some(op),
                Compare::Less | Compare::LessEqual => Some(Compare::Less),
                Compare::Greater | Compare::GreaterEqual => Some(Compare::Greater),
            };
            if op != Compare::NotEqual {
                let equal = test(self, Compare::Equal, slot);
                answer = self.change(Op::Int(IntOp::And), equal, &[answer]);
            }
            if let Some(decisive) = decisive {
                let decided = test(self, decisive, slot);
                answer = self.change(Op::Int(IntOp::Or), decided, &[answer]);
            }
        }
        answer
    }
}

pub(super) fn int_op(op: Operator) -> IntOp {
    match op {
        Operator::Add => IntOp::Add,
        Operator::Subtract => IntOp::Sub,
        Operator::Multiply => IntOp::Mul,
        Operator::Divide => IntOp::Div,
        Operator::Remainder => IntOp::Rem,
        Operator::ShiftLeft => IntOp::Shl,
        Operator::ShiftRight => IntOp::Shr,
        Operator::BitAnd => IntOp::And,
        Operator::BitXor => IntOp::Xor,
        Operator::BitOr => IntOp::Or,
    }
}
