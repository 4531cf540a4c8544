//! The salsa queries, and the grain of each.
//!
//! A file is parsed whole, which is cheap. Its headers are one query and each body another, and since ranges are
//! relative to their item, an edit inside one body leaves all the others equal. Checking a body reads that body and
//! the declarations, so such an edit rechecks it alone; an edit to a header rechecks every body.

use std::io;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use salsa::Setter;

use crate::check::{self, CheckedBody, Declarations, ItemId, Site};
use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::modules::{self, Location, Module, Reader};
use crate::span::{FileId, Origin, Range, SourceMap, Span};
use crate::syntax::ast::{Header, SharedExpr};
use crate::syntax::{self, ParsedFile};
use crate::typed::Program;

/// Remembers the last check, so that the next repeats only what an edit has touched.
#[salsa::db]
#[derive(Clone, Default)]
pub struct Database {
    storage: salsa::Storage<Self>,
    files: FxHashMap<Location, File>,
    project: Option<Project>,
}

#[salsa::db]
impl salsa::Database for Database {}

/// The outcome of a check.
pub struct Checked {
    pub sources: SourceMap,
    pub diagnostics: Vec<Diagnostic>,
    /// `None` if there is an error.
    pub program: Option<Program>,
    /// What is known of the program in spite of errors, for editors.
    pub declarations: Arc<Declarations>,
    pub bodies: FxHashMap<ItemId, Arc<CheckedBody>>,
    /// Where each item of each file stands.
    pub items: Vec<Vec<Range>>,
}

impl Checked {
    pub fn origin(&self, item: ItemId) -> Origin {
        Origin { file: item.file, offset: self.items[item.file.0 as usize][item.index as usize].start }
    }

    pub fn span(&self, site: Site) -> Span {
        self.origin(site.item).span(site.range)
    }

    fn report(&mut self, errors: impl IntoIterator<Item = Diagnostic<Site>>) {
        for error in errors {
            self.diagnostics.push(error.map_places(|site| self.span(site)));
        }
    }
}

#[salsa::input(debug)]
pub(crate) struct File {
    #[returns(ref)]
    text: Arc<str>,
}

#[salsa::input]
struct Project {
    #[returns(ref)]
    modules: Vec<Module>,
    #[returns(ref)]
    order: Vec<FileId>,
}

#[salsa::tracked(returns(ref), no_eq)]
fn parse(db: &dyn salsa::Database, file: File) -> ParsedFile {
    syntax::parse(file.text(db))
}

#[salsa::tracked(returns(ref))]
fn headers(db: &dyn salsa::Database, file: File) -> Vec<Arc<Header>> {
    parse(db, file).items.iter().map(|item| item.header.clone()).collect()
}

#[salsa::tracked(returns(ref))]
fn body_syntax(db: &dyn salsa::Database, file: File, index: u32) -> Option<SharedExpr> {
    parse(db, file).items.get(index as usize)?.body.clone()
}

#[salsa::tracked(returns(ref), no_eq)]
fn declarations(db: &dyn salsa::Database, project: Project) -> Arc<Declarations> {
    let modules: Vec<_> =
        project.modules(db).iter().map(|module| (module, headers(db, module.file).as_slice())).collect();
    Arc::new(Declarations::collect(&modules, project.order(db)))
}

#[salsa::tracked(returns(ref), no_eq)]
fn check_body(db: &dyn salsa::Database, project: Project, item: ItemId) -> Option<Arc<CheckedBody>> {
    let syntax = body_syntax(db, project.modules(db)[item.file.0 as usize].file, item.index).as_ref()?;
    Some(Arc::new(check::body(declarations(db, project), item, syntax)))
}

impl Database {
    /// Checks the file at `path` and all that it imports. It fails only if that file itself cannot be read.
    pub fn check(&mut self, path: &Path, read: &mut Reader) -> io::Result<Checked> {
        let loaded = modules::load(self, path, read)?;
        let ranges = |module: &Module| self.parsed(module.file).items.iter().map(|item| item.range).collect();
        let items = loaded.modules.iter().map(ranges).collect();
        let project = self.project(loaded.modules, loaded.order);
        let declarations = declarations(self, project).clone();
        let mut checked = Checked {
            sources: loaded.sources,
            diagnostics: Vec::new(),
            program: None,
            declarations: declarations.clone(),
            bodies: FxHashMap::default(),
            items,
        };
        checked.report(declarations.errors.iter().cloned());
        for item in declarations.items() {
            if checked.diagnostics.len() >= limits::ERRORS {
                break;
            }
            if let Some(body) = check_body(self, project, item) {
                checked.report(body.errors.iter().map(|error| error.clone().map_places(|range| item.at(range))));
                checked.bodies.insert(item, body.clone());
            }
        }
        if !loaded.errors.is_empty() {
            // What the parser left out would only echo as unknown names.
            checked.diagnostics = loaded.errors;
        } else if checked.diagnostics.is_empty() {
            checked.report(check::whole_program(&declarations, &checked.bodies));
        }
        checked.diagnostics.sort_by_key(|error| (error.span.file, error.span.start));
        checked.diagnostics.dedup();
        checked.diagnostics.truncate(limits::ERRORS);
        checked.program = checked.diagnostics.is_empty().then(|| check::assemble(&checked));
        Ok(checked)
    }

    pub(crate) fn file(&mut self, location: &Location, text: Arc<str>) -> File {
        let Some(&file) = self.files.get(location) else {
            let file = File::new(self, text);
            self.files.insert(location.clone(), file);
            return file;
        };
        if *file.text(self) != text {
            file.set_text(self).to(text);
        }
        file
    }

    pub(crate) fn parsed(&self, file: File) -> &ParsedFile {
        parse(self, file)
    }

    fn project(&mut self, modules: Vec<Module>, order: Vec<FileId>) -> Project {
        let Some(project) = self.project else {
            return *self.project.insert(Project::new(self, modules, order));
        };
        if *project.modules(self) != modules {
            project.set_modules(self).to(modules);
            project.set_order(self).to(order);
        }
        project
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    /// Checks each version of a file in turn, and gives how many bodies were checked for each.
    fn bodies_checked(versions: &[&str]) -> Vec<usize> {
        let log = Arc::new(Mutex::new(Vec::new()));
        let events = log.clone();
        let storage = salsa::Storage::new(Some(Box::new(move |event| {
            if let salsa::EventKind::WillExecute { database_key } = event.kind {
                events.lock().unwrap().push(format!("{database_key:?}"));
            }
        })));
        let mut database = Database { storage, ..Database::default() };
        let check = |text: &&str| {
            let checked = database.check(Path::new("a.bob"), &mut |_| Ok(text.as_bytes().to_vec())).unwrap();
            assert_eq!(checked.diagnostics, check_text_diagnostics(text));
            log.lock().unwrap().drain(..).filter(|query| query.starts_with("check_body")).count()
        };
        versions.iter().map(check).collect()
    }

    fn check_text_diagnostics(text: &str) -> Vec<Diagnostic> {
        crate::check_text("a.bob", text).diagnostics
    }

    #[test]
    fn an_edit_to_one_body_rechecks_that_function_alone() {
        let counts = bodies_checked(&[
            "fn a() -> int { 1 }\nfn b() -> int { a() }\nfn c() -> str { b() }",
            "fn a() -> int {\n    1 + 2\n}\nfn b() -> int { a() }\nfn c() -> str { b() }",
            "// Moved.\nfn a() -> int {\n    1 + 2\n}\n\n\nfn b() -> int { a() }\nfn c() -> str { b() }",
            "fn a() -> int {\n    1 + 2\n}\nfn b() -> str { a() }\nfn c() -> str { b() }",
        ]);
        assert_eq!(counts, [3, 1, 0, 3]);
    }
}
