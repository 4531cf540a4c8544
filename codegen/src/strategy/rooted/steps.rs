//! The small pieces of Cranelift's IR that snippets are written in. Every value here is a word.

use bobbin_frontend::ir::TypeId;
use bobbin_runtime::abi::Entry;
use bobbin_runtime::rooted::abi::Operation;
use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_frontend::FuncInstBuilder;

use super::walk::Walk;
use crate::emit::{Path, Region, WORD};
use crate::unit::Symbol;

impl<'a> Walk<'_, 'a> {
    pub fn ins(&mut self) -> FuncInstBuilder<'_, 'a> {
        self.builder.ins()
    }

    pub fn int(&mut self, value: i64) -> Value {
        self.builder.word(value)
    }

    /// These two are for the heap.
    pub fn load(&mut self, address: Value, offset: i32) -> Value {
        self.builder.load(WORD, Region::Cell, address, offset)
    }

    pub fn store(&mut self, address: Value, offset: i32, word: Value) {
        self.builder.store(Region::Cell, word, address, offset);
    }

    /// These two are for the stacks.
    pub fn fetch(&mut self, address: Value, offset: i32) -> Value {
        self.builder.load(WORD, Region::Other, address, offset)
    }

    pub fn put(&mut self, address: Value, offset: i32, word: Value) {
        self.builder.store(Region::Other, word, address, offset);
    }

    pub fn register_address(&mut self, offset: usize) -> Value {
        let block = self.builder.address(Symbol::RootedState);
        self.ins().iadd_imm_s(block, offset as i64)
    }

    pub fn register(&mut self, offset: usize) -> Value {
        let address = self.register_address(offset);
        self.builder.load(WORD, Region::Registers, address, 0)
    }

    pub fn set_register(&mut self, offset: usize, word: Value) {
        let address = self.register_address(offset);
        self.builder.store(Region::Registers, word, address, 0);
    }

    /// Calls an entry of the rooted runtime.
    pub fn run(&mut self, entry: Entry, arguments: &[Value]) -> Option<Value> {
        let block = self.register_address(0);
        self.builder.run_on(block, entry, arguments)
    }

    pub fn ask(&mut self, entry: Entry, arguments: &[Value]) -> Value {
        self.run(entry, arguments).expect("the entry has a result")
    }

    /// The address of these words, with room for at least two. It serves until the next buffer is made.
    pub fn buffer(&mut self, words: &[Value]) -> Value {
        let buffer = self.builder.scratch(8 * words.len().max(2) as u32);
        for (offset, &word) in (0..).step_by(8).zip(words) {
            self.put(buffer, offset, word);
        }
        buffer
    }

    /// Runs an operation, and gives the buffer in which it leaves numbers.
    pub fn operate(&mut self, operation: Operation, ty: TypeId, words: &[Value]) -> Value {
        let code = self.int(operation.code(words.len().max(2)));
        let buffer = self.buffer(words);
        let arguments = [code, self.int(ty.0.into()), buffer, self.top(), self.builder.here()];
        self.run(self.snippets.operate(), &arguments);
        buffer
    }

    /// Runs `yes`, which is as often taken as `path` says, if the condition is not zero, and otherwise `no`.
    pub fn either(&mut self, condition: Value, path: Path, yes: impl FnOnce(&mut Self), no: impl FnOnce(&mut Self)) {
        let [yes_block, no_block, after] = [path, Path::Warm, Path::Warm].map(|path| self.builder.new_block(path));
        self.ins().brif(condition, yes_block, &[], no_block, &[]);
        self.builder.enter(no_block);
        no(self);
        self.builder.jump(after, &[]);
        self.builder.enter(yes_block);
        yes(self);
        self.builder.jump(after, &[]);
        self.builder.enter(after);
    }

    pub fn when(&mut self, condition: Value, body: impl FnOnce(&mut Self)) {
        self.either(condition, Path::Warm, body, |_| {});
    }

    /// Like [`Walk::either`], for branches that give a word.
    pub fn choose(
        &mut self,
        condition: Value,
        path: Path,
        yes: impl FnOnce(&mut Self) -> Value,
        no: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let chosen = self.builder.function.declare_var(WORD);
        let define = |word, walk: &mut Self| walk.builder.function.def_var(chosen, word);
        self.either(condition, path, |walk| define(yes(walk), walk), |walk| define(no(walk), walk));
        self.builder.function.use_var(chosen)
    }
}
