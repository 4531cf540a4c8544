//! Reading and writing text files, in the forms that people save them in.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::iter::Copied;
use core::slice;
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

/// Decodes UTF-8, or the UTF-16 or UTF-32 that a byte-order mark announces, and drops the mark.
pub fn decode(mut bytes: Vec<u8>, source: &str) -> Result<String, String> {
    let decoded = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] => wide(&bytes, |units| units.map(u32::from_le_bytes).map(char::from_u32)),
        [0, 0, 0xfe, 0xff, ..] => wide(&bytes, |units| units.map(u32::from_be_bytes).map(char::from_u32)),
        [0xff, 0xfe, ..] => wide(&bytes, |units| char::decode_utf16(units.map(u16::from_le_bytes)).map(Result::ok)),
        [0xfe, 0xff, ..] => wide(&bytes, |units| char::decode_utf16(units.map(u16::from_be_bytes)).map(Result::ok)),
        _ => {
            if bytes.starts_with("\u{feff}".as_bytes()) {
                bytes.drain(..3);
            }
            String::from_utf8(bytes).map_err(|error| {
                let before = String::from_utf8_lossy(&error.as_bytes()[..error.utf8_error().valid_up_to()]);
                Undecodable { before: before.into_owned(), bits: 8 }
            })
        }
    };
    decoded.map_err(|Undecodable { before, bits }| {
        let line = crate::text::lines(&(before + ".")).count();
        format!("{source}, line {line}, is not valid UTF-{bits}; save it as UTF-8")
    })
}

struct Undecodable {
    /// The text up to the fault.
    before: String,
    /// The size of a code unit.
    bits: usize,
}

/// The text after the first code unit, which is the mark.
fn wide<'a, const WIDTH: usize, Characters: Iterator<Item = Option<char>>>(
    bytes: &'a [u8],
    characters: impl FnOnce(Copied<slice::Iter<'a, [u8; WIDTH]>>) -> Characters,
) -> Result<String, Undecodable> {
    let (units, odd) = bytes[WIDTH..].as_chunks();
    let mut text = String::new();
    for character in characters(units.iter().copied()).chain(odd.first().map(|_| None)) {
        let Some(character) = character else { return Err(Undecodable { before: text, bits: 8 * WIDTH }) };
        text.push(character);
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use alloc::format;

    use super::decode;

    #[test]
    fn marks_are_honoured_and_dropped() {
        for bytes in [
            &b"\xef\xbb\xbfa\xc3\xa9"[..],
            b"\xff\xfea\0\xe9\0",
            b"\xfe\xff\0a\0\xe9",
            b"\xff\xfe\0\0a\0\0\0\xe9\0\0\0",
            b"\0\0\xfe\xff\0\0\0a\0\0\0\xe9",
        ] {
            assert_eq!(decode(bytes.to_vec(), "f").as_deref(), Ok("aé"));
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_with_its_line() {
        let refusal = decode(b"one\r\ntwo\r\xe9".to_vec(), "f.txt").unwrap_err();
        assert_eq!(refusal, "f.txt, line 3, is not valid UTF-8; save it as UTF-8");
    }

    #[test]
    fn a_lone_surrogate_and_half_a_unit_are_refused() {
        for (bytes, encoding) in [(&b"\xff\xfe\n\0\0\xd8"[..], "UTF-16"), (b"\0\0\xfe\xff\0\0\0\n\0", "UTF-32")] {
            let refusal = decode(bytes.to_vec(), "f").unwrap_err();
            assert!(refusal.starts_with(&format!("f, line 2, is not valid {encoding}")), "{refusal}");
        }
    }
}
