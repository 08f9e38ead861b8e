//! The GPU backend, on wgpu. `docs/gpu.md` has the design.
//!
//! If the device fails, the CPU redoes the failed call and takes all later ones.

mod adapter;
mod batch;
mod device;
mod layout;
#[cfg(feature = "cli")]
mod limit;
mod limits;
mod matches;
mod pieces;
mod resident;
mod shader;
mod shape;
mod tables;
mod target;
#[cfg(test)]
mod tests;
mod workspace;

use std::sync::Arc;

#[cfg(feature = "cli")]
pub use self::adapter::About;
pub use self::adapter::{Kind, adapters, choose};
use self::batch::Task;
pub use self::device::Device;
use self::device::Fault;
#[cfg(test)]
pub use self::limits::Limits;
use self::pieces::Pieces;
use self::resident::Resident;
pub use self::shape::Shape;
pub use self::target::Target;
use super::cpu::Cpu;
use super::{Backend, Job, MatchMatrix, Query, Ranking, Scored, Selection, Threshold, Tracks};
use crate::trajectory::{Dataset, Route};

pub struct Gpu {
    resident: Resident,
    /// Where some tracks are long, distances come from these.
    pieces: Option<Pieces>,
    fallback: Cpu,
}

impl Gpu {
    pub fn new(target: Target, data: Arc<Dataset>, fallback: Cpu) -> Self {
        Self { pieces: Pieces::new(&target, &fallback), resident: Resident::new(target, data), fallback }
    }

    fn works(&self) -> bool {
        self.resident.device().check().is_ok()
    }

    fn or_else<T>(&self, on_gpu: impl FnOnce(&Resident) -> Result<T, Fault>, on_cpu: impl FnOnce(&Cpu) -> T) -> T {
        self.resident.device().check().and_then(|()| on_gpu(&self.resident)).unwrap_or_else(|fault| {
            self.resident.target.give_up(fault, &self.fallback.name());
            on_cpu(&self.fallback)
        })
    }
}

impl Backend for Gpu {
    fn name(&self) -> String {
        if self.works() { self.resident.target.label() } else { self.fallback.name() }
    }

    fn prefers_batches(&self) -> bool {
        self.works()
    }

    fn distances(&self, jobs: &[Job<Query>]) -> Vec<Vec<f32>> {
        let on_gpu = |resident: &Resident| {
            if let Some(pieces) = self.pieces.as_ref().filter(|_| jobs.iter().all(|job| !job.probe.is_whole)) {
                return pieces.distances(jobs);
            }
            let tasks: Vec<_> = jobs.iter().map(|job| Task::table(job.probe, Tracks::Listed(job.tracks))).collect();
            Ok(tables::scores(resident, &tasks)?.into_iter().map(bytemuck::cast_vec).collect())
        };
        self.or_else(on_gpu, |cpu| cpu.distances(jobs))
    }

    fn best(&self, selections: &[Selection]) -> Vec<Vec<Scored>> {
        let on_gpu = |resident: &Resident| {
            if let Some(pieces) = self.pieces.as_ref().filter(|_| selections.iter().all(|one| !one.query.is_whole)) {
                return pieces.best(selections);
            }
            let tasks =
                selections.iter().map(|&Selection { query, tracks, goal }| Task::table(query, tracks).keeping(goal));
            let of_parts = tables::best(resident, &tasks.collect::<Vec<_>>())?;
            Ok(selections.iter().zip(of_parts).map(|(selection, kept)| Ranking::of(selection.goal, kept)).collect())
        };
        self.or_else(on_gpu, |cpu| cpu.best(selections))
    }

    fn similarities(&self, jobs: &[Job<Route>], alpha: Threshold) -> Vec<Vec<u32>> {
        let on_gpu = |resident: &Resident| {
            let tasks: Vec<_> = jobs.iter().map(|job| Task::dtsm(job.probe, job.tracks, alpha)).collect();
            tables::scores(resident, &tasks)
        };
        self.or_else(on_gpu, |cpu| cpu.similarities(jobs, alpha))
    }

    fn matches(&self, route: &Route, track: u32, alpha: Threshold) -> MatchMatrix {
        self.or_else(|resident| matches::run(resident, route, track, alpha), |cpu| cpu.matches(route, track, alpha))
    }

    #[cfg(feature = "cli")]
    fn limit(&self) -> u64 {
        self.or_else(limit::run, Cpu::limit)
    }

    #[cfg(feature = "cli")]
    fn profile(&self, work: &mut dyn FnMut()) -> Option<super::Phases> {
        let device = self.resident.device();
        let started = std::time::Instant::now();
        let waits = device.profile(work);
        Some(super::Phases {
            start_up_s: device.start_up_seconds,
            upload_s: self.resident.upload_seconds()
                + self.pieces.as_ref().map_or(0.0, |pieces| pieces.resident.upload_seconds()),
            host_s: Some(started.elapsed().as_secs_f64() - waits.transfer_s - waits.compute_s),
            ..waits
        })
    }
}
