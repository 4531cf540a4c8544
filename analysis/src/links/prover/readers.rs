//! Proves the thread of a reader: a node that holds a structure by a link, its nail, and points into it.
//!
//! A link is *lasting* if no store ever takes a node out of its reach. If every value stored in a slot was reached from
//! the slot's own holder along lasting links, then the holder keeps it alive for as long as the thread can be read.

use std::cell::OnceCell;

use bobbin_frontend::ir::{Constant, Function, Inst, Op, Program, TypeId, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::outline::Outline;
use crate::links::conjecture::Decision;
use crate::links::facts::Reason;
use crate::links::graph::{PointerId, TypeGraph};
use crate::links::plan::Role;

/// How a function defines its nodes.
struct Definitions<'a> {
    function: &'a Function,
    insts: FxHashMap<Var, &'a Inst>,
    /// The values that jumps pass to each block parameter.
    passed: FxHashMap<Var, Vec<Var>>,
    outline: OnceCell<Outline<'a>>,
}

/// A value that is put in a slot: by a store to a holder, or as a part of a new node.
struct Write<'a, 'p> {
    within: &'a Definitions<'p>,
    inst: &'a Inst,
    value: Var,
}

/// `uncut` holds the links that a shape's proof has shown to be lasting.
pub fn prove(
    program: &Program,
    graph: &TypeGraph,
    members: &[TypeId],
    uncut: &[PointerId],
    decisions: &mut [Decision],
) {
    let writes_nodes =
        |function: &&Function| function.insts().any(|inst| matches!(inst.op, Op::NewNode | Op::Store(_)));
    let definitions: Vec<Definitions> = program.functions.iter().filter(writes_nodes).map(Definitions::of).collect();
    let mut writes: Vec<Vec<Write>> = graph.ids().map(|_| Vec::new()).collect();
    for within in &definitions {
        for inst in within.function.insts() {
            let written: Vec<(PointerId, Var)> = match inst.op {
                Op::Store(slot) => {
                    within.pointer(graph, inst.args[0], slot).map(|id| (id, inst.args[1])).into_iter().collect()
                }
                Op::NewNode => {
                    let emitted = graph.emitted_by(within.function.ty(inst.results[0]));
                    emitted.map(|id| (id, inst.args[graph.pointers[id].slot as usize])).collect()
                }
                _ => continue,
            };
            for (id, value) in written {
                writes[id].push(Write { within, inst, value });
            }
        }
    }
    let mut lasting: Vec<bool> =
        graph.ids().map(|id| graph.pointers[id].direct && decisions[id].role == Role::Link).collect();
    while let Some(cut) = graph.ids().find(|&id| {
        lasting[id] && !uncut.contains(&id) && writes[id].iter().any(|write| !write.keeps_old(id, graph, &lasting))
    }) {
        lasting[cut] = false;
    }
    for id in graph.ids().filter(|&id| graph.pointers[id].direct && !members.contains(&graph.pointers[id].open[0])) {
        let open = matches!(decisions[id].reason, Reason::OffCycle | Reason::NotRedundant(_))
            || decisions[id].role == Role::Thread;
        let mut path = Vec::new();
        // A link that others rely on stays one.
        if open
            && !lasting[id]
            && writes[id].iter().all(|write| write.is_held(id, graph, &lasting, &mut path))
            && let Some(&nail) = path.iter().find(|&&link| graph.pointers[link].holder == graph.pointers[id].holder)
        {
            let reason = Reason::UnderNail { nail: graph.pointers[nail].name.clone() };
            decisions[id] = Decision::new(Role::Bare, reason, writes[id].iter().map(|write| write.inst.span).collect());
        }
    }
}

impl<'a> Definitions<'a> {
    fn of(function: &'a Function) -> Self {
        let insts = function.insts().flat_map(|inst| inst.results.iter().map(move |&result| (result, inst))).collect();
        let mut passed: FxHashMap<Var, Vec<Var>> = FxHashMap::default();
        for (arg, param) in function.passed() {
            passed.entry(param).or_default().push(arg);
        }
        Definitions { function, insts, passed, outline: OnceCell::new() }
    }

    /// Whether `var` is a block parameter that cannot carry a value over from a time when `start` was another node.
    fn is_plain_join(&self, var: Var, start: Var) -> bool {
        let block = self.function.block_ids().find(|&id| self.function.block(id).params.contains(&var));
        let before = |id| {
            !self.function.block(id).params.contains(&start)
                && self.outline.get_or_init(|| Outline::of(self.function)).in_scope(start, id, 0)
        };
        self.passed.contains_key(&var) && block.is_some_and(before)
    }

    fn pointer(&self, graph: &TypeGraph, holder: Var, slot: u32) -> Option<PointerId> {
        graph.pointer(self.function.ty(holder), slot)
    }
}

impl Write<'_, '_> {
    /// Whether the slot still reaches its old node: the holder is new, or a new node goes in between the two.
    fn keeps_old(&self, id: PointerId, graph: &TypeGraph, lasting: &[bool]) -> bool {
        if self.inst.op == Op::NewNode {
            return true;
        }
        let Some(made) = self.within.insts.get(&self.value).filter(|made| made.op == Op::NewNode) else { return false };
        let is_store = |inst: &Inst| std::ptr::eq(inst, self.inst);
        let block = self.within.function.blocks.iter().find(|block| block.insts.iter().any(is_store));
        let before =
            block.into_iter().flat_map(|block| block.insts.iter().rev()).skip_while(|inst| !is_store(inst)).skip(1);
        let quiet = before.take_while(|inst| !matches!(inst.op, Op::Call(_)) && inst.op != self.inst.op);
        let mut old =
            quiet.filter(|inst| inst.op == Op::Load(graph.pointers[id].slot) && inst.args[0] == self.inst.args[0]);
        let mut links = graph.emitted_by(self.within.function.ty(self.value)).filter(|&link| lasting[link]);
        old.next().is_some_and(|old| links.any(|link| made.args[graph.pointers[link].slot as usize] == old.results[0]))
    }

    /// Whether the value is nil, or was reached from the holder along lasting links, which are added to `path`.
    fn is_held(&self, id: PointerId, graph: &TypeGraph, lasting: &[bool], path: &mut Vec<PointerId>) -> bool {
        let starts: Vec<(Var, Option<PointerId>)> = match self.inst.op {
            Op::NewNode => {
                let nails = graph.emitted_by(graph.pointers[id].holder).filter(|&link| lasting[link]);
                nails.map(|link| (self.inst.args[graph.pointers[link].slot as usize], Some(link))).collect()
            }
            _ => vec![(self.inst.args[0], None)],
        };
        starts.into_iter().any(|(start, nail)| {
            let mut pending = vec![self.value];
            let mut seen = FxHashSet::default();
            let mut links = Vec::from_iter(nail);
            while let Some(var) = pending.pop() {
                match self.within.insts.get(&var).map(|inst| (&inst.op, inst.args.first())) {
                    _ if var == start || !seen.insert(var) => {}
                    Some((Op::Const(Constant::Nil), _)) => {}
                    Some((&Op::Load(slot), Some(&from))) => {
                        let Some(link) =
                            self.within.pointer(graph, from, slot).filter(|&link| lasting[link] || link == id)
                        else {
                            return false;
                        };
                        links.extend((link != id).then_some(link));
                        pending.push(from);
                    }
                    None if self.within.is_plain_join(var, start) => pending.extend(&self.within.passed[&var]),
                    _ => return false,
                }
            }
            path.extend(links);
            true
        })
    }
}
