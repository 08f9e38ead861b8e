//! The regression gate: what got worse between two benchmark runs.

use super::results::{Counted, Key, Results, Timed};
pub use super::verdict::{Change, Verdict};
use super::{paired, unpaired};
use crate::error::{Result, require};

/// How much a time may grow by default, between runs that were taken in turns and between others.
pub const PAIRED_THRESHOLD: f64 = 0.05;
const UNPAIRED_THRESHOLD: f64 = 0.15;
/// A few workloads are always unlucky. Beyond this share, the runs were too noisy to judge.
const MOST_INCONCLUSIVE: f64 = 0.1;

/// The shares by which things may grow.
#[derive(Clone, Copy)]
pub struct Rules {
    pub ignores_time: bool,
    /// `None` takes the default for the way that the runs were taken.
    pub time: Option<f64>,
    pub instructions: f64,
}

/// One workload's times, or its counts, in the base run and the new one.
pub struct Row<'a, T> {
    pub key: Key<'a>,
    pub before: Option<&'a T>,
    pub after: Option<&'a T>,
    pub change: Change,
}

/// What came of the times as a whole.
#[derive(Clone, Copy, PartialEq)]
pub enum Timing {
    Judged,
    Ignored,
    Inconclusive,
    NotCompared,
}

pub struct Comparison<'a> {
    pub runs: [&'a Results; 2],
    pub is_paired: bool,
    pub threshold: f64,
    pub timing: Timing,
    pub workloads: Vec<Row<'a, Timed>>,
    /// The counts that both runs have.
    pub instructions: Vec<Row<'a, Counted>>,
}

impl Comparison<'_> {
    pub fn verdicts(&self) -> impl Iterator<Item = (Key<'_>, Verdict)> {
        let of_counts = self.instructions.iter().map(|row| (row.key, row.change.verdict));
        self.workloads.iter().map(|row| (row.key, row.change.verdict)).chain(of_counts)
    }

    pub fn regressions(&self) -> impl Iterator<Item = (Key<'_>, Verdict)> {
        self.verdicts().filter(|(_, verdict)| verdict.is_regression())
    }
}

pub fn compare<'a>(base: &'a Results, new: &'a Results, rules: Rules) -> Result<Comparison<'a>> {
    require(base.data == new.data, || {
        format!(
            "the runs are on different data ({:?} and {:?}); give both the same data and flags",
            base.data, new.data
        )
    })?;
    let is_paired = base.pairing.is_some() && base.pairing == new.pairing;
    let threshold = rules.time.unwrap_or(if is_paired { PAIRED_THRESHOLD } else { UNPAIRED_THRESHOLD });
    let mut timing = if rules.ignores_time {
        Timing::Ignored
    } else if base.machine.is_like(&new.machine) {
        Timing::Judged
    } else {
        Timing::NotCompared
    };

    let unpaired = unpaired::Runs::new(base, new);
    let by_time = |before, after| match timing {
        Timing::Ignored => Verdict::Same.into(),
        Timing::NotCompared => Verdict::NotCompared.into(),
        _ if is_paired => paired::change(before, after, threshold),
        _ => unpaired.change(before, threshold).expect("both runs have it"),
    };
    let judge = |before: &'a Timed| {
        let after = new.find(before.key());
        let change = match after {
            None => absence(before, base, new).into(),
            Some(after) => {
                let change = by_time(before, after);
                Change { verdict: by_answer(before, after).unwrap_or(change.verdict), ..change }
            }
        };
        Row { key: before.key(), before: Some(before), after, change }
    };
    let added = new.workloads.iter().filter(|after| base.find(after.key()).is_none());
    let added =
        added.map(|after| Row { key: after.key(), before: None, after: Some(after), change: Verdict::New.into() });
    let workloads: Vec<_> = base.workloads.iter().map(judge).chain(added).collect();

    let count = |verdict| workloads.iter().filter(|row| row.change.verdict == verdict).count();
    let compared = workloads.len() - count(Verdict::New) - count(Verdict::Skipped);
    require(compared > 0, || {
        "the runs have no backend in common, so nothing was compared; run both with --backend simd:portable".into()
    })?;
    if count(Verdict::Inconclusive) as f64 > MOST_INCONCLUSIVE * compared as f64 {
        timing = Timing::Inconclusive;
    }
    let instructions = by_instructions(base, new, rules.instructions);
    Ok(Comparison { runs: [base, new], is_paired, threshold, timing, workloads, instructions })
}

/// The verdict on a workload that the new run lacks.
fn absence(before: &Timed, base: &Results, new: &Results) -> Verdict {
    let has_backend =
        new.backends.contains(&before.backend) || new.workloads.iter().any(|timed| timed.backend == before.backend);
    let runs_here = has_backend && (before.threads == 1 || base.machine.cores == new.machine.cores);
    if runs_here { Verdict::Missing } else { Verdict::Skipped }
}

/// What got worse of the things that are the same on every machine.
fn by_answer(before: &Timed, after: &Timed) -> Option<Verdict> {
    if before.hr.is_some() && after.hr < before.hr {
        Some(Verdict::HrFell)
    } else if after.answer != before.answer {
        Some(Verdict::AnswerChanged)
    } else {
        (after.cells > before.cells).then_some(Verdict::MoreCells)
    }
}

fn by_instructions<'a>(base: &'a Results, new: &'a Results, threshold: f64) -> Vec<Row<'a, Counted>> {
    let judge = |before: &'a Counted| {
        let after = new.find_count(before.key())?;
        let ratio = after.count as f64 / before.count as f64;
        let verdict = if base.machine.os != new.machine.os {
            Verdict::NotCompared
        } else if ratio > 1.0 + threshold {
            Verdict::MoreInstructions
        } else if 1.0 / ratio > 1.0 + threshold {
            Verdict::FewerInstructions
        } else {
            Verdict::Same
        };
        let change = Change { ratio: Some(ratio), interval: None, verdict };
        Some(Row { key: before.key(), before: Some(before), after: Some(after), change })
    };
    base.instructions.iter().filter_map(judge).collect()
}
