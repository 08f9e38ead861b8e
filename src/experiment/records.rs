//! What a sweep stores: a JSON line for the run, and one for each build, setting and query. `docs/formats.md` has the
//! format. Summaries and figures are made from these alone.

use std::io::Write;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::machine::Machine;
use super::samples::Samples;
use crate::error::{Error, Result};
use crate::io::write_file;
use crate::kernel::Scoring;
use crate::search::filter::Filter;
use crate::search::graph::{BuildCost, Parameters};
use crate::search::{MethodName, Scorer};

pub const FILE_NAME: &str = "records.jsonl";
const VERSION: u32 = 1;

/// What all the settings of a sweep have in common.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Run {
    pub dataset: String,
    pub trajectories: usize,
    pub points: usize,
    pub threads: usize,
    pub command: String,
    pub machine: Machine,
}

/// One configuration of a search.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setting {
    #[serde(flatten)]
    pub scoring: Scoring,
    pub method: MethodName,
    #[serde(default)]
    pub scorer: Scorer,
    pub k: usize,
    /// For the graph alone.
    pub graph: Option<Parameters>,
    pub beam: Option<usize>,
    /// For Grid and OSF alone.
    pub filter: Option<Filter>,
}

impl Setting {
    /// With CMA, and no parameter of the method's own.
    pub fn new(scoring: Scoring, method: MethodName, k: usize) -> Self {
        Self { scoring, method, scorer: Scorer::Cma, k, graph: None, beam: None, filter: None }
    }
}

/// One query under one setting.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trial {
    pub query_id: String,
    pub points: usize,
    pub hr: f64,
    pub rr: f64,
    pub rr_floor: f64,
    /// These three may be unknown for outside answers.
    pub ms: Option<f64>,
    pub scored: Option<usize>,
    pub cells: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Measurement {
    #[serde(flatten)]
    pub setting: Setting,
    /// The name of an outside method. Of its setting, only the scoring and k mean anything.
    pub outside: Option<String>,
    /// What really ran.
    pub backend: String,
    /// Stored as the lines that follow.
    #[serde(skip)]
    pub trials: Vec<Trial>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Build {
    pub graph: Parameters,
    pub backend: String,
    pub bytes: usize,
    pub pass: BuildCost,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ExactBuild {
    pub seconds: f64,
    pub bytes: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Records {
    pub run: Run,
    pub builds: Vec<Build>,
    pub exact_build: Option<ExactBuild>,
    pub measurements: Vec<Measurement>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Line {
    Version(u32),
    Run(Run),
    Build(Build),
    ExactBuild(ExactBuild),
    Setting(Measurement),
    Query(Trial),
}

impl Measurement {
    /// Over the queries that have a value.
    pub fn mean(&self, of: impl Fn(&Trial) -> Option<f64>) -> Option<f64> {
        Some(Samples(vec![self.trials.iter().map(of).collect()]).estimate()?.mean)
    }
}

impl Records {
    pub fn save(&self, path: &Path) -> Result<()> {
        let mut lines = vec![Line::Version(VERSION), Line::Run(self.run.clone())];
        lines.extend(self.builds.iter().cloned().map(Line::Build));
        lines.extend(self.exact_build.map(Line::ExactBuild));
        for measurement in &self.measurements {
            lines.push(Line::Setting(measurement.clone()));
            lines.extend(measurement.trials.iter().cloned().map(Line::Query));
        }
        write_file(path, |out| lines.iter().try_for_each(|line| writeln!(out, "{}", serde_json::to_string(line)?)))
    }

    pub fn load(path: &Path) -> Result<Self> {
        let text = std::fs::read_to_string(path).map_err(Error::io(path, "read it"))?;
        let damaged = |line: usize, why: &str| {
            Error::input(format!("{}:{line}", path.display()), format!("{why}; run the sweep again"))
        };
        let mut records: Option<Self> = None;
        for (number, line) in (1..).zip(text.lines()) {
            let line =
                serde_json::from_str(line).map_err(|error| damaged(number, &format!("not a record: {error}")))?;
            match (number, line, &mut records) {
                (1, Line::Version(VERSION), _) => {}
                (1, Line::Version(version), _) => return Err(Error::newer_format(path, version.into(), VERSION)),
                (2, Line::Run(run), _) => {
                    records = Some(Self { run, builds: Vec::new(), exact_build: None, measurements: Vec::new() })
                }
                (_, Line::Build(build), Some(records)) => records.builds.push(build),
                (_, Line::ExactBuild(build), Some(records)) => records.exact_build = Some(build),
                (_, Line::Setting(measurement), Some(records)) => records.measurements.push(measurement),
                (_, Line::Query(trial), Some(Self { measurements, .. })) if !measurements.is_empty() => {
                    let last = measurements.len() - 1;
                    measurements[last].trials.push(trial);
                }
                _ => return Err(damaged(number, "this record is out of place")),
            }
        }
        let is_whole = |Self { measurements, .. }: &Self| {
            let queries = measurements.first().map_or(0, |first| first.trials.len());
            queries > 0 && measurements.iter().all(|measurement| measurement.trials.len() == queries)
        };
        records.filter(is_whole).ok_or_else(|| damaged(text.lines().count(), "the file is cut short"))
    }
}
