//! Reads trajectories as people have them. `docs/input.md` has the rules.
//!
//! [`files`] lists what to read, and a file's first bytes say which of the [`forms`] it has. The reader of that form
//! hands each point to [`TrajectoryBuilder`], which alone decides what belongs together, what is left out, and what the
//! times mean. What it has made is then checked against how things move, in [`movement`].

mod ahead;
mod builder;
mod expansion;
mod files;
mod forms;
pub(super) mod hints;
mod input;
mod movement;
pub mod options;
mod report;
mod spill;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod values;

use std::path::Path;

use self::builder::TrajectoryBuilder;
#[cfg(feature = "cli")]
pub use self::files::STANDARD_INPUT;
use self::files::Source;
use self::forms::dataframe;
pub use self::forms::dataframe::{Column, Table, Wanted};
pub use self::input::Input;
pub use self::options::ReadOptions;
pub use self::report::{ReadReport, Tally};
use self::spill::SpillFile;
pub use self::text::ids::read_ids;
#[cfg(feature = "cli")]
pub use self::text::named::Fields;
#[cfg(any(test, feature = "cli"))]
pub use self::text::named::read_table;
pub use self::values::time::unix_seconds;
use super::index::is_index;
use super::shards;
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

/// Why a reader gave up on a file.
enum ReadError {
    /// The file holds no trajectories that we know. In a folder, it is passed over.
    Unrecognized(String),
    /// The file may well hold some, in a form that we know and do not read. In a folder, each such form is named.
    Unsupported(String),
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

/// The report on a folder of shards, or `None` if another file in it has trajectories too.
pub(super) fn beside_shards(folder: &Path, options: &ReadOptions) -> Result<Option<ReadReport>> {
    let mut builder = TrajectoryBuilder::new(options);
    for source in files::list(&[folder], &options.outputs)?.iter().filter(|source| !source.is_shards()) {
        read_source(source, &mut builder, &Silent)?;
        if builder.points() > 0 {
            return Ok(None);
        }
    }
    Ok(Some(builder.into_report().with_index()))
}

fn read_into(input: Input, builder: &mut TrajectoryBuilder) -> Result<()> {
    let in_memory = |what: &str| Source { name: builder.files().to_string(), ..Source::new(Path::new(what)) };
    match input {
        Input::Paths(paths) => {
            let sources = files::list(&paths, &builder.options.outputs)?;
            let progress = &*builder.options.progress;
            progress.begin("reading", sources.iter().map(Source::size).sum());
            sources.iter().try_for_each(|source| read_source(source, builder, progress))
        }
        Input::Tables(tables) => builder.file(&in_memory("DataFrame"), |builder| dataframe::read(tables, builder)),
        Input::Arrays(arrays) => builder.file(&in_memory("arrays"), |builder| dataframe::read_arrays(arrays, builder)),
        Input::Several(inputs) => inputs.into_iter().try_for_each(|input| read_into(input, builder)),
    }
}

fn read_source(source: &Source, builder: &mut TrajectoryBuilder, progress: &dyn Progress) -> Result<()> {
    source.reporting(progress, |on_bytes| match source.is_shards() || is_index(&source.path) {
        true => builder.file(source, |builder| read_index(source, builder)),
        false => forms::read(source.open(on_bytes)?, source, builder, on_bytes),
    })
}

fn read_index(source: &Source, builder: &mut TrajectoryBuilder) -> Result<(), ReadError> {
    // It would repeat the data that it was made from.
    if source.in_folder {
        return Err(ReadError::Unrecognized("this is an index; name it to use it".into()));
    }
    let Index { data, lineage, .. } =
        if source.is_shards() { shards::join(&source.path)? } else { Index::open(&source.path)? };
    data.read_all()?;
    Ok(builder.stored(&data, lineage)?)
}

fn nesting_problem() -> String {
    format!("this is nested beyond the limit of {MAX_NESTING} levels; flatten it")
}

/// A user's text in quotes, cut if it is long.
pub fn quoted(text: &str) -> String {
    let shown = &text[..text.floor_char_boundary(QUOTED)];
    format!("{shown:?}{}", if shown.len() < text.len() { "…" } else { "" })
}
