//! Arithmetic, comparisons and checks, which are the same under every strategy.

use bobbin_frontend::ir::{Cause, Compare, FloatOp, IntOp, Op};
use bobbin_runtime::abi::{Fault, UNORDERED};
use bobbin_runtime::entries;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{InstBuilder, InstructionData, Value, types};

use super::{Builder, WORD};

fn int_condition(compare: Compare) -> IntCC {
    match compare {
        Compare::Equal => IntCC::Equal,
        Compare::NotEqual => IntCC::NotEqual,
        Compare::Less => IntCC::SignedLessThan,
        Compare::LessEqual => IntCC::SignedLessThanOrEqual,
        Compare::Greater => IntCC::SignedGreaterThan,
        Compare::GreaterEqual => IntCC::SignedGreaterThanOrEqual,
    }
}

fn float_condition(compare: Compare) -> FloatCC {
    match compare {
        Compare::Equal => FloatCC::Equal,
        Compare::NotEqual => FloatCC::NotEqual,
        Compare::Less => FloatCC::LessThan,
        Compare::LessEqual => FloatCC::LessThanOrEqual,
        Compare::Greater => FloatCC::GreaterThan,
        Compare::GreaterEqual => FloatCC::GreaterThanOrEqual,
    }
}

impl Builder<'_> {
    /// Emits an operation that touches no memory, and gives its results. Nothing for any other operation.
    pub fn scalar(&mut self, op: &Op, args: &[Value]) -> Option<Vec<Value>> {
        Some(match *op {
            Op::Int(op) => vec![self.on_ints(op, args[0], args[args.len() - 1])],
            Op::Float(op) => vec![self.on_floats(op, args[0], args[args.len() - 1])],
            Op::Compare(compare) if self.function.func.dfg.value_type(args[0]).is_float() => {
                vec![self.ins().fcmp(float_condition(compare), args[0], args[1])]
            }
            Op::Compare(compare) => vec![self.ins().icmp(int_condition(compare), args[0], args[1])],
            Op::Not => vec![self.is_zero(args[0])],
            Op::Check(cause) => {
                let fault = match cause {
                    Cause::Nil => Fault::Nil,
                    Cause::MissingKey => Fault::MissingKey,
                    Cause::Assertion => Fault::Assertion,
                };
                let failed = self.is_zero(args[0]);
                self.stop_if(failed, fault);
                vec![]
            }
            Op::CheckIndex => {
                self.check_index(args[0], args[1]);
                vec![]
            }
            _ => return None,
        })
    }

    pub fn is_zero(&mut self, value: Value) -> Value {
        self.ins().icmp_imm_s(IntCC::Equal, value, 0)
    }

    pub fn check_index(&mut self, index: Value, limit: Value) {
        let outside = self.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, index, limit);
        self.stop_with(outside, entries::STOP_INDEX, &[index, limit]);
    }

    /// Whether the runtime's verdict on two values satisfies a comparison.
    pub fn satisfies(&mut self, verdict: Value, compare: Compare) -> Value {
        match compare {
            Compare::Greater => self.ins().icmp_imm_s(IntCC::Equal, verdict, 1),
            Compare::GreaterEqual => self.ins().icmp_imm_s(IntCC::UnsignedLessThan, verdict, UNORDERED),
            _ => self.ins().icmp_imm_s(int_condition(compare), verdict, 0),
        }
    }

    fn constant(&self, value: Value) -> Option<i64> {
        let dfg = &self.function.func.dfg;
        match dfg.insts[dfg.value_def(value).inst()?] {
            InstructionData::UnaryImm { imm, .. } => Some(imm.bits()),
            _ => None,
        }
    }

    /// Stops if `value` equals `bad`, unless it is a constant that does not.
    fn stop_on(&mut self, value: Value, bad: i64, fault: Fault) {
        if self.constant(value).is_none_or(|constant| constant == bad) {
            let equal = self.ins().icmp_imm_s(IntCC::Equal, value, bad);
            self.stop_if(equal, fault);
        }
    }

    fn on_ints(&mut self, op: IntOp, a: Value, b: Value) -> Value {
        match op {
            IntOp::Div | IntOp::Rem => self.stop_on(b, 0, Fault::DivisionByZero),
            IntOp::Neg | IntOp::Abs => self.stop_on(a, i64::MIN, Fault::Overflow),
            IntOp::Shl | IntOp::Shr if self.constant(b).is_none_or(|count| !(0..64).contains(&count)) => {
                let outside = self.ins().icmp_imm_s(IntCC::UnsignedGreaterThanOrEqual, b, 64);
                self.stop_if(outside, Fault::Shift);
            }
            _ => {}
        }
        if op == IntOp::Div && self.constant(b).is_none_or(|divisor| divisor == -1) {
            let minus_one = self.ins().icmp_imm_s(IntCC::Equal, b, -1);
            self.when(minus_one, super::Path::Cold, |this| this.stop_on(a, i64::MIN, Fault::Overflow));
        }
        let ins = self.ins();
        let (result, overflowed) = match op {
            IntOp::Add => ins.sadd_overflow(a, b),
            IntOp::Sub => ins.ssub_overflow(a, b),
            IntOp::Mul => ins.smul_overflow(a, b),
            IntOp::Div => return ins.sdiv(a, b),
            IntOp::Rem => return ins.srem(a, b),
            IntOp::Shl => return ins.ishl(a, b),
            IntOp::Shr => return ins.sshr(a, b),
            IntOp::And => return ins.band(a, b),
            IntOp::Or => return ins.bor(a, b),
            IntOp::Xor => return ins.bxor(a, b),
            IntOp::WrappingAdd => return ins.iadd(a, b),
            IntOp::WrappingSub => return ins.isub(a, b),
            IntOp::WrappingMul => return ins.imul(a, b),
            IntOp::Min => return ins.smin(a, b),
            IntOp::Max => return ins.smax(a, b),
            IntOp::Neg => return ins.ineg(a),
            IntOp::Abs => return ins.iabs(a),
            IntOp::ToFloat => return ins.fcvt_from_sint(types::F64, a),
        };
        self.stop_if(overflowed, Fault::Overflow);
        result
    }

    fn on_floats(&mut self, op: FloatOp, a: Value, b: Value) -> Value {
        match op {
            FloatOp::Add => self.ins().fadd(a, b),
            FloatOp::Sub => self.ins().fsub(a, b),
            FloatOp::Mul => self.ins().fmul(a, b),
            FloatOp::Div => self.ins().fdiv(a, b),
            FloatOp::Rem => self.call_c("fmod", &[a, b], &[types::F64])[0],
            FloatOp::Min => self.pick(FloatCC::LessThan, a, b),
            FloatOp::Max => self.pick(FloatCC::GreaterThan, a, b),
            FloatOp::Neg => self.ins().fneg(a),
            FloatOp::Abs => self.ins().fabs(a),
            FloatOp::Sqrt => self.ins().sqrt(a),
            FloatOp::Floor => self.ins().floor(a),
            FloatOp::ToInt => {
                let least = i64::MIN as f64;
                for (outside, bound) in [(FloatCC::UnorderedOrLessThan, least), (FloatCC::GreaterThanOrEqual, -least)] {
                    let bound = self.ins().f64const(bound);
                    let outside = self.ins().fcmp(outside, a, bound);
                    self.stop_if(outside, Fault::FloatRange);
                }
                self.ins().fcvt_to_sint_sat(WORD, a)
            }
        }
    }

    /// `b` if it beats `a` or `a` is NaN, and otherwise `a`.
    fn pick(&mut self, beats: FloatCC, a: Value, b: Value) -> Value {
        let better = self.ins().fcmp(beats, b, a);
        let missing = self.ins().fcmp(FloatCC::Unordered, a, a);
        let second = self.ins().bor(better, missing);
        self.ins().select(second, b, a)
    }
}
