//! Runs every `.bob` test in the project: the testsuite's programs and the standard library's `test` blocks.
//!
//! Each file also runs under one `--without` or `--memory` variant. `BOBBIN_VARIANTS=all` takes every one,
//! and a number in its place rotates the choice.

use std::process::ExitCode;

use bobbin_testsuite::compiler::Compiler;
use bobbin_testsuite::runner::{Plan, Variants};
use libtest_mimic::{Arguments, Trial};

fn main() -> Result<ExitCode, String> {
    let variants = match std::env::var("BOBBIN_VARIANTS").as_deref() {
        Err(_) => Variants::Sample(0),
        Ok("all") => Variants::All,
        Ok(seed) => Variants::Sample(seed.parse().map_err(|_| "BOBBIN_VARIANTS must be `all` or a number")?),
    };
    let plan = Plan { compiler: Compiler::new(env!("CARGO_BIN_EXE_bobbin")), variants, blocks_every_way: true };
    let cases = plan.cases(&["testsuite/programs".into(), "frontend/std".into()])?;
    let trials = cases.into_iter().map(|case| Trial::test(case.name.clone(), move || Ok(case.run()?)));
    Ok(libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code())
}
