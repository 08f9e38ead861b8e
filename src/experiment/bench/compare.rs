//! The regression gate: what got worse between two benchmark runs.

use super::change::Changes;
use super::results::{Results, Timed};
use crate::error::{Result, require};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Same,
    Faster,
    /// The change is over the threshold, but within the noise.
    Noisy,
    /// Only the new run has the workload.
    New,
    /// The new run's machine lacks the backend.
    Skipped,
    Missing,
    AnswerChanged,
    HrFell,
    MoreCells,
    Slower,
}

impl Verdict {
    pub fn is_regression(self) -> bool {
        !matches!(self, Self::Same | Self::Faster | Self::Noisy | Self::New | Self::Skipped)
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::Same => "ok",
            Self::Faster => "faster",
            Self::Noisy => "ok, within noise",
            Self::New => "new",
            Self::Skipped => "skipped: no such backend here",
            Self::Missing => "MISSING",
            Self::AnswerChanged => "ANSWER CHANGED",
            Self::HrFell => "HR FELL",
            Self::MoreCells => "MORE CELLS",
            Self::Slower => "SLOWER",
        }
    }
}

pub struct Comparison<'a> {
    pub workload: &'a Timed,
    /// Median seconds, in the base run and the new one.
    pub seconds: [Option<f64>; 2],
    /// New time over base time, each against its calibration. `None` where times are not comparable.
    pub ratio: Option<f64>,
    pub verdict: Verdict,
}

/// Whether the times of two runs say anything about each other.
pub fn same_hardware(base: &Results, new: &Results) -> bool {
    let [base, new] = [base, new].map(|results| (&results.machine.cpu, &results.machine.simd, &results.machine.os));
    base == new
}

/// `threshold` is the share by which a time may grow. Without one, times are not judged.
pub fn compare<'a>(base: &'a Results, new: &'a Results, threshold: Option<f64>) -> Result<Vec<Comparison<'a>>> {
    require(base.data == new.data, || {
        format!(
            "the runs are on different data ({:?} and {:?}); give both the same data and flags",
            base.data, new.data
        )
    })?;
    let threshold = threshold.filter(|_| same_hardware(base, new));
    let changes = Changes::new(base, new);
    let judge = |before: &'a Timed| {
        let Some(after) = new.find(before.key()) else {
            let has_backend =
                new.backends.contains(&before.backend) || new.workloads.iter().any(|w| w.backend == before.backend);
            let runs_here = has_backend && (before.threads == 1 || base.machine.cores == new.machine.cores);
            let verdict = if runs_here { Verdict::Missing } else { Verdict::Skipped };
            return Comparison { workload: before, seconds: [Some(before.seconds()), None], ratio: None, verdict };
        };
        let (ratio, by_time) = threshold
            .zip(changes.of(before))
            .map(|(threshold, change)| {
                let verdict = match () {
                    () if changes.is_slower(change, threshold) => Verdict::Slower,
                    () if change.median_ratio > 1.0 + threshold => Verdict::Noisy,
                    () if change.is_faster(threshold) => Verdict::Faster,
                    () => Verdict::Same,
                };
                (change.median_ratio, verdict)
            })
            .unzip();
        let verdict = match () {
            () if before.hr.is_some() && after.hr < before.hr => Verdict::HrFell,
            () if after.answer != before.answer => Verdict::AnswerChanged,
            () if after.cells > before.cells => Verdict::MoreCells,
            () => by_time.unwrap_or(Verdict::Same),
        };
        Comparison { workload: before, seconds: [before, after].map(|timed| Some(timed.seconds())), ratio, verdict }
    };
    let added = new.workloads.iter().filter(|after| base.find(after.key()).is_none());
    let added = added.map(|after| Comparison {
        workload: after,
        seconds: [None, Some(after.seconds())],
        ratio: None,
        verdict: Verdict::New,
    });
    let all: Vec<_> = base.workloads.iter().map(judge).chain(added).collect();
    require(all.iter().any(|row| !matches!(row.verdict, Verdict::New | Verdict::Skipped)), || {
        "the runs have no backend in common, so nothing was compared; run both with --backend simd:portable".into()
    })?;
    Ok(all)
}
