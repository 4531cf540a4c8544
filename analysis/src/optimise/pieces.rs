//! A loop over `lines`, `words`, `chars` or `split` cuts each piece as it comes to it, and no array is made.

use bobbin_frontend::ir::{BlockId, Builtin, Compare, Constant, Exit, Function, Graph, Inst, IntOp, Op, TypeId, Var};
use rustc_hash::FxHashMap;

/// A block, and the index of an instruction in it.
type Place = (BlockId, usize);

/// `for piece in cut(text)`, as lowering leaves it.
struct Walk {
    cut: Inst,
    /// The one instruction of the loop's header, which compares the counter with the length.
    test: Place,
    reads: Vec<Place>,
}

/// Says whether it changed anything. The function is in normal form.
pub fn cut_as_needed(function: &mut Function) -> bool {
    let cuts = |inst: &&Inst| {
        matches!(inst.op, Op::Builtin(Builtin::Lines | Builtin::Words | Builtin::Chars | Builtin::Split))
    };
    if !function.insts().any(|inst| cuts(&inst)) {
        return false;
    }
    // A use by an exit has the index past the last instruction.
    let graph = Graph::new(function);
    let mut uses = FxHashMap::<Var, Vec<Place>>::default();
    for (id, block) in function.block_ids().zip(&function.blocks) {
        let args = block.insts.iter().map(|inst| &inst.args[..]).chain([block.exit.args()]);
        for (index, args) in args.enumerate() {
            for &arg in args {
                uses.entry(arg).or_default().push((id, index));
            }
        }
    }
    let definitions: FxHashMap<Var, &Inst> =
        function.insts().filter_map(|inst| Some((*inst.results.first()?, inst))).collect();
    let walks: Vec<Walk> =
        function.insts().filter(cuts).filter_map(|cut| recognise(function, &graph, &uses, &definitions, cut)).collect();
    for walk in &walks {
        rewrite(function, &graph, walk);
    }
    let arrays: Vec<Var> = walks.iter().map(|walk| walk.cut.results[0]).collect();
    let makes_or_measures = |inst: &Inst| inst.results.iter().chain(&inst.args).any(|var| arrays.contains(var));
    for block in &mut function.blocks {
        block.insts.retain(|inst| !makes_or_measures(inst));
    }
    !walks.is_empty()
}

fn recognise(
    function: &Function,
    graph: &Graph,
    uses: &FxHashMap<Var, Vec<Place>>,
    definitions: &FxHashMap<Var, &Inst>,
    cut: &Inst,
) -> Option<Walk> {
    let inst = |&(id, index): &Place| function.block(id).insts.get(index);
    let (lengths, reads): (Vec<Place>, Vec<Place>) =
        uses.get(&cut.results[0])?.iter().partition(|place| inst(place).is_some_and(|inst| inst.op == Op::Len));
    let &[length] = &lengths[..] else { return None };
    let is = |var: &Var, value| definitions.get(var).is_some_and(|inst| inst.op == Op::Const(Constant::Int(value)));
    let &[test] = &uses.get(&inst(&length)?.results[0])?[..] else { return None };
    let header = function.block(test.0);
    let compare = inst(&test).filter(|inst| inst.op == Op::Compare(Compare::Less))?;
    let (counter, Exit::Branch { condition, yes, .. }) = (compare.args[0], &header.exit) else { return None };
    let index = header.params.iter().position(|&param| param == counter)?;
    let steps = |var: &Var| {
        definitions.get(var).is_some_and(|step| {
            step.op == Op::Int(IntOp::WrappingAdd) && step.args[0] == counter && is(&step.args[1], 1)
        })
    };
    let counts = graph.predecessors(test.0).iter().all(|&from| {
        let value = &function.block(from).exit.args()[index];
        if graph.is_back_edge(from, test.0) { steps(value) && graph.dominates(*yes, from) } else { is(value, 0) }
    });
    let reads_counter = |place: &Place| {
        inst(place).is_some_and(|read| read.op == Op::Element(0) && read.args[1] == counter)
            && graph.dominates(*yes, place.0)
    };
    (counts && header.insts.len() == 1 && *condition == compare.results[0] && reads.iter().all(reads_counter))
        .then(|| Walk { cut: cut.clone(), test, reads })
}

fn rewrite(function: &mut Function, graph: &Graph, Walk { cut, test, reads }: &Walk) {
    let [zero, at, from, to, next] = [(); 5].map(|()| function.new_var(TypeId::INT));
    let Op::Builtin(kind) = cut.op else { unreachable!("a cut is built in") };
    let header = function.block_mut(test.0);
    let compare = header.insts.remove(test.1);
    header.params.push(at);
    header.insts.extend([
        Inst::new(Op::NextPiece(kind), [&[at], &cut.args[..]].concat(), [from, to, next], cut.span),
        Inst::new(Op::Compare(Compare::GreaterEqual), [next, zero], compare.results, compare.span),
    ]);
    for &source in graph.predecessors(test.0) {
        if let Exit::Jump(_, args) = &mut function.block_mut(source).exit {
            args.push(if graph.is_back_edge(source, test.0) { next } else { zero });
        }
    }
    for &(id, index) in reads {
        let read = &mut function.block_mut(id).insts[index];
        (read.op, read.args) = (Op::Builtin(Builtin::Slice), vec![cut.args[0], from, to]);
    }
    function.blocks[0].insts.push(Inst::new(Op::Const(Constant::Int(0)), [], [zero], cut.span));
}
