//! The comparison as one page, with no scripts and nothing to fetch. Whatever comes from the user is escaped.

use std::fmt::Write;

use super::measure::Measured;
use super::table::{Table, bytes};
use crate::render::escaped;

const WIDTH: f64 = 720.0;
const HEIGHT: f64 = 110.0;

const STYLE: &str = "\
:root { color-scheme: light dark; font-family: system-ui, sans-serif; }
body { max-width: 760px; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.4rem; overflow-wrap: anywhere; } h2 { font-size: 1.1rem; margin-top: 2rem; }
table { border-collapse: collapse; margin: 1rem 0; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: 0.3rem 0.5rem; text-align: right; border-bottom: 1px solid #8884; }
th:first-child, td:first-child { text-align: left; }
.verdict { white-space: pre-wrap; }
figure { margin: 1.2rem 0; }
figcaption, .axis { display: flex; justify-content: space-between; font-size: 0.85rem; }
svg { display: block; width: 100%; border: solid #888; border-width: 0 0 1px 1px; overflow: visible; }
.under { fill: #3b82c422; } .band { fill: #3b82c4; stroke: #3b82c4; stroke-width: 1.2; stroke-linejoin: round; }";

pub fn page(title: &str, verdict: &str, tables: &[Table], rows: &[Measured]) -> String {
    let (title, verdict) = (escaped(title), escaped(verdict));
    let mut page = format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width\">\n<title>{title}: memory strategies</title>\n\
         <style>\n{STYLE}\n</style>\n<h1>{title}</h1>\n<p class=\"verdict\">{verdict}</p>\n"
    );
    for table in tables {
        _ = writeln!(page, "<table>\n<tr><th>{}</th></tr>", table.titles.join("</th><th>"));
        table.rows.iter().for_each(|row| _ = writeln!(page, "<tr><td>{}</td></tr>", row.join("</td><td>")));
        page += "</table>\n";
    }
    page += "<h2>Heap size over time</h2>\n<p>Time runs in bytes allocated, and each chart has its own scales. \
             The dark band spans the least and the greatest size at that time.</p>\n";
    page.extend(
        rows.iter()
            .map(|row| chart(row).unwrap_or(format!("<p><b>{}</b> has no record of allocations.</p>\n", row.name))),
    );
    page + "</html>\n"
}

fn chart(row: &Measured) -> Option<String> {
    let timeline = &row.counters["timeline"];
    let spans: Vec<[u64; 2]> = serde_json::from_value(timeline["sizes"].clone()).ok()?;
    let peak = spans.iter().map(|span| span[1]).max().filter(|&peak| peak > 0)?;
    let line = |side: usize| -> Vec<String> {
        let x = |index: usize| WIDTH * index as f64 / (spans.len() - 1).max(1) as f64;
        let point = |(index, span): (usize, &[u64; 2])| {
            format!("{:.1},{:.1}", x(index), HEIGHT * (1.0 - span[side] as f64 / peak as f64))
        };
        spans.iter().enumerate().map(point).collect()
    };
    let (upper, mut lower) = (line(1).join(" "), line(0));
    lower.reverse();
    let name = &row.name;
    let lower = lower.join(" ");
    let peak = bytes(peak);
    let total = bytes(timeline["allocated_bytes"].as_u64()?);
    Some(format!(
        "<figure>\n<figcaption><span><b>{name}</b>, up to {peak}</span></figcaption>\n\
         <svg viewBox=\"0 0 {WIDTH} {HEIGHT}\" role=\"img\" aria-label=\"The heap of {name} over time\">\n\
         <polygon class=\"under\" points=\"0,{HEIGHT} {upper} {WIDTH},{HEIGHT}\"/>\n\
         <polygon class=\"band\" points=\"{upper} {lower}\"/>\n</svg>\n\
         <div class=\"axis\"><span>0</span><span>{total} allocated</span></div>\n</figure>\n"
    ))
}
