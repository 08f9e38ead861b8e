//! The threads and the device that work on one data set runs on, kept from call to call.

use std::sync::{Arc, Mutex, OnceLock};

use rayon::ThreadPool;

use crate::error::Result;
use crate::kernel::cpu::Level;
use crate::kernel::{ComputeOptions, Demand, Processor, start_threads};
use crate::parallel;
use crate::progress::Reporter;
use crate::search::Engine;
use crate::trajectory::Dataset;

pub struct Hardware {
    pub options: ComputeOptions,
    data: Arc<Dataset>,
    /// `None` is whichever rayon pool the caller is on.
    pool: Option<ThreadPool>,
    /// The backend that was asked for, or the one that `auto` found for its first large job.
    chosen: OnceLock<Engine>,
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

    fn without_threads(options: &ComputeOptions, data: &Arc<Dataset>) -> Self {
        Self {
            options: options.clone(),
            data: data.clone(),
            pool: None,
            chosen: OnceLock::new(),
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

    /// The engine for a job of this size. It must be asked for inside [`Hardware::run`].
    pub fn engine(&self, demand: Demand) -> Result<Engine> {
        if Processor::stays_on_cpu(&self.options, demand) {
            return Ok(Engine::new(&self.data, &Level::widest().into()));
        }
        if let Some(engine) = self.chosen.get() {
            return Ok(engine.clone());
        }
        let listener = self.listener.clone();
        let warn = move |text: &str| {
            let reporter = listener.lock().expect("no holder panics").clone();
            reporter.warn(text);
        };
        let processor = Processor::choose(&self.options, demand, Arc::new(warn))?;
        Ok(self.chosen.get_or_init(|| Engine::new(&self.data, &processor)).clone())
    }
}
