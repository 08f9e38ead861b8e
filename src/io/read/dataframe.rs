//! Reads tables and arrays that another program holds in memory, by the rules of files.

use super::columns::{Columns, Header, Position};
use super::gather::{Gather, Owner};
use super::options::TimeFormat;
use super::time::Stamp;
use super::{Stop, quoted, record};
use crate::error::{Error, Result};
use crate::trajectory::Coordinates;

/// Rows between two reports of progress.
const STEP: usize = 1 << 16;

/// One column of a [`Table`]. A missing number is NaN.
pub enum Column {
    /// Of any type.
    Numbers(Vec<f64>),
    /// Unix seconds.
    Dates(Vec<f64>),
    /// Geometries that are all points.
    Points(Vec<[f64; 2]>),
    /// Anything, as a file would spell it.
    Text {
        /// For each row, a place in `values`. Any other number is a missing value.
        codes: Vec<i64>,
        /// The distinct texts.
        values: Vec<String>,
    },
}

/// A data frame, or one partition of one.
pub struct Table {
    /// Of its columns.
    pub names: Vec<String>,
    /// How many rows it has.
    pub rows: usize,
    /// The column that it calls its geometry, and what that has if it is known.
    pub geometry: Option<(usize, Option<Coordinates>)>,
    /// Fetches a column by its place. It must give [`Column::Text`] if the flag is set.
    pub column: Box<dyn Fn(usize, bool) -> Column + Send>,
}

impl Column {
    fn text(&self, row: usize) -> &str {
        let Self::Text { codes, values } = self else { return "" };
        values.get(codes[row] as usize).map_or("", |text| text.trim())
    }

    fn stamp(&self, row: usize) -> Option<Stamp<'_>> {
        match self {
            Self::Numbers(values) => Some(Stamp::Number(values[row])),
            Self::Dates(values) => Some(Stamp::Date(values[row])),
            _ => None,
        }
    }
}

/// Rows are numbered from 1, through all the tables.
pub fn read(tables: impl Iterator<Item = Table>, gather: &mut Gather) -> Result<(), Stop> {
    let mut before = 0;
    for table in tables.filter(|table| table.rows > 0) {
        let columns = columns_of(&table, gather)?;
        gather.expect(columns.coordinates)?;
        add(&table, &columns, before, gather)?;
        gather.describe(0, format!("a table with {}", columns.describe(&table.names, gather.is_timed)));
        before += table.rows;
    }
    Ok(())
}

fn columns_of(table: &Table, gather: &Gather) -> Result<Columns> {
    let found = Header::new(&table.names, gather.options).columns(table.geometry.map(|(place, _)| place));
    let lack = || gather.fault(0, super::lacks_position(&table.names, gather.options));
    let mut columns = found.map_err(|problem| gather.fault(0, problem))?.ok_or_else(lack)?;
    if columns.used().any(|place| place >= table.names.len()) {
        return Err(lack());
    }
    if let Some((_, known)) = table.geometry.filter(|&(place, _)| columns.position == Position::Shape(place)) {
        let unknown = || gather.fault(0, "the geometry has no CRS; set one, or give --coordinates degrees or planar");
        columns.coordinates = gather.options.coordinates.or(known).ok_or_else(unknown)?;
    }
    Ok(columns)
}

/// Positions and times that are numbers stay numbers. All else goes the way of a file's text.
fn add(table: &Table, columns: &Columns, before: usize, gather: &mut Gather) -> Result<()> {
    let mut held: Vec<_> = table.names.iter().map(|_| None).collect();
    let mut positions: Vec<_> = columns.places().iter().map(|&place| (table.column)(place, false)).collect();
    let points = match &mut positions[..] {
        [Column::Numbers(xs), Column::Numbers(ys)] => Some(xs.iter().zip(ys).map(|(&x, &mut y)| [x, y]).collect()),
        [Column::Points(points)] => Some(std::mem::take(points)),
        _ => None,
    };
    for (&place, column) in columns.places().iter().zip(positions) {
        held[place] = Some(column).filter(|column| points.is_some() || matches!(column, Column::Text { .. }));
    }
    let (labels, has_lines) = (&columns.labels, points.is_none() && matches!(columns.position, Position::Shape(_)));
    let has_pattern = matches!(gather.options.time_format, Some(TimeFormat::Pattern(_)));
    let time_is_text = points.is_none() || labels.date.is_some() || has_pattern;
    let texts = [labels.id, labels.title.filter(|_| has_lines), labels.date].into_iter().flatten();
    let texts = texts.chain(columns.places().iter().copied()).map(|place| (place, true));
    for (place, as_text) in texts.chain(labels.time.map(|place| (place, time_is_text))) {
        held[place].get_or_insert_with(|| (table.column)(place, as_text));
    }

    gather.progress.begin("reading", table.rows.div_ceil(STEP));
    for row in 0..table.rows {
        let (line, field) =
            ((before + row + 1) as u64, |place: usize| held[place].as_ref().map_or("", |column| column.text(row)));
        match &points {
            Some(points) => {
                let stamp = labels.time.and_then(|place| held[place].as_ref()?.stamp(row));
                record::add_point(gather, line, labels, points[row], stamp, field)?;
            }
            None => record::add(gather, line, columns, field)?,
        }
        if row % STEP == 0 {
            gather.progress.advance(1);
        }
    }
    Ok(())
}

/// Arrays have no names to show what they hold, and no rows that could be left out.
pub fn read_arrays(arrays: Vec<(String, Vec<[f64; 2]>)>, gather: &mut Gather) -> Result<(), Stop> {
    let unsaid =
        || "bare arrays do not say what they hold; give coordinates \"degrees\" for lon, lat, or \"planar\" for x, y";
    let coordinates = gather.options.coordinates.ok_or_else(|| Error::Usage(unsaid().into()))?;
    gather.expect(coordinates)?;
    for (id, positions) in arrays {
        let fault = |problem: String| Error::input(format!("trajectory {}", quoted(&id)), problem);
        if positions.is_empty() {
            return Err(fault("it has no points; give at least one".into()).into());
        }
        gather.begin_whole();
        for (row, position) in positions.into_iter().enumerate() {
            coordinates.check(position).map_err(|problem| fault(format!("point {row}: {problem}")))?;
            gather.point(0, Owner::Whole(&id), position, Stamp::Text(""))?;
        }
    }
    Ok(())
}
