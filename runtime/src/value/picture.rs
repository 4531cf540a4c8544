//! Boxes and arrows, written for Graphviz or laid out as SVG. Every label stays text.

use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};
use core::fmt::Write;

const CHARACTER_WIDTH: usize = 8;
const LINE_HEIGHT: usize = 18;
const MARGIN: usize = 24;
const COLUMN_GAP: usize = 64;

pub(crate) struct Figure {
    pub title: String,
    pub lines: Vec<String>,
}

#[derive(Clone, Copy)]
pub(crate) enum Stroke {
    Solid,
    Dashed,
    Dotted,
}

pub(crate) struct Arrow {
    pub from: usize,
    pub line: usize,
    pub to: usize,
    pub stroke: Stroke,
}

/// The figures are in breadth-first order from the first, and the arrows in the order of the figures that they leave.
#[derive(Default)]
pub(crate) struct Picture {
    pub figures: Vec<Figure>,
    pub arrows: Vec<Arrow>,
}

fn escaped(text: &str) -> String {
    let escape = |character: char| match character {
        '<' | '>' | '&' | '"' | '\\' => format!("&#{};", u32::from(character)),
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER.into(),
        _ => character.into(),
    };
    text.chars().map(escape).collect()
}

impl Figure {
    fn width(&self) -> usize {
        CHARACTER_WIDTH
            * (2 + self.lines.iter().chain([&self.title]).map(|line| line.chars().count()).max().unwrap_or(0))
    }

    fn height(&self) -> usize {
        LINE_HEIGHT * (1 + self.lines.len())
    }
}

impl Picture {
    /// Writes it for Graphviz if the path ends in `.dot`, and otherwise as SVG; or gives the cause of a stop.
    pub fn save(&self, path: &str) -> Result<(), String> {
        let text = if path.ends_with(".dot") { self.dot() } else { self.svg() };
        if crate::system::files::write_file(path, &text) {
            Ok(())
        } else {
            Err(format!("cannot write the snapshot {path}"))
        }
    }

    pub fn dot(&self) -> String {
        let mut out = String::from("digraph {\n  rankdir=LR;\n  node [shape=plain, fontname=monospace];\n");
        for (number, figure) in self.figures.iter().enumerate() {
            let row = |(line, text): (usize, &String)| format!("<tr><td port=\"l{line}\">{}</td></tr>", escaped(text));
            let title = escaped(&figure.title);
            let rows = figure.lines.iter().enumerate().map(row).collect::<String>();
            let table = "<table border=\"0\" cellborder=\"1\" cellspacing=\"0\">";
            _ = writeln!(
                out,
                "  n{number} [label=<{table}<tr><td bgcolor=\"#e8eef6\">{title}</td></tr>{rows}</table>>];"
            );
        }
        for Arrow { from, line, to, stroke } in &self.arrows {
            _ = writeln!(
                out,
                "  n{from}:l{line} -> n{to} [style={}];",
                ["solid", "dashed", "dotted"][*stroke as usize]
            );
        }
        out + "}\n"
    }

    /// Each figure stands in the column of its distance from the first. Gives the corners, and the size of it all.
    fn lay_out(&self) -> (Vec<(usize, usize)>, (usize, usize)) {
        let mut depths = vec![usize::MAX; self.figures.len()];
        depths[0] = 0;
        for arrow in &self.arrows {
            depths[arrow.to] = depths[arrow.to].min(depths[arrow.from] + 1);
        }
        let (mut x, mut y, mut right, mut bottom) = (MARGIN, MARGIN, 0, 0);
        let corners = self.figures.iter().enumerate().map(|(number, figure)| {
            if number > 0 && depths[number] != depths[number - 1] {
                (x, y) = (right + COLUMN_GAP, MARGIN);
            }
            let corner = (x, y);
            y += figure.height() + MARGIN;
            (right, bottom) = (right.max(x + figure.width()), bottom.max(y));
            corner
        });
        (corners.collect(), (right + COLUMN_GAP, bottom))
    }

    pub fn svg(&self) -> String {
        let (corners, (width, height)) = self.lay_out();
        let mut out = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" font-family=\"monospace\" \
             font-size=\"13\">\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n<marker id=\"tip\" markerWidth=\"8\" \
             markerHeight=\"8\" refX=\"8\" refY=\"4\" orient=\"auto\"><path d=\"M0 0L8 4L0 8z\"/></marker>\n"
        );
        for (figure, &(x, y)) in self.figures.iter().zip(&corners) {
            for (height, fill) in [(figure.height(), "white"), (LINE_HEIGHT, "#e8eef6")] {
                let size = format!("width=\"{}\" height=\"{height}\"", figure.width());
                _ = writeln!(out, "<rect x=\"{x}\" y=\"{y}\" {size} fill=\"{fill}\" stroke=\"black\"/>");
            }
            for (line, text) in [&figure.title].into_iter().chain(&figure.lines).enumerate() {
                let x = x + CHARACTER_WIDTH;
                let y = y + LINE_HEIGHT * line + 13;
                _ = writeln!(out, "<text x=\"{x}\" y=\"{y}\">{}</text>", escaped(text));
            }
        }
        for arrow in &self.arrows {
            let ((left, top), (to_left, to_top)) = (corners[arrow.from], corners[arrow.to]);
            let right = left + self.figures[arrow.from].width();
            let to_right = to_left + self.figures[arrow.to].width();
            let y = top + LINE_HEIGHT * (arrow.line + 1) + LINE_HEIGHT / 2;
            let to_y = to_top + LINE_HEIGHT / 2;
            let bend = COLUMN_GAP / 2;
            let [x, leave, arrive, to_x] = match to_left.cmp(&left) {
                core::cmp::Ordering::Greater => [right, right + bend, to_left - bend, to_left],
                core::cmp::Ordering::Equal => [right, right + bend, to_right + bend, to_right],
                core::cmp::Ordering::Less => [left, left - bend, to_right + bend, to_right],
            };
            let dashes = ["none", "6 4", "2 3"][arrow.stroke as usize];
            let style =
                format!("fill=\"none\" stroke=\"black\" stroke-dasharray=\"{dashes}\" marker-end=\"url(#tip)\"");
            _ = writeln!(out, "<path d=\"M{x} {y}C{leave} {y} {arrive} {to_y} {to_x} {to_y}\" {style}/>");
        }
        out + "</svg>\n"
    }
}
