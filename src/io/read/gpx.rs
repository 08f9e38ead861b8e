//! Reads GPX 1.0 and 1.1. Each segment of a track, and each route, is a trajectory. Waypoints are not.

use std::io::{self, BufRead, Read};

use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};

use super::builder::{Owner, TrajectoryBuilder};
use super::text::Text;
use super::time::Stamp;
use super::{MAX_LINE, MAX_NESTING, ReadError, number, record, shape};
use crate::error::{Error, Result};
use crate::trajectory::Coordinates;

/// An open element, by what it means where it stands.
#[derive(Clone, Copy, PartialEq)]
enum Element {
    Gpx,
    /// A track or a route.
    Way,
    Name,
    Segment,
    Point,
    Time,
    Other,
}

pub fn read(text: Text, builder: &mut TrajectoryBuilder) -> Result<(), ReadError> {
    let mut reader = quick_xml::Reader::from_reader(Counted { text, line: 1, in_event: 0 });
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().allow_dangling_amp = true;
    let mut buffer = Vec::new();
    let mut open = Vec::new();
    let mut is_gpx = false;
    let before = builder.points();
    let mut name = String::new();
    let mut time = String::new();
    let mut point = (0, Err(String::new()));
    let unrecognized = || ReadError::Unrecognized("this is XML, but not GPX; convert it to GPX, GeoJSON or CSV".into());
    loop {
        buffer.clear();
        let line = reader.get_mut().begin_event();
        let event = match reader.read_event_into(&mut buffer) {
            Ok(event) => event,
            Err(_) if reader.get_ref().in_event > MAX_LINE => return Err(too_long(builder, line).into()),
            Err(quick_xml::Error::Io(cause)) => {
                return Err(Error::io(&builder.path, "read it")(io::Error::new(cause.kind(), cause.to_string())).into());
            }
            Err(_) if !is_gpx => return Err(unrecognized()),
            Err(why) => {
                return Err(builder.fault(line, format!("this is not well-formed XML ({why}); mend it")).into());
            }
        };
        let words = match open.last() {
            Some(Element::Name) => Some(&mut name),
            Some(Element::Time) => Some(&mut time),
            _ => None,
        };
        match (event, words) {
            (Event::Start(tag), _) => {
                let element = match (open.last(), tag.local_name().as_ref()) {
                    (None, "gpx") => Element::Gpx,
                    (None, _) if !is_gpx => return Err(unrecognized()),
                    (Some(Element::Gpx), "trk" | "rte") => Element::Way,
                    (Some(Element::Way), "name") => Element::Name,
                    (Some(Element::Way), "trkseg") => Element::Segment,
                    (Some(Element::Way | Element::Segment), "trkpt" | "rtept") => Element::Point,
                    (Some(Element::Point), "time") => Element::Time,
                    _ => Element::Other,
                };
                match element {
                    Element::Gpx => builder.expect(Coordinates::Degrees)?,
                    Element::Way | Element::Name => name.clear(),
                    Element::Point => (point, time) = ((line, position(&tag)), String::new()),
                    _ => {}
                }
                if matches!(element, Element::Way | Element::Segment) {
                    builder.begin_whole();
                }
                is_gpx = true;
                open.push(element);
                if open.len() > MAX_NESTING {
                    return Err(builder.fault(line, shape::nesting_problem()).into());
                }
            }
            (Event::End(_), _) => match (open.pop(), &point) {
                (Some(Element::Point), (line, Ok(at))) => {
                    builder.point(*line, Owner::Whole(name.trim()), *at, Stamp::Text(time.trim()))?
                }
                (Some(Element::Point), (line, Err(problem))) => builder.leave_out(*line, || problem.clone())?,
                _ => {}
            },
            (Event::Text(text), Some(words)) => words.push_str(&text.xml10_content()),
            (Event::CData(text), Some(words)) => words.push_str(&text.xml10_content()),
            // An entity of the file's own is not expanded, since that has no bound.
            (Event::GeneralRef(entity), Some(words)) => {
                match (entity.resolve_char_ref(), resolve_predefined_entity(&entity)) {
                    (Ok(Some(letter)), _) => words.push(letter),
                    (_, Some(text)) => words.push_str(text),
                    _ => words.push_str(&format!("&{};", &*entity)),
                }
            }
            (Event::Eof, _) => break,
            _ => {}
        }
        if name.len().max(time.len()) > MAX_LINE {
            return Err(too_long(builder, line).into());
        }
    }
    match open.is_empty() {
        _ if !is_gpx => return Err(unrecognized()),
        true => builder.describe(before, "GPX".into()),
        false => return Err(builder.fault(reader.get_ref().line, "the file is cut short; fetch it again").into()),
    }
    Ok(())
}

fn position(tag: &BytesStart) -> Result<[f64; 2], String> {
    let angle = |axis: usize| {
        let name = Coordinates::Degrees.names()[axis];
        let value = tag.try_get_attribute(name).ok().flatten().map(|found| found.value).unwrap_or_default();
        number::degrees(value.trim(), axis).ok_or_else(|| record::no_number(name, value.trim()))
    };
    Ok([angle(0)?, angle(1)?])
}

fn too_long(builder: &TrajectoryBuilder, line: u64) -> Error {
    builder.fault(line, format!("a tag or a text here is over the limit of {} MiB; remove it", MAX_LINE >> 20))
}

/// Counts lines, and stops the parser before one event outgrows the limit.
struct Counted<'a> {
    text: Text<'a>,
    line: u64,
    in_event: usize,
}

impl Counted<'_> {
    /// Returns its line.
    fn begin_event(&mut self) -> u64 {
        self.in_event = 0;
        self.line
    }
}

impl BufRead for Counted<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.in_event > MAX_LINE { Err(io::ErrorKind::FileTooLarge.into()) } else { self.text.rest_as_bytes() }
    }

    fn consume(&mut self, bytes: usize) {
        if bytes > 0
            && let Ok(rest) = self.text.rest_as_bytes()
        {
            self.line += memchr::memchr_iter(b'\n', &rest[..bytes]).count() as u64;
        }
        self.in_event += bytes;
        self.text.take(bytes);
    }
}

impl Read for Counted<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let bytes = self.fill_buf()?.read(into)?;
        self.consume(bytes);
        Ok(bytes)
    }
}
