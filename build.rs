//! Records the compiler's version, which measurements name.

use std::process::Command;

fn main() {
    let output = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into())).arg("--version").output();
    let version = output.map_or("unknown".into(), |output| String::from_utf8_lossy(&output.stdout).into_owned());
    println!("cargo::rustc-env=GTRSS_COMPILER={}", version.trim());
    println!("cargo::rerun-if-changed=build.rs");
}
