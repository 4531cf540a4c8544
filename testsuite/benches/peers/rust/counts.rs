//! Counts random keys in a map, and then looks up each key's successor.

pub fn run(keys: usize, steps: usize) {
    let (mut counts, mut seed) = (crate::Map::<usize, usize>::default(), 9);
    for _ in 0..steps {
        *counts.entry(crate::random(&mut seed) % keys).or_default() += 1;
    }
    let mut digest = 0;
    for (key, count) in &counts {
        digest = (digest * 31 + count + counts.get(&(key + 1)).unwrap_or(&0)) % 1_000_000_007;
    }
    println!("{} keys, digest {digest}", counts.len());
}
