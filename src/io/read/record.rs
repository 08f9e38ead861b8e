//! One row of a table, in any form, as a point or as whole trajectories.

use std::borrow::Cow;

use super::builder::{Owner, TrajectoryBuilder};
use super::columns::{Columns, Labels, Position};
use super::shape::{self, Shape};
use super::time::Stamp;
use super::timeline::UNIX_SECONDS;
use super::{is_missing, number, quoted};
use crate::error::Result;
use crate::io::formula::unguard;
use crate::trajectory::Coordinates;

/// `field` gives each column's text.
pub fn add<'a>(
    builder: &mut TrajectoryBuilder,
    line: u64,
    columns: &Columns,
    field: impl Fn(usize) -> &'a str,
) -> Result<()> {
    match columns.position {
        Position::Axes(indices) => {
            let number = |axis: usize| coordinate(field(indices[axis]), axis, columns.coordinates, builder);
            match [number(0), number(1)] {
                [Some(x), Some(y)] => add_point(builder, line, &columns.labels, [x, y], None, field),
                [x, _] => builder.leave_out(line, || {
                    let axis = usize::from(x.is_some());
                    no_number(columns.coordinates.names()[axis], field(indices[axis]))
                }),
            }
        }
        Position::Shape(index) => match shape::parse(field(index)) {
            Ok((shape, _)) => add_shape(builder, line, &columns.labels, shape, &[], field),
            Err(problem) => builder.leave_out(line, || problem),
        },
    }
}

pub fn coordinate(text: &str, axis: usize, coordinates: Coordinates, builder: &TrajectoryBuilder) -> Option<f64> {
    match coordinates {
        Coordinates::Degrees => number::degrees(text, axis),
        _ => number::plain(text, builder.decimal_mark),
    }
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
    shape: Shape,
    times: &[Vec<String>],
    field: impl Fn(usize) -> &'a str,
) -> Result<()> {
    match shape {
        Shape::Point(position) => add_point(builder, line, labels, position, None, field),
        Shape::Lines(lines) if lines.iter().any(|positions| !positions.is_empty()) => {
            let name = [labels.id, labels.title].into_iter().flatten().map(&field).find(|name| !name.is_empty());
            lines.iter().enumerate().try_for_each(|(part, positions)| {
                let times = times.get(part).filter(|times| times.len() == positions.len());
                builder.line(line, unguard(name.unwrap_or("")), positions, times.map_or(&[], Vec::as_slice))
            })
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
    let owner = match labels.id.map(&field) {
        None => Owner::File,
        Some("") => return builder.leave_out(line, || "the id is empty; give every point its trajectory".into()),
        Some(id) => Owner::Id(unguard(id)),
    };
    let time = labels.time.map_or("", &field);
    let time = labels.date.map_or(time.into(), |date| on_date(field(date), time));
    builder.point(line, owner, at, stamp.unwrap_or(Stamp::Text(&time)))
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
