//! The interpreter's values. All but nodes are copied on write, so each behaves as if copied at every assignment.
//!
//! Every value inside another lies in a [`Parts`], whose release never recurses.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use bobbin_frontend::typed::{FunctionId, TypeId};

use super::table::Table;

#[derive(Clone, Default)]
pub enum Value {
    #[default]
    Nil,
    Int(i64),
    Float(f64),
    Bool(bool),
    Str(Rc<String>),
    Compound(Shape, Rc<Parts>),
    Set(Rc<Table>),
    Map(Rc<Table>),
    Node(Rc<Node>),
}

/// What a run of parts stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Shape {
    Tuple,
    Array,
    Struct(TypeId),
    Variant(TypeId, u32),
    /// A named function as a value. It has no parts.
    Function(FunctionId),
    /// The position of its code among the machine's closures. The parts are what it captured.
    Closure(u32),
}

#[derive(Clone, Default)]
pub struct Parts(pub Vec<Value>);

thread_local! {
    /// While a release is under way, the parts that it has yet to get to.
    static DYING: RefCell<Option<Vec<Vec<Value>>>> = const { RefCell::new(None) };
}

impl Drop for Parts {
    fn drop(&mut self) {
        if self.0.is_empty() {
            return;
        }
        let outermost = DYING.with_borrow_mut(|dying| {
            let outermost = dying.is_none();
            dying.get_or_insert_default().push(std::mem::take(&mut self.0));
            outermost
        });
        if outermost {
            while let Some(parts) = DYING.with_borrow_mut(|dying| dying.as_mut()?.pop()) {
                drop(parts);
            }
            DYING.set(None);
        }
    }
}

pub struct Node {
    pub ty: TypeId,
    pub fields: RefCell<Parts>,
}

/// Every node that may be alive, so that cycles can be examined, and freed when the run ends.
#[derive(Default)]
pub struct Nodes(Vec<Weak<Node>>);

impl Nodes {
    pub fn make(&mut self, ty: TypeId, fields: Vec<Value>) -> Value {
        if self.0.len() == self.0.capacity() {
            self.0.retain(|node| node.strong_count() > 0);
            self.0.reserve(self.0.len());
        }
        let node = Rc::new(Node { ty, fields: RefCell::new(Parts(fields)) });
        self.0.push(Rc::downgrade(&node));
        Value::Node(node)
    }

    pub fn alive(&self) -> impl Iterator<Item = Rc<Node>> {
        self.0.iter().filter_map(Weak::upgrade)
    }
}

impl Drop for Nodes {
    fn drop(&mut self) {
        for node in self.alive() {
            drop(node.fields.take());
        }
    }
}

/// The accessors panic on a value of another type, which a checked program cannot produce.
impl Value {
    pub fn compound(shape: Shape, parts: Vec<Value>) -> Value {
        Value::Compound(shape, Rc::new(Parts(parts)))
    }

    pub fn unit() -> Value {
        thread_local!(static UNIT: Value = Value::compound(Shape::Tuple, Vec::new()));
        UNIT.with(Value::clone)
    }

    pub fn text(text: impl Into<String>) -> Value {
        Value::Str(Rc::new(text.into()))
    }

    pub fn array(elements: impl IntoIterator<Item = Value>) -> Value {
        Value::compound(Shape::Array, elements.into_iter().collect())
    }

    pub fn is_nil(&self) -> bool {
        matches!(self, Value::Nil)
    }

    pub fn int(&self) -> i64 {
        let Value::Int(number) = self else { unreachable!("not an int") };
        *number
    }

    pub fn float(&self) -> f64 {
        let Value::Float(number) = self else { unreachable!("not a float") };
        *number
    }

    pub fn bool(&self) -> bool {
        let Value::Bool(truth) = self else { unreachable!("not a bool") };
        *truth
    }

    pub fn str(&self) -> &str {
        let Value::Str(text) = self else { unreachable!("not a str") };
        text
    }

    pub fn parts(&self) -> &[Value] {
        let Value::Compound(_, parts) = self else { unreachable!("has no parts") };
        &parts.0
    }

    pub fn parts_mut(&mut self) -> &mut Vec<Value> {
        let Value::Compound(_, parts) = self else { unreachable!("has no parts") };
        &mut Rc::make_mut(parts).0
    }

    pub fn table(&self) -> &Table {
        let (Value::Set(table) | Value::Map(table)) = self else { unreachable!("not a set or a map") };
        table
    }

    pub fn table_mut(&mut self) -> &mut Table {
        let (Value::Set(table) | Value::Map(table)) = self else { unreachable!("not a set or a map") };
        Rc::make_mut(table)
    }

    /// How many bytes, parts or entries it has at the top level.
    pub fn breadth(&self) -> usize {
        match self {
            Value::Str(text) => text.len(),
            Value::Compound(_, parts) => parts.0.len(),
            Value::Set(table) | Value::Map(table) => table.len(),
            _ => 0,
        }
    }
}
