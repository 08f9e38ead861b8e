//! From the backend that a user asks for to the hardware that will run it.

use std::str::FromStr;
use std::sync::Arc;

use super::cpu::{Cpu, Level};
#[cfg(feature = "gpu")]
use super::gpu;
use super::{Backend, Demand};
use crate::error::{Error, Result};
use crate::trajectory::Dataset;

/// Takes a warning, at the moment that there is cause for it.
pub type Warn = Arc<dyn Fn(&str) + Send + Sync>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum BackendChoice {
    #[default]
    Auto,
    Cpu(Level),
    Gpu,
}

impl FromStr for BackendChoice {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        const NAMES: [&str; 7] = ["auto", "scalar", "simd", "simd:portable", "simd:avx2", "simd:avx512", "gpu"];
        match (name, Level::available().into_iter().find(|level| level.name() == name)) {
            (_, Some(level)) => Ok(Self::Cpu(level)),
            ("auto", _) => Ok(Self::Auto),
            ("simd", _) => Ok(Self::Cpu(Level::widest())),
            ("gpu", _) => Ok(Self::Gpu),
            _ if NAMES.contains(&name) => {
                Err(Error::Usage(format!("this CPU cannot run {name}; \"simd\" takes the widest level that it has")))
            }
            _ => Err(Error::Usage(format!("there is no backend {name:?}; choose from {}", NAMES.join(", ")))),
        }
    }
}

/// The hardware that a user asks for. Naming an adapter or a shape asks for a GPU.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub backend: BackendChoice,
    pub adapter: Option<String>,
    #[cfg(feature = "gpu")]
    pub shape: Option<gpu::Shape>,
}

/// Hardware that is ready to take a data set.
#[derive(Clone)]
pub struct Processor {
    /// For all the work, or for what stays on the CPU beside a device.
    pub level: Level,
    #[cfg(feature = "gpu")]
    pub device: Option<gpu::Target>,
}

impl From<Level> for Processor {
    fn from(level: Level) -> Self {
        Self {
            level,
            #[cfg(feature = "gpu")]
            device: None,
        }
    }
}

impl Processor {
    pub fn open(&self, data: &Arc<Dataset>) -> Arc<dyn Backend> {
        let cpu = Cpu::new(data.clone(), self.level);
        #[cfg(feature = "gpu")]
        if let Some(target) = &self.device {
            return Arc::new(gpu::Gpu::new(target.clone(), data.clone(), cpu));
        }
        Arc::new(cpu)
    }
}

#[cfg(feature = "gpu")]
impl Processor {
    /// `auto` takes a discrete card if that should meet the `demand` sooner, and otherwise the widest SIMD level.
    pub fn choose(request: &Request, demand: Demand, warn: Warn) -> Result<Self> {
        let started = std::time::Instant::now();
        let level = Level::widest();
        let names_a_gpu = request.adapter.is_some() || request.shape.is_some();
        let adapter = match (request.backend, names_a_gpu) {
            (BackendChoice::Cpu(level), false) => return Ok(level.into()),
            (BackendChoice::Cpu(_), true) => {
                let flag = if request.adapter.is_some() { "--adapter" } else { "--gpu-shape" };
                return Err(Error::Usage(format!("{flag} is for --backend gpu; leave one out")));
            }
            (BackendChoice::Auto, false) => {
                let best = || gpu::adapters().into_iter().next().map(|adapter| (adapter.about.kind, adapter));
                let Some(card) = automatic(demand.is_quicker_on_a_card(rayon::current_num_threads()), best) else {
                    return Ok(level.into());
                };
                Some(card)
            }
            (BackendChoice::Auto, true) | (BackendChoice::Gpu, _) => {
                gpu::choose(gpu::adapters(), request.adapter.as_deref())?
            }
        };
        match adapter.ok_or("no adapter was found".into()).and_then(|adapter| gpu::Device::open(adapter, started)) {
            Ok(device) => Self { level, device: Some(gpu::Target::new(device, warn)) }.with_shape(request.shape),
            Err(why) => {
                warn(&format!("no GPU can be used ({why}); falling back to {}", level.name()));
                Ok(level.into())
            }
        }
    }

    /// The same hardware, with this shape for its device if both are there.
    pub fn with_shape(&self, shape: Option<gpu::Shape>) -> Result<Self> {
        match self.device.as_ref().zip(shape) {
            Some((target, shape)) => Ok(Self { level: self.level, device: Some(target.with_shape(shape)?) }),
            None => Ok(self.clone()),
        }
    }

    pub fn name(&self) -> String {
        self.device.as_ref().map_or(self.level.name().into(), gpu::Target::label)
    }
}

/// The adapter that `auto` takes. A job that is not worth a card does not even look for one.
#[cfg(feature = "gpu")]
fn automatic<A>(is_worth_a_card: bool, best: impl FnOnce() -> Option<(gpu::Kind, A)>) -> Option<A> {
    let (kind, adapter) = is_worth_a_card.then(best)??;
    (kind == gpu::Kind::Discrete).then_some(adapter)
}

#[cfg(all(test, feature = "gpu"))]
#[test]
fn auto_takes_only_a_real_card_and_only_for_a_large_job() {
    assert_eq!(automatic(true, || Some((gpu::Kind::Discrete, "card"))), Some("card"));
    assert_eq!(automatic(true, || Some((gpu::Kind::Software, "lavapipe"))), None);
    assert_eq!(automatic::<()>(false, || panic!("a small job must not look for adapters")), None);
}
