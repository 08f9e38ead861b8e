//! What a measurement ran on.

use sysinfo::{CpuRefreshKind, RefreshKind, System};

use crate::kernel::cpu::Level;
use crate::kernel::{Processor, gpu};

#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct Machine {
    pub cpu: String,
    /// The widest SIMD level.
    pub simd: String,
    pub cores: usize,
    pub os: String,
    /// The adapter that was used, if one was.
    pub gpu: Option<gpu::About>,
    pub compiler: String,
    /// Our version.
    pub gtrss: String,
}

impl Machine {
    pub fn with<'a>(processors: impl IntoIterator<Item = &'a Processor>) -> Self {
        let gpu = processors.into_iter().find_map(|processor| Some(processor.device.as_ref()?.device.about.clone()));
        Self { gpu, ..Self::this() }
    }

    pub fn this() -> Self {
        let system = System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
        let cpu = system.as_ref().ok().and_then(|system| system.cpus().first());
        Self {
            cpu: cpu.map_or("unknown", |cpu| cpu.brand().trim()).into(),
            simd: Level::widest().name().into(),
            cores: std::thread::available_parallelism().map_or(1, usize::from),
            os: format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
            gpu: None,
            compiler: env!("GTRSS_COMPILER").into(),
            gtrss: env!("CARGO_PKG_VERSION").into(),
        }
    }
}
