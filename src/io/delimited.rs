//! Reads CSV with a header and a point a row.

use std::io::Read;
use std::path::Path;

use super::{sheet, time};
use crate::error::{Error, Result};
use crate::trajectory::{Coordinates, Trajectories};

struct Columns {
    id: usize,
    time: Option<usize>,
    position: [usize; 2],
    coordinates: Coordinates,
    count: usize,
}

pub fn read(source: impl Read, path: &Path, all: &mut Option<Trajectories>) -> Result<()> {
    let mut reader = csv::ReaderBuilder::new().flexible(true).buffer_capacity(1 << 16).from_reader(source);
    let at = |line: u64| move |problem| Error::input(format!("{}:{line}", path.display()), problem);
    let unreadable = |error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(cause) => Error::io(path, "read it")(cause),
        csv::ErrorKind::Utf8 { pos, .. } => {
            at(pos.map_or(1, |pos| pos.line()))("this is not UTF-8; save it as that".into())
        }
        other => Error::input(path.display(), format!("{other:?}")),
    };
    let columns = Columns::find(reader.headers().map_err(unreadable)?).map_err(at(1))?;
    let all = super::gathering(all, columns.coordinates).map_err(at(1))?;
    let (mut row, mut rows) = (csv::StringRecord::new(), 0);
    while reader.read_record(&mut row).map_err(unreadable)? {
        if row.iter().any(|field| !field.trim().is_empty()) {
            columns.add(&row, all).map_err(at(row.position().map_or(0, csv::Position::line)))?;
            rows += 1;
        }
    }
    if rows == 0 { Err(at(1)("there are no points below the header; give at least one".into())) } else { Ok(()) }
}

impl Columns {
    fn find(header: &csv::StringRecord) -> Result<Self, String> {
        let find = |name: &str| header.iter().position(|field| field.trim().eq_ignore_ascii_case(name));
        let position = [Coordinates::Degrees, Coordinates::Planar]
            .into_iter()
            .find_map(|kind| Some((kind, [find(kind.names()[0])?, find(kind.names()[1])?])));
        let (Some(id), Some((coordinates, position))) = (find("trajectory_id"), position) else {
            return Err("the header must name trajectory_id and either lon,lat or x,y, between commas".into());
        };
        Ok(Self { id, time: find("t"), position, coordinates, count: header.len() })
    }

    fn add(&self, row: &csv::StringRecord, all: &mut Trajectories) -> Result<(), String> {
        if row.len() != self.count {
            return Err(format!("this row has {} fields and the header {}; mend the row", row.len(), self.count));
        }
        let number = |axis: usize| {
            let (name, text) = (self.coordinates.names()[axis], row[self.position[axis]].trim());
            text.parse().map_err(|_| format!("{name} is {text:?}, which is not a number; mend or remove the row"))
        };
        let time = match self.time.map(|column| row[column].trim()) {
            None | Some("") => f64::NAN,
            Some(text) => {
                let (clock, time) = time::parse(text)?;
                all.clock.get_or_insert(clock);
                time
            }
        };
        match sheet::unguard(row[self.id].trim()) {
            "" => Err("trajectory_id is empty; give every point its trajectory".into()),
            id => all.push(id, [number(0)?, number(1)?], time),
        }
    }
}
