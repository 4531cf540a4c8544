//! Which pointer slots of nodes each function may read and write, and whether it allocates, itself or through its callees.
//!
//! A borrow may cross a call that cannot overwrite what it was read from, and a value may be moved out of a node
//! around a call that cannot see the hole.

use bobbin_frontend::ir::{FuncId, Function, Inst, Memory, Op, Program, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::calls;
use crate::links::{Plan, Role};

/// A slot of a type of node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field(usize);

/// Reading this stands for relying on a proof about threads, and the next for looking at the whole heap.
const PROOFS: Field = Field(0);
const EVERYTHING: Field = Field(1);

#[derive(Clone, Default)]
struct Fields(Vec<u64>);

impl Fields {
    fn insert(&mut self, field: Field) {
        self.0.resize(self.0.len().max(field.0 / 64 + 1), 0);
        self.0[field.0 / 64] |= 1 << (field.0 % 64);
    }

    fn contains(&self, field: Field) -> bool {
        self.0.get(field.0 / 64).is_some_and(|word| word >> (field.0 % 64) & 1 == 1)
    }

    fn add_all(&mut self, other: &Fields) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        for (word, more) in self.0.iter_mut().zip(&other.0) {
            *word |= more;
        }
    }
}

#[derive(Clone, Default)]
struct Summary {
    reads: Fields,
    writes: Fields,
    allocates: bool,
}

pub struct Effects<'a> {
    plan: &'a Plan,
    fields: FxHashMap<(TypeId, u32), Field>,
    /// The types that may hold a node which a proven thread leads to.
    hold_proven: FxHashSet<TypeId>,
    functions: Vec<Summary>,
}

impl<'a> Effects<'a> {
    pub fn new(program: &Program, plan: &'a Plan) -> Self {
        let types = &program.types;
        let nodes = types.ids().filter(|&ty| types.is_node(ty));
        let slots = nodes.flat_map(|ty| {
            (0..).zip(types.content_slots(ty)).filter(|slot| types.is_pointer(slot.1)).map(move |slot| (ty, slot.0))
        });
        let fields = slots.zip((EVERYTHING.0 + 1..).map(Field)).collect();
        let hold_proven = types.reaching(|ty| plan.node(ty).absorbs_bare);
        let mut effects =
            Effects { plan, fields, hold_proven, functions: vec![Summary::default(); program.functions.len()] };
        for component in calls::components(program) {
            let mut summary = Summary::default();
            for function in component.members.iter().map(|&id| program.function(id)) {
                for inst in function.insts() {
                    summary.allocates |= inst.op.may_allocate();
                    for field in effects.read_by(function, inst).into_iter().flatten() {
                        summary.reads.insert(field);
                    }
                    if let Some(field) = effects.written_by(function, inst) {
                        summary.writes.insert(field);
                    }
                }
                for callee in function.callees().map(|callee| &effects.functions[callee.index()]) {
                    summary.allocates |= callee.allocates;
                    summary.reads.add_all(&callee.reads);
                    summary.writes.add_all(&callee.writes);
                }
            }
            for id in &component.members {
                effects.functions[id.index()] = summary.clone();
            }
        }
        effects
    }

    /// Nothing for a slot that holds no pointer.
    pub fn field(&self, node: TypeId, slot: u32) -> Option<Field> {
        self.fields.get(&(node, slot)).copied()
    }

    fn read_by(&self, function: &Function, inst: &Inst) -> [Option<Field>; 2] {
        match inst.op {
            Op::Load(slot)
            | Op::Kill(slot)
            | Op::Resurrect(slot)
            | Op::Memory(Memory::MoveOut(slot) | Memory::Export(slot)) => {
                let node = function.ty(inst.args[0]);
                [self.field(node, slot), (self.plan.role(node, slot) == Role::Bare).then_some(PROOFS)]
            }
            Op::Memory(Memory::Settle(_)) => [Some(PROOFS), None],
            Op::Snapshot(_) => [Some(EVERYTHING), None],
            _ => [None, None],
        }
    }

    fn written_by(&self, function: &Function, inst: &Inst) -> Option<Field> {
        match inst.op {
            Op::Store(slot) | Op::Memory(Memory::MoveOut(slot) | Memory::MoveIn(slot)) => {
                self.field(function.ty(inst.args[0]), slot)
            }
            _ => None,
        }
    }

    /// Whether an instruction could tell that a value of type `ty` has been moved out of a field.
    pub fn may_notice(&self, function: &Function, inst: &Inst, field: Field, ty: TypeId) -> bool {
        let reads = |field| match inst.op {
            Op::Call(callee) => self.functions[callee.index()].reads.contains(field),
            _ => self.read_by(function, inst).contains(&Some(field)),
        };
        reads(field) || reads(EVERYTHING) || (self.hold_proven.contains(&ty) && reads(PROOFS))
    }

    pub fn may_write(&self, function: &Function, inst: &Inst, field: Field) -> bool {
        match inst.op {
            Op::Call(callee) => self.functions[callee.index()].writes.contains(field),
            _ => self.written_by(function, inst) == Some(field),
        }
    }

    pub fn may_allocate(&self, inst: &Inst) -> bool {
        if let Op::Call(callee) = inst.op { self.functions[callee.index()].allocates } else { inst.op.may_allocate() }
    }

    pub fn function_may_write(&self, id: FuncId, field: Field) -> bool {
        self.functions[id.index()].writes.contains(field)
    }
}
