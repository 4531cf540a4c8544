//! Takes values apart: switches on a constructor, finds its fields, and tests one pattern at a time.

use super::builder::{Builder, Join, Lowered, Value};
use crate::ir::{self, BlockId, Compare, Exit, Op, TypeId, Var};
use crate::typed::{Literal, LocalId, Pattern};

/// One slot of a part of the subject. A cell's slot is read only on the paths that need it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Slot {
    Ready(Var),
    InCell { cell: Var, constructor: u32, slot: u32, ty: TypeId },
}

/// A part of the subject.
#[derive(Clone)]
pub(super) struct Part {
    pub ty: TypeId,
    pub slots: Vec<Slot>,
}

impl Part {
    pub fn new(ty: TypeId, value: &[Var]) -> Part {
        Part { ty, slots: value.iter().copied().map(Slot::Ready).collect() }
    }
}

impl Pattern {
    /// The case of a switch that it takes, and the patterns for that case's fields; `None` if it is no single case.
    pub(super) fn case(&self) -> Option<(i64, &[Pattern])> {
        Some(match self {
            Pattern::Literal(Literal::Int(value)) => (*value, &[]),
            Pattern::Literal(Literal::Bool(value)) => ((*value).into(), &[]),
            Pattern::Tuple(parts) => (0, parts),
            Pattern::Construct { variant, fields } => ((*variant).into(), fields),
            Pattern::Nil => (0, &[]),
            Pattern::Present(inner) => (1, std::slice::from_ref(inner)),
            _ => return None,
        })
    }

    pub(super) fn children(&self) -> &[Pattern] {
        if let Pattern::Or(alternatives) = self { alternatives } else { self.case().map_or(&[], |case| case.1) }
    }
}

pub(super) type Bindings = Vec<(LocalId, Value)>;

impl Builder<'_, '_> {
    pub fn read_slot(&mut self, slot: Slot) -> Var {
        match slot {
            Slot::Ready(var) => var,
            Slot::InCell { cell, constructor, slot, ty } => self.one(Op::Field { constructor, slot }, [cell], ty),
        }
    }

    pub fn read_part(&mut self, part: &Part) -> Value {
        part.slots.iter().map(|&slot| self.read_slot(slot)).collect()
    }

    /// The slots of the fields of an enum's value, whose constructor is known.
    pub fn constructor_slots(&self, ty: TypeId, value: &[Var], constructor: u32) -> Vec<Slot> {
        let part = Part::new(ty, value);
        self.fields(&part, constructor.into()).into_iter().flat_map(|field| field.slots).collect()
    }

    /// The parts inside `part`, where it is known to be of this case and [`Self::switch`] has read it.
    pub fn fields(&self, part: &Part, case: i64) -> Vec<Part> {
        let (types, constructor) = (self.types(), case as u32);
        let (fields, slots) = match types.get(part.ty) {
            ir::Type::Tuple(parts) => (&parts[..], part.slots.clone()),
            ir::Type::Optional(inner) if case == 1 => {
                (std::slice::from_ref(inner), part.slots[self.flag_slots(*inner, part.ty)..].to_vec())
            }
            ir::Type::Enum(_) => {
                let slots = match part.slots[..] {
                    [Slot::Ready(cell)] if types.is_cell(part.ty) => (0..)
                        .zip(types.cell_slots(part.ty, constructor))
                        .map(|(slot, ty)| Slot::InCell { cell, constructor, slot, ty })
                        .collect(),
                    _ => part.slots[self.unboxed_slots(part.ty, constructor)].to_vec(),
                };
                (&types.enum_def(part.ty).constructors[constructor as usize].fields[..], slots)
            }
            _ => return Vec::new(),
        };
        let mut slots = slots.into_iter();
        fields.iter().map(|&ty| Part { ty, slots: slots.by_ref().take(types.slots(ty).len()).collect() }).collect()
    }

    /// Reads the slot that tells the cases of `part` apart, if there is one.
    pub fn read_discriminant(&mut self, part: &mut Part) -> Option<Var> {
        let types = self.types();
        let has_one = match types.get(part.ty) {
            ir::Type::Tuple(_) => false,
            ir::Type::Enum(def) => types.is_cell(part.ty) || types.tag(*def).is_some(),
            _ => true,
        };
        let var = has_one.then(|| self.read_slot(part.slots[0]))?;
        part.slots[0] = Slot::Ready(var);
        Some(var)
    }

    /// Ends the current block with a block for each of `cases`, and one for the others if there are any.
    pub fn switch(&mut self, part: &mut Part, cases: &[i64]) -> (Vec<BlockId>, Option<BlockId>) {
        let Some(value) = self.read_discriminant(part) else { return (vec![self.block], None) };
        let (yes, no) = match self.types().get(part.ty) {
            ir::Type::Enum(_) => return self.switch_constructor(part.ty, &[value], cases),
            ir::Type::Int => return self.switch_on(value, cases, None),
            _ => {
                // A truth value is its own test, as an optional's flag is.
                let (test, if_present) = self.presence(value);
                let (yes, no) = self.fork(test);
                if if_present { (yes, no) } else { (no, yes) }
            }
        };
        let block = |case: i64| if case == 1 { yes } else { no };
        (cases.iter().map(|&case| block(case)).collect(), (cases.len() == 1).then(|| block(1 - cases[0])))
    }

    pub fn switch_constructor(&mut self, ty: TypeId, value: &[Var], cases: &[i64]) -> (Vec<BlockId>, Option<BlockId>) {
        match self.types().enum_def(ty).constructors.len() {
            1 => (vec![self.block], None),
            count => self.switch_on(value[0], cases, Some(count)),
        }
    }

    fn switch_on(&mut self, value: Var, wanted: &[i64], count: Option<usize>) -> (Vec<BlockId>, Option<BlockId>) {
        let blocks: Vec<_> = wanted.iter().map(|_| self.function.new_block()).collect();
        let others = (count != Some(wanted.len())).then(|| self.function.new_block());
        let mut cases = Vec::from_iter(wanted.iter().copied().zip(blocks.iter().copied()));
        let mut default = others;
        // Naming the only other constructor lets later passes know it.
        if count == Some(wanted.len() + 1) {
            let last = (0..=wanted.len() as i64).sum::<i64>() - wanted.iter().sum::<i64>();
            cases.extend(default.take().map(|block| (last, block)));
        }
        self.end(Exit::Switch { value, cases, default });
        (blocks, others)
    }

    /// Binds the variables of a pattern that always matches.
    pub fn destructure(&mut self, pattern: &Pattern, ty: TypeId, value: &[Var]) -> Lowered<()> {
        // The paths that end here are never taken, and keep the exit `Unreachable`.
        let mut bindings = Vec::new();
        let mut impossible = self.join();
        self.try_pattern(pattern, Part::new(ty, value), &mut bindings, &mut impossible)?;
        for (local, value) in bindings {
            self.set_local(local, value);
        }
        Ok(())
    }

    /// Goes on where `part` matches; the other paths end at `otherwise`. The code is as large as the pattern.
    pub fn try_pattern(
        &mut self,
        pattern: &Pattern,
        mut part: Part,
        bindings: &mut Bindings,
        otherwise: &mut Join,
    ) -> Lowered<()> {
        if let Some((case, patterns)) = pattern.case() {
            let (blocks, others) = self.switch(&mut part, &[case]);
            if let Some(others) = others {
                self.block = others;
                self.reach(otherwise, Vec::new());
            }
            self.block = blocks[0];
            let mut fields = patterns.iter().zip(self.fields(&part, case));
            return fields.try_for_each(|(pattern, field)| self.try_pattern(pattern, field, bindings, otherwise));
        }
        let wanted = match pattern {
            Pattern::Literal(literal) => vec![self.literal(literal)],
            Pattern::Constant(id) => self.read_constant(*id),
            Pattern::Or(alternatives) => return self.try_alternatives(alternatives, &part, bindings, otherwise),
            Pattern::Bind(local) => {
                bindings.push((*local, self.read_part(&part)));
                return Ok(());
            }
            _ => return Ok(()),
        };
        let value = self.read_part(&part);
        let equal = self.compare(Compare::Equal, part.ty, &value, &wanted);
        self.require(equal, true, otherwise);
        Ok(())
    }

    fn try_alternatives(
        &mut self,
        alternatives: &[Pattern],
        part: &Part,
        bindings: &mut Bindings,
        otherwise: &mut Join,
    ) -> Lowered<()> {
        let (mut matched, mut locals) = (self.join(), Vec::new());
        let all_failed = alternatives.iter().try_for_each(|alternative| {
            let (mut own, mut next) = (Vec::new(), self.join());
            let path = self.try_pattern(alternative, part.clone(), &mut own, &mut next);
            self.finish(&mut matched, path.map(|()| pack(own, &mut locals)));
            self.enter(next).map(drop)
        });
        self.finish(otherwise, all_failed.map(|()| Vec::new()));
        bindings.extend(unpack(&self.enter(matched)?, &locals));
        Ok(())
    }
}

/// The values of bindings side by side, to pass through a join. `layout` receives each variable and its width.
pub(super) fn pack(mut bindings: Bindings, layout: &mut Vec<(LocalId, usize)>) -> Value {
    bindings.sort_by_key(|binding| binding.0);
    *layout = bindings.iter().map(|(local, value)| (*local, value.len())).collect();
    bindings.into_iter().flat_map(|binding| binding.1).collect()
}

pub(super) fn unpack(packed: &[Var], layout: &[(LocalId, usize)]) -> Bindings {
    let mut vars = packed.iter().copied();
    layout.iter().map(|&(local, width)| (local, vars.by_ref().take(width).collect())).collect()
}
