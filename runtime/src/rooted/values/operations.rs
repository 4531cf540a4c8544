//! The one way in from generated code: an [`Operation`] on a buffer of words.

use alloc::string::String;
use alloc::vec::Vec;

use super::Mutator;
use crate::abi::UNORDERED;
use crate::address::Address;
use crate::rooted::abi::Operation;
use crate::rooted::schema::{Form, Header, ShapeId, TypeId};
use crate::rooted::{Memory, Word};
use crate::system::{files, output, stop};
use crate::text;

/// The pointer that an operation gives, if it gives one; or the cause of a stop.
type Outcome = Result<Option<Word>, String>;

fn or_minus_one(index: Option<usize>) -> Word {
    index.map_or(Word::MAX, |index| index as Word)
}

impl<M: Memory> Mutator<M> {
    /// `ty` is that of the first argument, or of the result where the operation makes a collection from nothing.
    pub fn operate(&mut self, operation: Operation, ty: TypeId, words: &mut [Word], mut top: usize, site: usize) {
        self.runtime().registers.site = site as u64;
        let outcome = self.on_collection(operation, ty, words);
        if let Some(pointer) = self.runtime().or_stop(site, outcome) {
            self.memory.push(top, pointer);
            top += M::SLOT_BYTES;
        }
        self.memory.poll(top);
    }

    fn on_collection(&mut self, operation: Operation, ty: TypeId, words: &mut [Word]) -> Outcome {
        let of = self.collection(ty, words[0]);
        let (index, other) = (words[1] as usize, of.like(words[1]));
        match operation {
            Operation::Record => {
                let shape = words[0] as ShapeId;
                return Ok(Some(self.memory.record(shape, &words[1..][..self.schema.shape(shape).slots.len()])));
            }
            Operation::Unshare => return Ok(Some(self.unshare(ty, of))),
            Operation::Hold => self.change_holders(ty, of.object, |holders| holders + 1),
            Operation::Drop => self.change_holders(ty, of.object, |holders| holders - 1),
            Operation::Freeze => self.change_holders(ty, of.object, |_| 0),
            Operation::Len => words[0] = self.get(of, Header::Len) as Word,
            Operation::Byte => words[0] = self.byte(of.object, index).into(),
            Operation::Element if of.slots[words[2] as usize].is_pointer() => {
                return Ok(Some(self.element(of, index, words[2] as usize)));
            }
            Operation::Element => words[0] = self.element(of, index, words[2] as usize),
            Operation::Put => self.set_element(of, index, words[2] as usize, words[3]),
            Operation::Set => self.replace(of, index, words[2] as usize, words[3]),
            Operation::Push => self.push(of, &words[1..]),
            Operation::Insert => {
                let len = self.get(of, Header::Len);
                self.insert(of, text::index(words[1] as i64, len + 1, len)?, &words[2..]);
            }
            Operation::Remove if of.is_table() => self.delete(of, index),
            Operation::Remove => self.remove(of, index),
            Operation::Swap => {
                let len = self.get(of, Header::Len);
                let [one, other] = [words[1], words[2]].map(|index| text::index(index as i64, len, len));
                self.swap(of, one?, other?);
            }
            Operation::Reverse => self.reverse(of),
            Operation::Sort => self.sort(of),
            Operation::Concat => {
                let len = self.get(other, Header::Len);
                self.extend(of, other, 0..len);
            }
            Operation::Find if of.is_table() => words[0] = or_minus_one(self.find(of, &words[1..])),
            Operation::Find => words[0] = or_minus_one(self.position(of, &words[1..])),
            Operation::Next => words[0] = or_minus_one(self.next_row(of, index)),
            Operation::Add => self.add(of, &words[1..]),
            Operation::Union => self.merge(of, other, true, false),
            Operation::Difference => self.merge(of, other, false, true),
            Operation::SymmetricDifference => self.merge(of, other, true, true),
            Operation::Order => {
                let slots = &self.schema.ty(ty).slots;
                words[0] =
                    self.order(slots, words, &words[slots.len()..]).map_or(UNORDERED, |order| order as i64) as Word;
            }
            _ => return self.making_collection(operation, ty, words),
        }
        Ok(None)
    }

    fn making_collection(&mut self, operation: Operation, ty: TypeId, words: &mut [Word]) -> Outcome {
        let of = self.collection(ty, words[0]);
        let made = match operation {
            Operation::Empty => self.empty(of),
            Operation::Literal => {
                let array = self.empty(of);
                let literal = &self.schema.literals[words[0] as usize];
                self.lengthen(array, literal.len() / of.stride.max(1));
                for (index, &word) in literal.iter().enumerate() {
                    let string = of.slots[index % of.stride].is_pointer();
                    let word = if string { self.memory.root(self.stack + word as usize * M::SLOT_BYTES) } else { word };
                    self.set_element(array, index / of.stride, index % of.stride, word);
                }
                array
            }
            Operation::Repeat => {
                let count = text::length(words[0] as i64)?;
                let array = self.empty(of);
                self.repeat(array, count, &words[1..]);
                array
            }
            Operation::Slice => {
                let range = text::slice_range(words[1] as i64, words[2] as i64, self.get(of, Header::Len))?;
                if self.schema.ty(ty).form == Form::Text {
                    return self.slice_string(of.object, range).map(Some);
                }
                let array = self.empty(of);
                self.extend(array, of, range);
                array
            }
            Operation::Column => {
                let array = self.empty(self.collection(words[2] as TypeId, 0));
                self.column(array, of, words[1] as usize);
                array
            }
            Operation::Intersection => {
                let set = self.empty(of);
                self.intersect(set, of, of.like(words[1]));
                set
            }
            _ => return self.on_text(operation, ty, words),
        };
        Ok(Some(made.object))
    }

    fn on_text(&mut self, operation: Operation, ty: TypeId, words: &mut [Word]) -> Outcome {
        let made: Option<String> = match operation {
            Operation::Args => return Ok(Some(self.strings(ty, files::arguments()?.iter().map(String::as_str)))),
            Operation::Chars | Operation::Lines | Operation::Words | Operation::Split => {
                let whole = self.text(words[0]);
                return Ok(Some(match operation {
                    Operation::Chars => self.strings(ty, text::chars(&whole)),
                    Operation::Lines => self.strings(ty, text::lines(&whole)),
                    Operation::Words => self.strings(ty, text::words(&whole)),
                    _ => {
                        let separator = self.text(words[1]);
                        self.strings(ty, text::split(&whole, &separator))
                    }
                }));
            }
            Operation::FromC => Some(files::from_c(Address(words[0] as usize))?.into()),
            Operation::ReadStdin => Some(files::read_stdin()?),
            Operation::ReadFile => files::read_file(&self.text(words[0]))?,
            Operation::Fixed => Some(text::fixed(f64::from_bits(words[0]), words[1] as i64)?),
            Operation::ToChar => u32::try_from(words[0]).ok().and_then(char::from_u32).map(String::from),
            Operation::Trim => Some(self.text(words[0]).trim().into()),
            Operation::Lower => Some(self.text(words[0]).to_lowercase()),
            Operation::Join => {
                let array = self.collection(ty, words[0]);
                let mut pieces = Vec::new();
                self.each_row(array, |this, index| {
                    let piece = this.element(array, index, 0);
                    pieces.push(this.text(piece));
                });
                Some(pieces.join(&self.text(words[1])))
            }
            _ => {
                self.giving_no_pointer(operation, ty, words)?;
                return Ok(None);
            }
        };
        Ok(Some(made.map_or(0, |text| self.string(text.as_bytes()))))
    }

    fn giving_no_pointer(&mut self, operation: Operation, ty: TypeId, words: &mut [Word]) -> Result<(), String> {
        let optional = |number: Option<Word>| [number.is_some().into(), number.unwrap_or(0)];
        match operation {
            Operation::Append => {
                let bytes = self.printed(ty, &words[1..], true);
                self.append(words[0], &bytes);
            }
            Operation::Print => {
                let mut bytes = self.printed(ty, &words[2..], true);
                bytes.extend((words[1] != 0).then_some(b'\n'));
                if words[0] != 0 { output::write_error(&bytes) } else { output::write(&bytes) }
            }
            Operation::ToC => words[0] = self.runtime().lend_to_c(&self.bytes(words[0]))?.0 as Word,
            Operation::Snapshot => self.picture(ty, &words[1..]).save(&self.text(words[0]))?,
            Operation::Panic => return Err(self.text(words[0])),
            Operation::Exit => self.runtime().exit(words[0] as i32 & 255),
            Operation::WriteFile => words[0] = files::write_file(&self.text(words[0]), &self.text(words[1])).into(),
            Operation::Contains => words[0] = self.text(words[0]).contains(&self.text(words[1])).into(),
            Operation::StartsWith => {
                let prefix = self.bytes(words[1]);
                let len = self.string_len(words[0]).min(prefix.len());
                words[0] = (self.bytes_in(words[0], 0..len) == prefix).into();
            }
            Operation::ParseInt => {
                [words[0], words[1]] = optional(self.text(words[0]).parse::<i64>().ok().map(|int| int as Word));
            }
            Operation::ParseFloat => {
                [words[0], words[1]] = optional(self.text(words[0]).parse().ok().map(f64::to_bits));
            }
            _ => stop::internal_error(format_args!("{operation:?} has no implementation")),
        }
        Ok(())
    }
}
