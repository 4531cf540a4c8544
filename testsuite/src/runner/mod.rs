//! Finds the tests in `.bob` files and runs them: programs with inline expectations, and `test` blocks.
//!
//! Each [`Case`] is one file, or one block, run in one way. Cases are independent, so any may run beside any other.

mod blocks;
mod claim;
mod expectations;
mod program;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::compiler::{Compiler, variants};
use expectations::Expectations;

/// Which of the `--without` and `--memory` [variants] each program also runs under.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variants {
    None,
    /// One for each file, in rotation, starting from this seed.
    Sample(usize),
    All,
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub compiler: Compiler,
    pub variants: Variants,
    /// Run `test` blocks in every way that programs are run, not only compiled.
    pub blocks_every_way: bool,
}

/// How a program is run.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Way {
    Interpreted,
    /// With these flags.
    Compiled(String),
}

impl Way {
    fn name(&self) -> &str {
        match self {
            Way::Interpreted => "interpreted",
            Way::Compiled(flags) if flags.is_empty() => "compiled",
            Way::Compiled(flags) => flags,
        }
    }
}

/// `Err` says what is wrong.
pub type Verdict = Result<(), String>;

pub struct Case {
    pub name: String,
    check: Box<dyn Fn() -> Verdict + Send + Sync>,
}

impl Case {
    fn new(name: String, check: impl Fn() -> Verdict + Send + Sync + 'static) -> Case {
        Case { name, check: Box::new(check) }
    }

    fn failed(path: &Path, why: String) -> Case {
        Case::new(path.display().to_string(), move || Err(why.clone()))
    }

    pub fn run(&self) -> Verdict {
        (self.check)()
    }
}

fn require(holds: bool, otherwise: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(otherwise()) }
}

impl Plan {
    /// Every case in these files and folders, in the order of their names.
    pub fn cases(&self, paths: &[PathBuf]) -> Result<Vec<Case>, String> {
        let mut files = Vec::new();
        for path in paths {
            find_sources(path, &mut files).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        }
        Ok(files.iter().enumerate().flat_map(|(number, file)| self.cases_in(file, &self.ways(number))).collect())
    }

    fn ways(&self, file_number: usize) -> Vec<Way> {
        let mut flags = variants();
        match self.variants {
            Variants::None => flags.clear(),
            Variants::Sample(seed) => flags = vec![flags.swap_remove(seed.wrapping_add(file_number) % flags.len())],
            Variants::All => {}
        }
        let varied = flags.into_iter().map(|flags| Way::Compiled(flags + " --verify"));
        [Way::Interpreted, Way::Compiled(String::new()), Way::Compiled("--verify".into())]
            .into_iter()
            .chain(varied)
            .collect()
    }

    fn cases_in(&self, file: &Path, ways: &[Way]) -> Vec<Case> {
        let expectations = match Expectations::read(file) {
            Ok(expectations) => expectations,
            Err(why) => return vec![Case::failed(file, why)],
        };
        let plain = [Way::Compiled(String::new())];
        let block_ways = if self.blocks_every_way { ways } else { &plain };
        let rejected = expectations.as_ref().is_some_and(|expected| !expected.rejections.is_empty());
        let mut cases = if rejected { Vec::new() } else { blocks::cases(file, &self.compiler, block_ways) };
        if let Some(expected) = expectations {
            cases.extend(program::cases(file, &Arc::new(expected), &self.compiler, ways));
        }
        cases
    }
}

/// Adds the `.bob` files under `path`. Hidden folders, `target` and links to folders are passed over, unless they are named outright.
pub fn find_sources(path: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    if !path.metadata()?.is_dir() {
        found.push(path.to_path_buf());
        return Ok(());
    }
    let mut entries = path.read_dir()?.collect::<io::Result<Vec<_>>>()?;
    entries.sort_by_key(|entry| entry.file_name());
    for entry in entries {
        let (name, path) = (entry.file_name(), entry.path());
        if name.as_encoded_bytes().starts_with(b".") || name == "target" {
            continue;
        }
        if entry.file_type()?.is_dir() || path.is_file() && path.extension().is_some_and(|suffix| suffix == "bob") {
            find_sources(&path, found)?;
        }
    }
    Ok(())
}
