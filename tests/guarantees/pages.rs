//! The pages of `explain` and `compare`, as a browser builds them from a source full of markup.

use std::process::Command;

use crate::Folder;

const NAME: &str = "<img src=x>.bob";
const PROGRAM: &str = r#"node Cell { next: Cell?, prev: Cell? } // </code></pre><script>document.body.remove()</script>
fn main() {
    let first = Cell {};
    first.next = Cell { prev: first };
    println("<iframe src=x></iframe> &amp; é");
}
"#;

/// The document after Chromium has parsed the page and run whatever it would run, if Chromium is installed.
fn rendered(command: &str) -> Option<String> {
    if Command::new("chromium").arg("--version").output().is_err() {
        eprintln!("skipped: Chromium is not installed (Debian: apt install chromium)");
        return None;
    }
    let folder = Folder::with(&[(NAME, PROGRAM)]);
    folder.output(command);
    // Chromium refuses to start as root with its sandbox on.
    Some(folder.output(
        "chromium --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
         --disable-component-update --disable-sync --user-data-dir=profile $([ $EUID != 0 ] || echo --no-sandbox) \
         --dump-dom page.html",
    ))
}

/// Text is written back with `&lt;`, and so is an attribute by recent versions, so a bare tag is an element.
#[track_caller]
fn assert_inert(document: &str) {
    for tag in ["<script", "<img", "<iframe", "<link"] {
        assert!(!document.contains(tag), "{tag} in {document}");
    }
    assert!(document.contains("&lt;img src=x&gt;.bob</title>") || document.contains("&lt;img src=x&gt;.bob</h1>"));
}

#[test]
fn an_explanation_shows_its_source_as_text_beside_the_diagram() {
    let Some(document) = rendered("bobbin explain --html *.bob > page.html") else { return };
    assert_inert(&document);
    for shown in ["&lt;script&gt;document.body.remove()", "&amp;amp; é", "<svg", "stroke-dasharray"] {
        assert!(document.contains(shown), "no {shown} in {document}");
    }
}

#[test]
fn a_comparison_plots_each_strategy() {
    let Some(document) = rendered("bobbin compare --memory auto,copying --html page.html *.bob") else { return };
    assert_inert(&document);
    assert_eq!(document.matches("<svg").count(), 2, "{document}");
}
