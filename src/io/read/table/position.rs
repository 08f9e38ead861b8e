//! What a table's first rows show of its position: which number comes first, its signs, and whether anything moves.

use super::columns::{Columns, Position};
use super::head::{Head, MANY_ROWS};
use super::header::Header;
use super::lacks_position;
use crate::io::read::builder::TrajectoryBuilder;
use crate::io::read::options::Role;
use crate::io::read::values::shape::{self, Shape};
use crate::io::read::{ReadError, quoted};
use crate::trajectory::Coordinates;

pub fn settle(
    columns: &mut Columns,
    head: &Head,
    header: &Header,
    builder: &TrajectoryBuilder,
) -> Result<(), ReadError> {
    match columns.position {
        Position::Axes([x, _]) if builder.source.in_folder && lists_places(columns, x, head, header) => {
            Err(ReadError::Unrecognized("each row is a place of its own; name the file to read it as a journey".into()))
        }
        Position::Axes(_) => {
            if columns.coordinates == Coordinates::Degrees {
                columns.notation.hemispheres = hemispheres(columns, head);
            }
            Ok(())
        }
        Position::Shape(index) => {
            let is_said =
                header.is_chosen(Role::Shape) || header.is_chosen(Role::LatLon) || header.first_axis(index).is_some();
            let is_in_doubt = || header.is_vague(index) || head.are_all(index, |text| shape::bare_pair(text).is_some());
            if !is_said && is_in_doubt() {
                columns.notation.is_latitude_first = is_latitude_first(index, columns.coordinates, head, builder)?;
            }
            Ok(())
        }
    }
}

/// Such a table has no id or time, and its rows have an address, or a name and an id beside their position.
fn lists_places(columns: &Columns, axis: usize, head: &Head, header: &Header) -> bool {
    let has_address = (0..head.width).any(|index| header.key(index) == "address");
    let is_named = header.has_sibling(axis, "id") && header.has_sibling(axis, "name");
    columns.labels.id.is_empty() && columns.labels.time.is_none() && (has_address || is_named)
}

/// Loggers keep the signs in a column of E and W, and one of N and S.
fn hemispheres(columns: &Columns, head: &Head) -> Option<[usize; 2]> {
    let unused = head.unused(columns);
    let only = |words: [&str; 4]| {
        let is_sign = |text: &str| words.iter().any(|word| word.eq_ignore_ascii_case(text));
        let mut found = unused.iter().copied().filter(|&index| head.are_all(index, is_sign));
        found.next().filter(|_| found.next().is_none())
    };
    Some([only(["e", "w", "east", "west"])?, only(["n", "s", "north", "south"])?])
}

/// A pair of numbers has no order by convention. One beyond 90 is the longitude.
fn is_latitude_first(
    index: usize,
    coordinates: Coordinates,
    head: &Head,
    builder: &TrajectoryBuilder,
) -> Result<bool, ReadError> {
    let values = head.values(index, MANY_ROWS);
    let mut pairs = Vec::new();
    for text in &values {
        match shape::parse(text) {
            Ok((Shape::Point(pair), _)) if !text.contains(char::is_alphabetic) => pairs.push(pair),
            Ok((Shape::Point(_) | Shape::Lines(_), _)) if text.contains(['(', ',', '0']) => return Ok(false),
            _ => {}
        }
    }
    match [0, 1].map(|place| pairs.iter().any(|pair| pair[place].abs() > 90.0)) {
        _ if pairs.is_empty() => Err(lacks_position(&head.names, builder.options)),
        _ if coordinates == Coordinates::Planar => Ok(false),
        [first, second] if first != second => Ok(second),
        _ => {
            let name = &head.names[index];
            let flag = builder.options.columns_option();
            Err(ReadError::Unsupported(format!(
                "{} holds two numbers, and does not say which comes first; give {flag} latlon={name} or lonlat={name}",
                quoted(name)
            )))
        }
    }
}
