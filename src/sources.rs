//! Reads source files for the frontend, which does no I/O itself.

use std::io::{self, Read};
use std::path::Path;

use bobbin_frontend::{Checked, limits};

/// Checks the file at `path` with its imports. The error says why that file cannot be read.
pub fn check(path: &Path) -> Result<Checked, String> {
    bobbin_frontend::check(path, &mut read).map_err(|error| unreadable(path, &error))
}

pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    read_from(std::fs::File::open(path)?)
}

/// A file's bytes, but at most one more than the limit, so that an endless or huge file is refused quickly.
pub fn read_from(file: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn unreadable(path: &Path, error: &io::Error) -> String {
    let with_extension = path.with_extension("bob");
    let cause = match error.kind() {
        io::ErrorKind::NotFound if with_extension.is_file() => {
            format!("there is no such file; did you mean {}?", with_extension.display())
        }
        io::ErrorKind::NotFound => "there is no such file".to_owned(),
        io::ErrorKind::IsADirectory => "it is a folder; name a .bob file".to_owned(),
        _ => error.to_string(),
    };
    format!("cannot read {}: {cause}", path.display())
}
