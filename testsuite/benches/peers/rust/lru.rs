//! A least-recently-used cache: a two-way list that a map points into.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use rustc_hash::FxHashMap;

struct Entry {
    key: usize,
    _value: usize,
    next: Option<Link>,
    prev: Weak<RefCell<Entry>>,
}

type Link = Rc<RefCell<Entry>>;

#[derive(Default)]
struct Cache {
    first: Option<Link>,
    last: Weak<RefCell<Entry>>,
    entries: FxHashMap<usize, Link>,
}

impl Cache {
    fn unlink(&mut self, entry: &Link) {
        let mut entry = entry.borrow_mut();
        let (prev, next) = (std::mem::take(&mut entry.prev), entry.next.take());
        let before = prev.upgrade();
        match &next {
            Some(after) => after.borrow_mut().prev = prev,
            None => self.last = prev,
        }
        match before {
            Some(before) => before.borrow_mut().next = next,
            None => self.first = next,
        }
    }

    fn push_front(&mut self, entry: Link) {
        match &self.first {
            Some(old) => old.borrow_mut().prev = Rc::downgrade(&entry),
            None => self.last = Rc::downgrade(&entry),
        }
        entry.borrow_mut().next = self.first.take();
        self.first = Some(entry);
    }

    fn look_up(&mut self, key: usize, capacity: usize) -> bool {
        if let Some(entry) = self.entries.get(&key).cloned() {
            self.unlink(&entry);
            self.push_front(entry);
            return true;
        }
        if self.entries.len() == capacity
            && let Some(oldest) = self.last.upgrade()
        {
            self.unlink(&oldest);
            self.entries.remove(&oldest.borrow().key);
        }
        let entry = Rc::new(RefCell::new(Entry { key, _value: key * 2, next: None, prev: Weak::new() }));
        self.entries.insert(key, entry.clone());
        self.push_front(entry);
        false
    }
}

/// The default would recurse along the list and overflow the stack.
impl Drop for Cache {
    fn drop(&mut self) {
        while let Some(entry) = self.first.take() {
            self.first = entry.borrow_mut().next.take();
        }
    }
}

pub fn run(rounds: usize, capacity: usize, steps: usize) {
    let mut hits = 0;
    for _ in 0..rounds {
        let (mut cache, mut seed) = (Cache::default(), 3);
        hits = (0..steps).filter(|_| cache.look_up(crate::random(&mut seed) % (capacity * 2), capacity)).count();
    }
    println!("{hits}");
}
