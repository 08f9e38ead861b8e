//! How each figure's points are laid out in panels, and the one style of each method.

use super::sheets::names;
use super::{Measured, text};
use crate::distinct::distinct;
use crate::experiment::paper::figures::{DEFAULT_GRAPH, FigureName, Point, Position, SCALAR, TUNED};
use crate::experiment::paper::{Measure, Store, Task};
use crate::experiment::samples::Estimate;
use crate::io::Cell;
use crate::metric::Metric;
use crate::report::plot::{Figure, Line, Panel, Scale, Style, label};

/// The methods, in the order of their styles. A scorer on its own looks like the graph with that scorer.
const METHODS: [&[&str]; 16] = [
    &["GTRSS+CMA", "CMA"],
    &["Grid"],
    &["GTRSS+PSS", "PSS"],
    &["OSF"],
    &["GTRSS+POS", "POS"],
    &["GTRSS+ExactS", "ExactS"],
    &["Exact (ours)"],
    &["Scan"],
    &["DTSM (ours)"],
    &["Algorithm 1"],
    &["RSSE"],
    &["TMN"],
    &["T3S"],
    &["LBF"],
    &["GTRSS+RLS", "RLS"],
    &["GTRSS+RLS-Skip", "RLS-Skip"],
];
/// An interval over fewer queries would span the panel, so it is left to the CSV.
const FEWEST_FOR_WHISKERS: usize = 5;

pub fn method_names() -> Vec<&'static str> {
    METHODS.concat()
}

/// `None` for a table.
pub fn figure(name: FigureName, title: &str, measured: &Measured, store: &Store) -> Option<Figure> {
    let data = FigureData { name, measured, store };
    let (columns, panels) = match name {
        FigureName::Table1 | FigureName::Table2 | FigureName::Floors | FigureName::Scorers => return None,
        FigureName::Fig6 => (2, data.fig6()),
        FigureName::Fig7 => (3, data.fig7()),
        FigureName::Fig8 => (3, data.by_metric("", "neighbours ξ", |_| true)),
        FigureName::Fig9 => (3, data.by_metric("", "k", |_| true)),
        FigureName::Fig10 => (2, data.fig10()),
        FigureName::Delta => {
            let half = |shares: bool| {
                data.by_metric("", "share of near neighbours δ", |point| point.measure.is_share() == shares)
            };
            (3, [half(true), half(false)].concat())
        }
        FigureName::Choices => (2, data.choices()),
        FigureName::Frontier => (3, data.frontier()),
        FigureName::Learning => {
            let is_policy = |point: &Point| point.position.method.starts_with("RLS");
            let half = |title, policies| data.by_metric(title, "steps", |point| is_policy(point) == policies);
            (3, [half(": estimates", false), half(": policies", true)].concat())
        }
    };
    Some(Figure { title: title.into(), subtitle: text::subtitle(name, store), columns, panels, notes: data.notes() })
}

struct FigureData<'a> {
    name: FigureName,
    measured: &'a Measured,
    store: &'a Store,
}

type Panels = Vec<(String, Panel)>;

impl FigureData<'_> {
    fn fig6(&self) -> Panels {
        let mut pairs = self.panel("pairs compared", |point| point.measure == Measure::Ms);
        pairs.y.0 = "milliseconds in all".into();
        let builds = self.measured.iter().filter(|(point, _)| point.measure == Measure::BuildSeconds);
        let line = |(position, (point, estimate)): (usize, &(Point, Option<Estimate>))| {
            let label = if point.position.method == "GTRSS+CMA" { "CMA" } else { &point.position.method };
            Line::new(label, self.style(label), estimate.map(|e| (position as f64, e.mean)).into_iter().collect())
        };
        let indexes = Scale::Names(["GTRSS", "Grid", "OSF", "Exact"].map(String::from).into());
        let builds = Panel {
            x: ("index".into(), indexes),
            y: axis(Measure::BuildSeconds),
            lines: builds.enumerate().map(line).collect(),
        };
        vec![("The most similar pair of stretches".into(), pairs), ("Build time".into(), builds)]
    }

    fn fig7(&self) -> Panels {
        let row = |title, measures: &[Measure], hidden: &str| {
            self.by_metric(title, "points in the query", |point| {
                measures.contains(&point.measure) && point.position.variant != hidden
            })
        };
        let rr = row(": RR at k = 10", &[Measure::Rr, Measure::RrFloor], TUNED);
        [rr, row(": time, scalar code", &[Measure::Ms], TUNED), row(": time, tuned CMA", &[Measure::Ms], SCALAR)]
            .concat()
    }

    fn fig10(&self) -> Panels {
        let panel = |measure| (names(measure).1.into(), self.panel("trajectories", |point| point.measure == measure));
        [Measure::Ms, Measure::Hr10, Measure::BuildSeconds, Measure::Megabytes].map(panel).into()
    }

    fn choices(&self) -> Panels {
        let alpha = if self.store.plan.config.in_metres { "DTSM threshold α, in metres" } else { "DTSM threshold α" };
        let axes =
            ["near candidates of each trajectory", alpha, "cells a side of GARI's grid, M", "GARI links of each kind"];
        let flags = distinct(self.measured.iter().map(|(point, _)| point.position.variant));
        let panel = |(flag, x): (&str, &str)| {
            (
                format!("--{flag}"),
                self.panel(x, |point| point.position.variant == flag && point.measure == Measure::Hr20),
            )
        };
        flags.into_iter().zip(axes).map(panel).collect()
    }

    /// Each position's HR-10 is set against its time.
    fn frontier(&self) -> Panels {
        let panel = |metric: Metric| {
            let mut lines = Vec::new();
            for pair in self.measured.chunks(2) {
                let [(point, Some(hr)), (_, Some(ms))] = pair else { continue };
                if point.position.metric == Some(metric) {
                    let line = self.line_of(point, &mut lines);
                    let at = (hr.mean, 1e3 / ms.mean);
                    line.points.push(at);
                    line.whiskers.extend(whisker(hr, Measure::Hr10).map(|ends| ends.map(|hr| (hr, at.1))));
                    line.whiskers.extend(whisker(ms, Measure::Ms).map(|ends| ends.map(|ms| (at.0, 1e3 / ms))));
                }
            }
            let x = axis(Measure::Hr10);
            let y = ("queries a second".into(), Scale::Log);
            (metric.name().to_uppercase(), Panel { x, y, lines })
        };
        Metric::PAPER.map(panel).into()
    }

    fn by_metric(&self, title: &str, x: &str, wanted: impl Fn(&Point) -> bool) -> Panels {
        let panel = |metric: Metric| self.panel(x, |point| point.position.metric == Some(metric) && wanted(point));
        Metric::PAPER.map(|metric| (metric.name().to_uppercase() + title, panel(metric))).into()
    }

    fn panel(&self, x_title: &str, wanted: impl Fn(&Point) -> bool) -> Panel {
        let shown: Vec<_> = self.measured.iter().filter(|(point, _)| wanted(point)).collect();
        let xs = distinct(shown.iter().map(|(point, _)| &point.position.x));
        let mut lines = Vec::new();
        for (point, estimate) in &shown {
            let x =
                point.position.x.number().unwrap_or(xs.iter().take_while(|&&x| *x != point.position.x).count() as f64);
            let line = self.line_of(point, &mut lines);
            line.cut = estimate.is_none();
            // Every method has the same floor.
            if let Some(estimate) = estimate.filter(|_| line.points.iter().all(|point| point.0 != x)) {
                line.points.push((x, estimate.mean));
                line.whiskers.extend(whisker(&estimate, point.measure).map(|ends| ends.map(|y| (x, y))));
            }
        }
        let named = xs.iter().any(|x| matches!(x, Cell::Text(_)));
        let x_scale = if named { Scale::Names(xs.iter().map(ToString::to_string).collect()) } else { Scale::Measured };
        let mut y = axis(shown.first().map_or(Measure::Ms, |(point, _)| point.measure));
        if distinct(shown.iter().map(|(point, _)| point.measure).filter(|measure| measure.is_share())).len() > 1 {
            y.0 = "HR-k (higher is better)".into();
        }
        Panel { x: (x_title.into(), x_scale), y, lines }
    }

    /// The line that a point belongs to, which is begun if it is new.
    fn line_of<'a>(&self, point: &Point, lines: &'a mut Vec<Line>) -> &'a mut Line {
        let Position { method, variant, .. } = &point.position;
        let style = self.style(&point.position.method);
        let k = Measure::HIT_RATIOS.iter().find(|(_, measure)| *measure == point.measure).map(|(k, _)| *k as f64);
        let (label, style) = match (self.name, *variant, k) {
            _ if point.measure == Measure::RrFloor => ("the floor: the exact answer's RR".into(), Style::GUIDE),
            (FigureName::Fig8 | FigureName::Delta, _, Some(k)) => {
                (format!("{method}, HR-{k}"), style.tinted((k - 30.0) / 36.0))
            }
            (FigureName::Fig6, TUNED, _) => (format!("{method}, SIMD"), style.dashed_if(true)),
            (FigureName::Frontier, DEFAULT_GRAPH, _) => {
                (format!("{method}, {variant}, wider beams"), style.dashed_if(true))
            }
            (_, DEFAULT_GRAPH, _) => (format!("{method}, {variant}"), style.dashed_if(true)),
            (FigureName::Frontier, SCALAR, _) if !method.contains('+') => {
                (format!("{method}+ExactS"), style.dashed_if(true))
            }
            (FigureName::Frontier, TUNED, _) if ["Grid", "OSF", "LBF"].contains(&&**method) => {
                (format!("{method}+CMA"), style)
            }
            _ => (method.clone(), style),
        };
        let position = lines.iter().position(|line| line.label == label).unwrap_or_else(|| {
            lines.push(Line::new(label, style, Vec::new()));
            lines.len() - 1
        });
        &mut lines[position]
    }

    fn style(&self, method: &str) -> Style {
        let outside = distinct(self.store.plan.outside.iter().map(|outside| &outside.name));
        let theirs = || METHODS.len() + outside.iter().take_while(|&&name| name != method).count();
        Style::nth(METHODS.iter().position(|names| names.contains(&method)).unwrap_or_else(theirs))
    }

    /// Says which lines were cut, and where.
    fn notes(&self) -> Vec<String> {
        let plan = &self.store.plan;
        let mut notes = Vec::new();
        let mut short = Vec::<(String, Vec<usize>)>::new();
        let mut untimed = Vec::new();
        for (point, _) in self.measured.iter().filter(|(point, _)| point.measure == Measure::Ms) {
            let Some(times) = self.store.samples(&point.tasks, Measure::Ms).and_then(|mut samples| samples.0.pop())
            else {
                continue;
            };
            let timed = times.iter().flatten().count();
            let mut who = self.line_of(point, &mut Vec::new()).label.clone();
            match self.name {
                FigureName::Fig7 if !point.position.variant.is_empty() => {
                    who += &format!(" ({})", point.position.variant)
                }
                FigureName::Fig10 => who += &format!(" at {}", label(point.position.x.number().unwrap_or(0.0))),
                _ => {}
            }
            match short.iter_mut().find(|(known, _)| *known == who) {
                _ if timed == times.len() => {}
                _ if timed == 0 && matches!(point.tasks[0], Task::Outside { .. }) => untimed.push(who),
                Some((_, counts)) => counts.push(timed),
                None => short.push((who, vec![timed])),
            }
        }
        if !short.is_empty() {
            let range = |(who, counts): &(String, Vec<usize>)| match (counts.iter().min(), counts.iter().max()) {
                (Some(least), Some(most)) if least < most => format!("{who} {least} to {most}"),
                _ => format!("{who} {}", counts[0]),
            };
            let what = if self.name == FigureName::Fig6 { "Pairs" } else { "Queries" };
            notes.push(format!(
                "{what} timed before the budget cut a line: {}.",
                short.iter().map(range).collect::<Vec<_>>().join("; ")
            ));
        }
        if !untimed.is_empty() {
            notes.push(format!("No times were given for {}.", distinct(untimed).join(", ")));
        }
        if self.name == FigureName::Fig10 {
            if plan.sizes.iter().any(|&size| size > plan.graph_up_to) {
                notes.push(format!(
                    "The graphs and the filters are cut beyond {} trajectories.",
                    label(plan.graph_up_to as f64)
                ));
            }
            notes.push(format!(
                "The accurate graph was built whole at {} only.",
                label(plan.config.trajectories as f64)
            ));
        }
        if ![FigureName::Fig6, FigureName::Learning].contains(&self.name) {
            notes.push(format!(
                "Whiskers are 95% intervals, where {FEWEST_FOR_WHISKERS} or more queries were measured."
            ));
        }
        notes.extend(text::of_learning(self.name, self.store));
        notes
    }
}

fn whisker(estimate: &Estimate, measure: Measure) -> Option<[f64; 2]> {
    estimate.interval(measure.most()).filter(|_| estimate.queries >= FEWEST_FOR_WHISKERS && measure != Measure::RrFloor)
}

fn axis(measure: Measure) -> (String, Scale) {
    match measure {
        Measure::Rr | Measure::RrFloor => ("RR (lower is better)".into(), Scale::Log),
        Measure::Ms => ("milliseconds a query".into(), Scale::Log),
        Measure::BuildSeconds => ("seconds".into(), Scale::Log),
        Measure::Loss => ("validation loss".into(), Scale::Log),
        Measure::Megabytes => ("megabytes".into(), Scale::Log),
        _ => (format!("{} (higher is better)", names(measure).1), Scale::Share),
    }
}
