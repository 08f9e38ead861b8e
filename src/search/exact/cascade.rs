//! One query's way through the bounds, best first.
//!
//! A few promising trajectories go first, and set the threshold. Then all that the landmarks cannot rule out are
//! admitted. Each round refines some that wait and scores some that are ready, in growing numbers, until no bound is
//! below the threshold.

use super::Exact;
use super::cost_model::CostModel;
use super::landmark_filter::LandmarkFilter;
use crate::kernel::Query;
use crate::search::{Ranking, Round, Scored, Search};

/// Fills the widest lanes.
pub const LANES: usize = 16;
/// How many are refined for each one that is scored.
const REFINED_A_SCORED: usize = 4;
/// How many candidates are tried on the boxes, to judge them by.
const SAMPLE: usize = 2 * LANES;

pub struct Cascade<'a> {
    exact: &'a Exact,
    query: &'a Query,
    cost_model: CostModel,
    landmark_filter: LandmarkFilter<'a>,
    /// Whether the landmark filter has given all that it will.
    admitted_all: bool,
    /// These wait for the boxes, with their landmark bounds.
    waiting: Vec<Scored>,
    /// These wait for the table, with their best bounds.
    ready: Vec<Scored>,
    /// Those of the first rounds, which a scan must leave out.
    scored: Vec<u32>,
    round: usize,
    refining: bool,
}

impl<'a> Cascade<'a> {
    pub fn new(exact: &'a Exact, query: &'a Query, cost_model: CostModel, round: usize) -> Self {
        let mut landmark_filter = LandmarkFilter::new(exact, query);
        let refining = cost_model.worth_refining(0.5);
        let limit = landmark_filter.limit_for(REFINED_A_SCORED * round);
        let waiting = landmark_filter.let_through(limit, REFINED_A_SCORED * round);
        let ready = Vec::new();
        let scored = Vec::new();
        Self { exact, query, cost_model, landmark_filter, admitted_all: false, waiting, ready, scored, round, refining }
    }

    /// Admits all that pass the threshold, unless a scan would be quicker.
    fn admit_all(&mut self, threshold: Scored) -> bool {
        self.admitted_all = true;
        let limit = self.landmark_filter.limit_at(threshold.distance);
        let (candidates, sample) = self.landmark_filter.peek(limit, SAMPLE);
        if self.cost_model.worth_scanning(candidates, 0.0) {
            let ruled_out = if self.refining { self.refine(sample, threshold).1 } else { 0.0 };
            if self.cost_model.worth_scanning(candidates, ruled_out) {
                return false;
            }
        }
        self.waiting = self.landmark_filter.let_through(limit, usize::MAX);
        true
    }

    /// Raises bounds by the boxes, and gives the share that then fails the threshold.
    fn refine(&self, mut taken: Vec<Scored>, threshold: Scored) -> (Vec<Scored>, f64) {
        let finer = self.exact.bounds.boxes.bounds(&self.exact.cpu, self.query, &tracks_of(&taken));
        taken
            .iter_mut()
            .zip(finer)
            .for_each(|(one, finer)| one.distance = one.distance.max(self.query.with_rounding_margin(finer)));
        let ruled_out = taken.iter().filter(|&&one| one >= threshold).count() as f64 / taken.len().max(1) as f64;
        (taken, ruled_out)
    }

    fn all_unscored(&mut self) -> Round {
        self.ready.clear();
        self.scored.sort_unstable();
        Round::AllBut(std::mem::take(&mut self.scored))
    }
}

impl Search for Cascade<'_> {
    fn next(&mut self, _: &[Scored], best: &Ranking) -> Round {
        let threshold = best.threshold();
        loop {
            self.waiting.retain(|&one| one < threshold);
            if self.waiting.is_empty() && !self.admitted_all {
                if !self.admit_all(threshold) {
                    return self.all_unscored();
                }
                continue;
            }
            let mut taken = take_best(&mut self.waiting, if self.refining { REFINED_A_SCORED } else { 1 } * self.round);
            if self.refining {
                let ruled_out;
                (taken, ruled_out) = self.refine(taken, threshold);
                // The most promising trajectories are the hardest to rule out, so only a later, larger share is judged.
                self.refining =
                    taken.len() < 16 * LANES || !self.admitted_all || self.cost_model.worth_refining(ruled_out);
            }
            self.ready.append(&mut taken);
            self.ready.retain(|&one| one < threshold);
            let round = tracks_of(&take_best(&mut self.ready, self.round));
            self.round = (self.round * 3 / 2).next_multiple_of(LANES).min(self.exact.cpu.data.len());
            if !self.admitted_all {
                self.scored.extend(&round);
            }
            if !round.is_empty() || (self.waiting.is_empty() && self.admitted_all) {
                return Round::Listed(round);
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
