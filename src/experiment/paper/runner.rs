//! Runs tasks on one subject, and keeps the truths and indexes that they share.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::time::Instant;

use rayon::prelude::*;

use super::plan::{RunConfig, band_of};
use super::task::{Case, K, Measure, Outcome, Shape, StandIn, Task};
use crate::error::{Error, Result};
use crate::experiment::answers::Answers;
use crate::experiment::evaluator::{Evaluator, Pick, ScoredAnswer};
use crate::experiment::testbed::Testbed;
use crate::kernel::cpu::Level;
use crate::kernel::{Processor, Query};
use crate::learned::cuts::AtRandom;
use crate::learned::{ModelName, Models, Ranker, Shuffled};
use crate::metric::Metric;
use crate::progress::Silent;
use crate::search::exact::{Bounds, Exact};
use crate::search::graph::{self, Comparisons, GraphSearch, OnDemand};
use crate::search::{Engine, Goal, Method, MethodName, Scan, Scorer};

/// Tuned code may fill this many budgets.
const TUNED_BUDGETS: f64 = 16.0;
/// ExactS may fill this many budgets, on at most the paper's two queries from each band.
pub const EXACTS_BUDGETS: f64 = 4.0;
const EXACTS_QUERIES_A_BAND: usize = 2;
/// A network's work is not counted in cells, so a learned method is timed on at most so many.
const LEARNED_QUERIES_A_BAND: usize = 5;

pub struct TaskRunner<'a> {
    testbed: Testbed,
    config: &'a RunConfig,
    processor: &'a Processor,
    /// The widest SIMD level, for all that is not timed.
    engine: Engine,
    tuned: Option<Engine>,
    evaluators: HashMap<Metric, Evaluator>,
    bounds: Option<Bounds>,
    /// By the bits of α.
    comparisons: HashMap<u64, Comparisons>,
}

impl<'a> TaskRunner<'a> {
    pub fn new(testbed: Testbed, config: &'a RunConfig, processor: &'a Processor) -> Self {
        let (engine, (evaluators, comparisons)) =
            (Engine::new(&testbed.data, &Level::widest().into()), Default::default());
        Self { testbed, config, processor, engine, tuned: None, evaluators, bounds: None, comparisons }
    }

    pub fn shape(&self) -> Shape {
        (self.testbed.data.len(), self.testbed.queries.len())
    }

    pub fn run(&mut self, task: &Task, models: &Models) -> Result<Outcome> {
        match task {
            Task::Quality(case) => self.quality(case, models),
            Task::Stretches(case) => self.stretches(case, models),
            Task::Time { case, tuned } => self.time(case, *tuned, models),
            Task::Build(case) => self.build(case, models),
            Task::Pairs(algorithm) => algorithm.time(&self.tuned(), self.config),
            Task::Outside { .. } | Task::Train { .. } => unreachable!("these come before a figure's other tasks"),
        }
    }

    pub fn evaluate_outside(&mut self, answers: &Answers) -> Result<Outcome> {
        let (evaluator, mut outcome) = (self.evaluator(answers.metric)?, Outcome::default());
        for (query, picks) in answers.picks.iter().enumerate() {
            record(&mut outcome, &evaluator.evaluate(query, picks));
            outcome.push(Measure::Ms, answers.ms[query]);
        }
        Ok(outcome)
    }

    fn evaluator(&mut self, metric: Metric) -> Result<&Evaluator> {
        Ok(match self.evaluators.entry(metric) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(slot) => slot.insert(Evaluator::new(&self.testbed, self.config.scoring(metric), &Silent)?),
        })
    }

    fn tuned(&mut self) -> Engine {
        self.tuned.get_or_insert_with(|| Engine::new(&self.testbed.data, self.processor)).clone()
    }

    /// Lends the case's method. The exact method takes its bounds on `engine`'s level.
    fn with_method<T>(
        &mut self,
        case: &Case,
        engine: &Engine,
        models: &Models,
        work: impl FnOnce(&dyn Method) -> T,
    ) -> Result<T> {
        let (data, setting) = (&self.testbed.data, case.setting);
        Ok(if let Some(parameters) = setting.graph {
            let shared = match self.comparisons.entry(parameters.alpha.to_bits()) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(slot) => slot.insert(Comparisons::new(self.engine.cpu.clone(), parameters.alpha)?),
            };
            work(
                &GraphSearch::new(data, &OnDemand::new(shared, parameters), setting.beam.unwrap_or(1))
                    .ablated(case.ablation),
            )
        } else if let Some(method) = models.filtering(setting.method, setting.filter, &setting.scoring, data)? {
            work(&*method)
        } else if setting.method == MethodName::Exact {
            let bounds = self.bounds.get_or_insert_with(|| Bounds::new(data, &self.engine.cpu));
            work(&Exact { data, bounds, cpu: &engine.cpu })
        } else {
            work(&Scan)
        })
    }

    fn quality(&mut self, case: &Case, models: &Models) -> Result<Outcome> {
        let setting = case.setting;
        let ranker = models.ranker(setting.method, setting.filter, &setting.scoring, &self.testbed.data)?;
        if let Some(ranker) = ranker.filter(|ranker| ranker.shortlist == 0) {
            return self.quality_of_estimates(case, ranker, models);
        }
        let engine = models.scoring_by(&self.engine, setting.scorer, &setting.scoring)?;
        let (queries, goal) = (Query::all(&self.testbed.queries, &setting.scoring)?, Goal::top(setting.k)?);
        let answers = self.with_method(case, &engine, models, |method| engine.answer_all(method, &queries, goal))?;
        let (evaluator, mut outcome) = (self.evaluator(setting.scoring.metric)?, Outcome::default());
        for (query, answer) in answers.iter().enumerate() {
            record(&mut outcome, &evaluator.evaluate(query, &Pick::all(&answer.hits)));
            outcome.push(Measure::Scored, answer.scored as f64);
        }
        Ok(outcome)
    }

    /// An estimate is judged by its own order, as in Table I, which scoring its first k would mend.
    fn quality_of_estimates(&mut self, case: &Case, mut ranker: Ranker, models: &Models) -> Result<Outcome> {
        let (setting, data) = (case.setting, &self.testbed.data);
        match case.stand_in.zip(ModelName::of_method(setting.method)) {
            None => {}
            Some((StandIn::Untrained, name)) => {
                ranker.estimator = models.get(name, &setting.scoring, data)?.untrained().estimator(data);
            }
            Some((StandIn::Exact, _)) => ranker.estimator = Box::new(self.engine.cpu.clone()),
            Some(_) => ranker.estimator = Box::new(Shuffled(self.config.graph.seed)),
        }
        let (evaluator, mut outcome) = (self.evaluator(setting.scoring.metric)?, Outcome::default());
        let orders: Vec<_> = evaluator.queries.par_iter().map(|query| ranker.order(query)).collect();
        for (query, order) in orders.iter().enumerate() {
            let picks = (1..=setting.k).zip(order).map(|(rank, &track)| Pick { rank, track, stretch: None });
            record(&mut outcome, &evaluator.evaluate(query, &picks.collect::<Vec<_>>()));
            outcome.push(Measure::Scored, order.len() as f64);
        }
        Ok(outcome)
    }

    fn stretches(&mut self, case: &Case, models: &Models) -> Result<Outcome> {
        let (setting, exact) = (case.setting, self.engine.clone());
        let mut engine = models.scoring_by(&exact, setting.scorer, &setting.scoring)?;
        if let Some(stand_in) = case.stand_in {
            engine.policy =
                Some(Arc::new(AtRandom { seed: self.config.graph.seed, seldom: stand_in == StandIn::Seldom }));
        }
        let (queries, goal) = (Query::all(&self.testbed.queries, &setting.scoring)?, Goal::top(setting.k)?);
        let truths = self.with_method(case, &exact, models, |method| exact.answer_all(method, &queries, goal))?;
        let mut outcome = Outcome::default();
        for (query, truth) in queries.iter().zip(truths) {
            let tracks: Vec<_> = truth.hits.iter().map(|hit| hit.trajectory as u32).collect();
            let (optimum, (found, columns)) =
                (truth.hits.iter().map(|hit| hit.distance).sum::<f64>(), engine.score(query, &tracks));
            outcome
                .push(Measure::Ratio, (optimum > 0.0).then(|| found.into_iter().map(f64::from).sum::<f64>() / optimum));
            outcome.push(Measure::Cells, columns as f64 / engine.points_in(&tracks) as f64);
        }
        Ok(outcome)
    }

    /// A rehearsal, untimed, counts each query's cells and finds the links that its climb needs.
    fn time(&mut self, case: &Case, tuned: bool, models: &Models) -> Result<Outcome> {
        let (scorer, goal) = (case.setting.scorer, Goal::top(case.setting.k)?);
        let queries = Query::all(&self.testbed.queries, &case.setting.scoring)?;
        let engine = if tuned { self.tuned() } else { Engine::new(&self.testbed.data, &Level::Scalar.into()) };
        let scoring_by = |engine| models.scoring_by(engine, scorer, &case.setting.scoring);
        let (engine, mut order) = (scoring_by(&engine)?, bands_in_turn(&queries));
        order.retain(|&(turn, _)| turn < LEARNED_QUERIES_A_BAND || !case.is_learned());
        let (rehearser, budgets) = match scorer {
            Scorer::Exacts => {
                order.retain(|&(turn, _)| turn < EXACTS_QUERIES_A_BAND);
                (self.engine.clone(), EXACTS_BUDGETS)
            }
            _ => (scoring_by(&self.engine)?, if tuned { TUNED_BUDGETS } else { 1.0 }),
        };
        let mut cells_left = budgets * self.config.budget;
        let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build();
        let one_thread =
            one_thread.map_err(|why| Error::Usage(format!("cannot start a thread ({why}); give fewer --threads")))?;

        self.with_method(case, &engine, models, |method| {
            let affordable = |&&(_, query): &&(usize, usize)| {
                let answer = rehearser.answer(method, &queries[query], goal);
                let mean_length = answer.cells as f64 / (answer.scored.max(1) * queries[query].points().len()) as f64;
                cells_left -=
                    answer.cells as f64 * if scorer == Scorer::Exacts { mean_length.midpoint(1.0) } else { 1.0 };
                cells_left >= 0.0
            };
            let chosen: Vec<_> = order.iter().take_while(affordable).map(|&(_, query)| query).collect();
            // If a device fails part of the way, the line is measured again, so that its label is true.
            loop {
                let (backend, mut times) = (engine.name(), vec![None; queries.len()]);
                one_thread.install(|| {
                    for &query in &chosen {
                        let started = Instant::now();
                        std::hint::black_box(engine.answer(method, &queries[query], goal));
                        times[query] = Some(started.elapsed().as_secs_f64() * 1e3);
                    }
                });
                if backend == engine.name() {
                    let mut outcome = Outcome { backend: Some(backend), ..Outcome::default() };
                    times.into_iter().for_each(|ms| outcome.push(Measure::Ms, ms));
                    break outcome;
                }
            }
        })
    }

    /// A learned method's includes its training.
    fn build(&mut self, case: &Case, models: &Models) -> Result<Outcome> {
        let engine = self.tuned();
        let (data, started) = (&engine.data, Instant::now());
        let (bytes, backend) = match (case.setting.graph, case.setting.filter) {
            (Some(graph), _) => {
                (graph::build_all(data, &*engine.backend, &[graph], &Silent)?[0].0.bytes(), engine.name())
            }
            (_, Some(filter)) => (filter.build(data).bytes(), Level::Scalar.name().into()),
            _ => (Bounds::new(data, &engine.cpu).bytes(), self.processor.level.name().into()),
        };
        let mut outcome = Outcome { backend: Some(backend), ..Outcome::default() };
        let (seconds, name) = (started.elapsed().as_secs_f64(), ModelName::of_method(case.setting.method));
        let model = name.map(|name| models.get(name, &case.setting.scoring, data)).transpose()?;
        outcome.push(Measure::BuildSeconds, seconds + model.map_or(0.0, |model| model.metadata().seconds));
        outcome.push(Measure::Megabytes, (bytes + model.map_or(0, |model| model.to_bytes().len())) as f64 / 1e6);
        Ok(outcome)
    }
}

fn record(outcome: &mut Outcome, scored_answer: &ScoredAnswer) {
    Measure::HIT_RATIOS.into_iter().for_each(|(k, measure)| outcome.push(measure, scored_answer.hit_ratio(k)));
    outcome.push(Measure::R10At50, scored_answer.recall(10, 50));
    outcome.push(Measure::Rr, scored_answer.relative_rank(K));
    outcome.push(Measure::RrFloor, scored_answer.truth.best_relative_rank(K));
}

/// The first query of each band, then the second, and so on, each with its turn. So a budget cuts all bands alike.
fn bands_in_turn(queries: &[Query]) -> Vec<(usize, usize)> {
    let mut taken = HashMap::<_, usize>::new();
    let turn = |(number, query): (usize, &Query)| {
        let band = band_of(query.points().len());
        (*taken.entry(band).and_modify(|turn| *turn += 1).or_default(), band, number)
    };
    let mut order: Vec<_> = queries.iter().enumerate().map(turn).collect();
    order.sort_unstable();
    order.into_iter().map(|(turn, _, number)| (turn, number)).collect()
}
