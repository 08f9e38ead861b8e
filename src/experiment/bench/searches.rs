//! The workloads that time whole searches, stretches included, and builds.

use std::sync::Arc;

use super::workloads::{List, Outcome, Work};
use crate::api::{Methods, PassOptions, SearchOptions, Searcher, Setting};
use crate::error::Result;
use crate::experiment::quality::Truth;
use crate::experiment::testbed::Testbed;
use crate::kernel::Query;
use crate::learned::Models;
use crate::metric::{Metric, distance};
use crate::progress::Silent;
use crate::random::{Purpose, Random};
use crate::search::exact::Bounds;
use crate::search::graph::{self, Graph, GraphOptions, GraphSearch};
use crate::search::{Answer, Engine, Index, MethodName};
use crate::trajectory::{Dataset, Trajectories};

const K: usize = 10;

impl List<'_> {
    pub fn add_searches(&mut self, testbed: &Testbed) -> Result<()> {
        let data = &testbed.data;
        let engines = self.engines(data);
        let index = Index::of(data.clone());
        let wants_graph = Metric::ALL.iter().any(|metric| self.wants(&format!("graph/{metric}")));
        let parameters = Vec::from_iter(wants_graph.then_some(GraphOptions::default().resolve(data.len())?));
        let progress = self.plan.progress.clone();
        if wants_graph {
            progress.note(&format!("building a graph of {} trajectories, for the graph's searches", data.len()));
        }
        let graph = graph::build_all(data, &*engines.reference.backend, &parameters, &*progress)?
            .pop()
            .map(|(graph, _)| Arc::new(graph));

        progress.begin("finding the expected answers", Metric::ALL.len());
        for metric in Metric::ALL {
            let queries = Arc::new(Query::all(&testbed.queries, &metric.into())?);
            if metric == Metric::Dtw && self.wants("random-256/dtw") {
                self.add("random-256/dtw", &engines, random_subsets(&queries, data));
            }
            for method in [MethodName::Scan, MethodName::Exact, MethodName::Graph] {
                let name = format!("{method}/{metric}");
                if self.wants(&name) {
                    let setting = Setting::resolve(
                        &SearchOptions { method, metric, k: Some(K), ..SearchOptions::default() },
                        &index,
                    )?;
                    let work = searches(&index, graph.clone(), setting, testbed.queries.clone());
                    self.add_judged(&name, &engines, work, |outcome| {
                        Some(hit_ratio(&engines.reference, &queries, outcome))
                    });
                }
            }
            progress.advance(1);
        }
        if self.wants("passes/drawn") {
            let mut engines = engines;
            engines.contenders.retain(|(engine, _)| engine.name() == engines.reference.name());
            index.bounds()?;
            self.add("passes/drawn", &engines, passes(index, drawn(&testbed.queries)));
        }
        Ok(())
    }

    pub fn add_builds(&mut self, data: &Dataset) -> Result<()> {
        let part = |count: usize| Arc::new(data.subset(0..data.len().min(count)));
        let (exact, graph) = if self.plan.quick { (part(200), part(64)) } else { (part(2000), part(500)) };
        if self.wants("build/exact") {
            let work = |engine: &Engine| {
                let nearness = Bounds::new(&engine.data, engine.cpu.level).landmarks.nearness;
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

/// The first run, which is not timed, builds the index's bounds if the method needs them.
fn searches(index: &Index, graph: Option<Arc<Graph>>, setting: Setting, queries: Dataset) -> Work {
    let (index, methods) = (index.clone(), Methods::new(index.clone()));
    Arc::new(move |engine| {
        let graph_search =
            |_, beam| Ok(GraphSearch::new(engine.data.clone(), graph.clone().expect("a graph was built"), beam));
        let method = methods.clone().get(&setting, &Models::default(), graph_search);
        let searcher = method.and_then(|method| Searcher::of_parts(&index, setting, engine, method));
        let results = searcher.and_then(|searcher| searcher.search_routes(queries.clone()));
        outcome_of(results.expect("these methods need no model").into_answers())
    })
}

fn outcome_of(answers: Vec<Answer>) -> Outcome {
    let hits = || answers.iter().flat_map(|answer| &answer.hits);
    Outcome {
        values: hits().map(|hit| hit.distance as f32).collect(),
        indices: hits().flat_map(|hit| [hit.trajectory, hit.start, hit.end]).collect(),
        cells: answers.iter().map(|answer| answer.cells).sum(),
        answers,
    }
}

/// Each query as a user would draw it, with a few of its points. One that hardly moves is left out.
fn drawn(queries: &Dataset) -> Trajectories {
    const VERTICES: usize = 5;
    let mut routes = Trajectories::new(queries.frame.coordinates);
    for (query, id) in queries.ids.iter().enumerate() {
        let points = queries.route(query).precise();
        let vertices: Vec<_> =
            (0..VERTICES).map(|vertex| points[vertex * (points.len() - 1) / (VERTICES - 1)]).collect();
        if vertices.iter().any(|&vertex| distance(vertex, vertices[0]) > 2.0 * crate::metric::DEFAULT_THRESHOLD) {
            let positions = vertices.iter().map(|vertex| queries.frame.position(vertex.map(|value| value as f32)));
            routes.add(id, &positions.collect::<Vec<_>>()).expect("they are positions");
        }
    }
    routes
}

fn passes(index: Index, routes: Trajectories) -> Work {
    Arc::new(move |_| {
        let found = index.passes(&routes, &PassOptions::default()).expect("the routes are long enough");
        Outcome {
            values: found.all().iter().map(|pass| pass.length as f32).collect(),
            indices: found.all().iter().flat_map(|pass| [pass.trajectory, pass.start, pass.end]).collect(),
            ..Outcome::default()
        }
    })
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
    let mut random = Random::new(0, Purpose::Experiment, 1);
    let mut all = data.all();
    let subsets: Vec<_> = queries.iter().map(|_| random.choose(&mut all, 256).to_vec()).collect();
    let cells_of = |(query, tracks): (&Query, &Vec<u32>)| {
        query.points().len() * tracks.iter().map(|&track| data.span(track as usize).len()).sum::<usize>()
    };
    let cells = queries.iter().zip(&subsets).map(cells_of).sum::<usize>() as u64;
    let queries = queries.clone();
    Arc::new(move |engine| {
        let values =
            queries.iter().zip(&subsets).flat_map(|(query, tracks)| engine.backend.score(query, tracks)).collect();
        Outcome { values, cells, ..Outcome::default() }
    })
}
