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
            let before = calibrate_for(workload);
            let sample = workload.time(*repeats);
            let after = calibrate_for(workload);
            timed.samples_s.push(sample?.0 / *repeats as f64);
            timed.calibration_s.push(before.max(after));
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
/// hide by slowing it too. It keeps every unit of a core busy, so it feels another tenant of that core at least as much
/// as any kernel does. Changing it voids comparisons with stored runs.
fn calibrate() -> f64 {
    let mut chains: [u64; 12] = black_box(std::array::from_fn(|i| i as u64));
    let started = Instant::now();
    for round in 0..black_box(60_000) {
        chains.iter_mut().for_each(|chain| *chain = chain.swap_bytes() ^ chain.wrapping_add(round));
    }
    black_box(chains);
    started.elapsed().as_secs_f64()
}

/// The slowest of the cores that a workload depends on. A driver may use them all.
fn calibrate_for(workload: &Workload) -> f64 {
    let on_each = |_: rayon::BroadcastContext| calibrate();
    let times = if workload.engine.backend.prefers_batches() {
        rayon::broadcast(on_each)
    } else {
        workload.pool.broadcast(on_each)
    };
    times.into_iter().fold(0.0, f64::max)
}

/// A checksum of every bit of the answer.
fn fingerprint(outcome: &Outcome) -> String {
    let mut checksum = crc32fast::Hasher::new();
    outcome.values.iter().for_each(|value| checksum.update(&value.to_le_bytes()));
    outcome.indices.iter().for_each(|&index| checksum.update(&(index as u64).to_le_bytes()));
    format!("{:08x}", checksum.finalize())
}
