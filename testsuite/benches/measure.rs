//! Runs commands in alternation, and sums up their times and peak memory.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use bobbin_testsuite::outcome::{Ending, Outcome, first_difference, succeed};

use crate::{Options, source};

const PATIENCE: Duration = Duration::from_secs(600);
/// The exit code of a peer that does not do this run.
const NOT_APPLICABLE: i32 = 77;

pub struct Bench<'o> {
    pub options: &'o Options,
    /// Where the peers are built and kept from one run to the next.
    pub folder: PathBuf,
}

pub struct Contestant {
    pub name: String,
    pub command: Vec<OsString>,
    pub samples: Vec<Sample>,
}

#[derive(Clone, Copy)]
pub struct Sample {
    pub seconds: f64,
    pub megabytes: f64,
}

impl Contestant {
    pub fn new<Word: AsRef<OsStr>>(name: impl Into<String>, command: impl IntoIterator<Item = Word>) -> Contestant {
        let command = command.into_iter().map(|word| word.as_ref().into()).collect();
        Contestant { name: name.into(), command, samples: Vec::new() }
    }

    pub fn median(&self, quantity: fn(&Sample) -> f64) -> f64 {
        Spread::of(self.samples.iter().map(quantity)).median
    }

    /// This contestant's share of what `peer` takes, round by round.
    pub fn ratio(&self, peer: &Contestant, quantity: fn(&Sample) -> f64) -> Spread {
        Spread::of(self.samples.iter().zip(&peer.samples).map(|(ours, theirs)| quantity(ours) / quantity(theirs)))
    }
}

pub fn seconds(sample: &Sample) -> f64 {
    sample.seconds
}

pub fn megabytes(sample: &Sample) -> f64 {
    sample.megabytes
}

pub struct Spread {
    pub median: f64,
    least: f64,
    most: f64,
}

impl Spread {
    pub fn of(values: impl Iterator<Item = f64>) -> Spread {
        let mut values: Vec<f64> = values.collect();
        values.sort_by(f64::total_cmp);
        let median = values[values.len() / 2].midpoint(values[(values.len() - 1) / 2]);
        Spread { median, least: values[0], most: values[values.len() - 1] }
    }
}

impl fmt::Display for Spread {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:.2} ({:.2}–{:.2})", self.median, self.least, self.most)
    }
}

pub fn write(path: &Path, text: &str) -> Result<(), String> {
    std::fs::write(path, text).map_err(|error| format!("cannot write {}: {error}", path.display()))
}

impl<'o> Bench<'o> {
    pub fn new(options: &'o Options) -> Result<Self, String> {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("benches");
        std::fs::create_dir_all(&folder).map_err(|error| format!("cannot make {}: {error}", folder.display()))?;
        succeed(Command::new("cc").args(["-O2", "-o"]).arg(folder.join("measure")).arg(source("benches/measure.c")))?;
        Ok(Bench { options, folder })
    }

    /// Gives each contestant a sample for each round, or none if it declines. All must print the same.
    pub fn race(&self, contestants: &mut [Contestant]) -> Result<(), String> {
        let mut agreed = None;
        for _ in 0..self.options.rounds {
            for contestant in &mut *contestants {
                let Some((sample, output)) = self.sample(contestant)? else { continue };
                if let Some(difference) = first_difference(agreed.get_or_insert_with(|| output.clone()), &output) {
                    return Err(format!("{:?} disagrees with the others at {difference}", contestant.command));
                }
                contestant.samples.push(sample);
            }
        }
        Ok(())
    }

    fn sample(&self, contestant: &Contestant) -> Result<Option<(Sample, String)>, String> {
        let report = self.folder.join(format!("sample-{}", std::process::id()));
        let mut command = Command::new(self.folder.join("measure"));
        command.arg(&report).args(&contestant.command).env("OCAMLRUNPARAM", "s=4M,o=200");
        let outcome = Outcome::of(&mut command, &[], PATIENCE);
        let figures = std::fs::read_to_string(&report).unwrap_or_default();
        _ = std::fs::remove_file(&report);
        let figures: Vec<f64> = figures.split_whitespace().filter_map(|figure| figure.parse().ok()).collect();
        match (&outcome.ending, &figures[..]) {
            (Ending::Exit(NOT_APPLICABLE), _) => Ok(None),
            (Ending::Exit(0), &[wall, cpu, kibibytes]) => {
                let seconds = if self.options.cpu { cpu } else { wall };
                Ok(Some((Sample { seconds, megabytes: kibibytes * 1024.0 / 1e6 }, outcome.stdout)))
            }
            _ => Err(format!("{:?} ends with {}", contestant.command, outcome.summary())),
        }
    }
}
