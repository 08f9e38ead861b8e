//! A workload, and the list of them all. Each yields numbers, which must equal those of the widest CPU level.

use std::sync::Arc;

use rayon::ThreadPool;

use super::kernels::SHAPES;
use crate::error::{Error, Result, require};
use crate::experiment::subject::Subject;
use crate::kernel::Processor;
use crate::kernel::cpu::{Level, Limit};
use crate::search::{Answer, Engine};
use crate::trajectory::Dataset;

const LIMIT_CELLS: u64 = 3_840_000;

/// A backend on some number of threads.
#[derive(Clone)]
pub struct Contender {
    pub processor: Processor,
    pub threads: usize,
}

impl Contender {
    /// Each processor on each number of `threads`. Without any, it is one thread, and for the widest level all too.
    pub fn of(processors: &[Processor], threads: &[usize]) -> Vec<Self> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let on = |processor: &Processor| {
            let counts = match threads {
                [] if cores > 1 && processor.name() == Level::widest().name() => vec![1, cores],
                [] => vec![1],
                counts => counts.to_vec(),
            };
            counts.into_iter().map(|threads| Self { processor: processor.clone(), threads }).collect::<Vec<_>>()
        };
        processors.iter().flat_map(on).collect()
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
    /// For a search, to judge its quality by.
    pub answers: Vec<Answer>,
}

pub type Work = Arc<dyn Fn(&Engine) -> Outcome + Send + Sync>;

/// Something to time.
pub struct Workload {
    pub(super) name: String,
    /// The backend's name before anything ran on it.
    pub(super) backend: String,
    pub(super) engine: Engine,
    pub(super) pool: Arc<ThreadPool>,
    pub(super) hr: Option<f64>,
    work: Work,
    expected: Arc<Outcome>,
}

impl Workload {
    /// The name, the backend and the threads.
    pub fn label(&self) -> String {
        format!("{} on {} × {}", self.name, self.backend, self.pool.current_num_threads())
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

pub fn check(found: &[f32], expected: impl ExactSizeIterator<Item = f64>, label: impl Fn() -> String) -> Result<()> {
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
            "no workload starts with {:?}; try dtw, edr, erp, dtsm, matrix, random, scan, exact, graph or build",
            plan.only
        )
    })?;
    Ok(list.workloads)
}

pub struct List<'a> {
    pub plan: &'a Plan,
    pools: Vec<Arc<ThreadPool>>,
    workloads: Vec<Workload>,
}

/// A data set on every contender, and on the level that gives the expected answers.
pub struct Engines {
    pub reference: Engine,
    pub contenders: Vec<(Engine, Arc<ThreadPool>)>,
}

impl List<'_> {
    pub fn wants(&self, name: &str) -> bool {
        self.plan.only.is_empty() || self.plan.only.iter().any(|start| name.starts_with(start))
    }

    pub fn engines(&self, data: &Arc<Dataset>) -> Engines {
        let engines = self.plan.contenders.iter().map(|contender| Engine::new(data, &contender.processor));
        Engines {
            reference: Engine::new(data, &Level::widest().into()),
            contenders: engines.zip(self.pools.clone()).collect(),
        }
    }

    /// Adds the work for each contender, and returns what it must yield.
    pub fn add(&mut self, name: &str, engines: &Engines, work: Work) -> Arc<Outcome> {
        self.add_judged(name, engines, work, |_| None)
    }

    pub fn add_judged(
        &mut self,
        name: &str,
        engines: &Engines,
        work: Work,
        hr: impl FnOnce(&Outcome) -> Option<f64>,
    ) -> Arc<Outcome> {
        let expected = Arc::new(work(&engines.reference));
        let hr = hr(&expected);
        for (engine, pool) in engines.contenders.iter().cloned() {
            self.workloads.push(Workload {
                name: name.into(),
                backend: engine.backend.name(),
                engine,
                pool,
                hr,
                work: work.clone(),
                expected: expected.clone(),
            });
        }
        expected
    }

    /// On one thread, at each SIMD level that takes part.
    fn add_limits(&mut self, data: &Arc<Dataset>) {
        for level in Level::available().into_iter().filter(|&level| level != Level::Scalar) {
            let mut engines = self.engines(data);
            engines
                .contenders
                .retain(|(engine, pool)| engine.backend.name() == level.name() && pool.current_num_threads() == 1);
            let work =
                move |_: &Engine| Outcome { cells: level.run(Limit { cells: LIMIT_CELLS }), ..Outcome::default() };
            self.add("limit", &engines, Arc::new(work));
        }
    }
}
