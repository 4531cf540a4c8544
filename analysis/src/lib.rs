//! Bobbin's inference of ownership, uniqueness, threads and groups: from the IR to facts with reasons, and to an IR in
//! which ownership is explicit. Any pass can be switched off without changing a result.

mod calls;
mod claims;
mod effects;
pub mod facts;
pub mod links;
mod lives;
mod optimise;
mod options;
mod ownership;
mod present;
mod report;
mod unique;

use bobbin_frontend::diagnostic::Diagnostic;
use bobbin_frontend::ir::{self, FuncId, Function, Memory, Op, Program, Types};
use bobbin_frontend::span::Span;
use rustc_hash::FxHashMap;

pub use self::calls::reachable;
use self::links::Plan;
use self::optimise::{inline, loops, pieces, ranges, recursion, simplify, tables, tail};
pub use self::options::{Options, Pass, Strategy};
use self::ownership::{Owned, exchange, moves, reuse, rows};
pub use self::present::always_present;
use self::unique::Proofs;

pub struct Analysed {
    pub program: Program,
    pub links: links::Inferred,
    /// Empty unless [`Options::explain`] is set.
    pub ownership: facts::Ownership,
    /// An error for each attribute that cannot be kept.
    pub diagnostics: Vec<Diagnostic>,
}

pub fn analyse(program: Program, options: &Options) -> Analysed {
    if !options.explain {
        let diagnostics = broken_claims(&program);
        let Run { owned, links, .. } = run(program, options);
        return Analysed { program: owned.program, links, ownership: facts::Ownership::default(), diagnostics };
    }
    let linked = infer_links(program, options);
    let without = [&options.without[..], &[Pass::Inline]].concat();
    let uninlined = infer_ownership(linked.clone(), &Options { without, ..*options });
    let parameters = report::parameters(&uninlined.owned, &uninlined.proofs);
    let whole = infer_ownership(linked, options);
    let ownership = facts::Ownership { parameters, ..report::operations(&whole.owned, &whole.proofs, &whole.origins) };
    Analysed { diagnostics: whole.broken_claims(), program: whole.owned.program, links: whole.links, ownership }
}

/// An error for each attribute that cannot be kept. All of `auto` is asked, so no flag decides what compiles.
pub fn broken_claims(program: &Program) -> Vec<Diagnostic> {
    let claims =
        |record: &ir::RecordDef| record.group.is_some() || record.fields.iter().any(|field| field.claim.is_some());
    if program.functions.iter().any(Function::has_claims) || program.types.records.iter().any(claims) {
        run(program.clone(), &Options { explain: true, ..Options::default() }).broken_claims()
    } else {
        Vec::new()
    }
}

struct Run {
    owned: Owned,
    links: links::Inferred,
    proofs: Vec<Proofs>,
    /// The dying cell for each construction that may reuse one.
    origins: FxHashMap<Span, Span>,
}

impl Run {
    fn broken_claims(&self) -> Vec<Diagnostic> {
        [self.links.diagnostics.clone(), claims::check(&self.owned, &self.proofs)].concat()
    }
}

/// A program before anything is inlined, with its links and threads.
#[derive(Clone)]
struct Linked {
    program: Program,
    roots: Vec<FuncId>,
    links: links::Inferred,
}

/// The passes, in order. They are in two halves because `explain` runs the second twice.
fn run(program: Program, options: &Options) -> Run {
    infer_ownership(infer_links(program, options), options)
}

fn infer_links(mut program: Program, options: &Options) -> Linked {
    let roots = calls::roots(&program, options.explain);
    for function in &mut program.functions {
        simplify(function, &program.types);
    }
    for id in tail::make_tail_calls(&mut program) {
        simplify(&mut program.functions[id.index()], &program.types);
    }
    well_formed(options, "simplification", &program);

    let links = links::infer(
        &mut program,
        links::Options { threads: options.runs(Pass::Threads), groups: options.runs(Pass::Groups) },
    );
    Linked { program, roots, links }
}

fn infer_ownership(Linked { mut program, roots, links }: Linked, options: &Options) -> Run {
    let is_auto = options.strategy == Strategy::Auto;
    let never_moves = matches!(options.strategy, Strategy::Auto | Strategy::Rc);
    let plan = &links.plan;
    if !(options.verify && is_auto) {
        let blocks = program.functions.iter_mut().flat_map(|function| &mut function.blocks);
        for block in blocks {
            block.insts.retain(|inst| !matches!(inst.op, Op::Memory(Memory::Settle(_))));
        }
    }
    if options.runs(Pass::Inline) {
        inline::inline_calls(&mut program);
    }
    if never_moves {
        each_function(&mut program, |_, function, _| pieces::cut_as_needed(function));
        each_function(&mut program, |_, function, types| tables::overwrite_found_rows(function, types));
    }
    if is_auto {
        links::tag(&mut program, plan);
        each_function(&mut program, tail::build_outside_in);
    }
    if options.runs(Pass::Inline) {
        each_function(&mut program, |id, function, _| recursion::unfold(id, function));
        each_function(&mut program, |_, function, _| loops::peel(function));
    }
    each_function(&mut program, |_, function, _| ranges::remove_checks(function));
    well_formed(options, "inlining", &program);

    let effects = effects::Effects::new(&program, plan);
    if is_auto && options.runs(Pass::Cache) {
        each_function(&mut program, |_, function, types| exchange::cache_exchanges(function, types, plan, &effects));
    }
    each_function(&mut program, |_, function, types| moves::make_moves(function, types, &effects));
    if never_moves {
        each_function(&mut program, |_, function, types| rows::make_moves(function, types));
    }
    if options.runs(Pass::Borrows) {
        for function in &mut program.functions {
            loops::separate_cursors(function, &program.types);
        }
    }
    well_formed(options, "moves", &program);

    let mut owned = ownership::make_explicit(program, plan, &roots, options);
    balanced(options, "ownership", &owned, plan);

    let mut origins = FxHashMap::default();
    if options.runs(Pass::Reuse) {
        for function in &mut owned.program.functions {
            reuse::reuse_cells(function, &owned.program.types, &mut origins);
        }
        balanced(options, "reuse", &owned, plan);
    }

    let proofs =
        if options.runs(Pass::Unique) || options.explain { unique::specialise(&mut owned, plan) } else { Vec::new() };
    balanced(options, "uniqueness", &owned, plan);
    Run { owned, links, proofs, origins }
}

/// Runs a pass on each function, and simplifies those that it says it has changed.
fn each_function(program: &mut Program, mut pass: impl FnMut(FuncId, &mut Function, &Types) -> bool) {
    for (id, function) in program.function_ids().zip(&mut program.functions) {
        if pass(id, function, &program.types) {
            simplify(function, &program.types);
        }
    }
}

fn well_formed(options: &Options, pass: &str, program: &Program) {
    check(options, pass, || ir::verify(program));
}

fn balanced(options: &Options, pass: &str, owned: &Owned, plan: &Plan) {
    check(options, pass, || ir::verify_types(&owned.program).and_then(|()| ownership::verify::verify(owned, plan)));
}

fn check(options: &Options, pass: &str, verify: impl FnOnce() -> Result<(), String>) {
    if let Some(Err(fault)) = options.verify.then(verify) {
        panic!("the IR is malformed after {pass}: {fault}");
    }
}
