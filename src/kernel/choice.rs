//! The backends that a user can ask for, by name.

use std::str::FromStr;
use std::sync::Arc;

use super::Backend;
use super::cpu::{Cpu, Level};
use crate::error::{Error, Result};
use crate::trajectory::Dataset;

/// Where the kernels run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum BackendChoice {
    #[default]
    Auto,
    Cpu(Level),
}

impl BackendChoice {
    pub const NAMES: [&str; 6] = ["auto", "scalar", "simd", "simd:portable", "simd:avx2", "simd:avx512"];

    /// The level for the work that stays on the CPU.
    pub fn level(self) -> Level {
        match self {
            Self::Cpu(level) => level,
            Self::Auto => Level::widest(),
        }
    }

    pub fn open(self, data: &Arc<Dataset>) -> Arc<dyn Backend> {
        Arc::new(Cpu::new(data.clone(), self.level()))
    }
}

impl FromStr for BackendChoice {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match (name, Level::available().into_iter().find(|level| level.name() == name)) {
            (_, Some(level)) => Ok(Self::Cpu(level)),
            ("auto", _) => Ok(Self::Auto),
            ("simd", _) => Ok(Self::Cpu(Level::widest())),
            _ if Self::NAMES.contains(&name) => {
                Err(Error::Usage(format!("this CPU cannot run {name}; \"simd\" takes the widest level that it has")))
            }
            _ => Err(Error::Usage(format!("there is no backend {name:?}; choose from {}", Self::NAMES.join(", ")))),
        }
    }
}
