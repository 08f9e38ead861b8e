//! The index file's envelope: a magic number, a version, and named sections, every byte of them under a checksum.

use std::io::{self, Read, Write};
use std::path::Path;

use bytemuck::{Pod, Zeroable};

use crate::error::{Error, Result};

/// The first byte is not text, and the last shows a transfer that changed line ends.
pub const MAGIC: [u8; 8] = *b"\x89GTRSS\r\n";
/// The one section that a reader may pass over.
pub const SHARD: &str = "shard";
const VERSION: u32 = 1;
/// Sections start at multiples of this, so that a reader may map them.
const ALIGNMENT: u64 = 64;
const MOST_SECTIONS: u32 = 1024;
/// Bytes read at once, so that they are still in the cache for their checksum.
const PIECE: usize = 1 << 18;

const _: () = assert!(cfg!(target_endian = "little"), "index files are little-endian, and are read as they lie");

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Head {
    magic: [u8; 8],
    version: u32,
    sections: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    name: [u8; 16],
    bytes: u64,
    checksum: u32,
    /// 1 if a reader that does not know the section may pass over it.
    optional: u32,
}

fn padded(name: &str) -> [u8; 16] {
    std::array::from_fn(|i| name.as_bytes().get(i).copied().unwrap_or(0))
}

fn padding_after(position: u64) -> usize {
    (position.next_multiple_of(ALIGNMENT) - position) as usize
}

pub fn write(out: &mut dyn Write, sections: &[(&str, &[u8])]) -> io::Result<()> {
    let mut table =
        bytemuck::bytes_of(&Head { magic: MAGIC, version: VERSION, sections: sections.len() as u32 }).to_vec();
    for &(name, bytes) in sections {
        let entry = Entry {
            name: padded(name),
            bytes: bytes.len() as u64,
            checksum: crc32fast::hash(bytes),
            optional: (name == SHARD).into(),
        };
        table.extend(bytemuck::bytes_of(&entry));
    }
    table.extend(crc32fast::hash(&table).to_le_bytes());
    for bytes in [&table[..]].into_iter().chain(sections.iter().map(|section| section.1)) {
        out.write_all(bytes)?;
        out.write_all(&[0; ALIGNMENT as usize][..padding_after(bytes.len() as u64)])?;
    }
    Ok(())
}

/// Hands out the sections in the file's order.
pub struct Reader<'a, R> {
    source: R,
    path: &'a Path,
    /// The sections that are still to be read, with the next one last.
    left: Vec<Entry>,
}

impl<'a, R: Read> Reader<'a, R> {
    /// `length` is the file's. Nothing is allocated for a section before the file is known to be that long.
    pub fn new(source: R, length: u64, path: &'a Path) -> Result<Self> {
        let mut this = Self { source, path, left: Vec::new() };
        let mut table = vec![0; size_of::<Head>()];
        this.fill(&mut table)?;
        let Head { version, sections, .. } = bytemuck::pod_read_unaligned(&table);
        if version > VERSION {
            return Err(this.newer(&format!("it has format version {version} and this gtrss reads {VERSION}")));
        }
        this.require(version == VERSION && sections <= MOST_SECTIONS, "its header is impossible")?;
        table.resize(size_of::<Head>() + sections as usize * size_of::<Entry>() + 4, 0);
        this.fill(&mut table[size_of::<Head>()..])?;
        let (checked, checksum) = table.split_at(table.len() - 4);
        this.require(crc32fast::hash(checked).to_le_bytes() == checksum, "its table of sections fails its checksum")?;
        this.left =
            checked[size_of::<Head>()..].chunks(size_of::<Entry>()).rev().map(bytemuck::pod_read_unaligned).collect();

        let sizes = this.left.iter().map(|entry| u128::from(entry.bytes)).chain([table.len() as u128]);
        let expected: u128 = sizes.map(|bytes| bytes.next_multiple_of(ALIGNMENT.into())).sum();
        this.require(expected == length.into(), &format!("it has {length} bytes and should have {expected}"))?;
        this.skip_padding(table.len() as u64)?;
        Ok(this)
    }

    pub fn require(&self, holds: bool, otherwise: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(self.damaged(otherwise)) }
    }

    pub fn damaged(&self, why: &str) -> Error {
        Error::input(
            self.path.display(),
            format!("this index is cut short or damaged ({why}); make it again with `gtrss index`"),
        )
    }

    fn newer(&self, why: &str) -> Error {
        Error::input(
            self.path.display(),
            format!("this index is from a newer gtrss ({why}); upgrade, or make it again"),
        )
    }

    /// The next section, if it has this name.
    pub fn optional<T: Pod>(&mut self, name: &str) -> Result<Option<Vec<T>>> {
        while let Some(entry) = self.left.pop_if(|entry| entry.optional == 1 && entry.name != padded(name)) {
            self.contents::<u8>(entry)?;
        }
        self.left.pop_if(|entry| entry.name == padded(name)).map(|entry| self.contents(entry)).transpose()
    }

    pub fn section<T: Pod>(&mut self, name: &str) -> Result<Vec<T>> {
        self.optional(name)?.ok_or_else(|| self.newer(&format!("the section {name} is not where it should be")))
    }

    /// A section of one value.
    pub fn single<T: Pod>(&self, values: Vec<T>) -> Result<T> {
        self.require(values.len() == 1, "a section has the wrong size").map(|()| values[0])
    }

    pub fn finish(mut self) -> Result<()> {
        self.optional::<u8>("")?;
        if self.left.is_empty() { Ok(()) } else { Err(self.newer("it has a section that this one does not know")) }
    }

    fn contents<T: Pod>(&mut self, entry: Entry) -> Result<Vec<T>> {
        self.require(entry.bytes.is_multiple_of(size_of::<T>() as u64), "a section has the wrong size")?;
        let mut values = crate::memory::zeroed(entry.bytes as usize / size_of::<T>());
        let mut checksum = crc32fast::Hasher::new();
        for piece in bytemuck::cast_slice_mut(&mut values).chunks_mut(PIECE) {
            self.fill(piece)?;
            checksum.update(piece);
        }
        let name = String::from_utf8_lossy(&entry.name);
        let failure = format!("the section {:?} fails its checksum", name.trim_end_matches('\0'));
        self.require(checksum.finalize() == entry.checksum, &failure)?;
        self.skip_padding(entry.bytes).map(|()| values)
    }

    fn skip_padding(&mut self, after: u64) -> Result<()> {
        let mut padding = [0; ALIGNMENT as usize];
        self.fill(&mut padding[..padding_after(after)])?;
        self.require(padding == [0; ALIGNMENT as usize], "its padding is not zero")
    }

    fn fill(&mut self, bytes: &mut [u8]) -> Result<()> {
        self.source.read_exact(bytes).map_err(|cause| match cause.kind() {
            io::ErrorKind::UnexpectedEof => self.damaged("it ends early"),
            _ => Error::io(self.path, "read it")(cause),
        })
    }
}
