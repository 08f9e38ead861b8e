//! The metrics for batches, fast: one [`Backend`] interface, with the scalar and SIMD code behind it.
//!
//! A backend is prepared once for a data set, and then scores any lists of its trajectories. It knows no index.

mod choice;
pub mod cpu;
mod matrix;
mod query;
#[cfg(test)]
mod tests;

pub use choice::BackendChoice;
pub use matrix::{MatchMatrix, best_walk};
pub use query::{Query, Rule, Scoring, Threshold};

use crate::trajectory::Route;

/// The coordinate of padding. It matches nothing and is never cheapest, yet its squared distances are finite.
const FAR: f32 = 1e18;

/// One probe against some of the data set's trajectories.
pub struct Job<'a, P> {
    pub probe: &'a P,
    pub tracks: &'a [u32],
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

    /// [`Backend::distances`] for one query.
    fn score(&self, query: &Query, tracks: &[u32]) -> Vec<f32> {
        self.distances(&[Job { probe: query, tracks }]).swap_remove(0)
    }
}
