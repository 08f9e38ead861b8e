//! The library's front door: data that is ready to be searched.

use std::sync::{Arc, OnceLock};

use super::exact::{Bounds, Exact};
use super::graph::{Graph, GraphOptions, Parameters};
use super::{Engine, Goal, Hit, Method, Scan};
use crate::error::{Result, require};
use crate::kernel::cpu::{Cpu, Level};
use crate::kernel::{Query, Scoring};
use crate::metric::{DEFAULT_THRESHOLD, Metric};
use crate::trajectory::{Dataset, Trajectories};

/// What to search for. Start from `SearchOptions::default()` and set what differs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SearchOptions {
    /// The most trajectories to return. The default is 10 or, with `within`, no limit.
    pub k: Option<usize>,
    /// Returns only trajectories at this distance or less. It is a total over the query's points.
    pub within: Option<f64>,
    /// The default is DTW.
    pub metric: Metric,
    /// Under EDR, points this far apart or less match. The default is 50.
    pub epsilon: f64,
    /// Under ERP, the gap point, in the data's coordinates. The default is the mean of each query's points.
    pub gap_point: Option<[f64; 2]>,
}

impl Default for SearchOptions {
    fn default() -> Self {
        Self { k: None, within: None, metric: Metric::Dtw, epsilon: DEFAULT_THRESHOLD, gap_point: None }
    }
}

/// Trajectories, ready to be searched.
pub struct Index {
    pub(crate) data: Arc<Dataset>,
    /// Built when a search first repays it.
    pub(crate) bounds: OnceLock<Bounds>,
    pub(crate) graph: Option<Graph>,
    pub(crate) shard: Option<Shard>,
}

/// An index's place in a larger set.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Shard {
    /// From 1.
    pub number: u32,
    /// How many the set has.
    pub count: u32,
    /// Drawn at random when the set was made.
    pub set: u64,
}

impl Index {
    /// Takes the data. Each trajectory keeps its place in [`Trajectories::ids`].
    pub fn new(trajectories: Trajectories) -> Self {
        Self::of(Dataset::new(trajectories))
    }

    pub(crate) fn of(data: Dataset) -> Self {
        Self { data: Arc::new(data), bounds: OnceLock::new(), graph: None, shard: None }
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
        let &SearchOptions { k, within, metric, epsilon, gap_point } = options;
        let queries =
            Query::all(&self.data.project_into_frame(queries.clone())?, &Scoring { metric, epsilon, gap_point })?;
        let (goal, engine) = (Goal::new(k, within)?, Engine::new(&self.data, &Level::widest().into()));
        // A program may well ask again, so the bounds are built however few these queries are.
        self.bounds();
        let answers = engine.answer_all(&*self.exact(&engine.cpu, &queries), &queries, goal);
        Ok(answers.into_iter().map(|answer| answer.hits).collect())
    }

    /// The best of `candidates` for one route, best first. A filter of your own picks them, by their places in the
    /// data, and they are scored exactly. `examples/own_method.rs` makes a method this way.
    ///
    /// # Errors
    /// If an option is out of range, the route is empty or has an impossible point, or a candidate is not in the data.
    pub fn search_among(&self, route: &[[f64; 2]], candidates: &[usize], options: &SearchOptions) -> Result<Vec<Hit>> {
        let &SearchOptions { k, within, metric, epsilon, gap_point } = options;
        let (mut given, mut candidates) = (Trajectories::new(self.data.frame.coordinates), candidates.to_vec());
        given.add("the route", route)?;
        candidates.sort_unstable();
        candidates.dedup();
        if let Some(last) = candidates.last() {
            let all = self.data.len();
            require(*last < all, || format!("there is no candidate {last}; give places below {all}"))?;
        }
        let query =
            Query::all(&self.data.project_into_frame(given)?, &Scoring { metric, epsilon, gap_point })?.remove(0);
        let listed: Vec<_> = candidates.into_iter().map(|number| number as u32).collect();
        Ok(Engine::new(&self.data, &Level::widest().into()).answer(&listed, &query, Goal::new(k, within)?).hits)
    }

    /// What was built for the uncut trajectories is dropped.
    pub(crate) fn cut_at_pauses(self, seconds: f64) -> Self {
        Self::of(Arc::unwrap_or_clone(self.data).cut_at_pauses(seconds, &Default::default()))
    }

    pub(crate) fn bounds(&self) -> &Bounds {
        // Built outside the lock: a rayon thread that waits in the build may take up another search of this index.
        self.bounds.get().unwrap_or_else(|| {
            let built = Bounds::new(&self.data, &Cpu::new(self.data.clone(), Level::widest()));
            self.bounds.get_or_init(|| built)
        })
    }

    /// The quickest way to the exact answers: the scan, if the bounds are not built and would not be repaid.
    pub(crate) fn exact<'a>(&'a self, cpu: &'a Cpu, queries: &[Query]) -> Box<dyn Method + 'a> {
        if self.bounds.get().is_none() && !Bounds::repaid_by(&self.data, queries) {
            return Box::new(Scan);
        }
        Box::new(Exact { data: &self.data, bounds: self.bounds(), cpu })
    }

    /// What `options` leave out is as in the stored graph, or else the default.
    pub(crate) fn graph_parameters(&self, options: &GraphOptions) -> Result<Parameters> {
        self.graph.as_ref().map_or_else(|| options.resolve(self.data.len()), |graph| options.or(graph.parameters))
    }

    /// The stored graph, if it is what `options` ask for.
    pub(crate) fn stored_graph(&self, options: &GraphOptions) -> Option<&Graph> {
        self.graph.as_ref().filter(|graph| options.or(graph.parameters).is_ok_and(|wanted| wanted == graph.parameters))
    }
}
