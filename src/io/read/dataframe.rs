//! Reads tables and arrays that another program holds in memory, by the rules of files.

use super::builder::{Owner, TrajectoryBuilder};
use super::columns::{Columns, Header, Position};
use super::options::TimeFormat;
use super::time::Stamp;
use super::{ReadError, quoted, record};
use crate::error::{Error, Result};
use crate::trajectory::Coordinates;

/// Rows between two reports of progress.
const STEP: usize = 1 << 16;

/// One column of a [`Table`]. A missing number is NaN.
pub enum Column {
    /// A column's numbers, whatever its dtype.
    Numbers(Vec<f64>),
    /// Unix seconds.
    Dates(Vec<f64>),
    /// Geometries that are all points.
    Points(Vec<[f64; 2]>),
    /// Anything, as a file would spell it.
    Text {
        /// Each row has an index into `values`. Any other number is a missing value.
        codes: Vec<i64>,
        /// The distinct texts.
        values: Vec<String>,
    },
}

/// A data frame, or one partition of one.
pub struct Table {
    /// The names of its columns.
    pub names: Vec<String>,
    /// How many rows it has.
    pub rows: usize,
    /// The column that it calls its geometry, and what that has if it is known.
    pub geometry: Option<(usize, Option<Coordinates>)>,
    /// Says of each column whether it holds integers.
    pub are_integers: Vec<bool>,
    /// Fetches a column by its index. It must give [`Column::Text`] if the flag is set.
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
pub fn read(tables: impl Iterator<Item = Table>, builder: &mut TrajectoryBuilder) -> Result<(), ReadError> {
    let mut before = 0;
    for table in tables.filter(|table| table.rows > 0) {
        let columns = columns_of(&table, builder)?;
        builder.expect(columns.coordinates)?;
        builder.keeps_rows = true;
        builder.has_integer_ids = columns.labels.id.is_some_and(|id| table.are_integers[id]);
        builder.note_id_column(columns.labels.id);
        add(&table, &columns, before, builder)?;
        builder.describe(0, format!("a table with {}", columns.describe(&table.names, builder.is_timed)));
        before += table.rows;
    }
    Ok(())
}

fn columns_of(table: &Table, builder: &TrajectoryBuilder) -> Result<Columns> {
    let found = Header::new(&table.names, builder.options).columns(table.geometry.map(|(index, _)| index));
    let lack = || builder.fault(0, super::lacks_position(&table.names, builder.options));
    let mut columns = found.map_err(|problem| builder.fault(0, problem))?.ok_or_else(lack)?;
    if columns.used().any(|index| index >= table.names.len()) {
        return Err(lack());
    }
    if let Some((_, known)) = table.geometry.filter(|&(index, _)| columns.position == Position::Shape(index)) {
        let unknown = || builder.fault(0, "the geometry has no CRS; set one, or give `coordinates` degrees or planar");
        columns.coordinates = builder.options.coordinates.or(known).ok_or_else(unknown)?;
    }
    Ok(columns)
}

/// Positions and times that are numbers stay numbers. All else goes the way of a file's text.
fn add(table: &Table, columns: &Columns, before: usize, builder: &mut TrajectoryBuilder) -> Result<()> {
    let mut held: Vec<_> = table.names.iter().map(|_| None).collect();
    let mut positions: Vec<_> = columns.indices().iter().map(|&index| (table.column)(index, false)).collect();
    let points = match &mut positions[..] {
        [Column::Numbers(xs), Column::Numbers(ys)] => Some(xs.iter().zip(ys).map(|(&x, &mut y)| [x, y]).collect()),
        [Column::Points(points)] => Some(std::mem::take(points)),
        _ => None,
    };
    for (&index, column) in columns.indices().iter().zip(positions) {
        held[index] = Some(column).filter(|column| points.is_some() || matches!(column, Column::Text { .. }));
    }
    let labels = &columns.labels;
    let has_lines = points.is_none() && matches!(columns.position, Position::Shape(_));
    let has_pattern = matches!(builder.options.time_format, Some(TimeFormat::Pattern(_)));
    let time_is_text = points.is_none() || labels.date.is_some() || has_pattern;
    let texts = [labels.id, labels.title.filter(|_| has_lines), labels.date].into_iter().flatten();
    let texts = texts.chain(columns.indices().iter().copied()).map(|index| (index, true));
    for (index, as_text) in texts.chain(labels.time.map(|index| (index, time_is_text))) {
        held[index].get_or_insert_with(|| (table.column)(index, as_text));
    }

    builder.options.progress.begin("reading", table.rows.div_ceil(STEP));
    for row in 0..table.rows {
        let line = (before + row + 1) as u64;
        let field = |index: usize| held[index].as_ref().map_or("", |column| column.text(row));
        match &points {
            Some(points) => {
                let stamp = labels.time.and_then(|index| held[index].as_ref()?.stamp(row));
                record::add_point(builder, line, labels, points[row], stamp, field)?;
            }
            None => record::add(builder, line, columns, field)?,
        }
        if row % STEP == 0 {
            builder.options.progress.advance(1);
        }
    }
    Ok(())
}

/// Arrays have no names to show what they hold, and no rows that could be left out.
pub fn read_arrays(arrays: Vec<(String, Vec<[f64; 2]>)>, builder: &mut TrajectoryBuilder) -> Result<(), ReadError> {
    let unsaid =
        || "bare arrays do not say what they hold; give coordinates \"degrees\" for lon, lat, or \"planar\" for x, y";
    let coordinates = builder.options.coordinates.ok_or_else(|| Error::Usage(unsaid().into()))?;
    builder.expect(coordinates)?;
    for (id, positions) in arrays {
        let fault = |problem: String| Error::input(format!("trajectory {}", quoted(&id)), problem);
        if positions.is_empty() {
            return Err(fault("it has no points; give at least one".into()).into());
        }
        builder.begin_whole();
        for (row, position) in positions.into_iter().enumerate() {
            coordinates.check(position).map_err(|problem| fault(format!("point {row}: {problem}")))?;
            builder.point(0, Owner::Whole(&id), position, Stamp::Text(""))?;
        }
    }
    Ok(())
}
