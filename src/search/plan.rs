//! Chooses between the lower bounds and a scan, and between the CPU and a GPU.
//!
//! | Choice | Made by |
//! |---|---|
//! | Whether to build the exact method's bounds, or scan | [`repays_bounds`], from the queries' total length |
//! | Whether a query tries the bounds, and when it falls back to a scan | [`ScanBudget`], in table cells |
//! | Whether `auto` gives a job to a GPU | [`Trial`], by timing a slice of the job on each processor |
//!
//! [`Usage`] counts the work actually done, so that a run can report it.

use crate::error::Result;

/// At most this fraction of a scan's cost is spent on bounds that may prune nothing.
const RISK: f64 = 0.125;
/// A job with fewer table cells is not timed: it finishes before a GPU would have started.
const MIN_TIMED_CELLS: f64 = 1e10;
/// Finding a GPU, opening it and compiling a shader take a large part of a second, which a shorter job cannot recoup.
const MIN_SECONDS_FOR_GPU: f64 = 1.0;
/// A slice grows until it takes this long, or is a sixteenth of the job.
const SLICE_SECONDS: f64 = 0.05;
const MIN_SLICES: usize = 16;
/// The GPU must be faster by at least this factor, since timing a short slice is noisy.
const MIN_GPU_SPEEDUP: f64 = 1.25;

/// Whether building bounds with this many landmarks is faster than scanning for queries with `query_points` points in
/// total. Building one landmark costs about as much as scanning for half a query point.
pub fn repays_bounds(landmarks: usize, query_points: usize) -> bool {
    2 * query_points > landmarks
}

/// The cost of a scan, the alternative to the bounds, in CPU table cells.
#[derive(Clone, Copy)]
pub struct ScanBudget {
    /// The cost of filling every trajectory's table exactly, ignoring any scope filter.
    pub unfiltered: f64,
    /// The cost of the scan that would actually run.
    pub filtered: f64,
    /// How many times faster the backend scans than the CPU does.
    pub device_gain: f64,
}

impl ScanBudget {
    /// How much may be spent on a bound before it has pruned anything.
    pub fn allowance(self) -> f64 {
        (RISK * self.unfiltered).min(self.filtered)
    }

    /// Whether enough candidates have been refined to compare the bounds with a scan. The most promising trajectories
    /// come first and are the hardest to prune, so an earlier comparison would be biased against the bounds.
    pub fn is_time_to_judge(self, refined: usize, tracks: usize) -> bool {
        4.0 * self.device_gain * refined as f64 >= tracks as f64
    }

    pub fn is_quicker_than(self, cost: f64) -> bool {
        self.filtered / self.device_gain < cost
    }
}

/// The work that one or more searches actually did.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// The number of searches that scanned every trajectory not yet pruned.
    pub scans: usize,
    /// The number of windows sent to the backend.
    pub windows: usize,
}

impl std::iter::Sum for Usage {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |a, b| Self { scans: a.scans + b.scans, windows: a.windows + b.windows })
    }
}

/// Times slices of a job of many similar items, such as queries, on processors of type `P`.
pub struct Trial<'a, P> {
    pub items: usize,
    /// The total table cells of all the items, or an upper bound.
    pub cells: f64,
    /// Processes the given items, discards the results, and returns the elapsed seconds.
    pub time: &'a dyn Fn(&P, &[usize]) -> Result<f64>,
}

impl<P> Trial<'_, P> {
    /// Returns the GPU and its speed-up over the CPU if it should take the job. Calls `find_gpu` only for a long job.
    pub fn gpu_if_faster(&self, cpu: &P, find_gpu: impl FnOnce() -> Result<Option<P>>) -> Result<Option<(P, f64)>> {
        if self.cells < MIN_TIMED_CELLS || self.items < MIN_SLICES || !self.is_long_on(cpu)? {
            return Ok(None);
        }
        let Some(gpu) = find_gpu()? else { return Ok(None) };
        let gain = self.gain(cpu, &gpu)?;
        Ok((gain >= MIN_GPU_SPEEDUP).then_some((gpu, gain)))
    }

    /// How many times faster the device is than the CPU.
    pub fn gain(&self, cpu: &P, device: &P) -> Result<f64> {
        // Warm up: the first item includes the upload and the shader's compilation.
        (self.time)(device, &[0])?;
        Ok(self.rate(device)? / self.rate(cpu)?)
    }

    /// Whether the whole job would take long enough to repay starting a GPU.
    fn is_long_on(&self, cpu: &P) -> Result<bool> {
        let count = self.first_slice();
        let is_long = |seconds: f64| seconds * self.items as f64 >= MIN_SECONDS_FOR_GPU * count as f64;
        let cold = self.time_slice(cpu, count)?;
        // A short slice may be mostly one-time work, such as loading a stored index's blocks, so it is timed again.
        Ok(is_long(cold) && (cold >= SLICE_SECONDS || is_long(self.time_slice(cpu, count)?)))
    }

    /// Items per second.
    fn rate(&self, processor: &P) -> Result<f64> {
        let mut count = self.first_slice();
        loop {
            let seconds = self.time_slice(processor, count)?;
            if seconds >= SLICE_SECONDS || count == self.largest_slice() {
                return Ok(count as f64 / seconds.max(1e-9));
            }
            count = self.largest_slice().min(4 * count);
        }
    }

    fn first_slice(&self) -> usize {
        rayon::current_num_threads().min(self.largest_slice())
    }

    fn largest_slice(&self) -> usize {
        self.items.div_ceil(MIN_SLICES)
    }

    /// Times `count` items, spread evenly over the job.
    fn time_slice(&self, processor: &P, count: usize) -> Result<f64> {
        (self.time)(processor, &(0..count).map(|number| number * self.items / count).collect::<Vec<_>>())
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    /// A processor is modelled as `[seconds per call, seconds per item]`. Returns the GPU's speed-up if it is chosen,
    /// whether a GPU was looked for, and the seconds spent on timing.
    fn choose(items: usize, cells: f64, cpu: [f64; 2], gpu: [f64; 2]) -> (Option<f64>, bool, f64) {
        let (spent, was_sought) = (Cell::new(0.0), Cell::new(false));
        let time = |&[per_call, per_item]: &[f64; 2], slice: &[usize]| {
            assert!(slice.is_sorted_by(|a, b| a < b) && slice.iter().all(|&item| item < items));
            let seconds = per_call + per_item * slice.len() as f64;
            spent.set(spent.get() + seconds);
            Ok(seconds)
        };
        let find_gpu = || {
            was_sought.set(true);
            Ok(Some(gpu))
        };
        let chosen = Trial { items, cells, time: &time }.gpu_if_faster(&cpu, find_gpu).unwrap();
        (chosen.map(|(_, gain)| gain), was_sought.get(), spent.get())
    }

    #[test]
    fn a_gpu_is_chosen_only_if_a_slice_of_a_long_job_runs_faster_on_it() {
        rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap().install(|| {
            let (gain, _, spent) = choose(10_000, 1e13, [0.0, 0.01], [0.002, 0.0002]);
            assert!(gain.is_some_and(|gain| (40.0..50.0).contains(&gain)) && spent < 0.3, "{gain:?} {spent}");
            assert!(matches!(choose(10_000, 1e13, [0.0, 0.01], [0.002, 0.02]), (None, true, _)));
            assert!(matches!(choose(1000, 1e13, [0.0, 0.0005], [0.0, 1e-6]), (None, false, _)));
            assert_eq!(choose(1000, 1e9, [0.0, 0.01], [0.0, 1e-6]), (None, false, 0.0));
        });
    }

    #[test]
    fn a_slow_first_call_does_not_make_a_short_job_look_long() {
        let loading = Cell::new(0.04);
        let time = |(): &(), slice: &[usize]| Ok(loading.take() + 0.0004 * slice.len() as f64);
        let trial = Trial { items: 1000, cells: 1e13, time: &time };
        assert!(trial.gpu_if_faster(&(), || panic!("a job of 0.4 s looked for a GPU")).unwrap().is_none());
        assert_eq!(loading.get(), 0.0, "the job was timed");
    }
}
