//! The threads and the device that work on one data set runs on, kept from call to call.

use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

use rayon::ThreadPool;

use crate::error::Result;
use crate::kernel::{ComputeOptions, DtsmJob, Processor, Query, Threshold, Warn, start_threads};
use crate::parallel;
use crate::progress::Reporter;
use crate::search::graph::Parameters;
use crate::search::plan::Trial;
use crate::search::{Engine, Goal};
use crate::trajectory::Dataset;

/// A device's gain is measured on this many trajectories, with up to a sixteenth of this many copies of a query.
const GAIN_TRACKS: usize = 4096;
const GAIN_QUERIES: usize = 4096;

pub struct Hardware {
    pub options: ComputeOptions,
    data: Arc<Dataset>,
    /// `None` is whichever rayon pool the caller is on.
    pool: Option<ThreadPool>,
    /// The backend that was asked for. Under `auto` it is the CPU.
    chosen: OnceLock<Engine>,
    /// What `auto` found when it first looked for a card.
    card: OnceLock<Option<Engine>>,
    /// How many times faster than the CPU the device scans.
    device_gain: OnceLock<f64>,
    /// A device's warnings go to the latest caller.
    listener: Arc<Mutex<Reporter>>,
}

impl Hardware {
    /// It starts threads of its own.
    pub fn new(options: &ComputeOptions, data: &Arc<Dataset>) -> Result<Self> {
        options.check()?;
        Ok(Self { pool: Some(start_threads(options.threads)?), ..Self::without_threads(options, data) })
    }

    /// It starts threads only if `options` give their number, which suits a single call.
    pub fn for_one_call(options: &ComputeOptions, data: &Arc<Dataset>) -> Result<Self> {
        if options.threads.is_some() { Self::new(options, data) } else { Ok(Self::without_threads(options, data)) }
    }

    /// An engine that is already there, on the caller's threads. It is taken as it is, with nothing timed.
    pub fn of_engine(engine: &Engine) -> Self {
        let nothing_to_time = Self::without_threads(&ComputeOptions::default(), &engine.data);
        Self { chosen: engine.clone().into(), card: None.into(), device_gain: 1.0.into(), ..nothing_to_time }
    }

    fn without_threads(options: &ComputeOptions, data: &Arc<Dataset>) -> Self {
        Self {
            options: options.clone(),
            data: data.clone(),
            pool: None,
            chosen: OnceLock::new(),
            card: OnceLock::new(),
            device_gain: OnceLock::new(),
            listener: Arc::default(),
        }
    }

    pub fn run<T: Send>(&self, progress: &Reporter, work: impl FnOnce() -> T + Send) -> T {
        *self.listener.lock().expect("no holder panics") = progress.clone();
        match &self.pool {
            Some(pool) => parallel::install(pool, work),
            None => work(),
        }
    }

    /// The engine that the options ask for.
    pub fn engine(&self) -> Result<Engine> {
        if self.chosen.get().is_none() {
            let processor = Processor::choose(&self.options, self.warn())?;
            // A software adapter runs on the CPU's own cores, and gains nothing.
            if !processor.has_hardware_device() && !self.options.is_automatic() {
                self.device_gain.get_or_init(|| 1.0);
            }
            self.chosen.get_or_init(|| Engine::new(&self.data, &processor));
        }
        Ok(self.chosen.get().expect("it has just been set").clone())
    }

    /// The engine for a job of like `items`, of up to `cells` in all. Under `auto` it tries `work` on a slice of a large
    /// job. It must be asked for inside [`Hardware::run`].
    pub fn engine_for(
        &self,
        items: usize,
        cells: f64,
        work: &dyn Fn(&Engine, &[usize]) -> Result<()>,
    ) -> Result<Engine> {
        let cpu = self.engine()?;
        if !cfg!(feature = "gpu") || !self.options.is_automatic() || self.card.get().is_some_and(Option::is_none) {
            return Ok(cpu);
        }
        let time = |engine: &Engine, slice: &[usize]| seconds_of(|| work(engine, slice));
        let Some((card, gain)) = Trial { items, cells, time: &time }.card_if_faster(&cpu, || self.card())? else {
            return Ok(cpu);
        };
        let reporter = self.listener.lock().expect("no holder panics").clone();
        reporter.note(&format!(
            "a slice of the job ran {gain:.1} times as fast on {} as on {}",
            card.name(),
            cpu.name()
        ));
        Ok(card)
    }

    /// The engine for building a graph.
    pub fn engine_for_graph(&self, parameters: &Parameters) -> Result<Engine> {
        let (data, alpha) = (&self.data, parameters.threshold()?);
        let others = Vec::from_iter(0..parameters.comparisons(data) as u32);
        self.engine_for(data.len(), parameters.cells(data), &|engine, slice| {
            compare_by_dtsm(engine, data, slice, &others, alpha);
            Ok(())
        })
    }

    fn card(&self) -> Result<Option<Engine>> {
        if let Some(known) = self.card.get() {
            return Ok(known.clone());
        }
        let found = Processor::card(self.warn())?.map(|card| Engine::new(&self.data, &card));
        Ok(self.card.get_or_init(|| found).clone())
    }

    /// How many times faster than the CPU an engine scans, and at least 1. It is timed once, on the first query to ask.
    pub fn device_gain(&self, engine: &Engine, query: &Query) -> Result<f64> {
        if !engine.backend.prefers_batches() {
            return Ok(1.0);
        }
        if let Some(&known) = self.device_gain.get() {
            return Ok(known);
        }
        let tracks = Vec::from_iter(0..self.data.len().min(GAIN_TRACKS) as u32);
        let time = |engine: &Engine, slice: &[usize]| {
            let queries = vec![query.clone(); slice.len()];
            seconds_of(|| Goal::top(1).map(|goal| drop(engine.answer_all(&tracks, &queries, goal))))
        };
        let cpu = Engine::new(&self.data, &engine.cpu.level.into());
        let device = Engine { backend: engine.backend.clone(), ..cpu.clone() };
        let gain = Trial { items: GAIN_QUERIES, cells: f64::INFINITY, time: &time }.gain(&cpu, &device)?;
        Ok(*self.device_gain.get_or_init(|| gain.max(1.0)))
    }

    fn warn(&self) -> Warn {
        let listener = self.listener.clone();
        Arc::new(move |text: &str| {
            let reporter = listener.lock().expect("no holder panics").clone();
            reporter.warn(text);
        })
    }
}

/// DTSM between some of `routes` and each of `tracks`.
pub fn compare_by_dtsm(
    engine: &Engine,
    routes: &Dataset,
    some: &[usize],
    tracks: &[u32],
    alpha: Threshold,
) -> Vec<Vec<u32>> {
    let routes: Vec<_> = some.iter().map(|&number| routes.route(number)).collect();
    engine.backend.similarities(&routes.iter().map(|route| DtsmJob { route, tracks }).collect::<Vec<_>>(), alpha)
}

fn seconds_of(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let started = Instant::now();
    work().map(|()| started.elapsed().as_secs_f64())
}
