//! Hunts for faults: each generated program must do, in every build, what the reference interpreter says it does.
//!
//! Programs are built in batches, as the modules of one executable, because linking costs more than compiling them.
//! A fault is then tried alone, and shrunk.

mod batch;
mod coverage;
mod shrink;

use std::ops::Range;
use std::sync::Mutex;

use crate::compiler::{Compiler, variants};
use crate::generator::generate;
use crate::parallel;
use batch::{Batch, Subject};
pub use coverage::Coverage;

pub struct Hunt {
    pub compiler: Compiler,
    pub seeds: Range<u64>,
    /// How many programs share an executable.
    pub batch: u64,
    /// Every batch is built with each of these sets of flags.
    pub always: Vec<String>,
    /// Each batch also takes this many of the `--without` and `--memory` variants, in rotation.
    pub variants: usize,
    /// How many builds may be spent on shrinking one fault.
    pub shrink_builds: usize,
    pub workers: usize,
}

#[derive(Clone, Debug)]
pub struct Finding {
    pub seed: u64,
    pub flags: String,
    pub fault: Fault,
    /// The program, shrunk.
    pub text: String,
}

#[derive(Clone, Debug)]
pub struct Fault {
    /// What stays the same while a program shrinks: no names and no numbers.
    pub kind: String,
    pub details: String,
}

/// The build whose counters give the coverage.
pub const COUNTED: &str = "--verify --stats=json";

impl Hunt {
    pub fn new(compiler: Compiler, seeds: Range<u64>) -> Hunt {
        let always = vec![COUNTED.into(), String::new()];
        Hunt { compiler, seeds, batch: 20, always, variants: 2, shrink_builds: 300, workers: parallel::cores() }
    }

    /// Calls `found` with each fault, until it answers `false`. Only the first fault of a kind is shrunk.
    pub fn run(&self, found: impl Fn(&Finding) -> bool + Sync) -> Coverage {
        let coverage = Mutex::new(Coverage::default());
        let kinds = Mutex::new(Some(Vec::new()));
        let starts: Vec<u64> = self.seeds.clone().step_by(self.batch as usize).collect();
        parallel::for_each_index(starts.len(), self.workers, |number| {
            if locked(&kinds).is_none() {
                return;
            }
            let (findings, covered) = self.run_batch(starts[number]);
            locked(&coverage).merge(&covered);
            for mut finding in findings {
                let kind = &finding.fault.kind;
                let Some(is_new) = locked(&kinds).as_mut().map(|kinds| remember(kinds, kind)) else { return };
                if is_new {
                    self.shrink(&mut finding);
                }
                if !found(&finding) {
                    *locked(&kinds) = None;
                }
            }
        });
        std::mem::take(&mut locked(&coverage))
    }

    fn run_batch(&self, start: u64) -> (Vec<Finding>, Coverage) {
        let (mut findings, mut coverage, mut subjects) = (Vec::new(), Coverage::default(), Vec::new());
        for seed in start..self.seeds.end.min(start + self.batch) {
            let text = generate(seed);
            match Subject::new(seed, &text) {
                Ok(Some(subject)) => subjects.push(subject),
                Ok(None) => coverage.count(Coverage::ENDLESS),
                Err(fault) => findings.push(Finding { seed, flags: String::new(), fault, text }),
            }
        }
        let all = variants();
        let count = self.variants.min(all.len());
        let first = (start / self.batch) as usize * count;
        let varied = (first..first + count).map(|at| format!("{} --verify", all[at % all.len()]));
        for flags in self.always.iter().cloned().chain(varied) {
            for (seed, fault) in (Batch { compiler: &self.compiler, flags: &flags }).run(&subjects, &mut coverage) {
                // One fault of a program is enough: its other builds mostly fail in the same way.
                if let Some(at) = subjects.iter().position(|subject| subject.seed == seed) {
                    findings.push(Finding { seed, flags: flags.clone(), fault, text: subjects.remove(at).text });
                }
            }
        }
        (findings, coverage)
    }

    fn shrink(&self, finding: &mut Finding) {
        let batch = Batch { compiler: &self.compiler, flags: &finding.flags };
        let mut builds = self.shrink_builds;
        finding.text = shrink::shrink(&finding.text, &mut |text| {
            builds.checked_sub(1)?;
            let Ok(Some(subject)) = Subject::new(finding.seed, text) else { return Some(false) };
            builds -= 1;
            let faults = batch.run(&[subject], &mut Coverage::default());
            let same = faults.into_iter().find(|(_, fault)| fault.kind == finding.fault.kind);
            Some(same.map(|(_, fault)| finding.fault = fault).is_some())
        });
    }
}

impl Finding {
    /// A program for the testsuite: with the flags that showed the fault, and the output that is right.
    pub fn as_test(&self) -> String {
        let commented =
            |mark: &str, text: &str| text.lines().map(|line| format!("{mark} {line}\n")).collect::<String>();
        let expected = Subject::new(self.seed, &self.text).ok().flatten().map(|subject| subject.expected);
        let (output, stops) = expected.map(|run| (run.stdout.clone(), !run.succeeded())).unwrap_or_default();
        let flags = self.flags.replace(" --stats=json", "");
        let exit = if stops { "//! exit: 101\n" } else { "" };
        let fault = commented("//", &format!("Seed {}: {:.1500}", self.seed, self.fault.details));
        format!("//! flags: {flags}\n{exit}{fault}{}{}", self.text, commented("//>", &output))
    }
}

fn remember(kinds: &mut Vec<String>, kind: &String) -> bool {
    let is_new = !kinds.contains(kind);
    kinds.extend(is_new.then(|| kind.clone()));
    is_new
}

fn locked<Inner>(mutex: &Mutex<Inner>) -> std::sync::MutexGuard<'_, Inner> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
