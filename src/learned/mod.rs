//! The paper's learned baselines. `docs/learned.md` says where each departs from its source.
//!
//! T3S, TMN, RSSE and LBF are [`Ranker`]s, and so methods. RLS and RLS-Skip are scorers, in [`cuts`]. The networks are
//! in `neural/`, behind the feature `learned`. Without it no [`Model`] can exist, and asking for one says how to get
//! it.

#[cfg(not(feature = "learned"))]
mod absent;
pub mod cuts;
mod metadata;
mod models;
mod name;
#[cfg(feature = "learned")]
mod neural;
mod ranker;
#[cfg(feature = "learned")]
mod region;
mod stand_ins;

#[cfg(not(feature = "learned"))]
pub use absent::Model;
pub use metadata::{Hyperparameters, ModelMetadata, Size, TrainingSpec};
pub use models::Models;
pub use name::ModelName;
#[cfg(feature = "learned")]
pub use neural::Model;
pub use ranker::Ranker;
pub use stand_ins::{AtRandom, Shuffled};

use crate::error::{Error, Result};

/// Fails, with the way to get them, unless this build has the networks.
pub fn require_feature() -> Result<()> {
    if cfg!(feature = "learned") { Ok(()) } else { Err(no_feature()) }
}

fn no_feature() -> Error {
    Error::Usage("this build has no learned methods; build or install gtrss with `--features learned`".into())
}
