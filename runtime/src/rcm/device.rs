//! One bank of the memory, used through [`Device::read`] and [`Device::write`].
//!
//! Once every dispatch has arrived, a count that is not stuck equals the live fields and pacRAM words that point to its
//! node, plus its ad hoc increments. The fields of nodes in available space are included: a node is freed still holding
//! its pointers, which are released only as they are overwritten.

use alloc::vec::Vec;

use super::word::*;

/// A node's two visible words, and the hidden memory at the same address.
#[derive(Clone, Copy, Default)]
struct Node {
    words: [Word; 2],
    /// In available space, the next available node instead.
    count: u32,
    live: [bool; 2],
    binary: bool,
    state: State,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Unmarked,
    Marked,
    Available,
}

/// A message on the back-door bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dispatch {
    Increment(Word),
    Decrement(Word),
}

/// What has crossed the device's ports.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traffic {
    /// Including allocations, but not pacRAM.
    pub reads: u64,
    /// Including ad hoc commands, but not pacRAM.
    pub writes: u64,
    pub stack_reads: u64,
    pub stack_writes: u64,
    pub dispatches: u64,
    pub allocated: u64,
    /// Nodes whose counts fell to zero.
    pub freed: u64,
    /// Dispatches that reached a node in available space. A correct program causes none.
    pub stray: u64,
}

pub struct Device {
    base: Word,
    /// Those that were ever allocated.
    nodes: Vec<Node>,
    pacram: Vec<Word>,
    capacity: usize,
    in_use: usize,
    sticky: u32,
    mode: Word,
    available: Word,
    /// The nodes that the sweeper has yet to reach.
    unswept: core::ops::Range<usize>,
    pub traffic: Traffic,
}

impl Device {
    /// A lone bank of `capacity` nodes, whose counts stick at 2^24 - 1.
    pub fn new(capacity: usize) -> Device {
        Device::bank(HEAP, capacity)
    }

    /// A bank whose first node is at `base`.
    pub fn bank(base: Word, capacity: usize) -> Device {
        Device {
            base,
            nodes: Vec::new(),
            pacram: Vec::new(),
            capacity: capacity.min(MOST_NODES),
            in_use: 0,
            sticky: (1 << 24) - 1,
            mode: COUNTING_MODE,
            available: NIL,
            unswept: 0..0,
            traffic: Traffic::default(),
        }
    }

    /// Makes counts stick at 2^`bits` - 1, for `bits` from 1 to 32.
    pub fn with_count_width(mut self, bits: u32) -> Device {
        self.sticky = u32::MAX >> (32 - bits.clamp(1, 32));
        self
    }

    /// One read cycle. In GC mode, a node's left address is the *first read* and its right address the *later read*.
    ///
    /// # Panics
    /// If the address is that of a node which was never allocated.
    #[inline]
    pub fn read(&mut self, address: Word) -> Word {
        if address >= PACRAM {
            self.traffic.stack_reads += 1;
            return self.peek(address);
        }
        self.traffic.reads += 1;
        if address < HEAP {
            return self.allocate(address);
        }
        if self.mode == GC_MODE { self.marking_read(address) } else { self.peek(address) }
    }

    /// One write cycle of a lone bank, whose dispatches arrive at once.
    #[inline]
    pub fn write(&mut self, address: Word, word: Word) {
        let [first, second] = self.store(address, word);
        if let Some(dispatch) = first {
            self.receive(dispatch);
        }
        if let Some(dispatch) = second {
            self.receive(dispatch);
        }
    }

    /// The read-modify-write cycle. It gives the dispatches to send, the increment before the decrement. In GC mode it
    /// is the *special write*.
    #[inline]
    pub fn store(&mut self, address: Word, word: Word) -> [Option<Dispatch>; 2] {
        let counting = self.mode == COUNTING_MODE;
        if address >= PACRAM {
            self.traffic.stack_writes += 1;
            let index = (address - PACRAM) as usize / 4;
            if index >= self.pacram.len() {
                self.pacram.resize(index + 1, NIL);
            }
            let old = core::mem::replace(&mut self.pacram[index], word);
            return dispatches(word, counting && is_pointer(word), old, counting && is_pointer(old));
        }
        self.traffic.writes += 1;
        if address < HEAP {
            return [self.command(address, word), None];
        }
        if self.mode == GC_MODE {
            self.rotate(address, word);
            return [None, None];
        }
        let node = self.node_mut(address);
        let pointer = node.binary && is_pointer(word);
        let live = pointer && word & DEAD == 0;
        let old = core::mem::replace(&mut node.words[side(address)], if pointer { word & !DEAD } else { word });
        let was_live = core::mem::replace(&mut node.live[side(address)], live);
        dispatches(word, counting && live, old, counting && was_live)
    }

    /// Applies a dispatch to a node of this bank.
    #[inline]
    pub fn receive(&mut self, dispatch: Dispatch) {
        self.traffic.dispatches += 1;
        let (sticky, available) = (self.sticky, self.available);
        let node = self.node_mut(dispatch.target());
        match dispatch {
            _ if node.state == State::Available => self.traffic.stray += 1,
            _ if node.count >= sticky => {}
            Dispatch::Increment(_) => node.count += 1,
            Dispatch::Decrement(_) if node.count > 1 => node.count -= 1,
            Dispatch::Decrement(target) => {
                (node.state, node.count) = (State::Available, available);
                self.available = target & !RIGHT;
                self.in_use -= 1;
                self.traffic.freed += 1;
            }
        }
    }

    fn command(&mut self, address: Word, word: Word) -> Option<Dispatch> {
        match address {
            INCREMENT | DECREMENT if self.mode == RAM_MODE => {}
            INCREMENT if is_pointer(word) => return Some(Dispatch::Increment(word)),
            DECREMENT if is_pointer(word) => return Some(Dispatch::Decrement(word)),
            KILL => self.node_mut(word).live[side(word)] = false,
            MODE if word != self.mode => self.switch(word),
            _ => {}
        }
        None
    }

    fn switch(&mut self, mode: Word) {
        if mode == GC_MODE {
            for node in &mut self.nodes {
                node.state = State::Unmarked;
            }
            (self.available, self.in_use, self.unswept) = (NIL, 0, 0..0);
        } else if self.mode == GC_MODE {
            self.unswept = 0..self.nodes.len();
        }
        self.mode = mode;
    }

    #[inline]
    fn allocate(&mut self, register: Word) -> Word {
        if !(NEW_ATOM..=NEW_BINARY + NAILED).contains(&register) || self.in_use >= self.capacity {
            return NIL;
        }
        let address = match self.available {
            NIL => self.sweep(),
            first => {
                self.available = self.node(first).count;
                first
            }
        };
        // The sweeper must pass over a node that is allocated ahead of it.
        let ahead = self.unswept.contains(&self.index(address));
        let node = self.node_mut(address);
        node.state = if ahead { State::Marked } else { State::Unmarked };
        node.binary = register & RIGHT != 0;
        node.count = u32::from(register > NEW_BINARY);
        self.in_use += 1;
        self.traffic.allocated += 1;
        address
    }

    /// Runs the on-line sweeper as far as the next unmarked node; past the last, it gives one that was never used.
    fn sweep(&mut self) -> Word {
        let unmarked = self.unswept.find(|&index| self.nodes[index].state == State::Unmarked);
        let index = unmarked.unwrap_or_else(|| {
            self.nodes.push(Node::default());
            self.nodes.len() - 1
        });
        // The recomputed counts leave its pointers out.
        self.nodes[index].live = [false; 2];
        self.base + index as Word * NODE_BYTES
    }

    fn marking_read(&mut self, address: Word) -> Word {
        let sticky = self.sticky;
        let node = self.node_mut(address);
        let first_live = node.live.iter().position(|&live| live).map_or(NIL, |side| node.words[side]);
        if address & RIGHT == 0 {
            if node.state == State::Marked {
                node.count += u32::from(node.count < sticky);
                return NIL;
            }
            (node.state, node.count) = (State::Marked, 1);
            self.in_use += 1;
        }
        first_live
    }

    /// Shifts `word` into the node's live fields, so that three writes restore two of them, and two restore one.
    fn rotate(&mut self, address: Word, word: Word) {
        let node = self.node_mut(address);
        match node.live {
            [true, true] => node.words = [node.words[1], word],
            [true, false] => node.words[0] = word,
            [false, true] => node.words[1] = word,
            [false, false] => {}
        }
    }

    #[inline]
    fn index(&self, address: Word) -> usize {
        ((address - self.base) / NODE_BYTES) as usize
    }

    #[inline]
    fn node(&self, address: Word) -> &Node {
        &self.nodes[self.index(address)]
    }

    #[inline]
    fn node_mut(&mut self, address: Word) -> &mut Node {
        let index = self.index(address);
        &mut self.nodes[index]
    }
}

/// The engineers' view, of hidden memory too. It takes no cycles.
impl Device {
    #[inline]
    pub fn peek(&self, address: Word) -> Word {
        match address.checked_sub(PACRAM) {
            Some(offset) => self.pacram.get(offset as usize / 4).copied().unwrap_or(NIL),
            None => self.node(address).words[side(address)],
        }
    }

    pub fn count(&self, node: Word) -> u32 {
        if self.is_free(node) { 0 } else { self.node(node).count }
    }

    pub fn is_stuck(&self, node: Word) -> bool {
        self.count(node) >= self.sticky
    }

    pub fn is_live(&self, field: Word) -> bool {
        self.node(field).live[side(field)] && !self.awaits_sweeper(field)
    }

    pub fn is_binary(&self, node: Word) -> bool {
        self.node(node).binary
    }

    /// Whether the node is in available space, or will be when the sweeper reaches it.
    pub fn is_free(&self, node: Word) -> bool {
        self.node(node).state == State::Available || self.awaits_sweeper(node)
    }

    pub fn is_marked(&self, node: Word) -> bool {
        self.node(node).state == State::Marked
    }

    fn awaits_sweeper(&self, node: Word) -> bool {
        self.node(node).state == State::Unmarked && self.unswept.contains(&self.index(node))
    }

    /// The address of every node that was ever allocated.
    pub fn addresses(&self) -> impl ExactSizeIterator<Item = Word> + use<> {
        let base = self.base;
        (0..self.nodes.len()).map(move |index| base + index as Word * NODE_BYTES)
    }

    pub fn in_use(&self) -> usize {
        self.in_use
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Changes how many nodes may be in use at once.
    pub fn set_capacity(&mut self, nodes: usize) {
        self.capacity = nodes.min(MOST_NODES);
    }

    /// The words of pacRAM that were ever written.
    pub fn stack(&self) -> &[Word] {
        &self.pacram
    }

    /// Empties pacRAM from this word up, with no dispatch: a collection counts only the stack below its top.
    pub fn forget_stack(&mut self, top: usize) {
        self.pacram.truncate(top);
    }

    /// Sets a node's mark, which a copying collector in RAM mode takes to mean "forwarded".
    pub fn mark(&mut self, node: Word) {
        self.node_mut(node).state = State::Marked;
    }
}

impl Dispatch {
    pub fn target(self) -> Word {
        let (Dispatch::Increment(target) | Dispatch::Decrement(target)) = self;
        target
    }
}

#[inline]
fn dispatches(new: Word, new_is_live: bool, old: Word, old_was_live: bool) -> [Option<Dispatch>; 2] {
    [new_is_live.then_some(Dispatch::Increment(new)), old_was_live.then_some(Dispatch::Decrement(old))]
}

#[inline]
fn side(address: Word) -> usize {
    usize::from(address & RIGHT != 0)
}
