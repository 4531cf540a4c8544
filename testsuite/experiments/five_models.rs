//! Tables 1 and 2 of the RCM paper: two compiled programs under its five models, in a heap of 3 MB.

use std::path::Path;

use bobbin_runtime::rcm::{Model, NODE_BYTES};
use bobbin_testsuite::outcome::grouped;

use crate::{Lab, Run, heading};

const HEAP_BYTES: u64 = 3 << 20;
const INSERTIONS: u64 = 75_000;
/// In nodes.
const LOADS: [u64; 4] = [0, 100_000, 200_000, 300_000];

/// Collections, bytes recovered, and seconds in the collector and the mutator.
type Published = (u64, u64, f64, u64);

const AVL: [Published; 5] = [
    (30, 47_597_608, 520.1, 482),
    (30, 47_602_796, 544.4, 516),
    (30, 47_602_796, 559.0, 683),
    (30, 47_602_928, 190.3, 708),
    (0, 47_679_856, 0.0, 710),
];

/// For each model and load, on the matrix CAN62.
const INVERSION: [[Published; 4]; 5] = [
    [
        (9, 26_955_428, 14.0, 430),
        (12, 26_399_800, 115.5, 435),
        (20, 27_934_824, 355.5, 440),
        (47, 28_111_692, 1218.4, 444),
    ],
    [
        (9, 27_023_120, 12.5, 467),
        (12, 26_510_892, 112.6, 472),
        (20, 28_125_700, 349.0, 478),
        (46, 27_925_732, 1175.0, 483),
    ],
    [
        (9, 27_023_120, 13.0, 644),
        (12, 26_510_892, 113.2, 621),
        (20, 28_125_700, 350.8, 628),
        (46, 27_925_732, 1178.9, 634),
    ],
    [
        (9, 27_715_104, 7.2, 661),
        (12, 27_332_736, 58.0, 677),
        (19, 28_138_384, 164.8, 695),
        (41, 27_950_328, 528.7, 738),
    ],
    [(0, 28_207_208, 0.0, 639), (0, 28_207_208, 0.0, 647), (0, 28_207_208, 0.0, 655), (0, 28_207_208, 0.0, 663)],
];

const TITLES: &str =
    "collections | paper | bytes recovered | paper | collector, modelled s | paper, s | mutator, modelled s | paper, s";

fn collector(run: &Run) -> f64 {
    run.count("modelled_collector_ns") as f64 / 1e9
}

fn mutator(run: &Run) -> f64 {
    run.count("modelled_mutator_ns") as f64 / 1e9
}

fn total(run: &Run) -> f64 {
    mutator(run) + collector(run)
}

fn print_row(label: &str, run: &Run, (collections, bytes, collecting, mutating): Published) {
    let ours = run.count("collections");
    let recovered = grouped(run.count("bytes_recovered"));
    let times = format!("{:.1} | {collecting:.1} | {:.1} | {mutating}", collector(run), mutator(run));
    println!("| {label} | {ours} | {collections} | {recovered} | {} | {times} |", grouped(bytes));
}

/// For each model, one run for each list of arguments.
fn under_each_model(lab: &Lab, program: &str, arguments: &[Vec<String>]) -> Result<Vec<Vec<Run>>, String> {
    let runs = |model: Model| {
        let built = lab.counting(
            program,
            &format!("--memory rcm --rcm-model {} --heap {}", model.name(), HEAP_BYTES / lab.shrink),
        )?;
        arguments.iter().map(|arguments| Run::of(&built, arguments)).collect()
    };
    Model::ALL.into_iter().map(runs).collect()
}

/// What both tables show. Each model has a run for each load.
fn common_findings(lab: &mut Lab, runs: &[Vec<Run>]) {
    let each_load = |holds: fn([&Run; 5]) -> bool| {
        (0..runs[0].len()).all(|load| holds(std::array::from_fn(|model| &runs[model][load])))
    };
    println!();
    lab.finding("every model prints the same", runs.iter().flatten().all(|run| run.output == runs[0][0].output));
    let alike = each_load(|runs| runs[..4].iter().all(|run| run.count("collections") == runs[0].count("collections")));
    lab.finding("the four models that do not count collect equally often", alike);
    lab.finding("full never collects", each_load(|runs| runs[4].count("collections") == 0));
    let slower = each_load(|runs| mutator(runs[0]) < mutator(runs[1]) && mutator(runs[1]) < mutator(runs[2]));
    lab.finding("the mutator slows as the heap, and then the stack, moves to the bus", slower);
    lab.finding(
        "marking in the device beats copying on the same bus",
        each_load(|runs| collector(runs[3]) < collector(runs[2])),
    );
    lab.finding("full beats nailed", each_load(|runs| total(runs[4]) < total(runs[3])));
}

pub fn avl(lab: &mut Lab) -> Result<(), String> {
    let runs = under_each_model(lab, crate::one_bit::PURE, &[vec![(INSERTIONS / lab.shrink).to_string()]])?;
    heading(&format!("model | {TITLES}"));
    for ((model, runs), published) in Model::ALL.into_iter().zip(&runs).zip(AVL) {
        print_row(model.name(), &runs[0], published);
    }
    common_findings(lab, &runs);
    Ok(())
}

pub fn inversion(lab: &mut Lab, matrix: &Path) -> Result<(), String> {
    std::fs::File::open(matrix).map_err(|error| format!("cannot read {}: {error}", matrix.display()))?;
    let arguments = LOADS.map(|load| vec![matrix.display().to_string(), (load / lab.shrink).to_string()]);
    let runs = under_each_model(lab, "programs/core/invert.bob", &arguments)?;
    print!("\n{}", runs[0][0].output);
    heading(&format!("model | load, MB | {TITLES}"));
    for ((model, runs), published) in Model::ALL.into_iter().zip(&runs).zip(INVERSION) {
        for ((load, run), published) in LOADS.into_iter().zip(runs).zip(published) {
            print_row(&format!("{} | {}", model.name(), (load * u64::from(NODE_BYTES)) as f64 / 1e6), run, published);
        }
    }
    common_findings(lab, &runs);
    let rise = |runs: &Vec<Run>| runs.is_sorted_by(|a, b| a.count("collections") < b.count("collections"));
    lab.finding("collections rise with the load in the other four", runs[..4].iter().all(rise));
    let slowing = |runs: &Vec<Run>| total(&runs[3]) - total(&runs[0]);
    lab.finding("the load slows full least", runs[..4].iter().all(|other| slowing(&runs[4]) < slowing(other)));
    Ok(())
}
