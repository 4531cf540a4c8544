//! `bobbin explain`: what the analyses found and why, as text, JSON, a picture, a page, or hints for an editor.
//!
//! Nothing here infers anything. Every form shows the facts that the build itself acts on.

mod diagram;
mod html;
mod json;
mod remarks;
mod text;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use bobbin_analysis::facts::Ownership;
use bobbin_analysis::links::Facts;
use bobbin_analysis::links::facts::TypeName;
use bobbin_frontend::diagnostic::Diagnostic;
use bobbin_frontend::span::{FileId, SourceMap, Span};
use bobbin_frontend::{Checked, Entry, typed};

use self::remarks::{Remark, Topic};
use crate::build::rejected;
use crate::cli::{self, Failure};
use crate::{render, sources};

#[derive(clap::Args, Debug)]
#[group(skip)]
pub struct ExplainArguments {
    /// The program, or a module without `main`
    file: PathBuf,
    /// Show everything about one function
    #[arg(long, value_name = "NAME", group = "form")]
    function: Option<String>,
    /// Print every fact as one JSON object
    #[arg(long, group = "form")]
    json: bool,
    /// Print one self-contained page with the annotated source and a diagram
    #[arg(long, group = "form")]
    html: bool,
    /// Print the graph of the node types for Graphviz
    #[arg(long, group = "form")]
    dot: bool,
    /// Print the diagram of the node types
    #[arg(long, group = "form")]
    svg: bool,
}

pub struct Explanation {
    sources: SourceMap,
    links: Facts,
    ownership: Ownership,
    /// Each function as a program would name it, with its text from the name to the end.
    functions: Vec<(String, Span)>,
}

/// A word for an editor to show after a place.
#[derive(Clone, Debug, PartialEq)]
pub struct Hint {
    pub span: Span,
    pub label: String,
    pub tooltip: String,
}

pub fn run(arguments: &ExplainArguments) -> ExitCode {
    cli::conclude(explain(arguments))
}

fn explain(arguments: &ExplainArguments) -> Result<(), Failure> {
    let checked = sources::check(&arguments.file).map_err(Failure::Error)?;
    let explanation = Explanation::of(&checked).map_err(|diagnostics| rejected(&checked, &diagnostics))?;
    let out = &mut Vec::new();
    let renderer = &mut render::Renderer::new(&checked.sources, render::wants_colour(&io::stdout()));
    let written = match &arguments.function {
        Some(name) => match explanation.find(name) {
            Some(extent) => text::function(&explanation, extent, out, renderer),
            None => return Err(Failure::Usage(format!("{} has no function `{name}`", arguments.file.display()))),
        },
        None if arguments.json => writeln!(out, "{:#}", json::report(&explanation)),
        None if arguments.html => write!(out, "{}", html::page(&explanation)),
        None if arguments.dot => write!(out, "{}", diagram::dot(&explanation)),
        None if arguments.svg => write!(out, "{}", diagram::svg(&explanation)),
        None => text::summary(&explanation, out, renderer),
    };
    written.map_err(|error| Failure::Error(format!("cannot write the explanation: {error}")))?;
    cli::print(out)
}

impl Explanation {
    /// Analyses a program as a build does, or a file without `main` as a library. Fails with the program's errors.
    pub fn of(checked: &Checked) -> Result<Self, Vec<Diagnostic>> {
        let program = checked.program.as_ref().ok_or_else(|| checked.diagnostics.clone())?;
        let lowered = bobbin_frontend::lower(program, Entry::of(program)).map_err(|error| vec![error])?;
        let analysed =
            bobbin_analysis::analyse(lowered, &bobbin_analysis::Options { explain: true, ..Default::default() });
        if analysed.diagnostics.iter().any(Diagnostic::is_error) {
            return Err(analysed.diagnostics);
        }
        let functions = program.functions.iter().filter_map(extent).collect();
        Ok(Explanation {
            sources: checked.sources.clone(),
            links: analysed.links.facts,
            ownership: analysed.ownership,
            functions,
        })
    }

    /// The hints for one file, in the order of its text.
    pub fn hints(&self, file: FileId) -> Vec<Hint> {
        let hint = |remark: Remark| {
            let note = |label: &bobbin_frontend::diagnostic::Label| {
                format!("\n{}: {}", self.sources.position(label.span), label.message)
            };
            let tooltip = remark.message.clone() + &remark.related.iter().map(note).collect::<String>();
            Hint { span: remark.span, label: remark.word.into(), tooltip }
        };
        let mut hints: Vec<Hint> =
            self.remarks().into_iter().filter(|remark| remark.span.file == file).map(hint).collect();
        hints.dedup_by(|a, b| (a.span, &a.label) == (b.span, &b.label));
        hints
    }

    fn remarks(&self) -> Vec<Remark> {
        remarks::all(self)
    }

    /// Whether the programmer could act on a remark: it is not wholly inside the standard library.
    fn is_own(&self, remark: &Remark) -> bool {
        let own = |span: Span| !self.sources.file(span.file).path.starts_with("<std>");
        own(remark.span) || remark.related.iter().any(|label| own(label.span))
    }

    fn qualified(&self, ty: &TypeName) -> String {
        let path = std::path::Path::new(&self.sources.file(ty.span.file).path);
        match path.file_stem().filter(|_| ty.span.file != FileId(0)) {
            Some(module) => format!("{}::{}", module.to_string_lossy(), ty.name),
            None => ty.name.clone(),
        }
    }

    /// The function of this name, or else the first in any module that has it.
    fn find(&self, name: &str) -> Option<Span> {
        let exact = self.functions.iter().find(|function| function.0 == name);
        exact
            .or_else(|| self.functions.iter().find(|function| function.0.rsplit("::").next() == Some(name)))
            .map(|found| found.1)
    }

    fn function_at(&self, span: Span) -> Option<&str> {
        self.functions.iter().find(|function| covers(function.1, span)).map(|function| function.0.as_str())
    }

    /// One sentence that counts the facts about ownership in the programmer's own files.
    fn totals(&self) -> String {
        let remarks: Vec<Remark> = self.remarks().into_iter().filter(|remark| self.is_own(remark)).collect();
        let words = |word: &str| remarks.iter().filter(|remark| remark.word == word).count();
        let topic = |topic: Topic| remarks.iter().filter(|remark| remark.topic == topic).count();
        format!(
            "Parameters: {} borrowed, {} unique, {} owned. Cells: {} reused, {} made sticky. Writes: {} copy, {} may copy.",
            words("borrowed"),
            words("unique"),
            words("owned"),
            topic(Topic::Reuse),
            topic(Topic::Stick),
            topic(Topic::Copy),
            topic(Topic::PossibleCopy),
        )
    }
}

fn extent(function: &typed::Function) -> Option<(String, Span)> {
    let signature = &function.signature;
    let body = function.body.as_ref()?;
    let span = Span { end: body.span(body.part.value.range).end, ..signature.span(signature.part.name_range) };
    let typed::Signature { module, name, .. } = &*signature.part;
    Some((if module.is_empty() { name.to_string() } else { format!("{module}::{name}") }, span))
}

fn covers(outer: Span, inner: Span) -> bool {
    outer.file == inner.file && (outer.start..outer.end).contains(&inner.start)
}
