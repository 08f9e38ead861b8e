//! What a model is and how it was made: everything in its file but the weights.

use serde::{Deserialize, Serialize};

use super::region::Region;
use crate::kernel::Scoring;
use crate::search::{MethodName, Scorer};
use crate::trajectory::Dataset;

/// How often a training is checked on its validation queries.
const CHECKS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum ModelName {
    /// Embeds each trajectory alone, for --method t3s
    T3s,
    /// Embeds a pair jointly, for --method tmn
    Tmn,
    /// Estimates the distance to the best stretch, for --method rsse and lbf
    #[value(alias = "lbf")]
    Rsse,
    /// Chooses where to cut a trajectory, for --scorer rls
    Rls,
    /// The same, and may pass over points, for --scorer rls-skip
    RlsSkip,
}

impl ModelName {
    pub fn name(self) -> &'static str {
        match self {
            Self::T3s => "t3s",
            Self::Tmn => "tmn",
            Self::Rsse => "rsse",
            Self::Rls => "rls",
            Self::RlsSkip => "rls-skip",
        }
    }

    pub fn of_method(method: MethodName) -> Option<Self> {
        match method {
            MethodName::T3s => Some(Self::T3s),
            MethodName::Tmn => Some(Self::Tmn),
            MethodName::Rsse | MethodName::Lbf => Some(Self::Rsse),
            _ => None,
        }
    }

    pub fn of_scorer(scorer: Scorer) -> Option<Self> {
        match scorer {
            Scorer::Rls => Some(Self::Rls),
            Scorer::RlsSkip => Some(Self::RlsSkip),
            _ => None,
        }
    }

    /// The models that a method and a scorer need.
    pub fn needed(method: MethodName, scorer: Scorer) -> impl Iterator<Item = Self> {
        Self::of_method(method).into_iter().chain(Self::of_scorer(scorer))
    }

    pub fn is_policy(self) -> bool {
        matches!(self, Self::Rls | Self::RlsSkip)
    }
}

/// How large T3S, TMN and RSSE are. RLS is small, and always has its published size.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Size {
    /// The units of a layer, or of each direction of one.
    pub width: usize,
    /// Of each of RSSE's GRUs.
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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ModelMetadata {
    #[serde(rename = "lesson")]
    pub spec: TrainingSpec,
    /// The scaling of the coordinates.
    pub region: Region,
    /// The scaling of the distances: a network deals in ln(1 + the distance a query point / this).
    pub unit: f32,
    /// The validation loss at each of [`Hyperparameters::checks`], until it stopped. The weights are those of the least.
    pub losses: Vec<f32>,
    /// Labelling included.
    pub seconds: f64,
}

impl ModelMetadata {
    /// Says why the model is not for this search, if it is not.
    pub fn check(&self, scoring: &Scoring, data: &Dataset) -> Result<(), String> {
        let ours = &self.spec.scoring;
        let described = |scoring: &Scoring| {
            let (epsilon, gap_point) = scoring.used();
            let epsilon = epsilon.map(|epsilon| format!(" --epsilon {epsilon}")).unwrap_or_default();
            let gap_point = gap_point.map(|[x, y]| format!(" --gap-point {x},{y}")).unwrap_or_default();
            format!("--metric {}{epsilon}{gap_point}", scoring.metric)
        };
        if described(ours) != described(scoring) {
            return Err(format!("it was trained for {}, and this search has {}", described(ours), described(scoring)));
        }
        self.region.check(data)
    }
}
