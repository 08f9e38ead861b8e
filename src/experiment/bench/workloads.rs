//! What is timed: each kernel over batch sizes and lengths, whole searches, and builds.
//!
//! Every workload yields numbers, which must equal those of the widest CPU level. That level is in turn checked against
//! the plain f64 reference on a sample.

use std::cell::LazyCell;
use std::sync::Arc;

use rayon::ThreadPool;

use crate::error::{Error, Result, require};
use crate::experiment::quality::Truth;
use crate::experiment::subject::Subject;
use crate::kernel::cpu::{Level, Limit};
use crate::kernel::{BackendChoice, Job, Query, Threshold};
use crate::metric::{DEFAULT_THRESHOLD, Metric, dtsm, stretch};
use crate::progress::Silent;
use crate::random::{Purpose, Random};
use crate::search::graph::{self, Climb, GraphOptions};
use crate::search::{Answer, Engine, Goal, Method, Scan};
use crate::trajectory::{Dataset, Route};

pub const QUERY_POINTS: usize = 60;
pub const USUAL_BATCH: usize = 128;
pub const USUAL_LENGTH: usize = 200;
/// Tracks in a batch and points in a track. A quick run leaves out the last two.
pub const SHAPES: [(usize, usize); 7] =
    [(16, 200), (128, 200), (1024, 200), (128, 50), (128, 800), (8192, 200), (65_536, 200)];
const K: usize = 10;
const LIMIT_CELLS: u64 = 3_840_000;
const REFERENCE_SAMPLE: usize = 8;

/// A backend on some number of threads.
#[derive(Clone, Copy, PartialEq)]
pub struct Contender {
    pub choice: BackendChoice,
    pub threads: usize,
}

impl Contender {
    /// Every CPU level on one thread, and the widest on all.
    pub fn all() -> Vec<Self> {
        let on = |threads| move |level| Self { choice: BackendChoice::Cpu(level), threads };
        let mut all: Vec<_> = Level::available().into_iter().map(on(1)).collect();
        all.push(on(std::thread::available_parallelism().map_or(1, usize::from))(Level::widest()));
        all.dedup();
        all
    }
}

pub struct Plan {
    pub contenders: Vec<Contender>,
    /// Keeps the workloads whose names start with one of these, and the limit. Empty keeps all.
    pub only: Vec<String>,
    pub quick: bool,
}

/// What one run of a workload produced.
#[derive(Clone, Default)]
pub struct Outcome {
    pub values: Vec<f32>,
    /// The trajectories and stretches found, which near ties may change from one device to another.
    pub places: Vec<usize>,
    /// Table cells filled, padding left out.
    pub cells: u64,
}

type Work = Arc<dyn Fn(&Engine) -> Outcome + Send + Sync>;

/// Something to time.
pub struct Workload {
    pub(super) name: String,
    pub(super) engine: Engine,
    pub(super) pool: Arc<ThreadPool>,
    pub(super) hr: Option<f64>,
    work: Work,
    expected: Arc<Outcome>,
}

impl Workload {
    /// The name, the backend and the threads.
    pub fn label(&self) -> String {
        format!("{} on {} × {}", self.name, self.engine.backend.name(), self.pool.current_num_threads())
    }

    /// Table cells in one run.
    pub fn cells(&self) -> u64 {
        self.expected.cells
    }

    /// The seconds that `repeats` runs take, and the last outcome. A wrong answer is an error.
    pub fn time(&self, repeats: u64) -> Result<(f64, Outcome)> {
        self.pool.install(|| {
            let (mut seconds, mut outcome) = (0.0, Outcome::default());
            for _ in 0..repeats {
                let started = std::time::Instant::now();
                outcome = (self.work)(&self.engine);
                seconds += started.elapsed().as_secs_f64();
                let expected = self.expected.values.iter().map(|&value| value.into());
                check(&outcome.values, expected, || self.label())?;
            }
            Ok((seconds, outcome))
        })
    }
}

fn check(found: &[f32], expected: impl ExactSizeIterator<Item = f64>, label: impl Fn() -> String) -> Result<()> {
    let is_close = |(&found, expected): (&f32, f64)| (f64::from(found) - expected).abs() <= 0.01 + 2e-4 * expected;
    require(found.len() == expected.len() && found.iter().zip(expected).all(is_close), || {
        format!("{} gave a wrong answer, so its time is void; please report this", label())
    })
}

pub fn workloads(subject: &Subject, plan: &Plan) -> Result<Vec<Workload>> {
    let pool = |contender: &Contender| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(contender.threads).build();
        pool.map(Arc::new).map_err(|error| Error::Usage(format!("cannot start threads: {error}")))
    };
    let mut list =
        List { plan, pools: plan.contenders.iter().map(pool).collect::<Result<_>>()?, workloads: Vec::new() };
    list.add_limits(&subject.data);
    let limits = list.workloads.len();
    for &(batch, length) in &SHAPES[..SHAPES.len() - if plan.quick { 2 } else { 0 }] {
        list.add_kernels(subject, batch, length)?;
    }
    list.add_searches(subject)?;
    list.add_builds(&subject.data)?;
    require(list.workloads.len() > limits || plan.only == ["limit"], || {
        format!(
            "no workload starts with {:?}; try dtw, edr, erp, dtsm, matrix, random, scan, graph or build",
            plan.only
        )
    })?;
    Ok(list.workloads)
}

struct List<'a> {
    plan: &'a Plan,
    pools: Vec<Arc<ThreadPool>>,
    workloads: Vec<Workload>,
}

/// A data set on every contender, and on the level that gives the expected answers.
struct Engines {
    reference: Engine,
    contenders: Vec<Engine>,
}

impl List<'_> {
    fn wants(&self, name: &str) -> bool {
        self.plan.only.is_empty() || self.plan.only.iter().any(|start| name.starts_with(start))
    }

    fn engines(&self, data: &Arc<Dataset>) -> Engines {
        let contenders = self.plan.contenders.iter().map(|contender| Engine::new(data, contender.choice)).collect();
        Engines { reference: Engine::new(data, BackendChoice::Cpu(Level::widest())), contenders }
    }

    fn add(&mut self, name: &str, engines: &Engines, hr: Option<f64>, work: Work) -> Arc<Outcome> {
        let expected = Arc::new(work(&engines.reference));
        for (engine, pool) in engines.contenders.iter().zip(&self.pools) {
            let (engine, pool, work, expected) = (engine.clone(), pool.clone(), work.clone(), expected.clone());
            self.workloads.push(Workload { name: name.into(), engine, pool, hr, work, expected });
        }
        expected
    }

    /// On one thread, at each SIMD level that takes part.
    fn add_limits(&mut self, data: &Arc<Dataset>) {
        for (contender, pool) in self.plan.contenders.iter().zip(&self.pools).filter(|(c, _)| c.threads == 1) {
            let BackendChoice::Cpu(level) = contender.choice else { continue };
            if level == Level::Scalar {
                continue;
            }
            let engine = Engine::new(data, contender.choice);
            let work: Work =
                Arc::new(move |_| Outcome { cells: level.run(Limit { cells: LIMIT_CELLS }), ..Outcome::default() });
            let expected = Arc::new(work(&engine));
            self.workloads.push(Workload {
                name: "limit".into(),
                engine,
                pool: pool.clone(),
                hr: None,
                work,
                expected,
            });
        }
    }

    fn add_kernels(&mut self, subject: &Subject, batch: usize, length: usize) -> Result<()> {
        let name = |kernel: &str| format!("{kernel}/{batch}x{length}");
        if !["dtw", "edr", "erp", "dtsm", "matrix"].iter().any(|kernel| self.wants(&name(kernel))) {
            return Ok(());
        }
        let data = Arc::new(subject.data.recut(batch, length));
        let (engines, route) = (self.engines(&data), subject.queries.recut(1, QUERY_POINTS).route(0));
        let cells = (QUERY_POINTS * batch * length) as u64;
        let sample: Vec<_> = (0..REFERENCE_SAMPLE).map(|track| flattened(&data.route(track))).collect();
        let plain = flattened(&route);

        for metric in Metric::ALL.into_iter().filter(|metric| self.wants(&name(metric.name()))).collect::<Vec<_>>() {
            let (query, tracks) = (Query::new(route.clone(), &metric.into(), &data.frame)?, data.all());
            let reference: Vec<_> = sample.iter().map(|track| stretch::best(query.costs(), &plain, track).0).collect();
            let work = move |engine: &Engine| Outcome {
                values: engine.backend.score(&query, &tracks),
                places: Vec::new(),
                cells,
            };
            let found = self.add(&name(metric.name()), &engines, None, Arc::new(work));
            check(&found.values[..REFERENCE_SAMPLE], reference.into_iter(), || name(metric.name()))?;
        }

        // Wide enough to match somewhere in every track, or there would be nothing to compute.
        let alpha = 20.0 * DEFAULT_THRESHOLD;
        let threshold = Threshold::new("alpha", alpha)?;
        if self.wants(&name("dtsm")) {
            let (probe, tracks) = (route.clone(), data.all());
            let work = move |engine: &Engine| {
                let scores = engine.backend.similarities(&[Job { probe: &probe, tracks: &tracks }], threshold);
                Outcome { values: scores[0].iter().map(|&score| score as f32).collect(), places: Vec::new(), cells }
            };
            let found = self.add(&name("dtsm"), &engines, None, Arc::new(work));
            let reference =
                sample.iter().map(|track| dtsm::similarity(&plain, track, alpha).map_or(0, |walk| walk.score).into());
            check(&found.values[..REFERENCE_SAMPLE], reference, || name("dtsm"))?;
        }
        if self.wants(&name("matrix")) {
            let whole = Arc::new(subject.data.recut(1, batch * length));
            let work = move |engine: &Engine| {
                let words = engine.backend.matches(&route, 0, threshold).words;
                let matched = words.iter().map(|word| word.count_ones()).sum::<u32>();
                Outcome { values: vec![matched as f32], places: Vec::new(), cells }
            };
            self.add(&name("matrix"), &self.engines(&whole), None, Arc::new(work));
        }
        Ok(())
    }

    fn add_searches(&mut self, subject: &Subject) -> Result<()> {
        let (data, plan) = (&subject.data, self.plan);
        let engines = LazyCell::new(|| List { plan, pools: Vec::new(), workloads: Vec::new() }.engines(data));
        let parameters = GraphOptions::default().resolve(data.len())?;
        let mut graph = None;
        for metric in Metric::ALL {
            let name = |method: &str| format!("{method}/{}", metric.name());
            let queries = Arc::new(Query::all(&subject.queries, &metric.into())?);
            if metric == Metric::Dtw && self.wants(&name("random-256")) {
                self.add(&name("random-256"), &engines, None, random_subsets(&queries, data));
            }
            if self.wants(&name("scan")) {
                let (queries, scan) = (queries.clone(), Scan { trajectories: data.len() });
                self.add(&name("scan"), &engines, Some(1.0), Arc::new(move |engine| search(engine, &scan, &queries)));
            }
            if self.wants(&name("graph")) {
                if graph.is_none() {
                    let built = graph::build_all(data, &*engines.reference.backend, &[parameters], &Silent)?;
                    graph = built.into_iter().next().map(|(graph, _)| Arc::new(graph));
                }
                let (graph, all) = (graph.clone().expect("just built"), queries.clone());
                let hr = hit_ratio(&engines.reference, &Climb::new(data, &graph, 1), &queries);
                let work = move |engine: &Engine| search(engine, &Climb::new(&engine.data, &graph, 1), &all);
                self.add(&name("graph"), &engines, Some(hr), Arc::new(work));
            }
        }
        Ok(())
    }

    fn add_builds(&mut self, data: &Dataset) -> Result<()> {
        if self.wants("build/graph") {
            let part = Arc::new(data.subset(0..data.len().min(if self.plan.quick { 64 } else { 500 })));
            let parameters = GraphOptions { entry_grid: Some(4), ..GraphOptions::default() }.resolve(part.len())?;
            let work = move |engine: &Engine| {
                let built = graph::build_all(&engine.data, &*engine.backend, &[parameters], &Silent);
                let (graph, cost) = built.expect("the parameters were checked").remove(0);
                let places: Vec<_> = graph.lower.targets.iter().map(|&link| link as usize).collect();
                Outcome { values: vec![places.iter().sum::<usize>() as f32], places, cells: cost.cells }
            };
            self.add("build/graph", &self.engines(&part), None, Arc::new(work));
        }
        Ok(())
    }
}

/// As the kernels see a flat route.
fn flattened(route: &Route) -> Vec<[f64; 3]> {
    route.precise().into_iter().map(|[x, y, _]| [x, y, 0.0]).collect()
}

fn answers(engine: &Engine, method: &dyn Method, queries: &[Query]) -> Vec<Answer> {
    engine.answer_all(method, queries, Goal { k: K, within: f32::INFINITY })
}

fn search(engine: &Engine, method: &dyn Method, queries: &[Query]) -> Outcome {
    let answers = answers(engine, method, queries);
    let hits = || answers.iter().flat_map(|answer| &answer.hits);
    Outcome {
        values: hits().map(|hit| hit.distance as f32).collect(),
        places: hits().flat_map(|hit| [hit.trajectory, hit.start, hit.end]).collect(),
        cells: answers.iter().map(|answer| answer.cells).sum(),
    }
}

fn hit_ratio(engine: &Engine, method: &dyn Method, queries: &[Query]) -> f64 {
    let ratio = |(answer, query): (&Answer, &Query)| {
        let found: Vec<_> = answer.hits.iter().map(|hit| hit.distance as f32).collect();
        Truth::new(engine.backend.score(query, &engine.data.all())).hit_ratio(K, &found)
    };
    answers(engine, method, queries).iter().zip(queries).map(ratio).sum::<f64>() / queries.len() as f64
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
        Outcome { values, places: Vec::new(), cells }
    })
}
