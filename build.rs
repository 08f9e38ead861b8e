//! Records the compiler's version and a checksum of this build, which measurements name.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::process::Command;

fn main() {
    let output = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into())).arg("--version").output();
    let version = output.map_or("unknown".into(), |output| String::from_utf8_lossy(&output.stdout).into_owned());
    println!("cargo::rustc-env=GTRSS_COMPILER={}", version.trim());

    let mut sum = DefaultHasher::new();
    ["OPT_LEVEL", "TARGET", "CARGO_ENCODED_RUSTFLAGS"].map(std::env::var_os).hash(&mut sum);
    for path in ["src", "shaders", "Cargo.toml", "Cargo.lock"].into_iter().filter(|path| Path::new(path).exists()) {
        println!("cargo::rerun-if-changed={path}");
        add(Path::new(path), &mut sum);
    }
    println!("cargo::rustc-env=GTRSS_BUILD={:016x}", sum.finish());
}

fn add(path: &Path, sum: &mut DefaultHasher) {
    let mut children: Vec<_> = path.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    children.sort();
    children.iter().for_each(|child| add(child, sum));
    std::fs::read(path).ok().hash(sum);
}
