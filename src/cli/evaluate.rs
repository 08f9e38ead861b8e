//! `gtrss evaluate`.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::console::{self, FactsFormat, Meter};
use super::flags::DistanceFlags;
use super::reading::{self, QueryReading};
use crate::experiment::answers::Answers;
use crate::experiment::evaluator::{Evaluator, ScoredAnswer};
use crate::experiment::samples::Samples;
use crate::experiment::testbed::Testbed;
use crate::io::{self, Cell, Row};
use crate::metric::Metric;
use crate::search::Goal;

/// Score another method's answers against the exact truth
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gtrss evaluate trips.csv --queries routes.csv --answers theirs.csv -k 20")]
pub struct Evaluate {
    /// The trajectories that were searched
    #[arg(required = true)]
    data: Vec<PathBuf>,
    /// The queries that were answered
    #[arg(long, value_name = "FILE")]
    queries: PathBuf,
    /// The answers: query_id,rank,trajectory_id, and optionally start,end and metric
    #[arg(long, value_name = "FILE")]
    answers: PathBuf,
    /// Leave these trajectories out of DATA: the held-out.csv of a sweep or a report
    #[arg(long, value_name = "FILE")]
    held_out: Option<PathBuf>,
    /// Judge each query's first k answers
    #[arg(short, default_value_t = 10)]
    k: usize,
    /// How to print the scores
    #[arg(long, value_enum, default_value_t)]
    format: FactsFormat,
    /// The metric of the truth
    #[arg(long, value_enum, default_value_t, help_heading = "Distance")]
    metric: Metric,
    #[command(flatten)]
    distance: DistanceFlags,
    #[command(flatten)]
    reading: QueryReading,
}

impl Evaluate {
    pub fn run(&self) -> Result<()> {
        let k = Goal::top(self.k)?.k;
        let scoring = self.distance.scoring(self.metric)?;
        let metric = self.metric.name();
        reading::check_inputs(self.data.iter().chain([&self.queries, &self.answers]).chain(&self.held_out))?;
        let testbed = self.testbed()?;
        let mut all = Answers::read("", &self.answers, &testbed, self.metric)?.into_iter();
        let absent = || format!("{} has no answers under {metric}; give its --metric", self.answers.display());
        let answers = all.find(|answers| answers.metric == self.metric).with_context(absent)?;
        super::testbed::warn_of_unanswered(&answers);

        let evaluator = Evaluator::new(&testbed, scoring, &Meter::default())?;
        let scored_answer: Vec<_> =
            answers.picks.iter().enumerate().map(|(query, picks)| evaluator.evaluate(query, picks)).collect();
        let mut facts: Row = vec![
            ("metric", metric.into()),
            ("k", k.min(testbed.data.len()).into()),
            ("trajectories", testbed.data.len().into()),
            ("queries", scored_answer.len().into()),
            ("unanswered", answers.unanswered().into()),
        ];
        let mut add = |names: &[&'static str], most: f64, measure: &dyn Fn(&ScoredAnswer) -> f64| {
            let estimate = Samples::of(scored_answer.iter().map(measure)).estimate();
            let interval = estimate.and_then(|estimate| estimate.interval(most));
            let values = [estimate.map(|e| e.mean), interval.map(|ends| ends[0]), interval.map(|ends| ends[1])];
            facts.extend(names.iter().zip(values).map(|(&name, v)| (name, v.map(|v| Cell::rounded(v, 6)).into())));
        };
        add(&["hr", "hr_low", "hr_high"], 1.0, &|scored_answer| scored_answer.hit_ratio(k));
        add(&["rr", "rr_low", "rr_high"], f64::INFINITY, &|scored_answer| scored_answer.relative_rank(k));
        add(&["rr_floor"], 1.0, &|scored_answer| scored_answer.truth.best_relative_rank(k));
        add(&["r10_at_50"], 1.0, &|scored_answer| scored_answer.recall(10, 50));
        console::print_facts(facts, self.format)
    }

    fn testbed(&self) -> Result<Testbed> {
        let (index, queries) = self.reading.load(&self.data, &self.queries, &[])?;
        let queries = index.data.project_into_frame(queries)?;
        let mut data = index.data;
        if let Some(path) = &self.held_out {
            let (known, mut out): (HashSet<_>, _) = (data.ids.iter().map(String::as_str).collect(), HashSet::new());
            io::read_table(path, &["trajectory_id"], |row| {
                let id = row.get("trajectory_id");
                let unknown =
                    || format!("there is no trajectory {}; give the data that it was held out of", io::quoted(id));
                out.insert(*known.get(id).ok_or_else(unknown)?);
                Ok(())
            })?;
            ensure!(out.len() < data.len(), "{} holds out every trajectory; give the right file", path.display());
            data = Arc::new(data.subset((0..data.len()).filter(|&i| !out.contains(&*data.ids[i]))));
        }
        Ok(Testbed::new(String::new(), data, queries))
    }
}
