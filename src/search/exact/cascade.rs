//! One query's way through the bounds, best first.
//!
//! Each round takes the most promising trajectories that the first bound has left, twice as many as the round before. It
//! refines their bounds, and scores the best of those that remain. The first round sets the threshold, and the search
//! ends when no bound is below that.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::coarse_filter::{Candidate, CoarseFilter};
use super::cost_model::CostModel;
use super::refiner::Refiner;
use super::{Exact, long};
use crate::kernel::Query;
use crate::kernel::cpu::DEVICE_ROUNDING;
use crate::search::{Ranking, Rest, Round, Scored, Search};
use crate::trajectory::Window;

/// Fills the widest lanes.
pub const LANES: usize = 16;
/// How many are refined for each one that is scored.
const REFINED_A_SCORED: usize = 4;

pub struct Cascade<'a> {
    exact: &'a Exact,
    query: &'a Query,
    cost_model: CostModel,
    pub filter: CoarseFilter<'a>,
    pub refiner: Refiner<'a>,
    /// These wait for the table, with their best bounds.
    ready: Vec<Candidate>,
    scored: Vec<Candidate>,
    /// Those of the latest round.
    windows: Vec<Window>,
    /// How many the next round scores, and how many it refines.
    round: usize,
    refined: usize,
    has_ended: bool,
}

impl<'a> Cascade<'a> {
    pub fn new(exact: &'a Exact, query: &'a Query, cost_model: CostModel, round: usize) -> Self {
        Self {
            exact,
            query,
            cost_model,
            filter: CoarseFilter::new(exact, query, cost_model.postings_budget()),
            refiner: Refiner::new(exact, query, cost_model),
            ready: Vec::new(),
            scored: Vec::new(),
            windows: Vec::new(),
            round,
            refined: REFINED_A_SCORED * round,
            has_ended: false,
        }
    }

    fn is_scan_quicker(&mut self, threshold: Scored) -> bool {
        // The most promising trajectories are the hardest to rule out, so the bounds are judged on later ones.
        let all = self.exact.cpu.data.len();
        self.refiner.latest_cost.filter(|_| self.refined >= all / 4).is_some_and(|each| {
            self.cost_model.worth_scanning(all, each)
                && self.cost_model.worth_scanning(self.filter.left(threshold.distance), each)
        })
    }
}

impl Search for Cascade<'_> {
    fn next(&mut self, _: &[Scored], best: &Ranking) -> Round {
        let threshold = best.threshold();
        let all = self.exact.cpu.data.len();
        self.ready.retain(|one| one.bound < threshold);
        while !self.has_ended {
            if self.is_scan_quicker(threshold) {
                self.has_ended = true;
                let scored = self.scored.iter().map(|one| one.bound.track);
                let mut left_out: Vec<_> = scored.chain(self.exact.bounds.long_tracks()).collect();
                left_out.sort_unstable();
                return Round::AllBut(left_out);
            }
            let taken = self.filter.take(self.refined, threshold);
            let is_drained = taken.is_empty();
            self.refined = (2 * self.refined).min(all);
            self.ready.extend(self.refiner.refine(taken, threshold, &self.filter));
            // A round costs the same however few of the lanes it fills.
            if is_drained || self.ready.len() >= self.round.min(LANES) / 2 {
                let round = take_best(&mut self.ready, self.round);
                if self.ready.len() >= 2 * self.round {
                    self.round = (2 * self.round).min(all);
                }
                self.scored.extend(&round);
                self.has_ended = round.is_empty();
                if !self.has_ended {
                    self.windows = round.iter().map(|one| one.window(&self.exact.cpu.data)).collect();
                    return Round::Listed(round.iter().map(|one| one.bound.track).collect());
                }
            }
        }
        Round::END
    }

    fn windows(&self) -> Option<&[Window]> {
        (!self.has_ended).then_some(&self.windows)
    }

    fn score_the_rest(&mut self, best: &mut Ranking) -> Rest {
        let mut rest = long::search(self.exact, self.query, best);
        // A winner's stretch is found sooner in what the boxes leave of it.
        let Some(worst) = best.kept().iter().max() else { return rest };
        let limit = Scored { distance: worst.distance * DEVICE_ROUNDING, track: u32::MAX };
        let winners: HashSet<_> = best.kept().iter().map(|winner| winner.track).collect();
        self.scored.retain(|one| winners.contains(&one.bound.track));
        self.refiner.by_boxes(&mut self.scored, limit);
        rest.windows.extend(self.scored.iter().map(|one| (one.bound.track, one.window(&self.exact.cpu.data))));
        rest
    }
}

fn take_best(from: &mut Vec<Candidate>, count: usize) -> Vec<Candidate> {
    let kept = from.len().saturating_sub(count);
    if kept > 0 {
        from.select_nth_unstable_by_key(kept, |one| Reverse(one.bound));
    }
    from.split_off(kept)
}

/// Scans the short trajectories, where they are too few to repay the bounds, and then searches the long ones.
pub struct ScanOfShort<'a> {
    exact: &'a Exact,
    query: &'a Query,
    round: Round,
}

impl<'a> ScanOfShort<'a> {
    pub fn new(exact: &'a Exact, query: &'a Query) -> Self {
        let mut long: Vec<_> = exact.bounds.long_tracks().collect();
        long.sort_unstable();
        let round = if long.len() == exact.cpu.data.len() { Round::END } else { Round::AllBut(long) };
        Self { exact, query, round }
    }
}

impl Search for ScanOfShort<'_> {
    fn next(&mut self, last: &[Scored], best: &Ranking) -> Round {
        self.round.next(last, best)
    }

    fn score_the_rest(&mut self, best: &mut Ranking) -> Rest {
        long::search(self.exact, self.query, best)
    }
}
