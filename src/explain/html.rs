//! `explain --html`: one page with the annotated source and the diagram. It has no script and loads nothing.

use bobbin_frontend::span::{FileId, SourceFile, SourceMap, Span};

use super::remarks::{Remark, Topic};
use super::{Explanation, diagram};
use crate::render::escaped;

pub fn page(explanation: &Explanation) -> String {
    let sources = &explanation.sources;
    let remarks = explanation.remarks();
    let title = escaped(&sources.file(FileId(0)).path);
    let mut aside = format!("<h1>{title}</h1>\n<p>{}</p>\n", escaped(&explanation.totals()));
    let mut urgent: Vec<&Remark> =
        remarks.iter().filter(|it| it.topic <= Topic::Guarded && explanation.is_own(it)).collect();
    urgent.sort_by_key(|remark| remark.topic);
    if explanation.links.fields.iter().any(|fact| !fact.targets.is_empty()) {
        aside += &diagram::svg(explanation);
    }
    if !urgent.is_empty() {
        let item = |remark: &&Remark| format!("<li>{} {}</li>\n", link(sources, remark.span), prose(&remark.message));
        aside += &format!("<h2>Worth a look</h2>\n<ul>\n{}</ul>\n", urgent.iter().map(item).collect::<String>());
    }
    let listings: String = sources.files().map(|(id, file)| listing(sources, id, file, &remarks)).collect();
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}: bobbin explain</title>\n<style>\n{}</style>\n</head>\n\
         <body>\n<aside>\n{aside}</aside>\n<main>\n{listings}</main>\n</body>\n</html>\n",
        include_str!("page.css")
    )
}

/// A sentence, with what stands between backticks as code.
fn prose(text: &str) -> String {
    let part =
        |(at, part): (usize, &str)| if at % 2 == 1 { format!("<code>{}</code>", escaped(part)) } else { escaped(part) };
    text.split('`').enumerate().map(part).collect()
}

fn link(sources: &SourceMap, span: Span) -> String {
    let line = sources.line_column(span).0;
    let text = if span.file == FileId(0) { format!("line {line}") } else { escaped(&sources.position(span)) };
    format!("<a href=\"#f{}-{line}\">{text}</a>", span.file.0)
}

fn listing(sources: &SourceMap, id: FileId, file: &SourceFile, remarks: &[Remark]) -> String {
    let here: Vec<&Remark> = remarks.iter().filter(|remark| remark.span.file == id).collect();
    let (mut rest, mut rows) = (&here[..], String::new());
    for line in 1..=file.line_count() {
        let on_line;
        (on_line, rest) = rest.split_at(rest.partition_point(|remark| sources.line_column(remark.span).0 <= line));
        let code = marked(file.line(line), file.line_start(line), on_line);
        rows +=
            &format!("<div class=\"line\" id=\"f{}-{line}\" data-line=\"{line}\"><code>{code}</code></div>\n", id.0);
        rows.extend(on_line.iter().map(|remark| note(sources, remark)));
    }
    let open = if id == FileId(0) { " open" } else { "" };
    format!("<details{open}>\n<summary>{}</summary>\n{rows}</details>\n", escaped(&file.path))
}

fn class(topic: Topic) -> &'static str {
    match topic {
        Topic::Cycle | Topic::Copy | Topic::Budget => "costly",
        Topic::Guarded | Topic::PossibleCopy | Topic::Stick => "checked",
        Topic::Proven | Topic::Reuse => "free",
        Topic::Group => "group",
        Topic::Link | Topic::Parameter => "plain",
    }
}

/// A line of source, with the start of each remark's place underlined.
fn marked(text: &str, offset: u32, remarks: &[&Remark]) -> String {
    let (mut html, mut done) = (String::new(), 0);
    let within = |position: u32| ((position - offset) as usize).min(text.len());
    for (at, remark) in remarks.iter().enumerate() {
        let next = remarks[at..].iter().map(|other| other.span.start).find(|&start| start > remark.span.start);
        let start = within(remark.span.start);
        let end = within(remark.span.end.min(next.unwrap_or(u32::MAX)));
        if start >= done {
            html += &format!(
                "{}<mark class=\"{}\">{}</mark>",
                escaped(&text[done..start]),
                class(remark.topic),
                escaped(&text[start..end])
            );
            done = end;
        }
    }
    html + &escaped(&text[done..])
}

fn note(sources: &SourceMap, remark: &Remark) -> String {
    let related = remark.related.chunk_by(|a, b| a.message == b.message).map(|labels| {
        let places: Vec<String> = labels.iter().map(|label| link(sources, label.span)).collect();
        format!(" <small>{}: {}.</small>", places.join(", "), prose(&labels[0].message))
    });
    let help = remark.help.iter().map(|help| format!(" <small>({})</small>", prose(help)));
    let related: String = related.chain(help).collect();
    format!(
        "<p class=\"note\"><b class=\"{}\">{}</b> {}.{related}</p>\n",
        class(remark.topic),
        remark.word,
        prose(&remark.message)
    )
}
