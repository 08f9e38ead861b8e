//! The library's front door: data that is ready to be searched.

use std::sync::Arc;

use super::{Engine, Goal, Hit, Scan};
use crate::error::Result;
use crate::kernel::{BackendChoice, Query, Scoring};
use crate::metric::{DEFAULT_THRESHOLD, Metric};
use crate::trajectory::{Dataset, Trajectories};

/// What to search for. Start from `SearchOptions::default()` and set what differs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SearchOptions {
    /// The most trajectories to return. The default is 10.
    pub k: usize,
    /// The default is DTW.
    pub metric: Metric,
    /// Under EDR, points this far apart or less match. The default is 50.
    pub epsilon: f64,
    /// Under ERP, the gap point, in the data's coordinates. The default is the mean of each query's points.
    pub gap_point: Option<[f64; 2]>,
}

impl Default for SearchOptions {
    fn default() -> Self {
        Self { k: 10, metric: Metric::Dtw, epsilon: DEFAULT_THRESHOLD, gap_point: None }
    }
}

/// Trajectories, ready to be searched.
pub struct Index {
    pub(crate) data: Arc<Dataset>,
}

impl Index {
    /// Takes the data. Each trajectory keeps its place in [`Trajectories::ids`].
    pub fn new(trajectories: Trajectories) -> Self {
        Self { data: Arc::new(Dataset::new(trajectories)) }
    }

    /// The id of a [`Hit`]'s trajectory.
    ///
    /// # Panics
    /// If the hit came from an index with more trajectories.
    pub fn id(&self, hit: &Hit) -> &str {
        &self.data.ids[hit.trajectory]
    }

    /// The exact answer to each query, best first. It runs on the current rayon pool, at the widest SIMD level.
    ///
    /// # Errors
    /// If an option is out of range, or the queries' coordinates are not of the data's kind.
    pub fn search(&self, queries: &Trajectories, options: &SearchOptions) -> Result<Vec<Vec<Hit>>> {
        let &SearchOptions { k, metric, epsilon, gap_point } = options;
        let queries = Query::all(&self.data.alongside(queries.clone())?, &Scoring { metric, epsilon, gap_point })?;
        let engine = Engine::new(&self.data, BackendChoice::Auto);
        let answers = engine.answer_all(&Scan { trajectories: self.data.len() }, &queries, Goal::top(k)?);
        Ok(answers.into_iter().map(|answer| answer.hits).collect())
    }
}
