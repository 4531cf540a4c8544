//! Symbolic names for the values that lead to nodes: each term says where its value came from.

use crate::links::graph::PointerId;

/// An index into [`Terms`]. A term that was made later has a larger one.
pub type TermId = usize;

pub const NIL: TermId = 0;

#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    Nil,
    /// A parameter of the function that the walk started from, or the result of a call that it did not follow.
    Unknown,
    Fresh,
    /// Read from a node's slot, or from the collection or cell in it.
    Loaded {
        from: TermId,
        pointer: PointerId,
    },
    /// Taken from a collection that no node is known to hold.
    LookedUp(TermId),
    /// One of several, where paths join.
    Either {
        options: Vec<TermId>,
        looped: bool,
    },
    /// A collection or a cell made of these. The first is the collection that was changed, if one was.
    Container {
        parts: Vec<TermId>,
        shrunk: bool,
    },
}

pub struct Terms {
    origins: Vec<Origin>,
    is_node: Vec<bool>,
}

/// What a value that is stored in a slot is made of.
#[derive(Default)]
pub struct Contents {
    /// Nodes, and containers whose contents are not known.
    pub items: Vec<TermId>,
    /// Something was removed from a collection or overwritten in it.
    pub shrunk: bool,
}

/// No search through terms looks at more than this many.
const SEARCH_LIMIT: usize = 64;

impl Terms {
    pub fn new() -> Self {
        Terms { origins: vec![Origin::Nil], is_node: vec![false] }
    }

    pub fn add(&mut self, origin: Origin, is_node: bool) -> TermId {
        self.origins.push(origin);
        self.is_node.push(is_node);
        self.origins.len() - 1
    }

    pub fn origin(&self, term: TermId) -> &Origin {
        &self.origins[term]
    }

    pub fn is_node(&self, term: TermId) -> bool {
        self.is_node[term]
    }

    pub fn either(&mut self, mut options: Vec<TermId>) -> TermId {
        options.retain(|&option| option != NIL);
        options.sort_unstable();
        options.dedup();
        match options[..] {
            [] => NIL,
            [only] => only,
            [first, ..] => self.add(Origin::Either { options, looped: false }, self.is_node[first]),
        }
    }

    pub fn add_option(&mut self, term: TermId, option: TermId) {
        if let Origin::Either { options, .. } = &mut self.origins[term] {
            options.push(option);
        }
    }

    /// The terms that `expand` does not replace, starting from one.
    fn leaves<'a>(&'a self, term: TermId, mut expand: impl FnMut(TermId) -> Option<&'a [TermId]>) -> Vec<TermId> {
        let mut seen = vec![term];
        let mut leaves = Vec::new();
        let mut next = 0;
        while let Some(&term) = seen.get(next).filter(|_| next < SEARCH_LIMIT) {
            next += 1;
            match expand(term) {
                Some(parts) => parts.iter().for_each(|part| seen.extend((!seen.contains(part)).then_some(*part))),
                None => leaves.extend((term != NIL).then_some(term)),
            }
        }
        leaves
    }

    /// What a term may be, other than nil. With `across_loops` that includes what it was in earlier rounds.
    pub fn options(&self, term: TermId, across_loops: bool) -> Vec<TermId> {
        self.leaves(term, |term| match &self.origins[term] {
            Origin::Either { options, looped } if across_loops || !looped => Some(options),
            _ => None,
        })
    }

    pub fn may_be_same(&self, one: TermId, other: TermId) -> bool {
        one == other || self.options(one, false).iter().any(|option| self.options(other, false).contains(option))
    }

    pub fn contents(&self, term: TermId) -> Contents {
        let mut any_shrunk = false;
        let items = self.leaves(term, |term| match &self.origins[term] {
            Origin::Either { options, .. } if !self.is_node[term] => Some(options),
            Origin::Container { parts, shrunk } => {
                any_shrunk |= shrunk;
                Some(parts)
            }
            _ => None,
        });
        Contents { items, shrunk: any_shrunk }
    }

    /// The slot that a container was read from, whatever has been done to it since.
    pub fn source(&self, container: TermId) -> Option<(TermId, PointerId)> {
        self.contents(container).items.into_iter().find_map(|item| match self.origins[item] {
            Origin::Loaded { from, pointer } if !self.is_node[item] => Some((from, pointer)),
            _ => None,
        })
    }

    /// Whether a term may be the new node `start`, and not only one that an earlier round of a loop made there.
    pub fn started_as(&self, term: TermId, start: TermId) -> bool {
        let since = |term: TermId| match &self.origins[term] {
            Origin::Either { options, .. } if term > start => Some(&options[..]),
            _ => None,
        };
        self.leaves(term, since).contains(&start)
    }

    /// Whether a node may have been found by following pointers from `start`, since that was made.
    pub fn descends(&self, term: TermId, start: TermId) -> bool {
        let roots = |term| {
            self.leaves(term, |term| match &self.origins[term] {
                _ if term < start => None,
                Origin::Either { options: parts, .. } | Origin::Container { parts, .. } => Some(parts),
                Origin::Loaded { from, .. } | Origin::LookedUp(from) => Some(std::slice::from_ref(from)),
                _ => None,
            })
        };
        let is_read = |option: &TermId| matches!(self.origins[*option], Origin::Loaded { .. });
        self.options(term, true).into_iter().filter(is_read).any(|option| roots(option).contains(&start))
    }

    /// The term itself, and those that it was reached from by loads.
    pub fn ancestors(&self, term: TermId) -> impl Iterator<Item = TermId> {
        std::iter::successors(Some(term), |&term| match self.origins[term] {
            Origin::Loaded { from, .. } => Some(from),
            _ => None,
        })
    }
}
