//! The variants of functions that calls have asked for, numbered in the order of asking.

use bobbin_frontend::ir::FuncId;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::body::Body;
use super::classify::{Classes, classify};
use super::{Context, Signature};

/// Past this many variants of one function, a call gets the one that owns least.
const MOST_VARIANTS: usize = 4;

pub struct Variants<'a> {
    context: &'a Context<'a>,
    bodies: &'a FxHashMap<FuncId, Body<'a>>,
    chosen: IndexMap<(FuncId, Signature), Option<Classes>, FxBuildHasher>,
    /// Owning these parameters would make a function need others.
    refused: Vec<(FuncId, Signature)>,
    counts: FxHashMap<FuncId, usize>,
}

impl<'a> Variants<'a> {
    pub fn new(context: &'a Context<'a>, bodies: &'a FxHashMap<FuncId, Body<'a>>) -> Self {
        Variants { context, bodies, chosen: IndexMap::default(), refused: Vec::new(), counts: FxHashMap::default() }
    }

    /// The function, the signature and the classes of the variant with this number. It gives each once.
    pub fn take(&mut self, number: usize) -> Option<(FuncId, Signature, Classes)> {
        let ((origin, signature), classes) = self.chosen.get_index_mut(number)?;
        Some((*origin, signature.clone(), classes.take()?))
    }

    /// The variant that has a signature, or else the one that owns least, and the signature that it has.
    pub fn choose(&mut self, id: FuncId, signature: Signature) -> (FuncId, Signature) {
        let key = (id, signature);
        if let Some(index) = self.chosen.get_index_of(&key) {
            return (FuncId::new(index), key.1);
        }
        let least = Signature { owned: self.context.summary(id).needs(key.1.lends).to_vec(), ..key.1 };
        let count = self.counts.entry(id).or_default();
        if key.1 != least && (*count >= MOST_VARIANTS || self.refused.contains(&key)) {
            return self.choose(id, least);
        }
        let classes = classify(self.context, id, &self.bodies[&id], &key.1);
        if classes.owned_parameters(&self.bodies[&id]) != key.1.owned {
            assert!(key.1 != least, "a function can be called as its summary says");
            self.refused.push(key);
            return self.choose(id, least);
        }
        *count += 1;
        (FuncId::new(self.chosen.insert_full(key.clone(), Some(classes)).0), key.1)
    }
}
