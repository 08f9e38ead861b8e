//! Reads tables and arrays that another program holds in memory, by the rules of files.

use std::collections::HashMap;

use crate::error::{Error, Result};
use crate::io::read::builder::TrajectoryBuilder;
use crate::io::read::options::TimeFormat;
use crate::io::read::table::columns::{Columns, Position};
use crate::io::read::table::head::Head;
use crate::io::read::table::{self, record};
use crate::io::read::values::time::Stamp;
use crate::io::read::{ReadError, quoted};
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

/// What is asked of a column.
#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    /// All its values, as numbers, dates or points if they are such.
    Values,
    /// All its values, as [`Column::Text`].
    Text,
    /// So many of its first values, as [`Column::Text`].
    First(usize),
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
    /// Fetches a column by its index.
    pub column: Box<dyn Fn(usize, Wanted) -> Column + Send>,
}

impl Column {
    fn text(&self, row: usize) -> &str {
        let Self::Text { codes, values } = self else { return "" };
        codes.get(row).and_then(|&code| values.get(code as usize)).map_or("", String::as_str)
    }

    fn trimmed(mut self) -> Self {
        if let Self::Text { values, .. } = &mut self {
            values.iter_mut().filter(|text| text.trim().len() < text.len()).for_each(|text| *text = text.trim().into());
        }
        self
    }

    /// The texts of a column that has them.
    pub(super) fn texts(self) -> Vec<String> {
        let Self::Text { codes, .. } = &self else { return Vec::new() };
        (0..codes.len()).map(|row| self.text(row).trim().into()).collect()
    }

    fn stamp(&self, row: usize) -> Option<Stamp<'_>> {
        match self {
            Self::Numbers(values) => Some(Stamp::Number(values[row])),
            Self::Dates(values) => Some(Stamp::Date(values[row])),
            _ => None,
        }
    }
}

/// Rows are numbered from 1, through all the tables. Tables with the same names are read alike.
pub fn read(tables: impl Iterator<Item = Table>, builder: &mut TrajectoryBuilder) -> Result<(), ReadError> {
    let mut before = 0;
    let mut last: Option<(Table, Columns)> = None;
    builder.keeps_rows = true;
    let first_point = builder.points();
    for table in tables.filter(|table| table.rows > 0) {
        let columns = match last.take() {
            Some((last, columns)) if last.names == table.names && last.geometry == table.geometry => columns,
            _ => columns_of(&table, builder)?,
        };
        builder.options.progress.begin("reading", table.rows.div_ceil(STEP));
        let on_step = |builder: &TrajectoryBuilder| builder.options.progress.advance(1);
        add(&table.column, before..before + table.rows, &columns, builder, on_step)?;
        before += table.rows;
        last = Some((table, columns));
    }
    let Some((table, mut columns)) = last else { return Ok(()) };
    table::finish("a table", &mut columns, &table.names, first_point, builder)?;
    let id = columns.labels.id.first().copied().filter(|_| columns.labels.id.len() == 1);
    builder.has_integer_ids = id.is_some_and(|id| table.are_integers[id]);
    builder.end_in_memory(id, before);
    Ok(())
}

fn columns_of(table: &Table, builder: &mut TrajectoryBuilder) -> Result<Columns, ReadError> {
    let fetch = |column, rows| (table.column)(column, Wanted::First(rows)).texts();
    let head = Head::new(&table.names, builder, &fetch);
    let mut columns = table::columns_named(&head, table.geometry.map(|(index, _)| index), builder)?;
    if let Some((_, known)) = table.geometry.filter(|&(index, _)| columns.position == Position::Shape(index)) {
        columns.coordinates = coordinates_of_geometry(known, builder)?;
    }
    table::review(&mut columns, &head, builder).map(|()| columns)
}

/// `known` is what its CRS says, if it has one.
pub(super) fn coordinates_of_geometry(known: Option<Coordinates>, builder: &TrajectoryBuilder) -> Result<Coordinates> {
    let unknown = || builder.fault(0, "the geometry has no CRS; set one, or give `coordinates` degrees or planar");
    builder.options.coordinates.or(known).ok_or_else(unknown)
}

/// Adds these rows of a table, whose columns `fetch` gives. Positions and times that are numbers stay numbers. All else
/// goes the way of a file's text.
pub(super) fn add(
    fetch: impl Fn(usize, Wanted) -> Column,
    rows: std::ops::Range<usize>,
    columns: &Columns,
    builder: &mut TrajectoryBuilder,
    on_step: impl Fn(&TrajectoryBuilder),
) -> Result<()> {
    let Columns { labels, notation, .. } = columns;
    let mut positions: Vec<_> = columns.indices().iter().map(|&index| fetch(index, Wanted::Values)).collect();
    let points = match &mut positions[..] {
        [Column::Numbers(xs), Column::Numbers(ys)] => Some(xs.iter().zip(ys).map(|(&x, &mut y)| [x, y]).collect()),
        [Column::Points(points)] => Some(std::mem::take(points)),
        _ => None,
    };
    let is_usable = |(_, column): &(usize, Column)| points.is_some() || matches!(column, Column::Text { .. });
    let mut fetched: HashMap<_, _> = columns.indices().iter().copied().zip(positions).filter(is_usable).collect();
    let has_pattern = matches!(builder.options.time_format, Some(TimeFormat::Pattern(_)));
    if let Some(time) = labels.time.filter(|_| points.is_some() && labels.date.is_none() && !has_pattern) {
        fetched.entry(time).or_insert_with(|| fetch(time, Wanted::Values));
    }
    let mut held: Vec<_> = (0..=columns.used().max().unwrap_or(0)).map(|index| fetched.remove(&index)).collect();
    let mut require =
        |index: usize| held[index] = Some(held[index].take().unwrap_or_else(|| fetch(index, Wanted::Text)).trimmed());
    let stand_ins = [labels.title.filter(|_| points.is_some()), labels.spare_id];
    columns
        .used()
        .filter(|&index| !stand_ins.contains(&Some(index)) || labels.id.contains(&index))
        .for_each(&mut require);
    // The spare id is fetched only where it may be needed.
    let lacks_first_id = labels.id.iter().any(|&index| held[index].as_ref().is_some_and(|ids| ids.text(0).is_empty()));
    if let Some(spare) =
        labels.spare_id.filter(|&spare| lacks_first_id || points.is_none() && labels.title == Some(spare))
    {
        held[spare].get_or_insert_with(|| fetch(spare, Wanted::Text).trimmed());
    }

    let times = labels.time.and_then(|index| held[index].as_ref());
    for (row, line) in rows.map(|row| row as u64 + 1).enumerate() {
        let field = |index: usize| held[index].as_ref().map_or("", |column| column.text(row));
        match &points {
            Some(points) if points[row].iter().any(|number| number.is_nan()) => {
                let axis = usize::from(!points[row][0].is_nan());
                builder.leave_out(line, || record::no_number(columns.coordinates.names()[axis], ""))?;
            }
            Some(points) => {
                let stamp = times.and_then(|times| times.stamp(row));
                record::add_point(builder, line, labels, notation.apply(points[row], field), stamp, field)?;
            }
            None => record::add(builder, line, columns, field)?,
        }
        if row % STEP == 0 {
            on_step(builder);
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
        for (row, &position) in positions.iter().enumerate() {
            coordinates.check(position).map_err(|problem| fault(format!("point {row}: {problem}")))?;
        }
        builder.array(&id, &positions)?;
    }
    builder.end_in_memory(None, 0);
    Ok(())
}
