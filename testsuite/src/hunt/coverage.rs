//! How many programs reached each mechanism, by the counters of their own runs.

use std::fmt;

use indexmap::IndexMap;
use serde_json::Value as Json;

/// What a program has reached if the counter is not zero.
const COUNTERS: [(&str, &str); 8] = [
    ("visited", "ran a guard"),
    ("resurrected", "had a guard fail"),
    ("merges", "merged groups"),
    ("reused", "reused a cell"),
    ("copied", "copied a shared collection"),
    ("collections", "were traced"),
    ("collected", "had garbage that tracing freed"),
    ("restored", "had UNIQUE restored"),
];

#[derive(Debug, Default)]
pub struct Coverage(IndexMap<&'static str, u64>);

impl Coverage {
    pub const PROGRAMS: &str = "programs compared";
    pub const RUNS: &str = "runs of compiled programs";
    pub const ENDLESS: &str = "programs dropped as too long";
    pub const PROVEN: &str = "had a proven thread";

    pub(super) fn count(&mut self, what: &'static str) {
        *self.0.entry(what).or_default() += 1;
    }

    pub(super) fn record(&mut self, counters: &Json, proven: bool, stopped: bool) {
        let counted = COUNTERS.map(|(counter, what)| (what, counters[counter].as_u64().is_some_and(|count| count > 0)));
        let known =
            [(Self::PROGRAMS, true), ("stopped with an error, as they should", stopped), (Self::PROVEN, proven)];
        for (what, reached) in known.into_iter().chain(counted) {
            *self.0.entry(what).or_default() += u64::from(reached);
        }
    }

    pub(super) fn merge(&mut self, other: &Coverage) {
        for (what, count) in &other.0 {
            *self.0.entry(what).or_default() += count;
        }
    }

    /// The mechanisms that no program reached.
    pub fn missed(&self) -> Vec<&'static str> {
        let all = COUNTERS.iter().map(|counter| counter.1).chain([Self::PROVEN]);
        all.filter(|what| self.0.get(what).is_none_or(|&count| count == 0)).collect()
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.iter().try_for_each(|(what, count)| writeln!(out, "{count:>9}  {what}"))
    }
}
