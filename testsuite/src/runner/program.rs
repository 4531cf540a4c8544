//! The cases of a program with inline expectations.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::Value as Json;

use super::expectations::{Expectations, Mark};
use super::{Case, Verdict, Way, claim, require};
use crate::compiler::{self, Compiler, Executable, folder_of};
use crate::interpreter::{Entry, ProvenThread, Setting};
use crate::outcome::{Ending, Outcome, first_difference};
use crate::source::Source;

const STOPPED: i32 = 101;

#[derive(Clone)]
struct Subject {
    folder: PathBuf,
    expected: Arc<Expectations>,
    compiler: Compiler,
}

pub(super) fn cases(file: &Path, expected: &Arc<Expectations>, compiler: &Compiler, ways: &[Way]) -> Vec<Case> {
    let subject = Subject { folder: folder_of(file).into(), expected: expected.clone(), compiler: compiler.clone() };
    let mut cases = Vec::new();
    let mut add = |way: &str, check: Box<dyn Fn(&Subject) -> Verdict + Send + Sync>| {
        if !expected.skips.iter().any(|skip| way.contains(skip.as_str())) {
            let subject = subject.clone();
            cases.push(Case::new(format!("{} ({way})", file.display()), move || check(&subject)));
        }
    };
    if !expected.rejections.is_empty() {
        add("frontend", Box::new(Subject::is_rejected_by_frontend));
        add("check", Box::new(Subject::is_rejected_by_command));
        return cases;
    }
    for way in ways {
        match way.clone() {
            Way::Interpreted => add(way.name(), Box::new(|subject| subject.interpret(Vec::new()))),
            Way::Compiled(flags) => add(way.name(), Box::new(move |subject| subject.compile(&flags))),
        }
    }
    if !expected.stats.is_empty() || !expected.linear.is_empty() {
        add("stats", Box::new(Subject::counts));
    }
    if !expected.fields.is_empty() || !expected.explains.is_empty() {
        add("explain", Box::new(Subject::explains));
    }
    if std::fs::read_to_string(&expected.program).is_ok_and(|text| text.contains("node ")) {
        add("threads interpreted", Box::new(Subject::keeps_invariant));
    }
    cases
}

impl Subject {
    fn setting(&self, small: bool) -> Setting {
        let expected = &self.expected;
        let arguments = expected.small_arguments.as_ref().filter(|_| small).unwrap_or(&expected.arguments);
        Setting {
            arguments: arguments.split_whitespace().map(String::from).collect(),
            stdin: expected.stdin.clone().into_bytes(),
            directory: self.folder.clone(),
            ..Setting::default()
        }
    }

    fn place(&self, mark: &Mark) -> String {
        format!("{}:{}:", self.expected.program.file_name().unwrap_or_default().display(), mark.line)
    }

    /// The plain run, and one more for each `stops on` mark.
    fn behaves(&self, setting: &Setting, run: impl Fn(&Setting) -> Outcome) -> Verdict {
        let scratch = tempfile::tempdir().map_err(|error| format!("cannot make a temporary folder: {error}"))?;
        let mut setting = setting.clone();
        for argument in &mut setting.arguments {
            *argument = argument.replace("$SCRATCH", &scratch.path().to_string_lossy());
        }
        self.judge(&run(&setting), self.expected.stop.as_ref())?;
        let faults = self.expected.stops_on.iter().filter_map(|(argument, mark)| {
            let mut setting = setting.clone();
            setting.arguments.push(argument.clone());
            self.judge(&run(&setting), Some(mark)).err().map(|why| format!("on {argument}: {why}"))
        });
        none_of(faults)
    }

    fn judge(&self, outcome: &Outcome, stop: Option<&Mark>) -> Verdict {
        let code = if stop.is_some() { STOPPED } else { self.expected.exit.unwrap_or(0) };
        require(outcome.ending == Ending::Exit(code), || {
            format!("expected exit code {code}, not {}", outcome.summary())
        })?;
        first_difference(&self.expected.stdout, &outcome.stdout).map_or(Ok(()), Err)?;
        let of_stop = stop.into_iter().flat_map(|mark| [self.place(mark), mark.cause.clone()]);
        mentions("standard error", &outcome.stderr, of_stop.chain(self.expected.stderr.iter().cloned()))
    }

    fn interpret(&self, proven_threads: Vec<ProvenThread>) -> Verdict {
        let source = Source::load(&self.expected.program)?;
        let program = source.checked()?;
        self.behaves(&Setting { proven_threads, ..self.setting(true) }, |setting| program.run(Entry::Main, setting))
    }

    fn keeps_invariant(&self) -> Verdict {
        self.interpret(compiler::proven_threads(&self.compiler.explain(&self.expected.program)?))
    }

    fn build(&self, flags: &str) -> Result<Executable, String> {
        self.compiler.build(&self.expected.program, &format!("{} {flags}", self.expected.flags))
    }

    /// Only the default build runs at full size: any flag may make a program much slower.
    fn compile(&self, flags: &str) -> Verdict {
        let executable = self.build(flags)?;
        self.behaves(&self.setting(!flags.is_empty()), |setting| executable.run(setting))
    }

    fn counts(&self) -> Verdict {
        let executable = self.build("--stats=json")?;
        let count = |setting: &Setting| {
            let mut outcome = executable.run(setting);
            self.judge(&outcome, self.expected.stop.as_ref())?;
            compiler::take_counters(&mut outcome)
        };
        let mut setting = self.setting(false);
        let counters = count(&setting)?;
        for claim in &self.expected.stats {
            require(claim::holds(claim, &counters)?, || format!("not {claim}: {counters}"))?;
        }
        if self.expected.linear.is_empty() {
            return Ok(());
        }
        let size = setting.arguments.first().and_then(|size| size.parse::<u64>().ok());
        let size = size.ok_or("`linear` needs a size as the first argument")?;
        setting.arguments[0] = (10 * size).to_string();
        let tenfold = count(&setting)?;
        self.expected.linear.iter().try_for_each(|counter| grows_linearly(counter, size, &counters, &tenfold))
    }

    fn explains(&self) -> Verdict {
        let report = self.compiler.explain(&self.expected.program)?;
        none_of(self.expected.fields.iter().filter_map(|claim| has_field(&report, claim).err()))?;
        let explained = self.compiler.invoke(["explain"], &self.expected.program);
        require(explained.succeeded(), || format!("explain ends with {}", explained.summary()))?;
        mentions("the explanation", &explained.stdout, self.expected.explains.iter().cloned())
    }

    /// Each marked line has an error that says what the mark does, and no other line has any.
    fn is_rejected_by_frontend(&self) -> Verdict {
        let errors = Source::load(&self.expected.program)?.errors();
        let marks = &self.expected.rejections;
        let missing = marks.iter().filter_map(|mark| {
            let here: String = errors.iter().filter(|error| error.contains(&self.place(mark))).cloned().collect();
            let wrong = here.is_empty() || !here.contains(&mark.cause);
            wrong.then(|| format!("{} expected an error with {:?}, not {here:?}", self.place(mark), mark.cause))
        });
        let unmarked = errors.iter().filter(|error| !marks.iter().any(|mark| error.contains(&self.place(mark))));
        none_of(missing.chain(unmarked.map(|error| format!("unexpected: {error}"))))
    }

    fn is_rejected_by_command(&self) -> Verdict {
        let checked = self.compiler.invoke(["check"], &self.expected.program);
        require(checked.ending == Ending::Exit(1), || format!("expected exit code 1, not {}", checked.summary()))?;
        let of_marks = self.expected.rejections.iter().flat_map(|mark| [self.place(mark), mark.cause.clone()]);
        mentions("the report", &checked.stderr, of_marks.chain(self.expected.stderr.iter().cloned()))
    }
}

fn none_of(faults: impl Iterator<Item = String>) -> Verdict {
    let faults: Vec<String> = faults.collect();
    require(faults.is_empty(), || faults.join("\n"))
}

fn mentions(what: &str, text: &str, mut parts: impl Iterator<Item = String>) -> Verdict {
    parts.try_for_each(|part| require(text.contains(&part), || format!("{what} lacks {part:?}:\n{text:.3000}")))
}

/// Ten times the size may cost twenty times the count: paced work comes in doublings. Quadratic work would cost 100.
fn grows_linearly(counter: &str, size: u64, small: &Json, large: &Json) -> Verdict {
    let read = |counters: &Json| counters[counter].as_u64().ok_or_else(|| format!("there is no counter {counter:?}"));
    let (small, large) = (read(small)?, read(large)?);
    require(large <= 20 * small.max(size), || format!("{counter} goes from {small} to {large} at ten times the size"))
}

/// `claim` is `TYPE.FIELD KIND [proven]`, with `|` between alternatives.
fn has_field(report: &Json, claim: &str) -> Verdict {
    let words: Vec<&str> = claim.split_whitespace().collect();
    let ([names, kinds] | [names, kinds, "proven"]) = words[..] else {
        return Err(format!("expected TYPE.FIELD KIND [proven], not {claim:?}"));
    };
    let text = |entry: &Json, key: &str| entry[key].as_str().unwrap_or_default().to_string();
    let is_named =
        |entry: &&Json| names.split('|').any(|name| name == text(entry, "type") + "." + &text(entry, "field"));
    let named: Vec<&Json> = compiler::entries(report, "fields").iter().filter(is_named).collect();
    let fits = |entry: &&Json| {
        kinds.split('|').any(|kind| entry["kind"] == kind)
            && !text(entry, "reason").is_empty()
            && (words.len() == 2 || entry["proven"] == true)
    };
    require(named.iter().any(fits), || format!("not {claim}: {}", Json::from_iter(named.iter().copied().cloned())))
}
