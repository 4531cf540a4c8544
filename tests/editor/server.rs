//! `bobbin lsp`, through the protocol and through Neovim.

use std::process::Command;

use bobbin_testsuite::editor::Client;
use serde_json::{Value, json};

use crate::BOBBIN;

fn labels(offers: &Value) -> Vec<&str> {
    offers.as_array().unwrap().iter().map(|offer| offer["label"].as_str().unwrap()).collect()
}

#[test]
fn errors_follow_edits_to_the_file_and_to_its_unsaved_imports() {
    let mut client = Client::start(BOBBIN);
    client.set("main.bob", "import shapes;\nfn main() { print((\"😀\", shapes::area())); }");
    assert!(client.errors("main.bob")[0]["message"].as_str().unwrap().starts_with("cannot find the module"));
    client.set("shapes.bob", "fn area() -> int { 1 }");
    assert_eq!(client.errors("main.bob")[0]["range"]["start"], json!({"line": 1, "character": 33}));
    client.set("shapes.bob", "pub fn area() -> int { true }");
    let error = &client.errors("main.bob")[0];
    assert_eq!(error["range"]["start"]["line"], 0);
    assert_eq!(error["relatedInformation"][0]["location"]["uri"], client.uri("shapes.bob"));
    client.set("shapes.bob", "pub fn area() -> int { 1 }");
    assert!(client.errors("main.bob").is_empty());
    client.stop();
}

#[test]
fn a_claim_that_does_not_hold_is_an_error_too() {
    let mut client = Client::start(BOBBIN);
    client.set("main.bob", "@inplace fn make(n: int) -> [int] { [0; n] }\nfn main() { println(make(1)); }");
    assert!(client.errors("main.bob").is_empty());
    assert!(client.errors("main.bob")[0]["message"].as_str().unwrap().contains("make"));
    client.stop();
}

#[test]
fn hover_and_definition_know_each_kind_of_name() {
    let mut client = Client::start(BOBBIN);
    let items = "import queue;\n// Twice <b>.\nfn twice(n: int) -> int { 2 * n }\nnode Cell { next: Cell? }\nenum Shape { Dot(int) }\n";
    for (body, shown, line) in [
        ("twi$ce(1);", "fn twice(n: int) -> int\n```\n\nTwice \\<b>.", Some(2)),
        ("var größe = [];\n\"😀{größe$}\"; größe.push(1.0);", "var größe: [float]", Some(5)),
        ("Cell {}.ne$xt; nonsense;", "Cell.next: Cell?", Some(3)),
        ("match Dot(1) { D$ot(_) => {} }", "Shape::Dot(int)", Some(4)),
        ("var xs = [1]; xs.$pop();", "fn pop(inout [T]) -> T?", None),
    ] {
        let text = format!("{items}fn main() {{ {body} }}");
        let hover = client.ask("hover", &text);
        assert!(hover["contents"]["value"].as_str().unwrap().contains(shown), "{hover}");
        assert_eq!(client.ask("definition", &text)["range"]["start"]["line"].as_u64(), line, "{body}");
    }
    let place = client.ask("definition", &format!("{items}fn f(q: queue::Que$ue<int>) {{}}"));
    let library = std::fs::read_to_string(place["uri"].as_str().unwrap().strip_prefix("file://").unwrap()).unwrap();
    assert!(
        library.lines().nth(place["range"]["start"]["line"].as_u64().unwrap() as usize).unwrap().contains("node Queue")
    );
    assert_eq!(client.ask("documentSymbol", items).as_array().unwrap().len(), 3);
    client.stop();
}

#[test]
fn completion_works_in_unfinished_code() {
    let mut client = Client::start(BOBBIN);
    let items = "import list;\nstruct Point { x: int }\nfn norm(p: Point) -> int { p.x }\n";
    for (body, offered, not_offered) in [
        ("p.$\n    norm(p);", &["x", "norm"][..], "len"),
        ("println(p.x.a$", &["abs", "to_float"], "norm"),
        ("if list::range(0, 1).$", &["is_empty", "map"], "merge"),
        ("{ let gone = 1; } let here = 2; h$", &["here", "p", "norm", "println", "while", "list"], "gone"),
        ("list::$", &["Cons", "List", "range"], "merge"),
        ("list::List::$", &["Cons", "Nil"], "range"),
    ] {
        let offers = client.ask("completion", &format!("{items}fn f(p: Point) {{\n    {body}\n}}"));
        let found = labels(&offers);
        assert!(offered.iter().all(|name| found.contains(name)) && !found.contains(&not_offered), "{body}: {found:?}");
    }
    assert!(labels(&client.ask("completion", "@$")).contains(&"group(zone)"));
    assert!(labels(&client.ask("completion", "import $")).contains(&"json"));
    client.stop();
}

#[test]
fn hints_give_each_fact_with_its_reason() {
    let mut client = Client::start(BOBBIN);
    let hints = client.ask("inlayHint", concat!(include_str!("hints.bob"), "$"));
    for word in ["link", "thread", "group", "unique", "borrowed", "reused", "copies"] {
        assert!(labels(&hints).iter().any(|label| label.contains(word)), "no {word} in {:?}", labels(&hints));
    }
    assert!(hints.as_array().unwrap().iter().all(|hint| hint["tooltip"].as_str().unwrap().len() > 10));
    for (line, character, fact) in [(1, 26, "thread**"), (4, 69, "reused**")] {
        let position = json!({"line": line, "character": character});
        let place = json!({"textDocument": {"uri": client.uri("main.bob")}, "position": position});
        let hover = client.request("textDocument/hover", place).unwrap();
        assert!(hover["contents"]["value"].as_str().unwrap().contains(fact), "{hover}");
    }
    client.stop();
}

#[test]
fn odd_requests_get_answers() {
    let mut client = Client::start(BOBBIN);
    assert_eq!(client.request("textDocument/rename", json!({})), Err(-32601));
    assert_eq!(client.request("textDocument/hover", json!({"textDocument": 7})), Ok(Value::Null));
    assert_eq!(client.ask("formatting", "fn f( {"), Value::Null);
    assert_eq!(client.ask("hover", "$"), Value::Null);
    client.stop();
}

#[test]
fn neovim_can_use_the_server() {
    if Command::new("nvim").arg("--version").output().is_err() {
        return eprintln!("skipped: Neovim is not installed (Debian: apt install neovim)");
    }
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("größe 1.bob");
    std::fs::write(&file, include_str!("hints.bob")).unwrap();
    let bin = std::path::Path::new(BOBBIN).parent().unwrap();
    let mut neovim = Command::new("nvim");
    neovim
        .args(["--headless", "--clean", "-n", "-u", "editors/neovim.lua", "-S", "tests/editor/neovim.lua"])
        .arg(&file);
    neovim.env("PATH", format!("{}:{}", bin.display(), std::env::var("PATH").unwrap()));
    let output = neovim
        .envs(["XDG_CACHE_HOME", "XDG_STATE_HOME", "XDG_DATA_HOME"].map(|name| (name, folder.path())))
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && said.contains("all steps passed"), "{said}");
}
