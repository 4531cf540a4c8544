//! Lowers the instructions that touch a pointer.

use bobbin_frontend::ir::{Builtin, Compare, Constant, Inst, Memory, Mode, Op, Stream, TypeId, Var};
use bobbin_runtime::rooted::abi::{Operation, Registers};
use bobbin_runtime::rooted::schema::{ARRAY_HEADER, Form, Header};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types};

use super::frame::Pointer;
use super::schema::shape_of;
use super::snippets::{Field, Operand, slot_offset};
use super::walk::Walk;
use crate::emit::{Path, Region, WORD};

fn operation_for(builtin: Builtin) -> Operation {
    macro_rules! same_names {
        ($($name:ident)*) => {
            match builtin {
                $(Builtin::$name => Operation::$name,)*
                Builtin::Reserve => Operation::Empty,
                Builtin::Remove | Builtin::Delete => Operation::Remove,
                Builtin::Keys | Builtin::Values => Operation::Column,
            }
        };
    }
    same_names!(Panic Exit Args ReadStdin ReadFile WriteFile Fixed ToChar Chars Lines Words Split Trim Lower Contains
        StartsWith ParseInt ParseFloat Join Slice Concat Repeat Insert Swap Reverse Sort Find Next Add Union Difference
        SymmetricDifference Intersection)
}

impl Walk<'_, '_> {
    pub fn instruction(&mut self, inst: &Inst) {
        let args = &inst.args[..];
        let result = inst.results.first().copied();
        match (super::plain(&inst.op).as_ref(), result) {
            (&Op::Const(constant), Some(result)) if self.is_pointer(result) => {
                _ = self.pointers.insert(result, Pointer::Constant(constant));
            }
            (&Op::Const(constant), Some(result)) => _ = self.constants.insert(result, constant),
            (Op::Memory(memory), _) => self.ownership(memory, inst),
            (Op::IsNil | Op::Compare(_), Some(result)) if self.is_pointer(args[0]) => {
                let words = self.words(&inst.op, args);
                let other = words.get(1).copied().unwrap_or_else(|| self.int(0));
                let condition = if inst.op == Op::Compare(Compare::NotEqual) { IntCC::NotEqual } else { IntCC::Equal };
                let truth = self.ins().icmp(condition, words[0], other);
                self.define(result, truth);
            }
            (&Op::Call(callee), _) => self.call_function(callee, inst),
            (&Op::Extern(index), _) => self.call_extern(index, inst),
            (&Op::Global(index), Some(result)) => self.global(index as usize, result),
            (&Op::SetGlobal(index), _) => self.set_global(index as usize, args[0]),
            (&Op::Construct(constructor), Some(result)) => self.construct(constructor, args, result),
            (Op::NewNode, Some(result)) => self.construct(0, args, result),
            (&Op::Field { constructor, slot }, Some(result)) => self.load_field(args[0], constructor, slot, result),
            (&Op::Load(slot), Some(result)) => {
                self.load_field(args[0], 0, slot, result);
                if inst.op != Op::Load(slot) && self.schema.header(self.function.ty(result).0).is_some() {
                    // The field's holder has moved out, so the store that follows must find none to drop.
                    let field = self.field(args[0], 0, slot);
                    self.snippets.store(self, field, Operand::Pointer(Pointer::Constant(Constant::Nil)));
                }
            }
            (&Op::Store(slot), _) => self.store_field(args[0], slot, args[1]),
            // Whether a pointer is live or dead changes no result, and here its field alone decides that.
            (Op::Kill(_) | Op::Resurrect(_), _) => {}
            (Op::Int(_) | Op::Float(_) | Op::Compare(_) | Op::Not | Op::Check(_) | Op::CheckIndex, _) => {
                self.scalar(inst);
            }
            _ => self.on_collection(inst),
        }
    }

    pub fn operand(&mut self, var: Var) -> Operand {
        if self.is_pointer(var) { Operand::Pointer(self.pointer(var)) } else { Operand::Word(self.word_of(var)) }
    }

    pub fn operand_word(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Word(word) => word,
            Operand::Pointer(pointer) => self.untagged(pointer),
        }
    }

    fn operands(&mut self, vars: &[Var]) -> Vec<Operand> {
        vars.iter().map(|&var| self.operand(var)).collect()
    }

    /// The arguments of an operation as plain words. Those that it keeps are stuck first.
    fn words(&mut self, op: &Op, args: &[Var]) -> Vec<Value> {
        let operands = self.operands(args);
        for (index, &operand) in operands.iter().enumerate() {
            if let (Mode::Owned, Operand::Pointer(pointer)) = (op.mode(index), operand) {
                self.snippets.stick(self, pointer);
            }
        }
        operands.into_iter().map(|operand| self.operand_word(operand)).collect()
    }

    /// Gives a result a word, which may be a pointer without tags.
    fn give(&mut self, result: Var, word: Value) {
        if self.is_pointer(result) { self.push_word(result, word) } else { self.define_word(result, word) }
    }

    /// Gives results what an operation has left on the stack, or in its buffer.
    pub fn take_results(&mut self, results: &[Var], buffer: Value) {
        for (index, &result) in results.iter().enumerate() {
            if self.is_pointer(result) {
                self.pushed_var(result);
            } else {
                let word = self.fetch(buffer, 8 * index as i32);
                self.define_word(result, word);
            }
        }
    }

    fn global(&mut self, index: usize, result: Var) {
        let word = if self.is_pointer(result) {
            let address = self.constant_address(self.schema.strings.len() + index);
            self.snippets.read(self, address)
        } else {
            self.register(super::global_offset(self.schema, index))
        };
        self.give(result, word);
    }

    fn set_global(&mut self, index: usize, value: Var) {
        let ty = self.function.ty(value);
        let word = self.words(&Op::SetGlobal(0), &[value])[0];
        if !self.types.is_pointer(ty) {
            return self.set_register(super::global_offset(self.schema, index), word);
        }
        let address = self.constant_address(self.schema.strings.len() + index);
        self.snippets.write(self, address, word);
        if !self.types.is_record(ty) {
            self.operate(Operation::Freeze, ty, &[word]);
        }
    }

    fn construct(&mut self, constructor: u32, args: &[Var], result: Var) {
        let shape = shape_of(self.schema, self.function.ty(result), constructor);
        let mut operands = self.operands(args);
        if self.schema.shape(shape).slots.len() > args.len() {
            let last = self.register(std::mem::offset_of!(Registers, serial));
            let serial = self.ins().iadd_imm_s(last, 1);
            self.set_register(std::mem::offset_of!(Registers, serial), serial);
            operands.push(Operand::Word(serial));
        }
        self.snippets.construct(self, shape, &operands);
        self.pushed_var(result);
        self.made_here.insert(result);
    }

    pub fn field(&mut self, record: Var, constructor: u32, slot: u32) -> Field {
        Field {
            record: self.pointer(record),
            shape: shape_of(self.schema, self.function.ty(record), constructor),
            slot: slot as usize,
        }
    }

    fn load_field(&mut self, record: Var, constructor: u32, slot: u32, result: Var) {
        let field = self.field(record, constructor, slot);
        if !self.types.is_record(self.function.ty(result)) {
            let word = self.snippets.load(self, field);
            self.give(result, word);
        } else if self.scopes.is_step(result) {
            let word = self.snippets.step(self, field);
            self.pointers.insert(result, Pointer::Register(word));
        } else {
            self.snippets.push_field(self, field);
            self.pushed_var(result);
        }
    }

    fn store_field(&mut self, node: Var, slot: u32, value: Var) {
        let ty = self.function.ty(value);
        let operand = self.operand(value);
        let field = self.field(node, 0, slot);
        if self.schema.header(ty.0).is_some() {
            let old = self.snippets.load(self, field);
            self.change_holders(ty, old, Operation::Drop);
        }
        self.snippets.store(self, field, operand);
    }

    fn ownership(&mut self, memory: &Memory, inst: &Inst) {
        let change = match *memory {
            Memory::Share => Operation::Hold,
            Memory::Release { .. } => Operation::Drop,
            Memory::Nail | Memory::Forget => return,
            ref other => unreachable!("{other:?} is for the default strategy"),
        };
        for &var in super::scopes::arguments(inst, self.function, self.types) {
            if let pointer @ Pointer::Slot(_) = self.pointers[&self.scopes.same(var)] {
                let word = self.untagged(pointer);
                self.change_holders(self.function.ty(var), word, change);
            }
        }
    }

    /// It never collects.
    fn change_holders(&mut self, ty: TypeId, object: Value, change: Operation) {
        if !self.snippets.is_direct() {
            self.operate(change, ty, &[object]);
            return;
        }
        self.when(object, |walk| {
            let holders = walk.header(object, Header::Holders);
            let changed = walk.ins().iadd_imm_s(holders, if change == Operation::Hold { 1 } else { -1 });
            let kept = walk.ins().select(holders, changed, holders);
            walk.store(object, slot_offset(Header::Holders as usize), kept);
        });
    }

    fn header(&mut self, collection: Value, part: Header) -> Value {
        self.load(collection, slot_offset(part as usize))
    }

    /// The address of a row, less the offset of a vector's first slot.
    fn row_address(&mut self, ty: TypeId, collection: Value, index: Value) -> Value {
        let stride =
            if ty == TypeId::STR { 1 } else { 8 * self.schema.shape(shape_of(self.schema, ty, 0)).slots.len() };
        let rows = self.header(collection, Header::Rows);
        let distance = self.ins().imul_imm_s(index, stride as i64);
        self.ins().iadd(rows, distance)
    }

    fn element(&mut self, ty: TypeId, collection: Pointer, index: Value, slot: usize, result: Var) {
        let collection = self.untagged(collection);
        if self.snippets.is_direct() {
            let row = self.row_address(ty, collection, index);
            let word = self.load(row, slot_offset(slot));
            return self.give(result, word);
        }
        let words = [collection, index, self.int(slot as i64)];
        let buffer = self.operate(Operation::Element, ty, &words);
        self.take_results(&[result], buffer);
    }

    fn length(&mut self, ty: TypeId, collection: Pointer) -> Value {
        let shape = self.schema.header(ty.0).unwrap_or(ARRAY_HEADER);
        self.snippets.load(self, Field { record: collection, shape, slot: Header::Len as usize })
    }

    fn on_collection(&mut self, inst: &Inst) {
        let mut results = &inst.results[..];
        if inst.op.changes_in_place() {
            // An empty constant gets a slot here, which the changed value takes over.
            if self.scopes.same(results[0]) == results[0] {
                self.operate(Operation::Empty, self.function.ty(results[0]), &[]);
                self.pushed_var(results[0]);
            }
            let args: Vec<Var> = [results[0]].into_iter().chain(inst.args[1..].iter().copied()).collect();
            results = &results[1..];
            return self.collection_operation(&inst.op, &args, results);
        }
        self.collection_operation(&inst.op, &inst.args, results);
    }

    fn collection_operation(&mut self, op: &Op, args: &[Var], results: &[Var]) {
        let ty = args.first().map_or(TypeId::UNIT, |&first| self.function.ty(first));
        match *op {
            Op::Len => {
                let collection = self.pointer(args[0]);
                let len = self.length(ty, collection);
                self.define(results[0], len);
            }
            Op::Element(slot) | Op::Take(slot) => {
                let (collection, index) = (self.pointer(args[0]), self.word_of(args[1]));
                self.element(ty, collection, index, slot as usize, results[0]);
            }
            Op::Pop | Op::Builtin(Builtin::Remove | Builtin::Delete) => self.remove_row(op, args, results),
            Op::Byte if self.snippets.is_direct() => {
                let words = self.words(op, args);
                let place = self.row_address(ty, words[0], words[1]);
                let byte = self.builder.load(types::I8, Region::Cell, place, slot_offset(0));
                let byte = self.ins().uextend(WORD, byte);
                self.define(results[0], byte);
            }
            Op::Put(slot) | Op::Set(slot) if self.snippets.is_direct() => {
                let words = self.words(op, args);
                let held = self.function.ty(args[2]);
                let row = self.row_address(ty, words[0], words[1]);
                if matches!(op, Op::Set(_)) && self.schema.header(held.0).is_some() {
                    let old = self.load(row, slot_offset(slot as usize));
                    self.change_holders(held, old, Operation::Drop);
                }
                self.store(row, slot_offset(slot as usize), words[2]);
            }
            Op::Unshare if self.snippets.is_direct() => {
                let words = self.words(op, args);
                let holders = self.header(words[0], Header::Holders);
                let top = self.top();
                let alone = self.ins().icmp_imm_s(IntCC::Equal, holders, 1);
                self.either(
                    alone,
                    Path::Warm,
                    |walk| walk.put(top, 0, words[0]),
                    |walk| _ = walk.operate(Operation::Unshare, ty, &words),
                );
                self.pushed_var(results[0]);
            }
            _ => self.out_of_line(op, ty, args, results),
        }
    }

    fn remove_row(&mut self, op: &Op, args: &[Var], row: &[Var]) {
        let ty = self.function.ty(args[0]);
        let collection = self.pointer(args[0]);
        let index = if *op == Op::Pop {
            let len = self.length(ty, collection);
            self.ins().iadd_imm_s(len, -1)
        } else {
            self.word_of(args[1])
        };
        if *op == Op::Builtin(Builtin::Remove) {
            let len = self.length(ty, collection);
            self.builder.check_index(index, len);
        }
        for (slot, &result) in row.iter().enumerate() {
            self.element(ty, collection, index, slot, result);
        }
        let words = [self.untagged(collection), index];
        self.operate(Operation::Remove, ty, &words);
    }

    fn out_of_line(&mut self, op: &Op, first: TypeId, args: &[Var], results: &[Var]) {
        let mut words = self.words(op, args);
        let made = results.first().map_or(first, |&result| self.function.ty(result));
        let mut insert = |walk: &mut Self, at: usize, number: i64| words.insert(at, walk.int(number));
        let (operation, ty) = match *op {
            Op::Byte => (Operation::Byte, first),
            Op::Unshare => (Operation::Unshare, first),
            Op::Push => (Operation::Push, first),
            Op::Append(ty) => (Operation::Append, ty),
            Op::Snapshot(ty) => (Operation::Snapshot, ty),
            Op::CompareDeep(_, ty) => (Operation::Order, ty),
            Op::Put(slot) | Op::Set(slot) => {
                insert(self, 2, slot.into());
                (if matches!(op, Op::Put(_)) { Operation::Put } else { Operation::Set }, first)
            }
            Op::Literal(index) => {
                insert(self, 0, index.into());
                (Operation::Literal, made)
            }
            Op::Print { ty, stream, newline } => {
                insert(self, 0, (stream == Stream::Error).into());
                insert(self, 1, newline.into());
                (Operation::Print, ty)
            }
            Op::Builtin(builtin @ (Builtin::Keys | Builtin::Values)) => {
                let Form::Collection { keys, .. } = self.schema.ty(first.0).form else {
                    unreachable!("only a table has keys")
                };
                insert(self, 1, keys.filter(|_| builtin == Builtin::Values).unwrap_or(0).into());
                insert(self, 2, made.0.into());
                (Operation::Column, first)
            }
            Op::Builtin(builtin) => {
                (operation_for(builtin), if self.types.is_collection(first) { first } else { made })
            }
            ref other => unreachable!("{other:?} has a snippet"),
        };
        let buffer = self.operate(operation, ty, &words);
        let &Op::CompareDeep(compare, _) = op else { return self.take_results(results, buffer) };
        let order = self.fetch(buffer, 0);
        let truth = self.builder.satisfies(order, compare);
        self.define(results[0], truth);
    }
}
