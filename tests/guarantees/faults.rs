//! A program that runs out of something says so and keeps its output, under every strategy. It never dies of a signal.

use bobbin_testsuite::compiler::STRATEGIES;

use crate::Folder;

const GREEDY: &str = r#"
enum List { Nil, Cons(int, List) }
node Cell { next: Cell? }

fn sink(depth: int) -> int { if depth == 0 { 0 } else { (sink(depth - 1) * 3 + 1) % 7 } }
fn is_short(list: List) -> bool { match list { Cons(_, Cons(n, _)) => n > 1, _ => false } }

fn main() {
    println("before");
    var (list, cell, array, text) = (Nil, Cell {}, [1], "x");
    match args()[0] {
        "cells" => { while true { list = Cons(1, list); if is_short(list) { break; } } }
        "nodes" => { while true { cell = Cell { next: cell }; if cell.next!.next == cell { break; } } }
        "array" => { while array.len() > 0 { array = array + array; } }
        "text" => { while text != "" { text = text + text; } }
        "repeat" => { array = [7; 1 << 60]; }
        "stack" => { println(sink(-1)); }
        "shallow" => { println(sink(10_000)); }
        "churn" => { for round in 0..3000 { list = Nil; for n in 0..500 { list = Cons(round, list); } } }
        "flood" => { while true { println("more"); } }
        _ => {}
    }
    println(list == Nil && cell.next == nil && array.len() == text.len());
}
"#;

/// Calls `check` with a folder in which `./greedy` is built, for each strategy.
fn under_each_strategy(flags: &str, check: impl Fn(&Folder, &str)) {
    let folder = Folder::with(&[("greedy.bob", GREEDY)]);
    for strategy in ["auto"].into_iter().chain(STRATEGIES) {
        folder.output(&format!("bobbin build greedy.bob -o {strategy} --memory {strategy} {flags}"));
        check(&folder, &format!("./{strategy}"));
    }
}

#[test]
fn a_fixed_heap_runs_out() {
    under_each_strategy("--heap 1M", |folder, program| {
        for what in ["cells", "nodes", "array", "text", "repeat"] {
            assert_eq!(folder.expect(&format!("{program} {what}"), 101, "out of memory").stdout, "before\n");
        }
    });
}

#[test]
fn a_small_address_space_is_enough_until_it_is_full() {
    under_each_strategy("", |folder, program| {
        let limited = |what: &str| format!("ulimit -v 60000; {program} {what}");
        assert_eq!(folder.output(&limited("shallow")), "before\n5\ntrue\n");
        assert_eq!(folder.output(&limited("churn")), "before\nfalse\n");
        for what in ["cells", "nodes", "array", "text", "repeat"] {
            assert_eq!(folder.expect(&limited(what), 101, "out of memory").stdout, "before\n");
        }
        assert_eq!(folder.expect(&limited("stack"), 101, "stack overflow").stdout, "before\n");
    });
}

#[test]
fn output_that_cannot_be_written_stops_the_program() {
    under_each_strategy("", |folder, program| {
        let cause = "cannot write to standard output";
        assert_eq!(folder.expect(&format!("{program} flood | head -n 1"), 101, cause).stdout, "before\n");
        folder.expect(&format!("{program} nothing > /dev/full"), 101, "No space left");
        folder.expect(&format!("{program} nothing >&-"), 101, cause);
        folder.expect(&format!("ulimit -f 1; {program} flood > limited"), 101, cause);
        folder.expect(&format!("{program} repeat 2> /dev/full"), 101, "");
    });
}

#[test]
fn a_file_that_cannot_be_written_gives_false() {
    let source = r#"fn main() { for path in args() { println(write_file(path, "text")); } }"#;
    let folder = Folder::with(&[("write.bob", source)]);
    assert_eq!(folder.output("bobbin run write.bob -- missing/file . kept"), "false\nfalse\ntrue\n");
    assert_eq!(folder.output("bobbin build write.bob && (ulimit -f 0; ./write full) | cat"), "false\n");
}
