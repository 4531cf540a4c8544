//! Bobbin's inference of ownership, uniqueness, threads and groups.

pub mod facts;
pub mod links;
