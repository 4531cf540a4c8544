//! Choosing a block by an integer.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::Switch;

use super::{Builder, Path};

/// Up to this many comparisons beat a jump table.
const LONGEST_CHAIN: usize = 4;

impl Builder<'_> {
    /// Ends the current block. Without a default, the cases are exhaustive.
    pub fn switch(&mut self, value: Value, cases: &[(i64, Block)], default: Option<Block>) {
        let Some(default) = default.or(cases.last().map(|case| case.1)) else { return self.unreachable() };
        let cases: Vec<(i64, Block)> = cases.iter().copied().filter(|case| case.1 != default).collect();
        if cases.len() > LONGEST_CHAIN {
            let mut switch = Switch::new();
            for &(case, block) in &cases {
                switch.set_entry((case as u64).into(), block);
            }
            return switch.emit(&mut self.function, value, default);
        }
        for (case, block) in cases {
            let equal = self.ins().icmp_imm_s(IntCC::Equal, value, case);
            let next = self.new_block(Path::Warm);
            self.ins().brif(equal, block, &[], next, &[]);
            self.enter(next);
        }
        self.jump(default, &[]);
    }
}
