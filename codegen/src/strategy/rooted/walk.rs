//! Walking a function's blocks, each after its dominator, and passing control and arguments between them.

use std::mem::offset_of;

use bobbin_frontend::ir::{BlockId, Constant, Exit, FuncId, Function, Inst, Op, TypeId, Types, Var};
use bobbin_runtime::entries::{BEGIN_C_CALL, END_C_CALL};
use bobbin_runtime::rooted::abi::{Operation, Registers};
use bobbin_runtime::rooted::entries::STACK_OVERFLOW;
use bobbin_runtime::rooted::schema::{Schema, Strategy};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value, types};
use rustc_hash::{FxHashMap, FxHashSet};

use super::device::Device;
use super::frame::{Frame, Occupant, Pointer};
use super::one_bit::OneBit;
use super::scopes::Scopes;
use super::snippets::{Copying, Snippets};
use crate::emit::{Builder, Path, WORD};
use crate::unit::Symbol;

pub struct Walk<'b, 'a> {
    pub builder: &'b mut Builder<'a>,
    pub snippets: &'b dyn Snippets,
    pub schema: &'b Schema,
    pub scopes: &'b Scopes,
    pub types: &'a Types,
    pub function: &'a Function,
    /// The address of the frame's first slot.
    pub base: Value,
    pub frame: Frame,
    /// The instruction that is being emitted.
    pub block: BlockId,
    pub position: usize,
    pub pointers: FxHashMap<Var, Pointer>,
    /// The records that this block has made.
    pub made_here: FxHashSet<Var>,
    numbers: FxHashMap<Var, Value>,
    /// The numbers that are made afresh at each use.
    pub constants: FxHashMap<Var, Constant>,
    blocks: Vec<Block>,
    /// The frame at the end of each block that has been emitted.
    ends: FxHashMap<BlockId, Frame>,
}

pub fn define(builder: &mut Builder, id: FuncId, schema: &Schema) {
    let function = builder.unit.program.function(id);
    let types = builder.unit.types;
    let snippets: &dyn Snippets = match schema.strategy {
        Strategy::Copying => &Copying,
        Strategy::OneBit { knots, cache, .. } => &OneBit { knots, cache },
        Strategy::Device { .. } => &Device,
    };
    let params = builder.begin(&Symbol::Function(id));
    let scopes = &Scopes::new(function, types);
    builder.set_span(function.span);
    let native = |block: &bobbin_frontend::ir::Block| {
        let native = builder.function.create_block();
        for ty in block.params.iter().map(|&param| function.ty(param)).filter(|&ty| !types.is_pointer(ty)) {
            let ty = builder.machine_type(ty);
            builder.function.append_block_param(native, ty);
        }
        native
    };
    let blocks = function.blocks.iter().map(native).collect();
    let base = params[0];
    let mut walk = Walk {
        builder,
        snippets,
        schema,
        scopes,
        types,
        function,
        base,
        frame: Frame::new(),
        block: BlockId(0),
        position: 0,
        pointers: FxHashMap::default(),
        made_here: FxHashSet::default(),
        numbers: FxHashMap::default(),
        constants: FxHashMap::default(),
        blocks,
        ends: FxHashMap::default(),
    };
    if function.insts().any(|inst| matches!(inst.op, Op::Call(_))) {
        let limit = walk.register(offset_of!(Registers, stack_limit));
        let full = walk.ins().icmp(IntCC::UnsignedGreaterThan, base, limit);
        walk.either(full, Path::Cold, |walk| _ = walk.run(STACK_OVERFLOW, &[]), |_| {});
    }
    walk.builder.jump(walk.blocks[0], &params[1..]);
    for &id in scopes.graph.order() {
        walk.walk_block(id);
    }
}

impl Walk<'_, '_> {
    pub fn is_pointer(&self, var: Var) -> bool {
        self.types.is_pointer(self.function.ty(var))
    }

    pub fn number(&mut self, var: Var) -> Value {
        let ty = self.builder.machine_type(self.function.ty(var));
        match self.constants.get(&var) {
            Some(&Constant::Float(bits)) => self.ins().f64const(f64::from_bits(bits)),
            Some(&Constant::Int(value)) => self.ins().iconst(ty, value),
            _ => self.numbers[&var],
        }
    }

    pub fn define(&mut self, var: Var, value: Value) {
        self.numbers.insert(var, value);
    }

    /// A number's bits.
    pub fn word_of(&mut self, var: Var) -> Value {
        let value = self.number(var);
        match self.builder.machine_type(self.function.ty(var)) {
            WORD => value,
            types::F64 => self.ins().bitcast(WORD, MemFlagsData::new(), value),
            _ => self.ins().uextend(WORD, value),
        }
    }

    pub fn define_word(&mut self, var: Var, word: Value) {
        let value = match self.builder.machine_type(self.function.ty(var)) {
            WORD => word,
            types::F64 => self.ins().bitcast(types::F64, MemFlagsData::new(), word),
            narrow => self.ins().ireduce(narrow, word),
        };
        self.define(var, value);
    }

    /// The frame that a block starts with, apart from its parameters, once its dominator has been emitted.
    pub fn frame_at(&self, block: BlockId) -> Option<Frame> {
        Some(self.frame_for(block, self.ends.get(&self.scopes.graph.parent(block)?)?.clone()))
    }

    /// Gives variables the pointers in the first free slots, and these numbers.
    fn receive(&mut self, vars: &[Var], numbers: Vec<Value>) {
        let (pointers, others): (Vec<Var>, Vec<Var>) = vars.iter().partition(|&&var| self.is_pointer(var));
        for var in pointers {
            self.pushed_var(var);
        }
        self.numbers.extend(others.into_iter().zip(numbers));
    }

    /// Slides the pointers among these variables to `base`, and gives the numbers.
    fn pass(&mut self, base: usize, vars: &[Var]) -> Vec<Value> {
        let (pointers, others): (Vec<Var>, Vec<Var>) = vars.iter().partition(|&&var| self.is_pointer(var));
        let pointers: Vec<Pointer> = pointers.into_iter().map(|var| self.pointer(var)).collect();
        self.snippets.slide(self, base, &pointers);
        self.frame.truncate(base);
        others.into_iter().map(|var| self.number(var)).collect()
    }

    fn walk_block(&mut self, id: BlockId) {
        let block = self.function.block(id);
        let native = self.blocks[id.index()];
        let numbers = self.builder.function.block_params(native).to_vec();
        if id.0 > 0 && block.exit == Exit::Unreachable {
            self.builder.make_cold(native);
        }
        self.builder.function.switch_to_block(native);
        (self.block, self.frame) = (id, self.frame_at(id).unwrap_or_default());
        self.made_here.clear();
        self.receive(&block.params, numbers);
        for (position, inst) in block.insts.iter().enumerate() {
            self.position = position;
            self.builder.set_span(inst.span);
            self.instruction(inst);
        }
        self.ends.insert(id, self.frame.clone());
        self.builder.set_span(block.span);
        self.exit(&block.exit);
    }

    fn exit(&mut self, exit: &Exit) {
        match exit {
            Exit::Jump(target, arguments) => self.jump(*target, arguments),
            Exit::Return(results) => {
                let numbers = self.pass(0, results);
                self.ins().return_(&numbers);
            }
            Exit::TailCall(callee, arguments) => {
                let arguments = [vec![self.base], self.pass(0, arguments)].concat();
                self.builder.tail_call(*callee, &arguments);
            }
            Exit::Unreachable => self.builder.unreachable(),
            Exit::Branch { .. } | Exit::Switch { .. } => self.fork(exit),
        }
    }

    fn jump(&mut self, target: BlockId, arguments: &[Var]) {
        let before = self.frame.clone();
        let wanted = self.frame_at(target).expect("a dominator comes first");
        let numbers = self.pass(wanted.len(), arguments);
        let types = arguments.iter().map(|&var| self.function.ty(var)).filter(|&ty| self.types.is_pointer(ty));
        self.frame.extend(types.map(|ty| Some(Occupant { var: None, ty })));
        self.clear((0..wanted.len()).filter(|&slot| wanted[slot].is_none()).collect());
        self.builder.jump(self.blocks[target.index()], &numbers);
        self.frame = before;
    }

    /// An edge to a block where paths meet gets a block of its own, in which slots go out of scope.
    fn fork(&mut self, exit: &Exit) {
        let (mut edges, mut detours) = (FxHashMap::default(), Vec::new());
        for target in exit.targets() {
            edges.entry(target).or_insert_with(|| match self.scopes.has_one_edge(target) {
                true => self.blocks[target.index()],
                false => detours.push_mut((target, self.builder.new_block(Path::Warm))).1,
            });
        }
        match exit {
            Exit::Branch { condition, yes, no } => {
                let condition = self.number(*condition);
                self.ins().brif(condition, edges[yes], &[], edges[no], &[]);
            }
            Exit::Switch { value, cases, default } => {
                let cases: Vec<(i64, Block)> = cases.iter().map(|(case, target)| (*case, edges[target])).collect();
                self.switch(*value, &cases, default.map(|target| edges[&target]));
            }
            _ => unreachable!("only branches and switches fork"),
        }
        for (target, detour) in detours {
            self.builder.enter(detour);
            self.jump(target, &[]);
        }
    }

    fn switch(&mut self, var: Var, cases: &[(i64, Block)], default: Option<Block>) {
        let ty = self.function.ty(var);
        if !self.types.is_cell(ty) {
            let value = self.number(var);
            return self.builder.switch(value, cases, default);
        }
        let target = |constructor| {
            Some((constructor, cases.iter().find(|case| case.0 == constructor).map(|case| case.1).or(default)?))
        };
        let targets = (0..self.types.enum_def(ty).constructors.len() as i64).filter_map(target);
        let (immediates, cells): (Vec<_>, Vec<_>) =
            targets.partition(|case| self.types.cell_slots(ty, case.0 as u32).is_empty());
        let pointer = self.pointer(var);
        let word = self.untagged(pointer);
        let (is_cell, immediate) = self.snippets.immediate(self, word);
        if cells.is_empty() {
            return self.builder.switch(immediate, &immediates, None);
        }
        if !immediates.is_empty() {
            let [cell, other] = [(); 2].map(|()| self.builder.new_block(Path::Warm));
            self.ins().brif(is_cell, cell, &[], other, &[]);
            self.builder.enter(other);
            self.builder.switch(immediate, &immediates, None);
            self.builder.enter(cell);
        }
        let tag = if cells.len() > 1 { self.snippets.tag(self, word) } else { word };
        self.builder.switch(tag, &cells, None);
    }

    pub fn call_function(&mut self, callee: FuncId, inst: &Inst) {
        self.clear_dead_mutables();
        let arguments = [vec![self.top()], self.pass(self.depth(), &inst.args)].concat();
        let numbers = self.builder.call(Symbol::Function(callee), &arguments);
        self.receive(&inst.results, numbers);
    }

    pub fn call_extern(&mut self, index: u32, inst: &Inst) {
        self.builder.run(BEGIN_C_CALL, &[]);
        let mut to_c = |var| match self.function.ty(var) {
            TypeId::STR => {
                let pointer = self.pointer(var);
                let string = self.untagged(pointer);
                let buffer = self.operate(Operation::ToC, TypeId::STR, &[string]);
                self.fetch(buffer, 0)
            }
            TypeId::BOOL => self.word_of(var),
            _ => self.number(var),
        };
        let arguments: Vec<Value> = inst.args.iter().map(|&var| to_c(var)).collect();
        let returns: Vec<_> =
            inst.results.iter().map(|&var| self.builder.machine_type(self.function.ty(var))).collect();
        let values = self.builder.call_c(&self.builder.unit.program.externs[index as usize], &arguments, &returns);
        if inst.results.iter().any(|&var| self.is_pointer(var)) {
            self.operate(Operation::FromC, TypeId::STR, &values);
        }
        self.receive(&inst.results, values);
        self.builder.run(END_C_CALL, &[]);
    }

    pub fn scalar(&mut self, inst: &Inst) {
        let arguments: Vec<Value> = inst.args.iter().map(|&var| self.number(var)).collect();
        let values = self.builder.scalar(&inst.op, &arguments).expect("it touches no memory");
        self.receive(&inst.results, values);
    }
}
