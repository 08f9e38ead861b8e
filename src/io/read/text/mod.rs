//! Text a chunk at a time, and its rows.

pub mod ids;
#[cfg(any(test, feature = "cli"))]
pub mod named;
pub mod rows;

use std::cell::Cell;
use std::io::{self, Read};
use std::path::Path;
use std::rc::Rc;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::files::{self, Source};
use crate::error::{Error, Result};

/// The first chunk is also the sample in which a header is sought.
pub const CHUNK: usize = 1 << 16;

pub struct Text<'a> {
    source: Box<dyn Read + 'a>,
    /// These bytes have been read, and are not in a chunk yet.
    raw: Vec<u8>,
    chunk: String,
    taken: usize,
    /// Whether any bytes were not UTF-8, and were taken as Windows-1252.
    pub is_legacy: Rc<Cell<bool>>,
}

impl<'a> Text<'a> {
    /// `start` has the source's first bytes. A byte-order mark overrules `encoding`.
    pub fn new(source: impl Read + 'a, start: &[u8], encoding: Option<&'static Encoding>) -> Self {
        // Files of UTF-16 with no mark must go on being read without a flag, and no library knows them.
        let encoding = encoding.or(match start {
            [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
            [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
            _ => None,
        });
        let mut decoding = DecodeReaderBytesBuilder::new();
        decoding.encoding(encoding).bom_override(true).strip_bom(true).utf8_passthru(encoding.is_none());
        Self { source: Box::new(decoding.build(source)), ..Self::of("") }
    }

    pub fn of(text: &str) -> Self {
        Self { source: Box::new(io::empty()), raw: Vec::new(), chunk: text.into(), taken: 0, is_legacy: Rc::default() }
    }

    pub fn open(path: &Path) -> Result<Self> {
        let (start, bytes) = files::peek(Source::new(path).open(&drop)?, 4).map_err(Error::io(path, "read it"))?;
        Ok(Self::new(bytes, &start, None))
    }

    /// What is left of the chunk, which is empty only at the end. All that was taken must be whole characters.
    pub fn rest(&mut self) -> io::Result<&str> {
        self.rest_as_bytes()?;
        Ok(&self.chunk[self.taken..])
    }

    pub fn rest_as_bytes(&mut self) -> io::Result<&[u8]> {
        if self.taken == self.chunk.len() {
            self.refill()?;
        }
        Ok(&self.chunk.as_bytes()[self.taken..])
    }

    pub fn take(&mut self, bytes: usize) {
        self.taken += bytes;
    }

    fn refill(&mut self) -> io::Result<()> {
        self.chunk.clear();
        self.raw.reserve(CHUNK);
        self.taken = 0;
        let is_last = self.source.by_ref().take(CHUNK as u64).read_to_end(&mut self.raw)? < CHUNK;
        // The last character may go on in the next chunk.
        let last_character = self.raw.iter().rev().take(4).position(|byte| byte & 0xc0 != 0x80).map(|back| back + 1);
        let whole = self.raw.len() - last_character.filter(|_| !is_last).unwrap_or(0);
        match str::from_utf8(&self.raw[..whole]) {
            Ok(text) => self.chunk.push_str(text),
            // Excel's plain CSV must go on being read without a flag too. The reader warns if an id rests on this.
            Err(_) => {
                self.is_legacy.set(true);
                for piece in self.raw[..whole].utf8_chunks() {
                    self.chunk.extend([piece.valid(), &WINDOWS_1252.decode_without_bom_handling(piece.invalid()).0]);
                }
            }
        }
        self.raw.drain(..whole);
        Ok(())
    }
}
