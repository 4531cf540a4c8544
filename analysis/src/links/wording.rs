//! The facts in words. Every message, report and hint takes its sentences from here.

use std::fmt::{self, Display, Formatter};

use bobbin_frontend::ir::{FieldClaim, GroupWay};

use super::facts::{Cause, CycleCause, CycleFact, FieldName, GroupReason, Kind, Reason};

/// The way as `@group(…)` spells it.
pub fn way_name(way: GroupWay) -> &'static str {
    match way {
        GroupWay::Zone => "zone",
        GroupWay::Fixed => "fixed",
        GroupWay::Merge => "merge",
        GroupWay::Head => "head",
    }
}

pub(super) fn attribute(claim: FieldClaim) -> &'static str {
    match claim {
        FieldClaim::Link => "@link",
        FieldClaim::Thread => "@thread",
        FieldClaim::ProvenThread => "@thread(proven)",
        FieldClaim::Dynamic => "@dynamic",
    }
}

fn listed(fields: &[FieldName]) -> String {
    fields.iter().map(|field| format!("`{field}`")).collect::<Vec<_>>().join(" and ")
}

impl Display for FieldName {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{}.{}", self.owner, self.field)
    }
}

impl Display for Kind {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(match self {
            Kind::Link => "link",
            Kind::Thread => "thread",
            Kind::Dynamic => "dynamic",
            Kind::Group => "group",
        })
    }
}

impl Display for Reason {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Reason::NoNodes => write!(f, "it leads to no node"),
            Reason::OffCycle => write!(f, "it is on no cycle of types"),
            Reason::InsideCells => write!(f, "its nodes are inside enum values or closures, which hold only links"),
            Reason::Claimed(claim) => write!(f, "it is marked `{}`", attribute(*claim)),
            Reason::SwitchedOff => write!(f, "the inference of threads is switched off"),
            Reason::Holds => write!(f, "it is what holds a node when that is put in"),
            Reason::LeadsToOlder => write!(f, "it is only set when its node is made, so it leads to older nodes"),
            Reason::NoCycleSeen => write!(f, "no store to it is seen to close a cycle"),
            Reason::Spine => write!(f, "it is on the way from the owner to each of its nodes"),
            Reason::Counterpointer { of } => write!(f, "it points back along {}", listed(of)),
            Reason::ClosesCycle { through } if through.is_empty() => write!(f, "it closes a cycle on its own"),
            Reason::ClosesCycle { through } => write!(f, "it closes a cycle through {}", listed(through)),
            Reason::Repeats { spine } => write!(f, "it leads to nodes that `{spine}` holds"),
            Reason::Shortcut { from, spine } => {
                write!(f, "its node is always reached from `{from}` along {}", listed(spine))
            }
            Reason::UnderNail { nail } => {
                write!(f, "its node is always reached through `{nail}`, by links that are never cut")
            }
            Reason::NotRedundant(cause) => write!(f, "it is not proven redundant: {cause}"),
            Reason::HoldsAndCloses => write!(f, "it is now a node's only hold, and now closes a cycle"),
            Reason::NoSpine => write!(f, "it may join any two nodes, and no other field holds them"),
            Reason::Internal(way) => write!(f, "it stays inside a group that has one count ({})", way_name(*way)),
        }
    }
}

impl Display for Cause {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(match self {
            Cause::NoRule => "no proof rule covers a structure of this shape",
            Cause::InCollection => "a pointer in a collection is never left uncounted",
            Cause::Escapes => "a node is kept here apart from the structure that owns it",
            Cause::NoOwner => "a node is used here, and nothing is known to hold its owner",
            Cause::Dangles => "after this, the thread may lead to a node that no link reaches",
            Cause::BreaksShape => "after this, the nodes may not have the shape that the proof needs",
            Cause::Budget => "the prover ran out of steps here",
        })
    }
}

impl Display for GroupReason {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        const GROWS: &str = "it has no spine of links and only grows";
        match self {
            GroupReason::Declared => write!(f, "it is marked `@group`"),
            GroupReason::BornInside => write!(f, "{GROWS}, and each member is made pointing into its structure"),
            GroupReason::JoinedLater => write!(f, "{GROWS}, and its members are made apart and joined later"),
        }
    }
}

impl Display for CycleFact {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let cause = match self.cause {
            CycleCause::InsideCells => "it passes through an enum value or a closure",
            CycleCause::Claimed => "`@link` keeps it counted",
            CycleCause::SwitchedOff => "the inference of threads is switched off",
            CycleCause::BetweenGroups => "it may join two groups that cannot merge",
        };
        write!(f, "only the collector can free a cycle through {}: {cause}", listed(&self.through))
    }
}
