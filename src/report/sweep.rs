//! A sweep's summary, `measurements.csv`, and its plots of HR, RR and time against each swept parameter.

use std::path::Path;

use super::plot::{Chart, Line, Panel, Scale, Style, label};
use crate::distinct::distinct;
use crate::error::Result;
use crate::experiment::records::{Measurement, Records, Trial};
use crate::io::{Cell, Row, Sheet, remove_file, write_file};
use crate::metric::Metric;
use crate::search::graph::Parameters;
use crate::sort;

/// The columns that can be swept, each with its axis title.
const PARAMETERS: [(&str, &str); 13] = [
    ("metric", "metric"),
    ("method", "method"),
    ("scorer", "scorer"),
    ("neighbors", "neighbours ξ"),
    ("delta", "share of near neighbours δ"),
    ("beam", "beam width"),
    ("k", "k"),
    ("alpha", "DTSM threshold α"),
    ("candidates", "near candidates"),
    ("entry_grid", "entry grid M"),
    ("entry_links", "entry links of each kind"),
    ("seed", "seed"),
    ("setting", "the outside method's setting"),
];

/// A plot's file name, its column, its title, its axis title and its scale.
const MEASURES: [(&str, &str, &str, &str, Scale); 3] = [
    ("hr", "hr", "Hit ratio", "HR-k (higher is better)", Scale::Share),
    ("rr", "rr", "Relative rank", "RR (lower is better)", Scale::Log),
    ("time", "ms_per_query", "Query time", "milliseconds a query", Scale::Log),
];

fn row(records: &Records, measurement: &Measurement) -> Row {
    let Measurement { setting, outside, outside_setting, backend, trials } = measurement;
    let graph = |field: fn(Parameters) -> Cell| setting.graph.map(field).into();
    let mean = |of: fn(&Trial) -> Option<f64>| measurement.mean(of).map(|mean| Cell::rounded(mean, 5)).into();
    let gap_point = setting.scoring.gap_point.map_or("query mean".into(), |[x, y]| format!("({x}, {y})"));
    vec![
        ("dataset", (&records.run.dataset).into()),
        ("metric", setting.scoring.metric.name().into()),
        ("method", outside.as_deref().unwrap_or(setting.method.name()).into()),
        ("scorer", outside.is_none().then(|| setting.scorer.name()).into()),
        ("backend", backend.into()),
        ("neighbors", graph(|graph| graph.neighbors.into())),
        ("delta", graph(|graph| graph.similar_share.into())),
        ("beam", setting.beam.into()),
        ("k", setting.k.into()),
        ("hr", mean(|trial| Some(trial.hr))),
        ("rr", mean(|trial| Some(trial.rr))),
        ("ms_per_query", mean(|trial| trial.ms)),
        ("scored", mean(|trial| trial.scored.map(|scored| scored as f64))),
        ("alpha", graph(|graph| graph.alpha.into())),
        ("candidates", graph(|graph| graph.candidates.into())),
        ("entry_grid", graph(|graph| graph.entry_grid.into())),
        ("entry_links", graph(|graph| graph.entry_links.into())),
        ("seed", graph(|graph| graph.seed.into())),
        ("epsilon", setting.scoring.epsilon.into()),
        ("gap_point", Cell::Text(gap_point)),
        ("threads", records.run.threads.into()),
        ("trajectories", records.run.trajectories.into()),
        ("queries", trials.len().into()),
        ("rr_floor", mean(|trial| Some(trial.rr_floor))),
        ("cell", setting.filter.map(|filter| filter.cell).into()),
        ("radius", setting.filter.and_then(|filter| filter.radius).into()),
        ("setting", outside_setting.as_ref().into()),
    ]
}

const SUMMARY: &str = "measurements.csv";

fn plot_name(measure: &str, parameter: &str) -> String {
    format!("{measure}-{parameter}.svg")
}

/// Every file that a sweep's summary may have.
pub fn file_names() -> Vec<String> {
    let plots =
        PARAMETERS.iter().flat_map(|(parameter, _)| MEASURES.iter().map(|(measure, ..)| plot_name(measure, parameter)));
    let frontiers = Metric::ALL.map(|metric| plot_name("frontier", metric.name()));
    [SUMMARY.into()].into_iter().chain(plots).chain(frontiers).collect()
}

/// Writes the summary and the plots into `folder`, and returns the columns of the summary worth printing.
pub fn write(records: &Records, folder: &Path) -> Result<Sheet> {
    let summary = Summary { rows: records.measurements.iter().map(|m| row(records, m)).collect(), records };
    let sheet: Sheet = summary.rows.iter().cloned().collect();
    write_file(&folder.join(SUMMARY), |out| sheet.write_csv(out))?;

    let swept = summary.swept();
    for (parameter, title) in PARAMETERS {
        for measure in &MEASURES {
            let chart = swept.contains(&parameter).then(|| summary.chart(parameter, title, measure));
            replace(&folder.join(plot_name(measure.0, parameter)), chart)?;
        }
    }
    for metric in Metric::ALL {
        replace(&folder.join(plot_name("frontier", metric.name())), summary.frontier(metric))?;
    }
    let shown = |(name, _): &(&str, Cell)| {
        swept.contains(name) || ["metric", "method", "k", "hr", "rr", "ms_per_query", "scored"].contains(name)
    };
    Ok(summary.rows.iter().map(|row| row.iter().filter(|cell| shown(cell)).cloned().collect()).collect())
}

/// Without a chart, a file of that name would describe an earlier sweep into this folder.
fn replace(path: &Path, chart: Option<Chart>) -> Result<()> {
    chart.map_or_else(|| remove_file(path), |chart| chart.svg().save(path))
}

/// A row's values of the `by` parameters, as a line's label.
fn describe(row: &Row, by: &[&str]) -> String {
    let part = |&name: &&str| match get(row, name) {
        Cell::Empty => None,
        Cell::Text(text) => Some(text.clone()),
        number => Some(format!("{name} {number}")),
    };
    by.iter().filter_map(part).collect::<Vec<_>>().join(", ")
}

struct Summary<'a> {
    records: &'a Records,
    rows: Vec<Row>,
}

fn get<'a>(row: &'a Row, column: &str) -> &'a Cell {
    row.iter().find(|(name, _)| *name == column).map_or(&Cell::Empty, |(_, cell)| cell)
}

impl Summary<'_> {
    fn values(&self, column: &str) -> Vec<&Cell> {
        distinct(self.rows.iter().map(|row| get(row, column)).filter(|&cell| *cell != Cell::Empty))
    }

    /// The parameters with several values. Candidates that only keep up with the neighbours are not swept themselves.
    fn swept(&self) -> Vec<&'static str> {
        let pairs = distinct(self.rows.iter().map(|row| (get(row, "neighbors"), get(row, "candidates"))));
        let follows_neighbors = pairs.len() == distinct(pairs.iter().map(|pair| pair.0)).len();
        let is_swept = |&name: &&str| self.values(name).len() > 1 && !(name == "candidates" && follows_neighbors);
        PARAMETERS.iter().map(|parameter| parameter.0).filter(is_swept).collect()
    }

    fn chart(
        &self,
        parameter: &str,
        x_title: &str,
        (_, column, title, y_title, scale): &(&str, &str, &str, &str, Scale),
    ) -> Chart {
        let values = self.values(parameter);
        let named = values[0].number().is_none();
        let xs: Vec<_> =
            values.iter().zip(0..).map(|(value, index)| value.number().unwrap_or(f64::from(index))).collect();
        let others: Vec<_> = self.swept().into_iter().filter(|&name| name != parameter).collect();

        // A line for each combination of the `by` parameters. A method that lacks the parameter is level across it.
        let lines = |column: &str, by: &[&str]| -> Vec<(String, Vec<(f64, f64)>)> {
            let name = |row: &Row| describe(row, by);
            let line = |label: String| {
                let point = |(value, &x): (&&Cell, &f64)| {
                    let fits = |row: &&Row| name(row) == label && [*value, &Cell::Empty].contains(&get(row, parameter));
                    Some((x, get(self.rows.iter().find(fits)?, column).number()?))
                };
                let mut points: Vec<_> = values.iter().zip(&xs).filter_map(point).collect();
                sort::by(&mut points, |a, b| a.0.total_cmp(&b.0));
                (label, points)
            };
            distinct(self.rows.iter().map(name)).into_iter().map(line).collect()
        };
        let measured = lines(column, &others).into_iter().enumerate().map(|(style, (label, points))| {
            let label = if label.is_empty() { get(&self.rows[0], "method").to_string() } else { label };
            Line::new(label, Style::nth(style), points)
        });
        let floor_by: Vec<_> = others.iter().copied().filter(|name| ["metric", "k"].contains(name)).collect();
        let floors = lines("rr_floor", &floor_by).into_iter().filter(|_| *column == "rr");
        let floors = floors.map(|(label, points)| Line::new(format!("floor {label}").trim(), Style::GUIDE, points));
        let x_scale =
            if named { Scale::Names(values.iter().map(ToString::to_string).collect()) } else { Scale::Measured };
        Chart {
            title: format!("{title} against {x_title}"),
            subtitle: self.subtitle(),
            panel: Panel {
                x: (x_title.into(), x_scale),
                y: (y_title.to_string(), scale.clone()),
                lines: measured.chain(floors).collect(),
            },
        }
    }

    /// Quality against speed, at k = 10 if that was measured. Each of the graph's lines runs over the neighbours,
    /// and an outside method's over its settings.
    fn frontier(&self, metric: Metric) -> Option<Chart> {
        let ks = self.values("k");
        let k = *ks.iter().find(|k| k.number() == Some(10.0)).or(ks.first())?;
        let mut rows: Vec<_> =
            self.rows.iter().filter(|row| get(row, "k") == k && *get(row, "metric") == metric.name().into()).collect();
        sort::by_key(&mut rows, |row| {
            (get(row, "method").to_string() == "graph", get(row, "neighbors").number().map(|count| count as usize))
        });
        let is_along_a_line = |name: &&str| ["metric", "method", "neighbors", "setting", "k"].contains(name);
        let others = self.swept().into_iter().filter(|name| !is_along_a_line(name));
        let by: Vec<_> = ["method"].into_iter().chain(others).collect();
        let line = |(style, label): (usize, String)| {
            let point = |row: &&Row| Some((get(row, "hr").number()?, 1e3 / get(row, "ms_per_query").number()?));
            let points = rows.iter().filter(|row| describe(row, &by) == label).filter_map(point).collect();
            Line::new(label, Style::nth(style), points)
        };
        let lines: Vec<_> =
            distinct(rows.iter().map(|row| describe(row, &by))).into_iter().enumerate().map(line).collect();
        let neighbors = self.listed("neighbors");
        let along =
            if self.values("neighbors").len() > 1 { format!("; the graph at ξ = {neighbors}") } else { String::new() };
        (!lines.is_empty()).then(|| Chart {
            title: format!("Quality against speed under {}{along}", metric.name().to_uppercase()),
            subtitle: self.subtitle(),
            panel: Panel {
                x: (format!("HR-{k} (higher is better)"), Scale::Share),
                y: ("queries a second (higher is better)".into(), Scale::Log),
                lines,
            },
        })
    }

    fn listed(&self, column: &str) -> String {
        self.values(column).iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
    }

    fn subtitle(&self) -> String {
        let run = &self.records.run;
        let all = |column| self.listed(column);
        let trajectories = label(run.trajectories as f64);
        let queries = all("queries");
        let metric = all("metric").to_uppercase();
        let backend = all("backend");
        format!(
            "{}: {trajectories} trajectories, {queries} queries, {metric}; {backend}, threads: {}",
            run.dataset, run.threads
        )
    }
}
