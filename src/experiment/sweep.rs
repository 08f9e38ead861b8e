//! Runs every setting on every query, and judges each answer against the exact scan of the whole data.

use std::time::Instant;

use super::answers::Answers;
use super::evaluator::{Evaluator, Pick};
use super::machine::Machine;
use super::records::{Build, ExactBuild, Measurement, Records, Run, Setting, Trial};
use super::testbed::Testbed;
use crate::distinct::distinct;
use crate::error::Result;
use crate::kernel::{Processor, Query};
use crate::learned::{ModelName, Models};
use crate::progress::Progress;
use crate::search::exact::{Bounds, Exact};
use crate::search::graph::{self, GraphSearch};
use crate::search::{Engine, Goal, Method, MethodName, Scan};

/// `command` is stored with the records, to say how they were made.
pub fn run(
    testbed: &Testbed,
    processor: &Processor,
    settings: &[Setting],
    outside: &[Answers],
    models: &Models,
    command: String,
    progress: &dyn Progress,
) -> Result<Records> {
    let (data, engine) = (&testbed.data, &Engine::new(&testbed.data, processor));
    let scorings = distinct(settings.iter().map(|setting| setting.scoring));
    scorings.iter().try_for_each(|scoring| Query::all(&testbed.queries, scoring).map(drop))?;
    for Setting { scoring, method, scorer, .. } in settings {
        ModelName::needed(*method, *scorer).try_for_each(|name| models.get(name, scoring, data).map(drop))?;
    }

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
    for scoring in scorings {
        let evaluator = Evaluator::new(testbed, scoring, progress)?;
        let settings: Vec<_> = settings.iter().filter(|setting| setting.scoring == scoring).collect();
        progress.begin(&format!("searching under {}", scoring.metric.name()), settings.len() * evaluator.queries.len());
        for &&setting in &settings {
            let graph = graphs.iter().find(|(graph, _)| Some(graph.parameters) == setting.graph);
            let filter = models.filtering(setting.method, setting.filter, &scoring, data)?;
            let method: &dyn Method = match (setting.method, graph, &bounds, &filter) {
                (_, Some((graph, _)), ..) => &GraphSearch::new(data, graph, setting.beam.unwrap_or(1)),
                (.., Some(filter)) => &**filter,
                (MethodName::Exact, _, Some(bounds), _) => &Exact { data, bounds, cpu: &engine.cpu },
                _ => &Scan,
            };
            let engine = models.scoring_by(engine, setting.scorer, &scoring)?;
            // If a device fails part of the way, the setting is measured again, so that its label is true.
            measurements.push(loop {
                let backend = engine.name();
                let trials = timed_trials(testbed, &evaluator, &engine, method, Goal::top(setting.k)?, progress);
                if backend == engine.name() {
                    break Measurement { setting, outside: None, backend, trials };
                }
            });
        }
        for answers in outside.iter().filter(|answers| answers.metric == scoring.metric) {
            for k in distinct(settings.iter().map(|setting| setting.k)) {
                let trial = |query| Trial {
                    ms: answers.ms[query],
                    ..trial(testbed, &evaluator, query, &answers.picks[query], k)
                };
                measurements.push(Measurement {
                    setting: Setting::new(scoring, MethodName::Scan, k),
                    outside: Some(answers.name.clone()),
                    backend: "outside".into(),
                    trials: (0..evaluator.queries.len()).map(trial).collect(),
                });
            }
        }
    }
    let run = Run {
        dataset: testbed.name.clone(),
        trajectories: data.len(),
        points: data.points.len(),
        threads: rayon::current_num_threads(),
        command,
        machine: Machine::with([processor]),
    };
    Ok(Records { run, builds, exact_build, measurements })
}

/// Queries are timed one at a time, after one that warms the caches and the backend.
fn timed_trials(
    testbed: &Testbed,
    evaluator: &Evaluator,
    engine: &Engine,
    method: &dyn Method,
    goal: Goal,
    progress: &dyn Progress,
) -> Vec<Trial> {
    engine.answer(method, &evaluator.queries[evaluator.queries.len() - 1], goal);
    let timed = |(number, query)| {
        let started = Instant::now();
        let answer = engine.answer(method, query, goal);
        let ms = Some(started.elapsed().as_nanos() as f64 / 1e6);
        progress.advance(1);
        let judged = trial(testbed, evaluator, number, &Pick::all(&answer.hits), goal.k);
        Trial { ms, scored: Some(answer.scored), cells: Some(answer.cells), ..judged }
    };
    evaluator.queries.iter().enumerate().map(timed).collect()
}

fn trial(testbed: &Testbed, evaluator: &Evaluator, query: usize, answer: &[Pick], k: usize) -> Trial {
    let scored_answer = evaluator.evaluate(query, answer);
    Trial {
        query_id: testbed.queries.ids[query].clone(),
        points: testbed.queries.span(query).len(),
        hr: scored_answer.hit_ratio(k),
        rr: scored_answer.relative_rank(k),
        rr_floor: scored_answer.truth.best_relative_rank(k),
        ms: None,
        scored: None,
        cells: None,
    }
}
