//! Runs a method's searches on a backend.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Goal, Method, Pair, Policy, Ranking, Scored, Scorer, Search};
use crate::kernel::cpu::{Cpu, Level, Stretch};
use crate::kernel::{Backend, Job, Processor, Query};
use crate::progress::{Progress, Silent};
use crate::trajectory::Dataset;

/// Searches that run in step may want this many trajectories in all, which bounds their memory.
const JOBS_IN_STEP: usize = 1 << 23;

/// A trajectory's stretch that is nearest to a query.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// The trajectory's place in the data, from 0.
    pub trajectory: usize,
    /// The stretch's first point, from 0, in time order.
    pub start: usize,
    /// One past its last point.
    pub end: usize,
    /// The total over the query's points.
    pub distance: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    /// Best first.
    pub hits: Vec<Hit>,
    /// How many trajectories were scored.
    pub scored: usize,
    /// How many table cells that took, padding left out.
    pub cells: u64,
}

#[derive(Clone)]
pub struct Engine {
    pub data: Arc<Dataset>,
    pub backend: Arc<dyn Backend>,
    /// For the work that stays on the CPU whatever the backend.
    pub cpu: Cpu,
    pub scorer: Scorer,
    /// For a learned scorer.
    pub policy: Option<Arc<dyn Policy>>,
}

/// A search under way.
struct Running<'a> {
    query: &'a Query,
    search: Box<dyn Search + 'a>,
    wanted: Vec<u32>,
    best: Ranking,
    scored: usize,
    columns: u64,
}

impl Engine {
    pub fn new(data: &Arc<Dataset>, processor: &Processor) -> Self {
        let cpu = Cpu::new(data.clone(), processor.level);
        Self { data: data.clone(), backend: processor.open(data), cpu, scorer: Scorer::Cma, policy: None }
    }

    pub fn scoring_by(&self, scorer: Scorer) -> Self {
        Self { scorer, policy: None, ..self.clone() }
    }

    /// What really scores, as measurements are labelled.
    pub fn name(&self) -> String {
        if self.scorer == Scorer::Cma { self.backend.name() } else { Level::Scalar.name().into() }
    }

    /// What a scorer other than CMA finds in each track, and how many columns it fills there.
    fn found(&self, query: &Query, tracks: &[u32]) -> Vec<(Stretch, u64)> {
        let find = |pair: Pair| match (&self.policy, self.scorer.baseline()) {
            (Some(policy), _) => policy.find(&pair),
            (_, Some(find)) => (find(&pair), self.scorer.columns(pair.columns() as u64)),
            _ => unreachable!("a learned scorer comes with its policy"),
        };
        tracks.par_iter().map(|&track| find(Pair::new(query, &self.data, track))).collect()
    }

    /// The stretch that the scorer chooses in each track.
    fn stretches(&self, query: &Query, tracks: &[u32]) -> Vec<Stretch> {
        match self.scorer {
            Scorer::Cma => self.cpu.stretches(query, tracks),
            _ => self.found(query, tracks).into_iter().map(|(stretch, _)| stretch).collect(),
        }
    }

    /// Each track's distance, and how many table columns they took in all.
    pub fn score(&self, query: &Query, tracks: &[u32]) -> (Vec<f32>, u64) {
        if self.scorer == Scorer::Cma {
            return (self.backend.score(query, tracks), self.points_in(tracks));
        }
        let found = self.found(query, tracks);
        (found.iter().map(|(stretch, _)| stretch.distance).collect(), found.iter().map(|(_, columns)| columns).sum())
    }

    pub fn points_in(&self, tracks: &[u32]) -> u64 {
        tracks.iter().map(|&track| self.data.span(track as usize).len() as u64).sum()
    }

    pub fn answer_all(&self, method: &dyn Method, queries: &[Query], goal: Goal) -> Vec<Answer> {
        self.answer_reporting(method, queries, goal, &Silent)
    }

    /// The same, with a step of `progress` for each query.
    pub fn answer_reporting(
        &self,
        method: &dyn Method,
        queries: &[Query],
        goal: Goal,
        progress: &dyn Progress,
    ) -> Vec<Answer> {
        if !self.backend.prefers_batches() || self.scorer != Scorer::Cma {
            // Without the fuse, rayon would run every other query after `progress` has unwound.
            let answers = queries.par_iter().panic_fuse().map(|query| self.answer(method, query, goal));
            return answers.inspect(|_| progress.advance(1)).collect();
        }
        let together = (JOBS_IN_STEP / self.data.len().max(1)).max(1);
        let answers = queries.chunks(together).flat_map(|queries| self.answer_in_step(method, queries, goal));
        answers.inspect(|_| progress.advance(1)).collect()
    }

    /// Each call to the backend carries a round of every search that is still running.
    fn answer_in_step(&self, method: &dyn Method, queries: &[Query], goal: Goal) -> Vec<Answer> {
        let mut all: Vec<_> = queries.par_iter().map(|query| Running::new(method, query, goal)).collect();
        loop {
            let running: Vec<_> = all.iter_mut().filter(|running| !running.wanted.is_empty()).collect();
            if running.is_empty() {
                return all.into_par_iter().map(|running| self.finish(running)).collect();
            }
            let distances = self.backend.distances(&running.iter().map(|running| running.job()).collect::<Vec<_>>());
            running.into_par_iter().zip(distances).for_each(|(running, distances)| {
                let columns = self.points_in(&running.wanted);
                running.take(&distances, columns);
            });
        }
    }

    pub fn answer(&self, method: &dyn Method, query: &Query, goal: Goal) -> Answer {
        let mut running = Running::new(method, query, goal);
        while !running.wanted.is_empty() {
            let (distances, columns) = self.score(query, &running.wanted);
            running.take(&distances, columns);
        }
        self.finish(running)
    }

    fn finish(&self, Running { query, search, mut best, scored, columns, .. }: Running) -> Answer {
        if let Some(eligible) = search.eligible() {
            best = Ranking::new(best.goal);
            eligible.into_iter().for_each(|scored| best.offer(scored));
        }
        let best = best.into_sorted();
        let stretches = self.stretches(query, &best.iter().map(|scored| scored.track).collect::<Vec<_>>());
        let hits = best.iter().zip(stretches).map(|(scored, stretch)| Hit {
            trajectory: scored.track as usize,
            start: stretch.start,
            end: stretch.end,
            distance: scored.distance.into(),
        });
        Answer { hits: hits.collect(), scored, cells: columns * query.points().len() as u64 }
    }
}

impl<'a> Running<'a> {
    fn new(method: &'a dyn Method, query: &'a Query, goal: Goal) -> Self {
        let (mut search, best) = (method.start(query, goal), Ranking::new(goal));
        Self { query, wanted: search.next(&[], &best), search, best, scored: 0, columns: 0 }
    }

    fn job(&self) -> Job<'_, Query> {
        Job { probe: self.query, tracks: &self.wanted }
    }

    /// Takes the distances of what it wanted, and asks the method what it wants next.
    fn take(&mut self, distances: &[f32], columns: u64) {
        let round: Vec<_> =
            self.wanted.iter().zip(distances).map(|(&track, &distance)| Scored { distance, track }).collect();
        round.iter().for_each(|&scored| self.best.offer(scored));
        self.columns += columns;
        self.scored += round.len();
        self.wanted = self.search.next(&round, &self.best);
    }
}
