//! `bobbin test`, and the checks of the testsuite itself: each must be able to fail.

use bobbin_testsuite::interpreter::{Entry, ProvenThread, Setting};
use bobbin_testsuite::outcome::Ending;
use bobbin_testsuite::source::Source;

use crate::Folder;

#[test]
fn a_failed_block_does_not_stop_the_others() {
    let source = "test \"first\" { println(\"why\"); assert(1 > 2); }\ntest \"second\" { assert(true); }\n";
    let folder = Folder::with(&[("mine.bob", source)]);
    let report = folder.expect("bobbin test", 1, "").stdout;
    for part in ["FAILED  ./mine.bob: first", "why", "mine.bob:1:", "ok      ./mine.bob: second", "1 passed, 1 failed"]
    {
        assert!(report.contains(part), "{part} is not in:\n{report}");
    }
    assert!(folder.output("bobbin test --filter second").ends_with("1 passed, 0 failed\n"));
}

#[test]
fn each_kind_of_expectation_can_fail() {
    let wrong = [
        "fn main() { println(1); } //> 2",
        "fn main() {} // stops here",
        "fn main() { panic(\"one\"); } // stops here: other",
        "fn main() {} // rejected here",
        "//! exit: 3\nfn main() {}",
        "//! stat: allocated > 1000\nfn main() {}",
        "//! field: Cell.next thread\nnode Cell { next: Cell? }\nfn main() { Cell { next: Cell {} }; }",
        "test \"ill typed\" { 1 + true; }",
    ];
    for source in wrong {
        assert!(
            Folder::with(&[("wrong.bob", source)]).expect("bobbin test", 1, "").stdout.contains("FAILED"),
            "{source}"
        );
    }
}

#[test]
fn expectations_are_found_however_the_file_was_saved() {
    let source = "\u{feff}fn main() {\r    println(1); //> 1\r    println(\"é\"); //> é\r}";
    let folder = Folder::with(&[]);
    let wide: Vec<u8> = source.encode_utf16().flat_map(u16::to_le_bytes).collect();
    std::fs::write(folder.file("wide.bob"), wide).unwrap();
    assert!(folder.output("bobbin test").contains("ok      ./wide.bob"));
}

#[test]
fn a_missing_path_is_wrong_usage() {
    Folder::with(&[]).expect("bobbin test absent.bob", 2, "absent.bob");
}

#[test]
fn the_interpreter_catches_a_false_proof() {
    let ending = |pop: &str| {
        let text = format!(
            "node Cell {{ value: int }}\nnode Queue {{ front: Cell?, rear: Cell? }}\n\
             fn push(q: Queue) {{ q.front = Cell {{ value: 1 }}; q.rear = q.front; }}\n\
             fn main() {{ let q = Queue {{}}; push(q); {pop} println(q.rear); }}"
        );
        let proven_threads = vec![ProvenThread { node: "Queue".into(), field: "rear".into() }];
        let source = Source::of("queue.bob", &text);
        source.checked().unwrap().run(Entry::Main, &Setting { proven_threads, ..Setting::default() }).ending
    };
    assert_eq!(ending(""), Ending::Exit(0));
    assert_eq!(ending("q.front = nil; q.rear = nil;"), Ending::Exit(0));
    assert!(matches!(ending("q.front = nil;"), Ending::BrokenThread(why) if why.contains("Queue.rear")));
}
