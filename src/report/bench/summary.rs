//! CPU or GPU? For each workload, what vectors, threads and the device each gain.

use super::entrants::Entrants;
use super::{Section, crossover, executor_name, milliseconds, ratio, without_empty_columns};
use crate::digits::rounded;
use crate::distinct::distinct;
use crate::experiment::bench::run::{BenchRun, Timed};
use crate::experiment::bench::speed_up::{Lead, SpeedUp};
use crate::io::{Cell, Row};
use crate::kernel::cpu::Level;

const GAINS: &str = "The vector gain is SIMD over scalar on equal threads. The thread gain is one SIMD level on the most threads \
    over the fewest. The device gain is the GPU over the CPU's best. Brackets hold 95% intervals.";

pub fn sections(run: &BenchRun) -> Vec<Section> {
    let (kernels, others): (Vec<_>, Vec<_>) = Entrants::headline(run)
        .into_iter()
        .partition(|entrants| entrants.any().is_kernel() || entrants.any().is_limit());
    let sheet = |rows: &[Entrants], figure: fn(&Timed) -> Cell| {
        without_empty_columns(rows.iter().map(|entrants| row(entrants, figure)).collect())
    };
    let throughput = |timed: &Timed| timed.cells_per_second().map(|rate| Cell::rounded(rate / 1e9, 3)).into();
    let has_gains = kernels.iter().chain(&others).any(|entrants| entrants.0.len() > 1 && entrants.best_cpu().is_some());

    let mut sections = vec![Section::text(format!("CPU or GPU? {}", answer(run, &kernels, &others)))];
    sections.extend(load_warning(run).map(Section::text));
    sections.extend(Section::of_rows("Kernels, in 10⁹ cells per second:", sheet(&kernels, throughput)));
    sections.extend(Section::of_rows(
        "Other workloads, in milliseconds:",
        sheet(&others, |timed| milliseconds(timed.seconds())),
    ));
    sections.extend(has_gains.then(|| Section::text(GAINS)));
    sections.extend(crossover::along_axes(run));
    sections
}

pub fn load_warning(run: &BenchRun) -> Option<String> {
    let waiting =
        run.workloads.iter().filter(|timed| timed.is_disturbed()).filter_map(|timed| timed.waiting).reduce(f64::max)?;
    Some(format!(
        "The machine was busy: other programs took up to {:.0}% of the threads' time, so speeds are too low and ratios \
         unreliable. Run again when it is quiet.",
        100.0 * waiting
    ))
}

fn row(entrants: &Entrants, figure: fn(&Timed) -> Cell) -> Row {
    let gain = |gain: Option<SpeedUp>| gain.map(|gain| ratio(gain.ratio)).into();
    let (best, lead) = best_cpu(entrants).unzip();
    vec![
        ("workload", (&entrants.any().name).into()),
        ("scalar", entrants.scalar().map(figure).into()),
        ("SIMD", entrants.simd().map(figure).into()),
        ("threaded", entrants.threaded().map(figure).into()),
        ("GPU", entrants.best_gpu().map(figure).into()),
        ("vector gain", gain(entrants.vector_gain())),
        ("thread gain", gain(entrants.thread_gain())),
        ("device gain", entrants.device_gain().map(with_interval).as_ref().into()),
        ("the CPU's best", best.as_ref().into()),
        ("its lead", lead.flatten().as_ref().into()),
        ("hr", entrants.any().hr.map(|hr| Cell::rounded(hr, 3)).into()),
    ]
}

/// The fastest executor on the CPU, if the samples can tell, and its lead over the second.
fn best_cpu(entrants: &Entrants) -> Option<(String, Option<String>)> {
    let name = |timed: &Timed| executor_name((&timed.backend, timed.threads));
    let best = entrants.best_cpu()?;
    let Some(second) = entrants.on_cpu().nth(1) else { return Some((name(best), None)) };
    let lead = SpeedUp::of(best, second);
    let verdict = match lead.lead() {
        _ if entrants.on_cpu().any(Timed::is_disturbed) => "too busy to tell".into(),
        Lead::Faster => name(best),
        Lead::TooFewSamples => "too few samples to tell".into(),
        _ => format!("{} or {}", name(best), name(second)),
    };
    Some((verdict, Some(with_interval(lead))))
}

fn with_interval(speed_up: SpeedUp) -> String {
    let interval = speed_up.interval.map(|[low, high]| format!(" ({} to {})", rounded(low, 3), rounded(high, 3)));
    format!("{}{}", ratio(speed_up.ratio), interval.unwrap_or_default())
}

/// The kernels decide, if any were timed.
fn answer(run: &BenchRun, kernels: &[Entrants], others: &[Entrants]) -> String {
    let Some(gpu) = run.workloads.iter().find(|timed| timed.is_on_device()).map(|timed| &timed.backend) else {
        return "No GPU was timed; `gtrss devices` lists this machine's.".into();
    };
    let (rows, what) = if kernels.is_empty() { (others, "workload") } else { (kernels, "kernel") };
    let races: Vec<_> =
        rows.iter().filter_map(|entrants| Some((&*entrants.any().name, entrants.device_gain()?.lead()))).collect();
    let part = |(lead, words): (Lead, String)| {
        let names: Vec<_> = races.iter().filter(|race| race.1 == lead).map(|race| race.0).collect();
        let names = if names.len() == races.len() { format!("every {what}") } else { names.join(", ") };
        races.iter().any(|race| race.1 == lead).then(|| format!("{words} in {names}."))
    };
    let beaten = rows.iter().filter(|entrants| entrants.device_gain().is_some_and(|gain| gain.lead() == Lead::Faster));
    let beaten = beaten.filter_map(Entrants::best_cpu).map(|timed| executor_name((&timed.backend, timed.threads)));
    let parts = [
        (Lead::Faster, format!("The GPU: {gpu} is faster than {}", distinct(beaten).join(" or "))),
        (Lead::Slower, format!("The CPU: at its best it is faster than {gpu}")),
        (Lead::Tie, "Neither is clearly faster".into()),
        (Lead::TooBusy, "The machine was too busy to tell".into()),
        (Lead::TooFewSamples, "There are too few samples to tell".into()),
    ];
    if races.is_empty() {
        return format!("Only {gpu} was timed.");
    }
    let uses_whole_cpu = |timed: &Timed| {
        !timed.is_on_device() && timed.backend != Level::Scalar.name() && timed.threads >= run.machine.cores
    };
    let may_flatter_gpu = races.iter().any(|race| race.1 != Lead::Slower) && !run.workloads.iter().any(uses_whole_cpu);
    let caveat =
        may_flatter_gpu.then(|| "But the CPU was not timed with SIMD on all its cores, which may be faster.".into());
    Vec::from_iter(parts.into_iter().filter_map(part).chain(caveat)).join(" ")
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// Each executor comes with its milliseconds for batches of 16, 128 and 1,024.
    fn summary(executors: &[(&str, usize, [f64; 3])], waiting: f64) -> String {
        let timed = |&(backend, threads, times): &(&str, usize, [f64; 3])| {
            let phases = json!({"start_up_s": 0, "upload_s": 0, "transfer_s": 0, "compute_s": 0});
            [16, 128, 1024]
                .into_iter()
                .zip(times)
                .map(move |(batch, ms)| {
                    let jitter = if backend == "simd:avx512" { [0.9, 1.0, 1.1] } else { [1.0; 3] };
                    json!({"name": format!("dtw/{batch}x200"), "backend": backend, "threads": threads, "answer": "",
                    "axes": {"batch": batch, "track": 200}, "samples_s": jitter.map(|factor| factor * ms / 1e3),
                    "calibration_s": [1, 1, 1], "cells": batch * 1_000_000, "waiting": waiting,
                    "phases": (backend == "gpu:card").then_some(&phases)})
                })
                .collect::<Vec<_>>()
        };
        let run = json!({"version": 1, "machine": {"cores": 2}, "workloads": Vec::from_iter(executors.iter().flat_map(timed))});
        crate::report::bench::markdown(&sections(&serde_json::from_value(run).unwrap()))
    }

    const EXECUTORS: [(&str, usize, [f64; 3]); 4] = [
        ("scalar", 1, [16.0, 128.0, 1024.0]),
        ("simd:avx2", 1, [4.0, 32.0, 256.0]),
        ("simd:avx2", 2, [4.0, 16.0, 128.0]),
        ("gpu:card", 1, [50.0, 15.0, 16.0]),
    ];

    #[test]
    fn vectors_threads_and_the_device_each_have_a_gain_of_their_own() {
        let printed = summary(&EXECUTORS, 0.0);
        assert!(
            printed.starts_with("CPU or GPU? The GPU: gpu:card is faster than simd:avx2 on 2 threads in"),
            "{printed}"
        );
        let row = "| dtw/1024x200 | 1 | 4 | 8 | 64 | 4 | 2 | 8 (8 to 8) | simd:avx2 on 2 threads | 2 (2 to 2) |";
        assert!(printed.contains(row) && printed.ends_with("| dtw | batch | 128 |"), "{printed}");
    }

    #[test]
    fn a_win_over_part_of_the_cpu_says_so() {
        let [scalar, one_thread, _, gpu] = EXECUTORS;
        let has_caveat = |executors: &[_]| summary(executors, 0.0).contains("not timed with SIMD on all its cores");
        assert!(has_caveat(&[scalar, gpu]) && has_caveat(&[one_thread, gpu]) && !has_caveat(&EXECUTORS));
        assert!(summary(&[scalar, gpu], 0.0).contains("gpu:card is faster than scalar in every kernel."));
    }

    #[test]
    fn no_winner_is_named_on_a_busy_machine_or_within_the_noise() {
        let busy = summary(&EXECUTORS, 0.4);
        assert!(busy.starts_with("CPU or GPU? The machine was too busy to tell"), "{busy}");
        assert!(
            busy.contains("| too busy to tell |") && busy.contains("up to 40%") && !busy.contains("| 128 |"),
            "{busy}"
        );
        let close = summary(&[EXECUTORS[1], ("simd:avx512", 1, [4.0, 32.0, 250.0])], 0.0);
        assert!(close.contains("| simd:avx512 or simd:avx2 |"), "{close}");
    }
}
