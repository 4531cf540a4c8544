//! Which pointers between nodes are links, which are threads, and which stay inside a group.

mod plan;

pub use plan::{Membership, NodePlan, Plan, Role};
