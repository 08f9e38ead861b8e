//! From the backend that a user asks for to the hardware that will run it.

use std::sync::Arc;

use super::auto::Demand;
use super::compute::ComputeOptions;
use super::cpu::Cpu;
#[cfg(feature = "gpu")]
use super::gpu;
use super::lanes::Level;
use super::{Backend, Warn};
use crate::error::Result;
use crate::trajectory::Dataset;

/// Hardware that is ready to take a data set.
#[derive(Clone)]
pub struct Processor {
    /// The level does all the work, or what stays on the CPU beside a device.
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
    /// `auto` takes a discrete card if that should meet the `demand` sooner, and otherwise the widest SIMD level.
    pub fn choose(options: &ComputeOptions, demand: Demand, warn: Warn) -> Result<Self> {
        options.check()?;
        match options.level()? {
            Some(level) => Ok(level.into()),
            None if Self::stays_on_cpu(options, demand) => Ok(Level::widest().into()),
            None => Self::with_device(options, warn),
        }
    }

    /// Whether `auto` will not even look for a card.
    pub fn stays_on_cpu(options: &ComputeOptions, demand: Demand) -> bool {
        options.is_automatic() && !demand.is_quicker_on_a_card(rayon::current_num_threads())
    }

    pub fn open(&self, data: &Arc<Dataset>) -> Arc<dyn Backend> {
        let cpu = Cpu::new(data.clone(), self.level);
        #[cfg(feature = "gpu")]
        if let Some(target) = &self.device {
            return Arc::new(gpu::Gpu::new(target.clone(), data.clone(), cpu));
        }
        Arc::new(cpu)
    }

    fn without_device(why: &str, warn: &Warn) -> Self {
        let level = Level::widest();
        warn(&format!("no GPU can be used ({why}); falling back to {}", level.name()));
        level.into()
    }

    #[cfg(not(feature = "gpu"))]
    fn with_device(options: &ComputeOptions, warn: Warn) -> Result<Self> {
        if options.is_automatic() {
            return Ok(Level::widest().into());
        }
        Ok(Self::without_device("gtrss was built without its feature `gpu`", &warn))
    }

    #[cfg(feature = "gpu")]
    fn with_device(options: &ComputeOptions, warn: Warn) -> Result<Self> {
        let level = Level::widest();
        let adapter = gpu::choose(gpu::adapters(), options.adapter.as_deref())?;
        if options.is_automatic() && adapter.as_ref().is_none_or(|adapter| adapter.about.kind != gpu::Kind::Discrete) {
            return Ok(level.into());
        }
        match adapter.ok_or("no adapter was found".into()).and_then(gpu::Device::open) {
            Ok(device) => Self { level, device: Some(gpu::Target::new(device, warn)) }.with_shape(options.gpu_shape),
            Err(why) => Ok(Self::without_device(&why, &warn)),
        }
    }

    /// The same hardware, with this shape for its device if both are there.
    #[cfg(feature = "gpu")]
    pub fn with_shape(&self, shape: Option<gpu::Shape>) -> Result<Self> {
        match self.device.as_ref().zip(shape) {
            Some((target, shape)) => Ok(Self { level: self.level, device: Some(target.with_shape(shape)?) }),
            None => Ok(self.clone()),
        }
    }

    #[cfg(any(test, feature = "cli"))]
    pub fn name(&self) -> String {
        #[cfg(feature = "gpu")]
        if let Some(target) = &self.device {
            return target.label();
        }
        self.level.name().into()
    }
}

#[cfg(all(test, feature = "gpu"))]
#[test]
fn auto_takes_only_a_real_card_and_only_for_a_large_job() {
    let auto = ComputeOptions::default();
    let data = crate::testing::dataset(crate::trajectory::Coordinates::Planar, &[vec![[0.0; 2]]]);
    let small = Demand::all_pairs(&data, &data);
    let mut large = small;
    large.cells = 1e14;
    rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap().install(|| {
        assert!(Processor::stays_on_cpu(&auto, small) && !Processor::stays_on_cpu(&auto, large));
        let has_card = gpu::adapters().iter().any(|adapter| adapter.about.kind == gpu::Kind::Discrete);
        let takes_device =
            |demand| Processor::choose(&auto, demand, crate::testing::panic_on_warning()).unwrap().device.is_some();
        assert_eq!([small, large].map(takes_device), [false, has_card]);
    });
}
