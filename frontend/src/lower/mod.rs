//! From the typed tree to the IR, in two phases.
//!
//! The first finds every instance and closure that the roots can reach, which completes the types so that their
//! slots can be decided. The second builds each function directly in SSA form, as it is first called for.

mod builder;
mod builtins;
mod call;
mod control;
mod expr;
mod generated;
mod instances;
mod literals;
mod matching;
mod moves;
mod operators;
mod patterns;
mod place;
mod types;

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::diagnostic::Diagnostic;
use crate::ir::{self, FuncId, TypeId};
use crate::limits;
use crate::span::Span;
use crate::typed::{self, Body, ConstantId, FunctionId, Item, Name};

/// What the program does once its constants are computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    Main,
    /// It runs the `test` block whose number, from 0, is its first argument.
    Tests,
    /// It runs `main` if there is one. Every function and type of the named file that is not generic is kept.
    Library,
}

impl Entry {
    /// A program's `main`, or else the whole of a module.
    pub fn of(source: &typed::Program) -> Entry {
        if source.main.is_some() { Entry::Main } else { Entry::Library }
    }
}

pub fn lower(source: &typed::Program, entry: Entry) -> Result<ir::Program, Diagnostic> {
    if entry == Entry::Main && source.main.is_none() {
        let error = Diagnostic::error(Span::default(), "this file has no `main` function");
        return Err(error.with_help("add `fn main() { … }`, or run its `test` blocks with `bobbin test`"));
    }
    let mut unit = Unit {
        source,
        entry,
        out: ir::Program::default(),
        type_map: types::TypeMap::default(),
        closures: FxHashMap::default(),
        jobs: IndexSet::default(),
        strings: IndexSet::default(),
        externs: IndexSet::default(),
        constants: Vec::new(),
        reach: moves::Reach::default(),
    };
    let roots = unit.roots();
    unit.discover(&roots)?;
    unit.out.types.seal();
    unit.place_constants();
    unit.out.entry = unit.request(Job::Entry);
    for root in roots.into_iter().filter(|root| matches!(root.owner, Owner::Function(_))) {
        unit.request(Job::plain(root));
    }
    let mut variants = 0;
    while let Some(job) = unit.jobs.get_index(unit.out.functions.len()).cloned() {
        let function = builder::build(&mut unit, &job);
        variants += usize::from(matches!(job, Job::Body { returned: Some(_), .. }));
        if variants > limits::INSTANCES {
            return Err(instances::too_many(function.span));
        }
        unit.out.functions.push(function);
    }
    unit.out.strings = unit.strings.iter().map(|text| text.to_string()).collect();
    unit.out.externs = unit.externs.iter().map(|name| name.to_string()).collect();
    Ok(unit.out)
}

/// All that the functions of one program share while they are lowered.
struct Unit<'p> {
    source: &'p typed::Program,
    entry: Entry,
    out: ir::Program,
    type_map: types::TypeMap,
    /// The code of each constructor of each function type.
    closures: FxHashMap<TypeId, IndexSet<Job<'p>, FxBuildHasher>>,
    /// By [`FuncId`].
    jobs: IndexSet<Job<'p>, FxBuildHasher>,
    strings: IndexSet<Name, FxBuildHasher>,
    externs: IndexSet<Name, FxBuildHasher>,
    constants: Vec<literals::Storage>,
    reach: moves::Reach,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Owner {
    Function(FunctionId),
    Constant(ConstantId),
    Test(usize),
}

/// A body with its type arguments.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Instance {
    owner: Owner,
    arguments: Rc<[TypeId]>,
}

/// A closure of the source, told from others by its address.
#[derive(Clone, Copy)]
struct ClosureSite<'p> {
    closure: &'p typed::Closure,
    whole: &'p typed::Expr,
}

impl PartialEq for ClosureSite<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.closure, other.closure)
    }
}

impl Eq for ClosureSite<'_> {}

impl Hash for ClosureSite<'_> {
    fn hash<State: Hasher>(&self, state: &mut State) {
        std::ptr::hash(self.closure, state);
    }
}

/// What one function of the IR is made from.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Job<'p> {
    Entry,
    Body {
        instance: Instance,
        /// The `inout` parameters in the order in which they are returned, where that is not the declared one. A tail
        /// call that passes the caller's own in another order calls such a variant, so nothing is left to do after it.
        returned: Option<Vec<usize>>,
    },
    Closure(Instance, ClosureSite<'p>),
    /// Calls any closure of this function type.
    Dispatch(TypeId),
}

impl Job<'_> {
    fn plain(instance: Instance) -> Self {
        Job::Body { instance, returned: None }
    }
}

impl Instance {
    fn plain(owner: Owner) -> Instance {
        Instance { owner, arguments: Rc::default() }
    }
}

impl<'p> Unit<'p> {
    fn request(&mut self, job: Job<'p>) -> FuncId {
        FuncId::new(self.jobs.insert_full(job).0)
    }

    /// `None` for an `extern fn`.
    fn body(&self, owner: Owner) -> Option<&'p Item<Body>> {
        match owner {
            Owner::Function(id) => self.source.function(id).body.as_ref(),
            Owner::Constant(id) => Some(&self.source.constants[id.index()].body),
            Owner::Test(index) => Some(&self.source.tests[index].body),
        }
    }

    /// An instance's name, as the user would write it, and where that stands.
    fn describe(&self, instance: &Instance) -> (String, Span) {
        match instance.owner {
            Owner::Function(id) => {
                let signature = &self.source.function(id).signature;
                let module =
                    if signature.module.is_empty() { String::new() } else { format!("{}::", signature.module) };
                (
                    self.generic_name(&(module + &signature.name), &instance.arguments),
                    signature.span(signature.name_range),
                )
            }
            Owner::Constant(id) => {
                (self.source.constants[id.index()].name.to_string(), self.source.constants[id.index()].span)
            }
            Owner::Test(index) => (format!("test#{index}"), self.source.tests[index].span),
        }
    }
}
