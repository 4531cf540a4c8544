//! Shows that `--verify` catches a wrong proof, by breaking a program after it has been proven.

use std::process::{Command, Output};

use bobbin_analysis::links::Role;
use bobbin_frontend::ir::{Function, Inst, Memory, Op};
use clap::{Args, FromArgMatches};

use super::{Flags, analyse, generate, link};

const QUEUE: &str = "
    node Cell { value: int, next: Cell? }
    node Queue { front: Cell?, @thread(proven) rear: Cell? }
    fn push(q: Queue, value: int) {
        let cell = Cell { value };
        if let last = q.rear { last.next = cell; } else { q.front = cell; }
        q.rear = cell;
    }
    fn pop(q: Queue) {
        q.front = q.front!.next;
        if q.front == nil { q.rear = nil; }
    }
    fn main() {
        let q = Queue {};
        for value in 0..3 { q.push(value); q.pop(); }
    }";

/// Runs the queue with `--verify`, without the instructions that `drop` picks once the analysis is over.
fn run_without(drop: impl Fn(&Inst, bool) -> bool) -> Output {
    let matches = Flags::augment_args(clap::Command::new("")).get_matches_from(["", "--verify", "--without=inline"]);
    let flags = Flags::from_arg_matches(&matches).unwrap();
    let checked = bobbin_frontend::check_text("queue.bob", QUEUE);
    let mut analysed = analyse(&checked, &flags).ok().unwrap();
    for Function { name, vars, blocks, .. } in &mut analysed.program.functions {
        let clears_rear = |inst: &Inst| match inst.op {
            Op::Store(slot) => {
                name == "pop" && analysed.links.plan.role(vars[inst.args[0].index()].ty, slot) == Role::Bare
            }
            _ => false,
        };
        for block in blocks.iter_mut() {
            block.insts.retain(|inst| !drop(inst, clears_rear(inst)));
        }
    }
    let linked = link::link(&generate(&checked, &analysed, &flags).ok().unwrap(), &flags).ok().unwrap();
    Command::new(linked.path()).output().unwrap()
}

#[test]
fn a_stale_rear_is_caught_after_the_operation_or_when_it_is_read() {
    assert!(run_without(|_, _| false).status.success());
    let is_check = |inst: &Inst| matches!(inst.op, Op::Memory(Memory::Settle(_)));
    for output in [run_without(|_, clears| clears), run_without(|inst, clears| clears || is_check(inst))] {
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && message.contains("Invariant 1 is broken"), "{message}");
    }
}
