//! Strings: buffers of bytes that are always UTF-8.

use crate::Runtime;
use crate::abi::{ROWS_OFFSET, TEXT_LAYOUT};
use crate::address::Address;

impl Address {
    pub(crate) fn bytes<'a>(self) -> &'a [u8] {
        self.plus(ROWS_OFFSET as usize).slice(self.length())
    }

    /// Nothing for nil.
    pub(crate) fn optional_bytes<'a>(self) -> Option<&'a [u8]> {
        self.is_object().then(|| self.bytes())
    }

    pub(crate) fn text<'a>(self) -> &'a str {
        // SAFETY: a string is only ever given whole characters.
        unsafe { str::from_utf8_unchecked(self.bytes()) }
    }
}

impl Runtime {
    pub(crate) fn new_string(&mut self, text: &str) -> Address {
        let string = self.reserve(TEXT_LAYOUT, text.len());
        self.append(string, text.as_bytes())
    }

    /// Appends to an unshared string.
    #[inline]
    pub(crate) fn append(&mut self, string: Address, bytes: &[u8]) -> Address {
        if bytes.is_empty() {
            return string;
        }
        let string = self.make_space(string, TEXT_LAYOUT, bytes.len());
        string.plus(ROWS_OFFSET as usize + string.length()).copy_from(Address::of(bytes.as_ptr()), bytes.len());
        string.buffer().len += bytes.len() as u32;
        string
    }

    /// An array of the strings that `pieces` gives to its argument. `layout` is that of its rows.
    pub(crate) fn strings(&mut self, layout: u32, pieces: impl FnOnce(&mut dyn FnMut(&str))) -> Address {
        let mut array = super::empty();
        pieces(&mut |piece| {
            array = self.make_space(array, layout, 1);
            let string = self.new_string(piece);
            array.plus(ROWS_OFFSET as usize + 8 * array.length()).set(string);
            array.buffer().len += 1;
        });
        array
    }

    pub(crate) fn join(&mut self, array: Address, separator: Address) -> Address {
        let parts = array.plus(ROWS_OFFSET as usize).slice::<Address>(array.length());
        let separators = parts.len().saturating_sub(1) * separator.length();
        let mut string = self.reserve(TEXT_LAYOUT, parts.iter().map(|part| part.length()).sum::<usize>() + separators);
        for (index, part) in parts.iter().enumerate() {
            if index > 0 {
                string = self.append(string, separator.bytes());
            }
            string = self.append(string, part.bytes());
        }
        string
    }
}
