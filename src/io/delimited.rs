//! Reads delimited text with a header and a point a row.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use super::{sheet, time};
use crate::error::{Error, Result};
use crate::trajectory::{Coordinates, Trajectories};

/// The most characters of a user's text that a message quotes.
const QUOTED: usize = 80;

struct Columns {
    id: usize,
    time: Option<usize>,
    position: [usize; 2],
    coordinates: Coordinates,
    count: usize,
}

pub fn read(source: impl Read, path: &Path, all: &mut Option<Trajectories>) -> Result<()> {
    let mut rows = Rows::new(source, path)?;
    if !rows.advance()? {
        return Err(Error::input(path.display(), "this file is empty; give a header and at least one point"));
    }
    let columns = Columns::find(&rows.row).map_err(|problem| rows.fault(problem))?;
    let all = super::gathering(all, columns.coordinates).map_err(|problem| rows.fault(problem))?;
    let mut any = false;
    while rows.advance()? {
        columns.add(&rows.row, all).map_err(|problem| rows.fault(problem))?;
        any = true;
    }
    if any {
        Ok(())
    } else {
        Err(Error::input(path.display(), "there are no points below the header; give at least one"))
    }
}

/// The rows that are not blank, each with its line.
pub struct Rows<'a, R> {
    reader: csv::Reader<std::io::Chain<BufReader<R>, &'static [u8]>>,
    path: &'a Path,
    pub row: csv::StringRecord,
}

impl<'a, R: Read> Rows<'a, R> {
    pub fn new(source: R, path: &'a Path) -> Result<Self> {
        let mut source = BufReader::with_capacity(1 << 16, source);
        let start = source.fill_buf().map_err(Error::io(path, "read it"))?;
        let header = start.trim_ascii_start().split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
        let delimiter = b"|\t;,".iter().max_by_key(|&mark| header.iter().filter(|&byte| byte == mark).count());
        // With one terminator after every row, the reader's position says which line it has just read.
        let terminator: &[u8] = if start.contains(&b'\r') && !start.contains(&b'\n') { b"\r" } else { b"\n" };
        let mut builder = csv::ReaderBuilder::new();
        builder.has_headers(false).flexible(true).buffer_capacity(1 << 16);
        builder.delimiter(*delimiter.unwrap_or(&b',')).terminator(csv::Terminator::Any(terminator[0]));
        Ok(Self { reader: builder.from_reader(source.chain(terminator)), path, row: csv::StringRecord::new() })
    }

    pub fn advance(&mut self) -> Result<bool> {
        loop {
            match self.reader.read_record(&mut self.row).map_err(csv::Error::into_kind) {
                Ok(true) if self.row.iter().all(|field| field.trim().is_empty()) => {}
                Ok(more) => return Ok(more),
                Err(csv::ErrorKind::Io(cause)) => return Err(Error::io(self.path, "read it")(cause)),
                Err(_) => return Err(self.fault("this is not UTF-8 text; save the file as CSV in UTF-8".into())),
            }
        }
    }

    pub fn fault(&self, problem: String) -> Error {
        let (position, within) = (self.reader.position(), self.row.as_slice().matches('\n').count() as u64);
        let line = (position.line() - 1).saturating_sub(within).max(position.record());
        Error::input(format!("{}:{line}", self.path.display()), problem)
    }
}

/// A user's text in quotes, cut if it is long.
pub fn quoted(text: &str) -> String {
    let shown = &text[..text.floor_char_boundary(QUOTED)];
    format!("{shown:?}{}", if shown.len() < text.len() { "…" } else { "" })
}

impl Columns {
    fn find(header: &csv::StringRecord) -> Result<Self, String> {
        let find = |name: &str| {
            let mut places = (0..header.len()).filter(|&place| header[place].trim().eq_ignore_ascii_case(name));
            match (places.next(), places.next()) {
                (first, None) => Ok(first),
                _ => Err(format!("two columns are called {name}; rename one")),
            }
        };
        let lacks = |what: &str| {
            let found = quoted(&header.iter().map(str::trim).collect::<Vec<_>>().join(","));
            format!("the first row, {found}, lacks {what}; it must name trajectory_id and either lon,lat or x,y")
        };
        let id = find("trajectory_id")?.ok_or_else(|| lacks("the id"))?;
        for coordinates in [Coordinates::Degrees, Coordinates::Planar] {
            if let [Some(x), Some(y)] = [find(coordinates.names()[0])?, find(coordinates.names()[1])?] {
                return Ok(Self { id, time: find("t")?, position: [x, y], coordinates, count: header.len() });
            }
        }
        Err(lacks("the position"))
    }

    fn add(&self, row: &csv::StringRecord, all: &mut Trajectories) -> Result<(), String> {
        if row.len() != self.count {
            return Err(format!("this row has {} fields and the header {}; mend the row", row.len(), self.count));
        }
        let number = |axis: usize| {
            let (name, text) = (self.coordinates.names()[axis], row[self.position[axis]].trim());
            text.parse()
                .map_err(|_| format!("{name} is {}; write a number like -8.61, or remove the row", quoted(text)))
        };
        let time = match self.time.map(|column| row[column].trim()) {
            None | Some("") => f64::NAN,
            Some(text) => {
                let unreadable =
                    || format!("t is {}; give a number, or a date such as 2024-05-31T08:00:00Z", quoted(text));
                let (clock, time) = time::parse(text).ok_or_else(unreadable)?;
                if *all.clock.get_or_insert(clock) != clock {
                    return Err(format!("t is {}, but numbers and dates cannot be mixed; use one form", quoted(text)));
                }
                time
            }
        };
        match sheet::unguard(row[self.id].trim()) {
            "" => Err("trajectory_id is empty; give every point its trajectory".into()),
            id => all.push(id, [number(0)?, number(1)?], time),
        }
    }
}
