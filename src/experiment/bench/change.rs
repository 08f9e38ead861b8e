//! Whether a workload's time changed by more than a shared machine changes it. `docs/benchmarks.md` has the rules.

use super::results::{Results, Timed, quantile};

/// With fewer samples than this on either side, the noise is unknown and time is not judged.
const LEAST_SAMPLES: usize = 3;
/// So many workloads that run the same code can vouch for each other.
const LEAST_RELATIVES: usize = 3;
/// Work on several cores also waits for the scheduler, and is allowed this many thresholds.
const SEVERAL_CORES: f64 = 3.0;
/// A workload needs no other to vouch for it if it is this many times further out than nine in ten of them move.
const OUTLIER: f64 = 4.0;

/// New time over base time, each against its calibration.
pub struct Change<'a> {
    workload: &'a Timed,
    pub median_ratio: f64,
    best_ratio: f64,
    /// Whether the middle halves of the two sets of samples are apart.
    distinct: bool,
}

/// The change of each workload that both runs have.
pub struct Changes<'a>(Vec<Change<'a>>);

impl<'a> Changes<'a> {
    pub fn new(base: &'a Results, new: &Results) -> Self {
        Self(base.workloads.iter().filter_map(|before| Change::new(before, new.find(before.key())?)).collect())
    }

    pub fn of(&self, workload: &Timed) -> Option<&Change<'a>> {
        self.0.iter().find(|change| change.workload.key() == workload.key())
    }

    /// Among hundreds of workloads some are always unlucky. Slower code shows in those that share it too: in the same
    /// kernel's other shapes, or in the same workload on other backends.
    pub fn is_slower(&self, change: &Change, threshold: f64) -> bool {
        let workload = change.workload;
        let allowed = change.allowed(threshold);
        let shapes = |other: &Timed| kernel(other).is_some() && kernel(other) == kernel(workload);
        let relations: [&dyn Fn(&Timed) -> bool; 2] = [
            &|other| shapes(other) && (&other.backend, other.threads) == (&workload.backend, workload.threads),
            &|other| other.name == workload.name,
        ];
        let families =
            relations.map(|related| Vec::from_iter(self.0.iter().filter(|c| related(c.workload)).map(Change::growth)));
        let mut families = families.iter().filter(|family| family.len() >= LEAST_RELATIVES).peekable();
        let vouched = families.peek().is_none() || families.any(|family| quantile(family, 0.25) > allowed);
        change.distinct && change.growth() > allowed + if vouched { 0.0 } else { OUTLIER * self.noise_beside(workload) }
    }

    fn noise_beside(&self, workload: &Timed) -> f64 {
        let others = self.0.iter().filter(|other| other.workload.key() != workload.key());
        quantile(&Vec::from_iter(others.map(|other| other.median_ratio.ln().abs())), 0.9)
    }
}

/// A kernel's workloads are named for it and their shape, as in `dtw/128x200`.
fn kernel(workload: &Timed) -> Option<&str> {
    workload
        .name
        .split_once('/')
        .filter(|(_, shape)| shape.starts_with(|c: char| c.is_ascii_digit()))
        .map(|(kernel, _)| kernel)
}

/// One run's times for a workload, in units of its calibration.
struct Times {
    best: f64,
    lower_quartile: f64,
    median: f64,
    upper_quartile: f64,
}

impl Times {
    fn of(timed: &Timed) -> Self {
        let calibrated: Vec<_> =
            timed.samples_s.iter().zip(&timed.calibration_s).map(|(sample, unit)| sample / unit).collect();
        Self {
            best: quantile(&timed.samples_s, 0.0) / quantile(&timed.calibration_s, 0.0),
            lower_quartile: quantile(&calibrated, 0.25),
            median: quantile(&calibrated, 0.5),
            upper_quartile: quantile(&calibrated, 0.75),
        }
    }
}

impl<'a> Change<'a> {
    fn new(before: &'a Timed, after: &Timed) -> Option<Self> {
        let [old, new] = [before, after].map(Times::of);
        (before.samples_s.len().min(after.samples_s.len()) >= LEAST_SAMPLES).then(|| Self {
            workload: before,
            median_ratio: new.median / old.median,
            best_ratio: new.best / old.best,
            distinct: new.lower_quartile > old.upper_quartile || new.upper_quartile < old.lower_quartile,
        })
    }

    /// The share by which the time grew, by the kinder of the two measures.
    fn growth(&self) -> f64 {
        self.median_ratio.min(self.best_ratio) - 1.0
    }

    fn allowed(&self, threshold: f64) -> f64 {
        if self.workload.threads > 1 || self.workload.is_on_device() { SEVERAL_CORES * threshold } else { threshold }
    }

    pub fn is_faster(&self, threshold: f64) -> bool {
        self.distinct && 1.0 / self.median_ratio.max(self.best_ratio) - 1.0 > self.allowed(threshold)
    }
}
