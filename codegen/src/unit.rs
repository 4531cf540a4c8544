//! What is fixed before any function is compiled, so that functions can be compiled side by side.

use bobbin_analysis::links::Plan;
use bobbin_frontend::diagnostic::Diagnostic;
use bobbin_frontend::ir::{FuncId, Program, StrId, TypeId, Types};
use bobbin_frontend::span::{SourceMap, Span};
use bobbin_runtime::abi::{self, Description, Entry, Site};
use bobbin_runtime::rooted::schema::Schema;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::Options;
use crate::layout::Layouts;
use crate::strategy::rooted;

/// Something that generated code refers to. What the object file defines is made only if it is referred to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    /// The C function that the runtime calls to run the program.
    Start,
    Function(FuncId),
    /// A function that calls an entry of the runtime, and preserves every register.
    Preserving(Entry),
    /// A function that frees a dead cell or node of this type, and preserves every register.
    Drop(TypeId),
    /// Defined by the runtime.
    Runtime(&'static str),
    C(String),
    Str(StrId),
    /// The rows of an array literal of this type.
    Rows(u32, TypeId),
    Globals,
    /// For a strategy with a stack of roots: its encoded schema, and the block with its registers.
    Schema,
    RootedState,
}

pub struct Unit<'a> {
    pub program: &'a Program,
    pub types: &'a Types,
    pub plan: &'a Plan,
    pub sources: &'a SourceMap,
    pub options: &'a Options,
    pub layouts: Layouts,
    pub schema: Option<Schema>,
    pub sites: IndexSet<Site, FxBuildHasher>,
    site_of: FxHashMap<Span, u32>,
}

impl<'a> Unit<'a> {
    pub fn new(
        program: &'a Program,
        plan: &'a Plan,
        sources: &'a SourceMap,
        options: &'a Options,
    ) -> Result<Self, Diagnostic> {
        let (mut sites, mut site_of) = (IndexSet::default(), FxHashMap::default());
        for function in &program.functions {
            let exits = function.blocks.iter().map(|block| block.span);
            for span in function.insts().map(|inst| inst.span).chain(exits).chain([function.span]) {
                site_of.entry(span).or_insert_with(|| {
                    let (line, column) = sources.line_column(span);
                    sites.insert_full(Site { file: span.file.0, line, column }).0 as u32
                });
            }
        }
        let layouts = Layouts::new(program, plan, options)?;
        let schema = options.rooted.map(|strategy| rooted::describe(program, plan, strategy));
        Ok(Unit { program, types: &program.types, plan, sources, options, layouts, schema, sites, site_of })
    }

    pub fn site(&self, span: Span) -> u32 {
        self.site_of[&span]
    }

    /// Under `--stats` and `--verify` the runtime sees every allocation and every free.
    pub fn tracked(&self) -> bool {
        self.options.verify || self.options.stats.is_some()
    }

    /// The name that debuggers and profilers show.
    pub fn name(&self, symbol: &Symbol) -> String {
        match symbol {
            Symbol::Start => abi::ENTRY_SYMBOL.into(),
            Symbol::Function(id) => self.program.function(*id).name.clone(),
            Symbol::Preserving(entry) => format!("{}_preserving", entry.symbol),
            Symbol::Drop(ty) => format!("bobbin_drop<{}>", self.types.name(*ty)),
            Symbol::Runtime(name) => (*name).into(),
            Symbol::C(name) => name.clone(),
            Symbol::Str(id) => format!("string {}", id.0),
            Symbol::Rows(index, _) => format!("rows {index}"),
            Symbol::Schema => "bobbin_schema".into(),
            Symbol::RootedState => "bobbin_rooted".into(),
            Symbol::Globals => abi::GLOBALS_SYMBOL.into(),
        }
    }

    /// `functions` are the names of the compiled functions, in the order of their code.
    pub fn description(&self, functions: Vec<String>) -> Description {
        Description {
            stats: self.options.stats,
            verify: self.options.verify,
            heap_limit: self.options.heap_limit,
            may_cycle: self.plan.may_cycle,
            globals: self.program.globals.len() as u32,
            files: self.sources.files().map(|(_, file)| file.path.clone()).collect(),
            sites: self.sites.iter().copied().collect(),
            functions,
            ..self.layouts.description()
        }
    }
}
