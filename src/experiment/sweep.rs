//! Runs every setting on every query, and judges each answer against the exact scan of the whole data.

use std::time::Instant;

use rayon::prelude::*;

use super::machine::Machine;
use super::quality::Truth;
use super::records::{Build, ExactBuild, Measurement, Records, Run, Setting, Trial};
use super::subject::Subject;
use crate::error::Result;
use crate::kernel::Backend;
use crate::kernel::cpu::Cpu;
use crate::kernel::{Processor, Query};
use crate::progress::Progress;
use crate::search::exact::{Bounds, Exact};
use crate::search::graph::{self, Climb};
use crate::search::{Engine, Goal, Method, MethodName, Scan};

/// `command` is stored with the records, to say how they were made.
pub fn run(
    subject: &Subject,
    processor: &Processor,
    settings: &[Setting],
    command: String,
    progress: &dyn Progress,
) -> Result<Records> {
    let (data, engine) = (&subject.data, &Engine::new(&subject.data, processor));
    let scorings = distinct(settings.iter().map(|setting| setting.scoring));
    let queries = scorings.iter().map(|scoring| Query::all(&subject.queries, scoring)).collect::<Result<Vec<_>>>()?;

    let wanted = distinct(settings.iter().filter_map(|setting| setting.graph));
    let began_on = engine.backend.name();
    let graphs = graph::build_all(data, &*engine.backend, &wanted, progress)?;
    let build = |(graph, pass): &(graph::Graph, _)| Build {
        graph: graph.parameters,
        backend: distinct([began_on.clone(), engine.backend.name()]).join(", then "),
        bytes: graph.bytes(),
        pass: *pass,
    };
    let builds = graphs.iter().map(build).collect();

    let started = Instant::now();
    let bounds =
        settings.iter().any(|setting| setting.method == MethodName::Exact).then(|| Bounds::new(data, &engine.cpu));
    let exact_build =
        bounds.as_ref().map(|bounds| ExactBuild { seconds: started.elapsed().as_secs_f64(), bytes: bounds.bytes() });

    let mut measurements = Vec::new();
    for (scoring, queries) in scorings.iter().zip(&queries) {
        let judge = Judge::new(engine, subject, queries, progress);
        let settings: Vec<_> = settings.iter().filter(|setting| setting.scoring == *scoring).collect();
        progress.begin(&format!("searching under {}", scoring.metric.name()), settings.len() * queries.len());
        for &setting in settings {
            let graph = graphs.iter().find(|(graph, _)| Some(graph.parameters) == setting.graph);
            let method: &dyn Method = match (setting.method, graph, &bounds) {
                (MethodName::Graph, Some((graph, _)), _) => &Climb::new(data, graph, setting.beam.unwrap_or(1)),
                (MethodName::Exact, _, Some(bounds)) => &Exact { data, bounds, cpu: &engine.cpu },
                _ => &Scan { trajectories: data.len() },
            };
            // If a device fails part of the way, the setting is measured again, so that its label is true.
            measurements.push(loop {
                let backend = engine.backend.name();
                let trials = judge.trials(engine, method, Goal::top(setting.k)?, progress);
                if backend == engine.backend.name() {
                    break Measurement { setting, backend, trials };
                }
            });
        }
    }
    let run = Run {
        dataset: subject.name.clone(),
        trajectories: data.len(),
        points: data.points.len(),
        threads: rayon::current_num_threads(),
        command,
        machine: Machine::with([processor]),
    };
    Ok(Records { run, builds, exact_build, measurements })
}

/// In order of first appearance.
pub fn distinct<T: PartialEq>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for value in values {
        if !kept.contains(&value) {
            kept.push(value);
        }
    }
    kept
}

/// Holds the truth for one metric. It trusts no method: it takes the returned trajectories and scores them itself.
struct Judge<'a> {
    cpu: Cpu,
    ids: &'a [String],
    queries: &'a [Query],
    truths: Vec<Truth>,
}

impl<'a> Judge<'a> {
    fn new(engine: &Engine, subject: &'a Subject, queries: &'a [Query], progress: &dyn Progress) -> Self {
        progress.begin("finding the exact answers", queries.len());
        let (cpu, all) = (engine.cpu.clone(), subject.data.all());
        let truths =
            queries.par_iter().map(|query| Truth::new(cpu.score(query, &all))).inspect(|_| progress.advance(1));
        Self { truths: truths.collect(), cpu, ids: &subject.queries.ids, queries }
    }

    /// Queries are timed one at a time, after one that warms the caches and the backend.
    fn trials(&self, engine: &Engine, method: &dyn Method, goal: Goal, progress: &dyn Progress) -> Vec<Trial> {
        engine.answer(method, &self.queries[self.queries.len() - 1], goal);
        let trial = |((query, truth), id): ((&Query, &Truth), &String)| {
            let started = Instant::now();
            let answer = engine.answer(method, query, goal);
            let ms = started.elapsed().as_nanos() as f64 / 1e6;
            let mut tracks: Vec<_> = answer.hits.iter().map(|hit| hit.trajectory as u32).collect();
            tracks.sort_unstable();
            assert!(tracks.is_sorted_by(|a, b| a < b), "a method returned a trajectory twice");
            let exact = self.cpu.score(query, &tracks);
            progress.advance(1);
            Trial {
                query_id: id.clone(),
                points: query.points().len(),
                hr: truth.hit_ratio(goal.k, &exact),
                rr: truth.relative_rank(goal.k, &exact),
                rr_floor: truth.best_relative_rank(goal.k),
                ms,
                scored: answer.scored,
                cells: answer.cells,
            }
        };
        self.queries.iter().zip(&self.truths).zip(self.ids).map(trial).collect()
    }
}
