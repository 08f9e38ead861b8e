//! Reads trajectories as people have them. `docs/input.md` has the rules.
//!
//! [`files`] lists what to read, and a file's first bytes say its form. The reader of that form hands each point to
//! [`TrajectoryBuilder`], which alone decides what belongs together, what is left out, and what the times mean.

mod ahead;
mod builder;
mod columns;
mod dataframe;
mod delimited;
mod files;
#[cfg(test)]
mod fuzz;
mod geojson;
mod gpx;
pub(super) mod hints;
mod ids;
mod input;
mod layout;
mod number;
pub mod options;
#[cfg(feature = "parquet")]
mod parquet;
mod record;
mod repeats;
mod report;
mod rows;
mod shape;
mod spill;
#[cfg(any(test, feature = "cli"))]
mod table;
#[cfg(test)]
mod tests;
mod text;
mod time;
mod timeline;

use std::io::Read;
use std::path::Path;

use self::builder::TrajectoryBuilder;
pub use self::dataframe::{Column, Table};
#[cfg(feature = "cli")]
pub use self::files::STANDARD_INPUT;
use self::files::Source;
pub use self::ids::read_ids;
pub use self::input::Input;
pub use self::options::ReadOptions;
pub use self::report::{ReadReport, Tally};
use self::spill::SpillFile;
#[cfg(any(test, feature = "cli"))]
pub use self::table::{Fields, read_table};
use self::text::Text;
pub use self::time::unix_seconds;
use super::index::is_index;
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
enum ReadError {
    /// The file holds no trajectories that we know. In a folder, it is passed over.
    Unrecognized(String),
    Failed(Error),
}

impl From<Error> for ReadError {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// All the trajectories, uncut.
pub fn read(input: Input, options: &ReadOptions) -> Result<(Trajectories, ReadReport)> {
    let mut builder = TrajectoryBuilder::new(options);
    read_into(input, &mut builder)?;
    builder.finish()
}

/// The same, with their fixes in a temporary file in `folder`.
pub(super) fn spill(
    input: Input,
    options: &ReadOptions,
    folder: &Path,
) -> Result<(Trajectories, SpillFile, ReadReport)> {
    let mut spill = SpillFile::new(folder)?;
    let mut builder = TrajectoryBuilder::new(options).spilling(&mut spill);
    read_into(input, &mut builder)?;
    let (mut all, report) = builder.finish()?;
    spill.take(&mut all)?;
    Ok((all, spill, report))
}

fn read_into(input: Input, builder: &mut TrajectoryBuilder) -> Result<()> {
    let in_memory = |what: &str| Source { name: "0".into(), ..Source::new(Path::new(what)) };
    let sources = match input {
        Input::Paths(paths) => files::list(&paths, &builder.options.outputs)?,
        Input::Tables(tables) => {
            return builder.file(&in_memory("DataFrame"), |builder| dataframe::read(tables, builder));
        }
        Input::Arrays(arrays) => {
            return builder.file(&in_memory("arrays"), |builder| dataframe::read_arrays(arrays, builder));
        }
    };
    let progress = &*builder.options.progress;
    progress.begin("reading", sources.iter().map(Source::size).sum());
    for source in sources {
        source.reporting(progress, |on_bytes| {
            builder.file(&source, |builder| match is_index(&source.path) {
                // It would repeat the data that it was made from.
                true if source.in_folder => Err(ReadError::Unrecognized("this is an index; name it to use it".into())),
                true => {
                    let Index { data, .. } = Index::open(&source.path)?;
                    data.read_all()?;
                    Ok(builder.stored(&data)?)
                }
                false => by_form(source.open(on_bytes)?, &source, builder),
            })
        })?;
    }
    Ok(())
}

fn by_form(bytes: Box<dyn Read + '_>, source: &Source, builder: &mut TrajectoryBuilder) -> Result<(), ReadError> {
    let (start, bytes) = files::peek(bytes, 512).map_err(Error::io(&source.path, "read it"))?;
    let unrecognized = |what: &str| Err(ReadError::Unrecognized(what.into()));
    match &start[..] {
        #[cfg(feature = "parquet")]
        [b'P', b'A', b'R', b'1', ..] => return parquet::read(bytes, source, builder),
        #[cfg(not(feature = "parquet"))]
        [b'P', b'A', b'R', b'1', ..] => {
            return Err(builder.fault(0, "this is Parquet; build gtrss with its feature `parquet`").into());
        }
        [0x89, b'G', b'T', b'R', ..] => return unrecognized("an index cannot be piped or packed; name its file"),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return unrecognized("this is a workbook or a zip archive; save it as CSV, or unpack it");
        }
        _ if start.get(257..262) == Some(b"ustar") => return unrecognized("this is a tar archive; unpack it"),
        _ => {}
    }
    let mut text = Text::new(Box::new(bytes), &start);
    let first = text.rest().map_err(Error::io(&source.path, "read it"))?.trim_start().chars().next();
    match first {
        Some('<') => gpx::read(text, builder),
        Some('{' | geojson::RECORD_SEPARATOR) => geojson::read(text, builder),
        _ => delimited::read(text, source.in_folder, builder),
    }
}

/// For a table whose columns have these names.
fn lacks_position(names: &[String], options: &ReadOptions) -> String {
    format!("the columns, {}, lack the position; name it with {}", quoted(&names.join(",")), options.columns_option())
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
