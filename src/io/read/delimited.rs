//! Reads delimited text, with a point or a whole trajectory in each row.

use super::columns::{Header, Position};
use super::gather::Gather;
use super::layout::{self, Layout, Unknown};
use super::rows::Rows;
use super::text::Text;
use super::{Stop, record};
use crate::error::{Error, Result};

pub fn read(mut text: Text, in_folder: bool, gather: &mut Gather) -> Result<(), Stop> {
    let (path, before) = (gather.path.clone(), gather.points());
    let mut layout = match layout::find(text.rest().map_err(Error::io(&path, "read it"))?, gather.options, in_folder) {
        Ok(layout) => layout,
        Err(Unknown::Foreign(reason)) => return Err(Stop::Foreign(reason)),
        Err(Unknown::Ambiguous { separator, row, problem }) => {
            let mut rows = Rows::new(text, &path, separator);
            (0..=row).try_for_each(|_| rows.advance().map(drop))?;
            return Err(rows.fault(problem).into());
        }
    };
    gather.expect(layout.columns.coordinates)?;
    gather.decimal_mark = layout.decimal_mark;
    let mut rows = Rows::new(text, &path, layout.separator);
    (0..layout.heading).try_for_each(|_| rows.advance().map(drop))?;

    // A row of totals is known by coming last, so it waits for the next row.
    let mut total: Option<(u64, Vec<String>)> = None;
    while rows.advance()? {
        if let Some((line, fields)) = total.take() {
            record::add(gather, line, &layout.columns, |place| fields.get(place).map_or("", String::as_str))?;
        }
        if is_total(rows.get(0)) {
            total = Some((rows.line, rows.fields().map(String::from).collect()));
        } else if !layout.takes_as_header(&rows, gather)? {
            add(&rows, &layout, gather)?;
        }
    }
    if let Some((line, _)) = total {
        gather.leave_out(line, || "this is a row of totals; remove it".into())?;
    }
    let encoding = if rows.text.is_legacy { " in Windows-1252" } else { "" };
    gather.describe(
        before,
        format!("{}{encoding} with {}", layout.form, layout.columns.describe(&layout.names, gather.is_timed)),
    );
    Ok(())
}

fn is_total(first: &str) -> bool {
    ["total", "totals", "grand total"].iter().any(|word| word.eq_ignore_ascii_case(first))
}

/// A spreadsheet drops a row's last fields if they are empty. But a field too many means that the others have moved, and
/// so does one too few between spaces.
fn add(rows: &Rows, layout: &Layout, gather: &mut Gather) -> Result<()> {
    let (found, width) = (rows.len(), layout.width);
    let is_short =
        found < width && (layout.separator == b' ' || layout.columns.places().iter().any(|&place| place >= found));
    if is_short || rows.overflows(width) {
        return gather
            .leave_out(rows.line, || format!("this row has {found} fields, where {width} are expected; mend it"));
    }
    record::add(gather, rows.line, &layout.columns, |place| rows.get(place))
}

impl Layout {
    /// Files that were joined repeat their header, not always with the columns in one order.
    fn takes_as_header(&mut self, rows: &Rows, gather: &mut Gather) -> Result<bool> {
        let is_word = |&place: &usize| {
            let text = rows.get(place);
            let is_shape = matches!(self.columns.position, Position::Shape(_)) && text.contains(['(', '[']);
            !text.is_empty() && !text.starts_with(|c: char| c.is_ascii_digit() || c == '-') && !is_shape
        };
        if !self.columns.places().iter().all(is_word) {
            return Ok(false);
        }
        let names: Vec<_> = rows.fields().map(|name| name.trim_start_matches('\u{feff}').to_owned()).collect();
        if names == self.last_heading || names == self.names {
            return Ok(true);
        }
        let found = (!self.names.is_empty()).then(|| Header::new(&names, gather.options).columns(None).ok()?).flatten();
        let Some(columns) = found else { return Ok(false) };
        gather.expect(columns.coordinates)?;
        (self.columns, self.width, self.names) = (columns, names.len(), names);
        Ok(true)
    }
}
