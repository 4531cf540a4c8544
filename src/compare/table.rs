//! The measurements as tables of text, which the terminal and the page both show.

use bobbin_testsuite::outcome::grouped;

use super::measure::Measured;

pub struct Table {
    pub titles: Vec<&'static str>,
    pub rows: Vec<Vec<String>>,
}

type Column = (&'static str, fn(&Measured) -> Option<String>);

const EVERY_STRATEGY: &[Column] = &[
    ("strategy", |row| Some(row.name.clone())),
    ("time", |row| Some(duration(row.time.as_secs_f64()))),
    ("peak heap", |row| row.count("peak_bytes").map(bytes)),
    ("collections", |row| row.count("collections").map(grouped)),
    ("objects", |row| Some(grouped(row.count("allocated")? + row.count("reused")?))),
    ("reused", |row| row.share("reused").map(percent)),
    ("freed", |row| row.share("freed").map(percent)),
    ("collected", |row| row.share("collected").map(percent)),
];

const DEVICE: &[Column] = &[
    ("device", |row| Some(row.name.clone())),
    ("reads", |row| Some(grouped(row.count("reads")? + row.count("stack_reads")?))),
    ("writes", |row| Some(grouped(row.count("writes")? + row.count("stack_writes")?))),
    ("dispatches", |row| row.count("dispatches").map(grouped)),
    ("guard's cycles", |row| row.count("guard_cycles").map(grouped)),
    ("recovered", |row| row.count("bytes_recovered").map(bytes)),
    ("modelled time", |row| {
        Some(duration((row.count("modelled_mutator_ns")? + row.count("modelled_collector_ns")?) as f64 / 1e9))
    }),
];

pub fn tables(measured: &[Measured]) -> Vec<Table> {
    let table = |columns: &[Column], shown: fn(&&Measured) -> bool| {
        let cells = |row| columns.iter().map(|column| column.1(row).unwrap_or("-".into())).collect();
        Table {
            titles: columns.iter().map(|column| column.0).collect(),
            rows: measured.iter().filter(shown).map(cells).collect(),
        }
    };
    let tables = [table(EVERY_STRATEGY, |_| true), table(DEVICE, |row| row.count("dispatches").is_some())];
    tables.into_iter().filter(|table| !table.rows.is_empty()).collect()
}

impl Table {
    pub fn text(&self) -> String {
        let titles = self.titles.iter().map(|title| title.to_string()).collect();
        let lines: Vec<&Vec<String>> = [&titles].into_iter().chain(&self.rows).collect();
        let cell = |(column, text): (usize, &String)| {
            let width = lines.iter().map(|line| line[column].len()).max().unwrap_or(0);
            if column == 0 { format!("{text:<width$}") } else { format!("  {text:>width$}") }
        };
        lines.iter().map(|line| line.iter().enumerate().map(cell).collect::<String>() + "\n").collect()
    }
}

fn duration(seconds: f64) -> String {
    if seconds < 1.0 { format!("{:.1} ms", seconds * 1e3) } else { format!("{seconds:.2} s") }
}

pub fn bytes(count: u64) -> String {
    let unit = [(1e9, "GB"), (1e6, "MB"), (1e3, "kB")].into_iter().find(|unit| count as f64 >= unit.0);
    unit.map_or(format!("{count} B"), |(size, name)| format!("{:.1} {name}", count as f64 / size))
}

fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}
