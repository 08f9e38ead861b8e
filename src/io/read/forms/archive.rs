//! Reads a zip archive as a folder. KMZ is one.

use std::cell::Cell;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::Path;

use flate2::read::MultiGzDecoder;
use zip::ZipArchive;
use zip::result::ZipError;

use super::{START, read_file, unsupported};
use crate::error::{Error, Result};
use crate::io::read::builder::TrajectoryBuilder;
use crate::io::read::files::{self, GZIP, Seekable, Source};
use crate::io::read::{ReadError, expansion};
use crate::sort;

pub const MAGIC: &[u8] = b"PK\x03\x04";
/// Archives may lie so deep in each other.
const MAX_DEPTH: usize = 3;
/// Office documents are zip archives with one of these.
const OFFICE_FILES: [&str; 2] = ["[Content_Types].xml", "mimetype"];

pub fn read(
    bytes: &mut dyn Read,
    source: &Source,
    builder: &mut TrajectoryBuilder,
    on_bytes: &dyn Fn(usize),
) -> Result<()> {
    // The allowance covers all that the archive nests.
    let allowance = |size: usize| Cell::new(expansion::limit(size));
    match source.seekable(bytes, MAGIC)? {
        Seekable::OnDisk(file) => Unpacking { left: &allowance(source.size()), depth: 1, on_bytes }.read(
            BufReader::new(file),
            source,
            builder,
        ),
        Seekable::Held(held) => {
            // A gzipped archive is measured by its size on disk, or the two limits would multiply.
            let size = if source.size() > 0 { source.size() } else { held.len() };
            Unpacking { left: &allowance(size), depth: 1, on_bytes }.read(Cursor::new(held), source, builder)
        }
    }
}

#[derive(Clone, Copy)]
struct Unpacking<'a> {
    /// How many more bytes may be unpacked.
    left: &'a Cell<u64>,
    depth: usize,
    on_bytes: &'a dyn Fn(usize),
}

impl Unpacking<'_> {
    fn read(self, bytes: impl Read + Seek, source: &Source, builder: &mut TrajectoryBuilder) -> Result<()> {
        let unreadable = |path: &Path, why: ZipError| {
            Error::input(
                path.display(),
                format!("this zip archive cannot be read ({why}); unpack it, or fetch it again"),
            )
        };
        let mut archive = ZipArchive::new(bytes).map_err(|why| unreadable(&source.path, why))?;
        let names = archive.file_names().map(|name| name.map(String::from)).collect::<Result<Vec<_>, _>>();
        let names = names.map_err(|why| unreadable(&source.path, why))?;
        if names.iter().any(|name| OFFICE_FILES.contains(&name.as_str())) {
            return builder.file(source, |_| Err(ReadError::Unsupported(unsupported::WORKBOOK.into())));
        }
        let (numbers, members) = members(&names, source);
        if members.is_empty() {
            return builder.file(source, |_| Ok(()));
        }
        let mut packed = 0;
        for (number, member) in numbers.into_iter().zip(members) {
            let mut entry = archive.by_index(number).map_err(|why| unreadable(&member.path, why))?;
            packed += entry.compressed_size() as usize;
            let outcome = self.read_member(&mut entry, &member, builder);
            if self.left.get() == 0 {
                return Err(expansion::exceeded(&source.path));
            }
            outcome?;
            (self.on_bytes)(packed);
        }
        Ok(())
    }

    fn read_member(self, entry: &mut dyn Read, member: &Source, builder: &mut TrajectoryBuilder) -> Result<()> {
        let unreadable = Error::io(&member.path, "read it");
        let (start, bytes) = files::peek(Allowed(entry, self.left), GZIP.len()).map_err(&unreadable)?;
        let bytes: Box<dyn Read> =
            if start == GZIP { Box::new(Allowed(MultiGzDecoder::new(bytes), self.left)) } else { Box::new(bytes) };
        let (start, mut bytes) = files::peek(bytes, START).map_err(&unreadable)?;
        if !start.starts_with(MAGIC) {
            return read_file(&mut bytes, &start, member, builder);
        }
        if self.depth == MAX_DEPTH {
            let problem = format!("archives are nested here beyond the limit of {MAX_DEPTH}; unpack the outer ones");
            return Err(Error::input(member.path.display(), problem));
        }
        let mut held = Vec::new();
        bytes.read_to_end(&mut held).map_err(&unreadable)?;
        Self { depth: self.depth + 1, on_bytes: &drop, ..self }.read(Cursor::new(held), member, builder)
    }
}

/// The files to read in the order of their names, and their numbers in the archive. Of a KMZ that is its KML alone.
fn members(names: &[String], archive: &Source) -> (Vec<usize>, Vec<Source>) {
    let is_kmz = archive.path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("kmz"));
    let parts = |number: usize| names[number].split(['/', '\\']).filter(|part| !["", ".", ".."].contains(part));
    let is_wanted = |&number: &usize| {
        let is_hidden = parts(number).any(|part| part.starts_with('.') || part == "__MACOSX");
        !is_hidden
            && !names[number].ends_with(['/', '\\'])
            && (!is_kmz || names[number].to_lowercase().ends_with(".kml"))
    };
    let mut numbers: Vec<_> = (0..names.len()).filter(is_wanted).collect();
    sort::by(&mut numbers, |&a, &b| parts(a).cmp(parts(b)));
    let member = |&number: &usize| {
        let mut path = archive.path.clone();
        path.extend(parts(number));
        let found = Source::found(&path, &archive.path);
        // The one file of an archive stands for the archive.
        let name = if is_kmz && numbers.len() == 1 { archive.name.clone() } else { found.name.clone() };
        Source { in_folder: archive.in_folder || numbers.len() > 1, name, ..found }
    };
    let mut members: Vec<_> = numbers.iter().map(member).collect();
    files::tell_apart(&mut members);
    (numbers, members)
}

/// Fails when the allowance is used up.
struct Allowed<'a, R>(R, &'a Cell<u64>);

impl<R: Read> Read for Allowed<'_, R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let Self(source, left) = self;
        let bytes = source.read(into)?;
        left.set(left.get().saturating_sub(bytes as u64));
        if left.get() == 0 { Err(io::ErrorKind::FileTooLarge.into()) } else { Ok(bytes) }
    }
}
