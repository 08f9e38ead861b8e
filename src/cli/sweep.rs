//! `gtrss sweep`.

use std::path::PathBuf;

use anyhow::Result;

use super::console::{self, Format, Meter};
use super::flags::{self, ComputeFlags, DistanceFlags, GraphFlags};
use super::subject::SubjectFlags;
use crate::experiment::records::{self, Records, Setting};
use crate::experiment::sweep::{self, distinct};
use crate::io;
use crate::metric::Metric;
use crate::report;
use crate::search::{Goal, MethodName};

const CITY_TRAJECTORIES: usize = 10_000;
const QUERIES: usize = 200;

/// Measure HR, RR and time for every combination of the listed values, and plot them
///
/// The method, the metric, k and every graph flag take a list, such as 16,64,256. The first seed also fixes the
/// generated city (10,000 trajectories unless told) and which 200 queries are held out.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  gtrss sweep trips.csv --neighbors 16,64,256 -k 10,50 --delta 0.5,0.8,1 --out out/sweep"
)]
pub struct Sweep {
    #[command(flatten)]
    subject: SubjectFlags,
    /// The folder for measurements.csv, records.jsonl and the plots
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Measure nothing: write the summary and the plots again from the folder's records.jsonl
    #[arg(long)]
    redraw: bool,
    /// How many trajectories to return for each query
    #[arg(short, value_delimiter = ',', default_value = "10")]
    k: Vec<usize>,
    /// How to find them
    #[arg(long, value_enum, value_delimiter = ',', default_value = "graph")]
    method: Vec<MethodName>,
    /// How to compare a query with a stretch
    #[arg(long, value_enum, value_delimiter = ',', default_value = "dtw", help_heading = "Distance")]
    metric: Vec<Metric>,
    #[command(flatten)]
    distance: DistanceFlags,
    #[command(flatten)]
    compute: ComputeFlags,
    #[command(flatten)]
    graph: GraphFlags,
    /// The climb ends when this many best nodes have been expanded; 1 is the paper's search
    #[arg(long, value_delimiter = ',', default_value = "1", value_parser = flags::beam, help_heading = "Graph")]
    beam: Vec<usize>,
}

impl Sweep {
    pub fn run(&self, command: String) -> Result<()> {
        let path = self.out.join(records::FILE_NAME);
        if !self.redraw {
            self.settings(1)?;
            self.subject.check()?;
            io::prepare_folder(&self.out)?;
            self.compute.run(|| {
                let seed = self.graph.seed.first().copied().unwrap_or(0);
                let subject = self.subject.load(CITY_TRAJECTORIES, QUERIES, seed)?;
                // Queries are timed one at a time, which leaves `auto` nothing to batch.
                let processor = self.compute.processor(0.0)?;
                let settings = self.settings(subject.data.len())?;
                console::note(format_args!("settings: {}, backend: {}", settings.len(), processor.name()));
                Ok(sweep::run(&subject, &processor, &settings, command, &Meter::default())?.save(&path)?)
            })?;
        }
        let summary = report::sweep::write(&Records::load(&path)?, &self.out)?;
        console::note(format_args!("wrote measurements.csv and the plots to {}", self.out.display()));
        console::print_sheet(&summary, Format::Table)
    }

    /// Every combination, checked. Only the graph takes the graph's flags.
    fn settings(&self, trajectories: usize) -> Result<Vec<Setting>> {
        let mut climbs = Vec::new();
        for options in self.graph.combinations()? {
            let graph = options.resolve(trajectories)?;
            climbs.extend(self.beam.iter().map(|&beam| (Some(graph), Some(beam))));
        }
        let mut settings = Vec::new();
        for &metric in &self.metric {
            let scoring = self.distance.scoring(metric)?;
            for &method in &self.method {
                for &(graph, beam) in if method == MethodName::Graph { &climbs[..] } else { &[(None, None)] } {
                    for &k in &self.k {
                        settings.push(Setting { scoring, method, k: Goal::top(k)?.k, graph, beam });
                    }
                }
            }
        }
        Ok(distinct(settings))
    }
}
