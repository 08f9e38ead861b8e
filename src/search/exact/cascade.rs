//! One query's way through the bounds, best first.
//!
//! The most promising trajectories go first, so that the k-th distance falls early. Each round refines some that wait
//! and scores some that are ready, both in growing numbers, until no bound is below the bar.

use super::Exact;
use super::landmarks::Coarse;
use crate::kernel::{Query, Rule};
use crate::search::{Goal, Ranking, Scored, Search};

/// Fills the widest lanes.
pub const FIRST_ROUND: usize = 16;
/// How many are refined for each one that is scored.
const REFINED_A_SCORED: usize = 4;
/// Boxes must rule out one trajectory in this many to repay their cost.
const WORTH_REFINING: usize = 3;

pub struct Cascade<'a> {
    exact: &'a Exact<'a>,
    query: &'a Query,
    coarse: Coarse,
    /// The least coarse sum that is still to be admitted, if any is.
    first: Option<u16>,
    /// With their coarse bounds.
    waiting: Vec<Scored>,
    /// With their best bounds.
    ready: Vec<Scored>,
    round: usize,
    refining: bool,
}

impl<'a> Cascade<'a> {
    pub fn new(exact: &'a Exact, query: &'a Query, goal: Goal) -> Self {
        let coarse = exact.bounds.landmarks.bounds(exact.cpu, query);
        let round = if goal.k < exact.data.len() { goal.k } else { 1 }.next_multiple_of(FIRST_ROUND);
        Self { exact, query, coarse, first: Some(0), waiting: Vec::new(), ready: Vec::new(), round, refining: true }
    }

    /// A bound, less all that rounding could take from the distance that a backend computes. Counts are exact.
    fn safely(&self, bound: f32) -> f32 {
        let points = self.query.points().len() as f32;
        match self.query.rule {
            Rule::Edr(_) => bound,
            _ => (bound * (1.0 - (points + 64.0) * 2.0 * f32::EPSILON) - points * 1e-15).max(0.0),
        }
    }

    /// Moves trajectories from `coarse` to `waiting`: at first enough for a round, and then all that pass the bar.
    fn admit(&mut self, first: u16, bar: Scored) {
        let (mut least, wanted) = (self.coarse.least.clone(), REFINED_A_SCORED * self.round);
        let enough =
            if first == 0 && wanted < least.len() { *least.select_nth_unstable(wanted).1 } else { u16::MAX };
        let bound = |sum: u16| self.safely(f32::from(sum) * self.coarse.unit);
        let passing =
            (0..16).rev().fold(0, |sum, bit| if bound(sum | 1 << bit) <= bar.distance { sum | 1 << bit } else { sum });
        let last = enough.min(passing);
        let tracks = self.exact.cpu.between(&self.coarse.sums, &self.coarse.least, first, last);
        let real = tracks.into_iter().filter(|&track| (track as usize) < self.exact.data.len());
        let admitted = real.map(|track| Scored { distance: bound(self.coarse.sums[track as usize]), track }).collect();
        self.waiting = admitted;
        self.first = (enough < passing).then(|| last + 1);
    }

    fn refine(&mut self, mut taken: Vec<Scored>, bar: Scored) {
        if self.refining {
            let Exact { data, bounds, cpu } = self.exact;
            let finer = bounds.boxes.bounds(data, cpu, self.query, &tracks_of(&taken));
            taken.iter_mut().zip(finer).for_each(|(one, finer)| one.distance = one.distance.max(self.safely(finer)));
            // The most promising trajectories are the hardest to rule out, so only a later, larger share is judged.
            let ruled_out = taken.iter().filter(|&&one| one >= bar).count();
            self.refining = taken.len() < 16 * FIRST_ROUND
                || bar.distance.is_infinite()
                || ruled_out * WORTH_REFINING >= taken.len();
        }
        self.ready.append(&mut taken);
    }
}

impl Search for Cascade<'_> {
    fn next(&mut self, _: &[Scored], best: &Ranking) -> Vec<u32> {
        let bar = best.bar();
        loop {
            self.waiting.retain(|&one| one < bar);
            if let Some(first) = self.first.filter(|_| self.waiting.is_empty()) {
 self.admit(first, bar);
                continue;
            }
            let taken = take_best(&mut self.waiting, REFINED_A_SCORED * self.round);
            self.refine(taken, bar);
            self.ready.retain(|&one| one < bar);
            let round = take_best(&mut self.ready, if self.refining { self.round } else { usize::MAX });
            self.round = (self.round * 3 / 2).next_multiple_of(FIRST_ROUND).min(self.exact.data.len());
            if !round.is_empty() || (self.waiting.is_empty() && self.first.is_none()) {
                return tracks_of(&round);
            }
        }
    }
}

fn take_best(from: &mut Vec<Scored>, count: usize) -> Vec<Scored> {
    let kept = from.len().saturating_sub(count);
    if kept > 0 {
        from.select_nth_unstable_by(kept, |a, b| b.cmp(a));
    }
    from.split_off(kept)
}

fn tracks_of(scored: &[Scored]) -> Vec<u32> {
    scored.iter().map(|one| one.track).collect()
}
