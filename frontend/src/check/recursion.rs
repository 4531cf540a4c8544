//! Finds the recursion that has no finite meaning: a struct that holds itself, and a generic function or type that
//! uses itself with ever larger type arguments.

use std::collections::BTreeSet;

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::{DiGraphMap, NodeTrait};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::abilities::until_settled;
use super::{Bodies, Declarations, Site};
use crate::diagnostic::Diagnostic;
use crate::typed::{Type, TypeKind};

struct Edge<Node> {
    from: Node,
    to: Node,
    /// Where it is written, if a cycle through it is an error.
    fault: Option<Site>,
}

/// One faulty edge of each strongly connected component that has any.
fn faulty_cycles<Node: NodeTrait>(edges: &[Edge<Node>]) -> Vec<(Node, Site)> {
    let graph = DiGraphMap::<Node, (), FxBuildHasher>::from_edges(edges.iter().map(|edge| (edge.from, edge.to)));
    let components = kosaraju_scc(&graph).into_iter().enumerate();
    let component: FxHashMap<_, _> =
        components.flat_map(|(index, nodes)| nodes.into_iter().map(move |node| (node, index))).collect();
    let mut reported = FxHashSet::default();
    let cyclic = edges.iter().filter(|edge| component[&edge.from] == component[&edge.to]);
    cyclic
        .filter_map(|edge| Some((edge.to, edge.fault?)))
        .filter(|(node, _)| reported.insert(component[node]))
        .collect()
}

pub(super) fn infinite_structs(declarations: &Declarations) -> Vec<Diagnostic<Site>> {
    let types = &declarations.types;
    let is_struct = |index: usize| matches!(types[index].kind, TypeKind::Struct(_));
    // The structs and type parameters that a value of `ty` holds with no pointer between.
    let inline_parts = |ty: &Type, held: &[BTreeSet<u32>]| {
        let mut waiting = vec![ty];
        let mut structs = Vec::new();
        let mut parameters = Vec::new();
        while let Some(ty) = waiting.pop() {
            match ty {
                Type::Parameter(index) => parameters.push(*index),
                Type::Tuple(_) | Type::Optional(_) => waiting.extend(ty.children()),
                Type::Named(id, arguments) if is_struct(id.index()) => {
                    structs.push(id.index());
                    waiting.extend(held[id.index()].iter().map(|&index| &arguments[index as usize]));
                }
                _ => {}
            }
        }
        (structs, parameters)
    };
    let mut held = vec![BTreeSet::new(); types.len()];
    until_settled(types, |index| {
        let parameters: BTreeSet<u32> = types[index].part_types().flat_map(|ty| inline_parts(ty, &held).1).collect();
        std::mem::replace(&mut held[index], parameters) != held[index]
    });
    let mut edges = Vec::new();
    for (from, def) in types.iter().enumerate().filter(|(index, _)| is_struct(*index)) {
        for field in def.fields() {
            let fault = Some(def.item.at(field.range));
            edges.extend(inline_parts(&field.ty, &held).0.into_iter().map(|to| Edge { from, to, fault }));
        }
    }
    let error = |(index, site): (usize, Site)| {
        Diagnostic::error(site, format!("the struct `{}` holds itself, so it has no finite size", types[index].name))
            .with_help("make it a `node`, or put an enum or a collection between")
    };
    faulty_cycles(&edges).into_iter().map(error).collect()
}

/// A function or type, and one of its type parameters.
type Parameter = (usize, u32);

/// Adds an edge from each parameter of `user` to the parameters of `used` whose arguments mention it.
fn add_flows(edges: &mut Vec<Edge<Parameter>>, user: usize, used: usize, arguments: &[Type], site: Site) {
    for (index, argument) in (0..).zip(arguments) {
        // Optionals do not nest, so `T?` for `T` grows only once.
        let bare = if let Type::Optional(inner) = argument { inner } else { argument };
        let fault = (!matches!(bare, Type::Parameter(_))).then_some(site);
        let mut parts = vec![argument];
        while let Some(part) = parts.pop() {
            parts.extend(part.children());
            if let Type::Parameter(parameter) = part {
                edges.push(Edge { from: (user, *parameter), to: (used, index), fault });
            }
        }
    }
}

fn endless(site: Site, name: &str) -> Diagnostic<Site> {
    Diagnostic::error(site, format!("`{name}` is used with ever larger type arguments, so its instances never end"))
        .with_help("in a recursive use, pass the type parameters on as they are")
}

pub(super) fn growing_types(declarations: &Declarations) -> Vec<Diagnostic<Site>> {
    let mut edges = Vec::new();
    for (user, def) in declarations.types.iter().enumerate().filter(|(_, def)| !def.generics.is_empty()) {
        let variants = def.variants().iter().flat_map(|variant| variant.fields.iter().map(|ty| (ty, variant.range)));
        let mut parts: Vec<_> = variants.chain(def.fields().iter().map(|field| (&field.ty, field.range))).collect();
        while let Some((part, range)) = parts.pop() {
            parts.extend(part.children().map(|child| (child, range)));
            if let Type::Named(used, arguments) = part {
                add_flows(&mut edges, user, used.index(), arguments, def.item.at(range));
            }
        }
    }
    faulty_cycles(&edges).into_iter().map(|((used, _), site)| endless(site, &declarations.types[used].name)).collect()
}

pub(super) fn growing_functions(declarations: &Declarations, bodies: &Bodies) -> Vec<Diagnostic<Site>> {
    let mut edges = Vec::new();
    for (user, function) in declarations.functions.iter().enumerate().filter(|(_, def)| !def.generics.is_empty()) {
        for call in &bodies[&function.item].calls {
            add_flows(&mut edges, user, call.function.index(), &call.type_arguments, function.item.at(call.range));
        }
    }
    faulty_cycles(&edges)
        .into_iter()
        .map(|((used, _), site)| endless(site, &declarations.functions[used].name))
        .collect()
}
