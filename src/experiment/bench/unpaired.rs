//! Judges the times of two runs that were taken apart. `docs/benchmarks.md` has the rules.
//!
//! Other work only ever adds time, so a workload's best sample is the one that moves least from run to run.

use super::results::{Results, Timed};
use super::verdict::{Change, Verdict, allowed_growth};
use crate::experiment::noise::MOST_WAITING;
use crate::experiment::statistics::quantile;

/// With fewer samples than this on either side, the noise is unknown.
const LEAST_SAMPLES: usize = 3;
/// So many workloads that run the same code can vouch for each other.
const LEAST_RELATIVES: usize = 3;
/// A workload needs no other to vouch for it if it is this many times further out than nine in ten of them move.
const OUTLIER: f64 = 4.0;

/// A workload in both runs.
struct Pair<'a> {
    before: &'a Timed,
    after: &'a Timed,
    /// New best time over the old: as measured, against the whole run's calibration, and against its own.
    raw: f64,
    calibrated: f64,
    locally_calibrated: f64,
}

pub struct Runs<'a>(Vec<Pair<'a>>);

impl<'a> Runs<'a> {
    pub fn new(base: &'a Results, new: &'a Results) -> Self {
        let pace = best_calibration(new) / best_calibration(base);
        let pair = |before: &'a Timed| {
            let after = new.find(before.key())?;
            let raw = after.best_seconds() / before.best_seconds();
            let local_pace = quantile(&after.calibration_s, 0.0) / quantile(&before.calibration_s, 0.0);
            Some(Pair { before, after, raw, calibrated: raw / pace, locally_calibrated: raw / local_pace })
        };
        Self(base.workloads.iter().filter_map(pair).collect())
    }

    /// `None` unless both runs have the workload.
    pub fn change(&self, workload: &Timed, threshold: f64) -> Option<Change> {
        let pair = self.0.iter().find(|pair| pair.before.key() == workload.key())?;
        let allowed = allowed_growth(workload, threshold);
        let sides = [pair.before, pair.after];
        let verdict = if sides.into_iter().any(is_disturbed) {
            Verdict::Inconclusive
        } else if self.is_clear(pair, allowed, Pair::growth, sides) {
            Verdict::Slower
        } else if self.is_clear(pair, allowed, Pair::gain, [pair.after, pair.before]) {
            Verdict::Faster
        } else if pair.raw.max(pair.calibrated) > 1.0 + allowed
            || sides.into_iter().any(|side| is_scattered(side, allowed))
        {
            Verdict::Inconclusive
        } else {
            Verdict::Same
        };
        Some(Change { ratio: Some(pair.calibrated), interval: None, verdict })
    }

    /// Whether a workload `moved` beyond what is allowed, and beyond the noise.
    ///
    /// Among hundreds of workloads some are always unlucky. Changed code shows in those that share it too: in the same
    /// kernel's other shapes, or in the same workload on other backends.
    fn is_clear(
        &self,
        pair: &Pair<'a>,
        allowed: f64,
        moved: fn(&Pair<'a>) -> f64,
        [faster, slower]: [&Timed; 2],
    ) -> bool {
        let workload = pair.before;
        let relations: [&dyn Fn(&Timed) -> bool; 2] =
            [&|other| is_other_shape(other, workload), &|other| other.name == workload.name];
        let families = relations
            .map(|is_related| Vec::from_iter(self.0.iter().filter(|other| is_related(other.before)).map(moved)));
        let families: Vec<_> = families.into_iter().filter(|family| family.len() >= LEAST_RELATIVES).collect();
        let is_vouched_for = families.iter().any(|family| quantile(family, 0.25) > allowed);

        let is_apart = slower.best_seconds() > quantile(&faster.samples_s, 0.75);
        let stands_out = families.is_empty() || moved(pair) > allowed + OUTLIER * self.noise_beside(workload);
        // Work on several cores can miss its second one in every sample, so it never stands alone.
        let stands_alone = is_apart && stands_out && !workload.needs_several_cores();
        moved(pair) > allowed && (is_vouched_for || stands_alone)
    }

    fn noise_beside(&self, workload: &Timed) -> f64 {
        let others = self.0.iter().filter(|other| other.before.key() != workload.key());
        quantile(&Vec::from_iter(others.map(|other| other.calibrated.ln().abs())), 0.9)
    }
}

impl Pair<'_> {
    /// The share by which the time grew, by the kindest measure.
    fn growth(&self) -> f64 {
        self.raw.min(self.calibrated).min(self.locally_calibrated) - 1.0
    }

    /// The share by which the speed grew, by the least kind.
    fn gain(&self) -> f64 {
        1.0 / self.raw.max(self.calibrated).max(self.locally_calibrated) - 1.0
    }
}

/// The machine's pace in a run's quietest moments.
fn best_calibration(run: &Results) -> f64 {
    quantile(&Vec::from_iter(run.workloads.iter().flat_map(|timed| &timed.calibration_s).copied()), 0.05)
}

fn is_disturbed(timed: &Timed) -> bool {
    timed.samples_s.len() < LEAST_SAMPLES || timed.waiting.is_some_and(|share| share > MOST_WAITING)
}

/// Whether no other samples bear the best one out.
fn is_scattered(timed: &Timed, allowed: f64) -> bool {
    let near_best = timed.samples_s.iter().filter(|&&seconds| seconds <= timed.best_seconds() * (1.0 + allowed));
    near_best.count() < 2
}

/// A kernel's workloads are named for it and their shape, as in `dtw/128x200`.
fn is_other_shape(a: &Timed, b: &Timed) -> bool {
    let has_shape = a.name.split_once('/').is_some_and(|(_, shape)| shape.starts_with(|c: char| c.is_ascii_digit()));
    has_shape && (a.family(), &a.backend, a.threads) == (b.family(), &b.backend, b.threads)
}
