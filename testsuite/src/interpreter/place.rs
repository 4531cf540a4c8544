//! Places: first located, by computing their node and indexes, and only later read or written.

use std::rc::Rc;

use bobbin_frontend::span::Range;
use bobbin_frontend::typed::{Place, PlaceRoot, Step};

use super::operators::{MISSING_KEY, UNEXPECTED_NIL, position};
use super::value::{Node, Value};
use super::{Fault, Flow, Frame, Machine};

enum Root {
    Local(usize),
    Field(Rc<Node>, u32),
}

pub(super) struct Location<'p> {
    place: &'p Place,
    root: Root,
    /// One for each step; `nil` for a step that has no index.
    indexes: Vec<Value>,
}

/// Whether the old value matters. Only where it does not may the last step add a key.
#[derive(Clone, Copy, PartialEq)]
enum Access {
    Update,
    Overwrite,
}

impl Location<'_> {
    /// The variable that the place is, if it is a whole one.
    pub fn whole_local(&self) -> Option<usize> {
        match self.root {
            Root::Local(local) if self.indexes.is_empty() => Some(local),
            _ => None,
        }
    }

    fn follow<'v>(&self, mut value: &'v mut Value, access: Access) -> Result<&'v mut Value, (Range, Fault)> {
        for (number, (step, index)) in self.place.steps.iter().zip(&self.indexes).enumerate() {
            value = match *step {
                Step::Field(field) => &mut value.parts_mut()[field as usize],
                Step::Element { at, .. } => {
                    let index = position(index.int(), value.breadth()).map_err(|fault| (at, fault))?;
                    &mut value.parts_mut()[index]
                }
                Step::Key { .. } if access == Access::Overwrite && number + 1 == self.indexes.len() => {
                    value.table_mut().add(index.clone())
                }
                Step::Key { at, .. } => value.table_mut().get_mut(index).ok_or_else(|| (at, MISSING_KEY.into()))?,
                Step::Unwrap { at, .. } if value.is_nil() => return Err((at, UNEXPECTED_NIL.into())),
                Step::Unwrap { .. } => value,
            };
        }
        Ok(value)
    }

    fn visit<T>(&self, frame: &mut Frame, access: Access, action: impl FnOnce(&mut Value) -> T) -> Flow<T> {
        let result = match &self.root {
            Root::Local(local) => self.follow(&mut frame.locals[*local], access).map(action),
            Root::Field(node, field) => {
                self.follow(&mut node.fields.borrow_mut().0[*field as usize], access).map(action)
            }
        };
        result.map_err(|(at, fault)| frame.stop(at, fault))
    }

    pub fn write(&self, frame: &mut Frame, value: Value) -> Flow<()> {
        self.visit(frame, Access::Overwrite, |slot| *slot = value)
    }
}

impl<'p> Machine<'p> {
    pub(super) fn locate(&mut self, frame: &mut Frame<'p>, place: &'p Place) -> Flow<Location<'p>> {
        let root = match &place.root {
            PlaceRoot::Local(local) => Root::Local(local.index()),
            PlaceRoot::NodeField { node, index } => match self.value(frame, node)? {
                Value::Node(node) => Root::Field(node, *index),
                _ => unreachable!("the root of a place is not a node"),
            },
        };
        let mut indexes = Vec::new();
        for step in &place.steps {
            indexes.push(match step {
                Step::Element { index, .. } | Step::Key { key: index, .. } => self.value(frame, index)?,
                Step::Field(_) | Step::Unwrap { .. } => Value::Nil,
            });
        }
        Ok(Location { place, root, indexes })
    }

    /// Lets `action` read the place and change it.
    pub(super) fn update<T>(
        &mut self,
        frame: &mut Frame<'p>,
        location: &Location,
        action: impl FnOnce(&mut Value) -> T,
    ) -> Flow<T> {
        if let Root::Field(node, field) = &location.root {
            self.check_thread(frame, node, *field, location.place.range)?;
        }
        location.visit(frame, Access::Update, action)
    }
}
