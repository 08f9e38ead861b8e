//! Takes points from every reader, and makes trajectories of them. This file follows the files, and `points.rs` their
//! points.

mod chains;
mod points;
mod repeats;
mod timeline;

use std::collections::BTreeMap;

use self::points::PerFile;
use self::repeats::FileEnd;
use self::timeline::Timeline;
pub use self::timeline::UNIX_SECONDS;
use super::files::Source;
use super::options::{DecimalMark, ReadOptions};
use super::report::ReadReport;
use super::spill::SpillFile;
use super::{ReadError, movement, quoted};
use crate::error::{Error, Result};
use crate::search::Lineage;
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
    /// The same, where the form of the file says that its points are in the order of travel.
    Ordered(&'a str),
}

type FileReader<'r, 'a> = Box<dyn FnOnce(&mut TrajectoryBuilder<'a>) -> Result<(), ReadError> + 'r>;

pub struct TrajectoryBuilder<'a> {
    pub options: &'a ReadOptions,
    all: Trajectories,
    spill: Option<&'a mut SpillFile>,
    timeline: Timeline,
    report: ReadReport,
    /// The first warning on each subject.
    warnings: BTreeMap<&'static str, String>,
    /// A choice of id that some table's first rows suggest.
    pub likely_id: Option<String>,
    file_ends: Vec<FileEnd>,
    /// The points of the largest stored index among the inputs.
    stored_points: Option<usize>,
    /// The last position of each trajectory.
    latest: Vec<[f64; 2]>,
    /// How many of the rows that were left out are no sign of a misreading.
    excused: usize,
    /// The rows of the tables in memory that have been read.
    earlier_rows: usize,

    /// The file that is being read. The rest is about that file.
    pub source: Source,
    /// Whether a fix's line is a row to lead back to.
    pub keeps_rows: bool,
    is_index: bool,
    pub decimal_mark: Option<DecimalMark>,
    /// Whether any of its points had a time.
    pub is_timed: bool,
    /// Whether its times are sequence numbers.
    pub is_sequence: bool,
    /// Whether its ids are a column of integers.
    pub has_integer_ids: bool,
    per_file: PerFile,
}

impl<'a> TrajectoryBuilder<'a> {
    pub fn new(options: &'a ReadOptions) -> Self {
        Self {
            options,
            all: Trajectories::new(Coordinates::Degrees),
            spill: None,
            timeline: Timeline::default(),
            report: ReadReport::default(),
            warnings: BTreeMap::new(),
            likely_id: None,
            file_ends: Vec::new(),
            stored_points: None,
            latest: Vec::new(),
            excused: 0,
            earlier_rows: 0,
            source: Source::default(),
            keeps_rows: false,
            is_index: false,
            decimal_mark: None,
            is_timed: false,
            is_sequence: false,
            has_integer_ids: false,
            per_file: PerFile::default(),
        }
    }

    /// Moves the fixes there as it goes, but for the last block.
    pub fn spilling(self, spill: &'a mut SpillFile) -> Self {
        Self { spill: Some(spill), ..self }
    }

    /// Runs `read` on one file. One that the user named must give points, and more good rows than bad.
    pub fn file(&mut self, source: &Source, read: impl FnOnce(&mut Self) -> Result<(), ReadError>) -> Result<()> {
        self.boxed_file(source, Box::new(read))
    }

    fn boxed_file(&mut self, source: &Source, read: FileReader<'_, 'a>) -> Result<()> {
        self.source = source.clone();
        self.keeps_rows = false;
        self.is_index = false;
        self.decimal_mark = self.options.decimal_mark;
        self.is_timed = false;
        self.is_sequence = false;
        self.has_integer_ids = false;
        self.per_file = PerFile::default();
        let points = self.all.points();
        let excused = self.excused;
        let earlier = std::mem::take(&mut self.report.left_out);
        let other_shapes = self.report.other_shapes.clone();
        let outcome = read(self).and_then(|()| Ok(self.end_points().map(drop)?));
        self.timeline.end_file(&mut self.all);
        let kept = self.all.points() - points;
        if kept > 0 {
            self.all.has_integer_ids = self.has_integer_ids && (points == 0 || self.all.has_integer_ids);
            self.file_ends.push(FileEnd { fixes: self.all.points(), is_index: self.is_index });
        }
        let is_empty = kept + self.report.left_out.count == 0;
        let nothing = || ReadError::Unrecognized("there are no points in it; give at least one".into());
        match outcome.and_then(|()| if is_empty { Err(nothing()) } else { Ok(()) }) {
            Ok(()) => self.report.files += 1,
            Err(ReadError::Failed(error)) => return Err(error),
            Err(ReadError::Unrecognized(reason) | ReadError::Unsupported(reason)) if !source.in_folder => {
                return Err(self.fault(0, reason));
            }
            Err(ReadError::Unrecognized(reason)) => {
                self.report.other_shapes = other_shapes;
                self.report.pass_over(self.location(0), reason, false);
            }
            Err(ReadError::Unsupported(reason)) => self.report.pass_over(self.location(0), reason, true),
        }
        if !source.in_folder {
            self.require_mostly_good(kept, self.excused - excused)?;
        }
        self.report.left_out.count += earlier.count;
        self.report.left_out.first = earlier.first.or(self.report.left_out.first.take());
        Ok(())
    }

    pub fn finish(mut self) -> Result<(Trajectories, ReadReport)> {
        self.require_mostly_good(self.all.points(), self.excused)?;
        if let Some((location, reason)) = self.report.most_telling_refusal().filter(|_| self.all.points() == 0) {
            return Err(Error::input(location, format!("{reason}. No other file in the folder has trajectories")));
        }
        if self.spill.as_ref().is_some_and(|spill| !spill.is_empty()) {
            self.timeline.require_settled(&mut self.all, self.options)?;
        }
        self.report.hints.extend(self.timeline.finish(&mut self.all, self.options)?);
        if self.all.rows.len() != self.all.points() {
            self.all.rows = Vec::new();
        }
        let repeats = match self.spill.filter(|spill| !spill.is_empty()) {
            Some(spill) => repeats::remove_spilled(&mut self.all, spill, &self.file_ends)?,
            None => repeats::remove(&mut self.all, &self.file_ends),
        };
        self.report.lineage.is_added_to |= self.stored_points.is_some_and(|stored| self.all.points() > stored);
        if repeats > 0 {
            self.options
                .progress
                .note(&format!("{repeats} points repeat those of an earlier file, and were taken once"));
        }
        self.all.make_ids_unique();
        self.report.hints.extend(self.warnings.into_values());
        // Data that was spilled is checked a part at a time.
        if self.all.is_all_held() {
            self.report.hints.extend(movement::check(&mut self.all, self.options, self.likely_id.as_deref()));
        }
        Ok((self.all, self.report))
    }

    /// The report so far, for files that gave no points.
    pub fn into_report(self) -> ReadReport {
        self.report
    }

    fn require_mostly_good(&self, kept: usize, excused: usize) -> Result<()> {
        let bad = self.report.left_out.count;
        let flag = self.options.columns_option();
        let Some((location, reason)) =
            self.report.left_out.first.as_ref().filter(|_| kept == 0 || bad > kept + excused)
        else {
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

    /// Ends an input that was in memory. The rows of the next table are numbered on from this one's.
    pub fn end_in_memory(&mut self, id_column: Option<usize>, rows: usize) {
        self.report.id_columns.push(id_column);
        self.earlier_rows += rows;
    }

    pub fn points(&self) -> usize {
        self.all.points()
    }

    /// How many files have been read.
    pub fn files(&self) -> usize {
        self.report.files
    }

    pub fn trajectories(&self) -> usize {
        self.all.ids.len()
    }

    /// Warns of this file, unless an earlier warning had the same subject.
    pub fn warn_once(&mut self, subject: &'static str, warning: String) {
        let warning = format!("{}: {warning}", self.location(0));
        self.warnings.entry(subject).or_insert(warning);
    }

    /// Warns if an id, from this trajectory on, rests on a guess at the file's encoding or shows a wrong one.
    pub fn check_ids(&mut self, first: usize, is_guessed: bool) {
        let is_in_doubt =
            |id: &&String| (is_guessed && !id.is_ascii() || id.contains('\u{fffd}')) && **id != self.source.name;
        let Some(id) = self.all.ids[first..].iter().find(is_in_doubt).map(|id| quoted(id)) else { return };
        let fault =
            if is_guessed { "this is not UTF-8, so it was read as Windows-1252" } else { "some letters are lost" };
        self.warn_once(
            "the encoding",
            format!("{fault}, as in the id {id}; give its `encoding`, such as gbk or windows-1252"),
        );
    }

    #[cold]
    fn end_block(&mut self) -> Result<()> {
        // Not every reader has bytes to report, and the listener may want to end the work.
        self.options.progress.advance(0);
        let Some(spill) = &mut self.spill else { return self.all.reserve(BLOCK) };
        self.timeline.require_settled(&mut self.all, self.options)?;
        spill.take(&mut self.all)
    }

    /// The trajectories of an index, as near as f32 remembers them.
    pub fn stored(&mut self, data: &Dataset, lineage: Lineage) -> Result<()> {
        self.expect(data.frame.coordinates)?;
        if let Some((first, own)) = self.report.lineage.resample.zip(lineage.resample).filter(|(a, b)| a != b) {
            let warning = format!("its step is {own}, but an earlier index's {first} holds; `resample` gives another");
            self.warn_once("the step", warning);
        }
        self.report.lineage.merge(lineage);
        self.is_index = true;
        self.stored_points = self.stored_points.max(Some(data.points.len()));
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
        self.report.left_out.add(|| (location(&self.source, line), problem()));
        Ok(())
    }

    pub fn pass_over_shape(&mut self, line: u64, what: &str) {
        self.report.other_shapes.add(|| (location(&self.source, line), what.into()));
    }

    /// Line 0 is the file as a whole.
    pub fn fault(&self, line: u64, problem: impl Into<String>) -> Error {
        Error::input(self.location(line), problem)
    }

    /// Makes the error for a failure to read this file.
    pub fn unreadable(&self, cause: std::io::Error) -> Error {
        Error::io(&self.source.path, "read it")(cause)
    }

    fn location(&self, line: u64) -> String {
        location(&self.source, line)
    }
}

fn location(source: &Source, line: u64) -> String {
    let path = source.path.display();
    if line == 0 { path.to_string() } else { format!("{path}:{line}") }
}
