//! What every table has in common, whether it is text, JSON, Parquet or a data frame.
//!
//! The `names` in its `header` say what its [`Columns`] hold. Its first rows, the `head`, show how those values are
//! written. After that each `record` is taken.

pub mod head;
pub mod header;
pub mod record;
pub mod typed;

use std::borrow::Cow;

pub use super::columns::{Columns, IdKind};
use super::values::Cell;

/// Some rows of a table.
pub trait Cells {
    fn rows(&self) -> usize;
    /// A value in its own type. Beyond the end of a row it is empty.
    fn cell(&self, row: usize, column: usize) -> Cell<'_>;
    /// A value as a file would spell it.
    fn text(&self, row: usize, column: usize) -> &str;
}

/// Rows whose fields are all text, without the white space around them.
pub struct TextRows<'a>(pub &'a [Vec<Cow<'a, str>>]);

impl Cells for TextRows<'_> {
    fn rows(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    fn cell(&self, row: usize, column: usize) -> Cell<'_> {
        Cell::Text(self.text(row, column))
    }

    #[inline(always)]
    fn text(&self, row: usize, column: usize) -> &str {
        self.0[row].get(column).map_or("", |field| field)
    }
}
