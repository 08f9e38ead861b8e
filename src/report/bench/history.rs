//! Many runs side by side: each workload's time from run to run.

use std::path::{Path, PathBuf};

use super::{TITLE, contender_name, is_our_page, milliseconds};
use crate::distinct::distinct;
use crate::error::Result;
use crate::experiment::bench::kernel_names;
use crate::experiment::bench::results::{Counted, Results, Timed};
use crate::io::{Row, Sheet, claim, first_bytes, remove_file, write_file};
use crate::report::document::{Block, Document, Table};
use crate::report::plot::{Figure, Line, Panel, Scale, Style, Svg};
use crate::sort;

pub const PAGE: &str = "history.html";
const SHEET: &str = "history.csv";
const INSTRUCTIONS: &str = "instructions";
/// A figure has the workloads of one family. A run's own names could be anything, so any other family goes in the last.
const FAMILIES: [&str; 8] = ["random-256", "scan", "exact", "graph", "passes", "build", "limit", "other"];

/// The runs in order, each with the name of its file.
pub struct History(Vec<(String, Results)>);

impl History {
    /// Sorts the runs by date if all have one, and otherwise keeps their order.
    pub fn load(paths: &[PathBuf]) -> Result<Self> {
        let load =
            |path: &PathBuf| Ok((path.file_name().unwrap_or_default().display().to_string(), Results::load(path)?));
        let mut runs = paths.iter().map(load).collect::<Result<Vec<_>>>()?;
        let date = |run: &Results| run.date.as_ref()?.parse::<jiff::Timestamp>().ok();
        if runs.iter().all(|(_, run)| date(run).is_some()) {
            sort::by_key(&mut runs, |(_, run)| date(run));
        }
        Ok(Self(runs))
    }

    /// Writes the page, its figures and its numbers into `folder`, and returns the table of the runs.
    pub fn write(&self, folder: &Path, inputs: &[PathBuf]) -> Result<Sheet> {
        let families = [kernel_names(), FAMILIES.into()].concat();
        let mut figures: Vec<_> = families.iter().map(|&family| (family, self.times(family, &families))).collect();
        figures.push((INSTRUCTIONS, self.instructions()));
        let picture = |name: &str| folder.join(format!("history-{name}.svg"));
        claim(&folder.join(PAGE), inputs, is_our_page)?;
        claim(&folder.join(SHEET), inputs, |path| first_bytes(path).starts_with(b"run,file,date,commit,label,"))?;
        figures.iter().try_for_each(|(name, _)| claim(&picture(name), inputs, Svg::is_ours))?;

        let runs: Sheet = self.runs().map(|(number, _)| self.about(number)).collect();
        let mut blocks = vec![Block::Table(Table::from(&runs))];
        for (name, figure) in figures {
            if figure.panels.is_empty() {
                remove_file(&picture(name))?;
                continue;
            }
            figure.svg().save(&picture(name))?;
            blocks.extend([Block::Heading(figure.title.clone()), Block::Figure(String::new(), figure)]);
        }
        let page = Document { title: format!("{TITLE}'s history"), blocks }.html();
        write_file(&folder.join(PAGE), |out| out.write_all(page.as_bytes()))?;
        write_file(&folder.join(SHEET), |out| self.sheet().write_csv(out))?;
        Ok(runs)
    }

    /// Each run with its number, from 1.
    fn runs(&self) -> impl Iterator<Item = (usize, &Results)> {
        (1..).zip(self.0.iter().map(|(_, run)| run))
    }

    fn about(&self, number: usize) -> Row {
        let (file, run) = &self.0[number - 1];
        vec![
            ("run", number.into()),
            ("file", file.into()),
            ("date", run.date.as_ref().into()),
            ("commit", run.commit.as_ref().into()),
            ("label", run.label.as_ref().into()),
            ("cpu", (&run.machine.cpu_name()).into()),
            ("data", (&run.data).into()),
        ]
    }

    fn sheet(&self) -> Sheet {
        let mut rows = Vec::new();
        for (number, run) in self.runs() {
            let counted = run.instructions.iter().map(Counted::key);
            for key @ (name, backend, threads) in distinct(run.workloads.iter().map(Timed::key).chain(counted)) {
                let timed = run.find(key);
                let counted = run.find_count(key);
                let figures = vec![
                    ("workload", name.into()),
                    ("backend", backend.into()),
                    ("threads", threads.into()),
                    ("ms", timed.map(Timed::seconds).map(milliseconds).into()),
                    ("best_ms", timed.map(Timed::best_seconds).map(milliseconds).into()),
                    ("cells", timed.map(|timed| timed.cells).into()),
                    ("hr", timed.and_then(|timed| timed.hr).into()),
                    ("instructions", counted.map(|counted| counted.count).into()),
                ];
                rows.push([self.about(number), figures].concat());
            }
        }
        rows.into_iter().collect()
    }

    /// A panel for each workload of a family, with a line for each backend.
    fn times(&self, family: &str, families: &[&str]) -> Figure {
        let is_of_family =
            |timed: &&Timed| timed.family() == family || (family == "other" && !families.contains(&timed.family()));
        let all = || self.runs().flat_map(|(_, run)| &run.workloads);
        let contenders = distinct(all().map(|timed| (timed.backend.as_str(), timed.threads)));
        let panel = |name: &str| {
            let lines = contenders.iter().enumerate().flat_map(|(style, &(backend, threads))| {
                let best = move |run: &Results| Some(run.find((name, backend, threads))?.best_seconds());
                let is_alike = |a: &Results, b: &Results| a.machine.is_like(&b.machine) && a.data == b.data;
                self.lines(&contender_name((backend, threads)), Style::nth(style), is_alike, best)
            });
            (name.to_owned(), Panel { x: run_axis(), y: ("% more time".into(), Scale::Linear), lines: lines.collect() })
        };
        let panels = distinct(all().filter(is_of_family).map(|timed| timed.name.as_str())).into_iter().map(panel);
        let note = "Each best sample is set against that of the first run on the same CPU and data.";
        self.figure(format!("Time: {family}"), panels.collect(), note)
    }

    /// A panel for each workload that was counted.
    fn instructions(&self) -> Figure {
        let all = || self.runs().flat_map(|(_, run)| &run.instructions);
        let backends = distinct(all().map(|counted| counted.backend.as_str()));
        let panel = |name: &str| {
            let lines = backends.iter().enumerate().flat_map(|(style, &backend)| {
                let count = move |run: &Results| Some(run.find_count((name, backend, 1))?.count as f64);
                self.lines(backend, Style::nth(style), |a, b| a.data == b.data, count)
            });
            (
                name.to_owned(),
                Panel { x: run_axis(), y: ("% more instructions".into(), Scale::Linear), lines: lines.collect() },
            )
        };
        let panels = distinct(all().map(|counted| counted.name.as_str())).into_iter().map(panel);
        self.figure("Instructions".into(), panels.collect(), "Each count is set against the first on the same data.")
    }

    /// A line through each set of runs that are alike, of the percentage by which a value has grown since the first.
    fn lines(
        &self,
        label: &str,
        style: Style,
        is_alike: impl Fn(&Results, &Results) -> bool,
        value_in: impl Fn(&Results) -> Option<f64>,
    ) -> Vec<Line> {
        let mut lines = Vec::<(&Results, f64, Line)>::new();
        for (number, run) in self.runs() {
            let Some(value) = value_in(run) else { continue };
            let x = number as f64;
            match lines.iter_mut().find(|(first_run, ..)| is_alike(first_run, run)) {
                Some((_, first, line)) => line.points.push((x, 100.0 * (value / *first - 1.0))),
                None => lines.push((run, value, Line::new(label, style, vec![(x, 0.0)]))),
            }
        }
        lines.into_iter().map(|(.., line)| line).collect()
    }

    fn figure(&self, title: String, panels: Vec<(String, Panel)>, note: &str) -> Figure {
        let name = |(number, (file, run)): (usize, &(String, Results))| {
            format!("{number}:\u{a0}{}", run.label.as_ref().or(run.commit.as_ref()).unwrap_or(file))
        };
        let runs = format!("Runs {}.", (1..).zip(&self.0).map(name).collect::<Vec<_>>().join(", "));
        let subtitle =
            distinct(self.runs().map(|(_, run)| format!("{}; {}.", run.machine.cpu_name(), run.data))).join(" ");
        Figure { title, subtitle, columns: 3, panels, notes: vec![note.into(), runs] }
    }
}

fn run_axis() -> (String, Scale) {
    ("run".into(), Scale::Measured)
}
