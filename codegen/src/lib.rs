//! Bobbin's IR, with ownership explicit, to an object file through Cranelift.
//!
//! Nothing is decided here about who owns what: each operation becomes the snippet that the strategy has for it.

mod backend;
mod emit;
mod layout;
mod strategy;
mod unit;

use bobbin_analysis::Strategy;
use bobbin_analysis::links::Plan;
use bobbin_frontend::diagnostic::Diagnostic;
use bobbin_frontend::ir::Program;
use bobbin_frontend::span::SourceMap;
use bobbin_runtime::abi::StatsFormat;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub strategy: Strategy,
    pub stats: Option<StatsFormat>,
    pub verify: bool,
    /// A fixed size for the heap, in bytes.
    pub heap_limit: Option<u64>,
    pub listing: Option<Listing>,
    /// Given exactly for the strategies that keep a stack of roots.
    pub rooted: Option<bobbin_runtime::rooted::schema::Strategy>,
}

/// A text form of the generated code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    Clif,
    Assembly,
}

pub struct Compiled {
    /// An ELF object, to be linked with [`bobbin_runtime::OBJECT`].
    pub object: Vec<u8>,
    /// Empty unless one was asked for.
    pub listing: String,
    /// It calls C functions, which may be in the maths library.
    pub calls_c: bool,
}

/// Fails only on a type that is too large for the heap's pages.
pub fn compile(program: &Program, plan: &Plan, sources: &SourceMap, options: &Options) -> Result<Compiled, Diagnostic> {
    let unit = unit::Unit::new(program, plan, sources, options)?;
    let functions = backend::compile_all(&unit);
    let listing = functions.iter().map(|function| function.listing.as_str()).collect();
    let mut targets = functions.iter().flat_map(|function| &function.references);
    let calls_c = targets.any(|reference| matches!(reference.target, unit::Symbol::C(_)));
    Ok(Compiled { object: backend::write_object(&unit, &functions), listing, calls_c })
}
