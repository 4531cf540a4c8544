//! Structured control flow inside a snippet, and stopping the program.

use bobbin_runtime::abi::{Entry, Fault};
use bobbin_runtime::entries;
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, TrapCode, Value};

use super::Builder;

/// How often a branch is expected to be taken. A cold one is laid out after the function's end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Path {
    Warm,
    Cold,
}

impl Builder<'_> {
    /// A block that is cold if `path` or the current block is.
    pub fn new_block(&mut self, path: Path) -> Block {
        let block = self.function.create_block();
        let current = self.function.current_block();
        if path == Path::Cold || current.is_some_and(|current| self.function.func.layout.is_cold(current)) {
            self.make_cold(block);
        }
        block
    }

    pub fn make_cold(&mut self, block: Block) {
        if self.moves_cold_blocks {
            self.function.set_cold_block(block);
        }
    }

    /// Goes on in a block that nothing more will jump to.
    pub fn enter(&mut self, block: Block) {
        self.function.seal_block(block);
        self.function.switch_to_block(block);
    }

    pub fn jump(&mut self, block: Block, values: &[Value]) {
        self.ins().jump(block, &values.iter().copied().map(BlockArg::Value).collect::<Vec<_>>());
    }

    /// Runs `body` if the condition is not zero.
    pub fn when(&mut self, condition: Value, path: Path, body: impl FnOnce(&mut Self)) {
        let yes = self.new_block(path);
        let after = self.new_block(Path::Warm);
        self.ins().brif(condition, yes, &[], after, &[]);
        self.enter(yes);
        body(self);
        self.jump(after, &[]);
        self.enter(after);
    }

    /// Runs `rare` if the condition is not zero and `usual` otherwise, and gives the values of the one that ran.
    pub fn either(
        &mut self,
        condition: Value,
        path: Path,
        rare: impl FnOnce(&mut Self) -> Vec<Value>,
        usual: impl FnOnce(&mut Self) -> Vec<Value>,
    ) -> Vec<Value> {
        let yes = self.new_block(path);
        let no = self.new_block(Path::Warm);
        let after = self.new_block(Path::Warm);
        self.ins().brif(condition, yes, &[], no, &[]);
        self.enter(no);
        let values = usual(self);
        self.jump(after, &values);
        self.enter(yes);
        let values = rare(self);
        self.jump(after, &values);
        let types: Vec<_> = values.iter().map(|&value| self.function.func.dfg.value_type(value)).collect();
        let results = types.into_iter().map(|ty| self.function.append_block_param(after, ty)).collect();
        self.enter(after);
        results
    }

    /// Runs `rare` if the condition is not zero and `usual` otherwise.
    pub fn branch(
        &mut self,
        condition: Value,
        path: Path,
        rare: impl FnOnce(&mut Self),
        usual: impl FnOnce(&mut Self),
    ) {
        let rare = |this: &mut Self| {
            rare(this);
            vec![]
        };
        let usual = |this: &mut Self| {
            usual(this);
            vec![]
        };
        self.either(condition, path, rare, usual);
    }

    /// Gives what `body` computes if the condition is not zero, and `value` otherwise.
    pub fn replace_when(
        &mut self,
        condition: Value,
        path: Path,
        value: Value,
        body: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        self.either(condition, path, |this| vec![body(this)], |_| vec![value])[0]
    }

    pub fn unreachable(&mut self) {
        self.ins().trap(TrapCode::unwrap_user(1));
    }

    /// If the condition is not zero, calls an entry that takes the site and some arguments, and never returns.
    pub fn stop_with(&mut self, condition: Value, entry: Entry, args: &[Value]) {
        let (stop, after) = (self.new_block(Path::Cold), self.new_block(Path::Warm));
        self.ins().brif(condition, stop, &[], after, &[]);
        self.enter(stop);
        let site = self.here();
        self.run(entry, &[&[site], args].concat());
        // Cranelift moves a block that ends in a trap, whether it is marked cold or not.
        if self.moves_cold_blocks {
            self.unreachable();
        } else {
            self.jump(after, &[]);
        }
        self.enter(after);
    }

    pub fn stop_if(&mut self, condition: Value, fault: Fault) {
        let fault = self.word(fault as i64);
        self.stop_with(condition, entries::STOP, &[fault]);
    }
}
