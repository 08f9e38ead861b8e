//! Reads a list of ids: one on each line, or a table's column of them.

use std::path::Path;

use super::Text;
use super::rows::{Rows, Sample};
use crate::error::{Error, Result};

/// A header with one of these names has the ids in that column, as in the command's own output.
const NAMES: [&str; 3] = ["trajectory_id", "source_id", "id"];
/// No text has this between its fields, so a line is one field.
const NO_SEPARATOR: u8 = 0x1f;

/// Reads the ids in a file: one on each line, or a column called `trajectory_id`.
pub fn read_ids(path: &Path) -> Result<Vec<String>> {
    let mut text = Text::open(path)?;
    let with_header = Sample::each(text.rest().map_err(Error::io(path, "read it"))?, None).find_map(|sample| {
        let header = sample.rows.first().filter(|_| sample.separator != b' ')?;
        let column = NAMES.iter().find_map(|name| header.iter().position(|found| found.eq_ignore_ascii_case(name)))?;
        Some((sample.separator, column))
    });
    let (separator, column) = with_header.unwrap_or((NO_SEPARATOR, 0));

    let mut rows = Rows::new(text, path, separator);
    let mut ids = Vec::new();
    while rows.advance()? {
        ids.push(rows.get(column).to_owned());
    }
    ids.drain(..usize::from(with_header.is_some()));
    if ids.is_empty() {
        Err(Error::input(path.display(), "there are no ids in it; give one on each line"))
    } else {
        Ok(ids)
    }
}
