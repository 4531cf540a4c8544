//! `--memory mrb` does what the one-bit paper says. Each test compiles a few assignments, and reads the tags that they
//! leave from a snapshot.

use bobbin_testsuite::compiler::take_counters;
use serde_json::Value as Json;

use crate::Folder;

/// Each helper pops its frame as it returns, so only the fields of `h` hold anything afterwards.
const PRELUDE: &str = "
    enum List { Nil, Cons(int, List) }
    node Places { p: List, q: List, r: List, s: List, a: List, b: List, inner: Places? }
    fn places() -> Places { Places { p: Nil, q: Nil, r: Nil, s: Nil, a: Nil, b: Nil } }
    fn head(xs: List) -> int { match xs { Nil => 0, Cons(x, _) => x } }
    fn look(h: Places) { snapshot(h, \"tags.dot\"); }
    fn unique_p(h: Places) { h.p = Cons(1, Nil); }
    fn unique_q(h: Places) { h.q = Cons(2, Nil); }
    fn two_p(h: Places) { unique_p(h); h.r = h.p; }
    fn two_q(h: Places) { unique_q(h); h.s = h.q; }
    fn sticky_p(h: Places) { two_p(h); h.a = h.p; h.a = Nil; }
    fn sticky_q(h: Places) { two_q(h); h.a = h.q; h.a = Nil; }
    fn others(h: Places) { h.a = Cons(3, Nil); h.b = h.a; }
    fn assign(h: Places) { h.p = h.q; }
";

struct Run {
    /// Of the fields of `h` that hold a cell, as `p:unique q:two`.
    tags: String,
    counters: Json,
}

impl Run {
    fn count(&self, name: &str) -> u64 {
        self.counters[name].as_u64().unwrap()
    }
}

/// Runs `steps` on new places `h`. They may `look(h)` themselves; otherwise it is done afterwards.
fn run(flags: &str, items: &str, steps: &str) -> Run {
    let look = if [items, steps].concat().contains("look(h)") { "" } else { "look(h);" };
    let text = format!(
        "{PRELUDE}{items}\nfn steps(h: Places) {{ {steps} }}\nfn main() {{ let h = places(); steps(h); {look} }}"
    );
    let folder = Folder::with(&[("a.bob", &text)]);
    let mut outcome = folder.shell(&format!("bobbin run a.bob --memory mrb --without inline --stats=json {flags}"));
    assert!(outcome.succeeded(), "{}", outcome.summary());
    let picture = String::from_utf8(folder.read("tags.dot")).unwrap();
    let cells = picture.lines().find(|line| line.contains("Places")).unwrap().split(['<', '>']);
    let tags =
        cells.filter(|cell| cell.get(1..3) == Some(": ") && !cell.ends_with("Nil")).map(|cell| cell.replace(' ', ""));
    Run { tags: tags.collect::<Vec<_>>().join(" "), counters: take_counters(&mut outcome).unwrap() }
}

/// Table 1. Where neither `p` nor `q` is cached, the pair `a` and `b` is, to show what becomes of the cache's contents.
macro_rules! table_1 {
    ($($name:ident: $before:literal => $after:literal, $released:literal;)*) => {$(
        #[test]
        fn $name() {
            let run = run("", "", concat!($before, " assign(h);"));
            // The places themselves are released as `main` returns.
            assert_eq!((run.tags.as_str(), run.count("freed") - 1), ($after, $released));
        }
    )*};
}

table_1! {
    unique_gets_unique: "unique_p(h); unique_q(h); others(h);" => "p:two q:two a:sticky b:sticky", 1;
    unique_gets_two: "unique_p(h); two_q(h);" => "p:sticky q:sticky s:sticky", 1;
    unique_gets_sticky: "unique_p(h); sticky_q(h); others(h);" => "p:sticky q:sticky s:sticky a:two b:two", 1;
    two_gets_unique: "two_p(h); unique_q(h);" => "p:two q:two r:unique", 0;
    two_gets_two: "unique_q(h); assign(h);" => "p:two q:two", 0;
    two_gets_sticky: "sticky_q(h); two_p(h);" => "p:sticky q:sticky r:unique s:sticky", 0;
    sticky_gets_unique: "sticky_p(h); unique_q(h); others(h);" => "p:two q:two r:sticky a:sticky b:sticky", 0;
    sticky_gets_two: "sticky_p(h); two_q(h);" => "p:sticky q:sticky r:sticky s:sticky", 0;
    sticky_gets_sticky: "sticky_p(h); sticky_q(h); others(h);" => "p:sticky q:sticky r:sticky s:sticky a:two b:two", 0;
}

#[test]
fn without_the_cache_a_second_reference_sticks() {
    let steps = "two_p(h); h.r = Nil;";
    assert_eq!(run("", "", steps).tags, "p:unique");
    assert_eq!(run("--without cache", "", steps).tags, "p:sticky");
}

#[test]
fn a_cached_field_that_dies_leaves_the_cache_when_its_node_is_used_again() {
    let lend = "fn lend(h: Places) { h.inner = places(); h.inner!.p = h.p; }";
    assert_eq!(run("", lend, "unique_p(h); lend(h); h.inner = nil;").tags, "p:two");
    let run = run("", lend, "unique_p(h); lend(h); h.inner = nil; h.inner = places();");
    assert_eq!((run.tags.as_str(), run.count("cache_hits")), ("p:unique", 1));
}

#[test]
fn a_cached_variable_that_goes_out_of_scope_leaves_the_cache() {
    let items = "fn peek(h: Places) -> int { let xs = h.p; println(0); 1 + match xs { Nil => 0, Cons(x, _) => x } }";
    let steps = "unique_p(h); println(peek(h));";
    assert_eq!(run("--without knots", items, steps).tags, "p:unique");
    assert_eq!(run("--without knots,cache", items, steps).tags, "p:sticky");
}

#[test]
fn a_cached_variable_that_moves_takes_the_cache_along() {
    let items = "fn get(h: Places) -> List { h.p }";
    let held = run(
        "--without knots",
        items,
        "unique_p(h); let xs = get(h); snapshot(h, \"tags.dot\"); println(xs); // look(h)\n",
    );
    assert_eq!(held.tags, "p:two");
    assert_eq!(run("--without knots", items, "unique_p(h); println(get(h));").tags, "p:unique");
}

#[test]
fn a_cached_reference_moves_to_the_stack_when_its_knot_is_overwritten() {
    let run = run("", "", "two_p(h); let xs = h.p; h.p = Nil; println(head(xs));");
    assert_eq!((run.tags.as_str(), run.count("cache_hits"), run.count("cache_flushes")), ("r:unique", 1, 0));
}

#[test]
fn a_collection_empties_the_cache_and_restores_unique() {
    let churn = "var xs = [0]; for i in 0..100_000 { xs = [i, xs[0]]; } println(xs);";
    let run = run("--heap 64K", "", &format!("sticky_p(h); h.r = Nil; two_q(h); {churn}"));
    assert_eq!((run.tags.as_str(), run.count("restored")), ("p:unique q:sticky s:sticky", 1));
}

#[test]
fn a_load_ties_a_knot_and_the_return_unties_it() {
    let items = "fn deeper(h: Places, xs: List, n: int) -> int {
        if n == 0 { HERE head(xs) } else { 1 + deeper(h, xs, n - 1) }
    }";
    let steps = "unique_p(h); println(deeper(h, h.p, 5));";
    assert_eq!(run("", &items.replace("HERE", "look(h);"), steps).tags, "p:knotted");
    let after = run("--without cache", &items.replace("HERE", ""), steps);
    assert_eq!((after.tags.as_str(), after.count("count_updates")), ("p:unique", 0));
    assert_eq!(run("--without knots", &items.replace("HERE", ""), steps).tags, "p:sticky");
}

#[test]
fn a_second_store_to_the_heap_sticks_both_references() {
    let items = "fn once(h: Places, xs: List) { h.p = xs; } fn twice(h: Places, xs: List) { h.p = xs; h.q = xs; }";
    assert_eq!(run("--without cache", items, "once(h, Cons(1, Nil));").tags, "p:unique");
    assert_eq!(run("--without cache", items, "twice(h, Cons(1, Nil));").tags, "p:sticky q:sticky");
}

#[test]
fn a_write_to_a_knotted_field_leaves_the_reference_to_the_stack() {
    let exchange =
        run("--without cache", "", "unique_p(h); unique_q(h); let (p, q) = (h.p, h.q); h.p = Nil; h.q = p; h.p = q;");
    assert_eq!((exchange.tags.as_str(), exchange.count("freed")), ("p:unique q:unique", 1));
    let dropped =
        run("--without cache", "", "unique_p(h); let xs = h.p; h.p = Nil; unique_q(h); assert(head(xs) == 1);");
    assert_eq!((dropped.tags.as_str(), dropped.count("freed")), ("q:unique", 2));
}

#[test]
fn a_tail_call_raises_a_knot() {
    let items = "
        fn even(h: Places, xs: List, n: int) { if n > 0 { odd(h, h.p, n - 1) } else { HERE println(head(xs)); } }
        fn odd(h: Places, xs: List, n: int) { even(h, h.p, n - 1) }";
    let steps = "unique_p(h); even(h, Nil, 10);";
    assert_eq!(run("", &items.replace("HERE", "look(h);"), steps).tags, "p:knotted");
    let after = run("--without cache", &items.replace("HERE", ""), steps);
    assert_eq!((after.tags.as_str(), after.count("knots_raised")), ("p:unique", 9));
}

#[test]
fn a_new_object_takes_the_place_of_a_unique_one() {
    // The other three objects are the places, and the header and bytes of the snapshot's name.
    let field = run("", "", "for i in 0..100 { h.p = Cons(i, Nil); }");
    assert_eq!((field.count("allocated"), field.count("reused")), (4, 99));
    let variable =
        run("", "", "var xs = Nil; for i in 0..100 { xs = Cons(head(xs) + i, Nil); } assert(head(xs) == 4950);");
    assert_eq!((variable.count("allocated"), variable.count("reused")), (4, 99));
    assert_eq!(run("", "", "two_p(h); unique_p(h);").tags, "p:unique r:unique");
}

#[test]
fn the_avail_stack_holds_as_many_as_it_is_told() {
    let steps = "unique_p(h); unique_q(h); h.r = Cons(3, Nil); h.p = Nil; h.q = Nil; h.r = Nil;";
    assert_eq!(["--avail 0", "--avail 1", ""].map(|flags| run(flags, "", steps).count("abandoned")), [4, 2, 0]);
}
