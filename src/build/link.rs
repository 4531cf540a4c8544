//! Linking a program's object file with the embedded runtime, through the system's `cc`.

use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use bobbin_codegen::Compiled;
use tempfile::TempDir;

use super::flags::Flags;
use crate::cli::Failure;

const MISSING_CC: &str = "cannot find `cc`, which Bobbin links with. Install a C compiler: \
    `apt install gcc` on Debian or Ubuntu, `dnf install gcc` on Fedora";

/// An executable in a folder of its own, which goes with this value.
pub struct Linked(TempDir);

impl Linked {
    pub fn path(&self) -> PathBuf {
        self.0.path().join("program")
    }
}

pub fn link(compiled: &Compiled, flags: &Flags) -> Result<Linked, Failure> {
    let unwritable = |error| {
        Failure::Error(format!(
            "cannot write to {} (set TMPDIR to choose another): {error}",
            std::env::temp_dir().display()
        ))
    };
    let linked = Linked(tempfile::Builder::new().prefix("bobbin").tempdir().map_err(unwritable)?);
    let mut command = Command::new("cc");
    command.args(["-no-pie", "-Wl,--gc-sections", "-o"]).arg(linked.path());
    // The linker records these names, so they are the same in every build.
    for (name, object) in [("program.o", &compiled.object[..]), ("runtime.o", bobbin_runtime::OBJECT)] {
        std::fs::write(linked.0.path().join(name), object).map_err(unwritable)?;
        command.arg(linked.0.path().join(name));
    }
    let joined = |flag: &str, value: &OsString| OsString::from_iter([OsStr::new(flag), value]);
    command.args(flags.library_folders.iter().map(|folder| joined("-L", folder)));
    // A shared library is then found there when the program runs, too.
    for folder in flags.library_folders.iter().filter_map(|folder| std::path::absolute(folder).ok()) {
        command.args(["-Xlinker", "-rpath", "-Xlinker"]).arg(folder);
    }
    command.args(flags.libraries.iter().map(|library| joined("-l", library))).args(compiled.calls_c.then_some("-lm"));
    match command.stdin(Stdio::null()).output() {
        Ok(output) if output.status.success() => Ok(linked),
        Ok(output) => {
            let said = String::from_utf8_lossy(&output.stderr);
            let help = if said.contains("undefined") {
                "\nAn `extern fn` needs its library: name it with -l, and its folder with -L."
            } else {
                ""
            };
            Err(Failure::Error(format!("linking failed; `cc` says:\n{}{help}", said.trim_end())))
        }
        Err(error) if error.kind() == ErrorKind::NotFound => Err(Failure::Error(MISSING_CC.into())),
        Err(error) => Err(Failure::Error(format!("cannot run `cc`: {error}"))),
    }
}
