//! The workloads that time one kernel, over batch sizes and lengths. Each is checked against the plain reference too.

use std::sync::Arc;

use super::workloads::{List, Outcome, check};
use crate::error::Result;
use crate::experiment::testbed::Testbed;
use crate::kernel::{DtsmJob, Query, Threshold};
use crate::metric::{DEFAULT_THRESHOLD, Metric, dtsm, stretch};
use crate::search::Engine;
use crate::trajectory::Route;

pub const QUERY_POINTS: usize = 60;
pub const USUAL_BATCH: usize = 128;
pub const USUAL_LENGTH: usize = 200;
/// Tracks in a batch and points in a track. A quick run leaves out the last two.
pub const SHAPES: [(usize, usize); 7] =
    [(16, 200), (128, 200), (1024, 200), (128, 50), (128, 800), (8192, 200), (65_536, 200)];
const REFERENCE_SAMPLE: usize = 8;

pub fn kernel_names() -> Vec<&'static str> {
    Metric::ALL.map(Metric::name).into_iter().chain(["dtsm", "matrix"]).collect()
}

impl List<'_> {
    pub fn add_kernels(&mut self, testbed: &Testbed, batch: usize, length: usize) -> Result<()> {
        let name = |kernel: &str| format!("{kernel}/{batch}x{length}");
        if !kernel_names().iter().any(|kernel| self.wants(&name(kernel))) {
            return Ok(());
        }
        let data = Arc::new(testbed.data.recut(batch, length));
        let engines = self.engines(&data);
        let route = flattened(testbed.queries.recut(1, QUERY_POINTS).route(0));
        let cells = (QUERY_POINTS * batch * length) as u64;
        let sample: Vec<_> = (0..REFERENCE_SAMPLE).map(|track| flattened(data.route(track)).precise()).collect();
        let plain = route.precise();

        for metric in Metric::ALL.into_iter().filter(|metric| self.wants(&name(metric.name()))).collect::<Vec<_>>() {
            let query = Query::new(route.clone(), &metric.into(), &data.frame)?;
            let tracks = data.all();
            let reference: Vec<_> =
                sample.iter().map(|track| stretch::best(&*query.costs(), &plain, track).0).collect();
            let work = move |engine: &Engine| Outcome {
                values: engine.backend.score(&query, &tracks),
                cells,
                ..Outcome::default()
            };
            let found = self.add(&name(metric.name()), &engines, Arc::new(work));
            check(&found.values[..REFERENCE_SAMPLE], reference.into_iter(), || name(metric.name()))?;
        }

        // Wide enough to match somewhere in every track, or there would be nothing to compute.
        let alpha = 20.0 * DEFAULT_THRESHOLD;
        let threshold = Threshold::new("alpha", alpha)?;
        if self.wants(&name("dtsm")) {
            let probe = route.clone();
            let tracks = data.all();
            let work = move |engine: &Engine| {
                let scores = engine.backend.similarities(&[DtsmJob { route: &probe, tracks: &tracks }], threshold);
                Outcome { values: scores[0].iter().map(|&score| score as f32).collect(), cells, ..Outcome::default() }
            };
            let found = self.add(&name("dtsm"), &engines, Arc::new(work));
            let reference =
                sample.iter().map(|track| dtsm::similarity(&plain, track, alpha).map_or(0, |walk| walk.score).into());
            check(&found.values[..REFERENCE_SAMPLE], reference, || name("dtsm"))?;
        }
        if self.wants(&name("matrix")) {
            let whole = Arc::new(testbed.data.recut(1, batch * length));
            let work = move |engine: &Engine| {
                let words = engine.backend.matches(&route, 0, threshold).words;
                let matched = words.iter().map(|word| word.count_ones()).sum::<u32>();
                Outcome { values: vec![matched as f32], cells, ..Outcome::default() }
            };
            self.add(&name("matrix"), &self.engines(&whole), Arc::new(work));
        }
        Ok(())
    }
}

/// A flat route as the kernels see it, with no vertical axis. ERP's gap point, its mean, then has none either.
fn flattened(mut route: Route) -> Route {
    route.points.iter_mut().for_each(|point| point[2] = 0.0);
    route
}
