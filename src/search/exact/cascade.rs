//! One query's way through the bounds, best first.
//!
//! The most promising trajectories go first, so that the k-th distance falls early. Each round refines some that wait
//! and scores some that are ready, both in growing numbers, until no bound is below the bar.

use super::Exact;
use super::sieve::Sieve;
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
    sieve: Sieve<'a>,
    /// How often the sieve has been asked.
    admissions: u8,
    /// With their coarse bounds.
    waiting: Vec<Scored>,
    /// With their best bounds.
    ready: Vec<Scored>,
    round: usize,
    refining: bool,
}

impl<'a> Cascade<'a> {
    pub fn new(exact: &'a Exact, query: &'a Query, goal: Goal) -> Self {
        let sieve = Sieve::new(exact, query);
        let round = if goal.k < exact.data.len() { goal.k } else { 1 }.next_multiple_of(FIRST_ROUND);
        Self { exact, query, sieve, admissions: 0, waiting: Vec::new(), ready: Vec::new(), round, refining: true }
    }

    /// Fills `waiting` from the sieve: at first with enough for a round, and then with all that pass the bar.
    fn admit(&mut self, bar: Scored) {
        let enough = if self.admissions == 0 { self.sieve.limit_for(REFINED_A_SCORED * self.round) } else { u16::MAX };
        let (query, unit) = (self.query, self.sieve.unit());
        let bound = |sum: u16| safely(query, f32::from(sum) * unit);
        let with_bit =
            |sum: u16, bit: u32| if bound(sum | 1u16 << bit) <= bar.distance { sum | 1u16 << bit } else { sum };
        let admitted = self.sieve.let_through(enough.min((0..u16::BITS).rev().fold(0, with_bit)));
        self.waiting = admitted.into_iter().map(|(track, sum)| Scored { distance: bound(sum), track }).collect();
        self.admissions += 1;
    }

    fn refine(&mut self, mut taken: Vec<Scored>, bar: Scored) {
        if self.refining {
            let finer = self.exact.bounds.boxes.bounds(self.exact.cpu, self.query, &tracks_of(&taken));
            taken
                .iter_mut()
                .zip(finer)
                .for_each(|(one, finer)| one.distance = one.distance.max(safely(self.query, finer)));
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
            if self.waiting.is_empty() && self.admissions < 2 {
                self.admit(bar);
                continue;
            }
            let taken = take_best(&mut self.waiting, REFINED_A_SCORED * self.round);
            self.refine(taken, bar);
            self.ready.retain(|&one| one < bar);
            let round = take_best(&mut self.ready, if self.refining { self.round } else { usize::MAX });
            self.round = (self.round * 3 / 2).next_multiple_of(FIRST_ROUND).min(self.exact.data.len());
            if !round.is_empty() || (self.waiting.is_empty() && self.admissions == 2) {
                return tracks_of(&round);
            }
        }
    }
}

/// A bound, less all that rounding could take from the distance that a backend computes. Counts are exact.
fn safely(query: &Query, bound: f32) -> f32 {
    let points = query.points().len() as f32;
    match query.rule {
        Rule::Edr(_) => bound,
        _ => (bound * (1.0 - (points + 64.0) * 2.0 * f32::EPSILON) - points * 1e-15).max(0.0),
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
