//! Checks the inference of links, threads and groups on the programs in `links/`.
//!
//! After a node type, `//= FIELD KIND, …` says what its fields must be: link, proven, guarded, dynamic or group.
//! Without a line that ends in `// needed`, the program is wrong, and some thread must no longer be proven.

use bobbin_analysis::links::facts::{Cause, CycleCause, FieldFact, Kind};
use bobbin_analysis::links::{self, Inferred, Options};
use bobbin_frontend::ir::GroupWay;

const PROGRAMS: [&str; 5] = [
    include_str!("links/conjectures.bob"),
    include_str!("links/rears.bob"),
    include_str!("links/back_pointers.bob"),
    include_str!("links/cursors.bob"),
    include_str!("links/unproven.bob"),
];

fn infer(text: &str) -> Inferred {
    links::infer(&mut bobbin_frontend::lower_text(text), Options { threads: true, groups: true })
}

fn word(fact: &FieldFact) -> String {
    match fact.kind {
        Kind::Thread => if fact.proven() { "proven" } else { "guarded" }.into(),
        kind => kind.to_string(),
    }
}

/// The expectations in a program that its facts do not meet.
fn unmet(text: &str) -> Vec<String> {
    let fields = infer(text).facts.fields;
    let mut unmet = Vec::new();
    for (declaration, claims) in text.lines().filter_map(|line| line.split_once("//= ")) {
        let owner = declaration.split(['<', ' ']).find(|word| word.starts_with(char::is_uppercase)).unwrap();
        for (field, expected) in claims.split(", ").map(|claim| claim.split_once(' ').unwrap()) {
            let fact = fields.iter().find(|fact| fact.name.owner == owner && fact.name.field == field).unwrap();
            if word(fact) != expected {
                unmet.push(format!(
                    "{} is {}, not {expected}: {} {:?}",
                    fact.name,
                    word(fact),
                    fact.reason,
                    fact.obstacle
                ));
            }
        }
    }
    unmet
}

#[test]
fn fields_have_their_kinds() {
    let unmet: Vec<String> = PROGRAMS.into_iter().flat_map(unmet).collect();
    assert!(unmet.is_empty(), "{}", unmet.join("\n"));
}

#[test]
fn a_function_of_thousands_of_stores_still_gives_its_evidence() {
    let pairs: String = (0..1200).map(|n| format!("let a{0} = N {{ prev: a{n} }}; a{n}.next = a{0};", n + 1)).collect();
    let node = "node N { next: N?, prev: N? } //= next link, prev guarded";
    assert_eq!(unmet(&format!("{node}\nfn main() {{ let a0 = N {{}}; {pairs} print(a0.next!.prev); }}")), [""; 0]);
}

#[test]
fn no_broken_variant_is_proven() {
    for text in PROGRAMS {
        for (at, line) in text.lines().enumerate().filter(|(_, line)| line.ends_with("// needed")) {
            let broken: Vec<&str> =
                text.lines().enumerate().filter(|other| other.0 != at).map(|other| other.1).collect();
            assert!(unmet(&broken.join("\n")).iter().any(|why| why.contains("not proven:")), "proven without {line}");
        }
    }
}

const STALE_REAR: &str = "
    node Cell { next: Cell? }
    node Queue { front: Cell?, @thread rear: Cell? }
    fn push(q: Queue) {
        let cell = Cell {};
        if let last = q.rear { last.next = cell; } else { q.front = cell; }
        q.rear = cell;
    }
    fn pop(q: Queue) { q.front = q.front!.next; }";

#[test]
fn an_obstacle_is_the_statement_that_defeats_the_proof() {
    let obstacle = infer(STALE_REAR).facts.fields.into_iter().find_map(|fact| fact.obstacle).unwrap();
    assert_eq!(obstacle.cause, Cause::Dangles);
    assert!(STALE_REAR[obstacle.span.start as usize..].starts_with("q.front = q.front!.next"));
}

#[test]
fn claims_that_cannot_be_kept_are_errors() {
    for (text, why) in [
        (&*STALE_REAR.replace("@thread", "@thread(proven)"), "it is not proven"),
        ("node A { @thread size: int } fn f(a: A) {}", "leads to no node"),
        ("node A { @dynamic all: [A] } fn f(a: A) {}", "in a collection"),
        ("enum L { N, C(A, L) } node A { @thread all: L } fn f(a: A) {}", "enum values"),
        ("@group(zone) node A { b: B? } @group(merge) node B { a: A? } fn f(a: A) {}", "both as"),
        ("@group(merge) node A { @thread a: A? } fn f(a: A) {}", "member of a group"),
        ("@group(head) node A { all: [A] } fn f(a: A) {}", "needs a field"),
    ] {
        let errors = infer(text).diagnostics;
        assert!(errors.len() == 1 && errors[0].message.contains(why), "{text}: {errors:?}");
    }
}

#[test]
fn a_group_takes_the_way_that_fits_how_it_is_built() {
    let way = |text: &str| infer(text).facts.groups.iter().map(|group| group.way).collect::<Vec<_>>();
    let join = "fn join(all: [V]) { all[0].out.push(all[1]); all[1].out.push(all[0]); }";
    assert_eq!(way(&format!("node V {{ out: [V] }} {join}")), [GroupWay::Merge]);
    let born = "node V { home: V?, out: [V] }
        fn grow(at: V) { at.out.push(V { home: at, out: [] }); at.out[0].out.push(at); at.out.push(at); }";
    assert_eq!(way(born), [GroupWay::Fixed]);
    assert_eq!(way(&format!("{born} {join}")), [GroupWay::Merge]);
}

#[test]
fn cycles_of_links_are_warned_of() {
    let causes = |text: &str| infer(text).facts.cycles.iter().map(|cycle| cycle.cause).collect::<Vec<_>>();
    assert_eq!(
        causes("enum L { N, C(A, L) } node A { all: L } fn f(a: A) { a.all = C(a, N); }"),
        [CycleCause::InsideCells]
    );
    assert_eq!(causes("node A { @link a: A? } fn f(a: A) { a.a = a; }"), [CycleCause::Claimed]);
    assert_eq!(
        causes("@group(fixed) node A { a: A? } fn f(all: [A]) { all[0].a = all[1]; }"),
        [CycleCause::BetweenGroups]
    );
    assert_eq!(causes(PROGRAMS[0]), []);
}

#[test]
fn the_collector_is_only_needed_where_links_may_form_a_cycle() {
    let may_cycle = |text: &str| infer(text).plan.may_cycle;
    assert!(!may_cycle("node A { a: A? } fn f(a: A) -> A { A { a } }"));
    assert!(!may_cycle(PROGRAMS[2]));
    assert!(may_cycle("node A { @link a: A? } fn f(a: A, b: A) { a.a = b; }"));
}
