//! The allocator, collections and collectors that compiled Bobbin programs link with.
