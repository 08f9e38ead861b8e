//! `gtrss sweep`.

use std::path::PathBuf;

use anyhow::Result;
use clap::ValueEnum;

use super::console::{self, Format, Meter};
use super::flags::{self, ComputeFlags, DistanceFlags, FilterFlags, GraphFlags};
use super::reading;
use super::testbed::{OutsideFlags, TestbedFlags};
use crate::distinct::distinct;
use crate::experiment::ground_truth;
use crate::experiment::records::{self, Records, Setting};
use crate::experiment::sweep;
use crate::io;
use crate::kernel::Demand;
use crate::metric::Metric;
use crate::report;
use crate::search::{Goal, MethodName, Scorer};
use crate::trajectory::Dataset;

const CITY_TRAJECTORIES: usize = 10_000;
const QUERIES: usize = 200;

/// Measure HR, RR and time for every combination of the listed values, and plot them
///
/// The method, the scorer, the metric, k and every graph flag take a list, such as 16,64,256. The first seed also fixes the
/// generated city (10,000 trajectories unless told) and which 200 queries are held out.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  gtrss sweep trips.csv --neighbors 16,64,256 -k 10,50 --delta 0.5,0.8,1 --out out/sweep"
)]
pub struct Sweep {
    #[command(flatten)]
    testbed: TestbedFlags,
    /// The folder for measurements.csv, records.jsonl, the plots, and the queries and truth
    #[arg(short, long, value_name = "DIR")]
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
    /// How to find the best stretch of each
    #[arg(long, value_enum, value_delimiter = ',', default_value = "cma")]
    scorer: Vec<Scorer>,
    /// A model from `gtrss train`. Repeat it for each learned method, scorer and metric
    #[arg(long, value_name = "FILE")]
    model: Vec<PathBuf>,
    #[command(flatten)]
    outside: OutsideFlags,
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
    #[command(flatten)]
    filter: FilterFlags,
}

impl Sweep {
    pub fn run(&self, command: String) -> Result<()> {
        let path = self.out.join(records::FILE_NAME);
        if !self.redraw {
            self.settings(None)?;
            let inputs: Vec<_> = self.testbed.inputs().chain(self.outside.inputs()).collect();
            reading::check_inputs(inputs.iter().copied())?;
            io::claim_folder(&self.out, records::FILE_NAME, &ground_truth::FILE_NAMES, &inputs)?;
            self.compute.run(|| self.measure(command))?;
        }
        let summary = report::sweep::write(&Records::load(&path)?, &self.out)?;
        console::note(format_args!("wrote measurements.csv and the plots to {}", self.out.display()));
        console::print_sheet(&summary, Format::Table)
    }

    fn measure(&self, command: String) -> Result<()> {
        let models = flags::models(&self.model, &self.method, &self.scorer)?;
        let seed = self.graph.seed.first().copied().unwrap_or(0);
        let testbed = self.testbed.load(CITY_TRAJECTORIES, QUERIES, seed)?;
        let ours: Vec<_> = MethodName::value_variants().iter().map(|method| method.name()).collect();
        let outside = self.outside.read(&testbed, &self.metric, &ours)?;
        // Queries are timed one at a time, which leaves `auto` nothing to batch.
        let (processor, settings) =
            (self.compute.processor(Demand::default(), &console::meter())?, self.settings(Some(&testbed.data))?);
        console::note(format_args!("settings: {}, backend: {}", settings.len(), processor.name()));
        let records = sweep::run(&testbed, &processor, &settings, &outside, &models, command, &Meter::default())?;
        records.save(&self.out.join(records::FILE_NAME))?;
        let scorings = distinct(settings.iter().map(|setting| setting.scoring));
        Ok(ground_truth::write(&testbed, &scorings, self.k.iter().copied().max().unwrap_or(1), &self.out)?)
    }

    /// Every combination, checked, which needs no data. Only the graph takes the graph's flags.
    fn settings(&self, data: Option<&Dataset>) -> Result<Vec<Setting>> {
        let (mut climbs, filter) = (Vec::new(), self.filter.options()?);
        for options in self.graph.combinations()? {
            let graph = options.resolve(data.map_or(1, Dataset::len))?;
            climbs.extend(self.beam.iter().map(|&beam| (Some(graph), Some(beam))));
        }
        let mut settings = Vec::new();
        for &metric in &self.metric {
            let scoring = self.distance.scoring(metric)?;
            for (&method, &scorer) in self.method.iter().flat_map(|method| std::iter::repeat(method).zip(&self.scorer))
            {
                let filter = data.and_then(|data| filter.resolve(method, data, &scoring));
                for &(graph, beam) in if method == MethodName::Graph { &climbs[..] } else { &[(None, None)] } {
                    for &k in &self.k {
                        settings.push(Setting { scoring, method, scorer, k: Goal::top(k)?.k, graph, beam, filter });
                    }
                }
            }
        }
        Ok(distinct(settings))
    }
}
