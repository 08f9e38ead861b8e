//! One row of a table, in any form, as a point or as whole trajectories.

use std::borrow::Cow;

use super::columns::{Columns, Labels, Notation, Position};
use crate::error::Result;
use crate::io::formula::unguard;
use crate::io::read::builder::{Owner, TrajectoryBuilder, UNIX_SECONDS};
use crate::io::read::options::DecimalMark;
use crate::io::read::quoted;
use crate::io::read::values::shape::{self, Shape};
use crate::io::read::values::time::Stamp;
use crate::io::read::values::{is_missing, number};
use crate::trajectory::Coordinates;

/// It stands between the parts of an id that has several columns.
pub const ID_JOINER: &str = "/";

/// `field` gives each column's text.
pub fn add<'a>(
    builder: &mut TrajectoryBuilder,
    line: u64,
    columns: &Columns,
    field: impl Fn(usize) -> &'a str,
) -> Result<()> {
    let Columns { labels, notation, .. } = columns;
    match columns.position {
        Position::Axes(indices) => match axes(indices, columns.coordinates, builder.decimal_mark, &field) {
            [Some(x), Some(y)] => add_point(builder, line, labels, notation.apply([x, y], &field), None, field),
            [x, _] => match zipped(indices.map(&field)) {
                Some(positions) => {
                    let times = labels.time.and_then(|index| list(field(index))).unwrap_or_default();
                    add_shape(builder, line, labels, notation, Shape::Lines(vec![positions]), &[times], field)
                }
                None => builder.leave_out(line, || {
                    let axis = usize::from(x.is_some());
                    no_number(columns.coordinates.names()[axis], field(indices[axis]))
                }),
            },
        },
        Position::Shape(index) => match shape::parse(field(index)) {
            Ok((shape, _)) => add_shape(builder, line, labels, notation, shape, &[], field),
            Err(problem) => builder.leave_out(line, || problem),
        },
    }
}

/// The row's position, if it has one and that is possible.
pub fn point<'a>(columns: &Columns, mark: Option<DecimalMark>, field: impl Fn(usize) -> &'a str) -> Option<[f64; 2]> {
    let numbers = match columns.position {
        Position::Axes(indices) => {
            let [x, y] = axes(indices, columns.coordinates, mark, &field);
            [x?, y?]
        }
        Position::Shape(index) => match shape::parse(field(index)).ok()?.0 {
            Shape::Point(position) => position,
            _ => return None,
        },
    };
    Some(columns.notation.apply(numbers, field)).filter(|&position| columns.coordinates.check(position).is_ok())
}

fn axes<'a>(
    indices: [usize; 2],
    coordinates: Coordinates,
    mark: Option<DecimalMark>,
    field: impl Fn(usize) -> &'a str,
) -> [Option<f64>; 2] {
    let number = |axis: usize| match coordinates {
        Coordinates::Degrees => number::degrees(field(indices[axis]), axis),
        _ => number::plain(field(indices[axis]), mark),
    };
    [number(0), number(1)]
}

/// The positions of a row that has a list for each axis.
pub fn zipped(lists: [&str; 2]) -> Option<Vec<[f64; 2]>> {
    let [xs, ys] = lists.map(list);
    let (xs, ys) = xs.zip(ys).filter(|(xs, ys)| xs.len() == ys.len())?;
    Some(xs.iter().zip(&ys).map(|(x, y)| [x, y].map(|text| text.parse().unwrap_or(f64::NAN))).collect())
}

/// The items of a flat list, as JSON, Python or NumPy writes it.
fn list(text: &str) -> Option<Vec<String>> {
    let inside = text.strip_prefix('[')?.strip_suffix(']')?;
    let items = inside.split(if inside.contains([',', '"', '\'']) { &[','][..] } else { &[' ', '\n'] });
    Some(items.map(|item| item.trim().trim_matches(['"', '\'']).to_owned()).filter(|item| !item.is_empty()).collect())
}

pub fn no_number(name: &str, text: &str) -> String {
    match text {
        _ if is_missing(text) => format!("{name} is missing; give it, or remove the row"),
        _ if number::is_in_doubt(text) => {
            format!("{name} is {}, which has two readings; give `decimal_mark`", quoted(text))
        }
        _ => format!("{name} is {}; write a number like -8.61, or remove the row", quoted(text)),
    }
}

/// `times` has a list for each line, or none.
pub fn add_shape<'a>(
    builder: &mut TrajectoryBuilder,
    line: u64,
    labels: &Labels,
    notation: &Notation,
    shape: Shape,
    times: &[Vec<String>],
    field: impl Fn(usize) -> &'a str,
) -> Result<()> {
    match shape {
        Shape::Point(position) => add_point(builder, line, labels, notation.apply(position, &field), None, field),
        Shape::Lines(mut lines) if lines.iter().any(|positions| !positions.is_empty()) => {
            lines.iter_mut().flatten().for_each(|position| *position = notation.apply(*position, &field));
            let id = id(labels, &field);
            let name = if id.is_empty() { labels.title.map_or("", &field) } else { &id };
            builder.lines(line, unguard(name), &lines, times)
        }
        Shape::Lines(_) | Shape::Missing => {
            builder.leave_out(line, || "the geometry is empty; give it, or remove the row".into())
        }
        Shape::Other => {
            builder.pass_over_shape(line, "an area or a collection");
            Ok(())
        }
    }
}

/// Without a `stamp`, the time is in the fields.
pub fn add_point<'a>(
    builder: &mut TrajectoryBuilder,
    line: u64,
    labels: &Labels,
    at: [f64; 2],
    stamp: Option<Stamp>,
    field: impl Fn(usize) -> &'a str,
) -> Result<()> {
    let time = if stamp.is_some() { "".into() } else { time(labels, &field) };
    let stamp = stamp.unwrap_or(Stamp::Text(&time));
    match &*id(labels, &field) {
        _ if labels.id.is_empty() => builder.point(line, Owner::File, at, stamp),
        "" => builder.point_without_id(line, labels.spare_id.map(|index| unguard(field(index))), at, stamp),
        id => builder.point(line, Owner::Id(unguard(id)), at, stamp),
    }
}

/// It is empty if any of its parts is.
fn id<'a>(labels: &Labels, field: impl Fn(usize) -> &'a str) -> Cow<'a, str> {
    match labels.id[..] {
        [index] => field(index).into(),
        _ if labels.id.iter().any(|&index| field(index).is_empty()) => "".into(),
        _ => labels.id.iter().map(|&index| field(index)).collect::<Vec<_>>().join(ID_JOINER).into(),
    }
}

/// The row's time, on its date.
pub fn time<'a>(labels: &Labels, field: impl Fn(usize) -> &'a str) -> Cow<'a, str> {
    let time = labels.time.map_or("", &field);
    let Some(date) = labels.date.map(&field) else { return time.into() };
    let (whole, fraction) = time.split_once('.').unwrap_or((time, "0"));
    match whole.parse::<u32>() {
        Ok(clock) if labels.is_compact => {
            let time = format!("{}:{:02}:{:02}.{fraction}", clock / 10_000, clock / 100 % 100, clock % 100);
            on_date(date, &time).into_owned().into()
        }
        _ => on_date(date, time),
    }
}

/// A time that has its own date, or counts from 1970, stands alone.
fn on_date<'a>(date: &str, time: &'a str) -> Cow<'a, str> {
    let before_clock = time.split(':').next().unwrap_or_default();
    let stands_alone = match time.parse::<f64>() {
        Ok(number) => number >= UNIX_SECONDS.start,
        Err(_) => before_clock.len() > 2,
    };
    match time {
        _ if stands_alone || is_missing(time) => time.into(),
        _ if is_missing(date) => "".into(),
        // A spreadsheet or a data frame gives a date a midnight of its own.
        _ => {
            let midnight = ["00:00:00Z", "00:00:00", "00:00", "0:00"].iter().find_map(|zero| date.strip_suffix(zero));
            format!("{} {time}", midnight.unwrap_or(date).trim_end_matches(['T', ' '])).into()
        }
    }
}
