//! Feeds damaged programs to the lexer, parser, formatter, checker and lowering.
//!
//! Nothing may panic or hang, every error must have a place in its file, formatting must be idempotent, and what
//! checks must lower to IR that verifies. `BOBBIN_FUZZ=SEED,SECONDS` runs a long campaign instead of the quick batch.

use std::path::Path;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use bobbin_frontend::syntax::{KEYWORDS, Token, TokenKind, lex};
use bobbin_frontend::{Entry, STANDARD_LIBRARY, encoding, format, ir, lower, with_stack};
use bobbin_testsuite::generator::Random;

#[rustfmt::skip]
const FRAGMENTS: &[&str] = &[
    "(", ")", "[", "]", "{", "}", ",", ";", ":", "::", ".", "..", "@", "->", "=>", "?", "??", "!", "&", "|", "||", "<", ">",
    "==", "=", "+=", "-", "\"", "\"{", "\\", "/*", "*/", "//", "\n", "\r", "\n\n", " /* c */ ", " // c\n", "é", "\u{a0}", "0x", "1e9",
    "Set{", "Map{", "node", "test", "extern", "_", ".0", "9223372036854775808",
];

/// Each may stand for an operand, which `$` repeats.
#[rustfmt::skip]
const OPERANDS: &[&str] = &[
    "nil", "[]", "Set{}", "Map{}", "()", "panic(\"\")", "(return)", "(return $)", "(break)", "(continue)", "$!", "($ ?? $)",
    "[$][0]", "[$; 2].pop()!", "($, 1).0", "(|| $)()", "(|x| x)($)", "{ $ }", "{ var t = $; t = $; t }", "Map{1: $}[1]",
    "(if true { $ } else { nil })", "(if $ == $ { $ } else { exit(1) })", "(match $ { x | x => x })", "\"{$}\"",
    "(match ($, 1) { (_, 0 | 2) if $ < $ => $, (y, _) => y })", "{ while true { if false { break; } } $ }",
    "{ var t = [$]; t[0] = [t[0]][0]; t.remove(0) }", "(if let t = [$, nil][0] { t } else { $ })",
];

fn add_programs(folder: &Path, corpus: &mut Vec<String>) {
    let mut paths: Vec<_> =
        std::fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    for path in paths {
        add_programs(&path, corpus);
        corpus.extend(std::fs::read_to_string(&path).ok().filter(|_| path.extension().is_some_and(|end| end == "bob")));
    }
}

fn mutate(text: &str, donor: &str, random: &mut Random) -> String {
    let spelling =
        |text: &str, first: Token, last: Token| text[first.range.start as usize..last.range.end as usize].to_owned();
    let tokens = lex(text).tokens;
    let index = random.below(tokens.len());
    let (first, mut last) = (tokens[index], tokens[index]);
    let own = spelling(text, first, first);
    let is_operand = matches!(first.kind, TokenKind::Lower | TokenKind::Int | TokenKind::Float | TokenKind::Str);
    let replacement = match random.below(10) {
        0..6 if is_operand => random.pick(OPERANDS).replace('$', &own),
        0..3 | 6 => {
            let like: Vec<_> = tokens.iter().filter(|other| other.kind == first.kind).collect();
            let other = *random.pick(&like);
            spelling(text, other, other)
        }
        3 => format!("{own}\n"),
        4 | 7 => format!("{} {own}", random.pick(FRAGMENTS)),
        5 => random.pick(KEYWORDS).to_string(),
        8 => {
            last = tokens[(index + random.below(6)).min(tokens.len() - 1)];
            String::new()
        }
        _ => {
            let tokens = lex(donor).tokens;
            let start = random.below(tokens.len());
            spelling(donor, tokens[start], tokens[(start + random.below(30)).min(tokens.len() - 1)])
        }
    };
    [&text[..first.range.start as usize], &replacement, &text[last.range.end as usize..]].concat()
}

/// How far an input got: 0 if it does not parse, 1 if it does not check, and 2 if it was lowered.
fn exercise(bytes: &[u8]) -> usize {
    let formatted = format(&encoding::decode(bytes).text);
    match &formatted {
        Ok(text) => assert_eq!(format(text).as_ref(), Ok(text), "formatting is not idempotent"),
        Err(errors) => assert!(!errors[0].message.contains("internal"), "{errors:?}"),
    }
    let mut read =
        |path: &Path| if path == "fuzzed.bob" { Ok(bytes.to_vec()) } else { Err(std::io::ErrorKind::NotFound.into()) };
    let checked = bobbin_frontend::check(Path::new("fuzzed.bob"), &mut read).unwrap();
    for span in
        checked.diagnostics.iter().flat_map(|error| error.labels.iter().map(|label| label.span).chain([error.span]))
    {
        assert!(checked.sources.file(span.file).text.get(span.start as usize..span.end as usize).is_some(), "{span:?}");
    }
    let Some(program) = &checked.program else { return usize::from(formatted.is_ok()) };
    for lowered in [Entry::Library, Entry::Tests].into_iter().flat_map(|entry| lower(program, entry)) {
        ir::verify(&lowered).unwrap_or_else(|fault| panic!("{fault}"));
    }
    2
}

fn campaign(seed: u64, go_on: impl Fn(usize) -> bool, announce: impl Fn(&[u8])) -> [usize; 3] {
    let mut corpus: Vec<String> = STANDARD_LIBRARY.iter().map(|module| module.1.to_owned()).collect();
    add_programs(&Path::new(env!("CARGO_MANIFEST_DIR")).join("programs"), &mut corpus);
    let originals = corpus.clone();
    let mut random = Random::new(seed);
    let mut reached = [0; 3];
    while go_on(reached.iter().sum()) {
        let parent = random.below(corpus.len());
        let text = (0..=random.below(4) / 3)
            .fold(corpus[parent].clone(), |text, _| mutate(&text, &random.pick(&originals), &mut random));
        let mut bytes = text.clone().into_bytes();
        if random.below(20) == 0 && !bytes.is_empty() {
            let at = random.below(bytes.len());
            bytes[at] = random.below(256) as u8;
            bytes.truncate(at + 1 + random.below(bytes.len()));
        }
        announce(&bytes);
        let stage = std::panic::catch_unwind(|| exercise(&bytes)).unwrap_or_else(|_| fail("a panic", &bytes));
        reached[stage] += 1;
        // A mutant that still compiles is bred from, so that changes pile up.
        corpus[parent] = if text.len() > 2 * originals[parent].len() + 500 {
            originals[parent].clone()
        } else if stage == 2 && bytes == text.as_bytes() {
            text
        } else {
            continue;
        };
    }
    reached
}

fn fail(fault: &str, input: &[u8]) -> ! {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("fuzzed.bob");
    std::fs::write(&path, input).unwrap();
    panic!("{fault} on the input saved as {}", path.display())
}

#[test]
fn damaged_programs_never_break_the_frontend() {
    let Ok(setting) = std::env::var("BOBBIN_FUZZ") else {
        let reached = with_stack(|| campaign(1, |done| done < 600, |_| {}));
        return assert!(reached.iter().all(|&count| count > 20), "some stage is hardly reached: {reached:?}");
    };
    let (seed, seconds) = setting.split_once(',').expect("BOBBIN_FUZZ is SEED,SECONDS");
    let seed = seed.parse().unwrap();
    let end = Instant::now() + Duration::from_secs(seconds.parse().unwrap());
    let (sender, receiver) = channel();
    let worker = std::thread::spawn(move || {
        with_stack(|| campaign(seed, |_| Instant::now() < end, |input| sender.send(input.to_vec()).unwrap()))
    });
    let mut current = Vec::new();
    loop {
        match receiver.recv_timeout(Duration::from_secs(60)) {
            Ok(next) => current = next,
            Err(RecvTimeoutError::Timeout) => fail("a hang", &current),
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    let [syntax, types, lowered] = worker.join().expect("the campaign failed");
    println!("{syntax} inputs had syntax errors, {types} had other errors, and {lowered} were lowered");
}
