//! Works out from the start of delimited text how it is laid out: its separator, its header and its decimal mark.

use crate::io::read::builder::UNIX_SECONDS;
use crate::io::read::files::Source;
use crate::io::read::options::{ColumnChoice, DecimalMark, ReadOptions, Roles};
use crate::io::read::quoted;
use crate::io::read::table::columns::{Columns, Position};
use crate::io::read::table::head::with_partitions;
use crate::io::read::table::header::{Doubt, Header};
use crate::io::read::table::record;
use crate::io::read::text::CHUNK;
use crate::io::read::text::rows::{MAX_FIELDS, SAMPLE_ROWS, SEPARATORS, Sample, too_many_fields};
use crate::io::read::values::shape::{self, Shape};
use crate::io::read::values::time::{self, Time};
use crate::io::read::values::{is_missing, number};
use crate::trajectory::Coordinates;

pub const NOT_TEXT: &str = "this is in no form that gtrss knows; give CSV, GPX, FIT, TCX, KML, JSON or Parquet";
/// GeoLife's files start with this line, and five more that are no points.
const GEOLIFE: &str = "Geolife trajectory";

pub struct Layout {
    /// Our word for it.
    pub form: &'static str,
    pub separator: u8,
    /// The rows before the data: titles, the header and its units.
    pub heading: usize,
    /// The header, if there is one that names the columns.
    pub names: Vec<String>,
    /// The last row of the heading, which may come again.
    pub last_heading: Vec<String>,
    /// How many fields a row has.
    pub width: usize,
    /// The values of the columns after those, which folders give.
    pub constants: Vec<String>,
    pub columns: Columns,
    pub decimal_mark: Option<DecimalMark>,
}

pub enum Unknown {
    /// Nothing here looks like trajectories.
    Unrecognized(String),
    /// The row with this number, from 0, can be read in two ways.
    Ambiguous { separator: u8, row: usize, doubt: Doubt },
}

/// A file that was only found in a folder must look more like a table.
pub fn find(start: &str, options: &ReadOptions, source: &Source) -> Result<Layout, Unknown> {
    if let Roles::ByPosition(roles) = &options.columns.0 {
        let columns = Columns::by_position(roles, options);
        let found =
            Sample::each(start, options.delimiter).find_map(|sample| by_position(sample, "text", columns.clone()));
        let remedy = format!("check {} and `delimiter`", options.columns_option());
        return found
            .unwrap_or_else(|| Err(unrecognized(start, &format!("has no position in those columns; {remedy}"))))?
            .with_mark(start, options);
    }
    let known = matches!(options.columns.0, Roles::Automatic).then(|| standard_set(start, options)).flatten();
    let least = if source.in_folder { Fit::Table } else { Fit::Names };
    let found = known.or_else(|| by_header(start, options, &source.partitions, least));
    let flag = options.columns_option();
    let lack = match &options.columns.0 {
        Roles::ByName(_) => format!("lacks the position or a name that {flag} gives; check its spelling"),
        _ => format!(
            "lacks the position: lon,lat, or x,y, or a geometry; give {flag} by name, as lat=North,lon=East, or by position, as lat,lon,-,t"
        ),
    };
    found.unwrap_or_else(|| Err(unrecognized(start, &lack)))?.with_mark(start, options)
}

fn unrecognized(start: &str, lack: &str) -> Unknown {
    Unknown::Unrecognized(match start.lines().map(str::trim).find(|line| !line.is_empty()) {
        None => "this file is empty; give a header and at least one point".into(),
        Some(_) if start.contains('\0') => NOT_TEXT.into(),
        Some(first) => passed_limit(start).unwrap_or_else(|| format!("the first row, {}, {lack}", quoted(first))),
    })
}

/// Names the limit that kept a header out of sight, if one did.
fn passed_limit(start: &str) -> Option<String> {
    let is_too_wide =
        |line: &str| SEPARATORS[..4].iter().any(|&mark| line.split(char::from(mark)).count() > MAX_FIELDS);
    if start.lines().take(SAMPLE_ROWS).any(is_too_wide) {
        return Some(too_many_fields());
    }
    let lines: Vec<_> = start.lines().filter(|line| !line.trim().is_empty()).collect();
    let is_prose = |line: &&str| line.bytes().filter(u8::is_ascii_digit).count() < line.len() / 4;
    let has_late_header = || {
        let mut later = lines.chunks(SAMPLE_ROWS).skip(1).take(10);
        later.any(|lines| by_header(&lines.join("\n"), &ReadOptions::default(), &[], Fit::Table).is_some())
    };
    let is_all_titles = start.len() + 4 >= CHUNK && (lines.len() < 3 || lines.iter().all(is_prose));
    (is_all_titles || has_late_header()).then(|| {
        let limit = format!("the first {SAMPLE_ROWS} rows and {} KiB", CHUNK >> 10);
        format!(
            "no header with a position is within the limit of {limit}; remove the title rows, or keep fewer columns"
        )
    })
}

type Found = Option<Result<Layout, Unknown>>;

/// How surely a row that names a position is a header. Prose may name one too.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Fit {
    Names,
    /// The next row has as many fields, or there is none.
    Table,
}

/// The first header with data below it, under any separator, or else the best.
fn by_header(start: &str, options: &ReadOptions, partitions: &[(String, String)], least: Fit) -> Found {
    let mut best: Option<(Fit, Result<Layout, Unknown>)> = None;
    for Sample { separator, rows } in Sample::each(start, options.delimiter) {
        let mut last = None;
        for (row, values) in rows.iter().enumerate() {
            if let Some((header, columns)) = last.take_if(|(_, columns)| has_position(values, columns)) {
                return Some(Ok(Layout::below(&rows, header, separator, columns)));
            }
            let Some(found) = columns_named(&rows[row..], last.is_none(), options, partitions) else { continue };
            last = found.as_ref().ok().map(|columns| (row, columns.clone()));
            let is_table = rows.get(row + 1).is_none_or(|next| next.len() == values.len());
            let has_numbers =
                rows.get(row + 1).is_some_and(|next| next.iter().any(|value| number::degrees(value, 0).is_some()));
            let fit = if is_table && (separator != b' ' || has_numbers) { Fit::Table } else { Fit::Names };
            if fit >= least && (fit, separator) != (Fit::Names, b' ') && best.as_ref().is_none_or(|best| fit > best.0) {
                let layout = found.map(|columns| Layout::below(&rows, row, separator, columns));
                best = Some((fit, layout.map_err(|doubt| Unknown::Ambiguous { separator, row, doubt })));
            }
        }
    }
    best.map(|(_, found)| found)
}

/// What the first of `rows` names, if it could be a header. A bad row also stands above lines, so only the `first`
/// header may be known by them alone.
fn columns_named(
    rows: &[Vec<String>],
    first: bool,
    options: &ReadOptions,
    partitions: &[(String, String)],
) -> Option<Result<Columns, Doubt>> {
    let (names, below) = rows.split_first().filter(|(names, _)| !names.iter().any(|name| shape::is_line(name)))?;
    let holds_lines = |&index: &usize| {
        !names[index].is_empty()
            && below.iter().take(3).any(|row| row.len() == names.len() && shape::is_line(&row[index]))
    };
    let (all_names, _) = with_partitions(names, partitions);
    let header = Header::new(&all_names, names.len(), options);
    let by_names = || header.columns(None).transpose();
    match (0..names.len()).find(holds_lines) {
        Some(lines) if first || by_names().is_some() => header.columns(Some(lines)).transpose(),
        _ => by_names(),
    }
}

/// The heading is the rows with no number before the first position.
fn by_position(Sample { separator, mut rows }: Sample, form: &'static str, columns: Columns) -> Found {
    let first = rows.iter().position(|row| has_position(row, &columns))?;
    let is_words = |row: &&Vec<String>| {
        let lacks_position = |&index: &usize| row.get(index).is_some_and(|value| is_missing(value));
        let is_lone = row.iter().filter(|value| !value.is_empty()).count() == 1;
        let is_bad_row = !is_lone && columns.indices().iter().any(lacks_position);
        !is_bad_row && row.iter().all(|value| number::plain(value, None).is_none())
    };
    let heading = rows[..first].iter().take_while(is_words).count();
    let width = rows[first].len();
    let last_heading = heading.checked_sub(1).map(|row| rows.swap_remove(row)).unwrap_or_default();
    Some(Ok(Layout {
        form,
        separator,
        heading,
        names: Vec::new(),
        last_heading,
        width,
        constants: Vec::new(),
        columns,
        decimal_mark: None,
    }))
}

/// The field's standard sets have no header. Theirs are Chinese cities, whose longitudes cannot be latitudes, so a file
/// that only resembles them is not misread.
fn standard_set(start: &str, options: &ReadOptions) -> Found {
    let laid_out = |sample, form, roles: &str| match roles.parse() {
        Ok(ColumnChoice(Roles::ByPosition(roles))) => by_position(sample, form, Columns::by_position(&roles, options)),
        _ => unreachable!("the roles below are by position"),
    };
    let first = start.trim_start().lines().next()?.trim();
    if first.starts_with(GEOLIFE) {
        let mut sample = Sample::new(start, b',', SAMPLE_ROWS);
        sample.rows.iter_mut().take(6).for_each(|row| *row = vec![GEOLIFE.into()]);
        return laid_out(sample, "GeoLife", "lat,lon,-,-,-,date,t");
    }
    if !first.contains([';', '\t', '"']) && shape::is_line(first) {
        return laid_out(Sample::new(start, b'\t', SAMPLE_ROWS), "text", "geometry");
    }
    let is_east = |row: &Vec<String>| {
        let [.., lon, lat] = &row[..] else { return false };
        lon.parse().is_ok_and(|lon: f64| (90.0..180.0).contains(&lon))
            && lat.parse().is_ok_and(|lat: f64| lat.abs() < 90.0)
    };
    let (form, roles) = match first.split(',').take(6).collect::<Vec<_>>()[..] {
        [_, time, _, _] if matches!(time::parse(time, None, None), Some(Time::Date(_))) => ("T-Drive", "id,t,lon,lat"),
        [_, _, time, _, _] if time.parse().is_ok_and(|time| UNIX_SECONDS.contains(&time)) => {
            ("DiDi GAIA", "-,id,t,lon,lat")
        }
        _ => return None,
    };
    let sample = Sample::new(start, b',', SAMPLE_ROWS);
    sample.rows.iter().any(is_east).then(|| laid_out(sample, form, roles))?
}

fn has_position(row: &[String], columns: &Columns) -> bool {
    let field = |index: usize| row.get(index).map_or("", String::as_str);
    match columns.position {
        Position::Axes(indices) if record::zipped(indices.map(field)).is_some() => true,
        Position::Axes(indices) => (0..2).all(|axis| {
            let text = field(indices[axis]);
            number::degrees(text, axis).or(number::plain(text, Some(DecimalMark::Point))).is_some_and(f64::is_finite)
        }),
        Position::Shape(index) => shape::parse(field(index)).is_ok_and(|(shape, _)| shape != Shape::Missing),
    }
}

fn is_units(row: &[String], columns: &Columns) -> bool {
    let is_unit = |text: &String| {
        let unit = text.trim_matches(['(', ')', '[', ']']).to_lowercase();
        ["deg", "decimal deg", "°", "meter", "metre"].iter().any(|start| unit.starts_with(start))
            || ["m", "km", "ft", "dd", "unit", "units"].contains(&&*unit)
    };
    columns.indices().iter().all(|&index| row.get(index).is_some_and(is_unit))
}

impl Layout {
    fn below(rows: &[Vec<String>], header: usize, separator: u8, columns: Columns) -> Self {
        let heading = header + 1 + usize::from(rows.get(header + 1).is_some_and(|next| is_units(next, &columns)));
        let names = rows[header].clone();
        let last_heading = rows[heading - 1].clone();
        Self {
            form: "text",
            separator,
            heading,
            width: names.len(),
            names,
            last_heading,
            constants: Vec::new(),
            columns,
            decimal_mark: None,
        }
    }

    /// Takes the decimal mark from the numbers that show it, and a geometry's coordinates from the first that says.
    fn with_mark(mut self, start: &str, options: &ReadOptions) -> Result<Self, Unknown> {
        let rows = Sample::new(start, self.separator, SAMPLE_ROWS).rows;
        let values = |indices: Vec<usize>| {
            let data = rows.iter().enumerate().skip(self.heading);
            data.flat_map(move |(number, row)| {
                indices.clone().into_iter().filter_map(move |index| Some((number, &**row.get(index)?)))
            })
        };
        if let (Position::Shape(index), None) = (self.columns.position, options.coordinates) {
            let said = values(vec![index]).take(3).find_map(|(_, text)| shape::parse(text).ok()?.1);
            self.columns.coordinates = said.unwrap_or(self.columns.coordinates);
        }
        let numbers: Vec<_> = self.columns.indices().iter().copied().chain(self.columns.labels.time).collect();
        let has_comma = || values(numbers.clone()).any(|(_, text)| text.contains(','));
        let is_comma = self.separator == b';' || self.columns.coordinates == Coordinates::Degrees;
        self.decimal_mark = options
            .decimal_mark
            .or_else(|| {
                values(numbers.clone())
                    .filter(|(_, text)| text.contains(['.', ',']))
                    .find_map(|(_, text)| number::mark_shown_by(text))
            })
            .or_else(|| (is_comma && has_comma()).then_some(DecimalMark::Comma));
        match values(numbers).find(|(_, text)| self.decimal_mark.is_none() && number::is_in_doubt(text)) {
            None => Ok(self),
            Some((row, text)) => {
                let problem =
                    format!("the comma in {} may mark decimals or thousands; give `decimal_mark`", quoted(text));
                Err(Unknown::Ambiguous { separator: self.separator, row, doubt: Doubt::Other(problem) })
            }
        }
    }
}
