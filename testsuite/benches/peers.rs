//! Builds the peers. A benchmark has one in each language whose folder under `peers/` has a file of its name.

use std::path::{Path, PathBuf};
use std::process::Command;

use bobbin_testsuite::outcome::succeed;

use crate::measure::{Bench, Contestant, write};
use crate::source;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Language {
    Ocaml,
    C,
    Rust,
    Nim,
}

struct Toolchain {
    name: &'static str,
    suffix: &'static str,
    compiler: &'static str,
    install: &'static str,
}

impl Language {
    fn toolchain(self) -> Toolchain {
        let (name, suffix, compiler, install) = match self {
            Language::Ocaml => ("OCaml", "ml", "ocamlopt", "apt install ocaml-nox"),
            Language::C => ("C", "c", "gcc", "apt install gcc"),
            Language::Rust => ("Rust", "rs", "cargo", "rustup"),
            Language::Nim => ("Nim", "nim", "nim", "apt install nim"),
        };
        Toolchain { name, suffix, compiler, install }
    }

    /// Whether its compiler runs. If not, says how to get it.
    pub fn is_installed(self) -> bool {
        let Toolchain { name, compiler, install, .. } = self.toolchain();
        let installed = Command::new(compiler).arg("--version").output().is_ok();
        if !installed {
            eprintln!("warning: no `{compiler}`, so the {name} peers are left out; get it with `{install}`");
        }
        installed
    }

    /// The peer of `program`, without its arguments.
    pub fn build(self, bench: &Bench, program: &str) -> Result<Option<Contestant>, String> {
        let Toolchain { name, suffix, compiler, .. } = self.toolchain();
        let sources = source("benches/peers").join(name.to_lowercase());
        let file = sources.join(program).with_extension(suffix);
        if !file.exists() {
            return Ok(None);
        }
        let executable = bench.folder.join(format!("{program}-{suffix}"));
        let mut build = Command::new(compiler);
        build.current_dir(&bench.folder);
        let mut command = vec![executable.clone()];
        match self {
            Language::C => build.args(["-O2", "-Wall", "-Wextra", "-o"]).args([&executable, &file]),
            Language::Ocaml => {
                // ocamlopt leaves its objects beside the sources, so it works on copies.
                let copies = [copy(&sources.join("common.ml"), &bench.folder)?, copy(&file, &bench.folder)?];
                build.args(["-O3", "-w", "+a-4-70", "-o"]).arg(&executable).args(copies)
            }
            Language::Nim => build
                .args(["c", "--gc:orc", "-d:release", "--styleCheck:error", "--hints:off"])
                .args([format!("--nimcache:nimcache/{program}"), format!("--out:{program}-{suffix}")])
                .arg(&file),
            Language::Rust => {
                write(&bench.folder.join("Cargo.toml"), &manifest(&sources.join("main.rs")))?;
                command = vec![bench.folder.join("rust/release/peers"), program.into()];
                build.args(["build", "--release", "--target-dir", "rust"])
            }
        };
        succeed(&mut build)?;
        Ok(Some(Contestant::new(name, command)))
    }
}

/// Copies `file` into `folder`, and gives its name there.
fn copy(file: &Path, folder: &Path) -> Result<PathBuf, String> {
    let name = PathBuf::from(file.file_name().unwrap_or_default());
    std::fs::copy(file, folder.join(&name)).map_err(|error| format!("cannot copy {}: {error}", file.display()))?;
    Ok(name)
}

/// A second package with an executable in the repository would make `cargo install --git` ask which one is meant.
fn manifest(main: &Path) -> String {
    format!(
        "[workspace]\n[package]\nname = \"peers\"\nedition = \"2024\"\n[[bin]]\nname = \"peers\"\npath = {main:?}\n\
         [dependencies]\nindexmap = \"2\"\nrustc-hash = \"2\"\n[profile.release]\nlto = true\npanic = \"abort\"\n"
    )
}
