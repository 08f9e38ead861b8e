//! A reproduction's measurements: gzipped JSON lines, which `docs/formats.md` describes. The report is made from these
//! alone.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::bufread::MultiGzDecoder;
use flate2::write::GzEncoder;
use serde::{Deserialize, Serialize};

use super::figures::{FigureName, Point};
use super::plan::Plan;
use super::task::{Measure, Outcome, Task};
use crate::error::{Error, Result};
use crate::experiment::samples::{Estimate, Samples};
use crate::io::write_file;
use crate::search::MapData;

pub const FILE_NAME: &str = "measurements.jsonl.gz";
/// Where measurements of another configuration are moved.
const SET_ASIDE: &str = "measurements.previous.jsonl.gz";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Line {
    Version(u32),
    Plan(Box<Plan>),
    Finished(Vec<FigureName>),
    Map(Option<MapData>),
    Measured(Box<(Task, Outcome)>),
}

pub struct Store {
    path: PathBuf,
    pub plan: Plan,
    /// The figures whose every task is here.
    pub finished: Vec<FigureName>,
    pub map: Option<MapData>,
    measured: Vec<(Task, Outcome)>,
    /// The first of `measured` that have been packed, and their gzip members, so that a save packs only what is new.
    packed: (usize, Vec<u8>),
}

impl Store {
    /// Takes up the folder's measurements if they have the plan's configuration. Otherwise it says what it did with them.
    pub fn resume(folder: &Path, plan: Plan) -> Result<(Self, Option<String>)> {
        let (mut store, mut news) = (Self::new(folder, plan), None);
        if store.path.exists() {
            let mut old = Self::open(folder)?;
            if old.plan.config == store.plan.config {
                // Outside answers may have changed, and are quick to judge again.
                old.measured.retain(|(task, _)| !matches!(task, Task::Outside { .. }));
                news = Some(format!("resuming with {} stored measurements", old.measured.len()));
                (store.measured, store.finished) = (old.measured, old.finished);
                store.drop_unfinished();
            } else {
                std::fs::rename(&store.path, folder.join(SET_ASIDE)).map_err(Error::io(&store.path, "rename it"))?;
                let whence = "other data, parameters, machine or build";
                news = Some(format!("the folder's measurements are from {whence}; they are now {SET_ASIDE}"));
            }
        }
        Ok((store, news))
    }

    fn new(folder: &Path, plan: Plan) -> Self {
        let (finished, measured, packed) = Default::default();
        Self { path: folder.join(FILE_NAME), plan, finished, map: None, measured, packed }
    }

    pub fn open(folder: &Path) -> Result<Self> {
        let path = &folder.join(FILE_NAME);
        let file = BufReader::new(std::fs::File::open(path).map_err(Error::io(path, "open it"))?);
        let damaged = |why: String| Error::input(path.display(), format!("{why}; remove it, and measure again"));
        let (mut store, mut lines) = (None::<Self>, 0);
        for text in BufReader::new(MultiGzDecoder::new(file)).lines() {
            lines += 1;
            let text = text.map_err(|why| damaged(format!("it cannot be unpacked: {why}")))?;
            let line =
                serde_json::from_str(&text).map_err(|why| damaged(format!("line {lines} is no record: {why}")))?;
            match (lines, line, &mut store) {
                (1, Line::Version(VERSION), _) => {}
                (1, Line::Version(version), _) => return Err(Error::newer_format(path, version.into(), VERSION)),
                (2, Line::Plan(plan), _) => store = Some(Self::new(folder, *plan)),
                (3, Line::Finished(names), Some(store)) => store.finished = names,
                (4, Line::Map(map), Some(store)) => store.map = map,
                (5.., Line::Measured(measured), Some(store)) => store.measured.push(*measured),
                _ => return Err(damaged(format!("line {lines} is out of place"))),
            }
        }
        let is_whole = |store: &Self| lines >= 4 && store.finished.iter().all(|&name| store.has_any_of(name));
        store.filter(is_whole).ok_or_else(|| damaged("it is cut short".into()))
    }

    fn has_any_of(&self, name: FigureName) -> bool {
        name.points(&self.plan).iter().flat_map(|point| &point.tasks).any(|task| self.has(task))
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().expect("the file is in a folder")
    }

    pub fn outcome(&self, task: &Task) -> Option<&Outcome> {
        self.measured.iter().find(|(known, _)| known == task).map(|(_, outcome)| outcome)
    }

    pub fn has(&self, task: &Task) -> bool {
        self.outcome(task).is_some()
    }

    pub fn estimate(&self, point: &Point) -> Option<Estimate> {
        point.estimate(self.samples(&point.tasks, point.measure)?, &self.plan.config)
    }

    /// A row for each task, if all have been run.
    pub fn samples(&self, tasks: &[Task], measure: Measure) -> Option<Samples> {
        tasks.iter().map(|task| self.outcome(task)?.values.get(&measure).cloned()).collect::<Option<_>>().map(Samples)
    }

    pub(super) fn add(&mut self, task: Task, outcome: Outcome) -> Result<()> {
        self.measured.push((task, outcome));
        self.save()
    }

    /// A new plan may ask more of a figure than the one that finished it. Outside answers are judged before any figure.
    fn drop_unfinished(&mut self) {
        let is_done = |task: &Task| self.has(task) || matches!(task, Task::Outside { .. });
        let is_whole = |name: &FigureName| name.points(&self.plan).iter().flat_map(|point| &point.tasks).all(is_done);
        self.finished = self.finished.iter().copied().filter(is_whole).collect();
    }

    pub(super) fn finish(&mut self, name: FigureName) -> Result<()> {
        self.finished.push(name);
        self.finished.sort();
        self.finished.dedup();
        // One member packs smaller than many.
        self.packed = Default::default();
        self.save()
    }

    pub fn save(&mut self) -> Result<()> {
        let head = [
            Line::Version(VERSION),
            Line::Plan(self.plan.clone().into()),
            Line::Finished(self.finished.clone()),
            Line::Map(self.map.clone()),
        ];
        write_file(&self.path, |out| {
            let new = self.measured[self.packed.0..].iter().map(|measured| Line::Measured(measured.clone().into()));
            pack(new, &mut self.packed.1)?;
            self.packed.0 = self.measured.len();
            pack(head.into_iter(), &mut *out)?;
            out.write_all(&self.packed.1)
        })
    }
}

fn pack(mut lines: impl Iterator<Item = Line>, out: impl Write) -> std::io::Result<()> {
    let mut packer = GzEncoder::new(out, Compression::default());
    lines.try_for_each(|line| writeln!(packer, "{}", serde_json::to_string(&line)?))?;
    packer.finish().map(drop)
}
