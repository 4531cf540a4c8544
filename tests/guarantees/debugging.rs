//! Calls to C, backtraces, line tables and snapshots.

use crate::Folder;

const CALLS_C: &str = r#"
extern fn pow(base: float, power: float) -> float;
extern fn twice(x: int) -> int;
extern fn greeting(name: str) -> str;
extern fn puts(text: str);

fn main() {
    println(pow(2.0, 10.0));
    puts("from C");
    println((twice(21), greeting("wörld")));
    if args().len() > 0 { puts("a\0b"); }
}
"#;

const LIBRARY: &str =
    "long twice(long x) { return 2 * x; }\nconst char *greeting(const char *name) { return name + 1; }\n";

#[test]
fn c_gets_integers_floats_and_strings_and_output_stays_in_order() {
    let folder = Folder::with(&[("calls.bob", CALLS_C), ("two.c", LIBRARY)]);
    folder.output("mkdir 'my, libs' && cc -shared -fPIC two.c -o 'my, libs/libtwo.so'");
    for strategy in ["auto", "rc", "mrb"] {
        let output = folder.output(&format!("bobbin run calls.bob --memory {strategy} -L 'my, libs' -l two"));
        assert_eq!(output, "1024.0\nfrom C\n(42, \"örld\")\n");
    }
    folder.expect(
        "bobbin run calls.bob -L 'my, libs' -l two -- nul",
        101,
        "calls.bob:11:27: a string that is passed to C holds a NUL",
    );
    folder.expect("bobbin run calls.bob", 1, "name it with -l");
}

const STOPS_DEEP: &str = "fn deep(depth: int, items: [int]) -> int {
    if depth == 0 { return items[5]; }
    1 + deep(depth - 1, items)
}

fn main() {
    println(deep(2, [1]));
}
";

#[test]
fn a_stop_shows_its_calls_on_request() {
    let folder = Folder::with(&[("deep.bob", STOPS_DEEP)]);
    let stop = "deep.bob:2:33: index 5 is out of range for length 1\n";
    assert_eq!(folder.expect("BOBBIN_BACKTRACE= bobbin run deep.bob", 101, "").stderr, stop);
    let calls = "  in deep at deep.bob:2:33\n  in deep at deep.bob:3:9\n  in deep at deep.bob:3:9\n  in main at deep.bob:7:13\n";
    assert_eq!(folder.expect("BOBBIN_BACKTRACE=1 bobbin run deep.bob", 101, "").stderr, format!("{stop}{calls}"));
}

/// `nm` and `addr2line` come with the linker.
#[test]
fn the_system_tools_find_a_function_and_its_line() {
    let folder = Folder::with(&[("deep.bob", STOPS_DEEP)]);
    let found = folder
        .output("bobbin build deep.bob && addr2line -s -f -e deep $(nm deep | awk '$3 == \"deep\" { print $1 }')");
    assert_eq!(found, "deep\ndeep.bob:1\n");
}

const DRAWS: &str = r#"
enum List { Nil, Cons(str, List) }
node Cell { next: Cell?, @thread prev: Cell?, items: List }

fn main() {
    let shared = Cons("<script>&", Nil);
    let first = Cell { items: Cons("own", shared) };
    first.next = Cell { prev: first, items: shared };
    snapshot(first, args()[0]);
    println(first.next!.prev == first);
}
"#;

#[test]
fn a_snapshot_shows_counts_and_tags_and_keeps_text_as_text() {
    let folder = Folder::with(&[("draws.bob", DRAWS)]);
    for (name, dashed) in [("heap.svg", "stroke-dasharray=\"6 4\""), ("heap.dot", "style=dashed")] {
        folder.output(&format!("bobbin run draws.bob -- {name}"));
        let picture = String::from_utf8(folder.read(name)).unwrap();
        for part in ["Cell, links 1", "items: unique", "items: sticky", "thread", dashed, "&#60;script&#62;&#38;"] {
            assert!(picture.contains(part), "{name} lacks {part}:\n{picture}");
        }
        assert!(!picture.contains("<script>"));
    }
    folder.expect(
        "bobbin run draws.bob -- nowhere/heap.svg",
        101,
        "draws.bob:9:5: cannot write the snapshot nowhere/heap.svg",
    );
}
