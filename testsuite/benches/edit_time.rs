//! Times the language server, from an edit in a file of 10,000 lines to the errors that it sends.

use std::time::Instant;

use bobbin_testsuite::editor::Client;

use crate::Options;
use crate::measure::Spread;

const EDITS: u32 = 21;

/// Ten lines.
const PART: &str = r#"struct S_N { a: int, b: [str] }
fn f_N(x: int, s: S_N) -> int {
    var t = s;
    for k in 0..x {
        if k % 2 == 0 { t.b.push("a{k}"); } else { t.a += k; }
    }
    let m = Map{1: t};
    match x { 0 => "_N".len(), _ => m[1].a + f_0(x - 1, S_0 { a: 1, b: [] }) }
}

"#;

pub fn report(options: &Options) {
    if !options.selects("compiler/editor") {
        return;
    }
    let text: String = (0..1000).map(|part| PART.replace("_N", &format!("_{part}"))).collect();
    let mut client = Client::start(&options.bobbin);
    // Asking for hints waits until the first analysis is over.
    client.ask("inlayHint", &text);
    println!(
        "\n| edit in a file of {} lines | ms until its errors | mean ms of processor time |",
        text.lines().count()
    );
    println!("|---|---:|---:|");
    let edits = [("body", "\"_500\".len()", "wrong#"), ("signature", "f_500(x: int", "f_500(x: Wrong#")];
    for (part, old, new) in edits {
        let before = client.processor_time();
        let elapsed = Spread::of((0..EDITS).map(|turn| {
            let edited = text.replace(old, &new.replace('#', &turn.to_string()));
            let start = Instant::now();
            client.set("main.bob", &edited);
            assert!(!client.errors("main.bob").is_empty());
            start.elapsed().as_secs_f64() * 1e3
        }));
        let each = (client.processor_time() - before) / EDITS;
        println!("| in a {part} | {elapsed} | {:.2} |", each.as_secs_f64() * 1e3);
    }
    client.stop();
}
