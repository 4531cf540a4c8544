//! The frame of each kind of function: its parameters and results, and the code that no source spells out.

use super::builder::{Builder, Diverged, Lowered, Value};
use super::literals::Storage;
use super::{ClosureSite, Entry, Instance, Job, Owner};
use crate::ir::{self, BlockId, Builtin, Exit, Op, TypeId};
use crate::typed::{self, ConstantId, LocalId};

const ENTRY: BlockId = BlockId(0);

impl<'p> Builder<'_, 'p> {
    fn begin(&mut self, instance: &Instance) {
        (self.function.name, self.function.span) = self.unit.describe(instance);
        (self.span, self.instance) = (self.function.span, instance.clone());
        self.function.written = !matches!(instance.owner, Owner::Constant(_));
        if let Some(body) = self.unit.body(instance.owner) {
            (self.origin, self.locals) = (body.origin, &body.locals);
        }
    }

    /// Takes a variable's value as further parameters, and gives which those are.
    fn receive(&mut self, local: LocalId) -> std::ops::Range<usize> {
        let ty = self.ty(&self.locals[local.index()].ty);
        let first = self.function.params().len();
        let value = self.parameters(ENTRY, &self.slots(ty));
        self.set_local(local, value);
        first..self.function.params().len()
    }

    fn declare_parameter(&mut self, local: LocalId, unique: Option<crate::span::Range>) {
        let slots = self.receive(local);
        let declared = &self.locals[local.index()];
        let span = self.origin.span(declared.range);
        let unique = unique.map(|range| self.origin.span(range));
        self.function.declared.push(ir::Parameter {
            name: declared.name.to_string(),
            span,
            inout: declared.mutable,
            unique,
            slots,
        });
    }

    pub fn body(&mut self, instance: &Instance, returned: Option<&[usize]>) -> Lowered {
        self.begin(instance);
        let result = self.unit.result_type(instance);
        self.function.results = self.slots(result);
        if let Owner::Function(id) = instance.owner {
            let function = self.unit.source.function(id);
            let signature = &function.signature;
            if function.body.is_none() {
                return self.extern_wrapper(signature);
            }
            self.function.inplace = signature.inplace.map(|range| signature.span(range));
            for (index, parameter) in (0..).zip(&signature.parameters) {
                self.declare_parameter(LocalId(index), parameter.unique);
                self.returned.extend(parameter.inout.then_some(LocalId(index)));
            }
            if let Some(order) = returned {
                self.returned = order.iter().map(|&index| self.returned[index]).collect();
            }
            let finals: Vec<_> =
                self.returned.iter().flat_map(|&local| self.local(local)).map(|&var| self.function.ty(var)).collect();
            self.function.results.extend(finals);
        }
        self.value(&self.unit.body(instance.owner).ok_or(Diverged)?.value, true)
    }

    /// An `extern fn` that is used as a value.
    fn extern_wrapper(&mut self, signature: &typed::Signature) -> Lowered {
        self.function.written = false;
        let slots: Vec<_> = signature.parameters.iter().map(|parameter| self.ty(&parameter.ty)).collect();
        let arguments = self.parameters(ENTRY, &slots);
        let results = self.call_extern(signature, arguments);
        Err(self.leave(results))
    }

    pub fn closure_body(&mut self, within: &Instance, site: ClosureSite<'p>) -> Lowered {
        self.begin(within);
        self.at(site.whole.range);
        (self.function.name, self.function.span, self.function.written) =
            (self.unit.closure_name(within), self.span, true);
        let ty = self.ty(&site.whole.ty);
        self.function.results = self.closure_signature(ty).1;
        for &local in &site.closure.captures {
            self.receive(local);
        }
        for &local in &site.closure.parameters {
            self.declare_parameter(local, None);
        }
        self.value(&site.closure.body, true)
    }

    /// The slots of a function type's parameters, and of its result.
    pub fn closure_signature(&self, ty: TypeId) -> (Vec<TypeId>, Vec<TypeId>) {
        let signature = &self.unit.type_map.signatures[&ty];
        let (parameters, result) = signature.split_at(signature.len() - 1);
        (self.types().spread_all(parameters), self.types().spread_all(result))
    }

    pub fn dispatch(&mut self, ty: TypeId) -> Lowered {
        let (parameters, results) = self.closure_signature(ty);
        (self.function.name, self.function.results) = (format!("call<{}>", self.types().name(ty)), results.clone());
        let closure = self.parameters(ENTRY, &self.slots(ty));
        let arguments = self.parameters(ENTRY, &parameters);
        let codes: Vec<Job> = self.unit.closures.get(&ty).into_iter().flatten().cloned().collect();
        self.function.span = self.types().enum_def(ty).constructors.first().ok_or(Diverged)?.span;
        self.span = self.function.span;
        let (blocks, _) = self.switch_constructor(ty, &closure, &(0..codes.len() as i64).collect::<Vec<_>>());
        for (constructor, (code, block)) in (0..).zip(codes.into_iter().zip(blocks)) {
            (self.block, self.span) = (block, self.types().enum_def(ty).constructors[constructor as usize].span);
            let slots = self.constructor_slots(ty, &closure, constructor);
            let mut all: Value = slots.into_iter().map(|slot| self.read_slot(slot)).collect();
            all.extend(&arguments);
            let callee = self.unit.request(code);
            let results = self.emit(Op::Call(callee), all, &results);
            self.leave(results);
        }
        Err(Diverged)
    }

    fn run(&mut self, owner: Owner, results: &[TypeId]) -> Value {
        self.span = self.unit.describe(&Instance::plain(owner)).1;
        let callee = self.unit.request(Job::plain(Instance::plain(owner)));
        self.emit(Op::Call(callee), [], results)
    }

    pub fn entry(&mut self) -> Lowered {
        self.function.name = "<entry>".to_owned();
        for index in 0..self.unit.constants.len() {
            let Storage::Globals(globals) = self.unit.constants[index].clone() else { continue };
            let slots: Vec<_> = globals.clone().map(|global| self.unit.out.globals[global as usize]).collect();
            for (global, var) in globals.zip(self.run(Owner::Constant(ConstantId(index as u32)), &slots)) {
                self.emit(Op::SetGlobal(global), [var], &[]);
            }
        }
        if self.unit.entry == Entry::Tests {
            self.chosen_test();
        } else if let Some(main) = self.unit.source.main {
            self.run(Owner::Function(main), &[]);
        }
        Err(self.leave(Vec::new()))
    }

    /// Runs the test that the first argument names, and goes on in a block for when it names none.
    fn chosen_test(&mut self) {
        let strings = self.unit.out.types.intern(ir::Type::Array(TypeId::STR));
        let arguments = self.one(Op::Builtin(Builtin::Args), [], strings);
        let first = self.int(0);
        self.check_index(arguments, first);
        let text = self.one(Op::Element(0), [arguments, first], TypeId::STR);
        let number = self.emit(Op::Builtin(Builtin::ParseInt), [text], &[TypeId::BOOL, TypeId::INT])[1];
        let cases: Vec<_> =
            (0..self.unit.source.tests.len() as i64).map(|test| (test, self.function.new_block())).collect();
        let none = self.function.new_block();
        self.end(Exit::Switch { value: number, cases: cases.clone(), default: Some(none) });
        for (test, block) in cases {
            self.block = block;
            self.run(Owner::Test(test as usize), &[]);
            self.leave(Vec::new());
        }
        self.block = none;
    }

    /// Returns `value`, and the final values of the `inout` parameters.
    pub fn leave(&mut self, mut value: Value) -> Diverged {
        value.extend(self.returned.iter().flat_map(|&local| self.local(local)));
        self.end(Exit::Return(value))
    }
}
