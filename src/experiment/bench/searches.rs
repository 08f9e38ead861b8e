//! The workloads that time whole searches, stretches included, and builds.

use std::sync::Arc;

use super::workloads::{List, Outcome, Work};
use crate::error::Result;
use crate::experiment::quality::Truth;
use crate::experiment::testbed::Testbed;
use crate::kernel::Query;
use crate::metric::Metric;
use crate::progress::Silent;
use crate::random::{Purpose, Random};
use crate::search::exact::{Bounds, Exact};
use crate::search::graph::{self, GraphOptions, GraphSearch};
use crate::search::{Answer, Engine, Goal, Method, Scan};
use crate::trajectory::Dataset;

const K: usize = 10;

impl List<'_> {
    pub fn add_searches(&mut self, testbed: &Testbed) -> Result<()> {
        let data = &testbed.data;
        let engines = self.engines(data);
        let wanted = |method: &str| Metric::ALL.iter().any(|metric| self.wants(&format!("{method}/{}", metric.name())));
        let bounds = wanted("exact").then(|| Arc::new(Bounds::new(data, &engines.reference.cpu)));
        let parameters = Vec::from_iter(wanted("graph").then_some(GraphOptions::default().resolve(data.len())?));
        let graph = graph::build_all(data, &*engines.reference.backend, &parameters, &Silent)?
            .pop()
            .map(|built| Arc::new(built.0));

        for metric in Metric::ALL {
            let name = |method: &str| format!("{method}/{}", metric.name());
            let queries = Arc::new(Query::all(&testbed.queries, &metric.into())?);
            let mut add = |method: &str, work: Work| {
                if self.wants(&name(method)) {
                    let hr = |outcome: &Outcome| {
                        (method != "random-256").then(|| hit_ratio(&engines.reference, &queries, outcome))
                    };
                    self.add_judged(&name(method), &engines, work, hr);
                }
            };
            if metric == Metric::Dtw {
                add("random-256", random_subsets(&queries, data));
            }
            let all = queries.clone();
            add("scan", Arc::new(move |engine| search(engine, &Scan, &all)));
            if let Some(bounds) = bounds.clone() {
                let all = queries.clone();
                add(
                    "exact",
                    Arc::new(move |engine| {
                        search(engine, &Exact { data: &engine.data, bounds: &bounds, cpu: &engine.cpu }, &all)
                    }),
                );
            }
            if let Some(graph) = graph.clone() {
                let all = queries.clone();
                add("graph", Arc::new(move |engine| search(engine, &GraphSearch::new(&engine.data, &*graph, 1), &all)));
            }
        }
        Ok(())
    }

    pub fn add_builds(&mut self, data: &Dataset) -> Result<()> {
        let part = |count: usize| Arc::new(data.subset(0..data.len().min(count)));
        let (exact, graph) = if self.plan.quick { (part(200), part(64)) } else { (part(2000), part(500)) };
        if self.wants("build/exact") {
            let work = |engine: &Engine| {
                let nearness = Bounds::new(&engine.data, &engine.cpu).landmarks.nearness;
                let checksum = crc32fast::hash(&nearness) as usize;
                Outcome { values: vec![(checksum % 1000) as f32], indices: vec![checksum], ..Outcome::default() }
            };
            let mut engines = self.engines(&exact);
            engines.contenders.retain(|(engine, _)| !engine.backend.prefers_batches());
            self.add("build/exact", &engines, Arc::new(work));
        }
        if self.wants("build/graph") {
            let parameters = GraphOptions { entry_grid: Some(4), ..GraphOptions::default() }.resolve(graph.len())?;
            let work = move |engine: &Engine| {
                let built = graph::build_all(&engine.data, &*engine.backend, &[parameters], &Silent);
                let (graph, cost) = built.expect("the parameters were checked").remove(0);
                let indices: Vec<_> = graph.lower.targets.iter().map(|&link| link as usize).collect();
                Outcome {
                    values: vec![indices.iter().sum::<usize>() as f32],
                    indices,
                    cells: cost.cells,
                    ..Outcome::default()
                }
            };
            self.add("build/graph", &self.engines(&graph), Arc::new(work));
        }
        Ok(())
    }
}

fn search(engine: &Engine, method: &dyn Method, queries: &[Query]) -> Outcome {
    let answers = engine.answer_all(method, queries, Goal { k: K, within: f32::INFINITY });
    let hits = || answers.iter().flat_map(|answer| &answer.hits);
    Outcome {
        values: hits().map(|hit| hit.distance as f32).collect(),
        indices: hits().flat_map(|hit| [hit.trajectory, hit.start, hit.end]).collect(),
        cells: answers.iter().map(|answer| answer.cells).sum(),
        answers,
    }
}

fn hit_ratio(engine: &Engine, queries: &[Query], outcome: &Outcome) -> f64 {
    let ratio = |(answer, query): (&Answer, &Query)| {
        let tracks: Vec<_> = answer.hits.iter().map(|hit| hit.trajectory as u32).collect();
        Truth::new(engine.backend.score(query, &engine.data.all())).hit_ratio(K, &engine.backend.score(query, &tracks))
    };
    outcome.answers.iter().zip(queries).map(ratio).sum::<f64>() / queries.len() as f64
}

/// Each query against its own random 256 trajectories, one request at a time, as a climb makes them.
fn random_subsets(queries: &Arc<Vec<Query>>, data: &Dataset) -> Work {
    let (mut random, mut all) = (Random::new(0, Purpose::Experiment, 1), data.all());
    let subsets: Vec<_> = queries.iter().map(|_| random.choose(&mut all, 256).to_vec()).collect();
    let cells_of = |(query, tracks): (&Query, &Vec<u32>)| {
        query.points().len() * tracks.iter().map(|&track| data.span(track as usize).len()).sum::<usize>()
    };
    let (cells, queries) = (queries.iter().zip(&subsets).map(cells_of).sum::<usize>() as u64, queries.clone());
    Arc::new(move |engine| {
        let values =
            queries.iter().zip(&subsets).flat_map(|(query, tracks)| engine.backend.score(query, tracks)).collect();
        Outcome { values, cells, ..Outcome::default() }
    })
}
