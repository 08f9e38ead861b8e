//! Runs a method's searches on a backend.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::{Direction, Goal, Method, Pair, Policy, Ranking, Round, Scored, Scorer, Search};
use crate::error::Result;
use crate::kernel::cpu::{Cpu, Level, Located, Stretch};
use crate::kernel::{Backend, Job, Processor, Query, Selection, Tracks};
use crate::parallel;
use crate::trajectory::{Dataset, Window};

/// Searches that run in step may want this many trajectories in all, which bounds their memory.
const JOBS_IN_STEP: usize = 1 << 23;
/// A device may round a distance this much higher than the CPU, which decides whether it is within the goal.
const DEVICE_ROUNDING: f32 = 1.0001;

/// A trajectory's stretch that is nearest to a query.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// The trajectory's number in the data, from 0.
    pub trajectory: usize,
    /// The stretch's first point, from 0, in time order.
    pub start: usize,
    /// One past its last point.
    pub end: usize,
    /// The total over the query's points or, under Fréchet, the greatest gap.
    pub distance: f64,
    /// Whether it matches the query or the query reversed.
    pub direction: Direction,
}

impl Hit {
    fn by_rank(&self, other: &Self) -> std::cmp::Ordering {
        self.distance.total_cmp(&other.distance).then(self.trajectory.cmp(&other.trajectory))
    }

    /// Python makes its hits again from the rows of a DataFrame.
    #[doc(hidden)]
    pub fn new(trajectory: usize, points: std::ops::Range<usize>, distance: f64, direction: Direction) -> Self {
        Self { trajectory, start: points.start, end: points.end, distance, direction }
    }
}

/// What one query found, and the work that took.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// The best hit comes first.
    pub hits: Vec<Hit>,
    /// How many trajectories were scored.
    pub scored: usize,
    /// How many table cells that took, padding left out.
    pub cells: u64,
}

impl Answer {
    /// Takes in what the query found one way. A trajectory keeps its better hit, or on a tie its earlier one.
    pub(crate) fn merge(&mut self, mut found: Self, direction: Direction) {
        self.scored += found.scored;
        self.cells += found.cells;
        found.hits.iter_mut().for_each(|hit| hit.direction = direction);
        if self.hits.is_empty() {
            self.hits = found.hits;
            return;
        }
        self.hits.extend(found.hits);
        self.hits.sort_by(Hit::by_rank);
        let mut seen = HashSet::new();
        self.hits.retain(|hit| seen.insert(hit.trajectory));
    }
}

#[derive(Clone)]
pub struct Engine {
    pub data: Arc<Dataset>,
    pub backend: Arc<dyn Backend>,
    /// Some work stays on the CPU, whatever the backend.
    pub cpu: Cpu,
    pub scorer: Scorer,
    /// Only a learned scorer has a policy.
    pub policy: Option<Arc<dyn Policy>>,
}

/// A search under way.
struct Running<'a> {
    query: &'a Query,
    search: Box<dyn Search + 'a>,
    round: Round,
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
        let find = |pair: Pair| match &self.policy {
            Some(policy) => policy.find(&pair),
            None => self.scorer.find(&pair).expect("a learned scorer comes with its policy"),
        };
        parallel::map(tracks, |&track| find(Pair::new(query, &self.data, track)))
    }

    /// The stretch that the scorer chooses in each winner. It is already known where some of them lie.
    fn stretches(&self, query: &Query, winners: &[Scored], known: &HashMap<u32, Window>) -> Vec<Stretch> {
        if query.is_whole {
            let wholes: Vec<_> = winners.iter().map(|winner| self.data.whole(winner.track)).collect();
            let stretch = |Located { distance, window }| Stretch { distance, start: 0, end: window.end };
            return self.cpu.locate(query, &wholes).into_iter().map(stretch).collect();
        }
        if self.scorer != Scorer::Cma {
            let tracks: Vec<_> = winners.iter().map(|winner| winner.track).collect();
            return self.found(query, &tracks).into_iter().map(|(stretch, _)| stretch).collect();
        }
        let window =
            |&winner: &Scored| known.get(&winner.track).copied().unwrap_or_else(|| self.cpu.window_of(query, winner));
        self.cpu.stretches_in(query, &winners.iter().map(window).collect::<Vec<_>>())
    }

    /// Each track's distance, and how many table columns they took in all.
    pub fn score(&self, query: &Query, tracks: &[u32]) -> (Vec<f32>, u64) {
        if self.scorer == Scorer::Cma {
            return (self.backend.score(query, tracks), self.points_in(tracks));
        }
        let found = self.found(query, tracks);
        (found.iter().map(|(stretch, _)| stretch.distance).collect(), found.iter().map(|(_, columns)| columns).sum())
    }

    fn score_windows(&self, query: &Query, windows: &[Window]) -> (Vec<f32>, u64) {
        let distances = self.cpu.locate(query, windows).into_iter().map(|found| found.distance).collect();
        (distances, windows.iter().map(|window| window.len() as u64).sum())
    }

    pub fn points_in(&self, tracks: &[u32]) -> u64 {
        tracks.iter().map(|&track| self.data.span(track as usize).len() as u64).sum()
    }

    #[cfg(any(test, feature = "cli"))]
    pub fn answer_all(&self, method: &dyn Method, queries: &[Query], goal: Goal) -> Vec<Answer> {
        self.answer_reporting(method, queries, goal, &|_| Ok(())).expect("only the report can fail")
    }

    /// The same, with a call of `report` for each answer. If that fails or unwinds, the other queries are given up.
    pub fn answer_reporting(
        &self,
        method: &dyn Method,
        queries: &[Query],
        goal: Goal,
        report: &(dyn Fn(&Answer) -> Result<()> + Sync),
    ) -> Result<Vec<Answer>> {
        let reported = |answer: Answer| report(&answer).map(|()| answer);
        if !self.runs_in_step() {
            return parallel::try_map(queries, |query| reported(self.answer(method, query, goal)));
        }
        let together = (JOBS_IN_STEP / self.data.len().max(1)).max(1);
        queries.chunks(together).flat_map(|queries| self.answer_in_step(method, queries, goal)).map(reported).collect()
    }

    pub fn answer(&self, method: &dyn Method, query: &Query, goal: Goal) -> Answer {
        if self.runs_in_step() {
            return self.answer_in_step(method, std::slice::from_ref(query), goal).swap_remove(0);
        }
        let mut running = Running::new(method, query, goal);
        while running.is_running() {
            let tracks = self.list(std::mem::replace(&mut running.round, Round::END));
            let (distances, columns) =
                match running.search.windows().filter(|_| self.scorer == Scorer::Cma && !query.is_whole) {
                    Some(windows) => self.score_windows(query, windows),
                    None => self.score(query, &tracks),
                };
            running.take(Scored::each(&tracks, &distances).collect(), tracks.len(), columns);
        }
        self.finish(running, goal)
    }

    fn runs_in_step(&self) -> bool {
        self.backend.prefers_batches() && self.scorer == Scorer::Cma
    }

    fn list(&self, round: Round) -> Vec<u32> {
        match round {
            Round::Listed(tracks) => tracks,
            Round::AllBut(left_out) => {
                let mut left_out = left_out.iter().peekable();
                (0..self.data.len() as u32).filter(|track| left_out.next_if_eq(&track).is_none()).collect()
            }
        }
    }

    /// Each call to the backend carries a round of every search that is still running.
    fn answer_in_step(&self, method: &dyn Method, queries: &[Query], goal: Goal) -> Vec<Answer> {
        let lenient = Goal { within: goal.within * DEVICE_ROUNDING, ..goal };
        let mut all = parallel::map(queries, |query| Running::new(method, query, lenient));
        loop {
            let running: Vec<_> = all.iter_mut().filter(|running| running.is_running()).collect();
            if running.is_empty() {
                return parallel::map(all, |running| self.finish(running, goal));
            }
            let found =
                if method.needs_every_distance() { self.score_all(&running) } else { self.score_best(&running) };
            parallel::map(running.into_iter().zip(found), |(running, mut found)| {
                let (tracks, columns) = match &running.round {
                    Round::Listed(tracks) => (tracks.len(), self.points_in(tracks)),
                    Round::AllBut(left_out) => {
                        found.retain(|scored| left_out.binary_search(&scored.track).is_err());
                        (self.data.len() - left_out.len(), self.data.points.len() as u64 - self.points_in(left_out))
                    }
                };
                running.take(found, tracks, columns);
            });
        }
    }

    /// Every distance of each search's round.
    fn score_all(&self, running: &[&mut Running]) -> Vec<Vec<Scored>> {
        let lists: Vec<_> = running.iter().map(|running| running.tracks().list(&self.data)).collect();
        let jobs: Vec<_> =
            running.iter().zip(&lists).map(|(running, tracks)| Job { probe: running.query, tracks }).collect();
        let distances = self.backend.distances(&jobs);
        lists.iter().zip(distances).map(|(tracks, distances)| Scored::each(tracks, &distances).collect()).collect()
    }

    /// Gives only those of each search's round that could enter its ranking.
    fn score_best(&self, running: &[&mut Running]) -> Vec<Vec<Scored>> {
        let selections = running.iter().map(|running| Selection {
            query: running.query,
            tracks: running.tracks(),
            goal: Goal { within: running.best.threshold().distance, ..running.best.goal },
        });
        self.backend.best(&selections.collect::<Vec<_>>())
    }

    /// A hit's distance is that of its stretch, which the CPU finds. A device's own may differ in the last bits, or by
    /// a pair that lies on ε, so the hits are ranked again.
    fn finish(&self, Running { query, mut search, mut best, scored, columns, .. }: Running, goal: Goal) -> Answer {
        let rest = search.score_the_rest(&mut best);
        let best = match search.eligible() {
            Some(eligible) => Ranking::of(best.goal, eligible),
            None => best.into_sorted(),
        };
        let found = best.iter().map(|scored| &scored.track).zip(self.stretches(query, &best, &rest.windows));
        let found = found.filter(|(_, stretch)| stretch.distance <= goal.within);
        let hit = |(&track, Stretch { distance, start, end }): (&u32, Stretch)| Hit {
            trajectory: track as usize,
            start,
            end,
            distance: distance.into(),
            direction: Direction::Forward,
        };
        let mut hits: Vec<_> = found.map(hit).collect();
        hits.sort_by(Hit::by_rank);
        Answer { hits, scored: scored + rest.scored, cells: (columns + rest.columns) * query.points().len() as u64 }
    }
}

impl<'a> Running<'a> {
    fn new(method: &'a dyn Method, query: &'a Query, goal: Goal) -> Self {
        let mut search = method.start(query, goal);
        let best = Ranking::new(goal);
        Self { query, round: search.next(&[], &best), search, best, scored: 0, columns: 0 }
    }

    fn is_running(&self) -> bool {
        !matches!(&self.round, Round::Listed(tracks) if tracks.is_empty())
    }

    /// What a device scores for this round. A scan of all is quicker there than a list of nearly all.
    fn tracks(&self) -> Tracks<'_> {
        match &self.round {
            Round::Listed(tracks) => Tracks::Listed(tracks),
            Round::AllBut(_) => Tracks::All,
        }
    }

    /// Takes what was `found` in a round of so many tracks and columns, and asks the method for the next.
    fn take(&mut self, found: Vec<Scored>, tracks: usize, columns: u64) {
        found.iter().for_each(|&scored| self.best.offer(scored));
        self.scored += tracks;
        self.columns += columns;
        self.round = self.search.next(&found, &self.best);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::metric::Metric;
    use crate::search::Scan;
    use crate::testing::*;
    use crate::trajectory::Coordinates::Planar;

    #[test]
    fn a_distance_is_that_of_its_stretch_where_a_device_flips_a_pair_on_epsilon() {
        let data = dataset(Planar, &[vec![[30.0, 40.0], [1030.0, 40.0]], vec![[0.0, 0.0]], vec![[0.0, 900.0]]]);
        let query = query(&data, &vec![[0.0, 0.0], [1000.0, 0.0]], Metric::Edr);
        let engine = Engine::new(&data, &Level::widest().into());
        let device = Arc::new(Skewed { cpu: engine.cpu.clone(), factor: 1.0 - f32::EPSILON });
        assert_eq!(device.score(&query, &[0, 1]), [2.0, 1.0]);

        let hits = Engine { backend: device, ..engine }.answer(&Scan, &query, Goal::top(2).unwrap()).hits;
        let found: Vec<_> = hits.iter().map(|hit| (hit.trajectory, hit.start..hit.end, hit.distance)).collect();
        assert_eq!(found, [(0, 0..2, 0.0), (1, 0..1, 1.0)]);
    }
}
