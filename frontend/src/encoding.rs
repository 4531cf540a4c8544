//! Source files as editors save them: UTF-8, UTF-16 and UTF-32, with or without a byte-order mark.
//!
//! A legacy code page is never guessed, because a wrong guess would change the program's strings.

use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::span::Range;

/// How a file's text was stored, so that it can be written back the same way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    /// Bytes in a code unit: 1, 2 or 4.
    unit: usize,
    big_endian: bool,
    marked: bool,
}

#[derive(Debug)]
pub struct Decoded {
    /// Without the byte-order mark, and with U+FFFD for whatever could not be decoded.
    pub text: String,
    pub encoding: Encoding,
    pub error: Option<Diagnostic<Range>>,
}

impl Encoding {
    fn detect(bytes: &[u8]) -> Encoding {
        let (unit, big_endian, marked) = match bytes {
            [0xef, 0xbb, 0xbf, ..] => (1, false, true),
            [0xff, 0xfe, 0, 0, ..] => (4, false, true),
            [0, 0, 0xfe, 0xff, ..] => (4, true, true),
            [0xff, 0xfe, ..] => (2, false, true),
            [0xfe, 0xff, ..] => (2, true, true),
            // Every program starts with an ASCII character, so the zeros beside it tell the width.
            [1..=127, 0, 0, 0, ..] => (4, false, false),
            [0, 0, 0, 1..=127, ..] => (4, true, false),
            [1..=127, 0, ..] => (2, false, false),
            [0, 1..=127, ..] => (2, true, false),
            _ => (1, false, false),
        };
        Encoding { unit, big_endian, marked }
    }

    pub fn encode(self, text: &str) -> Vec<u8> {
        let text = if self.marked { format!("\u{feff}{text}") } else { text.to_owned() };
        let mut bytes: Vec<u8> = match self.unit {
            1 => text.into_bytes(),
            2 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            _ => text.chars().flat_map(|character| u32::from(character).to_le_bytes()).collect(),
        };
        if self.big_endian {
            bytes.chunks_mut(self.unit).for_each(<[u8]>::reverse);
        }
        bytes
    }

    /// Each character, or `None` for a faulty one, of UTF-16 or UTF-32.
    fn wide_characters(self, bytes: &[u8]) -> Vec<Option<char>> {
        let append = |value: u32, byte: &u8| value << 8 | u32::from(*byte);
        let units = bytes
            .chunks_exact(self.unit)
            .map(|unit| if self.big_endian { unit.iter().fold(0, append) } else { unit.iter().rev().fold(0, append) });
        let mut characters: Vec<_> = match self.unit {
            2 => char::decode_utf16(units.map(|unit| unit as u16)).map(Result::ok).collect(),
            _ => units.map(char::from_u32).collect(),
        };
        characters.extend((!bytes.len().is_multiple_of(self.unit)).then_some(None));
        characters
    }
}

pub fn decode(bytes: &[u8]) -> Decoded {
    let encoding = Encoding::detect(bytes);
    if bytes.len() > limits::FILE_BYTES {
        let message = format!("this file is larger than {} MiB", limits::FILE_BYTES >> 20);
        let error = Diagnostic::error(Range::default(), message).with_help("split it into modules");
        return Decoded { text: String::new(), encoding, error: Some(error) };
    }
    let bytes = &bytes[encoding.encode("").len()..];
    let (text, fault) = if encoding.unit == 1 {
        let fault = std::str::from_utf8(bytes).err().map(|error| error.valid_up_to());
        let describe = |at: usize| (at, format!("the byte 0x{:02X} is not UTF-8", bytes[at]));
        (String::from_utf8_lossy(bytes).into_owned(), fault.map(describe))
    } else {
        let (mut text, mut fault) = (String::new(), None);
        for character in encoding.wide_characters(bytes) {
            if character.is_none() && fault.is_none() {
                fault = Some((text.len(), format!("this is not valid UTF-{}", encoding.unit * 8)));
            }
            text.push(character.unwrap_or(char::REPLACEMENT_CHARACTER));
        }
        (text, fault)
    };
    let error = fault.map(|(at, message)| {
        let range = Range { start: at as u32, end: (at + char::REPLACEMENT_CHARACTER.len_utf8()) as u32 };
        Diagnostic::error(range, message)
            .with_help("if the file is in a legacy code page such as Windows-1252, save it as UTF-8")
    });
    Decoded { text, encoding, error }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_reads_back() {
        let text = "fn größe() { \"😀\" }\r\n";
        for (unit, big_endian) in [(1, false), (2, false), (2, true), (4, false), (4, true)] {
            for marked in [false, true] {
                let encoding = Encoding { unit, big_endian, marked };
                let decoded = decode(&encoding.encode(text));
                assert_eq!((decoded.text.as_str(), decoded.encoding, decoded.error), (text, encoding, None));
            }
        }
    }

    #[test]
    fn faults_are_named_with_their_place() {
        let error = decode(b"\xef\xbb\xbf// caf\xe9").error.unwrap();
        assert_eq!((error.span.start, error.message.as_str()), (6, "the byte 0xE9 is not UTF-8"));
        let error = decode(b"\xff\xfea\0\0\xd8").error.unwrap();
        assert_eq!((error.span.start, error.message.as_str()), (1, "this is not valid UTF-16"));
    }
}
