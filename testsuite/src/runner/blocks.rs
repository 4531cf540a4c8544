//! The cases of a file's `test` blocks. The file is built once for each way, and each block runs as a process.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use super::{Case, Verdict, Way, require};
use crate::compiler::{Compiler, folder_of};
use crate::interpreter::{Entry, Setting};
use crate::outcome::Outcome;
use crate::source::Source;

type RunBlock = Arc<dyn Fn(usize) -> Result<Outcome, String> + Send + Sync>;

pub(super) fn cases(file: &Path, compiler: &Compiler, ways: &[Way]) -> Vec<Case> {
    let source = match Source::load(file) {
        Ok(source) => Arc::new(source),
        Err(why) => return vec![Case::failed(file, why)],
    };
    let names = match source.checked() {
        Ok(program) => program.test_names(),
        Err(_) => return vec![Case::failed(file, compiler.invoke(["check"], file).stderr)],
    };
    let mut cases = Vec::new();
    for way in ways {
        let run = runner(file, &source, compiler, way);
        let suffix = if ways.len() > 1 { format!(" ({})", way.name()) } else { String::new() };
        for (index, name) in names.iter().enumerate() {
            let run = run.clone();
            cases.push(Case::new(format!("{}: {name}{suffix}", file.display()), move || judge(&run(index)?)));
        }
    }
    cases
}

fn runner(file: &Path, source: &Arc<Source>, compiler: &Compiler, way: &Way) -> RunBlock {
    let setting = Setting { directory: folder_of(file).into(), ..Setting::default() };
    match way {
        Way::Interpreted => {
            let source = source.clone();
            Arc::new(move |index| Ok(source.checked()?.run(Entry::Test(index), &setting)))
        }
        Way::Compiled(flags) => {
            let compiler = compiler.clone();
            let file = file.to_path_buf();
            let flags = format!("--tests {flags}");
            let executable = LazyLock::new(move || compiler.build(&file, &flags));
            Arc::new(move |index| {
                Ok(executable.as_ref()?.run(&Setting { arguments: vec![index.to_string()], ..setting.clone() }))
            })
        }
    }
}

fn judge(outcome: &Outcome) -> Verdict {
    require(outcome.succeeded(), || format!("{}{}{}", outcome.stdout, outcome.stderr, outcome.ending))
}
