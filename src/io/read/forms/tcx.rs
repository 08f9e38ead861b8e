//! Reads Garmin's TCX. Each activity, with all its laps, is a trajectory, and so is each course.

use quick_xml::events::BytesStart;

use super::xml::{self, Element, Form};
use crate::error::Result;
use crate::io::read::builder::{Owner, TrajectoryBuilder};
use crate::io::read::values::time::Stamp;

#[derive(Default)]
pub struct Tcx {
    name: String,
    lon: String,
    lat: String,
    time: String,
}

impl Form for Tcx {
    fn name(&self) -> &'static str {
        "TCX"
    }

    fn open(&mut self, element: Element, _: &BytesStart, builder: &mut TrajectoryBuilder) -> Result<()> {
        match element.name {
            "Activity" | "Course" => {
                self.name.clear();
                builder.begin_whole();
            }
            "Trackpoint" => [&mut self.lon, &mut self.lat, &mut self.time].into_iter().for_each(String::clear),
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, element: Element, text: &str, builder: &mut TrajectoryBuilder) -> Result<()> {
        match (element.parent, element.name) {
            ("Course", "Name") => text.clone_into(&mut self.name),
            ("Position", "LongitudeDegrees") => text.clone_into(&mut self.lon),
            ("Position", "LatitudeDegrees") => text.clone_into(&mut self.lat),
            ("Trackpoint", "Time") => text.clone_into(&mut self.time),
            // A point with no position has only a pulse or a power.
            (_, "Trackpoint") if !(self.lon.is_empty() && self.lat.is_empty()) => {
                match xml::position([&self.lon, &self.lat]) {
                    Ok(at) => builder.point(element.line, Owner::Ordered(&self.name), at, Stamp::Text(&self.time))?,
                    Err(problem) => builder.leave_out(element.line, || problem)?,
                }
            }
            _ => {}
        }
        Ok(())
    }
}
