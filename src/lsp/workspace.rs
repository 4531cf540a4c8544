//! The open files, and the latest check of each.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use bobbin_frontend::diagnostic::{Diagnostic, Label};
use bobbin_frontend::span::{FileId, SourceFile, Span};
use bobbin_frontend::syntax::ast::HeaderKind;
use bobbin_frontend::{Checked, Database};
use lsp_server::Connection;
use serde_json::{Value, json};

use super::{guarded, protocol};
use crate::explain::Hint;
use crate::sources;

/// The open file, among those of its program.
pub const OWN: FileId = FileId(0);

#[derive(Default)]
pub struct Workspace {
    documents: BTreeMap<PathBuf, Document>,
    /// Where the standard library is written out for an editor to show.
    library: Option<tempfile::TempDir>,
}

#[derive(Default)]
struct Document {
    uri: String,
    version: Value,
    text: String,
    database: Database,
    /// `None` until it is checked again.
    snapshot: Option<Arc<Snapshot>>,
}

/// One version of one file, checked.
pub struct Snapshot {
    pub uri: String,
    version: Value,
    pub checked: Checked,
    /// Every file that the check tried to read.
    inputs: Vec<PathBuf>,
    pub hints: OnceLock<Vec<Hint>>,
    /// Held while errors are sent, so that those of an older version never follow those of a newer.
    is_outdated: Mutex<bool>,
}

impl Workspace {
    pub fn set(&mut self, uri: &str, text: &str, version: &Value) {
        let path = protocol::path_of(uri);
        self.invalidate(|input| input == path);
        let document = self.documents.entry(path).or_default();
        (document.uri, document.text, document.version) = (uri.to_owned(), text.to_owned(), version.clone());
    }

    pub fn close(&mut self, uri: &str) {
        let path = protocol::path_of(uri);
        self.invalidate(|input| input == path);
        self.documents.remove(&path);
    }

    /// Drops the checks that read a file that has changed.
    pub fn invalidate(&mut self, has_changed: impl Fn(&Path) -> bool) {
        for document in self.documents.values_mut() {
            if let Some(old) =
                document.snapshot.take_if(|snapshot| snapshot.inputs.iter().any(|input| has_changed(input)))
            {
                *old.is_outdated.lock().unwrap_or_else(PoisonError::into_inner) = true;
            }
        }
    }

    pub fn snapshot(&self, uri: &str) -> Option<Arc<Snapshot>> {
        self.documents.get(&protocol::path_of(uri))?.snapshot.clone()
    }

    pub fn check_changed(&mut self) -> Vec<Arc<Snapshot>> {
        let changed = self.documents.iter().filter(|(_, document)| document.snapshot.is_none());
        let paths: Vec<_> = changed.map(|(path, _)| path.clone()).collect();
        let check = |path: PathBuf| {
            let (checked, inputs) = self.check(&path, None)?;
            let document = self.documents.get_mut(&path)?;
            let (uri, version) = (document.uri.clone(), document.version.clone());
            let snapshot =
                Snapshot { uri, version, checked, inputs, hints: OnceLock::new(), is_outdated: Mutex::new(false) };
            Some(document.snapshot.insert(Arc::new(snapshot)).clone())
        };

        paths.into_iter().filter_map(check).collect()
    }

    /// Checks an open file, or another text in its place, and gives the files that were tried.
    pub fn check(&mut self, path: &Path, text: Option<&str>) -> Option<(Checked, Vec<PathBuf>)> {
        let mut database = std::mem::take(&mut self.documents.get_mut(path)?.database);
        let mut inputs = Vec::new();
        let mut read = |wanted: &Path| {
            inputs.push(wanted.to_owned());
            let open =
                text.filter(|_| wanted == path).or(self.documents.get(wanted).map(|document| document.text.as_str()));
            open.map_or_else(|| sources::read(wanted), |text| Ok(text.into()))
        };
        let checked = guarded(|| database.check(path, &mut read))?.ok()?;
        self.documents.get_mut(path)?.database = database;
        Some((checked, inputs))
    }

    /// A place that the editor can open. A module of the standard library is written out for that.
    pub fn location(&mut self, snapshot: &Snapshot, span: Span) -> Option<Value> {
        let file = snapshot.checked.sources.file(span.file);
        let Some(name) = file.path.strip_prefix("<std>/") else { return snapshot.location(span) };
        if self.library.is_none() {
            self.library = tempfile::Builder::new().prefix("bobbin-std-").tempdir().ok();
        }
        let path = self.library.as_ref()?.path().join(name);
        if !path.exists() {
            std::fs::write(&path, &*file.text).ok()?;
        }
        Some(json!({"uri": protocol::uri_of(&path), "range": protocol::range(file, span)}))
    }
}

impl Snapshot {
    pub fn file(&self) -> &SourceFile {
        self.checked.sources.file(OWN)
    }

    pub fn is_outdated(&self) -> bool {
        *self.is_outdated.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn publish(&self, client: &Connection, diagnostics: &[Diagnostic]) {
        let is_outdated = self.is_outdated.lock().unwrap_or_else(PoisonError::into_inner);
        if !*is_outdated {
            super::publish(
                client,
                &self.uri,
                &self.version,
                diagnostics.iter().map(|error| self.diagnostic(error)).collect(),
            );
        }
    }

    /// `None` inside the standard library.
    fn location(&self, span: Span) -> Option<Value> {
        let file = self.checked.sources.file(span.file);
        let path = self.inputs.iter().find(|input| input.to_string_lossy() == file.path)?;
        let uri = if span.file == OWN { self.uri.clone() } else { protocol::uri_of(path) };
        Some(json!({"uri": uri, "range": protocol::range(file, span)}))
    }

    /// An error in another file is shown at the import that leads there.
    fn diagnostic(&self, diagnostic: &Diagnostic) -> Value {
        let mut span = diagnostic.span;
        let mut message = diagnostic.message.clone();
        let mut labels = diagnostic.labels.clone();
        if span.file != OWN {
            labels.insert(0, Label { span, message: message.clone() });
            (span, message) =
                (self.import_of(span.file), format!("{}: {message}", self.checked.sources.position(span)));
        }
        message.extend(diagnostic.help.iter().flat_map(|help| ["\n", help]));
        let related = labels
            .iter()
            .filter_map(|label| Some(json!({"location": self.location(label.span)?, "message": label.message})));
        json!({
            "range": protocol::range(self.file(), span),
            "severity": if diagnostic.is_error() { 1 } else { 2 },
            "source": "bobbin",
            "message": message,
            "relatedInformation": related.collect::<Vec<_>>(),
        })
    }

    /// Files are numbered as they are first imported, so this is the last import whose module is not after `file`.
    fn import_of(&self, file: FileId) -> Span {
        let scope = self.checked.declarations.scope(OWN);
        let imports =
            scope.items.iter().zip(&self.checked.items[0]).filter(|(item, _)| item.0.kind == HeaderKind::Import);
        let modules = imports.filter_map(|(item, range)| Some((*scope.imports.get(&item.0.name.name)?, range)));
        let range = modules
            .filter(|(module, _)| *module <= file)
            .max_by_key(|(module, _)| *module)
            .map(|(_, range)| *range)
            .unwrap_or_default();
        Span { file: OWN, start: range.start, end: range.end }
    }
}
