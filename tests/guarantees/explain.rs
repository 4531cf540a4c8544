//! `bobbin explain`, in each of its forms.

use serde_json::{Value, json};

use crate::Folder;

const PROGRAM: &str = r#"import queue;
enum List { Nil, Cons(int, List) }
node Cell { next: Cell?, prev: Cell? }
node Owner { all: Chain }
enum Chain { End, More(Owner, Chain) }

fn bump(xs: List) -> List { match xs { Nil => Nil, Cons(x, rest) => Cons(x + 1, bump(rest)) } }

fn grown(xs: [int]) -> int {
    var ys = xs;
    ys.push(1);
    xs.len() + ys.len()
}

fn main() {
    let a = Cell {};
    a.next = Cell { prev: a };
    let owner = Owner { all: End };
    owner.all = More(owner, End);
    queue::push(queue::new(), 1); // </code><script>alert("é")</script> &amp;
    println("<img src=x> {bump(Cons(1, Nil))} {grown([args().len()])}");
}
"#;

fn explain(flags: &str) -> String {
    Folder::with(&[("a<b>.bob", PROGRAM)]).output(&format!("bobbin explain {flags} 'a<b>.bob'"))
}

#[test]
fn the_summary_starts_with_what_can_be_acted_on() {
    let text = explain("");
    let order = [
        "warning: only the collector",
        ":11:8: copies",
        "guarded thread: `Cell.prev`",
        "queue::Queue.rear",
        "Parameters:",
    ];
    let places = order.map(|part| text.find(part).unwrap_or_else(|| panic!("{part} is not in:\n{text}")));
    assert!(places.is_sorted() && !text.contains('\x1b'), "{text}");
}

#[test]
fn one_function_is_shown_alone() {
    let text = explain("--function bump");
    assert!(text.contains("unique: `xs`") && text.contains("reused: `Cons`") && !text.contains("copies"), "{text}");
    assert!(explain("--function queue::push").contains("proven thread: `Queue.rear`"));
    Folder::with(&[("a.bob", "fn f() {}")]).expect("bobbin explain --function g a.bob", 2, "no function `g`");
}

#[test]
fn json_gives_each_fact_with_its_place() {
    let report: Value = serde_json::from_str(&explain("--json")).unwrap();
    let has = |list: &str, wanted: Value| {
        let fits = |entry: &Value| wanted.as_object().unwrap().iter().all(|(key, value)| entry[key] == *value);
        assert!(report[list].as_array().unwrap().iter().any(fits), "{wanted} is not in {:#}", report[list]);
    };
    has("fields", json!({"type": "Cell", "field": "prev", "kind": "thread", "proven": false, "line": 3, "column": 26}));
    has("fields", json!({"type": "queue::Queue", "field": "rear", "proven": true, "obstacle": null}));
    has("cycles", json!({"through": ["Owner.all"]}));
    has("parameters", json!({"function": "bump", "name": "xs", "mode": "unique"}));
    has("reuses", json!({"function": "bump", "constructor": "Cons", "line": 7}));
    has("copies", json!({"function": "grown", "likely": true, "line": 11}));
}

#[test]
fn source_that_looks_like_markup_stays_text() {
    let page = explain("--html");
    assert!(["<script", "<img", "a<b>", "src=\""].iter().all(|markup| !page.contains(markup)), "{page}");
    assert!(
        page.contains("&lt;/code&gt;&lt;script&gt;alert(&quot;é&quot;)&lt;/script&gt; &amp;amp;")
            && page.contains("<svg")
    );
}

#[test]
fn the_graph_has_links_solid_and_threads_dashed() {
    let graph = explain("--dot");
    assert!(
        graph.contains(r#""next (link)", style=solid"#) && graph.contains(r#""prev (guarded thread)", style=dashed"#)
    );
}

#[test]
fn the_picture_in_the_docs_is_current() {
    let folder = Folder::with(&[("types.bob", include_str!("../../docs/types.bob"))]);
    assert_eq!(folder.output("bobbin explain --svg types.bob"), include_str!("../../docs/types.svg"));
}

#[test]
fn errors_and_empty_files_are_handled_in_every_form() {
    let folder = Folder::with(&[("bad.bob", "fn f() { 1 + true; }"), ("empty.bob", "")]);
    for form in ["", "--json", "--html", "--dot", "--svg"] {
        assert_eq!(folder.expect(&format!("bobbin explain {form} bad.bob"), 1, "bad.bob:1:").stdout, "");
        assert_ne!(folder.output(&format!("bobbin explain {form} empty.bob")), "");
    }
}
