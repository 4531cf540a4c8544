//! `bobbin fmt`: lays source files out in the standard style.
//!
//! A file keeps its encoding, line ends and permissions, and is replaced whole or not at all.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bobbin_frontend::span::{Origin, SourceMap};
use bobbin_frontend::{encoding, limits};

use crate::{render, sources};

#[derive(clap::Args, Debug)]
pub struct FmtArguments {
    /// Files, and folders to search for .bob files; `-` formats standard input to standard output
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Change nothing; list the files that would change, and fail if there are any
    #[arg(long)]
    check: bool,
}

pub fn run(arguments: &FmtArguments) -> ExitCode {
    let (mut waiting, mut all_well) = (Vec::from_iter(arguments.paths.iter().rev().cloned()), true);
    while let Some(path) = waiting.pop() {
        let outcome = if path != Path::new("-") && path.is_dir() {
            entries(&path)
                .map(|found| waiting.extend(found))
                .map(|()| true)
                .map_err(|error| sources::unreadable(&path, &error))
        } else {
            format_file(&path, arguments.check)
        };
        all_well &= outcome.unwrap_or_else(|why| {
            let _ = writeln!(io::stderr(), "error: {why}");
            false
        });
    }
    ExitCode::from(u8::from(!all_well))
}

/// The source files and folders in a folder, last first. Hidden ones and symbolic links are passed over.
fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in std::fs::read_dir(folder)? {
        let entry = entry?;
        let (path, kind) = (entry.path(), entry.file_type()?);
        let is_source = kind.is_file() && path.extension().is_some_and(|extension| extension == "bob");
        if (is_source || kind.is_dir()) && !entry.file_name().as_encoded_bytes().starts_with(b".") {
            found.push(path);
        }
    }
    found.sort_by(|one, other| other.cmp(one));
    Ok(found)
}

/// Gives false if the file has syntax errors, or would change under `check`.
fn format_file(path: &Path, check: bool) -> Result<bool, String> {
    let is_stdin = path == Path::new("-");
    let bytes =
        if is_stdin { read_stdin() } else { sources::read(path) }.map_err(|error| sources::unreadable(path, &error))?;
    let decoded = encoding::decode(&bytes);
    let formatted = match decoded.error.map_or_else(|| bobbin_frontend::format(&decoded.text), |error| Err(vec![error]))
    {
        Ok(text) => decoded.encoding.encode(&text),
        Err(errors) => {
            let mut sources = SourceMap::default();
            let start = Origin { file: sources.add(path.to_string_lossy(), decoded.text), offset: 0 };
            render::report(
                &sources,
                &Vec::from_iter(errors.into_iter().map(|error| error.map_places(|range| start.span(range)))),
            );
            return Ok(false);
        }
    };
    let written = match (check, is_stdin) {
        (false, true) => io::stdout().write_all(&formatted).and_then(|()| io::stdout().flush()),
        _ if formatted == bytes => Ok(()),
        (false, false) => replace(path, &formatted),
        (true, _) => {
            let _ = writeln!(io::stdout(), "{} is not formatted", path.display());
            return Ok(false);
        }
    };
    written.map(|()| true).map_err(|error| format!("cannot write {}: {error}", path.display()))
}

fn read_stdin() -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    io::stdin().take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes).map(|_| bytes)
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // Through a symbolic link it is the target that changes.
    let target = path.canonicalize()?;
    let metadata = target.metadata()?;
    if !metadata.is_file() || metadata.permissions().readonly() {
        return Err(io::Error::other("it is read-only, or no ordinary file"));
    }
    let mut replacement = tempfile::NamedTempFile::new_in(target.parent().unwrap_or(Path::new("/")))?;
    replacement.write_all(bytes)?;
    replacement.as_file().set_permissions(metadata.permissions())?;
    replacement.as_file().sync_all()?;
    replacement.persist(&target).map(drop).map_err(|failure| failure.error)
}
