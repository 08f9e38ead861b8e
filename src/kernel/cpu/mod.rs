//! The CPU backend: it sorts a job's tracks into full batches, spreads them over threads, and picks their kernel.

mod batch;
mod bounds;
mod cell;
mod dtsm;
mod edr;
mod in_order;
#[cfg(feature = "cli")]
mod limit;
mod long;
mod matches;
mod narrow;
mod table;
mod vicinity;

use std::cmp::Reverse;
use std::sync::Arc;

use self::batch::Track;
pub use self::bounds::GROUP;
pub use self::cell::Stretch;
use self::dtsm::{Dtsm, NARROW_LIMIT};
use self::edr::Edr;
pub use self::in_order::ROW_POINTS;
#[cfg(feature = "cli")]
use self::limit::Limit;
#[cfg(feature = "gpu")]
pub use self::long::Cut;
pub use self::long::{DEVICE_ROUNDING, Located, OUTLINE_POINTS, PIECE_POINTS};
use self::matches::Matches;
use self::table::Table;
pub use self::vicinity::Vicinity;
pub use super::lanes::Level;
use super::lanes::MAX_WIDTH;
use super::{Backend, Job, MatchMatrix, Query, Ranking, Scored, Selection, Threshold};
use crate::parallel;
use crate::trajectory::{Dataset, Rect, Route, Window};

/// Tracks are sorted by length among this many: enough to leave little padding, and near each other in memory.
const SORTED_TOGETHER: usize = 1024;
/// The least work worth handing to another thread.
const THREAD_CELLS: usize = 1 << 20;
/// One run of the limit computes this many distances.
#[cfg(feature = "cli")]
const LIMIT_CELLS: u64 = 3_840_000;

#[derive(Clone)]
pub struct Cpu {
    pub data: Arc<Dataset>,
    pub level: Level,
}

impl Cpu {
    pub fn new(data: Arc<Dataset>, level: Level) -> Self {
        Self { data, level }
    }

    /// The best stretch of each window, counted from its track's start. This costs more than its distance alone, so it
    /// is asked of the winners only.
    pub fn stretches_in(&self, query: &Query, windows: &[Window]) -> Vec<Stretch> {
        let kernel = |tracks: &[Track], flat| match flat {
            true => self.level.run(Table::<2, true> { query, tracks }),
            false => self.level.run(Table::<3, true> { query, tracks }),
        };
        let found = in_batches(query.points().len(), windows, &|window| self.track(&query.route, window), &kernel);
        let in_track = |(found, window): (Stretch, &Window)| Stretch {
            start: window.start + found.start,
            end: window.start + found.end,
            ..found
        };
        found.into_iter().zip(windows).map(in_track).collect()
    }

    fn distances_of(&self, query: &Query, tracks: &[u32]) -> Vec<f32> {
        let piece_points = long::piece_points(query);
        if tracks.iter().all(|&track| self.data.whole(track).len() <= piece_points) {
            return self.tables(query, tracks, |track| self.data.whole(track));
        }
        let wholes: Vec<_> = tracks.iter().map(|&track| self.data.whole(track)).collect();
        self.locate(query, &wholes).into_iter().map(|located| located.distance).collect()
    }

    /// Scores the window of each item in one lane.
    fn tables<I: Copy + Sync>(&self, query: &Query, items: &[I], window: impl Fn(I) -> Window + Sync) -> Vec<f32> {
        let epsilon = query.rule.edit_threshold().filter(|_| !query.is_whole);
        let distances = |stretches: Vec<Stretch>| stretches.iter().map(|stretch| stretch.distance).collect();
        let kernel = |tracks: &[Track], flat| match (epsilon, flat) {
            (Some(epsilon), true) => self.level.run(Edr::<2> { query: query.points(), epsilon, tracks }),
            (Some(epsilon), false) => self.level.run(Edr::<3> { query: query.points(), epsilon, tracks }),
            (None, true) => distances(self.level.run(Table::<2, false> { query, tracks })),
            (None, false) => distances(self.level.run(Table::<3, false> { query, tracks })),
        };
        in_batches(query.points().len(), items, &|item| self.track(&query.route, window(item)), &kernel)
    }

    fn similarities_of(&self, route: &Route, tracks: &[u32], alpha: Threshold) -> Vec<u32> {
        // A best walk starts and ends on matched cells, so columns before the first and after the last cannot change φ.
        let bounds = Rect::of_points(&route.points);
        let may_match = |&point: &[f32; 2]| bounds.squared_distance(point) <= alpha.squared;
        let trimmed = |track| self.track(route, self.data.whole(track)).trimmed(may_match);
        in_batches(route.points.len(), tracks, &trimmed, &|tracks, flat| {
            let narrow = route.points.len().min(tracks[0].points.len()) <= NARROW_LIMIT;
            let level = if narrow { self.level } else { Level::Scalar };
            match flat {
                true => level.run(Dtsm::<2> { route: &route.points, alpha, tracks }),
                false => level.run(Dtsm::<3> { route: &route.points, alpha, tracks }),
            }
        })
    }

    fn points_of(&self, window: Window) -> &[[f32; 2]] {
        self.data.points.part(self.data.span_of(window))
    }

    fn track(&self, route: &Route, window: Window) -> Track<'_> {
        let flat = route.flat && self.data.flat[window.track as usize];
        let local_z = if flat { &[] } else { self.data.local_z().part(self.data.span_of(window)) };
        Track { points: self.points_of(window), local_z }
    }
}

/// Gives `kernel` runs of tracks, longest first, that all need two axes (`true`) or all three.
fn in_batches<'a, I: Copy + Sync, T: Copy + Default + Send>(
    rows: usize,
    tracks: &[I],
    find: &(impl Fn(I) -> Track<'a> + Sync),
    kernel: &(impl Fn(&[Track], bool) -> Vec<T> + Sync),
) -> Vec<T> {
    let run = |(results, items): (&mut [T], &[I])| {
        let given: Vec<_> = items.iter().map(|&track| find(track)).collect();
        let key = |(index, track): (usize, &Track)| {
            Reverse(u64::from(track.local_z.is_empty()) << 63 | (track.points.len() as u64) << 32 | index as u64)
        };
        let mut order: Vec<_> = given.iter().enumerate().map(key).collect();
        order.sort_unstable();
        let indices = order.iter().map(|&Reverse(key)| key as u32 as usize);
        let sorted: Vec<_> = indices.clone().map(|index| given[index]).collect();
        let kinds = sorted.chunk_by(|a, b| a.local_z.is_empty() == b.local_z.is_empty());
        let found = kinds.flat_map(|tracks| in_halves(rows, tracks, kernel));
        indices.zip(found).for_each(|(index, value)| results[index] = value);
    };
    let mut results = vec![T::default(); tracks.len()];
    if tracks.len() <= SORTED_TOGETHER {
        run((&mut results, tracks));
    } else {
        parallel::map(results.chunks_mut(SORTED_TOGETHER).zip(tracks.chunks(SORTED_TOGETHER)), run);
    }
    results
}

/// Halves the work between threads, at whole batches, until it is small.
fn in_halves<T: Send>(rows: usize, tracks: &[Track], kernel: &(dyn Fn(&[Track], bool) -> Vec<T> + Sync)) -> Vec<T> {
    let half = (tracks.len() / 2).next_multiple_of(2 * MAX_WIDTH);
    let small = rows * tracks[0].points.len() * tracks.len() < 2 * THREAD_CELLS;
    if small || half == 0 || half >= tracks.len() || rayon::current_num_threads() == 1 {
        return kernel(tracks, tracks[0].local_z.is_empty());
    }
    let (first, second) = tracks.split_at(half);
    let (mut first, second) = rayon::join(|| in_halves(rows, first, kernel), || in_halves(rows, second, kernel));
    first.extend(second);
    first
}

impl Backend for Cpu {
    fn name(&self) -> String {
        self.level.name().into()
    }

    fn distances(&self, jobs: &[Job<Query>]) -> Vec<Vec<f32>> {
        parallel::map(jobs, |job| self.distances_of(job.probe, job.tracks))
    }

    fn best(&self, selections: &[Selection]) -> Vec<Vec<Scored>> {
        let best = |selection: &Selection| {
            let tracks = selection.tracks.list(&self.data);
            Ranking::of(selection.goal, Scored::each(&tracks, &self.distances_of(selection.query, &tracks)))
        };
        parallel::map(selections, best)
    }

    #[cfg(feature = "cli")]
    fn limit(&self) -> u64 {
        self.level.run(Limit { cells: LIMIT_CELLS })
    }

    fn similarities(&self, jobs: &[Job<Route>], alpha: Threshold) -> Vec<Vec<u32>> {
        parallel::map(jobs, |job| self.similarities_of(job.probe, job.tracks, alpha))
    }

    fn matches(&self, route: &Route, track: u32, alpha: Threshold) -> MatchMatrix {
        let track = self.track(route, self.data.whole(track));
        let route = &route.points[..];
        match track.local_z {
            [] => self.level.run(Matches::<2> { route, alpha, track }),
            _ => self.level.run(Matches::<3> { route, alpha, track }),
        }
    }
}
