//! Proves that threads need no count: whenever one is read, links from a variable that is held reach its node.
//!
//! For each node type that links to itself, the prover tries [`shape`]s until it finds one that every function keeps.
//! Whatever it cannot follow is a failure, and then the conjecture stands. docs/threads.md has the argument.

mod execute;
mod fold;
mod heap;
mod invariant;
mod outline;
mod readers;
mod shape;
mod step;
mod subject;
mod unfold;

use std::collections::BTreeSet;

use bobbin_frontend::ir::{Exit, FieldClaim, FuncId, Function, Inst, Memory, Op, Program, TypeId, Var};
use bobbin_frontend::span::Span;

use self::execute::{Executor, Point};
use self::shape::Shape;
use self::subject::{Calls, Subject};
use super::conjecture::Decision;
use super::facts::{Cause, Obstacle, Reason};
use super::graph::{PointerId, TypeGraph};
use super::plan::Role;

/// How many steps, each one instruction on one heap, all the shapes of one cell type may take together.
const BUDGET: usize = 200_000;

/// What a proof needs in the code, and what else it has shown.
#[derive(Default)]
struct Proof {
    nails: BTreeSet<(Point, Var)>,
    /// The functions at whose end Invariant 1 holds for the threads to a type.
    settled: Vec<(FuncId, TypeId)>,
    /// The links that no store takes a cell out of.
    uncut: Vec<PointerId>,
}

struct Failure {
    obstacle: Obstacle,
    /// How many functions that write its threads were verified, which tells how near the shape came.
    progress: usize,
}

/// Makes bare each thread that it can prove, and says of the others what stood in the way.
/// It leaves the `members` of groups alone.
pub fn prove(program: &mut Program, graph: &TypeGraph, members: &[TypeId], decisions: &mut [Decision]) {
    let (mut whole, mut calls) = (Proof::default(), None);
    for cell in program.types.ids().filter(|&ty| program.types.is_node(ty) && !members.contains(&ty)) {
        let mut budget = BUDGET;
        let mut nearest = None::<(Shape, Failure)>;
        for shape in shape::candidates(cell, &program.types, graph, decisions) {
            let subject = Subject::new(program, graph, calls.get_or_insert_with(|| Calls::of(program, graph)), &shape);
            match verify(&subject, &mut budget, &mut whole) {
                Ok(()) => {
                    nearest = None;
                    accept(&subject, decisions);
                    break;
                }
                Err(failure) if nearest.as_ref().is_some_and(|best| best.1.progress >= failure.progress) => {}
                Err(failure) => nearest = Some((shape, failure)),
            }
            if budget == 0 {
                break;
            }
        }
        if let Some((shape, failure)) = nearest {
            reject(&shape, failure, decisions);
        }
    }
    drop(calls);
    readers::prove(program, graph, members, &whole.uncut, decisions);
    insert(program, whole);
}

fn verify(subject: &Subject, budget: &mut usize, whole: &mut Proof) -> Result<(), Failure> {
    let Subject { program, shape, calls, .. } = *subject;
    if let Some(span) = escape(subject) {
        return Err(Failure { obstacle: Obstacle { cause: Cause::Escapes, span }, progress: 0 });
    }
    let takes = |id: FuncId, test: &dyn Fn(TypeId) -> bool| {
        program.function(id).params().iter().any(|&param| test(program.function(id).ty(param)))
    };
    let may_help = |id: FuncId| !calls.recursive[id.index()] && !calls.callers[id.index()].is_empty();
    let passes_cells =
        |id: FuncId| takes(id, &|ty| ty == shape.cell) || program.function(id).results.contains(&shape.cell);
    let helpers = subject.touching.iter().copied().filter(|&id| may_help(id) && passes_cells(id)).collect();
    let mut executor = Executor::new(subject, budget, helpers);
    let (mut progress, mut first_obstacle) = (0, None);
    // A reader is covered by the check at each call of it from outside.
    let is_covered = |id: FuncId| subject.habits(id).is_reader && calls.recursive[id.index()];
    for &id in subject.touching.iter().filter(|&&id| !is_covered(id)) {
        if executor.helpers.contains(&id) {
            continue;
        }
        let Err(obstacle) = executor.verify(id) else {
            progress += usize::from(subject.habits(id).changes);
            continue;
        };
        // One step of an operation may break the invariant, if the operations that call it mend it.
        let is_operation = |&caller: &FuncId| takes(caller, &|ty| subject.is_tracked(ty));
        if obstacle.cause == Cause::Budget || !may_help(id) || !calls.callers[id.index()].iter().all(is_operation) {
            let mended = first_obstacle.take().filter(|(helper, _)| calls_helper(program, id, *helper));
            return Err(Failure { obstacle: mended.map_or(obstacle, |first| first.1), progress });
        }
        first_obstacle = Some((id, obstacle));
        executor.helpers.insert(id);
    }
    let mut nested: Vec<FuncId> = executor.nested.iter().copied().collect();
    while let Some(id) = nested.pop() {
        nested.extend(program.function(id).callees().filter(|&callee| executor.nested.insert(callee)));
    }
    let settles = |&id: &FuncId| {
        let function = program.function(id);
        !executor.helpers.contains(&id)
            && !executor.nested.contains(&id)
            && !calls.recursive[id.index()]
            && function.insts().any(|inst| subject.changes_structure(function, inst))
    };
    whole.settled.extend(subject.touching.iter().copied().filter(settles).map(|id| (id, shape.cell)));
    let links = shape.spine.iter().chain(shape.owners.iter().flat_map(|owner| &owner.heads));
    whole.uncut.extend(links.filter(|_| !executor.cuts));
    whole.nails.append(&mut executor.nails);
    Ok(())
}

fn calls_helper(program: &Program, caller: FuncId, helper: FuncId) -> bool {
    program.function(caller).callees().any(|callee| callee == helper)
}

/// Where a cell with a back pointer goes into a collection or an immutable cell, in which it could outlive its owner.
fn escape(subject: &Subject) -> Option<Span> {
    let keeps = |function: &Function, inst: &Inst| {
        let stores = matches!(inst.op, Op::Construct(_) | Op::Push | Op::Set(_) | Op::Put(_) | Op::Builtin(_));
        let gives_container =
            inst.results.first().is_some_and(|&result| subject.program.types.is_pointer(function.ty(result)));
        stores && gives_container && inst.args.iter().any(|&arg| function.ty(arg) == subject.shape.cell)
    };
    let mut functions = subject.handlers(subject.shape.cell).filter(|_| subject.shape.back.is_some());
    functions.find_map(|function| function.insts().find(|inst| keeps(function, inst))).map(|inst| inst.span)
}

fn accept(subject: &Subject, decisions: &mut [Decision]) {
    let shape = subject.shape;
    let pointers = &subject.graph.pointers;
    let name = |id: PointerId| pointers[id].name.clone();
    let mut decide = |id: PointerId, role: Role, reason: Reason| {
        if !matches!(pointers[id].claim, Some((FieldClaim::Link, _))) {
            decisions[id] = Decision::new(role, reason, stores(subject, id));
        }
    };
    for &id in &shape.spine {
        decide(id, Role::Link, Reason::Spine);
    }
    if let Some(back) = shape.back {
        decide(back, Role::Bare, Reason::Counterpointer { of: shape.spine.iter().map(|&id| name(id)).collect() });
    }
    for (owner, mark) in shape.owners.iter().flat_map(|owner| owner.marks.iter().map(move |mark| (owner, mark))) {
        let spine = shape.spine.iter().map(|&id| name(id)).collect();
        decide(mark.pointer, Role::Bare, Reason::Shortcut { from: name(owner.heads[mark.head]), spine });
    }
}

fn stores(subject: &Subject, id: PointerId) -> Vec<Span> {
    let pointer = &subject.graph.pointers[id];
    let in_function = |function: &Function| {
        let is_store = |inst: &&Inst| inst.op == Op::Store(pointer.slot) && function.ty(inst.args[0]) == pointer.holder;
        function.insts().filter(is_store).map(|inst| inst.span).collect::<Vec<_>>()
    };
    let mut spans: Vec<Span> = subject.handlers(pointer.holder).flat_map(in_function).collect();
    spans.sort_unstable();
    spans
}

fn reject(shape: &Shape, failure: Failure, decisions: &mut [Decision]) {
    let Failure { obstacle, progress } = failure;
    for id in shape.threads().chain(shape.spine.iter().copied()) {
        if decisions[id].role == Role::Thread {
            decisions[id].obstacle = Some(obstacle.clone());
        } else if decisions[id].reason == Reason::OffCycle && progress > 1 {
            decisions[id] = Decision::new(Role::Link, Reason::NotRedundant(obstacle.cause), vec![obstacle.span]);
        }
    }
}

fn insert(program: &mut Program, proof: Proof) {
    for ((function, block, index), var) in proof.nails.into_iter().rev() {
        let insts = &mut program.functions[function.index()].block_mut(block).insts;
        insts.insert(index + 1, Inst::new(Op::Memory(Memory::Nail), [var], [], insts[index].span));
    }
    for (function, cell) in proof.settled {
        let blocks = program.functions[function.index()].blocks.iter_mut();
        for block in blocks.filter(|block| matches!(block.exit, Exit::Return(_))) {
            block.insts.push(Inst::new(Op::Memory(Memory::Settle(cell)), [], [], block.span));
        }
    }
}
