//! Builds and runs a program under one strategy.

use std::ffi::OsString;
use std::io;
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use bobbin_testsuite::compiler::{Compiler, Executable};
use bobbin_testsuite::outcome::{Streams, first_difference};
use serde_json::{Value as Json, json};

/// A short run is repeated, and the fastest counts.
const MOST_ROUNDS: usize = 5;
const ENOUGH: Duration = Duration::from_millis(500);

pub struct Bench<'a> {
    pub compiler: Compiler,
    pub file: &'a Path,
    pub arguments: &'a [OsString],
    pub stdin: Vec<u8>,
}

/// What a run left behind.
struct Run {
    stdout: String,
    stderr: String,
    status: ExitStatus,
    time: Duration,
}

pub struct Measured {
    pub name: String,
    pub time: Duration,
    /// Null if the program ended without reporting them, as it does when memory or the stack runs out.
    pub counters: Json,
    plain: Run,
    counting: Run,
}

impl Bench<'_> {
    pub fn measure(&self, name: &str, flags: &str, progress: &(dyn Fn(&str) + Sync)) -> Result<Measured, String> {
        progress("building");
        let build = |more: &str| {
            self.compiler.build(self.file, &format!("{flags} {more}")).map_err(|why| format!("{name}: {why}"))
        };
        let (timed, counted) = (build("")?, build("--stats=json")?);
        let run = |executable, step| {
            with_clock(step, progress, || self.run(executable))
                .map_err(|error| format!("{name}: cannot run the program: {error}"))
        };
        let plain = run(&timed, "timing")?;
        let mut times = vec![plain.time];
        while times.len() < MOST_ROUNDS && times.iter().sum::<Duration>() < ENOUGH {
            times.push(run(&timed, "timing")?.time);
        }
        let mut counting = run(&counted, "counting")?;
        let start = counting.stderr.rfind("{\"allocated\":").unwrap_or(counting.stderr.len());
        let counters = serde_json::from_str(&counting.stderr.split_off(start)).unwrap_or(Json::Null);
        Ok(Measured { name: name.into(), time: times.into_iter().min().unwrap_or_default(), counters, plain, counting })
    }

    fn run(&self, executable: &Executable) -> io::Result<Run> {
        let mut command = Command::new(executable.path());
        command.args(self.arguments).env("BOBBIN_TIMELINE", "1").env_remove("BOBBIN_BACKTRACE");
        let streams = Streams::attach(&mut command, &self.stdin)?;
        let started = Instant::now();
        let (status, time) = (command.status()?, started.elapsed());
        let [stdout, stderr] = streams.read(u64::MAX)?;
        Ok(Run { stdout, stderr, status, time })
    }
}

/// Shows the seconds that `work` has taken, while it runs.
fn with_clock<T>(step: &str, progress: &(dyn Fn(&str) + Sync), work: impl FnOnce() -> T) -> T {
    progress(step);
    let (running, ended) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let ticks = (1..)
                .take_while(|_| ended.recv_timeout(Duration::from_secs(1)) == Err(mpsc::RecvTimeoutError::Timeout));
            for seconds in ticks {
                progress(&format!("{step}, {seconds} s"));
            }
        });
        let result = work();
        drop(running);
        result
    })
}

impl Run {
    fn ending(&self) -> String {
        let cause = self.stderr.lines().last().filter(|_| !self.status.success());
        format!("{}{}", self.status, cause.map_or(String::new(), |cause| format!(" ({cause})")))
    }

    fn difference_from(&self, expected: &Run) -> Option<String> {
        if self.status != expected.status {
            return Some(format!("it ends with {}, not {}", self.ending(), expected.ending()));
        }
        let errors =
            || first_difference(&expected.stderr, &self.stderr).map(|line| format!("on standard error, {line}"));
        first_difference(&expected.stdout, &self.stdout).or_else(errors)
    }
}

impl Measured {
    pub fn difference_from(&self, first: &Measured) -> Option<String> {
        let difference = [&self.plain, &self.counting].into_iter().find_map(|run| run.difference_from(&first.plain))?;
        Some(format!("{} differs from the first run of {}: {difference}", self.name, first.name))
    }

    /// Empty for a program that succeeded.
    pub fn ending_note(&self) -> String {
        if self.plain.status.success() { String::new() } else { format!(", and end with {}", self.plain.ending()) }
    }

    pub fn count(&self, name: &str) -> Option<u64> {
        self.counters[name].as_u64()
    }

    /// A counter as a part of all the objects that the program made.
    pub fn share(&self, name: &str) -> Option<f64> {
        Some(self.count(name)? as f64 / (self.count("allocated")? + self.count("reused")?).max(1) as f64)
    }

    pub fn json(&self) -> Json {
        json!({
            "strategy": self.name,
            "seconds": self.time.as_secs_f64(),
            "exit_code": self.plain.status.code(),
            "peak_bytes": self.count("peak_bytes"),
            "collections": self.count("collections"),
            "shares": Json::from_iter(["reused", "freed", "collected"].map(|name| (name, self.share(name)))),
            "counters": self.counters,
        })
    }
}
