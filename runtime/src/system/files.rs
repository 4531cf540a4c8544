//! Reading and writing text files, in the forms that people save them in.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::output;
use super::platform::{self, File};
use crate::address::Address;

static ARGUMENTS: AtomicUsize = AtomicUsize::new(0);

/// Remembers C's `argv`.
pub fn set_arguments(argv: usize) {
    ARGUMENTS.store(argv, Relaxed);
}

/// The program's arguments, without its name.
pub fn arguments() -> Result<Vec<String>, String> {
    let argv = Address(ARGUMENTS.load(Relaxed));
    let texts = (1..).map(|index| argv.plus(8 * index).follow()).take_while(|&text| text != Address::NULL);
    let decode = |(index, text)| match str::from_utf8(platform::c_bytes(text)) {
        Ok(text) => Ok(String::from(text)),
        Err(_) => Err(format!("argument {} is not UTF-8", index + 1)),
    };
    texts.enumerate().map(decode).collect()
}

/// The text of a string that C returned.
pub(crate) fn from_c<'a>(text: Address) -> Result<&'a str, String> {
    if text == Address::NULL {
        return Err("C returned a null pointer for a string".into());
    }
    str::from_utf8(platform::c_bytes(text)).map_err(|_| "a string that C returned is not UTF-8".into())
}

/// Nothing if the file cannot be read, and the cause of a stop if it is not text.
pub fn read_file(path: &str) -> Result<Option<String>, String> {
    let Some(file) = File::open(path, false) else { return Ok(None) };
    let bytes = file.read_to_end();
    file.close();
    bytes.ok().map(|bytes| decode(bytes, path)).transpose()
}

pub fn read_stdin() -> Result<String, String> {
    output::flush();
    let bytes =
        File::STDIN.read_to_end().map_err(|error| format!("cannot read standard input: {}", error.message()))?;
    decode(bytes, "standard input")
}

pub fn write_file(path: &str, text: &str) -> bool {
    // The path may be that of standard output.
    output::flush();
    File::open(path, true).is_some_and(|file| file.write_all(text.as_bytes()).is_ok() & file.close())
}

/// Decodes UTF-8, or UTF-16 that starts with a byte-order mark, and drops the mark.
pub fn decode(mut bytes: Vec<u8>, source: &str) -> Result<String, String> {
    let refuse = |before: &str, encoding: &str| {
        let line = crate::text::lines(&format!("{before}.")).count();
        format!("{source}, line {line}, is not valid {encoding}; save it as UTF-8")
    };
    let unit: fn([u8; 2]) -> u16 = match bytes[..] {
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        _ => {
            if bytes.starts_with("\u{feff}".as_bytes()) {
                bytes.drain(..3);
            }
            return String::from_utf8(bytes).map_err(|error| {
                refuse(&String::from_utf8_lossy(&error.as_bytes()[..error.utf8_error().valid_up_to()]), "UTF-8")
            });
        }
    };
    let (units, odd) = bytes[2..].as_chunks();
    let mut text = String::new();
    for character in char::decode_utf16(units.iter().copied().map(unit)) {
        text.push(character.map_err(|_| refuse(&text, "UTF-16"))?);
    }
    if odd.is_empty() { Ok(text) } else { Err(refuse(&text, "UTF-16")) }
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn marks_are_honoured_and_dropped() {
        for bytes in [&b"\xef\xbb\xbfa\xc3\xa9"[..], b"\xff\xfea\0\xe9\0", b"\xfe\xff\0a\0\xe9"] {
            assert_eq!(decode(bytes.to_vec(), "f").as_deref(), Ok("aé"));
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_with_its_line() {
        let refusal = decode(b"one\r\ntwo\r\xe9".to_vec(), "f.txt").unwrap_err();
        assert_eq!(refusal, "f.txt, line 3, is not valid UTF-8; save it as UTF-8");
    }
}
