//! Two runs compared: one line, and then what changed. The counts come first, since no load can move them.

use super::{Section, milliseconds};
use crate::digits::rounded;
use crate::distinct::distinct;
use crate::experiment::bench::gate::{Change, Judged, RunComparison, TimeVerdict, WorkloadVerdict};
use crate::experiment::bench::run::Timed;
use crate::io::{Cell, Row, Sheet};
use crate::listing::counted;
use crate::report::table;
use crate::sort;

/// With `details`, the rows that did not change are there too.
pub fn sections(comparison: &RunComparison, details: bool) -> Vec<Section> {
    use WorkloadVerdict::*;
    let sheets = sheets(comparison, |verdict| details || ![Same, NotCompared, Skipped].contains(&verdict));
    let headline = Section::text(format!("{}: {}", outcome(comparison), reason(comparison)));
    [headline].into_iter().chain(sheets.map(|sheet| Section::new("", sheet))).collect()
}

pub fn json(comparison: &RunComparison) -> serde_json::Value {
    let objects = |sheet: Sheet| Vec::from_iter(sheet.rows.iter().map(|row| table::object(&sheet.columns, row)));
    let [instructions, memory, workloads] = sheets(comparison, |_| true).map(objects);
    serde_json::json!({
        "outcome": outcome(comparison),
        "reason": reason(comparison),
        "workloads": workloads,
        "instructions": instructions,
        "memory": memory,
    })
}

/// One row for each measure of each workload.
pub fn csv(comparison: &RunComparison) -> Sheet {
    fn row<T: Copy>(measure: &str, compared: &Judged<T>, value: impl Fn(T) -> Cell) -> Row {
        let (name, backend, threads) = compared.key;
        vec![
            ("workload", name.into()),
            ("backend", backend.into()),
            ("threads", threads.into()),
            ("measure", measure.into()),
            ("base", compared.before.map(&value).into()),
            ("new", compared.after.map(&value).into()),
            ("ratio", compared.change.ratio.map(|ratio| Cell::rounded(ratio, 5)).into()),
            ("verdict", Cell::Text(verdict_text(compared))),
            ("reason", compared.reason.into()),
        ]
    }
    let instructions = comparison.instructions.iter().map(|counts| row("instructions", counts, Cell::from));
    let memory = comparison.memory.iter().map(|peaks| row("peak_bytes", peaks, Cell::from));
    let times = comparison.workloads.iter().map(|times| row("ms", times, |timed| milliseconds(timed.seconds())));
    instructions.chain(memory).chain(times).collect()
}

fn outcome(comparison: &RunComparison) -> &'static str {
    match comparison.timing {
        _ if comparison.regressions().next().is_some() => "regression",
        TimeVerdict::Conclusive | TimeVerdict::Ignored => WorkloadVerdict::Same.words(),
        TimeVerdict::Inconclusive => WorkloadVerdict::Inconclusive.words(),
        TimeVerdict::NotCompared => WorkloadVerdict::NotCompared.words(),
    }
}

/// For example "3 workloads, 1 slower, 2 ok."
fn tally<T>(rows: &[Judged<T>], noun: &str) -> Option<String> {
    let words = |row: &Judged<T>| match row.change.verdict {
        _ if row.reason.is_some() => "accepted".into(),
        WorkloadVerdict::Skipped => "skipped".into(),
        verdict => verdict.words().to_lowercase(),
    };
    let mut kinds =
        distinct(rows.iter().map(|row| (!row.fails(), row.change.verdict != WorkloadVerdict::Same, words(row))));
    sort::by_key(&mut kinds, |&(passes, is_notable, _)| (passes, is_notable));
    let count =
        |(.., kind): &(bool, bool, String)| format!("{} {kind}", rows.iter().filter(|row| words(row) == *kind).count());
    (!rows.is_empty())
        .then(|| format!("{}, {}.", counted(rows.len(), noun), Vec::from_iter(kinds.iter().map(count)).join(", ")))
}

fn reason(comparison: &RunComparison) -> String {
    let tallies = [
        tally(&comparison.instructions, "instruction count"),
        tally(&comparison.workloads, "workload"),
        tally(&comparison.memory, "memory peak"),
    ];
    let [base, new] = comparison.runs.map(|run| {
        let machine = &run.machine;
        [machine.cpu_name(), machine.simd.clone(), machine.os.clone()]
            .join(", ")
            .trim_end_matches([',', ' '])
            .to_owned()
    });
    let on_time = match comparison.timing {
        TimeVerdict::Conclusive => format!("A time may grow by {}%.", rounded(100.0 * comparison.threshold, 6)),
        TimeVerdict::Ignored => "Times were left out.".into(),
        TimeVerdict::Inconclusive => "The samples are too noisy, or too few, to judge the times.".into(),
        TimeVerdict::NotCompared => format!("Answers were judged, but the times are from {base} and from {new}."),
    };
    format!("of {} {on_time}", Vec::from_iter(tallies.into_iter().flatten()).join(" Of "))
}

/// The instruction counts, the peaks of memory, and the times.
fn sheets(comparison: &RunComparison, is_listed: impl Fn(WorkloadVerdict) -> bool) -> [Sheet; 3] {
    let counts = |rows: &[Judged<u64>], names| {
        sheet(rows.iter().filter(|row| is_listed(row.change.verdict)).collect(), |row| count_row(row, names))
    };
    let times = comparison.workloads.iter().filter(|row| is_listed(row.change.verdict)).collect();
    [
        counts(&comparison.instructions, ["base instructions", "new instructions"]),
        counts(&comparison.memory, ["base peak bytes", "new peak bytes"]),
        sheet(times, |row| time_row(row, comparison.is_paired)),
    ]
}

/// Failures come first, and the reasons have a column only if a change was accepted.
fn sheet<T>(mut rows: Vec<&Judged<T>>, cells: impl Fn(&Judged<T>) -> Row) -> Sheet {
    sort::by_key(&mut rows, |row| !row.fails());
    let has_reasons = rows.iter().any(|row| row.reason.is_some());
    rows.iter()
        .map(|row| cells(row).into_iter().chain(has_reasons.then(|| ("reason", row.reason.into()))).collect())
        .collect()
}

fn verdict_text<T>(row: &Judged<T>) -> String {
    let words = row.change.verdict.words();
    if row.reason.is_some() { format!("accepted: {}", words.to_lowercase()) } else { words.into() }
}

fn time_row(row: &Judged<&Timed>, is_paired: bool) -> Row {
    let Judged { key: (name, backend, threads), before, after, change: Change { ratio, interval, .. }, .. } = *row;
    let ms = |timed: Option<&Timed>, seconds: fn(&Timed) -> f64| timed.map(seconds).map(milliseconds).into();
    let mut cells = vec![
        ("workload", name.into()),
        ("backend", backend.into()),
        ("threads", threads.into()),
        ("base ms", ms(before, Timed::seconds)),
        ("new ms", ms(after, Timed::seconds)),
        (if is_paired { "paired change %" } else { "calibrated change %" }, percent(ratio, 0)),
        ("verdict", Cell::Text(verdict_text(row))),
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

fn count_row(row: &Judged<u64>, [base, new]: [&'static str; 2]) -> Row {
    let (name, backend, _) = row.key;
    vec![
        ("workload", name.into()),
        ("backend", backend.into()),
        (base, row.before.into()),
        (new, row.after.into()),
        ("change %", percent(row.change.ratio, 1)),
        ("verdict", Cell::Text(verdict_text(row))),
    ]
}

pub(super) fn percent(ratio: Option<f64>, decimals: i32) -> Cell {
    let steps = 10f64.powi(decimals);
    // Adding 0 removes the sign of a negative zero.
    ratio.map(|ratio| (100.0 * (ratio - 1.0) * steps).round() / steps + 0.0).into()
}
