//! What a model is and how it was made: everything in its file but the weights.

use serde::{Deserialize, Serialize};

use super::ModelName;
use crate::kernel::Scoring;
use crate::trajectory::Coordinates;
#[cfg(feature = "learned")]
use crate::trajectory::Dataset;

/// How often a training is checked on its validation queries.
const CHECKS: usize = 20;

/// How large T3S, TMN and RSSE are. RLS is small, and always has its published size.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Size {
    /// The units of a layer, or of each direction of one.
    pub width: usize,
    /// The depth of each of RSSE's GRUs.
    pub layers: usize,
    /// A network sees one point in so many.
    pub stride: usize,
    /// The most of Grid's candidates that are ranked.
    pub candidates: Option<usize>,
    /// Adam's, at the start.
    pub learning_rate: f64,
}

impl Size {
    pub const NARROW: Self = Self { width: 24, layers: 1, stride: 6, candidates: Some(1000), learning_rate: 0.004 };
    pub const PUBLISHED: Self = Self { width: 64, layers: 3, stride: 1, candidates: None, learning_rate: 0.001 };
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hyperparameters {
    pub size: Size,
    /// The budget. A step is a batch of pairs or, for RLS, one pair's scan.
    pub steps: usize,
    pub seed: u64,
}

impl Hyperparameters {
    pub const STEPS: usize = 10_000;

    /// The steps after which a training is checked: 0, and then at even intervals up to the budget.
    pub fn checks(&self) -> Vec<usize> {
        let at = |check: usize| (self.steps as u128 * check as u128 / CHECKS as u128) as usize;
        let mut steps: Vec<_> = (0..=CHECKS).map(at).collect();
        steps.dedup();
        steps
    }
}

/// What to train.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TrainingSpec {
    pub model: ModelName,
    pub scoring: Scoring,
    #[serde(rename = "recipe")]
    pub hyperparameters: Hyperparameters,
    /// The side of Grid's cells, whose candidates it learns on.
    pub cell: f64,
    /// Says on what it is trained, so that a kept model can be known again.
    pub source: String,
}

/// The ground that a model was trained on, by which its coordinates are scaled.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Region {
    pub coordinates: Coordinates,
    /// The origin of the training data's frame.
    pub origin: [f64; 2],
    /// The corners of a box in that frame.
    pub low: [f32; 3],
    pub high: [f32; 3],
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ModelMetadata {
    #[serde(rename = "lesson")]
    pub spec: TrainingSpec,
    /// The scaling of the coordinates.
    pub region: Region,
    /// The scaling of the distances: a network deals in ln(1 + the distance a query point / this).
    pub unit: f32,
    /// The validation loss at each of [`Hyperparameters::checks`], until it stopped. The weights are those of the
    /// least.
    pub losses: Vec<f32>,
    /// Labelling included.
    pub seconds: f64,
}

impl ModelMetadata {
    /// Says why the model is not for this search, if it is not.
    #[cfg(feature = "learned")]
    pub fn check(&self, scoring: &Scoring, data: &Dataset) -> Result<(), String> {
        let ours = &self.spec.scoring;
        let described = |scoring: &Scoring| {
            let (epsilon, gap_point) = scoring.used();
            let epsilon = epsilon.map(|epsilon| format!(" `epsilon` {epsilon}")).unwrap_or_default();
            let gap_point = gap_point.map(|[x, y]| format!(" `gap_point` {x},{y}")).unwrap_or_default();
            format!("`metric` {}{epsilon}{gap_point}", scoring.metric)
        };
        if described(ours) != described(scoring) {
            return Err(format!("it was trained for {}, and this search has {}", described(ours), described(scoring)));
        }
        self.region.check(data)
    }
}
