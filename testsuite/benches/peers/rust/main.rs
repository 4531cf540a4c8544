//! The Rust peers of the benchmarks, in one executable: `peers NAME ARGUMENTS`.

mod counts;
mod graph;
mod lru;
mod matrix;
mod parents;
mod relations;
mod sieve;
mod sorting;
mod words;

/// Rust's default hasher resists chosen keys at a cost in speed that Bobbin's does not pay, so the peers do not either.
type Map<Key, Value> = indexmap::IndexMap<Key, Value, rustc_hash::FxBuildHasher>;

fn random(seed: &mut u64) -> usize {
    *seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
    (*seed >> 33) as usize
}

fn main() -> Result<(), String> {
    let name = std::env::args().nth(1).unwrap_or_default();
    let sizes: Result<Vec<usize>, _> = std::env::args().skip(2).map(|size| size.parse()).collect();
    match (name.as_str(), &sizes.map_err(|error| format!("a size is wrong: {error}"))?[..]) {
        ("counts", &[keys, steps]) => counts::run(keys, steps),
        ("graph", &[rounds, size]) => graph::run(rounds, size),
        ("lru", &[rounds, capacity, steps]) => lru::run(rounds, capacity, steps),
        ("matrix", &[size]) => matrix::run(size),
        ("parents", &[rounds, size]) => parents::run(rounds, size),
        ("relations", &[rounds, size]) => relations::run(rounds, size),
        ("sieve", &[limit]) => sieve::run(limit),
        ("sorting", &[size]) => sorting::run(size),
        ("words", &[lines]) => words::run(lines),
        _ => return Err(format!("there is no peer {name:?} with that many arguments")),
    }
    Ok(())
}
