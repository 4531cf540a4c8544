//! Tables 1 and 2 of Wise and Walgenbach (1996): the device driven directly, and then by two compiled programs.
//!
//! The drivers follow the paper's descriptions; its programs were not published. Every access of a node or a root goes
//! through the device. Only the list of what to visit next is kept outside it.

use bobbin_runtime::rcm::*;
use bobbin_testsuite::outcome::grouped;

use crate::{Lab, Run, heading};

const RELATIONSHIPS_EACH: usize = 40;

#[derive(Clone, Copy, PartialEq)]
enum Test {
    Real,
    Ideal,
    NoThreads,
    NoCleaning,
}

const TESTS: [(Test, &str); 4] = [
    (Test::Real, "real RCM"),
    (Test::Ideal, "ideal RCM"),
    (Test::NoThreads, "no threads"),
    (Test::NoCleaning, "no cleaning"),
];

/// Reads, writes, and the nodes left for a collector.
type Hits = [u64; 3];

const SKIPPY: [(usize, [Hits; 4]); 4] = [
    (1000, [[9499, 12_001, 0], [9499, 7500, 0], [12_998, 10_495, 0], [9499, 7500, 1988]]),
    (2000, [[18_999, 24_001, 0], [18_999, 15_000, 0], [25_998, 20_999, 0], [18_999, 15_000, 3996]]),
    (5000, [[47_499, 60_001, 0], [47_499, 37_500, 0], [64_998, 52_500, 0], [47_499, 37_500, 9999]]),
    (10_000, [[94_999, 120_001, 0], [94_999, 75_000, 0], [129_998, 104_999, 0], [94_999, 75_000, 19_997]]),
];

const DATABASE: [(usize, [Hits; 4]); 4] = [
    (500, [[2_051_511, 329_131, 0], [2_051_511, 209_711, 0], [2_120_982, 229_382, 0], [2_051_511, 209_711, 60_000]]),
    (1000, [[4_105_761, 658_381, 0], [4_105_761, 419_461, 0], [4_244_982, 458_882, 0], [4_105_761, 419_461, 120_000]]),
    (
        2000,
        [[8_214_261, 1_316_881, 0], [8_214_261, 838_961, 0], [8_492_982, 917_882, 0], [8_214_261, 838_961, 240_000]],
    ),
    (
        2500,
        [
            [10_268_511, 1_646_131, 0],
            [10_268_511, 1_048_711, 0],
            [10_616_982, 1_147_382, 0],
            [10_268_511, 1_048_711, 300_000],
        ],
    ),
];

const ROOT: Word = stack_address(0);
const HELD: Word = stack_address(1);

struct Driver {
    machine: Machine,
    test: Test,
    seed: u64,
}

impl Driver {
    fn new(test: Test) -> Driver {
        let threads = if test == Test::Real { Threads::AsBuilt } else { Threads::AsDesigned };
        Driver { machine: Machine::new(Model::Full, threads, MOST_NODES), test, seed: 1 }
    }

    fn read(&mut self, address: Word) -> Word {
        self.machine.device.read(address)
    }

    fn write(&mut self, address: Word, word: Word) {
        self.machine.device.write(address, word);
    }

    fn has_threads(&self) -> bool {
        matches!(self.test, Test::Real | Test::Ideal)
    }

    /// Writes a pointer that is a thread in the tests that have them.
    fn thread(&mut self, field: Word, target: Word) {
        if self.has_threads() { self.machine.write_thread(field, target) } else { self.write(field, target) }
    }

    fn pair(&mut self, left: Word, right: Word) -> Word {
        let node = self.read(NEW_BINARY);
        self.write(node, left);
        self.write(node + RIGHT, right);
        node
    }

    /// Counts the traffic so far. Then it overwrites available space, which releases what dead nodes still hold, and
    /// counts the nodes that remain beyond the `kept` ones.
    fn hits(mut self, kept: usize) -> Hits {
        let traffic = self.machine.device.traffic;
        let extent = self.machine.device.addresses().len();
        let mut overwritten = 0;
        while self.machine.device.in_use() < extent {
            self.pair(NIL, NIL);
            overwritten += 1;
        }
        assert_eq!(self.machine.device.traffic.stray, 0, "a thread led to a freed node");
        [
            traffic.reads + traffic.stack_reads,
            traffic.writes + traffic.stack_writes,
            (extent - overwritten - kept) as u64,
        ]
    }

    /// An element is a node of the spine, and a node with its key and, for every other one, a pointer to any element.
    fn skippy(mut self, length: usize) -> Hits {
        let mut elements: Vec<Word> = Vec::new();
        for key in 0..length {
            let contents = self.pair(immediate(key as i32), NIL);
            let element = self.pair(contents, elements.last().copied().unwrap_or(NIL));
            self.write(ROOT, element);
            elements.push(element);
        }
        self.each_skip(|driver, field| {
            let sibling = elements[random_below(&mut driver.seed, length)];
            driver.thread(field, sibling);
        });
        if self.test == Test::NoThreads {
            self.each_skip(|driver, field| driver.write(field, NIL));
        }
        self.write(ROOT, NIL);
        self.hits(0)
    }

    fn each_skip(&mut self, mut visit: impl FnMut(&mut Driver, Word)) {
        let (mut element, mut skips) = (self.read(ROOT), true);
        while element != NIL {
            if skips {
                let contents = self.read(element);
                visit(self, contents + RIGHT);
            }
            (element, skips) = (self.read(element + RIGHT), !skips);
        }
    }

    /// An object is `(next . (previous . relationships))`; a relationship is `(next . (previous . (target .
    /// inverse)))`.
    fn database(mut self, count: usize) -> Hits {
        let mut objects: Vec<Word> = Vec::new();
        for _ in 0..count {
            let rest = self.pair(NIL, NIL);
            objects.push(self.prepend(ROOT, rest));
        }
        let related = |index: usize| (1..=RELATIONSHIPS_EACH / 2).map(move |step| (index, (index + step) % count));
        let mut pairs: Vec<[Word; 2]> = (0..count).flat_map(related).map(|(a, b)| [objects[a], objects[b]]).collect();
        for &[a, b] in &pairs {
            let ((there, there_inverse), (back, back_inverse)) = (self.relate(a, b), self.relate(b, a));
            self.thread(there_inverse, back);
            self.thread(back_inverse, there);
        }
        while !pairs.is_empty() {
            let [a, b] = pairs.swap_remove(random_below(&mut self.seed, pairs.len()));
            self.unrelate(a, b);
        }
        self.hits(2 * count)
    }

    /// Puts `(next . rest)` at the front of a doubly linked list. The left of `rest` is its counterpointer, still nil.
    fn prepend(&mut self, list: Word, rest: Word) -> Word {
        let first = self.read(list);
        let node = self.pair(first, rest);
        self.write(list, node);
        if first != NIL {
            let previous = self.read(first + RIGHT);
            self.thread(previous, node);
        }
        node
    }

    fn relationships(&mut self, object: Word) -> Word {
        self.read(object + RIGHT) + RIGHT
    }

    /// The node that holds a relationship's target and its inverse.
    fn ends(&mut self, relationship: Word) -> Word {
        let rest = self.read(relationship + RIGHT);
        self.read(rest + RIGHT)
    }

    /// Gives the new relationship, and the field for its inverse.
    fn relate(&mut self, from: Word, target: Word) -> (Word, Word) {
        let ends = self.read(NEW_BINARY);
        self.thread(ends, target);
        let rest = self.pair(NIL, ends);
        let list = self.relationships(from);
        (self.prepend(list, rest), ends + RIGHT)
    }

    fn unlink(&mut self, object: Word, relationship: Word) {
        let next = self.read(relationship);
        let rest = self.read(relationship + RIGHT);
        let previous = self.read(rest);
        let holder = if previous == NIL { self.relationships(object) } else { previous };
        self.write(holder, next);
        if next != NIL {
            let counterpointer = self.read(next + RIGHT);
            self.thread(counterpointer, previous);
        }
    }

    /// The paper's Figures 1 to 5.
    fn unrelate(&mut self, a: Word, b: Word) {
        let list = self.relationships(a);
        let mut there = self.read(list);
        let ends = loop {
            let ends = self.ends(there);
            if self.read(ends) == b {
                break ends;
            }
            there = self.read(there);
        };
        self.write(HELD, there);
        self.unlink(a, there);
        let back = self.read(ends + RIGHT);
        if self.has_threads() {
            // Resurrected, the inverse dies in the same chain reaction.
            self.write(ends + RIGHT, back);
        }
        self.unlink(b, back);
        if self.test == Test::NoThreads {
            // The two are a cycle of links, and code that knows no better erases both halves of it.
            for relationship in [back, there] {
                let ends = self.ends(relationship);
                self.write(ends + RIGHT, NIL);
            }
        }
        self.write(HELD, NIL);
    }
}

fn driven(lab: &mut Lab, title: &str, rows: [(usize, [Hits; 4]); 4], drive: fn(Driver, usize) -> Hits) {
    heading(&format!("{title} | test | reads | paper | writes | paper | nodes left | paper"));
    let mut all = Vec::new();
    for (size, published) in rows {
        let hits =
            TESTS.map(|(test, _)| drive(Driver::new(test), (size / lab.shrink as usize).max(RELATIONSHIPS_EACH + 1)));
        for ((_, name), (ours, theirs)) in TESTS.iter().zip(hits.iter().zip(published)) {
            let cells: Vec<String> =
                ours.iter().zip(theirs).flat_map(|(&ours, theirs)| [grouped(ours), grouped(theirs)]).collect();
            println!("| {} | {name} | {} |", grouped(size as u64), cells.join(" | "));
        }
        all.push(hits);
    }
    println!();
    let mut finding = |claim, holds: fn(&[Hits; 4]) -> bool| lab.finding(claim, all.iter().all(holds));
    finding("real RCM reads as much as ideal RCM, and writes more", |[real, ideal, ..]| {
        real[0] == ideal[0] && real[1] > ideal[1]
    });
    finding("no threads reads and writes more than ideal RCM", |[_, ideal, none, _]| {
        none[0] > ideal[0] && none[1] > ideal[1]
    });
    finding("no threads writes less than real RCM", |[real, _, none, _]| none[1] < real[1]);
    finding("only no cleaning leaves nodes for a collector", |hits| {
        hits.map(|hits| hits[2] > 0) == [false, false, false, true]
    });
}

/// The same structures in Bobbin, built and dropped many times in a heap that holds a few of them.
fn compiled(lab: &mut Lab) -> Result<(), String> {
    heading("program | threads | reads | writes | guard's cycles | collections | nodes freed | nodes collected");
    let (mut spared, mut agree) = (true, true);
    for (name, size, heap) in [("skippy", 10_000, 2 << 20), ("relations", 1000, 4 << 20)] {
        let program = format!("programs/cycles/{name}.bob");
        let arguments = ["20".into(), (size / lab.shrink).to_string()];
        let run = |flags| {
            Run::of(&lab.counting(&program, &format!("--memory rcm --heap {} {flags}", heap / lab.shrink))?, &arguments)
        };
        let runs = [run("")?, run("--without threads")?];
        for (run, threads) in runs.iter().zip(["inferred", "none"]) {
            let counts = ["reads", "writes", "guard_cycles", "collections", "freed", "collected"]
                .map(|name| grouped(run.count(name)));
            println!("| {name} | {threads} | {} |", counts.join(" | "));
        }
        spared &= runs[0].count("collections") == 0 && runs[1].count("collections") > 0;
        agree &= runs[0].output == runs[1].output;
    }
    println!();
    lab.finding("threads change no output", agree);
    lab.finding("inferred threads spare every collection", spared);
    Ok(())
}

pub fn run(lab: &mut Lab) -> Result<(), String> {
    driven(lab, "skippy list", SKIPPY, Driver::skippy);
    driven(lab, "objects", DATABASE, Driver::database);
    compiled(lab)
}
