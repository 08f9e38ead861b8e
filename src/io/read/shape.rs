//! A geometry in one value: WKT, WKB, a list of positions such as Porto's `POLYLINE`, or GeoJSON.

use serde_json::value::RawValue;
use wkt::Wkt;
use wkt::types::{Coord, LineString};

use super::{MAX_NESTING, is_missing, quoted};
use crate::trajectory::Coordinates;

/// A position that is there and has no numbers. It fails every check.
const UNKNOWN: [f64; 2] = [f64::NAN; 2];

#[derive(Debug, PartialEq)]
pub enum Shape {
    Missing,
    Point([f64; 2]),
    /// Each is a trajectory.
    Lines(Vec<Vec<[f64; 2]>>),
    /// An area, or a collection.
    Other,
}

/// What a value that names its reference system says of its coordinates. EPSG keeps 4000 to 4999 for degrees.
pub fn coordinates_of(code: u32) -> Option<Coordinates> {
    (code > 0).then_some(if (4000..5000).contains(&code) { Coordinates::Degrees } else { Coordinates::Planar })
}

/// The shape, and its coordinates if the text says.
pub fn parse(text: &str) -> Result<(Shape, Option<Coordinates>), String> {
    let found = match text.as_bytes() {
        _ if is_missing(text) => Some((Shape::Missing, 0)),
        [b'[' | b'(' | b'{', ..] if too_deep(text).is_some() => return Err(nesting_problem()),
        [b'[' | b'(', ..] => from_list(text).map(|shape| (shape, 0)),
        [b'{', ..] => {
            #[derive(serde::Deserialize)]
            struct Geometry<'a> {
                r#type: &'a str,
                coordinates: &'a RawValue,
            }
            let geometry = serde_json::from_str::<Geometry>(text).ok();
            geometry.and_then(|geometry| from_json(geometry.r#type, geometry.coordinates.get())).map(|shape| (shape, 0))
        }
        [b'0', b'0' | b'1', ..] => from_hex(text),
        _ => from_wkt(text),
    };
    let unreadable =
        || format!("the geometry {} cannot be read; give WKT, or a list such as [[8.5,47.2]]", quoted(text));
    found.map(|(shape, code)| (shape, coordinates_of(code))).ok_or_else(unreadable)
}

/// Whether a value is surely a whole trajectory, whatever its column is called.
pub fn is_line(text: &str) -> bool {
    !text.starts_with(['0', '(']) && matches!(parse(text), Ok((Shape::Lines(_), _)))
}

/// The bytes of JSON that are not in its strings, each with its offset.
fn syntax(json: &str) -> impl Iterator<Item = (usize, u8)> {
    let mut in_text = false;
    let mut escaped = false;
    json.bytes().enumerate().filter(move |&(_, byte)| {
        match byte {
            _ if std::mem::take(&mut escaped) => {}
            b'\\' => escaped = true,
            b'"' => in_text = !in_text,
            _ => return !in_text,
        }
        false
    })
}

/// Where JSON goes beyond the limit of nesting, if it does.
pub fn too_deep(json: &str) -> Option<usize> {
    let mut depth = 0usize;
    syntax(json).find_map(|(at, byte)| {
        depth = (depth + usize::from(b"[{(".contains(&byte))).saturating_sub(usize::from(b"]})".contains(&byte)));
        (depth > MAX_NESTING).then_some(at)
    })
}

/// Python writes a missing number as NaN, which JSON forbids. It becomes an empty string.
pub fn mend_nan(json: &mut String) {
    let is_nan = |at: usize| json.get(at..at + 3).is_some_and(|word| word.eq_ignore_ascii_case("nan"));
    let found: Vec<_> = syntax(json).filter(|&(at, byte)| matches!(byte, b'n' | b'N') && is_nan(at)).collect();
    found.into_iter().for_each(|(at, _)| json.replace_range(at..at + 3, r#""" "#));
}

pub fn nesting_problem() -> String {
    format!("this is nested beyond the limit of {MAX_NESTING} levels; flatten it")
}

/// A GeoJSON geometry from its type and its coordinates. Points in a row are a trajectory too.
pub fn from_json(kind: &str, coordinates: &str) -> Option<Shape> {
    fn list(json: &str) -> Option<Vec<&RawValue>> {
        serde_json::from_str(json).ok()
    }
    let position = |json: &str| match list(json).as_deref() {
        Some([x, y, ..]) => [x, y].map(|number| number.get().trim_matches('"').parse().unwrap_or(f64::NAN)),
        _ => UNKNOWN,
    };
    let line = |json: &str| Some(list(json)?.iter().map(|one| position(one.get())).collect());
    Some(match kind {
        "Point" => Shape::Point(position(coordinates)),
        "LineString" | "MultiPoint" => Shape::Lines(vec![line(coordinates)?]),
        "MultiLineString" => Shape::Lines(list(coordinates)?.iter().map(|one| line(one.get())).collect::<Option<_>>()?),
        "Polygon" | "MultiPolygon" => Shape::Other,
        _ => return None,
    })
}

/// Its depth says what it is. Python writes the positions in round brackets.
fn from_list(text: &str) -> Option<Shape> {
    let mut json = text.replace('(', "[").replace(')', "]");
    mend_nan(&mut json);
    let opening = json.chars().filter(|c| !c.is_whitespace()).take_while(|&c| c == '[').count();
    match opening {
        1 if !json.contains(|c: char| c.is_ascii_digit()) => Some(Shape::Missing),
        1 if !json[1..].contains('[') => from_json("Point", &json),
        1 | 2 => from_json("LineString", &json),
        3 => from_json("MultiLineString", &json),
        _ => None,
    }
}

fn from_wkt(text: &str) -> Option<(Shape, u32)> {
    let (code, text) = match text.split_once(';') {
        Some((prefix, text)) => (prefix.strip_prefix("SRID=")?.parse().ok()?, text),
        None => (0, text),
    };
    let starts = |word: &str| text.trim_start().get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
    // A collection is not parsed, since the parser would follow it to any depth.
    if starts("GEOMETRYCOLLECTION") {
        return Some((Shape::Other, code));
    }
    ["POINT", "LINESTRING", "POLYGON", "MULTI"].into_iter().find(|word| starts(word))?;
    let at = |coord: &Coord| [coord.x, coord.y];
    let line = |line: &LineString| line.coords().iter().map(at).collect();
    let shape = match text.parse::<Wkt>().ok()? {
        Wkt::Point(point) => point.coord().map_or(Shape::Missing, |coord| Shape::Point(at(coord))),
        Wkt::MultiPoint(all) => {
            Shape::Lines(vec![all.points().iter().map(|one| one.coord().map_or(UNKNOWN, at)).collect()])
        }
        Wkt::LineString(one) => Shape::Lines(vec![line(&one)]),
        Wkt::MultiLineString(all) => Shape::Lines(all.line_strings().iter().map(line).collect()),
        _ => Shape::Other,
    };
    Some((shape, code))
}

fn from_hex(text: &str) -> Option<(Shape, u32)> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let byte = |pair: &[u8]| Some((digit(pair[0])? * 16 + digit(*pair.get(1)?)?) as u8);
    let bytes: Vec<_> = text.as_bytes().chunks(2).map(byte).collect::<Option<_>>()?;
    let mut reader = Wkb { rest: &bytes, is_big_endian: false, axes: 2, code: 0 };
    Some((reader.shape(true)?, reader.code))
}

/// Well-known binary, in ISO's form or PostGIS's. No count is trusted with memory.
struct Wkb<'a> {
    rest: &'a [u8],
    is_big_endian: bool,
    axes: usize,
    code: u32,
}

impl Wkb<'_> {
    fn shape(&mut self, is_outermost: bool) -> Option<Shape> {
        self.is_big_endian = self.bytes::<1>()? == [0];
        let kind = self.count()?;
        let flags = kind >> 28;
        let iso = kind & 0xffff;
        self.axes = 2 + (flags >> 2).count_ones() as usize + [0, 1, 1, 2].get(iso as usize / 1000)?;
        if flags & 2 != 0 {
            self.code = self.count()?;
        }
        Some(match iso % 1000 {
            1 => Shape::Point(self.position()?),
            2 => Shape::Lines(vec![(0..self.count()?).map(|_| self.position()).collect::<Option<_>>()?]),
            kind @ (4 | 5) if is_outermost => {
                let count = self.count()?;
                let part = |_| match self.shape(false)? {
                    Shape::Point(position) => Some(vec![position]),
                    Shape::Lines(mut lines) => lines.pop(),
                    _ => None,
                };
                let parts: Vec<_> = (0..count).map(part).collect::<Option<_>>()?;
                Shape::Lines(if kind == 4 { vec![parts.concat()] } else { parts })
            }
            _ => Shape::Other,
        })
    }

    fn position(&mut self) -> Option<[f64; 2]> {
        let position = [self.bytes()?, self.bytes()?].map(f64::from_le_bytes);
        self.rest.split_off(..8 * (self.axes - 2))?;
        Some(position)
    }

    fn count(&mut self) -> Option<u32> {
        self.bytes().map(u32::from_le_bytes)
    }

    /// The next number's bytes, with the least significant first.
    fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        let mut bytes: [u8; N] = self.rest.split_off(..N)?.try_into().ok()?;
        if self.is_big_endian {
            bytes.reverse();
        }
        Some(bytes)
    }
}
