//! What the ownership passes found, with reasons, as data. `explain`, editor hints and diagnostics all render these.
//!
//! A fact belongs to the source function whose text holds its `span`, wherever that code was inlined or specialised.
//! Each list is sorted by place and holds no fact twice.

use bobbin_frontend::span::Span;

#[derive(Clone, Debug, Default)]
pub struct Ownership {
    /// One for each declared parameter that holds a pointer, in each instance of a function.
    pub parameters: Vec<ParameterFact>,
    pub reuses: Vec<ReuseFact>,
    pub sticks: Vec<StickFact>,
    pub copies: Vec<CopyFact>,
    /// The names of functions that were too large for some analysis, which fell back to its safe answer.
    pub over_budget: Vec<(String, Span)>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ParameterFact {
    pub span: Span,
    /// With its module and type arguments.
    pub function: String,
    pub name: String,
    pub passing: Passing,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Passing {
    /// The function keeps nothing of it, and the caller holds it throughout, so no count changes.
    Borrowed,
    /// The function takes it over, and every call is proven to pass the only reference.
    Unique(Taken),
    /// The function takes it over. `shared` is why some call may pass a shared reference; nodes have no such reason.
    Owned { taken: Taken, shared: Option<Sharing> },
}

/// Why a function takes a parameter over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Taken {
    /// It, or a part of it, is put in another object here.
    Stored(Span),
    /// It, or a part of it, is changed here.
    Changed(Span),
    /// It, or a part of it, is the result here.
    Returned(Span),
    /// It, or a part of it, is passed here to a function that takes it over.
    Passed(Span),
    /// Its cell can be reused by the construction here.
    Reused(Span),
    /// A tail call cannot wait to release it.
    TailCall(Span),
    /// It has `@unique` here.
    Claimed(Span),
    /// Borrowing is switched off.
    Always,
}

/// Why a reference may not be the only one: the steps from where it is made or shared to where that matters.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sharing {
    pub steps: Vec<(Span, Step)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Step {
    /// A second reference is made here.
    Shared,
    /// The later use that made the second reference necessary.
    UsedLater,
    /// It is read from a node, a collection or a cell, which may hold a shared one.
    Read,
    /// It is a constant or a literal, which is never written to.
    Constant,
    /// It is passed to a function here.
    Passed,
    /// It comes back from a function here.
    Returned,
}

/// A construction that overwrites a dying cell.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ReuseFact {
    /// The construction.
    pub span: Span,
    pub constructor: String,
    /// Where the dying cell is named, or last used.
    pub of: Span,
    /// The cell is proven unique, so nothing is tested and nothing is ever allocated.
    pub certain: bool,
    /// How many slots still hold the right value, and are not written.
    pub unchanged: usize,
}

/// A place where a pointer to a cell turns STICKY.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct StickFact {
    pub span: Span,
    /// The type of the cell.
    pub ty: String,
    /// The later use that keeps the first reference alive. Nothing if another object or the caller holds that.
    pub used_later: Option<Span>,
}

/// A write that may copy one level of a string or a collection.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct CopyFact {
    pub span: Span,
    pub ty: String,
    /// Some path shares the value and then writes it, within one function; otherwise a count is tested, and there is a
    /// copy only if it is shared at run time.
    pub likely: bool,
    pub why: Sharing,
}

impl Taken {
    pub fn span(self) -> Option<Span> {
        match self {
            Taken::Stored(span)
            | Taken::Changed(span)
            | Taken::Returned(span)
            | Taken::Passed(span)
            | Taken::Reused(span)
            | Taken::Claimed(span)
            | Taken::TailCall(span) => Some(span),
            Taken::Always => None,
        }
    }

    /// Completes "it is taken over because …".
    pub fn describe(self) -> &'static str {
        match self {
            Taken::Stored(_) => "it is stored",
            Taken::Changed(_) => "it is changed",
            Taken::Returned(_) => "it is returned",
            Taken::Passed(_) => "it is passed to a function that takes it over",
            Taken::Reused(_) => "its cell can be reused",
            Taken::TailCall(_) => "a tail call cannot wait to release it",
            Taken::Claimed(_) => "it is declared unique",
            Taken::Always => "borrowing is switched off",
        }
    }
}

impl Step {
    pub fn describe(self) -> &'static str {
        match self {
            Step::Shared => "a second reference is made here",
            Step::UsedLater => "because the first is used again here",
            Step::Read => "it is read here from something that may share it",
            Step::Constant => "it is a constant, which is never written to",
            Step::Passed => "it is passed on here",
            Step::Returned => "it comes back from this call",
        }
    }
}
