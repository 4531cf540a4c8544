//! Finds the files of a program by following its imports. Each module comes after all that it imports.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::check::did_you_mean;
use crate::database::{Database, File};
use crate::diagnostic::Diagnostic;
use crate::encoding::decode;
use crate::limits;
use crate::span::{FileId, Origin, SourceMap, Span};
use crate::syntax::ast::HeaderKind;
use crate::typed::Name;

/// Gives the bytes of a file. [`io::ErrorKind::NotFound`] sends an import on to the standard library.
pub type Reader<'a> = dyn FnMut(&Path) -> io::Result<Vec<u8>> + 'a;

macro_rules! library {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("../std/", $name, ".bob")))),*] };
}

/// The name and the text of each module of the standard library.
pub const STANDARD_LIBRARY: &[(&str, &str)] =
    library!["deque" "graph" "json" "list" "lru" "ordered_map" "priority_queue" "queue" "random" "relation" "text"];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Module {
    /// Empty for the file that the user named.
    pub name: Name,
    pub file: File,
    pub imports: Vec<(Name, FileId)>,
}

#[derive(Default)]
pub(crate) struct Loaded {
    pub sources: SourceMap,
    /// By [`FileId`].
    pub modules: Vec<Module>,
    pub order: Vec<FileId>,
    pub errors: Vec<Diagnostic>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Location {
    Disk(PathBuf),
    Library(&'static str),
}

pub(crate) fn load(database: &mut Database, path: &Path, read: &mut Reader) -> io::Result<Loaded> {
    let bytes = read(path)?;
    let mut loader =
        Loader { database, read, loaded: Loaded::default(), known: FxHashMap::default(), open: Vec::new() };
    loader.add(Location::Disk(path.to_owned()), "".into(), &bytes);
    Ok(loader.loaded)
}

struct Loader<'a, 'reader> {
    database: &'a mut Database,
    read: &'a mut Reader<'reader>,
    loaded: Loaded,
    known: FxHashMap<Location, FileId>,
    /// The chain of imports that leads to the file being loaded.
    open: Vec<FileId>,
}

impl Loader<'_, '_> {
    fn add(&mut self, location: Location, name: Name, bytes: &[u8]) -> FileId {
        let decoded = decode(bytes);
        let text: Arc<str> = decoded.text.into();
        let shown = match &location {
            Location::Disk(path) => path.to_string_lossy().into_owned(),
            Location::Library(name) => format!("<std>/{name}.bob"),
        };
        let id = self.loaded.sources.add(shown, text.clone());
        let file = self.database.file(&location, text);
        self.loaded.modules.push(Module { name, file, imports: Vec::new() });
        self.known.insert(location.clone(), id);

        let parsed = self.database.parsed(file);
        let errors = decoded.error.map_or_else(|| parsed.errors.clone(), |error| vec![error]);
        let start = Origin { file: id, offset: 0 };
        self.loaded.errors.extend(errors.into_iter().map(|error| error.map_places(|range| start.span(range))));
        let imports = parsed.items.iter().filter(|item| item.header.kind == HeaderKind::Import);
        let imports: Vec<_> = imports.map(|item| (item.header.name.clone(), item.range.start)).collect();

        self.open.push(id);
        for (import, offset) in imports {
            match self.import(&location, &import.name, Origin { file: id, offset }.span(import.range)) {
                Ok(module) => self.loaded.modules[id.0 as usize].imports.push((import.name, module)),
                Err(error) => self.loaded.errors.push(error),
            }
        }
        self.open.pop();
        self.loaded.order.push(id);
        id
    }

    fn import(&mut self, importer: &Location, name: &Name, span: Span) -> Result<FileId, Diagnostic> {
        if self.loaded.modules.len() >= limits::MODULES {
            return Err(Diagnostic::error(span, format!("this program has more than {} modules", limits::MODULES)));
        }
        let standard = STANDARD_LIBRARY.iter().find(|module| module.0 == &**name);
        if let Location::Disk(importer) = importer {
            let path = importer.with_file_name(format!("{name}.bob"));
            // A file that imports its own name can only mean the standard module.
            if path != *importer || standard.is_none() {
                if let Some(&known) = self.known.get(&Location::Disk(path.clone())) {
                    return self.unless_open(known, span);
                }
                match (self.read)(&path) {
                    Ok(bytes) => return Ok(self.add(Location::Disk(path), name.clone(), &bytes)),
                    Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                    Err(error) => {
                        return Err(Diagnostic::error(span, format!("cannot read {}: {error}", path.display())));
                    }
                }
            }
        }
        let Some(&(standard, text)) = standard else {
            let help = did_you_mean(name, STANDARD_LIBRARY.iter().map(|module| module.0));
            let help =
                help.unwrap_or_else(|| format!("`{name}.bob` is neither beside this file nor in the standard library"));
            return Err(Diagnostic::error(span, format!("cannot find the module `{name}`")).with_help(help));
        };
        match self.known.get(&Location::Library(standard)) {
            Some(&known) => Ok(known),
            None => Ok(self.add(Location::Library(standard), name.clone(), text.as_bytes())),
        }
    }

    fn unless_open(&self, module: FileId, span: Span) -> Result<FileId, Diagnostic> {
        let Some(first) = self.open.iter().position(|&open| open == module) else { return Ok(module) };
        let chain: Vec<_> =
            self.open[first..].iter().chain([&module]).map(|&id| &*self.loaded.sources.file(id).path).collect();
        let error = Diagnostic::error(span, format!("these imports form a cycle: {}", chain.join(" -> ")));
        Err(error.with_help("move what the modules share into a new one that imports neither"))
    }
}
