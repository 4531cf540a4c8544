//! What the IR's operations give on values that are known while compiling.

use std::cmp::Ordering;

use super::{Compare, IntOp};

impl Compare {
    /// Whether it is true of two values that are in this order.
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Compare::Equal => order.is_eq(),
            Compare::NotEqual => order.is_ne(),
            Compare::Less => order.is_lt(),
            Compare::LessEqual => order.is_le(),
            Compare::Greater => order.is_gt(),
            Compare::GreaterEqual => order.is_ge(),
        }
    }
}

impl IntOp {
    /// Nothing where the program would stop, and for an operation on one integer.
    pub fn fold(self, a: i64, b: i64) -> Option<i64> {
        match self {
            IntOp::Add => a.checked_add(b),
            IntOp::Sub => a.checked_sub(b),
            IntOp::Mul => a.checked_mul(b),
            IntOp::Div => a.checked_div(b),
            IntOp::Rem => a.checked_rem(b),
            IntOp::Shl => a.checked_shl(b.try_into().ok()?),
            IntOp::Shr => a.checked_shr(b.try_into().ok()?),
            IntOp::And => Some(a & b),
            IntOp::Or => Some(a | b),
            IntOp::Xor => Some(a ^ b),
            IntOp::WrappingAdd => Some(a.wrapping_add(b)),
            IntOp::WrappingSub => Some(a.wrapping_sub(b)),
            IntOp::WrappingMul => Some(a.wrapping_mul(b)),
            IntOp::Min => Some(a.min(b)),
            IntOp::Max => Some(a.max(b)),
            IntOp::Neg | IntOp::Abs | IntOp::ToFloat => None,
        }
    }
}
