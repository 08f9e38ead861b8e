//! Reads delimited text, with a point or a whole trajectory in each row.

use super::builder::TrajectoryBuilder;
use super::columns::{Header, Position};
use super::layout::{self, Layout, Unknown};
use super::rows::Rows;
use super::text::Text;
use super::{ReadError, record};
use crate::error::{Error, Result};

pub fn read(mut text: Text, in_folder: bool, builder: &mut TrajectoryBuilder) -> Result<(), ReadError> {
    let path = builder.path.clone();
    let before = builder.points();
    let mut layout = match layout::find(text.rest().map_err(Error::io(&path, "read it"))?, builder.options, in_folder) {
        Ok(layout) => layout,
        Err(Unknown::Unrecognized(reason)) => return Err(ReadError::Unrecognized(reason)),
        Err(Unknown::Ambiguous { separator, row, problem }) => {
            let mut rows = Rows::new(text, &path, separator);
            (0..=row).try_for_each(|_| rows.advance().map(drop))?;
            return Err(rows.fault(problem).into());
        }
    };
    builder.expect(layout.columns.coordinates)?;
    builder.decimal_mark = layout.decimal_mark;
    let mut rows = Rows::new(text, &path, layout.separator);
    (0..layout.heading).try_for_each(|_| rows.advance().map(drop))?;

    // A row of totals is known by coming last, so it waits for the next row.
    let mut total: Option<(u64, Vec<String>)> = None;
    while rows.advance()? {
        if let Some((line, fields)) = total.take() {
            record::add(builder, line, &layout.columns, |index| fields.get(index).map_or("", String::as_str))?;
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
    let encoding = if rows.text.is_legacy { " in Windows-1252" } else { "" };
    builder.describe(
        before,
        format!("{}{encoding} with {}", layout.form, layout.columns.describe(&layout.names, builder.is_timed)),
    );
    Ok(())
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
    record::add(builder, rows.line, &layout.columns, |index| rows.get(index))
}

impl Layout {
    /// Files that were joined repeat their header, not always with the columns in one order.
    fn takes_as_header(&mut self, rows: &Rows, builder: &mut TrajectoryBuilder) -> Result<bool> {
        let is_word = |&index: &usize| {
            let text = rows.get(index);
            let is_shape = matches!(self.columns.position, Position::Shape(_)) && text.contains(['(', '[']);
            !text.is_empty() && !text.starts_with(|c: char| c.is_ascii_digit() || c == '-') && !is_shape
        };
        if !self.columns.indices().iter().all(is_word) {
            return Ok(false);
        }
        let names: Vec<_> = rows.fields().map(|name| name.trim_start_matches('\u{feff}').to_owned()).collect();
        if names == self.last_heading || names == self.names {
            return Ok(true);
        }
        let found =
            (!self.names.is_empty()).then(|| Header::new(&names, builder.options).columns(None).ok()?).flatten();
        let Some(columns) = found else { return Ok(false) };
        builder.expect(columns.coordinates)?;
        self.columns = columns;
        self.width = names.len();
        self.names = names;
        Ok(true)
    }
}
