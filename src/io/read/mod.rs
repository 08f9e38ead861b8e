//! Reads trajectories as people have them. `docs/input.md` has the rules.
//!
//! [`files`] lists what to read, and a file's first bytes say its form. The reader of that form hands each point to
//! [`Gather`], which alone decides what belongs together, what is left out, and what the times mean.

mod account;
mod ahead;
mod columns;
mod delimited;
mod files;
#[cfg(test)]
mod fuzz;
mod gather;
mod geojson;
mod gpx;
mod hints;
mod layout;
mod number;
pub mod options;
#[cfg(feature = "parquet")]
mod parquet;
mod record;
mod rows;
mod shape;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod time;
mod timeline;

use std::io::Read;
use std::path::Path;

pub use self::account::Account;
pub use self::files::STANDARD_INPUT;
use self::files::Source;
use self::gather::Gather;
pub use self::options::ReadOptions;
pub use self::table::{Fields, read_table};
use self::text::Text;
use super::is_index;
use crate::error::{Error, Result};
use crate::search::Index;
use crate::trajectory::Trajectories;

/// The most bytes of one row of text, or of one tag or text in XML.
const MAX_LINE: usize = 64 << 20;
/// The most levels of XML elements, or of JSON lists and objects.
const MAX_NESTING: usize = 64;
/// The most characters of a user's text that a message quotes.
const QUOTED: usize = 80;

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
        Ok(read(&[path], &ReadOptions { strict: true, ..ReadOptions::default() })?.0)
    }
}

/// The trajectories of all the files, uncut.
pub fn read(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<(Trajectories, Account)> {
    let mut gather = Gather::new(options);
    for source in files::list(paths)? {
        gather.file(&source, |gather| match is_index(&source.path) {
            // It would repeat the data that it was made from.
            true if source.in_folder => Err(Stop::Foreign("this is an index; name it to use it".into())),
            true => Ok(gather.stored(&Index::open(&source.path)?.data)?),
            false => by_form(source.open()?, &source, gather),
        })?;
    }
    gather.finish()
}

/// One index file as it was stored, or else the trajectories of all the files. Either is cut at pauses on request.
pub fn load(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<(Index, Account)> {
    let (index, mut account) = match paths {
        [path] if is_index(path.as_ref()) => (Index::open(path)?, Account::of_index()),
        _ => {
            let (given, mut account) = read(paths, options)?;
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
