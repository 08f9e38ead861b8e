//! Reads trajectories as people have them. `docs/input.md` has the rules.
//!
//! A [`pass`] over the input parses it, on all threads, into [`batch`]es of points, by what its names and metadata state.
//! The [`builder`] joins them in order. Then [`check`] tests the result against how things move, and either accepts it,
//! asks for another pass with a revised reading, or stops.

mod batch;
mod builder;
mod bytes;
mod chains;
mod check;
mod columns;
mod context;
mod files;
mod forms;
pub(super) mod hints;
mod input;
pub(super) mod lists;
mod names;
mod notes;
pub mod options;
mod pass;
mod report;
mod table;
#[cfg(test)]
mod tests;
mod values;

use std::path::Path;

use self::builder::Builder;
pub(super) use self::builder::store::Store;
use self::context::Revision;
pub use self::files::STANDARD_INPUT;
pub use self::input::Input;
pub use self::options::ReadOptions;
use self::pass::Reader;
pub use self::report::{ReadReport, Tally};
pub use self::table::typed::{Table, Wanted};
pub use self::values::Column;
pub use self::values::time::moment;
use crate::error::{Error, Result};
use crate::trajectory::Trajectories;

/// The most bytes of one row of text, or of one tag or text in XML.
const MAX_LINE: usize = 64 << 20;
/// The most levels of XML elements, or of JSON lists and objects.
const MAX_NESTING: usize = 64;
/// The most characters of a user's text that a message quotes.
const QUOTED: usize = 80;

/// Why a file was given up.
enum ReadError {
    /// The file holds no trajectories that we know. In a folder, it is passed over.
    Unrecognized(String),
    /// The file may well hold some, in a format that we know and do not read. In a folder, each such format is named.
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
    check::settle(&Reader::new(input, options)?, None).map(|(store, report)| (store.all, report))
}

/// The same, with their fixes in a temporary file in `folder`.
pub(super) fn spill(input: Input, options: &ReadOptions, folder: &Path) -> Result<(Store, ReadReport)> {
    check::settle(&Reader::new(input, options)?, Some(folder))
}

/// The report on a folder of shards, or `None` if another file in it has trajectories too.
pub(super) fn beside_shards(folder: &Path, options: &ReadOptions) -> Result<Option<ReadReport>> {
    let mut builder = Builder::new(options, None)?;
    for source in files::list(&[folder], &options.outputs)?.into_iter().filter(|source| !source.is_shards) {
        Reader::of_file(source, options).pass(&Revision::default(), None, &mut |piece| builder.take(piece))?;
        if builder.notes.points + builder.notes.without_id > 0 {
            return Ok(None);
        }
    }
    Ok(Some(builder.report.with_index()))
}

fn nesting_problem() -> String {
    format!("this is nested beyond the limit of {MAX_NESTING} levels; flatten it")
}

/// A user's text in quotes, cut if it is long.
pub fn quoted(text: &str) -> String {
    let shown = &text[..text.floor_char_boundary(QUOTED)];
    format!("{shown:?}{}", if shown.len() < text.len() { "…" } else { "" })
}
