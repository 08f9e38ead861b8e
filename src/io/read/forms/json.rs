//! Reads JSON: GeoJSON, or else records, in a list or one on each line. A record is a row, and its members are columns.

use std::collections::{BTreeMap, HashMap};

use serde_json::value::RawValue;

use super::{MAX_HELD, geojson, too_large_to_hold};
use crate::error::Result;
use crate::io::read::builder::TrajectoryBuilder;
use crate::io::read::table::head::{Head, MANY_ROWS};
use crate::io::read::table::{self, record};
use crate::io::read::text::Text;
use crate::io::read::text::rows::{MAX_FIELDS, too_many_fields};
use crate::io::read::values::json::{mend_nan, too_deep};
use crate::io::read::{ReadError, nesting_problem};

/// It starts each value of a sequence (RFC 7464).
const RECORD_SEPARATOR: char = '\x1e';
const GEOMETRIES: [&str; 6] =
    ["\"Point\"", "\"LineString\"", "\"MultiLineString\"", "\"MultiPoint\"", "\"Polygon\"", "\"MultiPolygon\""];

pub type Members<'a> = BTreeMap<String, &'a RawValue>;

/// A list of anything but objects is a geometry on a line of its own, or a header.
pub fn is_json(start: &str) -> bool {
    start.starts_with(['{', RECORD_SEPARATOR])
        || start.strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with('{'))
}

pub fn read(text: Text, builder: &mut TrajectoryBuilder) -> Result<(), ReadError> {
    let json = whole(text, builder)?;
    let mut lines = Lines { json: &json, offset: 0, line: 1 };
    if let Some(at) = too_deep(&json) {
        return Err(builder.fault(lines.at(at), nesting_problem()).into());
    }
    let is_geojson = json.contains("\"coordinates\"") && GEOMETRIES.iter().any(|kind| json.contains(kind));
    let mut values = Vec::new();
    for value in serde_json::Deserializer::from_str(&json).into_iter::<&RawValue>() {
        let value = value.map_err(|why| match is_geojson {
            true => geojson::invalid(why.line() as u64, why, builder),
            false => {
                let problem = format!("this is not valid JSON ({why}); mend it");
                let has_positions = json.to_lowercase().contains("\"lat");
                if has_positions {
                    builder.fault(why.line() as u64, problem).into()
                } else {
                    ReadError::Unrecognized(problem)
                }
            }
        })?;
        values.extend(objects(value).unwrap_or_else(|| vec![value]));
    }
    match is_geojson {
        true => geojson::read(&values, lines, builder),
        false => read_records(&unwrapped(&values).unwrap_or(values), lines, builder),
    }
}

fn whole(mut text: Text, builder: &TrajectoryBuilder) -> Result<String> {
    let mut json = String::new();
    loop {
        let chunk = text.rest().map_err(|cause| builder.unreadable(cause))?.replace(RECORD_SEPARATOR, " ");
        if chunk.is_empty() {
            mend_nan(&mut json);
            return Ok(json);
        }
        if json.len() + chunk.len() > MAX_HELD {
            return Err(builder.fault(0, too_large_to_hold()));
        }
        json.push_str(&chunk);
        text.take(chunk.len());
    }
}

/// Finds the line of a place in the text, counting on from the last one that was asked for.
pub struct Lines<'a> {
    json: &'a str,
    offset: usize,
    line: u64,
}

impl Lines<'_> {
    fn at(&mut self, offset: usize) -> u64 {
        let between = &self.json.as_bytes()[self.offset.min(offset)..self.offset.max(offset)];
        let lines = memchr::memchr_iter(b'\n', between).count() as u64;
        self.line = if offset >= self.offset { self.line + lines } else { self.line - lines };
        self.offset = offset;
        self.line
    }

    pub fn of(&mut self, value: &RawValue) -> u64 {
        self.at(value.get().as_ptr().addr() - self.json.as_ptr().addr())
    }
}

/// An object's members. Anything else has none.
pub fn members(object: Option<&RawValue>) -> Members<'_> {
    object.and_then(|object| serde_json::from_str(object.get()).ok()).unwrap_or_default()
}

/// A value as a table's text. Numbers keep their digits, since ids are text.
pub fn text_of(value: &RawValue) -> String {
    match value.get() {
        "null" => String::new(),
        json if json.starts_with('"') => serde_json::from_str::<String>(json).unwrap_or_default().trim().into(),
        json => json.into(),
    }
}

/// The items of a list of objects.
fn objects(list: &RawValue) -> Option<Vec<&RawValue>> {
    (list.get().starts_with('[') && is_json(list.get())).then(|| serde_json::from_str(list.get()).ok())?
}

/// The longest list of objects that a lone object has, as in `{"locations": [...]}`.
fn unwrapped<'a>(values: &[&'a RawValue]) -> Option<Vec<&'a RawValue>> {
    let &[only] = values else { return None };
    members(Some(only)).into_values().filter_map(objects).max_by_key(Vec::len)
}

/// Gives `take` each member, and those of nested objects under names such as `position.lat`.
fn flatten(prefix: &str, object: &RawValue, take: &mut impl FnMut(String, &RawValue)) {
    for (name, value) in members(Some(object)) {
        let name = if prefix.is_empty() { name } else { format!("{prefix}.{name}") };
        if value.get().starts_with('{') { flatten(&name, value, take) } else { take(name, value) }
    }
}

/// The columns are the members that the first records have.
fn read_records(records: &[&RawValue], mut lines: Lines, builder: &mut TrajectoryBuilder) -> Result<(), ReadError> {
    let first = &records[..records.len().min(MANY_ROWS)];
    let mut names = Vec::new();
    let mut numbers = HashMap::new();
    let mut first_rows = vec![HashMap::new(); first.len()];
    for (record, row) in first.iter().zip(&mut first_rows) {
        flatten("", record, &mut |name, value| {
            let number = *numbers.entry(name.clone()).or_insert(names.len());
            names.extend((number == names.len()).then_some(name));
            row.insert(number, text_of(value));
        });
    }
    if names.len() > MAX_FIELDS {
        return Err(ReadError::Unrecognized(too_many_fields()));
    }
    let fetch =
        |column, rows| first_rows.iter().take(rows).map(|row| row.get(&column).cloned().unwrap_or_default()).collect();
    let head = Head::new(&names, builder, &fetch);
    let mut columns = table::columns_named(&head, None, builder)?;
    if builder.source.in_folder && records.len() == 1 && !head.points(&columns, builder).fixes.is_empty() {
        return Err(ReadError::Unrecognized("this JSON has one place, and no journey".into()));
    }
    table::review(&mut columns, &head, builder)?;

    let before = builder.points();
    let mut fields = [vec![String::new(); names.len()], head.constants.clone()].concat();
    for record in records {
        columns.used().filter(|&index| index < names.len()).for_each(|index| fields[index].clear());
        flatten("", record, &mut |name, value| {
            numbers.get(&name).into_iter().for_each(|&index| fields[index] = text_of(value))
        });
        record::add(builder, lines.of(record), &columns, |index| &fields[index])?;
    }
    Ok(table::finish("JSON", &mut columns, &head.names, before, builder)?)
}
