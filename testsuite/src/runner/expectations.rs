//! What a program's comments say that it must do. docs/testing.md lists the forms.

use std::path::{Path, PathBuf};

use bobbin_frontend::encoding;
use bobbin_runtime::text;

use crate::compiler::folder_of;

/// A line that a run-time or compile error must point at, and part of the message.
#[derive(Clone, Debug, PartialEq)]
pub struct Mark {
    pub line: u32,
    pub cause: String,
}

#[derive(Debug, Default, PartialEq)]
pub struct Expectations {
    /// The file to run: the one that the comments are in, unless they name another.
    pub program: PathBuf,
    pub arguments: String,
    pub small_arguments: Option<String>,
    pub flags: String,
    pub stdin: String,
    pub stdout: String,
    pub stderr: Vec<String>,
    pub exit: Option<i32>,
    pub stop: Option<Mark>,
    /// Each is one more run, with one more argument.
    pub stops_on: Vec<(String, Mark)>,
    pub rejections: Vec<Mark>,
    pub stats: Vec<String>,
    pub linear: Vec<String>,
    pub fields: Vec<String>,
    pub explains: Vec<String>,
    pub skips: Vec<String>,
}

impl Expectations {
    /// `None` if the file expects nothing.
    pub fn read(file: &Path) -> Result<Option<Expectations>, String> {
        let bytes = std::fs::read(file).map_err(|error| format!("cannot read it: {error}"))?;
        let mut expected = Expectations::default();
        for (number, line) in (1..).zip(text::lines(&encoding::decode(&bytes).text)) {
            expected.note(number, line).map_err(|why| format!("{}:{number}:1: {why}", file.display()))?;
        }
        let output = std::fs::read(file.with_extension("out")).ok().map(|bytes| encoding::decode(&bytes).text);
        if output.is_none() && expected == Expectations::default() {
            return Ok(None);
        }
        expected.stdout += &output.unwrap_or_default();
        expected.program = match expected.program.as_os_str().is_empty() {
            true => file.to_path_buf(),
            false => folder_of(file).join(&expected.program),
        };
        Ok(Some(expected))
    }

    fn note(&mut self, number: u32, line: &str) -> Result<(), String> {
        let mark = |cause: &str| Mark { line: number, cause: cause.trim_start_matches(':').trim().to_string() };
        let Some(comment) = comment_in(line) else { return Ok(()) };
        if let Some(output) = comment.strip_prefix("//>") {
            self.stdout.extend([output.strip_prefix(' ').unwrap_or(output), "\n"]);
        } else if let Some((name, value)) = line.strip_prefix("//! ").and_then(|rest| rest.split_once(':')) {
            return self.directive(name, value.strip_prefix(' ').unwrap_or(value).to_string());
        } else if let Some(cause) = after_phrase(comment, "// stops here") {
            self.stop = Some(mark(cause));
        } else if let Some(cause) = after_phrase(comment, "// rejected here") {
            self.rejections.push(mark(cause));
        } else if let Some(rest) = comment.strip_prefix("// stops on ") {
            let (argument, cause) = rest.split_once(':').unwrap_or((rest, ""));
            self.stops_on.extend((!argument.contains(' ')).then(|| (argument.to_string(), mark(cause))));
        }
        Ok(())
    }

    fn directive(&mut self, name: &str, value: String) -> Result<(), String> {
        match name {
            "program" => self.program = value.into(),
            "args" => self.arguments = value,
            "small" => self.small_arguments = Some(value),
            "flags" => self.flags = value,
            "stdin" => self.stdin += &(value + "\n"),
            "stderr" => self.stderr.push(value),
            "exit" => self.exit = Some(value.trim().parse().map_err(|_| format!("{value:?} is not an exit code"))?),
            "stat" => self.stats.push(value),
            "linear" => self.linear.push(value),
            "field" => self.fields.push(value),
            "explain" => self.explains.push(value),
            "skip" => self.skips.push(value),
            // The benchmarks read these.
            "bench" | "tenth" => {}
            prose if !prose.bytes().all(|byte| byte.is_ascii_lowercase()) => {}
            _ => return Err(format!("`//! {name}:` is not an expectation that the test runner knows")),
        }
        Ok(())
    }
}

fn after_phrase<'c>(comment: &'c str, phrase: &str) -> Option<&'c str> {
    comment.trim_end().strip_prefix(phrase).filter(|rest| rest.is_empty() || rest.starts_with(':'))
}

/// The line's `//` comment. One inside a string counts only if the string never ends, as in a test of that error.
fn comment_in(line: &str) -> Option<&str> {
    let (mut quoted, mut escaped) = (false, false);
    for (at, character) in line.char_indices() {
        if !quoted && line[at..].starts_with("//") {
            return Some(&line[at..]);
        }
        quoted ^= character == '"' && !escaped;
        escaped = character == '\\' && !escaped;
    }
    line.rfind("//").filter(|_| quoted).map(|at| &line[at..])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn noted(line: &str) -> Result<Expectations, String> {
        let mut expected = Expectations::default();
        expected.note(7, line).map(|()| expected)
    }

    #[test]
    fn output_keeps_its_spaces_and_strings_are_not_comments() {
        assert_eq!(noted(r#"println("\" //> no"); //>  yes // too"#).unwrap().stdout, " yes // too\n");
    }

    #[test]
    fn prose_expects_nothing() {
        for line in ["// stops here and there", "// stops on the first error: always", "//! A note: this", "x / y"] {
            assert_eq!(noted(line), Ok(Expectations::default()), "{line}");
        }
    }

    #[test]
    fn a_misspelt_directive_is_an_error() {
        assert!(noted("//! stats: copied == 0").unwrap_err().contains("stats"));
    }
}
