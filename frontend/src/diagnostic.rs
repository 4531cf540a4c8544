//! Errors and warnings as data. Nothing here knows how they are shown.

use crate::span::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
}

/// A second place that bears on a diagnostic.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Label<Place = Span> {
    pub span: Place,
    pub message: String,
}

/// A cause, its place and, where there is one, the fix.
///
/// Inside the frontend's per-item queries the place is relative to an item; everywhere else it is a [`Span`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Diagnostic<Place = Span> {
    pub severity: Severity,
    pub message: String,
    pub span: Place,
    pub labels: Vec<Label<Place>>,
    pub help: Option<String>,
}

impl<Place> Diagnostic<Place> {
    pub fn error(span: Place, message: impl Into<String>) -> Self {
        Diagnostic { severity: Severity::Error, message: message.into(), span, labels: Vec::new(), help: None }
    }

    pub fn warning(span: Place, message: impl Into<String>) -> Self {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(span, message) }
    }

    pub fn with_label(mut self, span: Place, message: impl Into<String>) -> Self {
        self.labels.push(Label { span, message: message.into() });
        self
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Sets the help if there is any to give.
    pub fn with_optional_help(mut self, help: Option<String>) -> Self {
        self.help = help.or(self.help);
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// The same diagnostic with each of its places translated.
    pub fn map_places<Other>(self, translate: impl Fn(Place) -> Other) -> Diagnostic<Other> {
        let labels = self.labels.into_iter().map(|label| Label { span: translate(label.span), message: label.message });
        let labels = labels.collect();
        Diagnostic {
            severity: self.severity,
            message: self.message,
            span: translate(self.span),
            labels,
            help: self.help,
        }
    }
}
