//! What is known of a reference: that it is the only one, or why it may not be.

use std::rc::Rc;

use bobbin_frontend::span::Span;

use crate::facts::{Sharing, Step};

/// A chain of reasons keeps only its beginning and its end past this many steps.
const LONGEST_CHAIN: usize = 8;

/// A set of slots of cells. Slots share its bits when there are many, which only loses precision.
pub type Slots = u128;

#[derive(Clone, Debug)]
pub enum Fact {
    /// It is the only reference, or an immediate. So is every pointer in the cells below it, except in these slots.
    Unique(Slots),
    Shared(Rc<Sharing>),
}

impl Fact {
    pub const CLEAN: Fact = Fact::Unique(0);

    pub fn shared(span: Span, step: Step) -> Fact {
        Fact::Shared(Rc::new(Sharing { steps: vec![(span, step)] }))
    }

    pub fn why(&self) -> Option<&Sharing> {
        if let Fact::Shared(why) = self { Some(why) } else { None }
    }

    /// The same fact, one step further on.
    pub fn then(&self, span: Span, step: Step) -> Fact {
        let Some(why) = self.why() else { return self.clone() };
        let kept = why.steps.iter().take(LONGEST_CHAIN - 1).copied().filter(|&old| old != (span, step));
        Fact::Shared(Rc::new(Sharing { steps: kept.chain([(span, step)]).collect() }))
    }

    /// Allows for another possibility, and says whether that is news. The first reason is kept.
    pub fn join(&mut self, other: &Fact) -> bool {
        let joined = match (&*self, other) {
            (Fact::Unique(ours), Fact::Unique(theirs)) if theirs & !ours != 0 => Fact::Unique(ours | theirs),
            (Fact::Unique(_), Fact::Shared(_)) => other.clone(),
            _ => return false,
        };
        *self = joined;
        true
    }
}
