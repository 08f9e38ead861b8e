//! The GPU backend, on wgpu. If the device fails, the CPU redoes the failed call and takes all later ones.

mod adapter;
mod batch;
mod device;
mod matches;
mod resident;

use std::sync::{Arc, Once};

use bytemuck::Zeroable;

pub use self::adapter::{About, Kind, adapters, choose};
use self::batch::{Group, Task};
pub use self::device::Device;
#[cfg(test)]
pub use self::device::Limits;
use self::device::{Fault, Shader};
use self::resident::Resident;
use super::cpu::Cpu;
use super::{Backend, Job, MatchMatrix, Phases, Query, Rule, Threshold, Warn};
use crate::metric::Metric;
use crate::trajectory::{Dataset, Route};

pub struct Gpu {
    resident: Resident,
    fallback: Cpu,
    warn: Warn,
    warned: Once,
}

impl Gpu {
    pub fn new(device: Arc<Device>, data: Arc<Dataset>, fallback: Cpu, warn: Warn) -> Self {
        Self { resident: Resident::new(device, data), fallback, warn, warned: Once::new() }
    }

    fn works(&self) -> bool {
        self.resident.device.check().is_ok()
    }

    fn or_else<T>(&self, on_gpu: impl FnOnce(&Resident) -> Result<T, Fault>, on_cpu: impl FnOnce(&Cpu) -> T) -> T {
        let device = &self.resident.device;
        device.check().and_then(|()| on_gpu(&self.resident)).unwrap_or_else(|fault| {
            let (why, cpu) = (fault.split_whitespace().collect::<Vec<_>>().join(" "), self.fallback.name());
            self.warned.call_once(|| (self.warn)(&format!("the GPU failed ({why}); falling back to {cpu}")));
            device.fail(fault);
            on_cpu(&self.fallback)
        })
    }
}

fn table_task<'a>(&Job { probe: query, tracks }: &Job<'a, Query>) -> Task<'a> {
    let mut group = Group::zeroed();
    let (metric, drops) = match &query.rule {
        Rule::Dtw => (Metric::Dtw, vec![0.0; query.points().len()]),
        Rule::Edr(epsilon) => {
            group.threshold_squared = epsilon.squared;
            (Metric::Edr, vec![1.0; query.points().len()])
        }
        Rule::Erp { gap, drops } => {
            group.gap = *gap;
            (Metric::Erp, drops.clone())
        }
    };
    group.all_dropped = drops.iter().sum();
    let rows = query.points().iter().zip(drops).map(|(&[x, y, z], drop)| [x, y, z, drop]).collect();
    Task { shader: Shader::Table(metric), route: &query.route, rows, group, tracks }
}

impl Backend for Gpu {
    fn name(&self) -> String {
        if self.works() { self.resident.device.about.label() } else { self.fallback.name() }
    }

    fn prefers_batches(&self) -> bool {
        self.works()
    }

    fn distances(&self, jobs: &[Job<Query>]) -> Vec<Vec<f32>> {
        let on_gpu = |resident: &Resident| {
            let bits = batch::run(resident, &jobs.iter().map(table_task).collect::<Vec<_>>())?;
            Ok(bits.into_iter().map(bytemuck::cast_vec).collect())
        };
        self.or_else(on_gpu, |cpu| cpu.distances(jobs))
    }

    fn similarities(&self, jobs: &[Job<Route>], alpha: Threshold) -> Vec<Vec<u32>> {
        let group = Group { threshold_squared: alpha.squared, ..Group::zeroed() };
        let tasks = jobs.iter().map(|&Job { probe: route, tracks }| {
            let rows = route.points.iter().rev().map(|&[x, y, z]| [x, y, z, 0.0]).collect();
            Task { shader: Shader::Dtsm, route, rows, group, tracks }
        });
        self.or_else(|resident| batch::run(resident, &tasks.collect::<Vec<_>>()), |cpu| cpu.similarities(jobs, alpha))
    }

    fn matches(&self, route: &Route, track: u32, alpha: Threshold) -> MatchMatrix {
        self.or_else(|resident| matches::run(resident, route, track, alpha), |cpu| cpu.matches(route, track, alpha))
    }

    fn profile(&self, work: &mut dyn FnMut()) -> Option<Phases> {
        let swap =
            |phases| std::mem::replace(&mut *self.resident.device.phases.lock().expect("no holder panics"), phases);
        swap(Some(Phases::default()));
        work();
        let (start_up_s, upload_s) = (self.resident.device.start_up_seconds, self.resident.upload_seconds());
        swap(None).map(|phases| Phases { start_up_s, upload_s, ..phases })
    }
}
