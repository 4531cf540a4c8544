//! The size of the heap over a run, where time is the number of bytes allocated so far.
//!
//! It keeps the least and the greatest size in each of a bounded number of equal spans, so no peak is lost.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

const MOST_SPANS: usize = 512;

#[derive(Default)]
pub struct Timeline {
    allocated: u64,
    /// A span is 2 to this power bytes long.
    scale: u32,
    spans: Vec<[u64; 2]>,
}

impl Timeline {
    /// Notes that `bytes` were allocated, which leaves `size` in the heap.
    #[inline]
    pub fn record(&mut self, bytes: u64, size: u64) {
        self.allocated += bytes;
        if (self.allocated >> self.scale) as usize >= self.spans.len() {
            self.extend(size);
        }
        if let Some([least, most]) = self.spans.last_mut() {
            (*least, *most) = (size.min(*least), size.max(*most));
        }
    }

    #[cold]
    fn extend(&mut self, size: u64) {
        while (self.allocated >> self.scale) as usize >= MOST_SPANS {
            let join = |pair: &[[u64; 2]]| pair.iter().fold(pair[0], |a, b| [a[0].min(b[0]), a[1].max(b[1])]);
            (self.spans, self.scale) = (self.spans.chunks(2).map(join).collect(), self.scale + 1);
        }
        self.spans.resize((self.allocated >> self.scale) as usize + 1, [size; 2]);
    }

    pub fn json(&self) -> String {
        format!("{{\"allocated_bytes\":{},\"sizes\":{:?}}}", self.allocated, self.spans)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_keeps_its_one_peak() {
        let mut timeline = Timeline::default();
        for step in 0..100_000 {
            timeline.record(24, if step == 777 { 5000 } else { 10 });
        }
        assert!((MOST_SPANS / 2..=MOST_SPANS).contains(&timeline.spans.len()));
        assert_eq!(timeline.spans.iter().filter(|span| **span == [10, 5000]).count(), 1);
    }
}
