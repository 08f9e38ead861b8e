//! Reads on a thread of its own, so that a file is unpacked while it is parsed.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{Receiver, sync_channel};

const CHUNK: usize = 1 << 18;
const CHUNKS_AHEAD: usize = 4;

pub struct Ahead {
    /// An empty chunk is the end. A thread that stops without one has failed.
    chunks: Option<Receiver<io::Result<Vec<u8>>>>,
    chunk: Cursor<Vec<u8>>,
}

impl Ahead {
    /// The thread ends with the source, or when this is dropped.
    pub fn new(mut source: impl Read + Send + 'static) -> io::Result<Self> {
        let (sender, chunks) = sync_channel(CHUNKS_AHEAD);
        std::thread::Builder::new().spawn(move || {
            loop {
                let mut chunk = Vec::with_capacity(CHUNK);
                let read = source.by_ref().take(CHUNK as u64).read_to_end(&mut chunk);
                let is_last = !matches!(read, Ok(1..));
                if sender.send(read.map(|_| chunk)).is_err() || is_last {
                    break;
                }
            }
        })?;
        Ok(Self { chunks: Some(chunks), chunk: Cursor::default() })
    }
}

impl Read for Ahead {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if let Some(chunks) =
            self.chunks.as_ref().filter(|_| self.chunk.position() == self.chunk.get_ref().len() as u64)
        {
            self.chunk = Cursor::new(chunks.recv().map_err(io::Error::other)??);
            self.chunks.take_if(|_| self.chunk.get_ref().is_empty());
        }
        self.chunk.read(into)
    }
}

#[cfg(test)]
#[test]
fn every_byte_comes_in_order_and_then_the_end() {
    let bytes: Vec<_> = (0..2 * CHUNK + 5).map(|index| (index % 251) as u8).collect();
    let mut ahead = Ahead::new(Cursor::new(bytes.clone())).unwrap();
    let mut read = Vec::new();
    ahead.read_to_end(&mut read).unwrap();
    assert!(read == bytes && ahead.read(&mut [0]).unwrap() == 0);
}
