//! Signatures, calls and the addresses of symbols.

use bobbin_frontend::ir::{FuncId, TypeId};
use bobbin_runtime::abi::Entry;
use cranelift_codegen::ir::immediates::Imm64;
use cranelift_codegen::ir::{
    AbiParam, ExtFuncData, ExternalName, FuncRef, GlobalValueData, InstBuilder, Signature, Type, UserExternalName,
    Value,
};
use cranelift_codegen::isa::CallConv;

use super::{Builder, WORD, register};
use crate::unit::Symbol;

fn signature(call_conv: CallConv, params: &[Type], returns: &[Type]) -> Signature {
    let abi = |types: &[Type]| types.iter().map(|&ty| AbiParam::new(ty)).collect();
    Signature { params: abi(params), returns: abi(returns), call_conv }
}

impl Builder<'_> {
    /// Of a function that the object file defines.
    fn signature_of(&self, symbol: &Symbol) -> Signature {
        match *symbol {
            Symbol::Function(id) => {
                let function = self.unit.program.function(id);
                let params: Vec<TypeId> = function.params().iter().map(|&param| function.ty(param)).collect();
                // With a stack of roots, pointers are passed there, and the first parameter is the frame's address.
                let rooted = self.unit.schema.is_some();
                let in_registers = |ty: &&TypeId| !(rooted && self.unit.types.is_pointer(**ty));
                let machine = |types: &[TypeId]| {
                    types.iter().filter(in_registers).map(|&ty| self.machine_type(ty)).collect::<Vec<_>>()
                };
                signature(
                    CallConv::Tail,
                    &[vec![WORD; rooted.into()], machine(&params)].concat(),
                    &machine(&function.results),
                )
            }
            Symbol::Preserving(entry) => signature(CallConv::PreserveAll, &vec![WORD; entry.params], &[]),
            Symbol::Drop(_) => signature(CallConv::PreserveAll, &[WORD; 2], &[]),
            _ => signature(CallConv::SystemV, &[WORD], &[]),
        }
    }

    /// Starts the body of a function, and gives its parameters.
    pub fn begin(&mut self, symbol: &Symbol) -> Vec<Value> {
        self.function.func.signature = self.signature_of(symbol);
        let entry = self.function.create_block();
        self.function.append_block_params_for_function_params(entry);
        self.enter(entry);
        self.function.block_params(entry).to_vec()
    }

    fn external_name(&mut self, symbol: Symbol) -> ExternalName {
        let index = self.symbols.insert_full(symbol).0 as u32;
        ExternalName::User(self.function.func.declare_imported_user_function(UserExternalName::new(0, index)))
    }

    pub fn address(&mut self, symbol: Symbol) -> Value {
        let name = self.external_name(symbol);
        let global = self.function.create_global_value(GlobalValueData::Symbol {
            name,
            offset: Imm64::new(0),
            colocated: true,
            tls: false,
        });
        self.ins().symbol_value(WORD, global)
    }

    fn import(&mut self, symbol: Symbol, signature: Signature) -> FuncRef {
        let name = self.external_name(symbol);
        let signature = self.function.import_signature(signature);
        self.function.import_function(ExtFuncData { name, signature, colocated: true, patchable: false })
    }

    fn callee(&mut self, symbol: Symbol, signature: impl FnOnce(&Self, &Symbol) -> Signature) -> FuncRef {
        if let Some(&callee) = self.callees.get(&symbol) {
            return callee;
        }
        let callee = self.import(symbol.clone(), signature(self, &symbol));
        self.callees.insert(symbol, callee);
        callee
    }

    fn call_callee(&mut self, callee: FuncRef, args: &[Value]) -> Vec<Value> {
        let call = self.ins().call(callee, args);
        self.function.inst_results(call).to_vec()
    }

    /// Calls a function that the object file defines.
    pub fn call(&mut self, symbol: Symbol, args: &[Value]) -> Vec<Value> {
        let callee = self.callee(symbol, Self::signature_of);
        self.call_callee(callee, args)
    }

    pub fn tail_call(&mut self, id: FuncId, args: &[Value]) {
        let callee = self.callee(Symbol::Function(id), Self::signature_of);
        self.ins().return_call(callee, args);
    }

    pub fn call_c(&mut self, name: &str, args: &[Value], returns: &[Type]) -> Vec<Value> {
        let params: Vec<Type> = args.iter().map(|&arg| self.function.func.dfg.value_type(arg)).collect();
        let callee = self.import(Symbol::C(name.into()), signature(CallConv::SystemV, &params, returns));
        self.call_callee(callee, args)
    }

    /// Calls an entry of the runtime, and gives its result if it has one.
    pub fn run(&mut self, entry: Entry, args: &[Value]) -> Option<Value> {
        let registers = self.registers();
        self.run_on(registers, entry, args)
    }

    /// Calls an entry that takes `registers` first.
    pub fn run_on(&mut self, registers: Value, entry: Entry, args: &[Value]) -> Option<Value> {
        let words = |count| vec![WORD; count];
        let entry_signature =
            |_: &Self, _: &Symbol| signature(CallConv::SystemV, &words(entry.params + 1), &words(entry.returns.into()));
        let callee = self.callee(Symbol::Runtime(entry.symbol), entry_signature);
        self.call_callee(callee, &[&[registers], args].concat()).pop()
    }

    /// Calls an entry that has a result.
    pub fn ask(&mut self, entry: Entry, args: &[Value]) -> Value {
        self.run(entry, args).expect("the entry has a result")
    }

    /// Calls an entry at a higher cost, but with no register lost, so that a fast path nearby spills nothing for it.
    pub fn run_aside(&mut self, entry: Entry, args: &[Value]) {
        self.call(Symbol::Preserving(entry), args);
    }

    pub fn ask_aside(&mut self, entry: Entry, args: &[Value]) -> Value {
        self.run_aside(entry, args);
        self.register(register!(result))
    }

    /// The body of [`Symbol::Preserving`].
    pub fn define_preserving(&mut self, entry: Entry) {
        let params = self.begin(&Symbol::Preserving(entry));
        if let Some(result) = self.run(entry, &params) {
            self.set_register(register!(result), result);
        }
        self.ins().return_(&[]);
    }

    /// The body of [`Symbol::Start`]. It ends the program itself, so the pinned register is never given back to C.
    pub fn define_start(&mut self, body: impl FnOnce(&mut Self)) {
        let registers = self.begin(&Symbol::Start)[0];
        self.ins().set_pinned_reg(registers);
        body(self);
        self.unreachable();
    }
}
