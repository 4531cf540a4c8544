//! Builds some programs as one executable, runs each, and compares it with the interpreter.

use std::io;
use std::path::{Path, PathBuf};

use serde_json::{Value as Json, json};

use super::{COUNTED, Coverage, Fault};
use crate::compiler::{self, Compiler};
use crate::interpreter::{Entry, Setting};
use crate::outcome::{Ending, Outcome, first_difference};
use crate::source::Source;

/// The interpreter's work on one program, after which it counts as endless.
const BUDGET: u64 = 60_000;

pub struct Subject {
    pub seed: u64,
    pub text: String,
    pub expected: Outcome,
    source: Source,
}

impl Subject {
    /// `None` if the program runs too long.
    pub fn new(seed: u64, text: &str) -> Result<Option<Subject>, Fault> {
        let source = Source::of(&format!("p{seed}.bob"), text);
        let program = source.checked().map_err(|why| Fault::new("it is rejected", why))?;
        let expected = program.run(Entry::Main, &Setting { budget: Some(BUDGET), ..Setting::default() });
        let ended = matches!(expected.ending, Ending::Exit(_)) && !expected.stderr.contains("stack overflow");
        Ok(ended.then(|| Subject { seed, text: text.into(), expected, source }))
    }

    /// Has the interpreter check the proofs in `report`. Gives whether there are any.
    fn check_proofs(&self, report: &Json, alone: bool) -> Result<bool, Fault> {
        let module = format!("p{}::", self.seed);
        let is_own = |entry: &&Json| alone || entry["type"].as_str().is_some_and(|name| name.starts_with(&module));
        let fields: Vec<&Json> = compiler::entries(report, "fields").iter().filter(is_own).collect();
        let proven_threads = compiler::proven_threads(&json!({ "fields": fields }));
        if proven_threads.is_empty() {
            return Ok(false);
        }
        let setting = Setting { proven_threads, ..Setting::default() };
        match self.source.checked().map(|program| program.run(Entry::Main, &setting).ending) {
            Ok(Ending::BrokenThread(why)) => Err(Fault::new("a proof is false", why)),
            _ => Ok(true),
        }
    }

    fn judge(&self, outcome: &Outcome, folder: &Path) -> Result<(), Fault> {
        let stderr = outcome.stderr.replace(&format!("{}/", folder.display()), "");
        if outcome.ending != self.expected.ending || stderr != self.expected.stderr {
            let details = format!("expected {}\nbut got {}", self.expected.summary(), outcome.summary());
            return Err(Fault::new(&format!("{}: {}", outcome.ending, gist(&stderr)), details));
        }
        first_difference(&self.expected.stdout, &outcome.stdout)
            .map_or(Ok(()), |why| Err(Fault::new("wrong output", why)))
    }
}

impl Fault {
    fn new(kind: &str, details: String) -> Fault {
        Fault { kind: kind.into(), details }
    }
}

/// The start of a message, without the words that name things.
fn gist(message: &str) -> String {
    let is_prose = |word: &&str| word.trim_end_matches([':', ',']).bytes().all(|byte| byte.is_ascii_lowercase());
    message.split_whitespace().filter(is_prose).take(10).collect::<Vec<_>>().join(" ")
}

pub struct Batch<'h> {
    pub compiler: &'h Compiler,
    pub flags: &'h str,
}

impl Batch<'_> {
    /// The seeds that fail. Where a build fails, halves are tried until the culprits stand alone.
    pub fn run(&self, subjects: &[Subject], coverage: &mut Coverage) -> Vec<(u64, Fault)> {
        if subjects.is_empty() {
            return Vec::new();
        }
        self.build_and_run(subjects, coverage).unwrap_or_else(|why| {
            let (left, right) = subjects.split_at(subjects.len() / 2);
            let halves =
                if left.is_empty() { vec![] } else { [left, right].map(|half| self.run(half, coverage)).concat() };
            if halves.is_empty() { vec![(subjects[0].seed, Fault::new(&gist(&why), why))] } else { halves }
        })
    }

    fn build_and_run(&self, subjects: &[Subject], coverage: &mut Coverage) -> Result<Vec<(u64, Fault)>, String> {
        let folder = tempfile::tempdir().map_err(|error| format!("cannot make a temporary folder: {error}"))?;
        let root = write(subjects, folder.path()).map_err(|error| format!("cannot write a program: {error}"))?;
        let executable = self.compiler.build(&root, self.flags)?;
        let report = (self.flags == COUNTED).then(|| self.compiler.explain(&root)).transpose()?;
        let mut run = |subject: &Subject| {
            let arguments = vec![subject.seed.to_string()];
            let mut outcome =
                executable.run(&Setting { arguments, directory: folder.path().into(), ..Setting::default() });
            coverage.count(Coverage::RUNS);
            let Some(report) = &report else { return subject.judge(&outcome, folder.path()) };
            let counters = compiler::take_counters(&mut outcome).unwrap_or_default();
            subject.judge(&outcome, folder.path())?;
            let proven = subject.check_proofs(report, subjects.len() == 1)?;
            coverage.record(&counters, proven, !subject.expected.succeeded());
            Ok(())
        };
        Ok(subjects.iter().filter_map(|subject| Some((subject.seed, run(subject).err()?))).collect())
    }
}

/// Writes each program, and gives the file to build: one that runs the program whose seed is its argument.
fn write(subjects: &[Subject], folder: &Path) -> io::Result<PathBuf> {
    let (mut imports, mut arms) = (String::new(), String::new());
    for Subject { seed, text, .. } in subjects {
        std::fs::write(folder.join(format!("p{seed}.bob")), text)?;
        imports += &format!("import p{seed};\n");
        arms += &format!("\"{seed}\" => p{seed}::main(),\n");
    }
    if let [alone] = subjects {
        return Ok(folder.join(format!("p{}.bob", alone.seed)));
    }
    let root = folder.join("batch.bob");
    std::fs::write(&root, format!("{imports}fn main() {{ match args()[0] {{\n{arms}_ => exit(2),\n}} }}\n"))?;
    Ok(root)
}
