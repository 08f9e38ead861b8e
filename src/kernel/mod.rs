//! The metrics for batches, fast: one [`Backend`] interface, with the scalar, SIMD and GPU code behind it.
//!
//! A backend is prepared once for a data set, and then scores any lists of its trajectories. It knows no index.

mod auto;
mod compute;
pub mod cpu;
#[cfg(feature = "gpu")]
pub mod gpu;
pub mod lanes;
mod matrix;
mod processor;
mod query;
mod ranking;
pub mod rule;
#[cfg(test)]
mod tests;
mod threshold;
mod walk;

use std::borrow::Cow;

pub use auto::Demand;
pub use compute::{BackendChoice, ComputeOptions, start_threads};
pub use matrix::MatchMatrix;
pub use processor::Processor;
pub use query::{Query, Scoring};
pub use ranking::{Goal, Ranking, Scored};
pub use rule::Rule;
pub use threshold::Threshold;
pub use walk::best_walk;

use crate::trajectory::{Dataset, Route};

/// Takes a warning, at the moment that there is cause for it.
pub type Warn = std::sync::Arc<dyn Fn(&str) + Send + Sync>;

/// The coordinate of padding. It matches nothing and is never cheapest, yet its squared distances are finite.
const FAR: f32 = 1e18;

/// One probe against some of the data set's trajectories.
pub struct Job<'a, P> {
    pub probe: &'a P,
    pub tracks: &'a [u32],
}

/// Some of the data set's trajectories, each at most once.
#[derive(Clone, Copy)]
pub enum Tracks<'a> {
    All,
    Listed(&'a [u32]),
}

impl<'a> Tracks<'a> {
    pub fn list(self, data: &Dataset) -> Cow<'a, [u32]> {
        match self {
            Self::All => data.all().into(),
            Self::Listed(tracks) => tracks.into(),
        }
    }
}

/// One query against some trajectories, of which only the best are wanted.
pub struct Selection<'a> {
    pub query: &'a Query,
    pub tracks: Tracks<'a>,
    pub goal: Goal,
}

/// Where a device's time goes, in seconds.
#[cfg(feature = "gpu")]
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Phases {
    /// Finding the adapter and opening it happen once.
    pub start_up_s: f64,
    /// Copying the data set to it happens once.
    pub upload_s: f64,
    /// The host's own work in one run is all the time that it does not wait. Older runs lack it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub host_s: Option<f64>,
    /// One run's wait while jobs are sent and results read back.
    pub transfer_s: f64,
    /// One run's wait for the dispatches.
    pub compute_s: f64,
    /// The pairs that one run scored, and the bytes that came back for them. Older runs have 0.
    #[serde(default)]
    pub pairs: u64,
    #[serde(default)]
    pub read_back_bytes: u64,
}

/// Results come back in the order of the jobs, and of each job's tracks.
pub trait Backend: Send + Sync {
    /// What really runs, as measurements are labelled.
    fn name(&self) -> String;

    /// The distance from each query to the best stretch of each of its tracks.
    fn distances(&self, jobs: &[Job<Query>]) -> Vec<Vec<f32>>;

    /// What each selection's goal keeps of those distances, best first.
    fn best(&self, selections: &[Selection]) -> Vec<Vec<Scored>>;

    /// The DTSM score φ between each route and each of its tracks.
    fn similarities(&self, jobs: &[Job<Route>], alpha: Threshold) -> Vec<Vec<u32>>;

    /// The matrix A, with a row for each point of `route` and a column for each point of `track`.
    fn matches(&self, route: &Route, track: u32, alpha: Threshold) -> MatchMatrix;

    /// Computes point distances and nothing else, for a moment, and says how many. Speeds are stated as a share of
    /// that.
    #[cfg(feature = "cli")]
    fn limit(&self) -> u64;

    /// Whether a call has a cost of its own, which many searches should share.
    fn prefers_batches(&self) -> bool {
        false
    }

    /// Runs `work` and says where the time went, if the backend has phases.
    #[cfg(feature = "cli")]
    fn profile(&self, _work: &mut dyn FnMut()) -> Option<Phases> {
        None
    }

    /// [`Backend::distances`] for one query.
    fn score(&self, query: &Query, tracks: &[u32]) -> Vec<f32> {
        self.distances(&[Job { probe: query, tracks }]).swap_remove(0)
    }
}
