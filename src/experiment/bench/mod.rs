//! Benchmarks, and the regression gate. `gtrss bench` and `cargo bench` time the same [`workloads`].

pub mod against;
mod audit;
mod calibration;
pub mod compare;
pub mod instructions;
mod kernels;
mod paired;
pub mod results;
mod searches;
mod timing;
mod unpaired;
mod verdict;
pub mod worker;
mod workloads;

pub use kernels::{QUERY_POINTS, SHAPES, USUAL_BATCH, USUAL_LENGTH, kernel_names};
pub use timing::measure;
pub use workloads::{Contender, Plan, Workload};

use std::sync::Arc;

use self::workloads::List;
use super::testbed::Testbed;
use crate::error::{Result, require};
use crate::kernel::cpu::Level;
use crate::kernel::{BackendChoice, ComputeOptions, Processor, Warn, start_threads};
use crate::progress::Reporter;

/// The generated city's trajectories and queries, for a full run and for a quick one, which samples other data too.
pub const FULL_CITY: [usize; 2] = [10_000, 20];
pub const QUICK_CITY: [usize; 2] = [1_000, 6];

/// Every workload that the plan wants, on each of its contenders.
/// Preparing them takes no more threads than the most that a contender has.
pub fn workloads(testbed: &Testbed, plan: &Plan) -> Result<Vec<Workload>> {
    start_threads(plan.contenders.iter().map(|contender| contender.threads).max())?.install(|| list(testbed, plan))
}

fn list(testbed: &Testbed, plan: &Plan) -> Result<Vec<Workload>> {
    let mut list = List::new(plan)?;
    list.add_limits(&testbed.data);
    let limits = list.workloads.len();
    for &(batch, length) in &SHAPES[..SHAPES.len() - if plan.quick { 2 } else { 0 }] {
        list.add_kernels(testbed, batch, length)?;
    }
    list.add_searches(testbed)?;
    list.add_builds(&testbed.data)?;
    require(list.workloads.len() > limits || plan.only == ["limit"], || {
        let kernels = kernel_names().join(", ");
        format!("no workload starts with {:?}; try {kernels}, random, scan, exact, graph, passes or build", plan.only)
    })?;
    Ok(list.workloads)
}

/// Every CPU level and, if there is one, a GPU.
pub fn every_processor(adapter: Option<&str>, warn: Warn) -> Result<Vec<Processor>> {
    let options =
        ComputeOptions { backend: BackendChoice::Gpu, adapter: adapter.map(Into::into), ..ComputeOptions::default() };
    let gpu = Some(Processor::choose(&options, warn)?).filter(|gpu| gpu.device.is_some());
    Ok(Level::available().into_iter().map(Processor::from).chain(gpu).collect())
}

/// Every workload of a quick run, for `benches/`.
pub fn for_criterion() -> Result<Vec<Workload>> {
    let testbed = Testbed::city(0, QUICK_CITY[0], QUICK_CITY[1])?;
    workloads(
        &testbed,
        &Plan {
            contenders: Contender::of(&every_processor(None, Arc::new(|_| {}))?, &[]),
            only: Vec::new(),
            quick: true,
            progress: Reporter::default(),
        },
    )
}
