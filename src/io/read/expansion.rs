//! The limit on what a gzip file or a zip archive may unpack to, so that a small file cannot fill the memory.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::error::Error;

/// Any file may unpack to this many bytes, and to `MAX_EXPANSION` more for each of its own.
const FREE_BYTES: u64 = 256 << 20;
const MAX_EXPANSION: u64 = 100;

pub fn limit(packed_bytes: usize) -> u64 {
    FREE_BYTES + MAX_EXPANSION * packed_bytes as u64
}

pub fn exceeded(path: &Path) -> Error {
    let limit = format!("{} MiB and {MAX_EXPANSION} times its size", FREE_BYTES >> 20);
    Error::input(path.display(), format!("this archive unpacks to over the limit of {limit}; unpack it yourself"))
}

/// Fails with [`exceeded`] once the source has given more bytes than the limit.
pub struct Limited<R, L> {
    source: R,
    limit: L,
    given: u64,
    path: PathBuf,
}

impl<R, L> Limited<R, L> {
    pub fn new(source: R, limit: L, path: &Path) -> Self {
        Self { source, limit, given: 0, path: path.into() }
    }
}

impl<R: Read, L: Fn() -> u64> Read for Limited<R, L> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let bytes = self.source.read(into)?;
        self.given += bytes as u64;
        if self.given > (self.limit)() { Err(io::Error::other(exceeded(&self.path))) } else { Ok(bytes) }
    }
}
