//! Bobbin's inference of ownership, uniqueness, threads and groups.
