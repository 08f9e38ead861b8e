//! Benchmarks, and the regression gate. `gtrss bench` and `cargo bench` time the same [`workloads`].

pub mod compare;
pub mod results;
mod timing;
mod workloads;

pub use timing::measure;
pub use workloads::{Contender, Plan, QUERY_POINTS, SHAPES, USUAL_BATCH, USUAL_LENGTH, Workload, workloads};

use super::subject::Subject;
use crate::error::Result;

/// The generated city's trajectories and queries, for a full run and for a quick one.
pub const FULL_CITY: (usize, usize) = (10_000, 20);
pub const QUICK_CITY: (usize, usize) = (1_000, 6);

/// Every workload of a quick run, for `benches/`.
pub fn for_criterion() -> Result<Vec<Workload>> {
    let subject = Subject::city(0, QUICK_CITY.0, QUICK_CITY.1)?;
    workloads(&subject, &Plan { contenders: Contender::all(), only: Vec::new(), quick: true })
}
