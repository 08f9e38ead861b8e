//! Training one of the paper's learned baselines.

use crate::error::{Result, require};
use crate::kernel::{ComputeOptions, Scoring, start_threads};
use crate::learned::{self, Hyperparameters, Model, ModelName, Size, TrainingSpec};
use crate::metric::{DEFAULT_THRESHOLD, Metric};
use crate::progress::Reporter;
use crate::search::Index;
use crate::search::filter::FilterOptions;

/// How to train a model. Start from `TrainOptions::default()` and set what differs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TrainOptions {
    /// The distance to learn. The default is DTW.
    pub metric: Metric,
    /// As in [`SearchOptions`](crate::SearchOptions), whose value must be the same.
    pub epsilon: f64,
    /// As in [`SearchOptions`](crate::SearchOptions), whose value must be the same.
    pub gap_point: Option<[f64; 2]>,
    /// The side of the cells by which Grid finds the candidates to learn on. The default is 50.
    pub cell: Option<f64>,
    /// Whether the networks have their published sizes, which takes hours a model.
    pub published: bool,
    /// The most steps to train for. The default is 10,000.
    pub steps: usize,
    /// It fixes the queries, the first weights and the order of the examples.
    pub seed: u64,
    /// How many threads to use. The weights do not depend on it.
    pub threads: Option<usize>,
    /// Who hears of progress.
    pub progress: Reporter,
}

impl Default for TrainOptions {
    fn default() -> Self {
        Self {
            metric: Metric::default(),
            epsilon: DEFAULT_THRESHOLD,
            gap_point: None,
            cell: None,
            published: false,
            steps: Hyperparameters::STEPS,
            seed: 0,
            threads: None,
            progress: Reporter::default(),
        }
    }
}

impl TrainOptions {
    /// Finds the faults that need no data, so that a program can report them before it reads any.
    ///
    /// # Errors
    /// If an option is out of range, or this build has no learned methods.
    pub fn check(&self) -> Result<()> {
        learned::require_feature()?;
        self.scoring().epsilon()?;
        self.filter().check()?;
        require(self.steps > 0, || "`steps` is 0; give at least 1".into())?;
        ComputeOptions { threads: self.threads, ..ComputeOptions::default() }.check()
    }

    pub(crate) fn hyperparameters(&self) -> Hyperparameters {
        let size = if self.published { Size::PUBLISHED } else { Size::NARROW };
        Hyperparameters { size, steps: self.steps, seed: self.seed }
    }

    fn scoring(&self) -> Scoring {
        Scoring { metric: self.metric, epsilon: self.epsilon, gap_point: self.gap_point }
    }

    fn filter(&self) -> FilterOptions {
        FilterOptions { cell: self.cell, radius: None }
    }
}

impl Index {
    /// Trains a model on this data, from which it cuts its own queries. `source` says what the data is, for the model's
    /// file.
    ///
    /// # Errors
    /// If an option is out of range, or the data has only one trajectory.
    pub fn train(&self, model: ModelName, source: &str, options: &TrainOptions) -> Result<Model> {
        options.check()?;
        self.data.read_all()?;
        let spec = TrainingSpec {
            model,
            scoring: options.scoring(),
            hyperparameters: options.hyperparameters(),
            cell: options.filter().grid().cell,
            source: format!("{source}, {} trajectories", self.len()),
        };
        start_threads(options.threads)?.install(|| Model::train(&spec, &self.data, &*options.progress))
    }
}
