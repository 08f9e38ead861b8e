//! `gtrss sweep`.

use std::path::PathBuf;

use anyhow::Result;

use super::console::{self, Format, Meter};
use super::flags::{self, ComputeFlags, DistanceFlags, FilterFlags, GraphFlags};
use super::reading;
use super::testbed::{OutsideFlags, TestbedFlags};
use crate::api::{SearchOptions, Setting};
use crate::distinct::distinct;
use crate::experiment::ground_truth;
use crate::experiment::records::{self, Records};
use crate::experiment::sweep;
use crate::learned::Models;
use crate::metric::Metric;
use crate::report::{self, files::claim_all};
use crate::search::{Index, MethodName, Scorer};

const CITY_TRAJECTORIES: usize = 10_000;
const QUERIES: usize = 200;

/// Measure HR, RR and time for every combination of the listed values, and plot them
///
/// The method, the scorer, the metric, k and every graph flag take a list, such as 16,64,256. The first seed also fixes
/// the generated city (10,000 trajectories unless told) and which 200 queries are held out.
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
    #[arg(long, value_delimiter = ',', default_value = "1", help_heading = "Graph")]
    beam: Vec<usize>,
    #[command(flatten)]
    filter: FilterFlags,
}

impl Sweep {
    pub fn run(&self, command: String) -> Result<()> {
        if !self.redraw {
            self.settings(None)?;
            let inputs: Vec<_> = self.testbed.inputs().chain(self.outside.inputs()).cloned().collect();
            reading::check_inputs(&inputs)?;
            let names = [ground_truth::file_names(), report::sweep::file_names()].concat();
            let outputs = claim_all(&self.out, &names, &records::FORMAT, &inputs)?;
            self.compute.run(|| self.measure(command, &outputs))?;
        }
        let records = Records::load(&self.out)?;
        claim_all(&self.out, &report::sweep::file_names(), &records::FORMAT, &[])?;
        let summary = report::sweep::write(&records, &self.out)?;
        console::note(format_args!("wrote measurements.csv and the plots to {}", self.out.display()));
        console::print_sheet(&summary, Format::Table)
    }

    fn measure(&self, command: String, outputs: &[PathBuf]) -> Result<()> {
        let models = Models::open_for(&self.model, &self.method, &self.scorer)?;
        let seed = self.graph.seed.first().copied().unwrap_or(0);
        let testbed = self.testbed.load(CITY_TRAJECTORIES, QUERIES, seed, outputs)?;
        let ours: Vec<_> = MethodName::ALL.map(MethodName::name).into();
        let outside = self.outside.read(&testbed, &self.metric, &ours)?;
        let processor = self.compute.processor()?;
        let settings = self.settings(Some(&Index::of(testbed.data.clone())))?;
        console::note(format_args!("settings: {}, backend: {}", settings.len(), processor.name()));
        let records = sweep::run(&testbed, &processor, &settings, &outside, &models, command, &Meter::default())?;
        records.save(&self.out)?;
        let scorings = distinct(settings.iter().map(|setting| setting.scoring));
        Ok(ground_truth::write(&testbed, &scorings, self.k.iter().copied().max().unwrap_or(1), &self.out)?)
    }

    /// Checks every combination of the flags. With an index it also resolves them, and only the graph takes the
    /// graph's.
    fn settings(&self, index: Option<&Index>) -> Result<Vec<Setting>> {
        let common = SearchOptions {
            epsilon: self.distance.epsilon,
            gap_point: self.distance.gap_point,
            filter: self.filter.options()?,
            compute: self.compute.options(),
            ..SearchOptions::default()
        };
        let all = flags::cross(vec![common], &self.metric, |options, metric| options.metric = metric);
        let all = flags::cross(all, &self.method, |options, method| options.method = method);
        let all = flags::cross(all, &self.scorer, |options, scorer| options.scorer = scorer);
        let all = flags::cross(all, &self.graph.combinations()?, |options, graph| options.graph = graph);
        let all = flags::cross(all, &self.beam, |options, beam| options.beam = beam);
        let all = flags::cross(all, &self.k, |options, k| options.k = Some(k));
        all.iter().try_for_each(SearchOptions::check_values)?;
        let settings = all.iter().filter_map(|options| Some(Setting::resolve(options, index?)));
        Ok(distinct(settings.collect::<Result<Vec<_>, _>>()?))
    }
}
