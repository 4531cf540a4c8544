//! Keeps unproven threads safe on the device, in software.
//!
//! The device frees a node without telling anyone, so a node is nailed, by one ad hoc increment, for as long as a
//! guarded thread leads to it. The threads themselves are written dead. From time to time the nodes that only a nail
//! holds are checked by rule 4.2b of the links-and-threads paper. Its cycles are counted here, and not in the device's
//! traffic.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;

use crate::rcm::{DECREMENT, Device, INCREMENT, KILL, Machine, NIL, RIGHT, Traffic, Word};

/// The fewest allocations between two checks.
const LEAST_INTERVAL: usize = 1 << 10;

#[derive(Default)]
pub struct Guard {
    /// The fields that hold a guarded thread, including those of nodes in available space.
    threads: BTreeSet<Word>,
    /// How many of them lead to each nailed node.
    absorbed: BTreeMap<Word, u32>,
    /// The number of allocations at which to check.
    due: u64,
    /// The nodes that the last check found dead.
    pub last_freed: usize,
    pub cycles: u64,
    pub visited: u64,
    pub resurrected: u64,
}

impl Guard {
    pub fn nailed(&self) -> impl Iterator<Item = Word> {
        self.absorbed.keys().copied()
    }

    #[inline]
    pub fn is_due(&self, allocated: u64) -> bool {
        allocated >= self.due && !self.absorbed.is_empty()
    }

    /// One write cycle of the guard's own.
    fn cycle(&mut self, device: &mut Device, address: Word, word: Word) {
        let before = device.traffic;
        device.write(address, word);
        device.traffic = Traffic { writes: before.writes, dispatches: before.dispatches, ..device.traffic };
        self.cycles += 1;
    }

    fn add(&mut self, device: &mut Device, field: Word, target: Word) {
        self.threads.insert(field);
        let absorbed = self.absorbed.entry(target).or_default();
        *absorbed += 1;
        if *absorbed == 1 {
            self.cycle(device, INCREMENT, target);
        }
    }

    /// Takes the thread in `field` off the books, if there is one, and pulls its target's nail if it was the last.
    fn remove(&mut self, device: &mut Device, field: Word) {
        if self.threads.remove(&field) {
            let target = device.peek(field);
            let absorbed = self.absorbed.get_mut(&target).expect("a guarded thread's target is nailed");
            *absorbed -= 1;
            if *absorbed == 0 {
                self.absorbed.remove(&target);
                self.cycle(device, DECREMENT, target);
            }
        }
    }

    /// Writes a guarded thread. The stack holds `target` meanwhile.
    pub fn write(&mut self, machine: &mut Machine, field: Word, target: Word) {
        self.remove(&mut machine.device, field);
        machine.write_thread(field, target);
        if target != NIL {
            self.add(&mut machine.device, field, target);
        }
    }

    /// A node has just been allocated, and the threads of its last life are about to be overwritten.
    #[inline]
    pub fn forget_threads_of(&mut self, machine: &mut Machine, node: Word) {
        if !self.threads.is_empty() {
            self.remove(&mut machine.device, node);
            self.remove(&mut machine.device, node + RIGHT);
        }
    }

    /// Frees what only nails hold, unless a thread from outside leads to it.
    pub fn check(&mut self, machine: &mut Machine) {
        let device = &mut machine.device;
        let (mut dying, inner_threads) = self.dying_prefix(device);
        let from_outside = |node: &Word| self.absorbed.get(node) != inner_threads.get(node);
        let mut survivors: Vec<Word> = dying.iter().copied().filter(from_outside).collect();
        self.resurrected += survivors.len() as u64;
        self.visited += dying.len() as u64;
        while let Some(node) = survivors.pop() {
            if dying.remove(&node) {
                let held = [node, node + RIGHT]
                    .into_iter()
                    .filter(|field| device.is_live(*field) || self.threads.contains(field));
                survivors.extend(held.map(|field| device.peek(field)));
            }
        }
        // Without their threads the dead have no nails, and the device frees them by itself.
        for field in dying.iter().flat_map(|&node| [node, node + RIGHT]) {
            self.remove(device, field);
        }
        self.last_freed = dying.len();
        self.due = device.traffic.allocated + device.in_use().saturating_sub(dying.len()).max(LEAST_INTERVAL) as u64;
    }

    /// The nodes that would be freed if every nail were pulled, and how many threads they emit to each node.
    fn dying_prefix(&mut self, device: &Device) -> (BTreeSet<Word>, BTreeMap<Word, u32>) {
        let links = |node: Word| device.count(node) - u32::from(self.absorbed.contains_key(&node));
        let mut waiting: Vec<Word> = self.nailed().filter(|&node| links(node) == 0).collect();
        let (mut dying, mut threads, mut remaining) = (BTreeSet::new(), BTreeMap::new(), BTreeMap::new());
        while let Some(node) = waiting.pop() {
            dying.insert(node);
            for field in [node, node + RIGHT] {
                let target = device.peek(field);
                if self.threads.contains(&field) {
                    *threads.entry(target).or_default() += 1;
                } else if device.is_live(field) && !device.is_stuck(target) {
                    let remaining = remaining.entry(target).or_insert_with(|| links(target));
                    *remaining -= 1;
                    waiting.extend((*remaining == 0).then_some(target));
                }
            }
        }
        // It read each nailed node's count, and each dying node's two fields and their targets' counts.
        self.cycles += (self.absorbed.len() + 2 * dying.len() + remaining.len()) as u64;
        (dying, threads)
    }

    /// Collects. Marking follows no dead pointer, so the guarded threads are resurrected for it and killed again after.
    pub fn collect(&mut self, machine: &mut Machine, roots: usize) {
        let threads = core::mem::take(&mut self.threads);
        self.absorbed.clear();
        for &field in &threads {
            let target = machine.device.peek(field);
            self.cycle(&mut machine.device, field, target);
        }
        machine.collect(roots);
        let device = &mut machine.device;
        for field in threads {
            if !device.is_free(field) {
                let target = device.peek(field);
                self.add(device, field, target);
                self.cycle(device, DECREMENT, target);
                self.cycle(device, KILL, field);
            }
        }
    }
}
