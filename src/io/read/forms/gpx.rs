//! Reads GPX 1.0 and 1.1. Each track, with all its segments, and each route is a trajectory in its own order.

use quick_xml::events::BytesStart;

use super::xml::{self, Element, Form};
use crate::error::Result;
use crate::io::read::builder::{Owner, TrajectoryBuilder};
use crate::io::read::values::time::Stamp;

#[derive(Default)]
pub struct Gpx {
    name: String,
    /// The open point and its line, and then those that Garmin nests in it for the road to the next.
    points: Vec<(u64, Result<[f64; 2], String>)>,
    time: String,
}

impl Form for Gpx {
    fn name(&self) -> &'static str {
        "GPX"
    }

    fn open(&mut self, element: Element, tag: &BytesStart, builder: &mut TrajectoryBuilder) -> Result<()> {
        match (element.parent, element.name) {
            ("gpx", "trk" | "rte") => {
                self.name.clear();
                builder.begin_whole();
            }
            ("trk" | "trkseg" | "rte", "trkpt" | "rtept") => {
                self.time.clear();
                self.points = vec![(element.line, position(tag))];
            }
            ("RoutePointExtension", "rpt") => self.points.push((element.line, position(tag))),
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, element: Element, text: &str, builder: &mut TrajectoryBuilder) -> Result<()> {
        match (element.parent, element.name) {
            ("trk" | "rte", "name") => text.clone_into(&mut self.name),
            ("trkpt" | "rtept", "time") => text.clone_into(&mut self.time),
            ("trk" | "trkseg" | "rte", "trkpt" | "rtept") => {
                for (line, position) in self.points.drain(..) {
                    match position {
                        Ok(at) => builder.point(line, Owner::Ordered(&self.name), at, Stamp::Text(&self.time))?,
                        Err(problem) => builder.leave_out(line, || problem)?,
                    }
                    self.time.clear();
                }
            }
            _ => {}
        }
        Ok(())
    }
}

fn position(tag: &BytesStart) -> Result<[f64; 2], String> {
    let [lon, lat] = ["lon", "lat"].map(|name| tag.try_get_attribute(name).ok().flatten().map(|found| found.value));
    xml::position([&lon.unwrap_or_default(), &lat.unwrap_or_default()])
}
