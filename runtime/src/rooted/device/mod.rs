//! Objects as trees of the device's nodes, for `rcm`. The stack of roots is pacRAM.
//!
//! A number is an immediate if it fits and an atom if it does not. A record is a balanced tree of its slots (see
//! [`Shape::path`]). A vector is a node that pairs a depth with a complete tree of that depth, in which a subtree of
//! zeros is nil. Both words of a new node are always written, which is what releases the ones that it was freed with.

mod guard;

use alloc::vec::Vec;

use super::abi::Registers;
use super::schema::{Hold, Schema, ShapeId, Slot};
use super::{Budget, FRAME_BYTES, Memory, Word, verify_interval};
use crate::abi::{Counters, Description};
use crate::rcm::{self, Machine, Model, NIL, NODE_BYTES, PACRAM, RIGHT, Threads};
use crate::system::stop;
use crate::timeline::Timeline;
use crate::value::picture::Stroke;
use guard::Guard;

pub struct Trees {
    machine: Machine,
    guard: Guard,
    schema: &'static Schema,
    budget: Budget,
    verify: bool,
    /// Under `--verify`, the number of allocations at which to collect.
    due: u64,
    peak_bytes: u64,
    timeline: Timeline,
}

impl Trees {
    pub fn new(registers: &mut Registers, schema: &'static Schema, model: Model, description: &Description) -> Trees {
        (registers.stack, registers.stack_limit) = (PACRAM as usize, u32::MAX as usize - FRAME_BYTES);
        Trees {
            machine: Machine::new(model, Threads::AsDesigned, rcm::MOST_NODES),
            guard: Guard::default(),
            schema,
            budget: Budget::new(description.heap_limit, rcm::MOST_NODES * NODE_BYTES as usize),
            verify: description.verify,
            due: if description.verify { 0 } else { u64::MAX },
            peak_bytes: 0,
            timeline: Timeline::default(),
        }
    }

    fn used(&self) -> usize {
        self.machine.device.in_use() * NODE_BYTES as usize
    }

    #[inline]
    pub fn read(&mut self, address: rcm::Word) -> rcm::Word {
        if self.verify && address < PACRAM && self.machine.device.is_free(address) {
            stop::internal_error(format_args!("the node at {address:#x} was read after it was freed"));
        }
        self.machine.device.read(address)
    }

    #[inline]
    pub fn write(&mut self, address: rcm::Word, word: rcm::Word) {
        self.machine.device.write(address, word);
    }

    /// Reads a field, and the atom that it leads to if it holds a wide number.
    #[inline]
    pub fn load(&mut self, field: rcm::Word, pointer: bool) -> Word {
        let word = self.read(field);
        match (pointer, rcm::is_pointer(word)) {
            (true, _) => word.into(),
            (false, true) => Word::from(self.read(word)) | Word::from(self.read(word + RIGHT)) << 32,
            (false, false) => i64::from(rcm::immediate_value(word)) as Word,
        }
    }

    /// A store that may allocate an atom, or give the guard work.
    pub fn store_slot(&mut self, field: rcm::Word, word: Word, shape: ShapeId, slot: usize, top: usize) {
        self.store(field, self.schema.shape(shape).slots[slot].hold, word);
        self.poll(top);
    }

    /// Only the full model frees by counts, so in the others a thread that needs a guard is simply a link.
    fn store(&mut self, field: rcm::Word, hold: Hold, word: Word) {
        match hold {
            Hold::Scalar if rcm::fits_immediate(word as i64) => self.write(field, rcm::immediate(word as i32)),
            Hold::Scalar => {
                let atom = self.pair(rcm::NEW_ATOM, word as rcm::Word, (word >> 32) as rcm::Word);
                self.write(field, atom);
            }
            Hold::ProvenThread => self.machine.write_thread(field, word as rcm::Word),
            Hold::GuardedThread if self.machine.model == Model::Full => {
                self.guard.write(&mut self.machine, field, word as rcm::Word);
            }
            Hold::Link | Hold::GuardedThread => self.write(field, word as rcm::Word),
        }
    }

    fn allocate(&mut self, register: rcm::Word) -> rcm::Word {
        let node = self.machine.allocate(register);
        if node == NIL {
            stop::out_of_memory();
        }
        self.guard.forget_threads_of(&mut self.machine, node);
        let used = self.used();
        self.budget.check_overdraft(used);
        self.peak_bytes = self.peak_bytes.max(used as u64);
        self.timeline.record(NODE_BYTES.into(), used as u64);
        node
    }

    fn pair(&mut self, register: rcm::Word, left: rcm::Word, right: rcm::Word) -> rcm::Word {
        let node = self.allocate(register);
        self.write(node, left);
        self.write(node + RIGHT, right);
        node
    }

    /// Makes a field hold these slots: nothing, the one slot, or a tree of them.
    fn fill(&mut self, field: rcm::Word, slots: &[Slot], words: &[Word]) {
        match slots {
            [] => self.write(field, NIL),
            [slot] => self.store(field, slot.hold, words[0]),
            _ => {
                let node = self.tree(slots, words);
                self.write(field, node);
            }
        }
    }

    fn tree(&mut self, slots: &[Slot], words: &[Word]) -> rcm::Word {
        let node = self.allocate(rcm::NEW_BINARY);
        let left = (slots.len() / 2).max(1).min(slots.len());
        self.fill(node, &slots[..left], words);
        self.fill(node + RIGHT, &slots[left..], &words[left..]);
        node
    }

    fn field_address(&mut self, record: Word, shape: ShapeId, slot: usize) -> rcm::Word {
        let mut path = self.schema.shape(shape).path(slot);
        let first = record as rcm::Word + path.next().unwrap_or(0);
        path.fold(first, |field, side| self.read(field) + side)
    }

    /// The field that holds a vector's word. A missing subtree is made if `make`, and otherwise ends the search.
    fn leaf(&mut self, vector: Word, index: usize, make: bool) -> Option<rcm::Word> {
        let mut field = vector as rcm::Word + RIGHT;
        for level in (0..self.load(vector as rcm::Word, false)).rev() {
            let mut node = self.read(field);
            if node == NIL {
                node = make.then(|| self.pair(rcm::NEW_BINARY, NIL, NIL))?;
                self.write(field, node);
            }
            field = node + RIGHT * (index >> level & 1) as rcm::Word;
        }
        Some(field)
    }

    #[cold]
    fn collect(&mut self, top: usize) {
        if self.verify && self.machine.model == Model::Full {
            self.audit();
        }
        let roots = (top - PACRAM as usize) / Self::SLOT_BYTES;
        self.guard.collect(&mut self.machine, roots);
        self.budget.fit(self.used());
        if self.verify {
            let allocated = self.machine.device.traffic.allocated;
            let extent = self.machine.device.addresses().len();
            self.due = allocated + verify_interval(16 * extent, roots, allocated);
        }
    }

    /// Checks every count against the pointers that there are.
    fn audit(&self) {
        let device = &self.machine.device;
        let mut expected = alloc::vec![0; device.addresses().len()];
        let fields = device.addresses().flat_map(|node| [node, node + RIGHT]).filter(|&field| device.is_live(field));
        let pointers = fields.map(|field| device.peek(field)).chain(device.stack().iter().copied());
        for node in pointers.filter(|&word| rcm::is_pointer(word)).chain(self.guard.nailed()) {
            expected[((node - rcm::HEAP) / NODE_BYTES) as usize] += 1;
        }
        if let Some((node, count)) = device.addresses().zip(expected).find(|&(node, count)| device.count(node) != count)
        {
            stop::internal_error(format_args!(
                "the node at {node:#x} has {count} links and a count of {}",
                device.count(node)
            ));
        }
    }
}

impl Memory for Trees {
    const SLOT_BYTES: usize = size_of::<rcm::Word>();

    fn push(&mut self, slot: usize, pointer: Word) {
        self.write(slot as rcm::Word, pointer as rcm::Word);
    }

    fn root(&mut self, slot: usize) -> Word {
        self.read(slot as rcm::Word).into()
    }

    fn record(&mut self, shape: ShapeId, words: &[Word]) -> Word {
        let shape = self.schema.shape(shape);
        let Some(tag) = shape.tag() else { return self.tree(&shape.slots, words).into() };
        let node = self.allocate(rcm::NEW_BINARY);
        self.store(node, Hold::Scalar, tag.into());
        self.fill(node + RIGHT, &shape.slots, words);
        node.into()
    }

    fn field(&mut self, record: Word, shape: ShapeId, slot: usize) -> Word {
        let field = self.field_address(record, shape, slot);
        self.load(field, self.schema.shape(shape).slots[slot].is_pointer())
    }

    fn set_field(&mut self, record: Word, shape: ShapeId, slot: usize, word: Word) {
        let field = self.field_address(record, shape, slot);
        self.store(field, self.schema.shape(shape).slots[slot].hold, word);
    }

    fn constructor(&mut self, cell: Word, shapes: &[Option<ShapeId>]) -> usize {
        if !rcm::is_pointer(cell as rcm::Word) {
            return rcm::immediate_value(cell as rcm::Word) as usize;
        }
        let (first, shape) =
            (0..).zip(shapes).find_map(|(index, &shape)| Some((index, shape?))).expect("a cell has a shape");
        if self.schema.shape(shape).tag().is_some() { self.load(cell as rcm::Word, false) as usize } else { first }
    }

    fn grow(&mut self, vector: Word, _: ShapeId, words: usize) -> Word {
        if words > 2 * rcm::MOST_NODES {
            stop::out_of_memory();
        }
        let vector = vector as rcm::Word;
        let depth = words.next_power_of_two().ilog2();
        if vector == NIL {
            return if words == 0 { 0 } else { self.pair(rcm::NEW_BINARY, rcm::immediate(depth as i32), NIL).into() };
        }
        for level in self.load(vector, false)..depth.into() {
            let tree = self.read(vector + RIGHT);
            let root = self.pair(rcm::NEW_BINARY, tree, NIL);
            self.write(vector + RIGHT, root);
            self.store(vector, Hold::Scalar, level + 1);
        }
        vector.into()
    }

    fn word(&mut self, vector: Word, index: usize, pointer: bool) -> Word {
        self.leaf(vector, index, false).map_or(0, |field| self.load(field, pointer))
    }

    fn set_word(&mut self, vector: Word, index: usize, pointer: bool, word: Word) {
        if let Some(field) = self.leaf(vector, index, word != 0) {
            self.store(field, if pointer { Hold::Link } else { Hold::Scalar }, word);
        }
    }

    fn nail(&mut self, pointer: Word, nailed: bool) {
        self.write(if nailed { rcm::INCREMENT } else { rcm::DECREMENT }, pointer as rcm::Word);
    }

    #[inline]
    fn poll(&mut self, top: usize) {
        let full = self.used() > self.budget.bytes;
        let allocated = self.machine.device.traffic.allocated;
        if full || allocated >= self.due || self.guard.is_due(allocated) {
            self.guard.check(&mut self.machine);
            // What the guard frees leaves the heap a node at a time, as it is used again.
            let relieved = 8 * self.guard.last_freed * NODE_BYTES as usize >= self.budget.bytes
                && self.used() <= self.budget.bytes;
            if (full && !relieved) || allocated >= self.due {
                self.collect(top);
            }
        }
    }

    fn tag(&mut self, _: Word, shape: ShapeId, slot: usize) -> (Stroke, &'static str) {
        match self.schema.shape(shape).slots[slot].hold {
            Hold::ProvenThread if !self.machine.model.copies() => (Stroke::Dashed, "proven thread"),
            Hold::GuardedThread if self.machine.model == Model::Full => (Stroke::Dashed, "thread"),
            _ => (Stroke::Solid, "link"),
        }
    }

    fn timeline(&mut self) -> &mut Timeline {
        &mut self.timeline
    }

    fn report(&mut self, counters: &mut Counters, returned: bool) -> Vec<(&'static str, u64)> {
        let report = self.machine.report();
        let traffic = report.traffic;
        (counters.allocated, counters.freed, counters.count_updates) =
            (traffic.allocated, traffic.freed, traffic.dispatches);
        (counters.collections, counters.collected, counters.peak_bytes) =
            (report.collections, report.collected, self.peak_bytes);
        (counters.visited, counters.resurrected) = (self.guard.visited, self.guard.resurrected);
        let guard_cycles = self.guard.cycles;
        if returned {
            self.collect(rcm::stack_address(self.schema.constants as usize) as usize);
            counters.unfreed = self.machine.report().collected - report.collected;
        }
        alloc::vec![
            ("reads", traffic.reads),
            ("writes", traffic.writes),
            ("stack_reads", traffic.stack_reads),
            ("stack_writes", traffic.stack_writes),
            ("dispatches", traffic.dispatches),
            ("guard_cycles", guard_cycles),
            ("bytes_recovered", report.bytes_recovered),
            ("modelled_mutator_ns", report.mutator_nanoseconds),
            ("modelled_collector_ns", report.collector_nanoseconds),
        ]
    }
}
