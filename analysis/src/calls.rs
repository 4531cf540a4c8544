//! The call graph.

use bobbin_frontend::ir::{FuncId, Function, Program};
use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

/// The functions that the entry leads to, the entry first.
pub fn reachable(program: &Program) -> Vec<FuncId> {
    reachable_from(program, [program.entry])
}

pub(crate) fn reachable_from(program: &Program, roots: impl IntoIterator<Item = FuncId>) -> Vec<FuncId> {
    let mut found = IndexSet::<FuncId>::from_iter(roots);
    let mut next = 0;
    while let Some(&id) = found.get_index(next) {
        found.extend(program.function(id).callees());
        next += 1;
    }
    found.into_iter().collect()
}

/// Functions that all lead to each other.
pub(crate) struct Component {
    pub members: Vec<FuncId>,
    /// False for a lone function with no edge to itself.
    pub recursive: bool,
}

/// The strongly connected components of a graph on `count` functions, each after all that it leads to.
pub(crate) fn components_of(count: usize, edges: impl IntoIterator<Item = (FuncId, FuncId)>) -> Vec<Component> {
    let mut graph = DiGraph::<(), ()>::new();
    (0..count).for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(edges.into_iter().map(|(from, to)| (from.0, to.0)));
    let component = |nodes: Vec<NodeIndex>| Component {
        recursive: nodes.len() > 1 || graph.contains_edge(nodes[0], nodes[0]),
        members: nodes.iter().map(|node| FuncId::new(node.index())).collect(),
    };
    kosaraju_scc(&graph).into_iter().map(component).collect()
}

/// Callees before their callers.
pub(crate) fn components(program: &Program) -> Vec<Component> {
    let edges = program.function_ids().flat_map(|id| program.function(id).callees().map(move |callee| (id, callee)));
    components_of(program.functions.len(), edges)
}

/// Where the analysis starts: at the entry, and with `all` also at each written function that nothing else leads to.
pub(crate) fn roots(program: &Program, all: bool) -> Vec<FuncId> {
    let mut roots = vec![program.entry];
    if all {
        let mut called = vec![false; program.functions.len()];
        for component in components(program).iter().rev() {
            let uncalled = component.members.iter().all(|id| !called[id.index()] && *id != program.entry);
            roots.extend(component.members.iter().filter(|&&id| uncalled && program.function(id).written));
            for callee in component.members.iter().flat_map(|&id| program.function(id).callees()) {
                called[callee.index()] = true;
            }
        }
    }
    roots
}

/// For each function, whether it or anything that it calls passes the test.
pub(crate) fn with_callers(program: &Program, test: impl Fn(&Function) -> bool) -> Vec<bool> {
    let mut marked = vec![false; program.functions.len()];
    for component in components(program) {
        let mut functions = component.members.iter().map(|&id| program.function(id));
        let passes =
            functions.any(|function| test(function) || function.callees().any(|callee| marked[callee.index()]));
        for id in &component.members {
            marked[id.index()] = passes;
        }
    }
    marked
}
