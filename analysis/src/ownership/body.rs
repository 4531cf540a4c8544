//! What the ownership passes look up about a function: the lives of its pointers, their parts and their shapes.

use std::ops::Deref;

use bobbin_frontend::ir::{BlockId, Exit, Function, Memory, Op, Types, Var};
use rustc_hash::FxHashMap;

use crate::lives::Lives;

/// What a branch or a construction shows of a pointer.
#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Nil,
    Constructor(u32),
}

pub struct Body<'a> {
    lives: Lives<'a>,
    /// The pointers that are read from each cell, node or collection.
    parts: Vec<Vec<Var>>,
    /// From which blocks on each shape is known.
    shapes: FxHashMap<Var, Vec<(BlockId, Shape)>>,
}

pub fn reads_part(op: &Op) -> bool {
    matches!(op, Op::Field { .. } | Op::Load(_) | Op::Element(_) | Op::Memory(Memory::UniqueField { .. }))
}

impl<'a> Deref for Body<'a> {
    type Target = Lives<'a>;

    fn deref(&self) -> &Lives<'a> {
        &self.lives
    }
}

impl<'a> Body<'a> {
    /// The function is in normal form.
    pub fn new(function: &'a Function, types: &Types) -> Self {
        let mut body = Body {
            lives: Lives::new(function, |var| types.is_pointer(function.ty(var))),
            parts: vec![Vec::new(); function.vars.len()],
            shapes: FxHashMap::default(),
        };
        for id in function.block_ids() {
            body.scan(id);
        }
        body
    }

    fn scan(&mut self, id: BlockId) {
        let block = self.lives.function.block(id);
        for inst in &block.insts {
            if reads_part(&inst.op) && self.is_tracked(inst.results[0]) {
                self.parts[inst.args[0].index()].push(inst.results[0]);
            }
            match inst.op {
                Op::Construct(constructor) => self.add_shape(inst.results[0], id, Shape::Constructor(constructor)),
                Op::Field { constructor, .. } => self.add_shape(inst.args[0], id, Shape::Constructor(constructor)),
                _ => {}
            }
        }
        match block.exit {
            Exit::Switch { value, ref cases, .. } => {
                for &(case, target) in cases {
                    self.add_shape(value, target, Shape::Constructor(case as u32));
                }
            }
            Exit::Branch { condition, yes, .. } => {
                if let Some(test) = self.defining(condition).filter(|test| test.op == Op::IsNil) {
                    self.add_shape(test.args[0], yes, Shape::Nil);
                }
            }
            _ => {}
        }
    }

    fn add_shape(&mut self, var: Var, from: BlockId, shape: Shape) {
        if self.is_tracked(var) {
            self.shapes.entry(var).or_default().push((from, shape));
        }
    }

    pub fn parts(&self, var: Var) -> &[Var] {
        &self.parts[var.index()]
    }

    /// What is known of a pointer that dies in this block.
    pub fn shape(&self, var: Var, block: BlockId) -> Option<Shape> {
        let mut known = self.shapes.get(&var)?.iter().rev();
        known.find(|shape| self.graph.dominates(shape.0, block)).map(|shape| shape.1)
    }
}
