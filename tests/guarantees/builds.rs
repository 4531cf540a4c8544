//! Builds are repeatable, safe side by side, and all or nothing.

use bobbin_testsuite::compiler::STRATEGIES;

use crate::Folder;

const HELLO: &str = "fn main() { println(\"hello\"); }\n";
const LISP: &str = include_str!("../../examples/lisp.bob");

#[test]
fn the_same_source_gives_the_same_bytes() {
    let folder = Folder::with(&[("lisp.bob", LISP)]);
    for strategy in ["auto"].into_iter().chain(STRATEGIES) {
        let build = format!("bobbin build lisp.bob --memory {strategy}");
        folder.output(&format!("{build} -o one && TMPDIR=$PWD {build} -o two"));
        assert!(folder.read("one") == folder.read("two"), "two builds under {strategy} differ");
    }
    assert_eq!(folder.names(), ["lisp.bob", "one", "two"]);
}

#[test]
fn builds_and_runs_side_by_side_do_not_meet() {
    let folder = Folder::with(&[("hello.bob", HELLO)]);
    let jobs = "for _ in 1 2 3 4; do (bobbin build hello.bob && ./hello) & bobbin run hello.bob & done; wait";
    assert_eq!(folder.output(jobs), "hello\n".repeat(8));
    assert_eq!(folder.names(), ["hello", "hello.bob"]);
}

#[test]
fn a_failed_build_leaves_the_old_executable() {
    let folder = Folder::with(&[("hello.bob", HELLO), ("wrong.bob", "fn main() { 1 + true; }")]);
    folder.output("bobbin build hello.bob -o out");
    let old = folder.read("out");
    folder.expect("bobbin build wrong.bob -o out", 1, "wrong.bob:1:");
    // This linker writes half of its output and fails.
    let linker =
        "#!/bin/sh\nwhile [ \"$1\" != -o ]; do shift; done\necho half > \"$2\"\necho broken linker >&2\nexit 1\n";
    let tools = Folder::with(&[("cc", linker)]);
    tools.output("chmod +x cc");
    folder.expect(
        &format!("unset CC; PATH={}:$PATH bobbin build hello.bob -o out", tools.file("").display()),
        1,
        "broken linker",
    );
    assert!(folder.read("out") == old);
    assert_eq!(folder.names(), ["hello.bob", "out", "wrong.bob"]);
}

#[test]
fn no_source_is_overwritten() {
    let main = "import part;\nfn main() { part::run(); }\n";
    let part = "pub fn run() {}\n";
    let folder = Folder::with(&[("main.bob", main), ("part.bob", part), ("plain", HELLO)]);
    folder.output("ln -s main.bob alias");
    for words in [
        "main.bob -o main.bob",
        "main.bob -o ./part.bob",
        "main.bob -o alias",
        "plain",
        "main.bob --emit obj -o main.bob",
    ] {
        folder.shell(&format!("bobbin build {words}"));
        assert_eq!(
            ["main.bob", "part.bob", "plain"].map(|name| folder.read(name)),
            [main, part, HELLO].map(str::as_bytes),
            "{words}"
        );
    }
}

#[test]
fn odd_paths_work() {
    let folder = Folder::with(&[("-é b.bob", "fn main() { println(1); panic(\"no\"); }\n")]);
    let outcome = folder.expect("bobbin build -o './-a $(b)' -- '-é b.bob' && './-a $(b)'", 101, "-é b.bob:1:25: no");
    assert_eq!(outcome.stdout, "1\n");
}
