//! Shows that generated programs catch faults: plants ten in a copy of the compiler, and hunts for each in turn.
//!
//! Run it from the project's root: `cargo run -p bobbin-testsuite --example plant`. The copy is built once, in
//! `target/planted`, with each fault behind an environment variable. A fault whose line has since changed is an error.

use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::sync::OnceLock;

use bobbin_testsuite::compiler::Compiler;
use bobbin_testsuite::hunt::Hunt;

const SEEDS: u64 = 500;

/// A name, a file, some text in it, and what replaces that. `PLANTED` is true while the fault is switched on.
const FAULTS: [(&str, &str, &str, &str); 10] = [
    (
        "a missed `stickIt` of a variable",
        "codegen/src/strategy/counted/count.rs",
        "=> return self.stick(pointer.value),",
        "=> return if PLANTED { pointer.value } else { self.stick(pointer.value) },",
    ),
    (
        "a missed `stickIt` of a field",
        "codegen/src/strategy/counted/cell.rs",
        "if self.has_mrb(part.ty) {",
        "if self.has_mrb(part.ty) && !PLANTED {",
    ),
    (
        "a false proof of a thread",
        "analysis/src/links/prover/mod.rs",
        "let Err(obstacle) = executor.verify(id) else {",
        "let Err(obstacle) = executor.verify(id).map(drop).or_else(|why| if PLANTED { Ok(()) } else { Err(why) }) else {",
    ),
    (
        "a borrow across a call that writes",
        "analysis/src/effects.rs",
        "self.functions[callee.index()].writes.contains(field)",
        "!PLANTED && self.functions[callee.index()].writes.contains(field)",
    ),
    (
        "a false proof of uniqueness at a join",
        "analysis/src/unique/fact.rs",
        "(Fact::Unique(_), Fact::Shared(_)) =>",
        "(Fact::Unique(_), Fact::Shared(_)) if !PLANTED =>",
    ),
    (
        "a reuse that skips a changed field",
        "analysis/src/ownership/reuse.rs",
        "token.contents.contains(&(constructor, slot, arg))",
        "token.contents.iter().any(|&held| held == (constructor, slot, if PLANTED { held.2 } else { arg }))",
    ),
    (
        "a write to a collection with two holders",
        "runtime/src/collections/mod.rs",
        "let copy = self.copy(buffer, true);",
        "if PLANTED && *buffer.count() == 2 { return buffer; } let copy = self.copy(buffer, true);",
    ),
    (
        "a guard that overlooks one thread",
        "runtime/src/count/guard.rs",
        "*node.threads() >= ONE_THREAD",
        "*node.threads() >= ONE_THREAD * (1 + u32::from(PLANTED))",
    ),
    (
        "a merge that loses a group's count",
        "runtime/src/count/group.rs",
        "count.saturating_add(joining.count)",
        "count.saturating_add(if PLANTED { joining.count.min(1) } else { joining.count })",
    ),
    (
        "UNIQUE restored to a shared cell",
        "runtime/src/collector/mark.rs",
        "seen => seen.max(State::Many),",
        "seen => if PLANTED { seen } else { seen.max(State::Many) },",
    ),
];

fn switch(number: usize) -> String {
    format!("BOBBIN_FAULT_{number}")
}

fn main() -> Result<(), Box<dyn Error>> {
    let copy = Path::new("target/planted");
    std::fs::create_dir_all(copy)?;
    let parts = ["Cargo.toml", "Cargo.lock", "src", "tests", "analysis", "codegen", "frontend", "runtime", "testsuite"];
    run(Command::new("cp").arg("-R").args(parts).arg(copy))?;
    for (number, (name, file, old, new)) in FAULTS.into_iter().enumerate() {
        let text = std::fs::read_to_string(copy.join(file))?;
        if !text.contains(old) {
            return Err(format!("cannot plant {name}: {file} no longer has `{old}`").into());
        }
        // The runtime has no standard library, so the switch is read through C's.
        let planted = format!(
            "bool::clone(&{{ unsafe extern \"C\" {{ fn getenv(name: *const core::ffi::c_char) -> *const core::ffi::c_char; }} \
             unsafe {{ !getenv(c\"{}\".as_ptr()).is_null() }} }})",
            switch(number)
        );
        std::fs::write(copy.join(file), text.replacen(old, &new.replace("PLANTED", &planted), 1))?;
    }
    run(Command::new("cargo").args(["build", "--quiet", "--target-dir", "target"]).current_dir(copy))?;
    println!("| fault | first seed that shows it | how |\n|---|---:|---|");
    let mut missed = 0;
    for (number, (name, ..)) in FAULTS.into_iter().enumerate() {
        // SAFETY: this is the only thread between two hunts.
        unsafe { std::env::set_var(switch(number), "on") };
        let mut hunt = Hunt::new(Compiler::new(copy.join("target/debug/bobbin")), 0..SEEDS);
        (hunt.batch, hunt.variants, hunt.shrink_builds, hunt.workers) = (10, 0, 0, 1);
        hunt.always = vec!["--verify".into()];
        let first = OnceLock::new();
        hunt.run(|finding| first.set(format!("{} | {}", finding.seed, finding.fault.kind)).is_err());
        missed += usize::from(first.get().is_none());
        println!("| {name} | {} |", first.into_inner().unwrap_or_else(|| format!("none of {SEEDS} |")));
        // SAFETY: as above.
        unsafe { std::env::remove_var(switch(number)) };
    }
    if missed == 0 { Ok(()) } else { Err(format!("{missed} faults were not caught").into()) }
}

fn run(command: &mut Command) -> Result<(), Box<dyn Error>> {
    if command.status()?.success() { Ok(()) } else { Err(format!("{command:?} failed").into()) }
}
