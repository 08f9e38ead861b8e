//! Bytes as text, a chunk at a time: UTF-8, UTF-16, or Windows-1252 wherever the bytes are not UTF-8.

use std::io::{self, Read};

use encoding_rs::{Decoder, Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The first chunk is also the sample in which a header is sought.
const CHUNK: usize = 1 << 16;

pub struct Text<'a> {
    source: Box<dyn Read + 'a>,
    utf16: Option<Decoder>,
    /// Read, and not yet decoded.
    raw: Vec<u8>,
    chunk: String,
    taken: usize,
    started: bool,
    /// Whether Windows-1252 was needed.
    pub is_legacy: bool,
}

impl<'a> Text<'a> {
    /// `start` has the source's first bytes. UTF-16 is known by its mark, or by the zeros beside ASCII.
    pub fn new(source: Box<dyn Read + 'a>, start: &[u8]) -> Self {
        let encoding = match start {
            [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
            [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
            _ => Encoding::for_bom(start).map(|(encoding, _)| encoding).filter(|found| !found.is_ascii_compatible()),
        };
        let utf16 = encoding.map(Encoding::new_decoder_without_bom_handling);
        Self { source, utf16, raw: Vec::new(), chunk: String::new(), taken: 0, started: false, is_legacy: false }
    }

    pub fn of(text: &'a str) -> Self {
        Self::new(Box::new(text.as_bytes()), &[])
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
        let mut raw = &self.raw[..];
        if let Some(decoder) = &mut self.utf16 {
            self.chunk.reserve(2 * raw.len() + 8);
            let _ = decoder.decode_to_string(std::mem::take(&mut raw), &mut self.chunk, is_last);
            self.utf16.take_if(|_| is_last);
        }
        while !raw.is_empty() {
            match str::from_utf8(raw) {
                Ok(text) => {
                    self.chunk.push_str(text);
                    raw = &[];
                }
                Err(fault) => {
                    let (valid, invalid) = raw.split_at(fault.valid_up_to());
                    self.chunk.push_str(&String::from_utf8_lossy(valid));
                    raw = invalid;
                    if fault.error_len().is_none() && !is_last {
                        // The next chunk has the rest of this character.
                        break;
                    }
                    self.chunk.push_str(&WINDOWS_1252.decode_without_bom_handling(&raw[..1]).0);
                    raw = &raw[1..];
                    self.is_legacy = true;
                }
            }
        }
        self.raw.drain(..self.raw.len() - raw.len());
        if !std::mem::replace(&mut self.started, true) && self.chunk.starts_with('\u{feff}') {
            self.taken = '\u{feff}'.len_utf8();
        }
        Ok(())
    }
}
