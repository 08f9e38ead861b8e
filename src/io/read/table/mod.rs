//! What every table has in common, whether it is text, JSON, Parquet or a data frame.
//!
//! The names in its `header` propose what the `columns` hold. Its first rows, the `head`, then settle what names cannot:
//! the `position`'s notation, the `timing` and the `grouping`. After that each `record` is taken.

pub mod columns;
mod grouping;
pub mod head;
pub mod header;
mod position;
pub mod record;
mod timing;

use self::columns::Columns;
use self::head::Head;
use self::header::{Doubt, Header};
use super::builder::TrajectoryBuilder;
use super::options::ReadOptions;
use super::{ReadError, quoted};
use crate::error::Result;

/// Finds the columns by their names. `geometry` is one that the table itself calls its geometry.
pub fn columns_named(head: &Head, geometry: Option<usize>, builder: &TrajectoryBuilder) -> Result<Columns, ReadError> {
    let found = Header::new(&head.names, head.width, builder.options).columns(geometry);
    let found = found.map_err(|doubt| refusal(doubt, 0, builder))?;
    let found = found.filter(|columns| columns.used().all(|index| index < head.names.len()));
    found.ok_or_else(|| lacks_position(&head.names, builder.options))
}

/// Corrects the columns by the table's first rows, and makes the builder ready for its records.
pub fn review(columns: &mut Columns, head: &Head, builder: &mut TrajectoryBuilder) -> Result<(), ReadError> {
    if !head.names.is_empty() {
        let header = Header::new(&head.names, head.width, builder.options);
        position::settle(columns, head, &header, builder)?;
        timing::settle(columns, head, &header, builder);
        grouping::settle(columns, head, &header, builder);
    }
    builder.is_sequence = columns.labels.is_sequence;
    Ok(builder.expect(columns.coordinates)?)
}

/// Takes the points that still wait, and notes how the table was read if it has given any since there were `before`.
pub fn finish(
    form: &str,
    columns: &mut Columns,
    names: &[String],
    before: usize,
    builder: &mut TrajectoryBuilder,
) -> Result<()> {
    if builder.end_points()? {
        columns.labels.id = columns.labels.spare_id.take().into_iter().collect();
    }
    builder.describe(before, format!("{form} with {}", columns.describe(names, builder.is_timed)));
    Ok(())
}

/// A table with two positions in each row lists where things start and end, so in a folder it is passed over.
pub fn refusal(doubt: Doubt, line: u64, builder: &TrajectoryBuilder) -> ReadError {
    match doubt {
        Doubt::Position(problem) if builder.source.in_folder => ReadError::Unrecognized(problem),
        Doubt::Position(problem) | Doubt::Other(problem) => builder.fault(line, problem).into(),
    }
}

fn lacks_position(names: &[String], options: &ReadOptions) -> ReadError {
    let flag = options.columns_option();
    ReadError::Unrecognized(format!(
        "the columns, {}, lack the position; name it with {flag}",
        quoted(&names.join(","))
    ))
}
