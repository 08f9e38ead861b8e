//! The match matrix A (Eq. 4) as bits, and the best walk through it.

use super::{Backend, Threshold};
use crate::metric::dtsm::{self, Walk};
use crate::trajectory::Route;

/// How many rows of A are held at once while a walk is sought, which keeps its memory linear.
const STRIP: usize = 512;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MatchMatrix {
    pub rows: usize,
    /// Cell `(a, b)` is bit `b % 32` of word `b / 32 * rows + a`.
    pub words: Vec<u32>,
}

impl MatchMatrix {
    pub fn matched(&self, a: usize, b: usize) -> bool {
        self.words[b / 32 * self.rows + a] >> (b % 32) & 1 == 1
    }
}

/// DTSM's best walk between `route` and a `track` of `length` points, on the backend's own matrix.
pub fn best_walk(backend: &dyn Backend, route: &Route, track: u32, length: usize, alpha: Threshold) -> Option<Walk> {
    let mut first = route.points.len();
    let mut strip = MatchMatrix { rows: 0, words: Vec::new() };
    dtsm::best_walk(route.points.len(), length, |a, b| {
        if a < first {
            first = a / STRIP * STRIP;
            strip = backend.matches(&Route { points: route.points[first..=a].into(), flat: route.flat }, track, alpha);
        }
        strip.matched(a - first, b)
    })
}
