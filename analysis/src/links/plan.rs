//! What the rest of the compiler needs to know of links, threads and groups: how each slot of a node is counted.

use bobbin_frontend::ir::{GroupWay, TypeId};
use rustc_hash::FxHashMap;

/// How the node pointers in one slot are counted. They are in the slot itself, or in the collection that it holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Role {
    #[default]
    Link,
    /// A proven thread, which nothing counts. The slot holds the pointer itself.
    Bare,
    /// A guarded thread.
    Thread,
    /// A link to a younger node, and otherwise a guarded thread. The slot holds the pointer itself.
    Dynamic,
    /// Uncounted where it stays inside the holder's group.
    Internal,
}

/// A node type's part in a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Membership {
    /// The types of one family may share a group.
    pub family: u32,
    pub way: GroupWay,
    /// For [`GroupWay::Head`], the internal slot whose back pointer serves as the label, if the type has one.
    pub back: Option<u32>,
}

/// The plan for one node type.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct NodePlan {
    /// One for each slot. Empty if all are links.
    pub roles: Vec<Role>,
    /// A guarded thread or a dynamic pointer may lead to it.
    pub threaded: bool,
    /// A proven thread may lead to it.
    pub absorbs_bare: bool,
    /// It has a dynamic slot or one leads to it, so it records its age.
    pub aged: bool,
    pub group: Option<Membership>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    /// A node type that is missing has only links.
    pub nodes: FxHashMap<TypeId, NodePlan>,
    /// Links may form a cycle, or a group may shed members, so the backup collector is needed from the start.
    pub may_cycle: bool,
}

impl Plan {
    pub fn node(&self, ty: TypeId) -> &NodePlan {
        static LINKS: NodePlan =
            NodePlan { roles: Vec::new(), threaded: false, absorbs_bare: false, aged: false, group: None };
        self.nodes.get(&ty).unwrap_or(&LINKS)
    }

    /// Nothing for a type that is in no group.
    pub fn family(&self, ty: TypeId) -> Option<u32> {
        self.node(ty).group.map(|group| group.family)
    }

    pub fn role(&self, ty: TypeId, slot: u32) -> Role {
        self.node(ty).roles.get(slot as usize).copied().unwrap_or_default()
    }
}
