//! Times workloads so that a shared machine's changes of pace do not pass for changes in the code.
//!
//! Each round takes one sample of every workload, so drift falls on all of them alike. A calibration loop that never
//! changes runs on both sides of each sample, and tells how fast the machine was just then.

use std::hint::black_box;
use std::time::Instant;

use super::Workload;
use super::results::Timed;
use super::workloads::Outcome;
use crate::error::{Result, require};
use crate::progress::Progress;

/// `seconds` is the least that a sample lasts: a short workload is repeated to fill it.
pub fn measure(workloads: &[Workload], rounds: usize, seconds: f64, progress: &dyn Progress) -> Result<Vec<Timed>> {
    progress.begin("timing", (rounds + 1) * workloads.len());
    let mut all = Vec::new();
    for workload in workloads {
        let (warm_up, outcome) = workload.time(1)?;
        let once = if warm_up < 20.0 * seconds { workload.time(1)?.0 } else { warm_up };
        let timed = Timed {
            name: workload.name.clone(),
            backend: workload.backend.clone(),
            threads: workload.pool.current_num_threads(),
            samples_s: Vec::new(),
            calibration_s: Vec::new(),
            cells: outcome.cells,
            answer: fingerprint(&outcome),
            hr: workload.hr,
            phases: workload.engine.backend.profile(&mut || drop(workload.time(1))),
        };
        all.push((timed, (seconds / once.max(1e-7)).ceil() as u64));
        progress.advance(1);
    }
    for _ in 0..rounds {
        for (workload, (timed, repeats)) in workloads.iter().zip(&mut all) {
            let (before, sample, after) = workload.pool.install(|| (calibrate(), workload.time(*repeats), calibrate()));
            timed.samples_s.push(sample?.0 / *repeats as f64);
            timed.calibration_s.push(before.midpoint(after));
            progress.advance(1);
        }
    }
    for (workload, (timed, _)) in workloads.iter().zip(&all) {
        require(workload.backend == workload.engine.backend.name(), || {
            format!(
                "the GPU failed while {} was timed, so its samples are void; run again, or leave it out with --backend",
                timed.name
            )
        })?;
    }
    Ok(all.into_iter().map(|(timed, _)| timed).collect())
}

/// The seconds that a fixed amount of arithmetic takes. It uses none of the product's code, so a slower kernel cannot
/// hide by slowing it too. Changing it voids comparisons with stored runs.
fn calibrate() -> f64 {
    let values: [f32; 1024] = std::array::from_fn(|i| i as f32);
    let mut sums = [0.0f32; 16];
    let started = Instant::now();
    for round in 0..1024 {
        for group in black_box(&values).as_chunks::<16>().0 {
            sums.iter_mut().zip(group).for_each(|(sum, value)| *sum += (value * value + round as f32).sqrt());
        }
    }
    black_box(sums);
    started.elapsed().as_secs_f64()
}

/// A checksum of every bit of the answer.
fn fingerprint(outcome: &Outcome) -> String {
    let mut checksum = crc32fast::Hasher::new();
    outcome.values.iter().for_each(|value| checksum.update(&value.to_le_bytes()));
    outcome.places.iter().for_each(|&place| checksum.update(&(place as u64).to_le_bytes()));
    format!("{:08x}", checksum.finalize())
}
