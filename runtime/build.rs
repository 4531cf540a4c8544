//! Compiles this crate a second time, into the object file that every Bobbin program is linked with.

use std::env;
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-changed=src");
    let variable = |name: &str| env::var(name).unwrap_or_else(|_| panic!("cargo sets {name}"));
    // Link-time optimisation folds `core` and `alloc` in, so the one object needs nothing but the C library. It
    // runs only when the archive is asked for too.
    let status = Command::new(variable("RUSTC"))
        .args([
            "src/lib.rs",
            "--crate-name=bobbin_runtime",
            "--crate-type=staticlib",
            "--edition=2024",
            "--emit=obj,link",
        ])
        .args(["--cfg=bobbin_embedded", "--cap-lints=allow", "--target", &variable("TARGET")])
        .args(["-Copt-level=3", "-Clto=fat", "-Ccodegen-units=1", "-Cpanic=abort", "-Crelocation-model=static"])
        .args(["-Cforce-frame-pointers=yes", "--out-dir"])
        .arg(variable("OUT_DIR"))
        .status()
        .expect("rustc starts");
    assert!(status.success(), "the embedded runtime does not compile");
}
