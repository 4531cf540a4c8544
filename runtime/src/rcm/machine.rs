//! A processor and its device under one of the five models: how it allocates, writes a thread and collects.
//!
//! The roots are the words of pacRAM below the top that [`Machine::collect`] is given. A pointer held anywhere else is
//! valid only until the next collection.

use super::device::{Device, Traffic};
use super::marker::Marker;
use super::model::{Model, Threads};
use super::word::*;

pub struct Machine {
    pub device: Device,
    pub model: Model,
    pub threads: Threads,
    collections: u64,
    collected: u64,
    collector_nanoseconds: u64,
}

/// What a run has cost so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Report {
    pub traffic: Traffic,
    pub collections: u64,
    /// Nodes that collections recovered.
    pub collected: u64,
    /// By counts and collections together.
    pub bytes_recovered: u64,
    pub mutator_nanoseconds: u64,
    pub collector_nanoseconds: u64,
}

impl Machine {
    /// `capacity` is in nodes, and is one semispace where there are two.
    pub fn new(model: Model, threads: Threads, capacity: usize) -> Machine {
        let device = if model.copies() { semispace(capacity) } else { Device::new(capacity) };
        Machine { device, model, threads, collections: 0, collected: 0, collector_nanoseconds: 0 }
    }

    /// Reads [`NEW_ATOM`] or [`NEW_BINARY`], as the model does. Gives [`NIL`] when available space is exhausted.
    #[inline]
    pub fn allocate(&mut self, register: Word) -> Word {
        self.device.read(if self.model == Model::Nailed { register + NAILED } else { register })
    }

    /// Writes a pointer that nothing counts or marks. A copying collector must update every pointer, so there it is an
    /// ordinary one.
    pub fn write_thread(&mut self, field: Word, target: Word) {
        if self.model.copies() || !is_pointer(target) {
            return self.device.write(field, target);
        }
        match self.threads {
            Threads::AsDesigned => self.device.write(field, target | DEAD),
            Threads::AsBuilt => {
                self.device.write(field, target);
                self.device.write(DECREMENT, target);
                self.device.write(KILL, field);
            }
        }
    }

    pub fn collect(&mut self, top: usize) {
        let in_use = self.device.in_use();
        let started = self.model.nanoseconds(&self.device.traffic);
        self.device.forget_stack(top);
        if self.model.copies() {
            self.copy(top);
        } else {
            self.mark(top);
        }
        self.collections += 1;
        self.collected += (in_use - self.device.in_use()) as u64;
        self.collector_nanoseconds += self.model.nanoseconds(&self.device.traffic) - started;
    }

    fn mark(&mut self, top: usize) {
        self.device.write(MODE, GC_MODE);
        for index in 0..top {
            let root = self.device.read(stack_address(index));
            if is_pointer(root) {
                Marker::new(root, self.model == Model::Nailed).run(&mut self.device);
            }
        }
        self.device.write(MODE, COUNTING_MODE);
    }

    /// Cheney's algorithm, from this semispace to a new one.
    fn copy(&mut self, top: usize) {
        let to = semispace(self.device.capacity().max(self.device.in_use()));
        let mut from = core::mem::replace(&mut self.device, to);
        let to = &mut self.device;
        for address in (0..top).map(stack_address) {
            let root = from.read(address);
            let root = if is_pointer(root) { forward(&mut from, to, root) } else { root };
            to.write(address, root);
        }
        let mut field = HEAP;
        while field < HEAP + to.in_use() as Word * NODE_BYTES {
            if to.is_binary(field) {
                let word = to.read(field);
                if is_pointer(word) {
                    let moved = forward(&mut from, to, word);
                    to.write(field, moved);
                }
            }
            field += RIGHT;
        }
        to.set_capacity(from.capacity());
        // Copies are not the program's allocations, and bumping a pointer for them is no read.
        let copying = core::mem::replace(&mut to.traffic, from.traffic);
        to.traffic.reads += copying.reads - copying.allocated;
        to.traffic.writes += copying.writes;
        to.traffic.stack_writes += copying.stack_writes;
    }

    pub fn report(&self) -> Report {
        let traffic = self.device.traffic;
        Report {
            traffic,
            collections: self.collections,
            collected: self.collected,
            bytes_recovered: (self.collected + traffic.freed) * u64::from(NODE_BYTES),
            mutator_nanoseconds: self.model.nanoseconds(&traffic) - self.collector_nanoseconds,
            collector_nanoseconds: self.collector_nanoseconds,
        }
    }
}

fn semispace(capacity: usize) -> Device {
    let mut device = Device::new(capacity);
    device.write(MODE, RAM_MODE);
    device.traffic = Traffic::default();
    device
}

/// The node's address in `to`. Its left word holds that once it has been copied.
fn forward(from: &mut Device, to: &mut Device, node: Word) -> Word {
    let left = from.read(node);
    if from.is_marked(node) {
        return left;
    }
    let copy = to.read(if from.is_binary(node) { NEW_BINARY } else { NEW_ATOM });
    to.write(copy, left);
    to.write(copy + RIGHT, from.read(node + RIGHT));
    from.write(node, copy);
    from.mark(node);
    copy
}
