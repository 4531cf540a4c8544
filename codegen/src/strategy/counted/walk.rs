//! Walking a function's blocks, and handing each instruction to its snippet.

use bobbin_frontend::ir::{BlockId, Constant, Exit, FuncId, Function, Graph, Inst, Memory, Op, TypeId, Var};
use bobbin_runtime::abi::{self, STICKY};
use bobbin_runtime::entries;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::immediates::Ieee64;
use cranelift_codegen::ir::{Block, InstBuilder, StackSlot, Value};
use cranelift_frontend::Variable;

use super::presence::Presence;
use super::{Operand, values};
use crate::emit::{Builder, Region, WORD, register};
use crate::unit::Symbol;

/// Where the value of a variable is found.
#[derive(Clone, Copy)]
enum Home {
    Undefined,
    /// It is made afresh at each use.
    Constant(Constant),
    Once(Value),
    /// It is defined in several places.
    Variable(Variable),
}

struct Walk<'b, 'a> {
    builder: &'b mut Builder<'a>,
    function: &'a Function,
    homes: Vec<Home>,
    blocks: Vec<Block>,
    presence: Presence<'b>,
    /// Where a result that is built from the outside in starts.
    root: Option<StackSlot>,
}

pub fn define(builder: &mut Builder, id: FuncId) {
    let function = builder.unit.program.function(id);
    let graph = Graph::new(function);
    let params = builder.begin(&Symbol::Function(id));
    builder.set_span(function.span);
    let blocks: Vec<Block> = function.block_ids().map(|_| builder.function.create_block()).collect();
    let definitions = count_definitions(builder, function);
    let presence = Presence::new(builder.unit.types, function, &graph, &definitions);
    let mut walk =
        Walk { homes: homes(builder, function, &definitions), builder, function, blocks, presence, root: None };
    for &id in graph.order() {
        for &param in &function.block(id).params {
            let ty = walk.builder.machine_type(function.ty(param));
            walk.builder.function.append_block_param(walk.blocks[id.index()], ty);
        }
        if id.0 > 0 && function.block(id).exit == Exit::Unreachable {
            walk.builder.make_cold(walk.blocks[id.index()]);
        }
    }
    walk.builder.jump(walk.blocks[0], &params);
    for &id in graph.order() {
        // Every predecessor but that of a back edge comes earlier in the order.
        if !graph.is_header(id) {
            walk.builder.function.seal_block(walk.blocks[id.index()]);
        }
        walk.block(id);
    }
}

/// Sharing a cell sets its variable's MRB, which counts as a definition.
fn count_definitions(builder: &Builder, function: &Function) -> Vec<u32> {
    let mut counts = vec![0; function.vars.len()];
    let shared = function.insts().filter(|inst| inst.op == Op::Memory(Memory::Share)).map(|inst| &inst.args[0]);
    let stuck = shared.filter(|&&var| builder.unit.types.is_cell(function.ty(var)));
    let params = function.blocks.iter().flat_map(|block| &block.params);
    for var in function.insts().flat_map(|inst| &inst.results).chain(params).chain(stuck) {
        counts[var.index()] += 1;
    }
    counts
}

fn homes(builder: &mut Builder, function: &Function, definitions: &[u32]) -> Vec<Home> {
    let mut homes = vec![Home::Undefined; function.vars.len()];
    for (var, constant) in function.constants() {
        homes[var.index()] = Home::Constant(constant);
    }
    for (index, home) in homes.iter_mut().enumerate() {
        if definitions[index] > 1 && matches!(home, Home::Undefined) {
            *home = Home::Variable(builder.function.declare_var(builder.machine_type(function.vars[index].ty)));
        }
    }
    homes
}

impl Walk<'_, '_> {
    fn get(&mut self, var: Var) -> Operand {
        let ty = self.function.ty(var);
        let value = match self.homes[var.index()] {
            Home::Constant(constant) => self.builder.constant_value(constant, ty),
            Home::Once(value) => value,
            Home::Variable(variable) => self.builder.function.use_var(variable),
            Home::Undefined => unreachable!("{var:?} is used in `{}` before it is defined", self.function.name),
        };
        Operand { value, ty, nilable: !self.presence.is_present(var) }
    }

    fn get_all(&mut self, vars: &[Var]) -> Vec<Operand> {
        vars.iter().map(|&var| self.get(var)).collect()
    }

    fn set_all(&mut self, vars: &[Var], values: &[Value]) {
        for (var, &value) in vars.iter().zip(values) {
            match self.homes[var.index()] {
                Home::Variable(variable) => self.builder.function.def_var(variable, value),
                Home::Constant(_) => {}
                _ => self.homes[var.index()] = Home::Once(value),
            }
        }
    }

    fn block(&mut self, id: BlockId) {
        let block = self.function.block(id);
        self.builder.function.switch_to_block(self.blocks[id.index()]);
        self.presence.enter(id);
        let params = self.builder.function.block_params(self.blocks[id.index()]).to_vec();
        self.set_all(&block.params, &params);
        for (index, inst) in block.insts.iter().enumerate().filter(|entry| !matches!(entry.1.op, Op::Const(_))) {
            self.builder.set_span(inst.span);
            let results = self.inst(inst, &block.insts[index + 1..]);
            self.set_all(&inst.results, &results);
            self.presence.learn(inst);
        }
        self.builder.set_span(block.span);
        self.exit(&block.exit);
    }

    fn exit(&mut self, exit: &Exit) {
        let operands = self.get_all(exit.args());
        let builder = &mut *self.builder;
        let args = values(&operands);
        let block = |id: BlockId| self.blocks[id.index()];
        match *exit {
            Exit::Jump(target, _) => builder.jump(block(target), &args),
            Exit::Branch { yes, no, .. } => _ = builder.ins().brif(args[0], block(yes), &[], block(no), &[]),
            Exit::Switch { ref cases, default, .. } => {
                let cases: Vec<(i64, Block)> = cases.iter().map(|&(case, id)| (case, block(id))).collect();
                if builder.unit.types.is_cell(operands[0].ty) {
                    builder.switch_on_constructor(operands[0], &cases, default.map(block));
                } else {
                    builder.switch(args[0], &cases, default.map(block));
                }
            }
            Exit::Return(_) => _ = builder.ins().return_(&args),
            Exit::TailCall(callee, _) => builder.tail_call(callee, &args),
            Exit::Unreachable => builder.unreachable(),
        }
    }

    fn inst(&mut self, inst: &Inst, rest: &[Inst]) -> Vec<Value> {
        let args = self.get_all(&inst.args);
        let results: Vec<TypeId> = inst.results.iter().map(|&result| self.function.ty(result)).collect();
        if let Some(results) = self.builder.scalar(&inst.op, &values(&args)) {
            return results;
        }
        if self.builder.unit.options.stats.is_some() && inst.op.may_allocate() {
            let site = self.builder.here();
            self.builder.set_register(register!(site), site);
        }
        let builder = &mut *self.builder;
        match inst.op {
            Op::IsNil => {
                let nil = builder.nil(args[0].ty);
                vec![builder.ins().icmp(IntCC::Equal, args[0].value, nil)]
            }
            Op::Call(callee) => builder.call(Symbol::Function(callee), &values(&args)),
            Op::Global(index) => {
                let globals = builder.address(Symbol::Globals);
                vec![builder.load(builder.machine_type(results[0]), Region::Other, globals, 8 * index as i32)]
            }
            Op::SetGlobal(index) => {
                let globals = builder.address(Symbol::Globals);
                let mut value = args[0].value;
                if builder.has_mrb(args[0].ty) {
                    value = builder.ins().bor_imm_s(value, STICKY as i64);
                }
                builder.store(Region::Other, value, globals, 8 * index as i32);
                vec![]
            }
            Op::Construct(constructor) => vec![builder.construct(results[0], constructor, &values(&args))],
            Op::Field { constructor, slot } => vec![builder.field(args[0], constructor, slot, false)],
            Op::NewNode => vec![builder.new_node(results[0], &args)],
            Op::Load(slot) => vec![builder.load_field(args[0], slot, results[0])],
            Op::Store(slot) => {
                builder.store_field(args[0], slot, args[1]);
                vec![]
            }
            Op::Kill(slot) | Op::Resurrect(slot) => {
                builder.retag(
                    if inst.op == Op::Kill(slot) { entries::KILL } else { entries::RESURRECT },
                    args[0],
                    slot,
                );
                vec![]
            }
            Op::Builtin(builtin) => builder.builtin(builtin, &args, &results),
            Op::Take(slot) => {
                let next = rest.iter().find(|next| next.args.contains(&inst.results[0]));
                let put_is_next = next.is_some_and(|next| next.op == Op::Put(slot) && next.args[1] == inst.args[1]);
                vec![args[0].value, builder.take(&args, slot, results[1], put_is_next)]
            }
            Op::NextPiece(kind) => builder.next_piece(kind, &args),
            Op::Memory(ref memory) => self.memory(memory, inst, &args, &results),
            Op::CompareDeep(..) | Op::Append(_) | Op::Print { .. } | Op::Snapshot(_) => {
                builder.on_value(&inst.op, &args)
            }
            Op::Extern(index) => builder.call_extern(&builder.unit.program.externs[index as usize], &args, &results),
            _ => builder.on_collection(&inst.op, &args, &results),
        }
    }

    fn memory(&mut self, memory: &Memory, inst: &Inst, args: &[Operand], results: &[TypeId]) -> Vec<Value> {
        let builder = &mut *self.builder;
        match *memory {
            Memory::Share => {
                let shared = builder.share(args[0]);
                if shared != args[0].value {
                    self.set_all(&inst.args, &[shared]);
                }
            }
            Memory::StickPart { constructor, slot } => builder.stick_part(args[0], constructor, slot, args[1]),
            Memory::StickField(slot) | Memory::StickElement(slot) => {
                let (part, holder) = args.split_last().expect("the part comes last");
                builder.stick_held(holder, slot, *part);
            }
            Memory::Steal(slot) => return vec![builder.steal(args, slot, results[0])],
            Memory::UniqueField { constructor, slot } => return vec![builder.field(args[0], constructor, slot, true)],
            Memory::Unshared => return vec![builder.assume_unshared(args[0])],
            Memory::Release { unique } if builder.has_mrb(args[0].ty) => builder.release_cell(args[0], unique),
            Memory::Release { .. } => builder.release(args[0]),
            Memory::Open(ref opening) => return builder.open(args[0], opening, results.len() > opening.slots.len()),
            Memory::Reuse { constructor, certain, ref unchanged } => {
                let (token, fields) = (args[0].value, values(&args[1..]));
                return vec![builder.reuse(results[0], constructor, token, certain, unchanged, &fields)];
            }
            Memory::Discard { ty, constructor } => builder.discard(args[0].value, ty, constructor),
            Memory::MoveOut(slot) => return vec![builder.move_out(args[0], slot, results[0])],
            Memory::MoveIn(slot) => builder.move_in(args[0], slot, args[1]),
            Memory::Export(slot) => {
                let collection = builder.load_field(args[0], slot, results[0]);
                return vec![builder.ask(entries::EXPORT, &[collection])];
            }
            Memory::AsThread => return vec![builder.new_thread(args[0])],
            Memory::AsInternal => return vec![builder.new_internal(args[0], args[1])],
            Memory::Nail | Memory::Forget => {}
            Memory::Settle(ty) => builder.settle(ty),
            Memory::Begin => {
                let root = *self.root.get_or_insert_with(|| builder.new_stack_word());
                return vec![builder.ins().stack_addr(WORD, root, 0)];
            }
            Memory::Extend { constructor, slot } => {
                return vec![builder.extend(args[0].value, args[1], constructor, slot)];
            }
            Memory::Finish => {
                builder.store(Region::Cell, args[1].value, args[0].value, 0);
                let root = builder.ins().stack_addr(WORD, self.root.expect("a result begins before it is finished"), 0);
                return vec![builder.load(WORD, Region::Cell, root, 0)];
            }
        }
        vec![]
    }
}

impl Builder<'_> {
    fn constant_value(&mut self, constant: Constant, ty: TypeId) -> Value {
        match constant {
            Constant::Int(value) => {
                let ty = self.machine_type(ty);
                self.ins().iconst(ty, value)
            }
            Constant::Float(bits) => self.ins().f64const(Ieee64::with_bits(bits)),
            Constant::Str(id) => self.address(Symbol::Str(id)),
            Constant::Nil => self.nil(ty),
            Constant::Constructor(constructor) => self.word(abi::immediate(constructor) as i64),
            Constant::Empty => self.address(Symbol::Runtime(abi::EMPTY_SYMBOL)),
        }
    }

    pub(super) fn nil(&mut self, ty: TypeId) -> Value {
        self.word(if self.unit.types.is_cell(ty) { abi::NIL_CELL as i64 } else { 0 })
    }
}
