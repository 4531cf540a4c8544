//! What each ownership pass saves, by the counters of a run with it and of one without.

use serde_json::Value;

use crate::Folder;

fn counters(program: &str, flags: &str, arguments: &str) -> Value {
    let script = format!(
        "bobbin run '{}/testsuite/programs/{program}.bob' --stats=json {flags} -- {arguments}",
        env!("CARGO_MANIFEST_DIR")
    );
    serde_json::from_str(&Folder::with(&[]).expect(&script, 0, "").stderr).unwrap()
}

/// Asserts that a pass takes at least nine tenths off a counter.
#[track_caller]
fn saves(pass: &str, counter: &str, program: &str, arguments: &str) {
    let [with, without] = [String::new(), format!("--without {pass}")]
        .map(|flags| counters(program, &flags, arguments)[counter].as_u64().unwrap());
    assert!(without > 100 && 10 * with <= without, "{program} has {counter} = {with}, and {without} without {pass}");
}

#[test]
fn uniqueness_removes_the_tests_of_the_mrb() {
    saves("unique", "mrb_tests", "core/avl", "3000");
    saves("unique", "mrb_tests", "core/quicksort", "3000");
    saves("unique", "mrb_tests", "core/redblack", "3000 0");
}

#[test]
fn reuse_crosses_calls_by_inlining() {
    saves("reuse", "allocated", "core/avl", "3000");
    saves("inline", "allocated", "core/avl", "3000");
}

#[test]
fn borrowing_keeps_a_tree_unique_through_a_look_up() {
    saves("borrows", "allocated", "ownership/look_up", "");
}

#[test]
fn the_cache_keeps_exchanged_lists_unique() {
    saves("cache", "allocated", "ownership/exchange", "1000");
}

#[test]
fn statistics_name_the_line_that_copies() {
    let folder = Folder::with(&[(
        "copies.bob",
        "fn main() {\nvar xs = [0; 100];\nlet kept = xs;\nxs[0] = 1;\nprintln(kept[0] + xs[0]);\n}\n",
    )]);
    let report: Value =
        serde_json::from_str(&folder.expect("bobbin run copies.bob --stats=json", 0, "").stderr).unwrap();
    assert_eq!(report["copying_lines"], serde_json::json!({"copies.bob:4": 100}));
}
