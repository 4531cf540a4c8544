//! Converts between the compiler's places and the protocol's: URIs, and positions in UTF-16 code units from 0.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use bobbin_frontend::span::{SourceFile, Span};
use serde_json::{Value, json};

/// A buffer that is no file, such as `untitled:1`, gets a path with nothing beside it.
pub fn path_of(uri: &str) -> PathBuf {
    let Some(rest) = uri.strip_prefix("file:") else { return Path::new(uri).join("unsaved.bob") };
    let path = rest.strip_prefix("//").map_or(rest, |rest| rest.trim_start_matches(|letter| letter != '/'));
    let mut pieces = path.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].iter().chain(&piece.as_bytes()[2..])),
            None => bytes.extend(b"%".iter().chain(piece.as_bytes())),
        }
    }
    OsString::from_vec(bytes).into()
}

pub fn uri_of(path: &Path) -> String {
    let spell = |&byte: &u8| match byte.is_ascii_alphanumeric() || b"/-_.~".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    format!("file://{}", path.as_os_str().as_encoded_bytes().iter().map(spell).collect::<String>())
}

/// A position past the end of its line, or of the file, stands for that end.
pub fn offset(file: &SourceFile, position: &Value) -> u32 {
    let line = position["line"].as_u64().map_or(1, |line| u32::try_from(line).unwrap_or(u32::MAX).saturating_add(1));
    let wanted = position["character"].as_u64().unwrap_or(0);
    let text = file.line(line);
    let mut units = 0;
    let past = text.char_indices().find(|(_, character)| {
        units += character.len_utf16() as u64;
        units > wanted
    });
    file.line_start(line) + past.map_or(text.len(), |(index, _)| index) as u32
}

pub fn position(file: &SourceFile, offset: u32) -> Value {
    let line = file.line_column(offset).0;
    json!({"line": line - 1, "character": file.text[file.line_start(line) as usize..offset as usize].encode_utf16().count()})
}

pub fn range(file: &SourceFile, span: Span) -> Value {
    json!({"start": position(file, span.start), "end": position(file, span.end)})
}

/// The edits that format a file; `None` if it does not parse.
pub fn formatting(file: &SourceFile) -> Option<Value> {
    let formatted = bobbin_frontend::format(&file.text).ok()?;
    let whole = range(file, Span { end: file.text.len() as u32, ..Span::default() });
    Some(if formatted == *file.text { json!([]) } else { json!([{"range": whole, "newText": formatted}]) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_count_utf16_units() {
        let file = SourceFile::new("a.bob", "a\r\né😀x\r\n");
        assert_eq!(position(&file, 9), json!({"line": 1, "character": 3}));
        let at = |line: u64, character: u64| offset(&file, &json!({"line": line, "character": character}));
        assert_eq!([at(1, 1), at(1, 2), at(1, 3), at(1, 99), at(u64::MAX, 0)], [5, 5, 9, 10, 12]);
    }

    #[test]
    fn paths_survive_being_uris() {
        let path = Path::new("/my files/größe 100%.bob");
        assert_eq!(path_of(&uri_of(path)), path);
        assert_eq!(path_of("file://localhost/a%20b/é%.bob"), Path::new("/a b/é%.bob"));
    }
}
