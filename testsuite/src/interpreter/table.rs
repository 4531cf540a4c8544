//! Sets and maps in insertion order. A set is a table whose values are all `nil`.
//!
//! Each key's hash is kept, so that hashing or comparing a table never has to look inside its keys again.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::compare::{equal, hash};
use super::value::{Parts, Value};

#[derive(Clone)]
pub struct Entry {
    pub hash: u64,
    pair: Parts,
}

impl Entry {
    pub fn key(&self) -> &Value {
        &self.pair.0[0]
    }

    pub fn value(&self) -> &Value {
        &self.pair.0[1]
    }
}

#[derive(Clone, Default)]
pub struct Table {
    /// By serial number, which grows with each insertion.
    entries: BTreeMap<u64, Entry>,
    serials_by_hash: FxHashMap<u64, Vec<u64>>,
}

impl Table {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn entries(&self) -> impl DoubleEndedIterator<Item = &Entry> {
        self.entries.values()
    }

    pub fn keys(&self) -> impl Iterator<Item = &Value> {
        self.entries().map(Entry::key)
    }

    fn serials(&self, hash: u64) -> &[u64] {
        self.serials_by_hash.get(&hash).map_or(&[], Vec::as_slice)
    }

    fn find(&self, key: &Value, hash: u64) -> Option<u64> {
        self.serials(hash).iter().copied().find(|serial| equal(self.entries[serial].key(), key))
    }

    /// The only entry whose key can equal that of `other`. It is left to the caller to see whether it does.
    pub fn counterpart(&self, other: &Entry) -> Option<&Entry> {
        let serial = match self.serials(other.hash) {
            [only] => *only,
            _ => self.find(other.key(), other.hash)?,
        };
        self.entries.get(&serial)
    }

    pub fn get(&self, key: &Value) -> Option<&Value> {
        Some(self.entries[&self.find(key, hash(key))?].value())
    }

    pub fn get_mut(&mut self, key: &Value) -> Option<&mut Value> {
        let serial = self.find(key, hash(key))?;
        Some(&mut self.entries.get_mut(&serial)?.pair.0[1])
    }

    pub fn contains(&self, key: &Value) -> bool {
        self.get(key).is_some()
    }

    /// The key's value. A new key goes last, with `nil`; a known one keeps its position and its first spelling.
    pub fn add(&mut self, key: Value) -> &mut Value {
        let hash = hash(&key);
        let serial = self.find(&key, hash).unwrap_or_else(|| {
            let serial = self.entries.last_key_value().map_or(0, |(last, _)| last + 1);
            self.serials_by_hash.entry(hash).or_default().push(serial);
            serial
        });
        &mut self.entries.entry(serial).or_insert_with(|| Entry { hash, pair: Parts(vec![key, Value::Nil]) }).pair.0[1]
    }

    pub fn remove(&mut self, key: &Value) -> Option<Value> {
        let hash = hash(key);
        let serial = self.find(key, hash)?;
        self.serials_by_hash.get_mut(&hash)?.retain(|&other| other != serial);
        self.entries.remove(&serial)?.pair.0.pop()
    }
}

impl FromIterator<Value> for Table {
    fn from_iter<Members: IntoIterator<Item = Value>>(members: Members) -> Table {
        let mut table = Table::default();
        for member in members {
            table.add(member);
        }
        table
    }
}
