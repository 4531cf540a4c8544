//! The processor's half of Deutsch-Schorr-Waite marking, one memory cycle at a time.
//!
//! A marker keeps no stack: the way back is rotated into the nodes, tagged so that it is told from a child. Only the
//! marker whose first read marked a node ever rotates it, so any number of them may run at once.

use super::device::Device;
use super::word::{DEAD, NIL, RIGHT, Word};

const WAY_BACK: Word = DEAD;

pub struct Marker {
    node: Word,
    parent: Word,
    next: Step,
    renail: bool,
}

#[derive(Clone, Copy)]
enum Step {
    Visit,
    /// The extra cycle that keeps a count too high by one. It carries what the first read gave.
    Renail(Word),
    Descend(Word),
    Retreat,
    /// Puts `node` back in its parent, which the later read has emptied of this word.
    Restore(Word),
}

impl Marker {
    pub fn new(root: Word, renail: bool) -> Marker {
        Marker { node: root, parent: NIL, next: Step::Visit, renail }
    }

    /// The node that the next cycle addresses, until the marker is done.
    pub fn target(&self) -> Option<Word> {
        match self.next {
            Step::Visit | Step::Renail(_) | Step::Descend(_) => Some(self.node),
            Step::Retreat | Step::Restore(_) => (self.parent != NIL).then_some(self.parent),
        }
    }

    /// Takes one cycle of the bank that holds [`Marker::target`].
    pub fn step(&mut self, bank: &mut Device) {
        let onward = |child| if child == NIL { Step::Retreat } else { Step::Descend(child) };
        self.next = match self.next {
            Step::Visit if self.renail => Step::Renail(bank.read(self.node)),
            Step::Visit => onward(bank.read(self.node)),
            Step::Renail(child) => {
                bank.read(self.node);
                onward(child)
            }
            Step::Descend(child) => {
                bank.write(self.node, self.parent | WAY_BACK);
                (self.parent, self.node) = (self.node, child);
                Step::Visit
            }
            Step::Retreat => Step::Restore(bank.read(self.parent + RIGHT)),
            Step::Restore(word) => {
                bank.write(self.parent, self.node);
                if word & WAY_BACK == 0 {
                    self.node = word;
                    Step::Visit
                } else {
                    (self.node, self.parent) = (self.parent, word & !WAY_BACK);
                    Step::Retreat
                }
            }
        };
    }

    /// Marks all that the root leads to, in a lone bank.
    pub fn run(mut self, device: &mut Device) {
        while self.target().is_some() {
            self.step(device);
        }
    }
}
