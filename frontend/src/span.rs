//! Places in source text.
//!
//! Offsets count bytes of the decoded text. Syntax and typed trees hold a [`Range`] that is relative to the
//! start of their item, so an edit moves no position inside any other item; an [`Origin`] makes it a [`Span`].

use std::sync::Arc;

/// A file's index in its [`SourceMap`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(pub u32);

/// A run of bytes in a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

/// A run of bytes, counted from some [`Origin`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Range {
    pub start: u32,
    pub end: u32,
}

impl Range {
    /// From the start of `self` to the end of `last`.
    pub fn to(self, last: Range) -> Range {
        Range { start: self.start, end: last.end.max(self.start) }
    }

    /// Whether a cursor at `offset` is inside the range or at either edge.
    pub fn touches(self, offset: u32) -> bool {
        self.start <= offset && offset <= self.end
    }
}

/// Where an item starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Origin {
    pub file: FileId,
    pub offset: u32,
}

impl Origin {
    pub fn span(self, range: Range) -> Span {
        Span { file: self.file, start: self.offset + range.start, end: self.offset + range.end }
    }
}

/// A file's text and the path that messages show for it.
#[derive(Clone, Debug)]
pub struct SourceFile {
    /// As the user spelt it.
    pub path: String,
    pub text: Arc<str>,
    line_starts: Vec<u32>,
    /// How many characters precede each [`STRIDE`]th byte, so that a column on a very long line is cheap.
    characters_before: Vec<u32>,
}

const STRIDE: usize = 256;

fn count_characters(bytes: &[u8]) -> u32 {
    bytes.iter().filter(|&&byte| byte & 0xc0 != 0x80).count() as u32
}

impl SourceFile {
    pub fn new(path: impl Into<String>, text: impl Into<Arc<str>>) -> Self {
        let text: Arc<str> = text.into();
        let bytes = text.as_bytes();
        let ends_line = |at: usize| bytes[at] == b'\n' || (bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n'));
        let mut line_starts = vec![0];
        line_starts.extend((0..bytes.len()).filter(|&at| ends_line(at)).map(|at| at as u32 + 1));
        let mut characters_before = vec![0];
        for chunk in bytes.chunks(STRIDE) {
            characters_before.push(characters_before[characters_before.len() - 1] + count_characters(chunk));
        }
        SourceFile { path: path.into(), text, line_starts, characters_before }
    }

    /// The line and column of `offset`, both from 1. A column counts characters; LF, CRLF and CR end a line.
    pub fn line_column(&self, offset: u32) -> (u32, u32) {
        let line = self.line_starts.partition_point(|&start| start <= offset);
        (line as u32, self.character_index(offset) - self.character_index(self.line_starts[line - 1]) + 1)
    }

    fn character_index(&self, offset: u32) -> u32 {
        let offset = (offset as usize).min(self.text.len());
        let stride = offset / STRIDE;
        self.characters_before[stride] + count_characters(&self.text.as_bytes()[stride * STRIDE..offset])
    }

    pub fn line_count(&self) -> u32 {
        self.line_starts.len() as u32
    }

    /// The offset at which `line` (from 1) starts; the end of the text for a line past the last.
    pub fn line_start(&self, line: u32) -> u32 {
        self.line_starts.get(line.saturating_sub(1) as usize).copied().unwrap_or(self.text.len() as u32)
    }

    /// The text of `line` (from 1) without its line end.
    pub fn line(&self, line: u32) -> &str {
        let start = self.line_start(line);
        let end = self.line_start(line.saturating_add(1));
        self.text[start as usize..end as usize].trim_end_matches(['\n', '\r'])
    }
}

/// Every file of a program. The file that the user named is `FileId(0)`.
#[derive(Clone, Debug, Default)]
pub struct SourceMap {
    files: Vec<Arc<SourceFile>>,
}

impl SourceMap {
    pub fn add(&mut self, path: impl Into<String>, text: impl Into<Arc<str>>) -> FileId {
        self.files.push(Arc::new(SourceFile::new(path, text)));
        FileId(self.files.len() as u32 - 1)
    }

    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id.0 as usize]
    }

    pub fn files(&self) -> impl Iterator<Item = (FileId, &SourceFile)> {
        self.files.iter().enumerate().map(|(index, file)| (FileId(index as u32), &**file))
    }

    /// The source text that `span` covers.
    pub fn text(&self, span: Span) -> &str {
        &self.file(span.file).text[span.start as usize..span.end as usize]
    }

    /// The line and column at which `span` starts, both from 1.
    pub fn line_column(&self, span: Span) -> (u32, u32) {
        self.file(span.file).line_column(span.start)
    }

    /// `FILE:LINE:COLUMN` for the start of `span`.
    pub fn position(&self, span: Span) -> String {
        let (line, column) = self.line_column(span);
        format!("{}:{line}:{column}", self.file(span.file).path)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_line_end_counts_once() {
        let file = SourceFile::new("a.bob", "a\r\nb\rc\nd");
        assert_eq!([0, 3, 5, 7].map(|offset| file.line_column(offset)), [(1, 1), (2, 1), (3, 1), (4, 1)]);
        assert_eq!([1, 2, 3, 4, 5].map(|line| file.line(line)), ["a", "b", "c", "d", ""]);
    }

    #[test]
    fn columns_count_characters() {
        let file = SourceFile::new("a.bob", format!("x\n{}!", "é".repeat(1000)));
        assert_eq!(file.line_column(2002), (2, 1001));
    }
}
