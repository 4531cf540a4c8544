//! Writes a text of random words, splits it again, and reports the commonest.

use std::fmt::Write;

use crate::random;

const SYLLABLES: [&str; 8] = ["bo", "bin", "Warp", "weft", "ra", "Loom", "sel", "vedge"];

pub fn run(lines: usize) {
    let (mut text, mut seed) = (String::new(), 10);
    for line in 0..lines {
        for _ in 0..10 {
            for _ in 0..1 + random(&mut seed) % 5 {
                text += SYLLABLES[random(&mut seed) % 8];
            }
            text += " ";
        }
        _ = writeln!(text, "{}", line % 1000);
    }
    let mut counts = crate::Map::<String, i64>::default();
    for line in text.lines() {
        for word in line.to_lowercase().split_whitespace() {
            match counts.get_mut(word) {
                Some(count) => *count += 1,
                None => _ = counts.insert(word.to_string(), 1),
            }
        }
    }
    let mut ranked: Vec<(i64, &str)> = counts.iter().map(|(word, count)| (-count, word.as_str())).collect();
    ranked.sort();
    println!("{} bytes, {} words, first {}", text.len(), ranked.len(), ranked[0].1);
}
