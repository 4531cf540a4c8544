//! Shows diagnostics: as source excerpts for people, and as JSON for tools.
//!
//! Each starts with `FILE:LINE:COLUMN`. No control character of the source reaches the terminal.

use std::collections::HashMap;
use std::io::{self, IsTerminal, Write};

use ariadne::{Color, Config, IndexType, Label, Report, ReportKind, Source};
use bobbin_frontend::diagnostic::Diagnostic;
use bobbin_frontend::span::{FileId, SourceMap, Span};
use serde_json::{Value, json};

/// A longer line, such as a generated table, is not quoted.
const LONGEST_LINE: usize = 500;

/// Writes diagnostics to standard error. The exit code still tells the result if nobody reads that.
pub fn report(sources: &SourceMap, diagnostics: &[Diagnostic]) {
    let mut renderer = Renderer::new(sources, wants_colour(&io::stderr()));
    let mut out = io::BufWriter::new(io::stderr().lock());
    for diagnostic in diagnostics {
        let colour = if diagnostic.is_error() { Color::Red } else { Color::Yellow };
        _ = renderer.write(&mut out, severity(diagnostic), colour, diagnostic);
    }
}

pub fn wants_colour(stream: &impl IsTerminal) -> bool {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    !is_set("NO_COLOR") && stream.is_terminal() && std::env::var_os("TERM").is_none_or(|terminal| terminal != "dumb")
}

/// Text as it must be written in HTML or SVG to stay text.
pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn severity(diagnostic: &Diagnostic) -> &'static str {
    if diagnostic.is_error() { "error" } else { "warning" }
}

/// `{"diagnostics": […]}`. Lines and columns count from 1, columns in characters, and the end is exclusive.
pub fn json(sources: &SourceMap, diagnostics: &[Diagnostic]) -> Value {
    let placed = |span: Span, message: &str| {
        let file = sources.file(span.file);
        let (line, column) = file.line_column(span.start);
        let (end_line, end_column) = file.line_column(span.end);
        json!({"file": file.path, "line": line, "column": column, "end_line": end_line, "end_column": end_column, "message": message})
    };
    let entry = |diagnostic: &Diagnostic| {
        let mut entry = placed(diagnostic.span, &diagnostic.message);
        entry["severity"] = json!(severity(diagnostic));
        entry["help"] = json!(diagnostic.help);
        entry["labels"] = diagnostic.labels.iter().map(|label| placed(label.span, &label.message)).collect();
        entry
    };
    json!({"diagnostics": diagnostics.iter().map(entry).collect::<Vec<_>>()})
}

/// Writes diagnostics with their source, and prepares each file for that once.
pub struct Renderer<'a> {
    sources: &'a SourceMap,
    colour: bool,
    prepared: HashMap<FileId, Source>,
}

impl<'a> Renderer<'a> {
    pub fn new(sources: &'a SourceMap, colour: bool) -> Self {
        Renderer { sources, colour, prepared: HashMap::new() }
    }

    /// Writes one diagnostic under a heading such as "error".
    pub fn write(
        &mut self,
        out: &mut dyn Write,
        heading: &str,
        colour: Color,
        diagnostic: &Diagnostic,
    ) -> io::Result<()> {
        let heading = printable(&format!("{}: {heading}", self.sources.position(diagnostic.span)));
        let message = printable(&diagnostic.message);
        let mut spans = diagnostic.labels.iter().map(|label| label.span).chain([diagnostic.span]);
        if !spans.all(|span| self.quoted(span).is_some()) {
            writeln!(out, "{heading}: {message}")?;
            for label in &diagnostic.labels {
                writeln!(out, "  {}", printable(&format!("{}: {}", self.sources.position(label.span), label.message)))?;
            }
            return diagnostic.help.iter().try_for_each(|help| writeln!(out, "  help: {}", printable(help)));
        }
        let quoted = |span: Span| (span.file.0, self.quoted(span).unwrap_or_default());
        let config = Config::new().with_color(self.colour).with_index_type(IndexType::Byte);
        let mut report =
            Report::build(ReportKind::Custom(&heading, colour), quoted(diagnostic.span)).with_config(config);
        report.add_label(Label::new(quoted(diagnostic.span)).with_color(colour).with_message("here"));
        for label in &diagnostic.labels {
            report.add_label(
                Label::new(quoted(label.span)).with_color(Color::Blue).with_message(printable(&label.message)),
            );
        }
        report.with_helps(diagnostic.help.as_deref().map(printable));
        let mut text = Vec::new();
        report.with_message(message).finish().write(&mut *self, &mut text)?;
        let text = String::from_utf8_lossy(&text);
        // ariadne colours a custom heading whatever its configuration says.
        let text = if self.colour { text.into_owned() } else { without_colour(&text) };
        text.lines().try_for_each(|line| writeln!(out, "{}", line.trim_end()))
    }

    /// The part of a span that is underlined, which is on its first line; `None` if that line is not worth quoting.
    fn quoted(&self, span: Span) -> Option<std::ops::Range<usize>> {
        let file = self.sources.file(span.file);
        let line = file.line_column(span.start).0;
        let length = file.line(line).len();
        let end = (span.end as usize).min(file.line_start(line) as usize + length);
        (length <= LONGEST_LINE && end > span.start as usize).then_some(span.start as usize..end)
    }
}

impl ariadne::Cache<u32> for Renderer<'_> {
    type Storage = String;

    fn fetch(&mut self, file: &u32) -> Result<&Source, impl std::fmt::Debug> {
        let text = &self.sources.file(FileId(*file)).text;
        Ok::<_, ()>(&*self.prepared.entry(FileId(*file)).or_insert_with(|| Source::from(printable(text))))
    }

    fn display<'a>(&self, file: &'a u32) -> Option<impl std::fmt::Display + 'a> {
        Some(printable(&self.sources.file(FileId(*file)).path))
    }
}

/// Replaces what a terminal would obey, or ariadne take for a line end, keeping each character's length in bytes.
fn printable(text: &str) -> String {
    let replace = |character: char| match character {
        '\n' | '\r' | '\t' => character,
        '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if character.is_ascii_control() => '?',
        _ if character.is_control() => '¿',
        _ => character,
    };
    text.chars().map(replace).collect()
}

fn without_colour(text: &str) -> String {
    let mut pieces = text.split('\x1b');
    pieces.next().into_iter().chain(pieces.filter_map(|piece| Some(piece.split_once('m')?.1))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rendered(text: &str) -> String {
        let checked = bobbin_frontend::check_text("a.bob", text);
        let mut out = Vec::new();
        Renderer::new(&checked.sources, false).write(&mut out, "error", Color::Red, &checked.diagnostics[0]).unwrap();
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn an_error_shows_its_place_source_and_fix() {
        let text = rendered("// \x0c\u{2028}\r\nfn main() { let größe = 1; print(große); } // \x1b[2J");
        assert!(text.starts_with("a.bob:2:34: error: cannot find the name `große`\n"), "{text}");
        assert!(text.contains("2 │ fn main() { let größe") && text.contains("did you mean `größe`?"), "{text}");
        assert!(!text.contains('\x1b') && !text.contains("a.bob:4"), "{text}");
    }

    #[test]
    fn a_very_long_line_is_not_quoted() {
        let text = rendered(&format!("const A: [int] = [{}nil];", "1, ".repeat(1000)));
        assert!(
            text.starts_with("a.bob:1:3019: error: expected `int`, found `nil`\n  help: ") && text.len() < 200,
            "{text}"
        );
    }

    #[test]
    fn json_has_the_place_and_the_labels() {
        let checked = bobbin_frontend::check_text("a.bob", "fn f() {}\nfn f() {}");
        let error = &json(&checked.sources, &checked.diagnostics)["diagnostics"][0];
        assert_eq!([&error["line"], &error["column"], &error["end_column"], &error["labels"][0]["line"]], [2, 4, 5, 1]);
    }
}
