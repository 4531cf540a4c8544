//! Strings: eight bytes to a word, with zeros after the last byte. Most operations work on a copy outside the heap.

use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use super::Mutator;
use crate::rooted::schema::{ARRAY_HEADER, Header, NUMBERS, TypeId};
use crate::rooted::{Memory, Word};

impl<M: Memory> Mutator<M> {
    pub(super) fn string_len(&mut self, string: Word) -> usize {
        self.memory.field(string, ARRAY_HEADER, Header::Len as usize) as usize
    }

    /// The eight bytes from `8 * index` on.
    pub(super) fn string_word(&mut self, string: Word, index: usize) -> Word {
        let vector = self.memory.field(string, ARRAY_HEADER, Header::Rows as usize);
        self.memory.word(vector, index, false)
    }

    pub(super) fn byte(&mut self, string: Word, index: usize) -> u8 {
        self.string_word(string, index / 8).to_le_bytes()[index % 8]
    }

    pub(super) fn bytes_in(&mut self, string: Word, range: Range<usize>) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(range.len() + 16);
        for index in range.start / 8..range.end.div_ceil(8) {
            bytes.extend(self.string_word(string, index).to_le_bytes());
        }
        bytes.drain(..(range.start % 8).min(bytes.len()));
        bytes.truncate(range.len());
        bytes
    }

    pub(super) fn bytes(&mut self, string: Word) -> Vec<u8> {
        let len = self.string_len(string);
        self.bytes_in(string, 0..len)
    }

    pub(super) fn text(&mut self, string: Word) -> String {
        String::from_utf8(self.bytes(string)).expect("a string is UTF-8")
    }

    pub(super) fn string(&mut self, bytes: &[u8]) -> Word {
        let string = self.memory.record(ARRAY_HEADER, &[1, 0, 0]);
        self.append(string, bytes);
        string
    }

    pub(super) fn append(&mut self, string: Word, mut bytes: &[u8]) {
        let mut len = self.string_len(string);
        let old = self.memory.field(string, ARRAY_HEADER, Header::Rows as usize);
        let vector = self.memory.grow(old, NUMBERS, (len + bytes.len()).div_ceil(8));
        if vector != old {
            self.memory.set_field(string, ARRAY_HEADER, Header::Rows as usize, vector);
        }
        while !bytes.is_empty() {
            let mut word =
                if len.is_multiple_of(8) { [0; 8] } else { self.memory.word(vector, len / 8, false).to_le_bytes() };
            let (part, rest) = bytes.split_at(bytes.len().min(8 - len % 8));
            word[len % 8..][..part.len()].copy_from_slice(part);
            self.memory.set_word(vector, len / 8, false, Word::from_le_bytes(word));
            (len, bytes) = (len + part.len(), rest);
        }
        self.memory.set_field(string, ARRAY_HEADER, Header::Len as usize, len as Word);
    }

    /// An array, of type `ty`, of these strings.
    pub(super) fn strings<'a>(&mut self, ty: TypeId, pieces: impl IntoIterator<Item = &'a str>) -> Word {
        let array = self.empty(self.collection(ty, 0));
        for piece in pieces {
            let string = self.string(piece.as_bytes());
            self.push(array, &[string]);
        }
        array.object
    }

    /// It reads only the bytes that it takes, and one at each end.
    pub(super) fn slice_string(&mut self, string: Word, range: Range<usize>) -> Result<Word, String> {
        let len = self.string_len(string);
        if [range.start, range.end].into_iter().any(|index| index < len && self.byte(string, index) & 0xc0 == 0x80) {
            return Err(crate::text::SPLIT_CHARACTER.into());
        }
        let bytes = self.bytes_in(string, range);
        Ok(self.string(&bytes))
    }
}
