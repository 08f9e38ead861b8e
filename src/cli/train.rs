//! `gtrss train`.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;

use super::console::{self, Format, Meter};
use super::flags::{self, DistanceFlags, LearningFlags};
use super::reading::{self, Reading};
use crate::experiment::testbed::{CITY_NAME, Testbed};
use crate::io::Cell;
use crate::learned::{self, Hyperparameters, Model, ModelName, TrainingSpec};
use crate::metric::Metric;
use crate::search::filter::FilterOptions;
use crate::trajectory::Dataset;

/// Train one of the paper's learned baselines, for `search --model`
///
/// It cuts its own queries from the data, labels them with the exact kernels, and prints its learning curve. It needs a
/// build with `--features learned`.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gtrss train rsse trips.csv --metric dtw -o rsse.safetensors")]
pub struct Train {
    /// What to train
    #[arg(value_enum)]
    model: ModelName,
    /// The trajectories [default: the generated city]
    data: Vec<PathBuf>,
    /// The file to write
    #[arg(short, long, value_name = "FILE")]
    out: PathBuf,
    /// How many trajectories of the city to generate
    #[arg(long, value_name = "N", default_value_t = 30_000, conflicts_with = "data", value_parser = clap::value_parser!(u32).range(2..))]
    trajectories: u32,
    /// Fixes the city, the queries, the first weights and the order of the examples
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many threads to use. The weights do not depend on it [default: one a core]
    #[arg(long, value_parser = flags::threads())]
    threads: Option<u64>,
    /// The side of the cells by which Grid finds the candidates to learn on [default: 50]
    #[arg(long, allow_negative_numbers = true)]
    cell: Option<f64>,
    /// The distance to learn
    #[arg(long, value_enum, default_value_t, help_heading = "Distance")]
    metric: Metric,
    #[command(flatten)]
    distance: DistanceFlags,
    #[command(flatten)]
    learning: LearningFlags,
    #[command(flatten)]
    reading: Reading,
}

impl Train {
    pub fn run(&self) -> Result<()> {
        learned::require_feature()?;
        let (scoring, filter) = (self.distance.scoring(self.metric)?, FilterOptions { cell: self.cell, radius: None });
        filter.check()?;
        reading::check_inputs(&self.data)?;
        reading::prepare_output(&self.out, &self.data)?;
        let hyperparameters = self.learning.hyperparameters(Hyperparameters::STEPS, self.seed);
        let model = flags::on_threads(self.threads, || {
            let (data, name) = self.load()?;
            let source = format!("{name}, {} trajectories", data.len());
            let spec = TrainingSpec { model: self.model, scoring, hyperparameters, cell: filter.grid().cell, source };
            Ok(Model::train(&spec, &data, &Meter::default())?)
        })?;
        model.save(&self.out)?;

        let (metadata, checks) = (model.metadata(), hyperparameters.checks());
        let early = if metadata.losses.len() < checks.len() { ", stopped early," } else { "" };
        console::note(format_args!("trained for {:.1} s{early} and wrote {}", metadata.seconds, self.out.display()));
        let row = |(&steps, &loss): (&usize, &f32)| {
            vec![("steps", steps.into()), ("validation_loss", Cell::rounded(loss.into(), 4))]
        };
        console::print_sheet(&checks.iter().zip(&metadata.losses).map(row).collect(), Format::Table)
    }

    fn load(&self) -> Result<(Arc<Dataset>, &'static str)> {
        Ok(match self.data.is_empty() {
            true => (Testbed::city(self.seed, self.trajectories as usize, 0)?.data, CITY_NAME),
            false => (self.reading.load(&self.data)?.data, "given data"),
        })
    }
}
