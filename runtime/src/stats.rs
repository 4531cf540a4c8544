//! The bookkeeping of `--stats` and `--verify`, and the report at exit.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};
use core::fmt::Write;

use crate::Runtime;
use crate::abi::{Description, StatsFormat, Way};
use crate::address::Address;
use crate::count::Quantum;
use crate::system::{output, platform};
use crate::timeline::Timeline;

/// How many source lines each list of the report names.
const LINES_SHOWN: usize = 5;

#[derive(Default)]
pub(crate) struct Ledger {
    live_bytes: u64,
    live_objects: u64,
    /// For each site.
    allocated_at: Vec<u64>,
    copied_at: Vec<u64>,
    /// For each shape, and last for large objects.
    collected: Vec<u64>,
    /// Under `--verify`: the allocations since the last collection, the objects freed since then, and those of them
    /// that proven threads led to.
    since_collection: u64,
    pub quarantine: BTreeSet<Address>,
    pub dangling: Vec<Address>,
    pub timeline: Timeline,
}

impl Ledger {
    pub fn new(description: &Description, shapes: usize) -> Ledger {
        let sites = if description.stats.is_some() { description.sites.len() } else { 0 };
        let (allocated_at, copied_at) = (vec![0; sites], vec![0; sites]);
        Ledger { allocated_at, copied_at, collected: vec![0; shapes + 1], ..Ledger::default() }
    }
}

impl Runtime {
    /// Under `--verify`, collects as often as keeps the total work near linear.
    pub(crate) fn before_tracked_allocation(&mut self) {
        self.ledger.since_collection += 1;
        let interval =
            16 + self.ledger.live_objects / 2 + self.ledger.live_bytes / 512 + self.registers.counters.allocated / 64;
        if self.description.verify && self.ledger.since_collection > interval {
            self.ledger.since_collection = 0;
            self.check_suspects();
            self.collect(0, true);
        }
    }

    pub(crate) fn record_allocation(&mut self, bytes: usize) {
        self.ledger.live_objects += 1;
        self.record_member();
        self.record_growth(bytes);
    }

    /// Counts an object that takes no new memory, because it lies in a quantum.
    pub(crate) fn record_member(&mut self) {
        self.registers.counters.allocated += 1;
        charge(&mut self.ledger.allocated_at, self.registers.site, 1);
    }

    pub(crate) fn record_growth(&mut self, bytes: usize) {
        self.ledger.live_bytes += bytes as u64;
        self.ledger.timeline.record(bytes as u64, self.ledger.live_bytes);
        self.registers.counters.peak_bytes = self.registers.counters.peak_bytes.max(self.ledger.live_bytes);
    }

    /// Takes back an allocation and a free that only moved an object to a block of another size.
    pub(crate) fn record_move(&mut self) {
        if self.tracked {
            self.registers.counters.allocated -= 1;
            self.registers.counters.freed -= 1;
            charge(&mut self.ledger.allocated_at, self.registers.site, -1);
        }
    }

    pub(crate) fn record_free(&mut self, bytes: usize) {
        self.registers.counters.freed += 1;
        self.ledger.live_objects -= 1;
        self.ledger.live_bytes -= bytes as u64;
    }

    /// How many of the program's objects one of the heap's stands for.
    pub(crate) fn objects_in(&self, object: Address) -> u64 {
        if matches!(self.membership(object), Some((_, Way::Zone))) {
            object.as_mut::<Quantum>().present.into()
        } else {
            1
        }
    }

    /// Counts all but one of the members of a quantum that is about to be freed.
    pub(crate) fn record_members_freed(&mut self, object: Address) {
        self.registers.counters.freed += self.objects_in(object);
        self.registers.counters.freed -= 1;
    }

    pub(crate) fn record_collected(&mut self, object: Address) {
        self.ledger.live_objects -= 1;
        self.ledger.live_bytes -= self.object_bytes(object) as u64;
        self.record_members_collected(object, self.objects_in(object) as u32);
    }

    pub(crate) fn record_members_collected(&mut self, object: Address, count: u32) {
        let shape = self.shape_index(object).unwrap_or(self.shapes.len());
        self.registers.counters.collected += u64::from(count);
        self.ledger.collected[shape] += u64::from(count);
    }

    pub(crate) fn record_copy(&mut self, elements: usize) {
        self.registers.counters.copied += elements as u64;
        charge(&mut self.ledger.copied_at, self.registers.site, elements as i64);
    }

    /// Writes the statistics to standard error, if they were asked for.
    pub(crate) fn report(&mut self) {
        let Some(format) = self.description.stats else { return };
        let own = self.other_heap.map(|(report, state)| report(self, state)).unwrap_or_default();
        let counters = self.registers.counters.named().chain(own);
        let description = self.description;
        let line = |site: usize| {
            format!("{}:{}", description.files[description.sites[site].file as usize], description.sites[site].line)
        };
        let shape = |shape: usize| {
            description.shapes.get(shape).map_or("strings and collections".into(), |shape| shape.name.clone())
        };
        let lists = [
            ("allocating_lines", "most allocated at", largest(&self.ledger.allocated_at, line, LINES_SHOWN)),
            ("copying_lines", "most copied at", largest(&self.ledger.copied_at, line, LINES_SHOWN)),
            ("collected_types", "freed by the collector", largest(&self.ledger.collected, shape, usize::MAX)),
        ];
        let mut text = String::new();
        match format {
            StatsFormat::Text => {
                counters.for_each(|(name, value)| _ = writeln!(text, "{name:<22}{value:>14}"));
                for (_, title, list) in lists.iter().filter(|list| !list.2.is_empty()) {
                    _ = writeln!(text, "{title}");
                    list.iter().for_each(|(name, value)| _ = writeln!(text, "{value:>14}  {name}"));
                }
            }
            StatsFormat::Json => {
                let counters = counters.map(|(name, value)| format!("\"{name}\":{value}"));
                let lists = lists.iter().map(|(key, _, list)| {
                    let entries: Vec<String> =
                        list.iter().map(|(name, value)| format!("{}:{value}", json_string(name))).collect();
                    format!("\"{key}\":{{{}}}", entries.join(","))
                });
                let asked = platform::environment(c"BOBBIN_TIMELINE");
                let timeline = asked.map(|_| format!("\"timeline\":{}", self.ledger.timeline.json()));
                _ = writeln!(text, "{{{}}}", counters.chain(lists).chain(timeline).collect::<Vec<_>>().join(","));
            }
        }
        output::write_error(text.as_bytes());
    }
}

/// Adds to a site's count. There are none without `--stats`.
fn charge(counts: &mut [u64], site: u64, amount: i64) {
    if let Some(count) = counts.get_mut(site as usize) {
        *count = count.wrapping_add_signed(amount);
    }
}

/// Sums counts by name, and gives the largest sums.
fn largest(counts: &[u64], name: impl Fn(usize) -> String, most: usize) -> Vec<(String, u64)> {
    let mut sums = BTreeMap::<String, u64>::new();
    for (index, count) in counts.iter().enumerate().filter(|(_, count)| **count > 0) {
        *sums.entry(name(index)).or_default() += count;
    }
    let mut sums: Vec<_> = sums.into_iter().collect();
    sums.sort_by_key(|sum| core::cmp::Reverse(sum.1));
    sums.truncate(most);
    sums
}

fn json_string(text: &str) -> String {
    let escape = |character: char| match character {
        '"' | '\\' | '\0'..' ' => format!("\\u{:04x}", u32::from(character)),
        _ => character.into(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}
