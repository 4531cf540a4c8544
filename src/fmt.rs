//! `bobbin fmt`: lays source files out in the standard style.
//!
//! A file keeps its encoding, line ends and permissions, and is replaced whole or not at all.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bobbin_frontend::encoding;
use bobbin_frontend::span::{Origin, SourceMap};
use bobbin_testsuite::runner::find_sources;

use crate::{render, sources};

const STDIN: &str = "-";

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
    let (mut files, mut outcomes) = (Vec::new(), Vec::new());
    for path in &arguments.paths {
        if path == STDIN {
            files.push(path.clone());
        } else if let Err(error) = find_sources(path, &mut files) {
            outcomes.push(Err(sources::unreadable(path, &error)));
        }
    }
    outcomes.extend(files.iter().map(|file| format_file(file, arguments.check)));
    for why in outcomes.iter().filter_map(|outcome| outcome.as_ref().err()) {
        _ = writeln!(io::stderr(), "error: {why}");
    }
    ExitCode::from(u8::from(outcomes.iter().any(|outcome| *outcome != Ok(true))))
}

/// Gives false if the file has syntax errors, or would change under `check`.
fn format_file(path: &Path, check: bool) -> Result<bool, String> {
    let is_stdin = path == STDIN;
    let bytes = if is_stdin { sources::read_from(io::stdin()) } else { sources::read(path) }
        .map_err(|error| sources::unreadable(path, &error))?;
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
            _ = writeln!(io::stdout(), "{} is not formatted", path.display());
            return Ok(false);
        }
    };
    written.map(|()| true).map_err(|error| format!("cannot write {}: {error}", path.display()))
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
