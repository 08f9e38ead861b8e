//! What a comparison says of one workload.

use super::results::Timed;

/// Work on several cores also waits for the scheduler, and is allowed this many thresholds.
const SEVERAL_CORES: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Same,
    Faster,
    FewerInstructions,
    /// The noise could hide a slowdown.
    Inconclusive,
    /// The times are from different hardware.
    NotCompared,
    /// Only the new run has the workload.
    New,
    /// The new run's machine lacks the backend.
    Skipped,
    Missing,
    AnswerChanged,
    HrFell,
    MoreCells,
    MoreInstructions,
    Slower,
}

impl Verdict {
    pub fn is_regression(self) -> bool {
        use Verdict::*;
        matches!(self, Missing | AnswerChanged | HrFell | MoreCells | MoreInstructions | Slower)
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::Same => "ok",
            Self::Faster => "faster",
            Self::FewerInstructions => "fewer instructions",
            Self::Inconclusive => "inconclusive",
            Self::NotCompared => "not compared",
            Self::New => "new",
            Self::Skipped => "skipped: no such backend here",
            Self::Missing => "MISSING",
            Self::AnswerChanged => "ANSWER CHANGED",
            Self::HrFell => "HR FELL",
            Self::MoreCells => "MORE CELLS",
            Self::MoreInstructions => "MORE INSTRUCTIONS",
            Self::Slower => "SLOWER",
        }
    }
}

#[derive(Clone, Copy)]
pub struct Change {
    /// New over base. `None` where they are not comparable.
    pub ratio: Option<f64>,
    /// Only paired samples give the ratio an interval.
    pub interval: Option<[f64; 2]>,
    pub verdict: Verdict,
}

impl From<Verdict> for Change {
    fn from(verdict: Verdict) -> Self {
        Self { ratio: None, interval: None, verdict }
    }
}

pub(super) fn allowed_growth(workload: &Timed, threshold: f64) -> f64 {
    if workload.needs_several_cores() { SEVERAL_CORES * threshold } else { threshold }
}
