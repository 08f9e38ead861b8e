//! The points of a part of one file. A batch depends on no other, so any thread can fill it.

use std::ops::Range;
use std::sync::Arc;

use super::chains::{Link, chains};
use super::columns::Columns;
use super::context::Context;
use super::files::Source;
use super::notes::Notes;
use super::values::Cell;
use super::values::time::{Time, TimeNotation, abbreviated_zone};
use super::{ReadError, quoted};
use crate::error::Result;
use crate::search::Lineage;
use crate::trajectory::{Coordinates, Fix, System, offsets_of};

/// A zone is in doubt if it is this many hours from the sun's time where it is used.
const FOREIGN_HOURS: f64 = 4.0;

/// Where a receiver that has no fix says that it is, by writing 0,0.
pub fn no_fix(system: System) -> [f64; 2] {
    system.import([0.0; 2]).unwrap_or_default()
}

/// The trajectory that a run of points belongs to.
#[derive(Clone, Copy, PartialEq)]
pub enum Owner {
    /// The one with the run's id, in any file. In a stored index, the id has a suffix of this length.
    Id,
    Stored(u32),
    /// The one that is the whole file.
    File,
    /// One of its own, which is put in time order, and one whose points are in the order of travel.
    Line,
    Track,
}

pub struct Run {
    pub owner: Owner,
    /// Where its id is in the batch's `ids`, and where its fixes are.
    id: Range<usize>,
    pub fixes: Range<usize>,
    /// The line of its first fix at 0,0.
    pub first_zero: Option<u64>,
}

#[derive(Default)]
pub struct Batch {
    pub source: Source,
    /// The format as the user is told it, and its columns if it is a table.
    pub format: &'static str,
    pub columns: Option<Arc<Columns>>,
    pub has_integer_ids: bool,
    /// The system of the next position, and the others that its positions have been in.
    pub system: System,
    pub other_systems: Vec<System>,
    pub notation: TimeNotation,
    may_be_garbled: bool,
    columns_option: &'static str,
    pub fixes: Vec<Fix>,
    pub runs: Vec<Run>,
    ids: String,
    /// Each fix's row from 0, if it is of a table in memory.
    pub rows: Option<Vec<u32>>,
    /// The values that a survey asked for, a row after another.
    pub surveyed: Vec<f64>,
    pub notes: Notes,
}

/// What a pass hands on.
pub enum Piece {
    Batch(Box<Batch>),
    /// The batches of this file were a stored index. It has the greatest distance of a point from its origin.
    Index(Lineage, f64),
    /// They were in memory. A table has its column of ids, and its number of rows.
    InMemory(Option<usize>, usize),
    End(Source, Result<(), ReadError>),
}

pub type Sink<'a> = &'a mut dyn FnMut(Piece) -> Result<()>;

impl From<Box<Batch>> for Piece {
    fn from(batch: Box<Batch>) -> Self {
        Self::Batch(batch)
    }
}

/// Runs `read`, and then tells the sink how the file ended.
pub fn read_to_end(source: &Source, sink: Sink, read: impl FnOnce(Sink) -> Result<(), ReadError>) -> Result<()> {
    let outcome = read(sink);
    sink(Piece::End(source.clone(), outcome))
}

impl Batch {
    pub fn new(format: &'static str, system: System, context: Context) -> Box<Self> {
        let Context { options, revision, source, may_be_garbled, .. } = context;
        let (notation, columns_option) = (TimeNotation::new(options, revision.is_month_first), context.flag());
        Self { source: source.clone(), format, system, notation, may_be_garbled, columns_option, ..Self::default() }
            .into()
    }

    /// A trajectory that has no id takes its file's name.
    pub fn id(&self, run: &Run) -> &str {
        if run.id.is_empty() { &self.source.name } else { &self.ids[run.id.clone()] }
    }

    /// A run's rows, but for those at 0,0.
    pub fn rows_with_a_fix(&self, run: &Run) -> impl Iterator<Item = usize> {
        let zero = run.first_zero.map(|_| no_fix(self.system));
        run.fixes.clone().filter(move |&row| Some(self.fixes[row].position) != zero)
    }

    /// Says whose the following points are.
    #[inline(always)]
    pub fn begin(&mut self, line: u64, owner: Owner, id: &str) -> Result<()> {
        let goes_on = |run: &Run| run.owner == owner && self.ids.as_bytes()[run.id.start..] == *id.as_bytes();
        if matches!(owner, Owner::Id | Owner::File) && self.runs.last().is_some_and(goes_on) {
            return Ok(());
        }
        let (start, first) = (self.ids.len(), self.fixes.len());
        self.ids.push_str(id);
        self.runs.push(Run { owner, id: start..self.ids.len(), fixes: first..first, first_zero: None });
        self.notes.has_ids |= owner == Owner::Id;
        self.require_decoded(line, id)
    }

    /// Adds a point to the run that has begun, unless its position is impossible. `text` spells a time that is unreadable.
    #[inline(always)]
    pub fn point(&mut self, line: u64, given: [f64; 2], time: Option<Time>, text: &dyn Fn() -> String) -> Result<()> {
        let (position, time) = match (self.system.import(given), time) {
            // The time of a row with no fix is no evidence of how the others are written.
            _ if given == [0.0; 2] && self.system != System::Planar => {
                self.runs.last_mut().expect("a run has begun").first_zero.get_or_insert(line);
                (no_fix(self.system), time.unwrap_or(Time::MISSING))
            }
            (Err(problem), _) => return self.leave_out(line, problem),
            (_, None) => return self.refuse_time(line, &text()),
            (Ok(position), Some(time)) => {
                self.notes.see(time, || self.source.location(line));
                (position, time)
            }
        };
        let [x, y] = given.map(f64::abs);
        self.notes.beyond_degrees += usize::from((x > 180.0) | (y > 180.0) | (x > 90.0) & (y > 90.0));
        self.rows.iter_mut().for_each(|rows| rows.extend(u32::try_from(line - 1)));
        self.push(Fix { position, time: time.value });
        Ok(())
    }

    /// Adds a fix that has been imported and checked.
    #[inline(always)]
    pub fn push(&mut self, fix: Fix) {
        self.fixes.push(fix);
        self.runs.last_mut().expect("a run has begun").fixes.end += 1;
    }

    pub fn timed_point(&mut self, line: u64, position: [f64; 2], time: Cell) -> Result<()> {
        if self.fixes.is_empty() {
            self.check_zone(position, time);
        }
        self.point(line, position, self.notation.read(time), &|| time.text().into())
    }

    /// The parts of a multi-line. Those that touch are one trajectory. `times` has one for each point, or is not used.
    pub fn lines(&mut self, line: u64, id: &str, parts: &[Vec<[f64; 2]>], times: &[Cell]) -> Result<()> {
        let starts = offsets_of(parts.iter().map(Vec::len));
        let times = if times.len() == starts[parts.len()] { times } else { &[] };
        for chain in chains(parts, self.system.external(), !times.is_empty()) {
            self.begin(line, if times.is_empty() { Owner::Track } else { Owner::Line }, id)?;
            for (place, Link { part, is_reversed }) in chain.into_iter().enumerate() {
                let (start, count) = (starts[part], parts[part].len());
                // The shared point is given once, unless the times tell of a wait there.
                let time = |point: usize| Some(self.notation.read(*times.get(point)?)?.value.to_bits());
                for step in usize::from(place > 0 && time(start.saturating_sub(1)) == time(start))..count {
                    let point = if is_reversed { count - 1 - step } else { step };
                    match times.get(start + point) {
                        Some(&time) => self.timed_point(line, parts[part][point], time)?,
                        None => self.point(line, parts[part][point], Some(Time::MISSING), &String::new)?,
                    }
                }
            }
        }
        Ok(())
    }

    /// Looks at the first time. CST names zones on both sides of the world, and other abbreviations have namesakes.
    pub fn check_zone(&mut self, [lon, _]: [f64; 2], time: Cell) {
        if let Cell::Date(_, zone) = time {
            (self.notes.zone, self.notes.last_offset) = (Some(zone.into()), Some(None));
        }
        let Some((zone, hours)) = abbreviated_zone(time.text()) else { return };
        let is_foreign = ((lon / 15.0 - f64::from(hours) + 60.0) % 24.0 - 12.0).abs() > FOREIGN_HOURS;
        if zone.eq_ignore_ascii_case("cst") || is_foreign && self.system.external() == Coordinates::Degrees {
            let remedy = "if it means another zone here, write that zone's offset in its place";
            self.warn("the zone", format!("{zone} was taken for UTC{hours:+}; {remedy}"));
        }
    }

    fn refuse_time(&self, line: u64, text: &str) -> Result<()> {
        self.require_decoded(line, text)?;
        let remedy = format!("give its pattern with `time_format`, or another column with {}", self.columns_option);
        let first = ["day", "month", "year"].into_iter().find(|part| self.notation.first == part.chars().next());
        let order = first.map(|part| format!(" with the {part} first")).unwrap_or_default();
        Err(self.source.fault(line, format!("the time {} cannot be read{order}; {remedy}", quoted(text))))
    }

    /// Fails if a field that is used had bytes that could not be decoded.
    pub fn require_decoded(&self, line: u64, text: &str) -> Result<()> {
        let problem = "has bytes that cannot be decoded; give the file's `encoding`, such as windows-1252 or gbk";
        let is_garbled = self.may_be_garbled && !text.is_ascii() && text.contains('\u{fffd}');
        if is_garbled { Err(self.source.fault(line, format!("{} {problem}", quoted(text)))) } else { Ok(()) }
    }

    pub fn leave_out(&mut self, line: u64, problem: impl Into<String>) -> Result<()> {
        self.notes.left_out.add(1, || (self.source.location(line), problem.into()));
        Ok(())
    }

    pub fn pass_over_shape(&mut self, line: u64, what: &str) {
        self.notes.other_shapes.add(1, || (self.source.location(line), what.into()));
    }

    pub fn warn(&mut self, subject: &'static str, warning: String) {
        self.notes.warnings.entry(subject).or_insert_with(|| format!("{}: {warning}", self.source.location(0)));
    }
}
