//! Running Cranelift on every function that the program can reach, on all cores. The result does not depend on how
//! the work was shared out.

mod dwarf;
mod object;
mod prune;

use std::sync::atomic::{AtomicUsize, Ordering};

use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::ExternalName;
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{Context, FinalizedRelocTarget};
use cranelift_frontend::FunctionBuilderContext;
use indexmap::IndexSet;

pub use self::object::write_object;
use crate::emit::Builder;
use crate::unit::{Symbol, Unit};
use crate::{Listing, strategy};

const THREAD_STACK_BYTES: usize = 64 << 20;
/// Optimising and backtracking take more than linear time, so a function of more instructions than this, counted in
/// Bobbin's IR, gets neither.
const LARGEST_OPTIMISED: usize = 15_000;

/// One back end for ordinary functions, and one for huge ones.
struct Targets {
    careful: OwnedTargetIsa,
    hasty: OwnedTargetIsa,
}

/// A place in a function's code that holds the address of a symbol.
pub struct Reference {
    pub offset: u32,
    pub kind: Reloc,
    pub target: Symbol,
    pub addend: i64,
}

pub struct Code {
    pub symbol: Symbol,
    pub bytes: Vec<u8>,
    pub references: Vec<Reference>,
    /// The offset at which each run of instructions starts, and its site.
    pub sites: Vec<(u32, u32)>,
    /// The offset that each call returns to.
    pub returns: Vec<u32>,
    pub listing: String,
}

/// Linux on x86-64-v2, whatever the machine that compiles, so that builds repeat and run anywhere.
fn target(verify: bool, careful: bool) -> OwnedTargetIsa {
    let mut shared = settings::builder();
    let flags = [
        ("opt_level", if careful { "speed" } else { "none" }),
        ("regalloc_algorithm", if careful { "backtracking" } else { "single_pass" }),
        ("enable_verifier", if verify { "true" } else { "false" }),
        ("enable_pinned_reg", "true"),
        ("preserve_frame_pointers", "true"),
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
        ("enable_multi_ret_implicit_sret", "true"),
        ("unwind_info", "false"),
    ];
    for (name, value) in &flags {
        shared.set(name, value).expect("Cranelift knows the setting");
    }
    let mut isa = isa::lookup_by_name("x86_64-unknown-linux-gnu").expect("Cranelift is built for x86-64");
    isa.enable("x86-64-v2").expect("Cranelift knows the level");
    isa.finish(settings::Flags::new(shared)).expect("the settings agree")
}

pub fn compile_all(unit: &Unit) -> Vec<Code> {
    let targets = Targets { careful: target(unit.options.verify, true), hasty: target(unit.options.verify, false) };
    let mut wanted: IndexSet<Symbol> = IndexSet::from([Symbol::Start]);
    wanted.extend(bobbin_analysis::reachable(unit.program).into_iter().map(Symbol::Function));
    let mut done: Vec<Code> = Vec::new();
    while done.len() < wanted.len() {
        let round: Vec<&Symbol> = wanted.iter().skip(done.len()).collect();
        let compiled = compile_round(unit, &targets, &round);
        let referred = compiled.iter().flat_map(|code| &code.references).map(|reference| &reference.target);
        wanted.extend(referred.filter(|target| matches!(target, Symbol::Preserving(_) | Symbol::Drop(_))).cloned());
        done.extend(compiled);
    }
    done
}

fn compile_round(unit: &Unit, targets: &Targets, symbols: &[&Symbol]) -> Vec<Code> {
    let next = AtomicUsize::new(0);
    let work = || {
        let (mut context, mut scratch) = (Context::new(), FunctionBuilderContext::new());
        let indexes = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        let mine = indexes.take_while(|&index| index < symbols.len());
        mine.map(|index| (index, compile_one(unit, targets, symbols[index], &mut context, &mut scratch)))
            .collect::<Vec<_>>()
    };
    let threads = std::thread::available_parallelism().map_or(1, usize::from).min(symbols.len().div_ceil(2));
    let mut compiled = std::thread::scope(|scope| {
        // A thread that the system refuses only leaves more for the others.
        let spawn = |_| std::thread::Builder::new().stack_size(THREAD_STACK_BYTES).spawn_scoped(scope, work).ok();
        let helpers: Vec<_> = (1..threads).filter_map(spawn).collect();
        let mut compiled = work();
        for helper in helpers {
            compiled.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        compiled
    });
    compiled.sort_by_key(|entry| entry.0);
    compiled.into_iter().map(|entry| entry.1).collect()
}

fn compile_one(
    unit: &Unit,
    targets: &Targets,
    symbol: &Symbol,
    context: &mut Context,
    scratch: &mut FunctionBuilderContext,
) -> Code {
    context.clear();
    let is_huge =
        matches!(*symbol, Symbol::Function(id) if unit.program.function(id).insts().count() > LARGEST_OPTIMISED);
    let isa = if is_huge { &targets.hasty } else { &targets.careful };
    let mut builder = Builder::new(unit, &mut context.func, scratch);
    builder.moves_cold_blocks = !is_huge;
    strategy::define(&mut builder, symbol);
    let symbols = builder.finish(&**isa);
    prune::remove_dead_loads(&mut context.func);
    context.set_disasm(unit.options.listing == Some(Listing::Assembly));
    if let Err(error) = context.compile(&**isa, &mut ControlPlane::default()) {
        let error = error.inner;
        panic!("Cranelift refuses `{}`: {error:?}", unit.name(symbol));
    }
    let code = context.compiled_code().expect("it has just been compiled");
    let references = code.buffer.relocs().iter().map(|reloc| {
        let FinalizedRelocTarget::ExternalName(ExternalName::User(name)) = reloc.target else {
            unreachable!("generated code names all that it refers to")
        };
        let target = symbols[context.func.params.user_named_funcs()[name].index as usize].clone();
        Reference { offset: reloc.offset, kind: reloc.kind, target, addend: reloc.addend }
    });
    let located = code.buffer.get_srclocs_sorted().iter().filter(|run| !run.loc.is_default());
    let text = match unit.options.listing {
        Some(Listing::Clif) => Some(context.func.display().to_string()),
        _ => code.vcode.clone(),
    };
    let legend = symbols.iter().enumerate().map(|(index, symbol)| format!(";   u0:{index} = {}\n", unit.name(symbol)));
    Code {
        symbol: symbol.clone(),
        bytes: code.code_buffer().to_vec(),
        references: references.collect(),
        sites: located.map(|run| (run.start, run.loc.bits())).collect(),
        returns: code.buffer.call_sites().map(|call| call.ret_addr).collect(),
        listing: text
            .map(|text| format!("; {}\n{}{text}\n", unit.name(symbol), legend.collect::<String>()))
            .unwrap_or_default(),
    }
}
