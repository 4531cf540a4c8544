//! `bobbin compare`, and what `--memory rcm` reports.

use bobbin_testsuite::compiler::take_counters;
use bobbin_testsuite::outcome::Ending;
use serde_json::Value as Json;

use crate::Folder;

const LISTS: &str = "
    enum List { Nil, Cons(int, List) }
    fn upto(n: int, tail: List) -> List { if n == 0 { tail } else { upto(n - 1, Cons(n, tail)) } }
    fn sum(xs: List, total: int) -> int { match xs { Nil => total, Cons(x, rest) => sum(rest, total + x) } }
    fn main() {
        let n = read_stdin().trim().to_int()!;
        for _ in 0..args()[0].to_int()! { println(sum(upto(n, Nil), 0)); }
    }";

/// Rings that only their own threads hold, and one that is held from outside by a thread alone.
const RINGS: &str = "
    node Bead { value: int, @link next: Bead?, @thread back: Bead? }
    fn ring(n: int) -> Bead {
        let first = Bead { value: 0 };
        var last = first;
        for value in 1..n { last.next = Bead { value, back: last }; last = last.next!; }
        first.back = last;
        last
    }
    fn main() {
        let holder = Bead { value: 0, back: ring(20) };
        for _ in 0..2000 { assert(ring(20).back!.value == 18); }
        var (at, sum) = (holder, 0);
        for _ in 0..20 { at = at.back!; sum += at.value; }
        println(sum);
    }";

#[test]
fn every_strategy_gets_the_same_input_and_a_row() {
    let folder = Folder::with(&[("<b>.bob", LISTS)]);
    let outcome = folder.shell("echo 500 | bobbin compare '<b>.bob' --json --heap 128K --html page.html -- 100");
    assert!(outcome.succeeded() && outcome.stderr.is_empty(), "{}", outcome.summary());
    let report: Json = serde_json::from_str(&outcome.stdout).unwrap();
    let rows = report["strategies"].as_array().unwrap();
    let collects = |row: &Json| format!("{} {}", row["strategy"].as_str().unwrap(), row["collections"] != 0);
    assert_eq!(
        rows.iter().map(collects).collect::<Vec<_>>(),
        ["auto false", "rc false", "mrb false", "copying true", "rcm false"]
    );
    assert!(report["agree"] == true && rows[3]["shares"]["collected"].as_f64() > Some(0.8));
    let page = String::from_utf8(folder.read("page.html")).unwrap();
    assert!(page.matches("<svg").count() == 5 && page.contains("&lt;b&gt;.bob") && page.contains("modelled time"));
}

#[test]
fn a_difference_is_shown_and_fails_the_comparison() {
    let counter = "fn main() { let n = (read_file(\"n\") ?? \"\").len(); println(n); write_file(\"n\", \"x\"); }";
    let outcome = Folder::with(&[("a.bob", counter)]).shell("bobbin compare a.bob --memory auto,copying");
    assert_eq!(outcome.ending, Ending::Exit(1));
    assert!(
        outcome.stdout.contains("copying differs") && outcome.stdout.contains("should be: 0"),
        "{}",
        outcome.stdout
    );
}

#[test]
fn bad_input_is_refused_before_anything_is_written() {
    let folder = Folder::with(&[("a.bob", LISTS), ("bad.bob", "fn main() { 1 + true; }")]);
    folder.expect("bobbin compare bad.bob --html a.html", 1, "bad.bob:1:");
    folder.expect("bobbin compare a.bob --html a.bob", 2, "overwrite a source");
    folder.expect("bobbin compare a.bob --html no/a.html", 2, "no/a.html");
    folder.expect("bobbin build a.bob --avail 1", 2, "--avail needs --memory mrb");
    folder.expect("bobbin build a.bob --rcm-model stock", 2, "--rcm-model needs --memory rcm");
    assert_eq!((folder.names(), folder.read("a.bob")), (vec!["a.bob".into(), "bad.bob".into()], LISTS.into()));
}

#[test]
fn a_full_heap_is_reported_under_every_model() {
    let outcome = Folder::with(&[("a.bob", LISTS)]).shell(
        "echo 100000 | bobbin compare a.bob --memory mrb,copying,rcm \
         --rcm-model stock,heap-on-bus,ram-on-bus,nailed,full --heap 64K -- 1",
    );
    assert!(outcome.succeeded() && outcome.stdout.contains("the heap of 65536 bytes is full"), "{}", outcome.stdout);
}

#[test]
fn the_device_frees_rings_of_guarded_threads_and_keeps_a_survivor() {
    let folder = Folder::with(&[("a.bob", RINGS)]);
    let [guarded, verified] = ["", "--verify"].map(|flags| {
        let mut outcome = folder.shell(&format!("bobbin run a.bob --memory rcm --heap 64K --stats=json {flags}"));
        assert_eq!(outcome.stdout, "190\n", "{}", outcome.summary());
        take_counters(&mut outcome).unwrap()
    });
    assert!(guarded["collections"] == 0 && guarded["guard_cycles"] != 0 && guarded["resurrected"] != 0, "{guarded}");
    assert_ne!(verified["collections"], 0);
}
