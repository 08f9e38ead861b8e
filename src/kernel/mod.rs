//! The metrics for batches, fast: one [`Backend`] interface, with the scalar, SIMD and GPU code behind it.
//!
//! A backend is prepared once for a data set, and then scores any lists of its trajectories. It knows no index.

pub mod cpu;
#[cfg(feature = "gpu")]
pub mod gpu;
mod matrix;
mod processor;
mod query;
#[cfg(test)]
mod tests;

pub use matrix::{MatchMatrix, best_walk};
pub use processor::{BackendChoice, Processor, Warn};
pub use query::{Query, Rule, Scoring, Threshold};

use crate::trajectory::Route;

/// The coordinate of padding. It matches nothing and is never cheapest, yet its squared distances are finite.
const FAR: f32 = 1e18;

/// One probe against some of the data set's trajectories.
pub struct Job<'a, P> {
    pub probe: &'a P,
    pub tracks: &'a [u32],
}

/// Where a device's time goes, in seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Phases {
    /// Once: finding the adapter, opening it and compiling a shader.
    pub start_up_s: f64,
    /// Once: copying the data set to it.
    pub upload_s: f64,
    /// Each time: sending the jobs, and reading the scores back.
    pub transfer_s: f64,
    /// Each time: the dispatches.
    pub compute_s: f64,
}

/// Results come back in the order of the jobs, and of each job's tracks.
pub trait Backend: Send + Sync {
    /// What really runs, as measurements are labelled.
    fn name(&self) -> String;

    /// The distance from each query to the best stretch of each of its tracks.
    fn distances(&self, jobs: &[Job<Query>]) -> Vec<Vec<f32>>;

    /// The DTSM score φ between each route and each of its tracks.
    fn similarities(&self, jobs: &[Job<Route>], alpha: Threshold) -> Vec<Vec<u32>>;

    /// The matrix A, with a row for each point of `route` and a column for each point of `track`.
    fn matches(&self, route: &Route, track: u32, alpha: Threshold) -> MatchMatrix;

    /// Whether a call has a cost of its own, which many searches should share.
    fn prefers_batches(&self) -> bool {
        false
    }

    /// Runs `work` and says where the time went, if the backend has phases.
    fn profile(&self, _work: &mut dyn FnMut()) -> Option<Phases> {
        None
    }

    /// [`Backend::distances`] for one query.
    fn score(&self, query: &Query, tracks: &[u32]) -> Vec<f32> {
        self.distances(&[Job { probe: query, tracks }]).swap_remove(0)
    }
}
