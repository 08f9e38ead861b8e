//! Reads trajectories as people have them. `docs/input.md` has the rules.
//!
//! [`files`] lists what to read, and a file's first bytes say its form. The reader of that form hands each point to
//! [`Gather`], which alone decides what belongs together, what is left out, and what the times mean.

mod account;
mod ahead;
mod columns;
mod dataframe;
mod delimited;
mod files;
#[cfg(test)]
mod fuzz;
mod gather;
mod geojson;
mod gpx;
pub(super) mod hints;
mod layout;
mod number;
pub mod options;
#[cfg(feature = "parquet")]
mod parquet;
mod record;
mod rows;
mod shape;
mod spool;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod time;
mod timeline;

use std::io::Read;
use std::path::{Path, PathBuf};

pub use self::account::Account;
pub use self::dataframe::{Column, Table};
pub use self::files::STANDARD_INPUT;
use self::files::Source;
use self::gather::Gather;
pub use self::options::ReadOptions;
use self::spool::Spool;
pub use self::table::{Fields, read_table};
use self::text::Text;
use super::{is_index, shards};
use crate::error::{Error, Result};
use crate::progress::{Progress, Silent};
use crate::search::Index;
use crate::trajectory::Trajectories;

/// The most bytes of one row of text, or of one tag or text in XML.
const MAX_LINE: usize = 64 << 20;
/// The most levels of XML elements, or of JSON lists and objects.
const MAX_NESTING: usize = 64;
/// The most characters of a user's text that a message quotes.
const QUOTED: usize = 80;

/// Where trajectories come from.
pub enum Input {
    /// Files and folders.
    Paths(Vec<PathBuf>),
    /// The parts of one table, in order.
    Tables(Box<dyn Iterator<Item = Table> + Send>),
    /// Whole trajectories, with their ids.
    Arrays(Vec<(String, Vec<[f64; 2]>)>),
}

impl Input {
    pub(crate) fn paths(paths: &[impl AsRef<Path>]) -> Self {
        Self::Paths(paths.iter().map(|path| path.as_ref().into()).collect())
    }
}

/// Why a reader gave up on a file.
enum Stop {
    /// The file holds no trajectories that we know. In a folder, it is passed over.
    Foreign(String),
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl Trajectories {
    /// Reads a file or a folder in any form that the command takes: delimited text, GPX, GeoJSON or Parquet, plain or
    /// gzipped. Columns are found by their names.
    ///
    /// # Errors
    /// If a file cannot be read, is ambiguous, or has a bad row: nothing is left out. The message has the line.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Ok(read(Input::paths(&[path]), &ReadOptions { strict: true, ..ReadOptions::default() }, &Silent)?.0)
    }
}

/// All the trajectories, uncut.
pub fn read(input: Input, options: &ReadOptions, progress: &dyn Progress) -> Result<(Trajectories, Account)> {
    let mut gather = Gather::new(options, progress);
    gather_from(input, &mut gather)?;
    gather.finish()
}

/// The same, with their fixes in a temporary file in `folder`.
pub(super) fn spool(
    input: Input,
    options: &ReadOptions,
    folder: &Path,
    progress: &dyn Progress,
) -> Result<(Trajectories, Spool, Account)> {
    let mut spool = Spool::new(folder)?;
    let mut gather = Gather::new(options, progress).spooling(&mut spool);
    gather_from(input, &mut gather)?;
    let (mut all, account) = gather.finish()?;
    spool.take(&mut all)?;
    Ok((all, spool, account))
}

fn gather_from(input: Input, gather: &mut Gather) -> Result<()> {
    let in_memory = |what: &str| Source { name: "0".into(), ..Source::new(Path::new(what)) };
    let sources = match input {
        Input::Paths(paths) => files::list(&paths)?,
        Input::Tables(tables) => return gather.file(&in_memory("DataFrame"), |gather| dataframe::read(tables, gather)),
        Input::Arrays(arrays) => {
            return gather.file(&in_memory("arrays"), |gather| dataframe::read_arrays(arrays, gather));
        }
    };
    let progress = gather.progress;
    progress.begin("reading", sources.iter().map(Source::size).sum());
    for source in sources {
        source.reporting(progress, |report| {
            gather.file(&source, |gather| match is_index(&source.path) {
                // It would repeat the data that it was made from.
                true if source.in_folder => Err(Stop::Foreign("this is an index; name it to use it".into())),
                true => Ok(gather.stored(&Index::open(&source.path)?.data)?),
                false => by_form(source.open(report)?, &source, gather),
            })
        })?;
    }
    Ok(())
}

/// One index file or one folder of shards, as it was stored.
pub(super) fn stored(input: &Input) -> Result<Option<(Index, Account)>> {
    let Input::Paths(paths) = input else { return Ok(None) };
    let index = match &paths[..] {
        [path] if is_index(path) => Some(Index::open(path)?),
        [folder] if folder.is_dir() => shards::join(folder)?.map(Index::of),
        _ => None,
    };
    Ok(index.map(|index| (index, Account::of_index())))
}

/// What was [`stored`], or else all the trajectories. Either is cut at pauses on request.
pub fn load(input: Input, options: &ReadOptions, progress: &dyn Progress) -> Result<(Index, Account)> {
    let (index, mut account) = match stored(&input)? {
        Some(both) => both,
        None => {
            let (given, mut account) = read(input, options, progress)?;
            let index = Index::new(given);
            account.hints.extend(hints::about(&index.data, options));
            (index, account)
        }
    };
    let Some(seconds) = options.split_gap else { return Ok((index, account)) };
    hints::check_cut(&index.data)?;
    account.cut_from = Some(index.data.len());
    Ok((index.cut_at_pauses(seconds), account))
}

fn by_form(bytes: Box<dyn Read + '_>, source: &Source, gather: &mut Gather) -> Result<(), Stop> {
    let (start, bytes) = files::peek(bytes, 512).map_err(Error::io(&source.path, "read it"))?;
    let foreign = |what: &str| Err(Stop::Foreign(what.into()));
    match &start[..] {
        #[cfg(feature = "parquet")]
        [b'P', b'A', b'R', b'1', ..] => return parquet::read(bytes, source, gather),
        #[cfg(not(feature = "parquet"))]
        [b'P', b'A', b'R', b'1', ..] => {
            return Err(gather.fault(0, "this is Parquet; build gtrss with its feature `parquet`").into());
        }
        [0x89, b'G', b'T', b'R', ..] => return foreign("an index cannot be piped or packed; name its file"),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return foreign("this is a workbook or a zip archive; save it as CSV, or unpack it");
        }
        _ if start.get(257..262) == Some(b"ustar") => return foreign("this is a tar archive; unpack it"),
        _ => {}
    }
    let mut text = Text::new(Box::new(bytes), &start);
    let first = text.rest().map_err(Error::io(&source.path, "read it"))?.trim_start().chars().next();
    match first {
        Some('<') => gpx::read(text, gather),
        Some('{' | geojson::RECORD_SEPARATOR) => geojson::read(text, gather),
        _ => delimited::read(text, source.in_folder, gather),
    }
}

/// For a table whose columns have these names.
fn lacks_position(names: &[String], options: &ReadOptions) -> String {
    format!("the columns, {}, lack the position; name it with {}", quoted(&names.join(",")), options.columns_flag())
}

/// A user's text in quotes, cut if it is long.
pub fn quoted(text: &str) -> String {
    let shown = &text[..text.floor_char_boundary(QUOTED)];
    format!("{shown:?}{}", if shown.len() < text.len() { "…" } else { "" })
}

/// How programs write that there is no value.
fn is_missing(text: &str) -> bool {
    const MARKS: [&str; 11] = ["", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "-", "\\n"];
    MARKS.iter().any(|mark| mark.eq_ignore_ascii_case(text))
}
