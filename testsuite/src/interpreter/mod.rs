//! The reference interpreter: what a program means, with a copy at every assignment and no analysis.
//!
//! It walks the typed tree, so it shares no lowering and no runtime code with the compiler. Values carry their own
//! shape, so generic code needs no instantiation, and an optional is either `nil` or the value itself.

mod builtins;
mod call;
mod compare;
mod expr;
mod invariant;
mod operators;
mod place;
mod print;
mod statement;
mod system;
mod table;
mod value;

use std::path::PathBuf;

use bobbin_frontend::span::{Range, SourceMap, Span};
use bobbin_frontend::typed::{Body, Closure, Item, Program};
use indexmap::IndexMap;

use crate::outcome::{Ending, Outcome};
use call::Invocation;
pub use invariant::ProvenThread;
use invariant::ThreadCheck;
use value::{Nodes, Value};

const STACK_BYTES: usize = 256 << 20;
/// Room for the most deeply nested expression between two calls.
const STACK_MARGIN: usize = 32 << 20;

/// What a run sees of the world, and how closely it is watched.
#[derive(Clone, Debug, Default)]
pub struct Setting {
    pub arguments: Vec<String>,
    pub stdin: Vec<u8>,
    /// The folder that the program's relative paths start from.
    pub directory: PathBuf,
    /// Give up after about this much work: one for each call, each turn of a loop and each item joined or printed.
    pub budget: Option<u64>,
    /// The fields for which Invariant 1 is checked.
    pub proven_threads: Vec<ProvenThread>,
}

/// Where a run starts.
#[derive(Clone, Copy, Debug)]
pub enum Entry {
    Main,
    /// The `test` block of this index.
    Test(usize),
}

/// Computes the program's constants and runs `entry`.
pub fn run(program: &Program, sources: &SourceMap, entry: Entry, setting: &Setting) -> Outcome {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, || Machine::new(program, setting).run(entry, sources));
        match thread.map(|thread| thread.join()) {
            Ok(Ok(outcome)) => outcome,
            Ok(Err(panic)) => std::panic::resume_unwind(panic),
            Err(error) => Outcome::abandoned(format!("the interpreter cannot get a stack: {error}")),
        }
    })
}

/// Why the program runs no further.
enum Halt {
    Stop(Option<Span>, String),
    Exit(i64),
    OverBudget,
    BrokenThread(Span, String),
    Unsupported(String),
}

/// Every way to leave an expression without a value.
enum Unwind {
    Break,
    Continue,
    Return(Value),
    TailCall(Box<Invocation>),
    Halt(Box<Halt>),
}

impl From<Halt> for Unwind {
    fn from(halt: Halt) -> Unwind {
        Unwind::Halt(Box::new(halt))
    }
}

type Flow<T = Value> = Result<T, Unwind>;

/// Why an operation stops the program. The caller knows where.
enum Fault {
    Cause(String),
    OutOfMemory,
}

impl<Cause: Into<String>> From<Cause> for Fault {
    fn from(cause: Cause) -> Fault {
        Fault::Cause(cause.into())
    }
}

/// The variables of one running function, closure, constant or test.
struct Frame<'p> {
    body: &'p Item<Body>,
    locals: Vec<Value>,
    /// Each `inout` parameter, with the position of its final value among those that the caller awaits.
    inouts: Vec<(usize, usize)>,
    /// Former values of variables, which a proof may nail.
    nails: Vec<Value>,
}

impl<'p> Frame<'p> {
    fn new(body: &'p Item<Body>) -> Self {
        Frame { body, locals: vec![Value::Nil; body.locals.len()], inouts: Vec::new(), nails: Vec::new() }
    }

    fn stop(&self, at: Range, fault: impl Into<Fault>) -> Unwind {
        match fault.into() {
            Fault::Cause(cause) => Halt::Stop(Some(self.body.span(at)), cause).into(),
            Fault::OutOfMemory => Halt::Stop(None, "out of memory".into()).into(),
        }
    }
}

struct Machine<'p> {
    program: &'p Program,
    setting: &'p Setting,
    constants: Vec<Value>,
    /// The code of every closure made so far, by address. A value names its code by position here.
    closures: IndexMap<*const Closure, (&'p Item<Body>, &'p Closure)>,
    nodes: Nodes,
    threads: ThreadCheck,
    budget: u64,
    stack_start: usize,
    unread_stdin: &'p [u8],
    stdout: String,
    stderr: String,
}

#[inline(never)]
fn stack_position() -> usize {
    let marker = 0u8;
    std::ptr::from_ref(std::hint::black_box(&marker)).addr()
}

impl<'p> Machine<'p> {
    fn new(program: &'p Program, setting: &'p Setting) -> Self {
        Machine {
            program,
            setting,
            constants: Vec::new(),
            closures: IndexMap::new(),
            nodes: Nodes::default(),
            threads: ThreadCheck::new(program, &setting.proven_threads),
            budget: setting.budget.unwrap_or(u64::MAX),
            stack_start: stack_position(),
            unread_stdin: &setting.stdin,
            stdout: String::new(),
            stderr: String::new(),
        }
    }

    fn run(mut self, entry: Entry, sources: &SourceMap) -> Outcome {
        compare::ALLOWANCE.set(self.budget.saturating_mul(10));
        let ending = match self.run_to_end(entry) {
            _ if compare::ALLOWANCE.get() == 0 => self.report(Halt::OverBudget, sources),
            Err(Unwind::Halt(halt)) => self.report(*halt, sources),
            _ => Ending::Exit(0),
        };
        Outcome { stdout: self.stdout, stderr: self.stderr, ending }
    }

    fn run_to_end(&mut self, entry: Entry) -> Flow {
        let program = self.program;
        for constant in &program.constants {
            let value = self.run_body(&constant.body)?;
            self.constants.push(value);
        }
        let body = match entry {
            Entry::Main => program.main.and_then(|main| program.function(main).body.as_ref()),
            Entry::Test(index) => program.tests.get(index).map(|test| &test.body),
        };
        self.run_body(body.ok_or_else(|| Halt::Unsupported(format!("the program has no {entry:?}")))?)
    }

    fn report(&mut self, halt: Halt, sources: &SourceMap) -> Ending {
        match halt {
            Halt::Stop(span, cause) => {
                let place = span.map(|span| sources.position(span) + ": ").unwrap_or_default();
                self.stderr += &format!("{place}{cause}\n");
                Ending::Exit(101)
            }
            Halt::Exit(code) => Ending::Exit((code & 255) as i32),
            Halt::OverBudget => Ending::Abandoned("over its budget".into()),
            Halt::Unsupported(why) => Ending::Abandoned(why),
            Halt::BrokenThread(span, field) => Ending::BrokenThread(format!(
                "{}: Invariant 1 is broken: the proven thread {field} leads to a node that nothing else holds",
                sources.position(span)
            )),
        }
    }

    fn spend(&mut self, work: usize) -> Flow<()> {
        self.budget = self.budget.checked_sub(work as u64).ok_or(Halt::OverBudget)?;
        Ok(())
    }

    fn check_stack(&self) -> Flow<()> {
        if self.stack_start.abs_diff(stack_position()) > STACK_BYTES - STACK_MARGIN {
            return Err(Halt::Stop(None, "stack overflow".into()).into());
        }
        Ok(())
    }
}
