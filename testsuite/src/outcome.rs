//! What a run left behind, in one form for interpreted programs, compiled ones and tools.

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    pub stdout: String,
    pub stderr: String,
    pub ending: Ending,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    Exit(i32),
    Signal(i32),
    /// The interpreter saw a proven thread break Invariant 1.
    BrokenThread(String),
    /// It did not start, or was not let finish.
    Abandoned(String),
}

impl fmt::Display for Ending {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Ending::Exit(code) => write!(out, "exit code {code}"),
            Ending::Signal(number) => write!(out, "signal {number}"),
            Ending::BrokenThread(why) | Ending::Abandoned(why) => out.write_str(why),
        }
    }
}

impl Outcome {
    pub fn abandoned(why: String) -> Outcome {
        Outcome { stdout: String::new(), stderr: String::new(), ending: Ending::Abandoned(why) }
    }

    /// Runs a command, and ends it if it takes longer than `patience`.
    pub fn of(command: &mut Command, stdin: &[u8], patience: Duration) -> Outcome {
        capture(command, stdin, patience).unwrap_or_else(|error| {
            Outcome::abandoned(format!("cannot run {}: {error}", command.get_program().display()))
        })
    }

    pub fn succeeded(&self) -> bool {
        self.ending == Ending::Exit(0)
    }

    /// How it ended and the start of its standard error, for a failure's report.
    pub fn summary(&self) -> String {
        let start: Vec<&str> = self.stderr.lines().take(30).collect();
        format!("{}\n{}", self.ending, start.join("\n")).trim_end().to_string()
    }
}

/// A child's output and errors. They are files, not pipes, so that it never waits for us to read.
pub struct Streams([File; 2]);

impl Streams {
    pub fn attach(command: &mut Command, stdin: &[u8]) -> io::Result<Streams> {
        let [mut input, output, errors] = [tempfile::tempfile()?, tempfile::tempfile()?, tempfile::tempfile()?];
        input.write_all(stdin)?;
        input.rewind()?;
        command.stdin(input).stdout(output.try_clone()?).stderr(errors.try_clone()?);
        Ok(Streams([output, errors]))
    }

    /// Up to `most_bytes` of each, once the child has ended.
    pub fn read(self, most_bytes: u64) -> io::Result<[String; 2]> {
        let [output, errors] = self.0.map(|mut file| -> io::Result<String> {
            let mut bytes = Vec::new();
            file.rewind()?;
            file.take(most_bytes).read_to_end(&mut bytes)?;
            Ok(String::from_utf8_lossy(&bytes).into_owned())
        });
        Ok([output?, errors?])
    }
}

fn capture(command: &mut Command, stdin: &[u8], patience: Duration) -> io::Result<Outcome> {
    const MOST_BYTES: u64 = 256 << 20;
    let streams = Streams::attach(command, stdin)?;
    let ending = wait(command.spawn()?, patience)?;
    let [stdout, stderr] = streams.read(MOST_BYTES)?;
    Ok(Outcome { stdout, stderr, ending })
}

/// Runs a tool for its effect alone.
pub fn succeed(command: &mut Command) -> Result<(), String> {
    let outcome = Outcome::of(command, &[], Duration::from_secs(600));
    if outcome.succeeded() { Ok(()) } else { Err(format!("{command:?} ends with {}", outcome.summary())) }
}

fn wait(mut child: Child, patience: Duration) -> io::Result<Ending> {
    let start = Instant::now();
    while start.elapsed() < patience {
        if let Some(status) = child.try_wait()? {
            return Ok(status.code().map_or_else(|| Ending::Signal(status.signal().unwrap_or(0)), Ending::Exit));
        }
        std::thread::sleep((start.elapsed() / 20).clamp(Duration::from_micros(500), Duration::from_millis(50)));
    }
    child.kill()?;
    child.wait()?;
    Ok(Ending::Abandoned(format!("no answer in {} s", patience.as_secs())))
}

/// The first line at which two outputs differ, or `None` if they are the same.
pub fn first_difference(expected: &str, found: &str) -> Option<String> {
    let (mut expected, mut found) = (expected.split_inclusive('\n'), found.split_inclusive('\n'));
    let show = |line: Option<&str>| match line.map(|line| (line, line.strip_suffix('\n'))) {
        None => "the end of the output".to_string(),
        Some((_, Some(whole))) => whole.chars().take(400).collect(),
        Some((unfinished, None)) => format!("{unfinished:.400} (with no line end)"),
    };
    (1..)
        .map(|number| (number, expected.next(), found.next()))
        .find(|(_, wanted, got)| wanted != got || got.is_none())
        .and_then(|(number, wanted, got)| {
            (wanted != got).then(|| {
                format!("line {number} of the output\n  should be: {}\n     but is: {}", show(wanted), show(got))
            })
        })
}

/// With commas between the thousands.
pub fn grouped(number: u64) -> String {
    if number < 1000 { number.to_string() } else { format!("{},{:03}", grouped(number / 1000), number % 1000) }
}
