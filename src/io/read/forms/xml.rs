//! Walks through XML for the forms that are written in it: GPX, TCX and KML.
//!
//! The crates for those forms refuse a whole file for one bad point, and have no `gx:Track` or Garmin's route shapes.

use std::io::{self, BufRead, Read};

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};

use super::gpx::Gpx;
use super::kml::Kml;
use super::tcx::Tcx;
use super::unsupported;
use crate::error::{Error, Result};
use crate::io::read::builder::TrajectoryBuilder;
use crate::io::read::table::record;
use crate::io::read::text::Text;
use crate::io::read::values::number;
use crate::io::read::{MAX_LINE, MAX_NESTING, ReadError, nesting_problem};
use crate::trajectory::Coordinates;

const CUT_SHORT: &str = "the file is cut short; fetch it again";

/// An element by its name and its parent's, without their namespaces.
pub struct Element<'a> {
    pub parent: &'a str,
    pub name: &'a str,
    /// The line on which it opens.
    pub line: u64,
}

pub trait Form {
    fn name(&self) -> &'static str;
    fn open(&mut self, element: Element, tag: &BytesStart, builder: &mut TrajectoryBuilder) -> Result<()>;
    /// `text` is what the element holds, if it has no others in it.
    fn close(&mut self, element: Element, text: &str, builder: &mut TrajectoryBuilder) -> Result<()>;
}

/// The encoding that XML with this start declares. Files often claim UTF-16 or Latin-1 wrongly, and those need no help.
pub fn declared_encoding(start: &[u8]) -> Option<&'static Encoding> {
    let start = String::from_utf8_lossy(start);
    let Event::Decl(declaration) = quick_xml::Reader::from_str(start.trim_start()).read_event().ok()? else {
        return None;
    };
    let encoding = Encoding::for_label(declaration.encoding()?.ok()?.as_bytes())?;
    Some(encoding).filter(|&found| found.is_ascii_compatible() && found != UTF_8 && found != WINDOWS_1252)
}

/// A position from the texts of its longitude and its latitude.
pub fn position(texts: [&str; 2]) -> Result<[f64; 2], String> {
    let angle = |axis: usize| {
        let text = texts[axis].trim();
        number::degrees(text, axis).ok_or_else(|| record::no_number(Coordinates::Degrees.names()[axis], text))
    };
    Ok([angle(0)?, angle(1)?])
}

fn form_of(root: &str) -> Result<Box<dyn Form>, ReadError> {
    match root {
        "gpx" => Ok(Box::new(Gpx::default())),
        "TrainingCenterDatabase" => Ok(Box::new(Tcx::default())),
        "kml" => Ok(Box::new(Kml::default())),
        "html" | "HTML" => Err(ReadError::Unsupported(unsupported::HTML.into())),
        _ => Err(unrecognized()),
    }
}

fn unrecognized() -> ReadError {
    ReadError::Unrecognized("this is XML, but not GPX, TCX or KML; convert it to one of those, GeoJSON or CSV".into())
}

pub fn read(text: Text, builder: &mut TrajectoryBuilder) -> Result<(), ReadError> {
    let mut reader = quick_xml::Reader::from_reader(Counted { text, line: 1, in_event: 0 });
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().allow_dangling_amp = true;
    let before = builder.points();
    let mut buffer = Vec::new();
    let mut form: Option<Box<dyn Form>> = None;
    let mut open = Vec::<(String, u64)>::new();
    let mut words = String::new();
    loop {
        buffer.clear();
        let line = reader.get_mut().begin_event();
        let event = match reader.read_event_into(&mut buffer) {
            Ok(event) => event,
            Err(_) if reader.get_ref().in_event > MAX_LINE => return Err(too_long(builder, line).into()),
            Err(quick_xml::Error::Io(cause)) => {
                let cause = std::sync::Arc::try_unwrap(cause).unwrap_or_else(io::Error::other);
                return Err(builder.unreadable(cause).into());
            }
            Err(_) if form.is_none() => return Err(unrecognized()),
            Err(quick_xml::Error::Syntax(_)) if reader.get_mut().is_at_end() => {
                return Err(builder.fault(line, CUT_SHORT).into());
            }
            Err(why) => {
                return Err(builder.fault(line, format!("this is not well-formed XML ({why}); mend it")).into());
            }
        };
        match event {
            Event::Start(tag) => {
                let name = tag.local_name().as_ref().to_owned();
                let form = match &mut form {
                    Some(form) => form,
                    none => none.insert(form_of(&name)?),
                };
                if open.is_empty() {
                    builder.expect(Coordinates::Degrees)?;
                }
                if open.len() == MAX_NESTING {
                    return Err(builder.fault(line, nesting_problem()).into());
                }
                let parent = open.last().map_or("", |(name, _)| name);
                form.open(Element { parent, name: &name, line }, &tag, builder)?;
                open.push((name, line));
                words.clear();
            }
            Event::End(_) => {
                let Some(((name, line), form)) = open.pop().zip(form.as_mut()) else { return Err(unrecognized()) };
                let parent = open.last().map_or("", |(name, _)| name);
                form.close(Element { parent, name: &name, line }, words.trim(), builder)?;
                words.clear();
            }
            Event::Text(text) => words.push_str(&text.xml10_content()),
            Event::CData(text) => words.push_str(&text.xml10_content()),
            // An entity of the file's own is not expanded, since that has no bound.
            Event::GeneralRef(entity) => match (entity.resolve_char_ref(), resolve_predefined_entity(&entity)) {
                (Ok(Some(letter)), _) => words.push(letter),
                (_, Some(text)) => words.push_str(text),
                _ => words.push_str(&format!("&{};", &*entity)),
            },
            Event::DocType(kind) if kind.to_lowercase().starts_with("html") => return form_of("html").map(drop),
            Event::Eof if open.is_empty() => break,
            Event::Eof => return Err(builder.fault(line, CUT_SHORT).into()),
            _ => {}
        }
        if words.len() > MAX_LINE {
            return Err(too_long(builder, line).into());
        }
    }
    builder.end_points()?;
    builder.describe(before, form.ok_or_else(unrecognized)?.name().into());
    Ok(())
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

    fn is_at_end(&mut self) -> bool {
        self.text.rest_as_bytes().is_ok_and(<[u8]>::is_empty)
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
