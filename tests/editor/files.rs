//! `bobbin check` and `bobbin fmt` on files as people save them.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

/// The exit code, and standard output followed by standard error.
fn bobbin(folder: &Path, arguments: &[&str]) -> (i32, String) {
    let output = Command::new(crate::BOBBIN).current_dir(folder).args(arguments).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

fn ways_to_save(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        text.into(),
        text.replace('\n', "\r").into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into(),
    ]
}

#[test]
fn places_are_right_however_a_file_is_saved_or_named() {
    let folder = tempfile::tempdir().unwrap();
    for bytes in ways_to_save("#!/usr/bin/env bobbin\nfn main() {\n\tlet 名前 = \"😀\"; print(имя); }") {
        std::fs::write(folder.path().join("-café au lait.bob"), bytes).unwrap();
        let (code, said) = bobbin(folder.path(), &["check", "--", "-café au lait.bob"]);
        assert!(code == 1 && said.starts_with("-café au lait.bob:3:22: error: cannot find the name `имя`"), "{said}");
    }
}

#[test]
fn what_a_word_processor_leaves_is_named() {
    let folder = tempfile::tempdir().unwrap();
    for (bytes, message) in [
        (&b"fn main() { print(\"caf\xe9\"); }"[..], "1:23: error: the byte 0xE9 is not UTF-8"),
        ("fn main() { print(“hi”); }".as_bytes(), "1:19: error: a curly quote"),
        ("fn\u{a0}main() {}".as_bytes(), "1:3: error: a no-break space"),
    ] {
        std::fs::write(folder.path().join("a.bob"), bytes).unwrap();
        let (code, said) = bobbin(folder.path(), &["check", "a.bob"]);
        assert!(code == 1 && said.contains(message) && said.matches("error:").count() == 1, "{said}");
    }
}

#[test]
fn fmt_keeps_the_encoding_the_permissions_and_a_link() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a.bob");
    std::os::unix::fs::symlink("a.bob", folder.path().join("link.bob")).unwrap();
    for (before, after) in
        ways_to_save("fn f(){\nprint( \"é\" ) }").iter().zip(ways_to_save("fn f() {\n    print(\"é\")\n}\n"))
    {
        std::fs::write(&file, before).unwrap();
        std::fs::set_permissions(&file, PermissionsExt::from_mode(0o750)).unwrap();
        assert_eq!(
            bobbin(folder.path(), &["fmt", "--check", "."]),
            (1, "./a.bob is not formatted\n./link.bob is not formatted\n".into())
        );
        assert_eq!(&std::fs::read(&file).unwrap(), before);
        assert_eq!(bobbin(folder.path(), &["fmt", "link.bob"]), (0, String::new()));
        assert_eq!(
            (std::fs::read(&file).unwrap(), file.metadata().unwrap().permissions().mode() & 0o777),
            (after, 0o750)
        );
        assert_eq!(bobbin(folder.path(), &["fmt", "--check", "a.bob"]).0, 0);
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn fmt_leaves_a_faulty_file_untouched_and_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    let files = [("a.bob", &b"fn  f( {"[..]), ("b.bob", b"fn  f() {} // \xe9"), ("c.bob", b"fn  f() {}")];
    for (name, bytes) in &files {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    let (code, said) = bobbin(folder.path(), &["fmt", ".", "gone.bob"]);
    assert!(
        code == 1 && ["a.bob:1:8", "b.bob:1:15", "cannot read gone.bob"].iter().all(|part| said.contains(part)),
        "{said}"
    );
    assert_eq!(
        files.map(|(name, _)| std::fs::read(folder.path().join(name)).unwrap()),
        [files[0].1, files[1].1, b"fn f() {}\n"]
    );
}

#[test]
fn the_library_and_the_examples_are_formatted() {
    assert_eq!(bobbin(Path::new("."), &["fmt", "--check", "frontend/std", "examples"]), (0, String::new()));
}

#[test]
fn the_textmate_grammar_knows_every_keyword() {
    let grammar: serde_json::Value =
        serde_json::from_str(include_str!("../../editors/vscode/bobbin.tmLanguage.json")).unwrap();
    let rules = grammar["repository"]["keywords"]["patterns"].as_array().unwrap();
    let words: Vec<_> = rules.iter().flat_map(|rule| rule["match"].as_str().unwrap().split(['(', '|', ')'])).collect();
    assert!(bobbin_frontend::syntax::KEYWORDS.iter().all(|keyword| words.contains(keyword)));
}
