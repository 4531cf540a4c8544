//! Several banks and several processors, interleaved at random from a seed.
//!
//! A write takes effect at its bank at once, and its dispatches wait in a queue. After every step the simulation checks
//! that no node which a root leads to is free; after every collection, that marking restored each field and that each
//! count is exact.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::device::{Device, Dispatch};
use super::marker::Marker;
use super::word::*;

const BANK_NODES: Word = 24;
const ROOTS: usize = 3;

/// The orders in which dispatches may arrive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// Each bank receives its dispatches in the order they were sent, as on a bus. This is the paper's rule.
    AsDispatched,
    /// Only those from one bank to another keep their order, so a decrement may overtake an increment from elsewhere.
    PerPath,
    /// As dispatched, but a write sends its decrement before its increment.
    DecrementFirst,
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    LiveNodeFreed { node: Word, step: u64 },
    FieldChangedByMarking { node: Word },
    WrongCount { node: Word },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    pub freed: u64,
    pub collections: u64,
    pub longest_queue: usize,
}

/// A copy that a processor has read and has yet to write. Nobody overwrites the source meanwhile: the paper requires a
/// pointer to be alive and counted when it is written.
#[derive(Clone, Copy)]
struct Copying {
    source: Word,
    word: Word,
}

pub struct Simulation {
    banks: Vec<Device>,
    /// One for each processor. Its roots lie in the pacRAM of the banks in turn.
    copying: Vec<Option<Copying>>,
    /// With the bank that sent each, oldest first.
    queue: Vec<(usize, Dispatch)>,
    order: Order,
    seed: u64,
    step: u64,
    outcome: Outcome,
}

impl Simulation {
    pub fn new(banks: usize, processors: usize, order: Order, seed: u64) -> Simulation {
        let bank = |index| Device::bank(HEAP + index as Word * BANK_NODES * NODE_BYTES, BANK_NODES as usize);
        Simulation {
            banks: (0..banks.max(1)).map(bank).collect(),
            copying: alloc::vec![None; processors.max(1)],
            queue: Vec::new(),
            order,
            seed,
            step: 0,
            outcome: Outcome::default(),
        }
    }

    pub fn run(mut self, steps: u64) -> Result<Outcome, Fault> {
        while self.step < steps {
            self.step += 1;
            if !self.queue.is_empty() && self.below(5) < 2 {
                self.deliver()?;
            } else {
                let processor = self.below(self.copying.len());
                self.mutate(processor)?;
            }
            self.outcome.longest_queue = self.outcome.longest_queue.max(self.queue.len());
        }
        Ok(Outcome { freed: self.banks.iter().map(|bank| bank.traffic.freed).sum(), ..self.outcome })
    }

    fn below(&mut self, limit: usize) -> usize {
        super::random_below(&mut self.seed, limit)
    }

    fn bank_of(&self, address: Word) -> usize {
        match address.checked_sub(PACRAM) {
            Some(offset) => offset as usize / 4 % self.banks.len(),
            None => ((address - HEAP) / NODE_BYTES / BANK_NODES) as usize,
        }
    }

    fn peek(&self, address: Word) -> Word {
        self.banks[self.bank_of(address)].peek(address)
    }

    fn write(&mut self, address: Word, word: Word) {
        let bank = self.bank_of(address);
        let mut dispatches = self.banks[bank].store(address, word);
        if self.order == Order::DecrementFirst {
            dispatches.reverse();
        }
        self.queue.extend(dispatches.into_iter().flatten().map(|dispatch| (bank, dispatch)));
    }

    /// Delivers one of the dispatches that the order lets go next.
    fn deliver(&mut self) -> Result<(), Fault> {
        let chosen = self.below(self.queue.len());
        let sender = self.queue[chosen].0;
        let target = self.bank_of(self.queue[chosen].1.target());
        let must_precede = |&(from, dispatch): &(usize, Dispatch)| match self.order {
            Order::AsDispatched | Order::DecrementFirst => self.bank_of(dispatch.target()) == target,
            Order::PerPath => self.bank_of(dispatch.target()) == target && from == sender,
            Order::Any => false,
        };
        let (_, dispatch) = self.queue.remove(self.queue.iter().position(must_precede).unwrap_or(chosen));
        self.banks[target].receive(dispatch);
        let node = dispatch.target();
        if self.banks[target].is_free(node) && self.accessible().contains_key(&node) {
            return Err(Fault::LiveNodeFreed { node, step: self.step });
        }
        Ok(())
    }

    /// One of the processor's roots, or a field of the node that it holds.
    fn place(&mut self, processor: usize) -> Word {
        let root = stack_address(processor * ROOTS + self.below(ROOTS));
        let node = self.peek(root);
        if node == NIL || self.below(2) == 0 { root } else { node + RIGHT * self.below(2) as Word }
    }

    fn mutate(&mut self, processor: usize) -> Result<(), Fault> {
        let copying = self.copying[processor].take();
        let place = self.place(processor);
        if self.copying.iter().flatten().any(|other| other.source == place) {
            return Ok(());
        }
        match (copying, self.below(8)) {
            (Some(copying), _) => self.write(place, copying.word),
            (None, 0) => self.write(place, NIL),
            (None, 1 | 2) => {
                let bank = self.below(self.banks.len());
                let node = self.banks[bank].read(NEW_BINARY);
                if node == NIL {
                    return self.collect();
                }
                self.write(node, NIL);
                self.write(node + RIGHT, NIL);
                self.write(place, node);
            }
            (None, _) => {
                // Reading another processor's root is how structures come to be shared.
                let roots = self.copying.len() * ROOTS;
                let source = if self.below(4) == 0 { stack_address(self.below(roots)) } else { place };
                self.copying[processor] = Some(Copying { source, word: self.peek(source) });
            }
        }
        Ok(())
    }

    fn roots(&self) -> Vec<Word> {
        (0..self.copying.len() * ROOTS).map(|index| self.peek(stack_address(index))).filter(|&w| w != NIL).collect()
    }

    /// Each node that a root leads to, with its fields and the number of pointers to it.
    fn accessible(&self) -> BTreeMap<Word, ([Word; 2], u32)> {
        let mut found = BTreeMap::new();
        let mut waiting = self.roots();
        while let Some(node) = waiting.pop() {
            let (fields, count) = found.entry(node).or_insert(([self.peek(node), self.peek(node + RIGHT)], 0));
            if *count == 0 {
                waiting.extend(fields.iter().filter(|&&word| word != NIL));
            }
            *count += 1;
        }
        found
    }

    /// All processors synchronise, then mark from every root at once with no further synchronisation.
    fn collect(&mut self) -> Result<(), Fault> {
        self.copying.fill(None);
        while !self.queue.is_empty() {
            self.deliver()?;
        }
        let expected = self.accessible();
        for bank in &mut self.banks {
            bank.write(MODE, GC_MODE);
        }
        let mut markers: Vec<Marker> = self.roots().into_iter().map(|root| Marker::new(root, false)).collect();
        while !markers.is_empty() {
            let chosen = self.below(markers.len());
            match markers[chosen].target().map(|node| self.bank_of(node)) {
                Some(bank) => markers[chosen].step(&mut self.banks[bank]),
                None => _ = markers.swap_remove(chosen),
            }
        }
        for bank in &mut self.banks {
            bank.write(MODE, COUNTING_MODE);
        }
        self.outcome.collections += 1;
        expected.into_iter().try_for_each(|(node, (fields, count))| {
            if fields != [self.peek(node), self.peek(node + RIGHT)] {
                return Err(Fault::FieldChangedByMarking { node });
            }
            if self.banks[self.bank_of(node)].count(node) == count { Ok(()) } else { Err(Fault::WrongCount { node }) }
        })
    }
}
