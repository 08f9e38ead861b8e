//! From the paths that a user gives to the files that are read, each with a name of its own.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use flate2::read::MultiGzDecoder;
use percent_encoding::percent_decode_str;
use walkdir::{DirEntry, WalkDir};

use super::ahead::Ahead;
use super::expansion;
use crate::error::{Error, Result, require};
use crate::io::shards::{is_named_as_shard, shards_in};
use crate::progress::Progress;

pub const STANDARD_INPUT: &str = "-";
pub const GZIP: [u8; 2] = [0x1f, 0x8b];

#[derive(Clone, Default)]
pub struct Source {
    pub path: PathBuf,
    /// A trajectory that has no id takes this name.
    pub name: String,
    /// Whether it was found, rather than named.
    pub in_folder: bool,
    /// The `key=value` folders that it lies in, as Spark, pandas and DuckDB partition a table.
    pub partitions: Vec<(String, String)>,
}

/// The bytes of a file, for a reader that must jump about in them.
pub enum Seekable {
    OnDisk(File),
    Held(Vec<u8>),
}

/// Folders are read whole, in the order of their names. What is hidden or among the `outputs` is left alone, and no
/// file is listed twice. The shards of a folder that was named are one source, before its other files.
pub fn list(paths: &[impl AsRef<Path>], outputs: &[PathBuf]) -> Result<Vec<Source>> {
    require(!paths.is_empty(), || "no data was given; name a file".into())?;
    let outputs: HashSet<_> = outputs.iter().filter_map(|output| output.canonicalize().ok()).collect();
    let is_output = |path: &Path| !outputs.is_empty() && path.canonicalize().is_ok_and(|real| outputs.contains(&real));
    let is_wanted = |entry: &DirEntry| {
        let is_shard = entry.depth() == 1 && is_named_as_shard(entry.path());
        entry.depth() == 0 || (entry.file_name().as_encoded_bytes()[0] != b'.' && !is_shard && !is_output(entry.path()))
    };
    let mut sources = Vec::new();
    for path in paths.iter().map(AsRef::as_ref) {
        if !path.is_dir() {
            sources.push(Source::new(path));
            continue;
        }
        let before = sources.len();
        if !shards_in(path)?.is_empty() {
            sources.push(Source { path: path.into(), ..Source::default() });
        }
        let walk = WalkDir::new(path).follow_links(true).sort_by_file_name().into_iter();
        for entry in walk.filter_entry(is_wanted) {
            match entry {
                Ok(entry) if entry.file_type().is_file() => {
                    sources.push(Source::found(entry.path(), path));
                }
                Err(error) if error.loop_ancestor().is_none() => {
                    let path = error.path().unwrap_or(path).to_owned();
                    let cause = error.into_io_error().unwrap_or_else(|| io::ErrorKind::Other.into());
                    return Err(Error::io(&path, "open it")(cause));
                }
                _ => {}
            }
        }
        if sources.len() == before {
            return Err(Error::input(path.display(), "this folder has no files; give one with trajectories"));
        }
    }
    let mut seen = HashSet::new();
    sources.retain(|source| seen.insert(source.path.canonicalize().unwrap_or_else(|_| source.path.clone())));
    tell_apart(&mut sources);
    Ok(sources)
}

/// Files with one name take in the folders in which their paths differ and, if that is not enough, their endings.
pub fn tell_apart(sources: &mut [Source]) {
    let mut namesakes = HashMap::<_, Vec<_>>::new();
    sources.iter_mut().for_each(|source| namesakes.entry(source.name.clone()).or_default().push(source));
    for (name, group) in namesakes.into_iter().filter(|(_, group)| group.len() > 1) {
        let parts = |source: &&mut Source| source.path.iter().map(|part| part.to_string_lossy().into_owned()).collect();
        let paths: Vec<Vec<String>> = group.iter().map(parts).collect();
        let is_shared =
            |depth: &usize| paths.iter().all(|path| path.len() > depth + 1 && path[*depth] == paths[0][*depth]);
        let shared = (0..).take_while(is_shared).count();
        let folders: HashSet<_> = paths.iter().map(|path| &path[..path.len() - 1]).collect();
        for (source, path) in group.into_iter().zip(&paths) {
            let mut parts: Vec<_> = path[shared..].iter().map(|part| part.trim_matches('/')).collect();
            if folders.len() == paths.len() {
                parts.pop();
                parts.push(&name);
            }
            source.name = parts.join("/");
        }
    }
}

impl Source {
    pub fn new(path: &Path) -> Self {
        let is_packed = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("gz"));
        let name = match if is_packed { path.with_extension("") } else { path.into() }.file_stem() {
            Some(stem) if path != Path::new(STANDARD_INPUT) => stem.to_string_lossy().into_owned(),
            _ => "stdin".into(),
        };
        let mut partitions: Vec<_> = path.iter().rev().skip(1).map_while(partition).collect();
        partitions.reverse();
        Self { path: path.into(), name, in_folder: false, partitions }
    }

    /// A file that lies in `folder`, at any depth.
    pub fn found(path: &Path, folder: &Path) -> Self {
        let below = path.parent().and_then(|parent| parent.strip_prefix(folder).ok()).unwrap_or(Path::new(""));
        let mut partitions = Self::new(&folder.join("file")).partitions;
        partitions.extend(below.iter().filter_map(partition));
        Self { in_folder: true, partitions, ..Self::new(path) }
    }

    /// Whether it stands for the shards of a folder.
    pub fn is_shards(&self) -> bool {
        self.path.is_dir()
    }

    /// The file itself if it starts with `magic`. If it was piped or packed, `bytes` are held whole.
    pub fn seekable(&self, mut bytes: impl Read, magic: &[u8]) -> Result<Seekable> {
        let is_plain = |file: &File| peek(file, magic.len()).is_ok_and(|(start, _)| start == magic);
        if let Some(file) = self.path.is_file().then(|| File::open(&self.path).ok()).flatten().filter(is_plain) {
            return Ok(Seekable::OnDisk(file));
        }
        let mut held = Vec::new();
        bytes.read_to_end(&mut held).map_err(Error::io(&self.path, "read it"))?;
        Ok(Seekable::Held(held))
    }

    /// 0 for a pipe.
    pub fn size(&self) -> usize {
        self.path.metadata().map_or(0, |about| about.len() as usize)
    }

    /// Lends `read` a way to report how many bytes of the file it has read, and sees that all are reported in the end.
    pub fn reporting<T>(&self, progress: &dyn Progress, read: impl FnOnce(&dyn Fn(usize)) -> T) -> T {
        let size = self.size();
        let reported = Cell::new(0);
        let on_bytes = |bytes: usize| {
            let done = bytes.clamp(reported.get(), size);
            progress.advance(done - reported.replace(done));
        };
        let outcome = read(&on_bytes);
        on_bytes(size);
        outcome
    }

    /// Its bytes, unpacked if it is gzipped.
    pub fn open<'a>(&self, on_bytes: &'a dyn Fn(usize)) -> Result<Box<dyn Read + 'a>> {
        let file: Box<dyn Read + Send> = match self.path == Path::new(STANDARD_INPUT) {
            true => Box::new(io::stdin()),
            false => Box::new(File::open(&self.path).map_err(Error::io(&self.path, "open it"))?),
        };
        // Bytes are counted before they are unpacked, which is on another thread.
        let counts = Arc::new(AtomicUsize::new(0));
        let count = counts.clone();
        let file = Watched(file, move |bytes| _ = count.fetch_add(bytes, Relaxed));
        let (start, file) = peek(file, GZIP.len()).map_err(Error::io(&self.path, "read it"))?;
        let bytes: Box<dyn Read> = if start == GZIP {
            let (counts, size) = (counts.clone(), self.size());
            // A pipe has no size, so its limit grows as it is read.
            let limit = move || expansion::limit(size.max(counts.load(Relaxed)));
            let unpacked = expansion::Limited::new(MultiGzDecoder::new(file), limit, &self.path);
            Box::new(Ahead::new(unpacked).map_err(Error::io(&self.path, "read it"))?)
        } else {
            Box::new(file)
        };
        Ok(Box::new(Watched(bytes, move |_| on_bytes(counts.load(Relaxed)))))
    }
}

/// The key and the value of a folder called `key=value`.
fn partition(folder: &OsStr) -> Option<(String, String)> {
    let (key, value) = folder.to_str()?.split_once('=').filter(|(key, _)| !key.is_empty())?;
    let value = if value == "__HIVE_DEFAULT_PARTITION__" { "" } else { value };
    Some([key, value].map(|text| percent_decode_str(text).decode_utf8_lossy().into_owned()).into())
}

/// Tells how many bytes each read gave.
struct Watched<R, F>(R, F);

impl<R: Read, F: Fn(usize)> Read for Watched<R, F> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.0.read(into).inspect(|&bytes| self.1(bytes))
    }
}

/// The first bytes, and a reader that still has them.
pub fn peek<R: Read>(mut source: R, count: usize) -> io::Result<(Vec<u8>, impl Read + use<R>)> {
    let mut start = Vec::with_capacity(count);
    source.by_ref().take(count as u64).read_to_end(&mut start)?;
    Ok((start.clone(), Cursor::new(start).chain(source)))
}
