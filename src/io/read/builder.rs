//! Takes points from every reader, and makes trajectories of them.

use std::path::PathBuf;

use super::files::Source;
use super::options::{DecimalMark, ReadOptions};
use super::report::ReadReport;
use super::spill::SpillFile;
use super::time::Stamp;
use super::timeline::Timeline;
use super::{ReadError, repeats};
use crate::error::{Error, Result};
use crate::trajectory::{Coordinates, Dataset, Trajectories};

/// How many fixes go to a spill file at once.
const BLOCK: usize = 1 << 18;

/// The trajectory that a point belongs to.
#[derive(Clone, Copy)]
pub enum Owner<'a> {
    /// The one with this id, in any file.
    Id(&'a str),
    /// The one that is this whole file.
    File,
    /// The one since [`TrajectoryBuilder::begin_whole`], which is merged with no other. With no name it takes the
    /// file's.
    Whole(&'a str),
}

pub struct TrajectoryBuilder<'a> {
    pub options: &'a ReadOptions,
    all: Trajectories,
    spill: Option<&'a mut SpillFile>,
    timeline: Timeline,
    report: ReadReport,
    /// The file that is being read.
    pub path: PathBuf,
    name: String,
    pub decimal_mark: Option<DecimalMark>,
    /// Whether any of its points had a time.
    pub is_timed: bool,
    of_file: Option<u32>,
    whole: Option<u32>,
    /// How many fixes there were after each file.
    file_ends: Vec<usize>,
    /// Whether a fix's line is a row to lead back to.
    pub keeps_rows: bool,
    /// Whether this file's ids are a column of integers.
    pub has_integer_ids: bool,
}

impl<'a> TrajectoryBuilder<'a> {
    pub fn new(options: &'a ReadOptions) -> Self {
        Self {
            options,
            all: Trajectories::new(Coordinates::Degrees),
            spill: None,
            timeline: Timeline::default(),
            report: ReadReport::default(),
            path: PathBuf::new(),
            name: String::new(),
            decimal_mark: None,
            is_timed: false,
            of_file: None,
            whole: None,
            file_ends: Vec::new(),
            keeps_rows: false,
            has_integer_ids: false,
        }
    }

    /// Moves the fixes there as it goes, but for the last block.
    pub fn spilling(self, spill: &'a mut SpillFile) -> Self {
        Self { spill: Some(spill), ..self }
    }

    /// Runs `read` on one file. One that the user named must give points, and more good rows than bad.
    pub fn file(&mut self, source: &Source, read: impl FnOnce(&mut Self) -> Result<(), ReadError>) -> Result<()> {
        self.path = source.path.clone();
        self.name = source.name.clone();
        self.is_timed = false;
        self.decimal_mark = self.options.decimal_mark;
        self.of_file = None;
        self.whole = None;
        self.has_integer_ids = false;
        let points = self.all.points();
        let earlier = std::mem::take(&mut self.report.left_out);
        let other_shapes = self.report.other_shapes.clone();
        let outcome = read(self);
        self.timeline.end_file(&mut self.all);
        let kept = self.all.points() - points;
        if kept > 0 {
            self.all.has_integer_ids = self.has_integer_ids && (points == 0 || self.all.has_integer_ids);
            self.file_ends.push(self.all.points());
        }
        let reason = match outcome {
            Err(ReadError::Failed(error)) => return Err(error),
            Err(ReadError::Unrecognized(reason)) => Some(reason),
            Ok(()) if kept + self.report.left_out.count > 0 => None,
            Ok(()) => Some("there are no points in it; give at least one".into()),
        };
        match reason {
            Some(reason) if !source.in_folder => return Err(self.fault(0, reason)),
            Some(reason) => {
                self.report.other_shapes = other_shapes;
                self.report.passed_over.add(|| (source.path.display().to_string(), reason));
            }
            None => self.report.files += 1,
        }
        if !source.in_folder {
            self.require_mostly_good(kept)?;
        }
        self.report.left_out.count += earlier.count;
        self.report.left_out.first = earlier.first.or(self.report.left_out.first.take());
        Ok(())
    }

    pub fn finish(mut self) -> Result<(Trajectories, ReadReport)> {
        self.require_mostly_good(self.all.points())?;
        if let Some((location, reason)) = self.report.passed_over.first.as_ref().filter(|_| self.all.points() == 0) {
            return Err(Error::input(location, format!("{reason}. No other file in the folder has trajectories")));
        }
        if self.spill.as_ref().is_some_and(|spill| !spill.is_empty()) {
            self.timeline.require_settled(&mut self.all, self.options)?;
        }
        self.report.hints.extend(self.timeline.finish(&mut self.all, self.options)?);
        let repeats = repeats::remove(&mut self.all, &self.file_ends);
        if repeats > 0 {
            self.options
                .progress
                .note(&format!("{repeats} points repeat those of an earlier file, and were taken once"));
        }
        self.all.make_ids_unique();
        Ok((self.all, self.report))
    }

    fn require_mostly_good(&self, kept: usize) -> Result<()> {
        let bad = self.report.left_out.count;
        let flag = self.options.columns_option();
        let Some((location, reason)) = self.report.left_out.first.as_ref().filter(|_| bad > kept) else {
            return Ok(());
        };
        let remedy = format!("if the file was misread, see {flag}, `coordinates` and `delimiter`");
        let reason = if reason.ends_with('?') { reason.clone() } else { format!("{reason}.") };
        Err(Error::input(location, format!("{reason} Most rows are bad ({bad} of {}); {remedy}", bad + kept)))
    }

    /// Says what the following points are.
    pub fn expect(&mut self, coordinates: Coordinates) -> Result<()> {
        if self.all.points() > 0 && self.all.coordinates != coordinates {
            return Err(
                self.fault(0, "some files have lon,lat and some x,y; give all in one form, or see `coordinates`")
            );
        }
        self.all.coordinates = coordinates;
        Ok(())
    }

    /// Notes a form for the user, if this file has given points since there were so many.
    pub fn describe(&mut self, since: usize, form: String) {
        if self.points() > since {
            self.report.forms.insert(form);
        }
    }

    /// Notes which column of a table in memory had the ids.
    pub fn note_id_column(&mut self, column: Option<usize>) {
        self.report.id_column = column;
    }

    pub fn points(&self) -> usize {
        self.all.points()
    }

    pub fn begin_whole(&mut self) {
        self.whole = None;
    }

    /// An impossible position is left out. An empty `time` is a missing one.
    pub fn point(&mut self, line: u64, owner: Owner, position: [f64; 2], time: Stamp) -> Result<()> {
        if let Err(problem) = self.all.coordinates.check(position) {
            return self.leave_out(line, || problem);
        }
        let Self { all, timeline, path, name, options, .. } = self;
        let time = match time {
            Stamp::Text("") => Ok(f64::NAN),
            stamp => timeline.read(stamp, self.decimal_mark, all.points(), options, || location(path, line)),
        };
        let added = time.and_then(|time| {
            self.is_timed |= !time.is_nan();
            let trajectory = match owner {
                Owner::Id(id) => all.number(id),
                Owner::File => *self.of_file.get_or_insert_with(|| all.begin(name)),
                Owner::Whole(id) => *self.whole.get_or_insert_with(|| all.begin(if id.is_empty() { name } else { id })),
            };
            all.rows.extend(u32::try_from(line.wrapping_sub(1)).ok().filter(|_| self.keeps_rows));
            all.push_to(trajectory, position, time)
        });
        added.map_err(|problem| self.fault(line, problem))?;
        if self.all.points().is_multiple_of(BLOCK) { self.end_block() } else { Ok(()) }
    }

    #[cold]
    fn end_block(&mut self) -> Result<()> {
        // Not every reader has bytes to report, and the listener may want to end the work.
        self.options.progress.advance(0);
        let Some(spill) = &mut self.spill else { return self.all.reserve(BLOCK) };
        self.timeline.require_settled(&mut self.all, self.options)?;
        spill.take(&mut self.all)
    }

    /// A whole trajectory. `times` may be empty.
    pub fn line(&mut self, line: u64, name: &str, positions: &[[f64; 2]], times: &[String]) -> Result<()> {
        self.begin_whole();
        let times = times.iter().map(String::as_str).chain(std::iter::repeat(""));
        positions
            .iter()
            .zip(times)
            .try_for_each(|(&at, time)| self.point(line, Owner::Whole(name), at, Stamp::Text(time)))
    }

    /// The trajectories of an index, as near as f32 remembers them.
    pub fn stored(&mut self, data: &Dataset) -> Result<()> {
        self.expect(data.frame.coordinates)?;
        data.times.iter().for_each(|(clock, _)| self.timeline.include(*clock));
        self.report.forms.extend(ReadReport::of_index().forms);
        self.has_integer_ids = data.origins.has_integer_ids;
        data.give_back(&mut self.all).map_err(|problem| self.fault(0, problem))?;
        self.end_block()
    }

    pub fn leave_out(&mut self, line: u64, problem: impl FnOnce() -> String) -> Result<()> {
        if self.options.strict {
            return Err(self.fault(line, problem()));
        }
        self.report.left_out.add(|| (location(&self.path, line), problem()));
        Ok(())
    }

    pub fn pass_over_shape(&mut self, line: u64, what: &str) {
        self.report.other_shapes.add(|| (location(&self.path, line), what.into()));
    }

    /// Line 0 is the file as a whole.
    pub fn fault(&self, line: u64, problem: impl Into<String>) -> Error {
        Error::input(location(&self.path, line), problem)
    }
}

fn location(path: &std::path::Path, line: u64) -> String {
    if line == 0 { path.display().to_string() } else { format!("{}:{line}", path.display()) }
}
