//! Reads KML. Each line and each `gx:Track` is a trajectory. In a file with neither, the markers with times are one.

use std::mem::take;

use quick_xml::events::BytesStart;

use super::xml::{Element, Form};
use crate::error::Result;
use crate::io::read::builder::{Owner, TrajectoryBuilder};
use crate::io::read::values::time::Stamp;

#[derive(Default)]
pub struct Kml {
    placemark: Placemark,
    has_lines: bool,
    /// Each marker's line, position and time.
    markers: Vec<(u64, [f64; 2], String)>,
    /// The positions and the times of the track that is open.
    positions: Vec<[f64; 2]>,
    times: Vec<String>,
}

/// Its name may come last, so it is held until it closes.
#[derive(Default)]
struct Placemark {
    name: String,
    lines: Vec<Vec<[f64; 2]>>,
    times: Vec<Vec<String>>,
    marker: Option<[f64; 2]>,
    time: String,
}

impl Form for Kml {
    fn name(&self) -> &'static str {
        "KML"
    }

    fn open(&mut self, element: Element, _: &BytesStart, builder: &mut TrajectoryBuilder) -> Result<()> {
        match element.name {
            "Placemark" => self.placemark = Placemark::default(),
            "Polygon" => builder.pass_over_shape(element.line, "an area"),
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, element: Element, text: &str, builder: &mut TrajectoryBuilder) -> Result<()> {
        let placemark = &mut self.placemark;
        match (element.parent, element.name) {
            ("Placemark", "name") => placemark.name = text.into(),
            ("TimeStamp", "when") => placemark.time = text.into(),
            ("Point", "coordinates") => placemark.marker = Some(position(text)),
            ("LineString", "coordinates") => {
                placemark.lines.push(text.replace(", ", ",").split_whitespace().map(position).collect());
                placemark.times.push(Vec::new());
            }
            ("Track", "when") => self.times.push(text.into()),
            ("Track", "coord") => self.positions.push(position(text)),
            (_, "Track") => {
                placemark.lines.push(take(&mut self.positions));
                placemark.times.push(take(&mut self.times));
            }
            (_, "Placemark") => {
                let Placemark { name, lines, times, marker, time } = take(placemark);
                self.has_lines |= !lines.is_empty();
                self.markers.extend(marker.map(|position| (element.line, position, time)));
                builder.lines(element.line, &name, &lines, &times)?;
            }
            ("", _) => {
                for (line, position, time) in self.markers.drain(..) {
                    match self.has_lines || time.is_empty() {
                        true => builder.pass_over_shape(line, "a marker"),
                        false => builder.point(line, Owner::File, position, Stamp::Text(&time))?,
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// The longitude and the latitude, which a height may follow. What is no number fails the builder's check.
fn position(text: &str) -> [f64; 2] {
    let mut numbers = text.split([',', ' ', '\t', '\n']).filter(|number| !number.is_empty());
    [(); 2].map(|()| numbers.next().and_then(|number| number.parse().ok()).unwrap_or(f64::NAN))
}
