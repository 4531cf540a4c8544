//! Which pointers between nodes are links, which are threads, and which stay inside a group.
//!
//! The stores are gathered as [`evidence`], a [`conjecture`] gives each slot a role that is safe at run time.
//! Only the [`prover`] may leave a thread uncounted. Last, [`groups`] takes over the structures that have no spine.

mod conjecture;
mod cycles;
mod evidence;
pub mod facts;
mod graph;
mod groups;
mod hoist;
mod lineage;
mod plan;
mod prover;
mod report;
mod tag;
mod wording;

use bobbin_frontend::diagnostic::Diagnostic;
use bobbin_frontend::ir::{Program, TypeId};

use self::conjecture::Decision;
pub use self::facts::Facts;
use self::facts::{Cause, Obstacle, Reason};
use self::graph::TypeGraph;
use self::groups::{Family, Grouping};
pub use self::plan::{Membership, NodePlan, Plan, Role};
pub use self::tag::tag;
pub use self::wording::way_name;

/// Which inferences run. Without one, its attributes are ignored too.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub threads: bool,
    pub groups: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Inferred {
    pub plan: Plan,
    pub facts: Facts,
    /// An error for each attribute that cannot be kept.
    pub diagnostics: Vec<Diagnostic>,
}

/// Decides how each slot of each node type is counted. The program is in SSA form, with plain loads and stores.
pub fn infer(program: &mut Program, options: Options) -> Inferred {
    let graph = TypeGraph::new(&program.types);
    let evidence = evidence::gather(program, &graph);
    let mut decisions = conjecture::conjecture(&graph, &evidence);
    let (mut diagnostics, mut families) = (Vec::new(), Vec::new());
    if options.threads {
        let declared = |ty: &TypeId| program.types.is_node(*ty) && program.types.record_def(*ty).group.is_some();
        let declared: Vec<TypeId> = program.types.ids().filter(declared).filter(|_| options.groups).collect();
        let members: Vec<TypeId> =
            program.types.ids().filter(|&ty| declared.iter().any(|&it| graph.together(ty, it))).collect();
        prover::prove(program, &graph, &members, &mut decisions);
    }
    if options.groups {
        let grouping =
            Grouping { types: &program.types, graph: &graph, evidence: &evidence, diagnostics: &mut diagnostics };
        families = grouping.run(&mut decisions);
    }
    for (pointer, decision) in graph.pointers.iter().zip(&mut decisions) {
        if !options.threads && matches!(decision.role, Role::Thread | Role::Dynamic) {
            *decision = Decision::new(Role::Link, Reason::SwitchedOff, vec![]);
        } else if decision.role == Role::Thread {
            let cause = if pointer.direct { Cause::NoRule } else { Cause::InCollection };
            decision.obstacle.get_or_insert(Obstacle { cause, span: pointer.name.span });
        }
    }
    diagnostics.extend(report::broken_claims(&program.types, &graph, &decisions, options.threads));
    let facts = Facts {
        fields: report::fields(&program.types, &graph, &decisions),
        groups: report::distinct(families.iter().map(|family| report::group(&program.types, &graph, family))),
        cycles: report::distinct(cycles::warnings(&graph, &evidence, &decisions, &families)),
    };
    Inferred { plan: plan(program, &graph, &decisions, &families), facts, diagnostics: report::distinct(diagnostics) }
}

fn plan(program: &Program, graph: &TypeGraph, decisions: &[Decision], families: &[Family]) -> Plan {
    let may_cycle = !families.is_empty() || cycles::possible(program, graph, decisions);
    let mut plan = Plan { may_cycle, ..Plan::default() };
    let decided = graph.pointers.iter().zip(decisions);
    for (pointer, decision) in decided.filter(|(_, decision)| decision.role != Role::Link) {
        let holder = plan.nodes.entry(pointer.holder).or_default();
        holder.roles.resize(program.types.content_slots(pointer.holder).len(), Role::Link);
        holder.roles[pointer.slot as usize] = decision.role;
        holder.aged |= decision.role == Role::Dynamic;
        for &target in pointer.open.iter().filter(|_| decision.role != Role::Internal) {
            let target = plan.nodes.entry(target).or_default();
            target.threaded |= decision.role != Role::Bare;
            target.absorbs_bare |= decision.role == Role::Bare;
            target.aged |= decision.role == Role::Dynamic;
        }
    }
    for (number, family) in families.iter().enumerate() {
        for &member in &family.members {
            let back = family.backs.iter().map(|&id| &graph.pointers[id]).find(|back| back.holder == member);
            let membership = Membership { family: number as u32, way: family.way, back: back.map(|back| back.slot) };
            plan.nodes.entry(member).or_default().group = Some(membership);
        }
    }
    plan
}
