//! What a measurement ran on.

use sysinfo::{CpuRefreshKind, RefreshKind, System};

#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct Machine {
    pub cpu: String,
    /// The widest SIMD level.
    pub simd: String,
    pub cores: usize,
    pub os: String,
    pub compiler: String,
    /// Our version.
    pub gtrss: String,
}

impl Machine {
    pub fn this() -> Self {
        let system = System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
        let cpu = system.as_ref().ok().and_then(|system| system.cpus().first());
        Self {
            cpu: cpu.map_or("unknown", |cpu| cpu.brand().trim()).into(),
            simd: crate::kernel::cpu::Level::widest().name().into(),
            cores: std::thread::available_parallelism().map_or(1, usize::from),
            os: format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
            compiler: env!("GTRSS_COMPILER").into(),
            gtrss: env!("CARGO_PKG_VERSION").into(),
        }
    }
}
