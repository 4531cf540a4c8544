//! Makes values: literals, constants, strings with insertions, collections, records and constructors.

use std::ops::Range;

use super::Unit;
use super::builder::{Builder, Lowered, Value};
use super::operators::int_op;
use crate::ir::{self, Builtin, Constant, Op, StrId, TypeId, Var};
use crate::typed::{ConstantId, Expr, ExprKind, Literal, Type};

/// From this many rows on, a collection of constants is data instead of code.
const DATA_ROWS: usize = 8;

/// Where a `const` is kept.
#[derive(Clone)]
pub(super) enum Storage {
    /// Nowhere: it is known now, so later passes can compute with it.
    Folded(Literal),
    Globals(Range<u32>),
}

impl Unit<'_> {
    pub(super) fn place_constants(&mut self) {
        for constant in &self.source.constants {
            let storage = self.fold(&constant.body.value).map(Storage::Folded).unwrap_or_else(|| {
                let ty = self.ty(&constant.ty, &[]);
                let first = self.out.globals.len() as u32;
                self.out.globals.extend(self.out.types.slots(ty));
                Storage::Globals(first..self.out.globals.len() as u32)
            });
            self.constants.push(storage);
        }
    }

    /// The value of a literal, or of integer arithmetic on literals that cannot stop the program.
    fn fold(&self, expr: &Expr) -> Option<Literal> {
        let int = |expr| if let Literal::Int(value) = self.fold(expr)? { Some(value) } else { None };
        match &expr.kind {
            ExprKind::Literal(literal) => Some(literal.clone()),
            ExprKind::Constant(id) => match self.constants.get(id.index())? {
                Storage::Folded(literal) => Some(literal.clone()),
                Storage::Globals(_) => None,
            },
            ExprKind::Negate(value) => int(value)?.checked_neg().map(Literal::Int),
            ExprKind::Arithmetic { first, rest } => rest
                .iter()
                .try_fold(int(first)?, |left, next| int_op(next.op).fold(left, int(&next.operand)?))
                .map(Literal::Int),
            _ => None,
        }
    }

    fn literal(&mut self, literal: &Literal) -> (Constant, TypeId) {
        match literal {
            Literal::Int(value) => (Constant::Int(*value), TypeId::INT),
            Literal::Float(value) => (Constant::Float(value.to_bits()), TypeId::FLOAT),
            Literal::Bool(value) => (Constant::Int((*value).into()), TypeId::BOOL),
            Literal::Str(text) => (Constant::Str(StrId::new(self.strings.insert_full(text.clone()).0)), TypeId::STR),
        }
    }
}

impl<'p> Builder<'_, 'p> {
    pub fn literal(&mut self, literal: &Literal) -> Var {
        let (constant, ty) = self.unit.literal(literal);
        self.constant(constant, ty)
    }

    pub fn read_constant(&mut self, id: ConstantId) -> Value {
        match self.unit.constants[id.index()].clone() {
            Storage::Folded(literal) => vec![self.literal(&literal)],
            Storage::Globals(globals) => {
                globals.map(|global| self.one(Op::Global(global), [], self.unit.out.globals[global as usize])).collect()
            }
        }
    }

    /// Each value with its type.
    pub fn typed_values(&mut self, parts: &'p [Expr]) -> Lowered<Vec<(TypeId, Value)>> {
        parts.iter().map(|part| Ok((self.ty(&part.ty), self.expr(part)?))).collect()
    }

    pub fn interpolate(&mut self, parts: &'p [Expr]) -> Lowered<Var> {
        let mut values = self.typed_values(parts)?;
        // `text = "{text}…"` grows the text in place, as `text += …` does.
        let extends = parts[0].ty == Type::Str
            && matches!(parts[0].kind, ExprKind::Local(local) if self.locals[local.index()].mutable);
        let start = if extends {
            self.change(Op::Unshare, values.remove(0).1[0], &[])
        } else {
            self.constant(Constant::Empty, TypeId::STR)
        };
        Ok(values.into_iter().fold(start, |text, (ty, value)| self.change(Op::Append(ty), text, &value)))
    }

    /// An array, set or map of these rows, each with a second part if it is a map.
    pub fn collection(
        &mut self,
        ty: TypeId,
        rows: impl ExactSizeIterator<Item = (&'p Expr, Option<&'p Expr>)> + Clone,
    ) -> Lowered<Var> {
        let is_array = matches!(self.types().get(ty), ir::Type::Array(_));
        let parts = |(first, second)| std::iter::once(first).chain(second);
        let mut data = Vec::new();
        if rows.len() >= DATA_ROWS
            && rows.clone().flat_map(parts).all(|part| self.constant_slots(part, &mut data))
            && !data.is_empty()
        {
            return self.collection_from_data(ty, data);
        }
        let mut collection = if is_array && rows.len() > 0 {
            let capacity = self.int(rows.len() as i64);
            self.one(Op::Builtin(Builtin::Reserve), [capacity], ty)
        } else {
            self.constant(Constant::Empty, ty)
        };
        for row in rows {
            let row = self.exprs(parts(row))?;
            collection = self.change(if is_array { Op::Push } else { Op::Builtin(Builtin::Add) }, collection, &row);
        }
        Ok(collection)
    }

    /// Appends the slots of a value, if all are numbers and strings that are known now.
    fn constant_slots(&mut self, expr: &Expr, data: &mut Vec<Constant>) -> bool {
        let ty = self.ty(&expr.ty);
        match &expr.kind {
            ExprKind::Tuple(parts) => parts.iter().all(|part| self.constant_slots(part, data)),
            ExprKind::Record(fields) if !self.types().is_node(ty) => {
                let mut fields: Vec<_> = fields.iter().collect();
                fields.sort_by_key(|field| field.0);
                fields.iter().all(|field| self.constant_slots(&field.1, data))
            }
            ExprKind::Nil => self.zero_data(&self.slots(ty), data),
            ExprKind::Wrap(value) => {
                let inner = self.ty(&value.ty);
                data.extend((self.flag_slots(inner, ty) > 0).then_some(Constant::Int(1)));
                self.constant_slots(value, data)
            }
            ExprKind::Construct { variant, fields } if !self.types().is_cell(ty) => {
                let slots = self.slots(ty);
                let own = self.unboxed_slots(ty, *variant);
                let tags = usize::from(self.types().enum_def(ty).constructors.len() > 1);
                data.extend((tags > 0).then_some(Constant::Int((*variant).into())));
                self.zero_data(&slots[tags..own.start], data)
                    && fields.iter().all(|field| self.constant_slots(field, data))
                    && self.zero_data(&slots[own.end..], data)
            }
            _ => self.unit.fold(expr).map(|literal| data.push(self.unit.literal(&literal).0)).is_some(),
        }
    }

    fn zero_data(&self, slots: &[TypeId], data: &mut Vec<Constant>) -> bool {
        data.extend(slots.iter().map(|&slot| self.zero(slot)));
        !slots.iter().any(|&slot| self.types().is_pointer(slot))
    }

    /// What a slot holds when it is not in use.
    fn zero(&self, slot: TypeId) -> Constant {
        match slot {
            TypeId::INT | TypeId::BOOL | TypeId::BYTE => Constant::Int(0),
            TypeId::FLOAT => Constant::Float(0),
            _ => Constant::Nil,
        }
    }

    /// Slots that are not in use. For those of an optional, that is `nil`.
    pub fn zeros(&mut self, slots: &[TypeId]) -> Value {
        slots.iter().map(|&slot| self.constant(self.zero(slot), slot)).collect()
    }

    pub fn nil(&mut self, optional: TypeId) -> Value {
        self.zeros(&self.slots(optional))
    }

    fn collection_from_data(&mut self, ty: TypeId, data: Vec<Constant>) -> Lowered<Var> {
        let types = &mut self.unit.out.types;
        let row = match *types.get(ty) {
            ir::Type::Map(key, value) => types.intern(ir::Type::Tuple(vec![key, value])),
            ir::Type::Array(row) | ir::Type::Set(row) => row,
            _ => unreachable!("only collections have rows"),
        };
        let array = types.intern(ir::Type::Array(row));
        self.unit.out.literals.push(data);
        let rows = self.one(Op::Literal(self.unit.out.literals.len() as u32 - 1), [], array);
        if array == ty {
            return Ok(rows);
        }
        let empty = self.constant(Constant::Empty, ty);
        let first = self.int(0);
        let len = self.len(rows);
        let (header, state) = self.loop_header(vec![first, empty]);
        let mut done = self.join();
        let more = self.one(Op::Compare(ir::Compare::Less), [state[0], len], TypeId::BOOL);
        self.require(more, true, &mut done);
        let row = self.elements(rows, state[0], 0..self.types().slots(row).len());
        let table = self.change(Op::Unshare, state[1], &[]);
        let next = vec![self.successor(state[0]), self.change(Op::Builtin(Builtin::Add), table, &row)];
        self.end(ir::Exit::Jump(header, next));
        self.enter(done).map(|_| state[1])
    }

    pub fn record(&mut self, ty: TypeId, fields: &'p [(u32, Expr)]) -> Lowered {
        let mut values = vec![Vec::new(); fields.len()];
        for (index, field) in fields {
            values[*index as usize] = self.expr(field)?;
        }
        Ok(if self.types().is_node(ty) { self.emit(Op::NewNode, values.concat(), &[ty]) } else { values.concat() })
    }

    /// Which of the slots of an unboxed enum hold this constructor's fields.
    pub fn unboxed_slots(&self, ty: TypeId, constructor: u32) -> Range<usize> {
        let types = self.types();
        let constructors = &self.types().enum_def(ty).constructors;
        let width = |constructor: &ir::Constructor| {
            constructor.fields.iter().map(|&field| types.slots(field).len()).sum::<usize>()
        };
        let tags = usize::from(constructors.len() > 1);
        let own = width(&constructors[constructor as usize]);
        // Skipping the sum keeps an enum of thousands of bare names linear.
        let start = tags + if own == 0 { 0 } else { constructors[..constructor as usize].iter().map(width).sum() };
        start..start + own
    }

    pub fn construct(&mut self, ty: TypeId, constructor: u32, fields: Value) -> Value {
        if self.types().is_cell(ty) {
            let op = if fields.is_empty() {
                Op::Const(Constant::Constructor(constructor))
            } else {
                Op::Construct(constructor)
            };
            return self.emit(op, fields, &[ty]);
        }
        if self.types().enum_def(ty).constructors.len() == 1 {
            return fields;
        }
        let slots = self.slots(ty);
        let own = self.unboxed_slots(ty, constructor);
        let tag = self.constant(Constant::Int(constructor.into()), slots[0]);
        [vec![tag], self.zeros(&slots[1..own.start]), fields, self.zeros(&slots[own.end..])].concat()
    }
}
