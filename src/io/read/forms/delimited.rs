//! Reads delimited text, with a point or a whole trajectory in each row.

use std::cell::LazyCell;

use super::layout::{self, Layout, Unknown};
use crate::error::Result;
use crate::io::read::ReadError;
use crate::io::read::builder::TrajectoryBuilder;
use crate::io::read::table::columns::Position;
use crate::io::read::table::head::{FEW_ROWS, Head, MANY_ROWS, with_partitions};
use crate::io::read::table::header::Header;
use crate::io::read::table::{self, record};
use crate::io::read::text::rows::{Rows, Sample};
use crate::io::read::text::{CHUNK, Text};

pub fn read(mut text: Text, builder: &mut TrajectoryBuilder) -> Result<(), ReadError> {
    let path = builder.source.path.clone();
    let before = builder.points();
    let is_legacy = text.is_legacy.clone();
    let start = text.rest().map_err(|cause| builder.unreadable(cause))?;
    let mut layout = match layout::find(start, builder.options, &builder.source) {
        Ok(layout) => layout,
        Err(Unknown::Unrecognized(reason)) => return Err(ReadError::Unrecognized(reason)),
        Err(Unknown::Ambiguous { separator, row, doubt }) => {
            let mut rows = Rows::new(text, &path, separator);
            (0..=row).try_for_each(|_| rows.advance().map(drop))?;
            return Err(table::refusal(doubt, rows.line, builder));
        }
    };
    builder.decimal_mark = layout.decimal_mark;
    review(&mut layout, start, builder)?;
    let mut rows = Rows::new(text, &path, layout.separator);
    (0..layout.heading).try_for_each(|_| rows.advance().map(drop))?;

    // A row of totals is known by coming last, so it waits for the next row.
    let mut total: Option<(u64, Vec<String>)> = None;
    while rows.advance()? {
        if let Some((line, fields)) = total.take() {
            record::add(builder, line, &layout.columns, |index| {
                layout.field(index, |index| fields.get(index).map_or("", String::as_str))
            })?;
        }
        if is_total(rows.get(0)) {
            total = Some((rows.line, rows.fields().map(String::from).collect()));
        } else if !layout.takes_as_header(&rows, builder)? {
            add(&rows, &layout, builder)?;
        }
    }
    if let Some((line, _)) = total {
        builder.leave_out(line, || "this is a row of totals; remove it".into())?;
    }
    let form = format!("{}{}", layout.form, if is_legacy.get() { " in Windows-1252" } else { "" });
    let (names, _) = with_partitions(&layout.names, &builder.source.partitions);
    let names = if layout.names.is_empty() { &[] } else { &names[..] };
    Ok(table::finish(&form, &mut layout.columns, names, before, builder)?)
}

/// The head is the whole rows of the first chunk that have the header's width.
fn review(layout: &mut Layout, start: &str, builder: &mut TrajectoryBuilder) -> Result<(), ReadError> {
    let is_cut = start.len() > CHUNK / 2;
    let start = &start[..start.rfind(['\n', '\r']).filter(|_| is_cut).unwrap_or(start.len())];
    let Layout { separator, heading, width, names, columns, .. } = layout;
    let sample = |count: usize| {
        let rows = Sample::new(start, *separator, *heading + count).rows.into_iter().skip(*heading);
        rows.filter(|row| row.len() == *width && row != names).collect::<Vec<_>>()
    };
    let few = LazyCell::new(|| sample(FEW_ROWS));
    let many = LazyCell::new(|| sample(MANY_ROWS));
    let fetch = |column: usize, rows| {
        let rows = if rows <= FEW_ROWS { &*few } else { &*many };
        rows.iter().map(|row| row[column].clone()).collect()
    };
    let head = Head::new(names, builder, &fetch);
    layout.constants.clone_from(&head.constants);
    table::review(columns, &head, builder)
}

fn is_total(first: &str) -> bool {
    ["total", "totals", "grand total"].iter().any(|word| word.eq_ignore_ascii_case(first))
}

/// A spreadsheet drops a row's last fields if they are empty. But a field too many means that the others have moved,
/// and so does one too few between spaces.
fn add(rows: &Rows, layout: &Layout, builder: &mut TrajectoryBuilder) -> Result<()> {
    let found = rows.len();
    let width = layout.width;
    let is_short =
        found < width && (layout.separator == b' ' || layout.columns.indices().iter().any(|&index| index >= found));
    if is_short || rows.overflows(width) {
        return builder
            .leave_out(rows.line, || format!("this row has {found} fields, where {width} are expected; mend it"));
    }
    record::add(builder, rows.line, &layout.columns, |index| layout.field(index, |index| rows.get(index)))
}

impl Layout {
    /// The columns beyond a row's own are those of the folders.
    fn field<'a>(&'a self, index: usize, own: impl Fn(usize) -> &'a str) -> &'a str {
        index
            .checked_sub(self.width)
            .and_then(|folder| self.constants.get(folder))
            .map_or_else(|| own(index), String::as_str)
    }

    /// Files that were joined repeat their header, not always with the columns in one order.
    fn takes_as_header(&mut self, rows: &Rows, builder: &mut TrajectoryBuilder) -> Result<bool> {
        let is_word = |&index: &usize| {
            let text = rows.get(index);
            let is_shape = matches!(self.columns.position, Position::Shape(_)) && text.contains(['(', '[']);
            !text.is_empty() && !text.starts_with(|c: char| c.is_ascii_digit() || c == '-' || c == '[') && !is_shape
        };
        if !self.columns.indices().iter().all(is_word) {
            return Ok(false);
        }
        let names: Vec<_> = rows.fields().map(|name| name.trim_start_matches('\u{feff}').to_owned()).collect();
        if names == self.last_heading || names == self.names {
            return Ok(true);
        }
        let (all_names, constants) = with_partitions(&names, &builder.source.partitions);
        let header = Header::new(&all_names, names.len(), builder.options);
        let Some(columns) = header.columns(None).ok().flatten().filter(|_| !self.names.is_empty()) else {
            return Ok(false);
        };
        builder.expect(columns.coordinates)?;
        self.columns = columns;
        self.constants = constants;
        self.width = names.len();
        self.names = names;
        Ok(true)
    }
}
