//! What was inferred of each field, group and cycle, and why. Text, JSON, hints and pictures all render these.

use bobbin_frontend::ir::{FieldClaim, GroupWay, RecordDef};
use bobbin_frontend::span::Span;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Facts {
    /// Each field of a node type that holds pointers, in the order of the source.
    pub fields: Vec<FieldFact>,
    pub groups: Vec<GroupFact>,
    pub cycles: Vec<CycleFact>,
}

/// A field as it is declared. The instances of a generic type share it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FieldName {
    pub owner: String,
    pub field: String,
    pub span: Span,
}

impl FieldName {
    pub(super) fn of(def: &RecordDef, index: usize) -> Self {
        let field = &def.fields[index];
        FieldName { owner: def.name.clone(), field: field.name.clone(), span: field.span }
    }
}

/// A node type as it is declared.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TypeName {
    pub name: String,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Link,
    Thread,
    Dynamic,
    Group,
}

#[derive(Clone, Debug, PartialEq)]
pub struct FieldFact {
    pub name: FieldName,
    pub holder: TypeName,
    /// The node types that it leads to.
    pub targets: Vec<TypeName>,
    pub kind: Kind,
    pub reason: Reason,
    /// The stores that the reason rests on.
    pub evidence: Vec<Span>,
    /// Why a thread is guarded at run time. A proven thread has none, and nor has any other kind.
    pub obstacle: Option<Obstacle>,
}

impl FieldFact {
    /// False where a check at run time stands in for a proof.
    pub fn proven(&self) -> bool {
        self.kind != Kind::Dynamic && self.obstacle.is_none()
    }
}

/// Why a field has its kind.
#[derive(Clone, Debug, PartialEq)]
pub enum Reason {
    /// It holds strings, collections or cells in which there is no node.
    NoNodes,
    OffCycle,
    /// Its nodes are inside cells, whose pointers carry no tag.
    InsideCells,
    Claimed(FieldClaim),
    SwitchedOff,
    /// It is a new node's first hold, or takes a hold over.
    Holds,
    /// It is only set when its node is made, so it leads to older nodes.
    LeadsToOlder,
    /// Nothing shows that it closes a cycle or repeats a hold.
    NoCycleSeen,
    /// The proof of a thread shows that it is on the way from an owner to each of its nodes.
    Spine,
    /// It points back along another field.
    Counterpointer {
        of: Vec<FieldName>,
    },
    /// It closes a cycle through these other fields.
    ClosesCycle {
        through: Vec<FieldName>,
    },
    /// It leads to nodes that this other field holds.
    Repeats {
        spine: FieldName,
    },
    /// It leads to a node on the chain that starts at `from` and goes on along `spine`.
    Shortcut {
        from: FieldName,
        spine: Vec<FieldName>,
    },
    /// Its holder reaches its node through `nail`, and then along links that never let go.
    UnderNail {
        nail: FieldName,
    },
    /// It is on no cycle and looks like a rear or a cursor, but the proof of that failed.
    NotRedundant(Cause),
    /// It is now a node's only hold and now the end of a cycle.
    HoldsAndCloses,
    /// It joins nodes in any pattern, and they come and go.
    NoSpine,
    Internal(GroupWay),
}

/// What defeated the proof of a thread, and where.
#[derive(Clone, Debug, PartialEq)]
pub struct Obstacle {
    pub cause: Cause,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// No proof rule fits the field.
    NoRule,
    InCollection,
    /// A node is put where the proof cannot follow it.
    Escapes,
    /// A node may be used when its owner is not known to be held.
    NoOwner,
    /// After this statement the thread may lead to a node that its owner's links do not reach.
    Dangles,
    /// After this statement the nodes no longer form the shape that the proof relies on.
    BreaksShape,
    /// The prover ran out of steps.
    Budget,
}

#[derive(Clone, Debug, PartialEq)]
pub struct GroupFact {
    pub members: Vec<TypeName>,
    pub internal: Vec<FieldName>,
    pub way: GroupWay,
    pub reason: GroupReason,
    /// The attribute, or the stores that close its cycles.
    pub evidence: Vec<Span>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum GroupReason {
    Declared,
    /// It only grows, and each member is made with a pointer into the structure that it stays in.
    BornInside,
    /// It only grows, and its members are made apart and joined later.
    JoinedLater,
}

/// A cycle of links, which only the backup collector can free.
#[derive(Clone, Debug, PartialEq)]
pub struct CycleFact {
    pub through: Vec<FieldName>,
    pub cause: CycleCause,
    /// The stores that close it, or may.
    pub evidence: Vec<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CycleCause {
    /// It passes through an enum value or a closure.
    InsideCells,
    /// `@link` keeps its fields links.
    Claimed,
    SwitchedOff,
    /// Its members may be in different groups, which their way cannot merge.
    BetweenGroups,
}
