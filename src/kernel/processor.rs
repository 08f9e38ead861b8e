//! From the backend that a user asks for to the hardware that will run it.

use std::str::FromStr;
use std::sync::Arc;

use super::Backend;
use super::cpu::{Cpu, Level};
#[cfg(feature = "gpu")]
use super::gpu;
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

/// Hardware that is ready to take a data set.
#[derive(Clone)]
pub struct Processor {
    /// For all the work, or for what stays on the CPU beside a device.
    pub level: Level,
    #[cfg(feature = "gpu")]
    pub device: Option<(Arc<gpu::Device>, Warn)>,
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
        if let Some((device, warn)) = &self.device {
            return Arc::new(gpu::Gpu::new(device.clone(), data.clone(), cpu, warn.clone()));
        }
        Arc::new(cpu)
    }
}

#[cfg(feature = "gpu")]
impl Processor {
    /// `auto` goes by `cells`, the work that can be given to a device in large batches. Naming an adapter asks for it.
    pub fn choose(choice: BackendChoice, adapter: Option<&str>, cells: f64, warn: Warn) -> Result<Self> {
        let (started, level) = (std::time::Instant::now(), Level::widest());
        let chosen = match (choice, adapter) {
            (BackendChoice::Cpu(level), None) => return Ok(level.into()),
            (BackendChoice::Cpu(_), Some(_)) => {
                return Err(Error::Usage("--adapter is for --backend gpu; leave one out".into()));
            }
            (BackendChoice::Auto, None) => {
                let best = || gpu::adapters().into_iter().next().map(|adapter| (adapter.about.kind, adapter));
                let Some(adapter) = automatic(cells / rayon::current_num_threads() as f64, best) else {
                    return Ok(level.into());
                };
                Some(adapter)
            }
            _ => gpu::choose(gpu::adapters(), adapter)?,
        };
        let device =
            chosen.ok_or("no adapter was found".into()).and_then(|adapter| gpu::Device::open(adapter, started));
        let device =
            device.inspect_err(|why| warn(&format!("no GPU can be used ({why}); falling back to {}", level.name())));
        Ok(Self { level, device: device.ok().map(|device| (Arc::new(device), warn)) })
    }

    pub fn name(&self) -> String {
        self.device.as_ref().map_or(self.level.name().into(), |(device, _)| device.about.label())
    }
}

/// The adapter that `auto` takes: a discrete card, and only for work that would keep each CPU thread busy for seconds.
/// Even looking for adapters takes a good part of a second, so a small job does not look.
#[cfg(feature = "gpu")]
fn automatic<A>(cells_a_thread: f64, best: impl FnOnce() -> Option<(gpu::Kind, A)>) -> Option<A> {
    const WORTHWHILE_CELLS: f64 = 2e10;
    let (kind, adapter) = (cells_a_thread >= WORTHWHILE_CELLS).then(best)??;
    (kind == gpu::Kind::Discrete).then_some(adapter)
}

#[cfg(all(test, feature = "gpu"))]
#[test]
fn auto_takes_only_a_real_card_and_only_for_a_large_job() {
    assert_eq!(automatic(1e12, || Some((gpu::Kind::Discrete, "card"))), Some("card"));
    assert_eq!(automatic(1e12, || Some((gpu::Kind::Software, "lavapipe"))), None);
    assert_eq!(automatic::<()>(1e9, || panic!("a small job must not look for adapters")), None);
}
