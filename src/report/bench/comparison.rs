//! Two runs compared: one line, and then what changed.

use super::{Section, milliseconds};
use crate::digits::rounded;
use crate::experiment::bench::compare::{Change, Comparison, Row, Timing, Verdict};
use crate::experiment::bench::results::{Counted, Timed};
use crate::io::{self, Cell, Sheet};
use crate::report::table;
use crate::sort;

/// With `details`, the rows that did not change are there too.
pub fn sections(comparison: &Comparison, details: bool) -> Vec<Section> {
    let is_listed = |verdict| match verdict {
        Verdict::Same | Verdict::NotCompared | Verdict::Skipped => details,
        Verdict::Inconclusive => details || comparison.timing != Timing::Inconclusive,
        _ => true,
    };
    let [times, counts] = sheets(comparison, is_listed);
    vec![Section::new(format!("{}: {}", outcome(comparison), reason(comparison)), times), Section::new("", counts)]
}

pub fn json(comparison: &Comparison) -> serde_json::Value {
    let objects = |sheet: Sheet| Vec::from_iter(sheet.rows.iter().map(|row| table::object(&sheet.columns, row)));
    let [workloads, instructions] = sheets(comparison, |_| true).map(objects);
    serde_json::json!({
        "outcome": outcome(comparison),
        "reason": reason(comparison),
        "workloads": workloads,
        "instructions": instructions,
    })
}

fn outcome(comparison: &Comparison) -> &'static str {
    match comparison.timing {
        _ if comparison.regressions().next().is_some() => "regression",
        Timing::Judged | Timing::Ignored => Verdict::Same.words(),
        Timing::Inconclusive => Verdict::Inconclusive.words(),
        Timing::NotCompared => Verdict::NotCompared.words(),
    }
}

fn reason(comparison: &Comparison) -> String {
    let counts = |rows: Vec<Verdict>| {
        let mut kinds = crate::distinct::distinct(rows.iter().copied());
        sort::by_key(&mut kinds, |verdict| (!verdict.is_regression(), *verdict != Verdict::Same));
        let count = |kind: Verdict| {
            let words = if kind == Verdict::Skipped { "skipped".into() } else { kind.words().to_lowercase() };
            format!("{} {words}", rows.iter().filter(|&&verdict| verdict == kind).count())
        };
        kinds.into_iter().map(count).collect::<Vec<_>>().join(", ")
    };
    let workloads = counts(comparison.workloads.iter().map(|row| row.change.verdict).collect());
    let mut sentences = vec![format!("of {} workloads, {workloads}.", comparison.workloads.len())];
    if !comparison.instructions.is_empty() {
        let instructions = counts(comparison.instructions.iter().map(|row| row.change.verdict).collect());
        sentences.push(format!("Of {} instruction counts, {instructions}.", comparison.instructions.len()));
    }
    let [base, new] = comparison.runs.map(|run| {
        let machine = &run.machine;
        [machine.cpu_name(), machine.simd.clone(), machine.os.clone()]
            .join(", ")
            .trim_end_matches([',', ' '])
            .to_owned()
    });
    sentences.push(match comparison.timing {
        Timing::Judged => format!("A time may grow by {}%.", rounded(100.0 * comparison.threshold, 6)),
        Timing::Ignored => "Times were left out.".into(),
        Timing::Inconclusive => "The samples are too noisy, or too few, to judge the times.".into(),
        Timing::NotCompared => format!("Answers were judged, but the times are from {base} and from {new}."),
    });
    sentences.join(" ")
}

/// The times, and the instruction counts.
fn sheets(comparison: &Comparison, is_listed: impl Fn(Verdict) -> bool) -> [Sheet; 2] {
    let times = comparison.workloads.iter().filter(|row| is_listed(row.change.verdict));
    let counts = comparison.instructions.iter().filter(|row| is_listed(row.change.verdict));
    [times.map(|row| time_row(row, comparison.is_paired)).collect(), counts.map(count_row).collect()]
}

fn time_row(row: &Row<Timed>, is_paired: bool) -> io::Row {
    let Row { key: (name, backend, threads), before, after, change: Change { ratio, interval, verdict } } = *row;
    let ms = |timed: Option<&Timed>, seconds: fn(&Timed) -> f64| timed.map(seconds).map(milliseconds).into();
    let mut cells = vec![
        ("workload", name.into()),
        ("backend", backend.into()),
        ("threads", threads.into()),
        ("base ms", ms(before, Timed::seconds)),
        ("new ms", ms(after, Timed::seconds)),
        (if is_paired { "paired change %" } else { "calibrated change %" }, percent(ratio, 0)),
        ("verdict", verdict.words().into()),
    ];
    cells.extend(match is_paired {
        true => [
            ("at least %", percent(interval.map(|ends| ends[0]), 0)),
            ("at most %", percent(interval.map(|ends| ends[1]), 0)),
        ],
        false => [("base best ms", ms(before, Timed::best_seconds)), ("new best ms", ms(after, Timed::best_seconds))],
    });
    cells
}

fn count_row(row: &Row<Counted>) -> io::Row {
    let (name, backend, _) = row.key;
    vec![
        ("workload", name.into()),
        ("backend", backend.into()),
        ("base instructions", row.before.map(|counted| counted.count).into()),
        ("new instructions", row.after.map(|counted| counted.count).into()),
        ("change %", percent(row.change.ratio, 1)),
        ("verdict", row.change.verdict.words().into()),
    ]
}

fn percent(ratio: Option<f64>, decimals: i32) -> Cell {
    let steps = 10f64.powi(decimals);
    // Adding 0 takes the sign from a negative zero.
    ratio.map(|ratio| (100.0 * (ratio - 1.0) * steps).round() / steps + 0.0).into()
}
