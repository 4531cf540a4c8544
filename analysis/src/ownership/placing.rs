//! Where a move out of a node or a row stands: as early after the read as it may, on each path that has such a point.
//!
//! From there on the moved value, and the parts that were read from it, stand in for those that the read gave.

use bobbin_frontend::ir::{BlockId, Function, Graph, Inst, Op};
use rustc_hash::FxHashMap;

use crate::optimise::Copies;

/// How many instructions are looked at for one read.
pub const BUDGET: usize = 20_000;

/// Before this instruction of this block, or its exit.
pub type Point = (BlockId, usize);

pub struct Move {
    at: Point,
    read: Inst,
    parts: Vec<Inst>,
}

pub trait Source {
    /// Whether the move may stand at a point.
    fn fits(&mut self, at: Point) -> bool;
    /// Whether it may yet stand after the instruction at a point, and if so whether that was in its way.
    fn passes(&mut self, at: Point, inst: &Inst) -> Option<bool>;
}

/// Follows the paths from the read before `start`, through those joins that all paths reach without a move.
pub fn find(function: &Function, graph: &Graph, start: Point, source: &mut impl Source) -> Vec<Move> {
    let read = &function.block(start.0).insts[start.1 - 1];
    let mut pending = vec![(start, Vec::<(BlockId, Inst)>::new())];
    let mut moves = Vec::new();
    let mut arrivals = FxHashMap::<BlockId, usize>::default();
    'paths: while let Some(((id, start), mut parts)) = pending.pop() {
        let (block, mut retry) = (function.block(id), true);
        for index in start..=block.insts.len() {
            if retry && source.fits((id, index)) {
                moves.push(Move {
                    at: (id, index),
                    read: read.clone(),
                    parts: parts.into_iter().map(|part| part.1).collect(),
                });
                continue 'paths;
            }
            let Some(inst) = block.insts.get(index) else { break };
            let Some(was_in_the_way) = source.passes((id, index), inst) else { continue 'paths };
            retry = was_in_the_way;
            if matches!(inst.op, Op::Field { .. })
                && parts.iter().map(|part| &part.1).chain([read]).any(|read| read.results[0] == inst.args[0])
            {
                parts.push((id, inst.clone()));
            }
        }
        for target in block.exit.targets() {
            if *arrivals.entry(target).and_modify(|count| *count += 1).or_insert(1) == graph.predecessors(target).len()
            {
                pending.push((
                    (target, 0),
                    parts.iter().filter(|part| graph.dominates(part.0, target)).cloned().collect(),
                ));
            }
        }
    }
    moves
}

/// Inserts each move, as what `make` turns its read into. That has the new variable for the value as its result.
pub fn apply(
    function: &mut Function,
    mut moves: Vec<Move>,
    make: impl Fn(&mut Function, &mut Copies, Inst) -> Vec<Inst>,
) -> bool {
    moves.sort_by_key(|found| std::cmp::Reverse(found.at));
    let mut copies = Copies::default();
    for Move { at: (block, index), mut read, mut parts } in moves {
        for read in parts.iter_mut().chain([&mut read]) {
            read.results[0] = copies.redefine(function, read.results[0]);
        }
        let insts = make(function, &mut copies, read);
        function.block_mut(block).insts.splice(index..index, insts.into_iter().chain(parts));
    }
    copies.repair(function)
}
