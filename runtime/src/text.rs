//! The language's operations on text, and its checks of indexes, apart from where strings and arrays are stored.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::Write;
use core::ops::Range;

/// A piece of a text, and the offset at which the search for the next begins.
pub type Piece = (Range<usize>, usize);

fn pieces(text: &str, next: impl Fn(usize) -> Option<Piece>) -> impl Iterator<Item = &str> {
    core::iter::successors(next(0), move |piece| next(piece.1)).map(|piece| &text[piece.0])
}

/// Lines end at LF, CRLF and CR. A last line end adds no empty line.
pub fn next_line(text: &str, at: usize) -> Option<Piece> {
    let rest = text.as_bytes().get(at..).filter(|rest| !rest.is_empty())?;
    let ends = |byte: &u8| *byte == b'\n' || *byte == b'\r';
    // Whole chunks are tested without an early exit, which lets them be tested at once.
    let is_plain = |chunk: &&[u8; 16]| !chunk.iter().fold(false, |any, byte| any | ends(byte));
    let skipped = 16 * rest.as_chunks().0.iter().take_while(is_plain).count();
    let len = rest[skipped..].iter().position(ends).map_or(rest.len(), |len| skipped + len);
    Some((at..at + len, at + len + 1 + usize::from(rest[len..].starts_with(b"\r\n"))))
}

pub fn next_word(text: &str, at: usize) -> Option<Piece> {
    let start = at + text[at..].find(|character: char| !character.is_whitespace())?;
    let plain = start + text.as_bytes()[start..].iter().take_while(|byte| byte.is_ascii_graphic()).count();
    let end = text[plain..].find(char::is_whitespace).map_or(text.len(), |len| plain + len);
    Some((start..end, end))
}

/// Keeps empty pieces. An empty separator gives the characters.
#[inline]
pub fn next_part(text: &str, separator: &str, at: usize) -> Option<Piece> {
    let rest = text.get(at..)?;
    let len = match *separator.as_bytes() {
        [] => Some(rest.chars().next()?.len_utf8()),
        [byte] => rest.bytes().position(|other| other == byte),
        _ => rest.find(separator),
    };
    Some(len.map_or((at..text.len(), text.len() + 1), |len| (at..at + len, at + len + separator.len())))
}

pub fn lines(text: &str) -> impl Iterator<Item = &str> {
    pieces(text, |at| next_line(text, at))
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    pieces(text, |at| next_word(text, at))
}

pub fn chars(text: &str) -> impl Iterator<Item = &str> {
    pieces(text, |at| next_part(text, "", at))
}

pub fn split<'a>(text: &'a str, separator: &'a str) -> impl Iterator<Item = &'a str> {
    pieces(text, |at| next_part(text, separator, at))
}

pub const SPLIT_CHARACTER: &str = "slice splits a character";

pub fn out_of_range(index: i64, len: usize) -> String {
    format!("index {index} is out of range for length {len}")
}

/// An index below `limit` into something of length `len`, or the cause of a stop.
#[inline]
pub fn index(index: i64, limit: usize, len: usize) -> Result<usize, String> {
    if (index as usize) < limit { Ok(index as usize) } else { Err(out_of_range(index, len)) }
}

/// The length of `[x; count]`, or the cause of its stop.
pub fn length(count: i64) -> Result<usize, String> {
    usize::try_from(count).map_err(|_| "negative length".into())
}

/// The range of a `slice`, or the cause of its stop.
pub fn slice_range(from: i64, to: i64, len: usize) -> Result<Range<usize>, String> {
    if 0 <= from && from <= to && to as usize <= len {
        return Ok(from as usize..to as usize);
    }
    Err(format!("slice {from}..{to} is out of range for length {len}"))
}

pub fn slice(text: &str, from: i64, to: i64) -> Result<&str, String> {
    text.get(slice_range(from, to, text.len())?).ok_or_else(|| SPLIT_CHARACTER.into())
}

pub fn fixed(value: f64, digits: i64) -> Result<String, String> {
    if (0..=300).contains(&digits) {
        Ok(format!("{value:.*}", digits as usize))
    } else {
        Err("digits out of range".into())
    }
}

/// The decimal digits of `value`, at the end of `buffer`.
pub fn decimal(value: i64, buffer: &mut [u8; 20]) -> &[u8] {
    let mut start = buffer.len();
    let mut rest = value.unsigned_abs();
    loop {
        start -= 1;
        buffer[start] = b'0' + (rest % 10) as u8;
        rest /= 10;
        if rest == 0 {
            break;
        }
    }
    if value < 0 {
        start -= 1;
        buffer[start] = b'-';
    }
    &buffer[start..]
}

/// Appends the shortest form of a float that reads back.
pub fn push_float(out: &mut Vec<u8>, value: f64) {
    struct Bytes<'a>(&'a mut Vec<u8>);
    impl Write for Bytes<'_> {
        fn write_str(&mut self, text: &str) -> core::fmt::Result {
            self.0.extend(text.as_bytes());
            Ok(())
        }
    }
    _ = write!(Bytes(out), "{value:?}");
}

/// Appends a string as it prints inside another value.
pub fn push_quoted(out: &mut Vec<u8>, text: &[u8]) {
    out.push(b'"');
    for &byte in text {
        match byte {
            b'\\' | b'"' => out.extend([b'\\', byte]),
            b'\n' => out.extend(b"\\n"),
            b'\t' => out.extend(b"\\t"),
            b'\r' => out.extend(b"\\r"),
            0 => out.extend(b"\\0"),
            _ => out.push(byte),
        }
    }
    out.push(b'"');
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_end_in_three_ways() {
        assert_eq!(lines("a\r\n\nb\rc\u{2028}d\n").collect::<Vec<_>>(), ["a", "", "b", "c\u{2028}d"]);
        assert_eq!(lines("").count(), 0);
        assert_eq!(lines("last").collect::<Vec<_>>(), ["last"]);
    }

    #[test]
    fn decimal_covers_the_extremes() {
        for value in [0, -1, 10, i64::MAX, i64::MIN] {
            assert_eq!(decimal(value, &mut [0; 20]), format!("{value}").as_bytes());
        }
    }
}
