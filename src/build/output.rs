//! Writing what a build makes: whole or not at all, and never over a source.

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use bobbin_frontend::span::SourceMap;

use crate::cli::Failure;

/// Refuses a path that is one of the program's sources, or is named like one.
pub fn check_target(path: &Path, sources: &SourceMap) -> Result<(), Failure> {
    let identity =
        |path: &Path| fs::metadata(path).ok().filter(|file| file.is_file()).map(|file| (file.dev(), file.ino()));
    let is_source =
        identity(path).is_some_and(|ours| sources.files().any(|(_, file)| identity(file.path.as_ref()) == Some(ours)));
    let is_named_so = |path: &Path| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("bob"));
    if is_source || is_named_so(path) || fs::canonicalize(path).is_ok_and(|real| is_named_so(&real)) {
        return Err(Failure::Usage(format!(
            "the output {} would overwrite a source file; choose another with -o",
            path.display()
        )));
    }
    if path.is_dir() {
        return Err(Failure::Usage(format!("the output {} is a folder; choose a file with -o", path.display())));
    }
    Ok(())
}

pub fn write(path: &Path, bytes: &[u8], executable: bool) -> Result<(), Failure> {
    replace(path, bytes, if executable { 0o777 } else { 0o666 })
        .map_err(|error| Failure::Error(format!("cannot write {}: {error}", path.display())))
}

fn replace(path: &Path, bytes: &[u8], mode: u32) -> io::Result<()> {
    // A device or a pipe is written to, and not replaced.
    if fs::metadata(path).is_ok_and(|old| !old.is_file()) {
        return fs::write(path, bytes);
    }
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().unwrap_or(&path);
    let file = tempfile::Builder::new().prefix(".bobbin").permissions(Permissions::from_mode(mode)).tempfile_in(folder);
    let mut file = file.map_err(|error| io::Error::from(error.kind()))?;
    file.as_file_mut().write_all(bytes)?;
    file.into_temp_path().persist(&path).map_err(|error| error.error)
}
