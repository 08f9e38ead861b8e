//! The match matrix A (Eq. 4) as bits, and the best walk through it.

use super::cpu::Cpu;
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

/// DTSM's best walk between `route` and a track. It is always sought on the CPU, where a call costs nothing of its own.
pub fn best_walk(cpu: &Cpu, route: &Route, track: u32, alpha: Threshold) -> Option<Walk> {
    let mut first = route.points.len();
    let mut strip = MatchMatrix { rows: 0, words: Vec::new() };
    dtsm::best_walk(route.points.len(), cpu.data.span(track as usize).len(), |a, b| {
        if a < first {
            first = a / STRIP * STRIP;
            strip = cpu.matches(&Route { points: route.points[first..=a].into(), flat: route.flat }, track, alpha);
        }
        strip.matched(a - first, b)
    })
}
