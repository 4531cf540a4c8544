//! The types that each operation takes and gives, which the verifier holds every instruction to.

use super::{Builtin, Compare, Constant, FloatOp, IntOp, Memory, Op, Program, Type, TypeId, Types};

const INT: TypeId = TypeId::INT;
const FLOAT: TypeId = TypeId::FLOAT;
const BOOL: TypeId = TypeId::BOOL;
const STR: TypeId = TypeId::STR;

/// Whether `op` can take `args` and give `results`. Calls are the verifier's own to check.
pub(super) fn fits(program: &Program, op: &Op, args: &[TypeId], results: &[TypeId]) -> bool {
    let shape = Shape { types: &program.types, args, results };
    let types = &program.types;
    let (first, result) = (shape.first(), shape.result());
    let slot = |slot: &u32| types.content_slots(first).get(*slot as usize).copied();
    let (is_node, is_collection) = (types.is_node(first), types.is_collection(first));
    let is_array = matches!(types.get(first), Type::Array(_));
    match op {
        Op::Const(constant) => shape.is(&[], &[result]) && constant_fits(program, constant, result),
        Op::Int(IntOp::And | IntOp::Or | IntOp::Xor) if first == BOOL => shape.is(&[BOOL, BOOL], &[BOOL]),
        Op::Int(IntOp::Neg | IntOp::Abs) => shape.is(&[INT], &[INT]),
        Op::Int(IntOp::ToFloat) => shape.is(&[INT], &[FLOAT]),
        Op::Int(_) => shape.is(&[INT, INT], &[INT]),
        Op::Float(FloatOp::Neg | FloatOp::Abs | FloatOp::Sqrt | FloatOp::Floor) => shape.is(&[FLOAT], &[FLOAT]),
        Op::Float(FloatOp::ToInt) => shape.is(&[FLOAT], &[INT]),
        Op::Float(_) => shape.is(&[FLOAT, FLOAT], &[FLOAT]),
        Op::Compare(op) => {
            let allowed = !types.is_pointer(first) || (is_node && matches!(op, Compare::Equal | Compare::NotEqual));
            allowed && shape.is(&[first, first], &[BOOL])
        }
        Op::Not => shape.is(&[BOOL], &[BOOL]),
        Op::IsNil => (types.is_pointer(first) || first == TypeId::ADDRESS) && shape.is(&[first], &[BOOL]),
        Op::Check(_) => shape.is(&[BOOL], &[]),
        Op::CheckIndex => shape.is(&[INT, INT], &[]),
        Op::CompareDeep(_, ty) => shape.is(&types.spread_all(&[*ty, *ty]), &[BOOL]),
        Op::Append(ty) => shape.is(&types.spread_all(&[STR, *ty]), &[STR]),
        Op::Print { ty, .. } => shape.is(types.slots(*ty), &[]),
        Op::Snapshot(ty) => shape.is(&types.spread_all(&[STR, *ty]), &[]),
        Op::Call(_) => true,
        Op::Extern(index) => {
            (*index as usize) < program.externs.len()
                && args.iter().chain(results).all(|ty| [INT, FLOAT, STR].contains(ty))
        }
        Op::Global(index) => program.globals.get(*index as usize).is_some_and(|&ty| shape.is(&[], &[ty])),
        Op::SetGlobal(index) => program.globals.get(*index as usize).is_some_and(|&ty| shape.is(&[ty], &[])),
        Op::Construct(constructor) => {
            cell(types, result, *constructor).is_some_and(|slots| !slots.is_empty() && shape.is(&slots, &[result]))
        }
        Op::Field { constructor, slot } => cell(types, first, *constructor)
            .and_then(|slots| slots.get(*slot as usize).copied())
            .is_some_and(|ty| shape.is(&[first], &[ty])),
        Op::NewNode => types.is_node(result) && shape.is(&types.content_slots(result), &[result]),
        Op::Load(index) | Op::Memory(Memory::MoveOut(index) | Memory::Export(index)) => {
            is_node && slot(index).is_some_and(|ty| shape.is(&[first], &[ty]))
        }
        Op::Store(index) | Op::Memory(Memory::MoveIn(index)) => {
            is_node && slot(index).is_some_and(|ty| shape.is(&[first, ty], &[]))
        }
        Op::Kill(index) | Op::Resurrect(index) => is_node && slot(index).is_some() && shape.is(&[first], &[]),
        Op::Len => (is_collection || first == STR) && shape.is(&[first], &[INT]),
        Op::NextPiece(_) => shape.is(&[INT, STR], &[INT; 3]) || shape.is(&[INT, STR, STR], &[INT; 3]),
        Op::Byte => shape.is(&[STR, INT], &[INT]),
        Op::Literal(index) => {
            let row = types.content_slots(result);
            let data = program.literals.get(*index as usize);
            let fills = |data: &Vec<Constant>| {
                data.len().is_multiple_of(row.len())
                    && data.iter().zip(row.iter().cycle()).all(|(constant, &ty)| constant_fits(program, constant, ty))
            };
            matches!(types.get(result), Type::Array(_)) && shape.is(&[], &[result]) && data.is_some_and(fills)
        }
        Op::Element(index) => is_collection && slot(index).is_some_and(|ty| shape.is(&[first, INT], &[ty])),
        Op::Unshare => (is_collection || first == STR) && shape.is(&[first], &[first]),
        Op::Take(index) => {
            is_collection && slot(index).is_some_and(|ty| types.is_pointer(ty) && shape.is(&[first, INT], &[first, ty]))
        }
        Op::Put(index) | Op::Set(index) => {
            is_collection && slot(index).is_some_and(|ty| shape.is(&[first, INT, ty], &[first]))
        }
        Op::Push => is_array && shape.is(&shape.with_row(&[first]), &[first]),
        Op::Pop => is_array && shape.is(&[first], &shape.with_row(&[first])),
        Op::Builtin(builtin) => shape.builtin(*builtin),
        Op::Memory(Memory::Reuse { constructor, .. }) => cell(types, result, *constructor)
            .is_some_and(|slots| shape.is(&[&[TypeId::ADDRESS], &slots[..]].concat(), &[result])),
        // The ownership verifier knows what the others may be applied to.
        Op::Memory(_) => true,
    }
}

/// The slots of this constructor, if `ty` is a boxed enum that has it.
fn cell(types: &Types, ty: TypeId, constructor: u32) -> Option<Vec<TypeId>> {
    (types.is_cell(ty) && (constructor as usize) < types.enum_def(ty).constructors.len())
        .then(|| types.cell_slots(ty, constructor))
}

fn constant_fits(program: &Program, constant: &Constant, ty: TypeId) -> bool {
    let types = &program.types;
    match constant {
        Constant::Int(_) => [INT, BOOL, TypeId::BYTE].contains(&ty),
        Constant::Float(_) => ty == FLOAT,
        Constant::Str(id) => ty == STR && id.index() < program.strings.len(),
        Constant::Nil => types.is_pointer(ty) || ty == TypeId::ADDRESS,
        Constant::Constructor(constructor) => cell(types, ty, *constructor).is_some_and(|slots| slots.is_empty()),
        Constant::Empty => ty == STR || types.is_collection(ty),
    }
}

struct Shape<'a> {
    types: &'a Types,
    args: &'a [TypeId],
    results: &'a [TypeId],
}

impl Shape<'_> {
    fn is(&self, args: &[TypeId], results: &[TypeId]) -> bool {
        self.args == args && self.results == results
    }

    fn first(&self) -> TypeId {
        self.args.first().copied().unwrap_or(TypeId::UNIT)
    }

    fn result(&self) -> TypeId {
        self.results.first().copied().unwrap_or(TypeId::UNIT)
    }

    /// These types, then those of a row of the first argument.
    fn with_row(&self, before: &[TypeId]) -> Vec<TypeId> {
        [before, &self.types.content_slots(self.first())].concat()
    }

    fn builtin(&self, builtin: Builtin) -> bool {
        use Builtin::*;
        let types = self.types;
        let first = self.first();
        let result = self.result();
        let gives_array =
            |args: &[TypeId], item: TypeId| *types.get(result) == Type::Array(item) && self.is(args, &[result]);
        match (builtin, types.get(first)) {
            (Panic, _) => self.is(&[STR], &[]),
            (Exit, _) => self.is(&[INT], &[]),
            (Args, _) => gives_array(&[], STR),
            (ReadStdin, _) => self.is(&[], &[STR]),
            (ReadFile | Trim | Lower, _) => self.is(&[STR], &[STR]),
            (WriteFile | Contains | StartsWith, _) => self.is(&[STR, STR], &[BOOL]),
            (Fixed, _) => self.is(&[FLOAT, INT], &[STR]),
            (ToChar, _) => self.is(&[INT], &[STR]),
            (Chars | Lines | Words, _) => gives_array(&[STR], STR),
            (Split, _) => gives_array(&[STR, STR], STR),
            (ParseInt, _) => self.is(&[STR], &[BOOL, INT]),
            (ParseFloat, _) => self.is(&[STR], &[BOOL, FLOAT]),
            (Join, Type::Array(STR)) => self.is(&[first, STR], &[STR]),
            (Slice, Type::Str | Type::Array(_)) | (Swap, Type::Array(_)) => self.is(&[first, INT, INT], &[first]),
            (Concat, Type::Array(_)) | (Union | Difference | SymmetricDifference | Intersection, Type::Set(_)) => {
                self.is(&[first, first], &[first])
            }
            (Reserve, _) => matches!(types.get(result), Type::Array(item) if gives_array(&[INT], *item)),
            (Repeat, _) => {
                matches!(types.get(result), Type::Array(item) if gives_array(&types.spread_all(&[INT, *item]), *item))
            }
            (Insert, Type::Array(_)) => self.is(&self.with_row(&[first, INT]), &[first]),
            (Remove, Type::Array(_)) | (Delete, Type::Set(_) | Type::Map(..)) => {
                self.is(&[first, INT], &self.with_row(&[first]))
            }
            (Reverse | Sort, Type::Array(_)) => self.is(&[first], &[first]),
            (Find, Type::Array(key) | Type::Set(key) | Type::Map(key, _)) => {
                self.is(&types.spread_all(&[first, *key]), &[INT])
            }
            (Next, Type::Set(_) | Type::Map(..)) => self.is(&[first, INT], &[INT]),
            (Add, Type::Set(_) | Type::Map(..)) => self.is(&self.with_row(&[first]), &[first]),
            (Keys, Type::Set(item) | Type::Map(item, _)) | (Values, Type::Map(_, item)) => gives_array(&[first], *item),
            _ => false,
        }
    }
}
