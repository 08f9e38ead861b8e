//! A benchmark run as tables and plots.

use std::path::{Path, PathBuf};

use super::plot::{Chart, Line, Panel, Scale, Style};
use super::table;
use crate::distinct::distinct;
use crate::error::Result;
use crate::experiment::bench::compare::Comparison;
use crate::experiment::bench::results::{Results, Timed, quantile};
use crate::experiment::bench::{QUERY_POINTS, SHAPES, USUAL_BATCH, USUAL_LENGTH, kernel_names};
use crate::io::{Cell, Sheet};

/// Cells a second of the device's own limit, or of the fastest that was timed on the CPU.
fn limit(results: &Results, on_device: bool) -> Option<f64> {
    let limits = results.workloads.iter().filter(|timed| timed.name == "limit" && timed.is_on_device() == on_device);
    limits.map(Timed::cells_a_second).reduce(f64::max)
}

fn milliseconds(seconds: f64) -> Cell {
    Cell::rounded(1e3 * seconds, 4)
}

/// Every workload's speed and, if a GPU took part, where its time went and where it overtakes the CPU.
pub fn text(results: &Results) -> String {
    let mut parts = vec![table::aligned(&speeds(results))];
    if let Some((gpu, phases)) = results.workloads.iter().find_map(|timed| Some((&timed.backend, timed.phases?))) {
        parts.push(format!("{}: start-up took {} ms", table::printable(gpu), milliseconds(phases.start_up_s)));
        let sheets = [phase_times(results), crossovers(results, gpu)];
        parts.extend(sheets.iter().filter(|sheet| !sheet.rows.is_empty()).map(table::aligned));
    }
    parts.join("\n\n")
}

fn phase_times(results: &Results) -> Sheet {
    let row = |timed: &Timed| {
        let phases = timed.phases.filter(|_| timed.name != "limit")?;
        let pairs = Some(phases.pairs as f64).filter(|&pairs| pairs > 0.0);
        let host_a_pair = phases.host_s.zip(pairs).map(|(seconds, pairs)| 1e9 * seconds / pairs);
        let read_back = pairs.map(|pairs| 100.0 * phases.read_back_bytes as f64 / (pairs * size_of::<f32>() as f64));
        Some(vec![
            ("workload", (&timed.name).into()),
            ("backend", (&timed.backend).into()),
            ("threads", timed.threads.into()),
            ("upload ms, once", milliseconds(phases.upload_s)),
            ("host ms", phases.host_s.map(milliseconds).into()),
            ("transfer ms", milliseconds(phases.transfer_s)),
            ("compute ms", milliseconds(phases.compute_s)),
            ("host ns a pair", host_a_pair.map(|nanoseconds| Cell::rounded(nanoseconds, 3)).into()),
            ("% of scores read back", read_back.map(|share| Cell::rounded(share, 3)).into()),
        ])
    };
    results.workloads.iter().filter_map(row).collect()
}

/// For each kernel and CPU contender, the smallest batch from which the GPU is faster at every size that was timed.
fn crossovers(results: &Results, gpu: &str) -> Sheet {
    let mut rows = Vec::new();
    for (kernel, (cpu, threads)) in
        kernel_names().into_iter().flat_map(|kernel| contenders(results).into_iter().map(move |c| (kernel, c)))
    {
        let race = |&(batch, length): &(usize, usize)| {
            let name = format!("{kernel}/{batch}x{length}");
            let on_gpu = results.workloads.iter().find(|timed| timed.name == name && timed.backend == gpu)?;
            Some((batch, on_gpu.seconds() < results.find((&name, cpu, threads))?.seconds()))
        };
        let races: Vec<_> = SHAPES
            .iter()
            .filter(|&&(_, length)| length == USUAL_LENGTH && !cpu.starts_with("gpu:"))
            .filter_map(race)
            .collect();
        let Some(&(largest, _)) = races.last() else { continue };
        let from = races.iter().rev().take_while(|&&(_, gpu_wins)| gpu_wins).last();
        let from = from.map_or(format!("not up to {largest}"), |(batch, _)| batch.to_string());
        rows.push(vec![
            ("kernel", kernel.into()),
            ("against", cpu.into()),
            ("threads", threads.into()),
            ("the GPU is faster from a batch of", Cell::Text(from)),
        ]);
    }
    rows.into_iter().collect()
}

fn contenders(results: &Results) -> Vec<(&str, usize)> {
    let kernels = results.workloads.iter().filter(|timed| timed.name != "limit");
    distinct(kernels.map(|timed| (timed.backend.as_str(), timed.threads)))
}

fn speeds(results: &Results) -> Sheet {
    let row = |timed: &Timed| {
        let spread = (quantile(&timed.samples_s, 0.75) - quantile(&timed.samples_s, 0.25)) / timed.seconds();
        let rate = Some(timed.cells_a_second()).filter(|&rate| rate > 0.0);
        vec![
            ("workload", (&timed.name).into()),
            ("backend", (&timed.backend).into()),
            ("threads", timed.threads.into()),
            ("ms", milliseconds(timed.seconds())),
            ("spread %", (100.0 * spread).round().into()),
            ("10⁹ cells/s", rate.map(|rate| Cell::rounded(rate / 1e9, 3)).into()),
            (
                "% of limit",
                rate.zip(limit(results, timed.is_on_device()))
                    .map(|(rate, limit)| (100.0 * rate / limit).round())
                    .into(),
            ),
            ("hr", timed.hr.map(|hr| Cell::rounded(hr, 3)).into()),
        ]
    };
    results.workloads.iter().map(row).collect()
}

pub fn comparison_sheet(comparisons: &[Comparison]) -> Sheet {
    let row = |Comparison { workload, seconds: [base, new], ratio, verdict }: &Comparison| {
        vec![
            ("workload", (&workload.name).into()),
            ("backend", (&workload.backend).into()),
            ("threads", workload.threads.into()),
            ("base ms", base.map(milliseconds).into()),
            ("new ms", new.map(milliseconds).into()),
            ("calibrated change %", ratio.map(|ratio| (100.0 * (ratio - 1.0)).round() + 0.0).into()),
            ("verdict", verdict.words().into()),
        ]
    };
    comparisons.iter().map(row).collect()
}

fn plot_path(run: &Path, kernel: &str, sweep: &str) -> PathBuf {
    run.with_file_name(format!("{}-{kernel}-{sweep}.svg", run.file_stem().unwrap_or_default().display()))
}

/// Every plot that may be drawn beside a run's file.
pub fn plot_paths(run: &Path) -> Vec<PathBuf> {
    kernel_names()
        .into_iter()
        .flat_map(|kernel| ["batch", "length"].map(|sweep| plot_path(run, kernel, sweep)))
        .collect()
}

/// Plots each kernel's speed against the batch size and the track length, in files named after `path`.
pub fn plot(results: &Results, path: &Path) -> Result<Vec<PathBuf>> {
    let contenders = contenders(results);
    let by_batch = SHAPES.iter().filter(|shape| shape.1 == USUAL_LENGTH).map(|shape| (shape.0, shape));
    let by_length = SHAPES.iter().filter(|shape| shape.0 == USUAL_BATCH).map(|shape| (shape.1, shape));
    let sweeps = [
        ("batch", format!("tracks in a batch, of {USUAL_LENGTH} points each"), by_batch.collect::<Vec<_>>()),
        ("length", format!("points in a track, in batches of {USUAL_BATCH}"), by_length.collect()),
    ];
    let mut written = Vec::new();
    for kernel in kernel_names() {
        for (sweep, x_title, shapes) in &sweeps {
            let line = |(style, &(backend, threads)): (usize, &(&str, usize))| {
                let point = |&(x, (batch, length)): &(usize, &(usize, usize))| {
                    let timed = results.find((&format!("{kernel}/{batch}x{length}"), backend, threads))?;
                    Some((x as f64, timed.cells_a_second() / 1e9))
                };
                let mut points: Vec<_> = shapes.iter().filter_map(point).collect();
                points.sort_by(|a, b| a.0.total_cmp(&b.0));
                let label = if threads == 1 { backend.into() } else { format!("{backend}, {threads} threads") };
                (points.len() > 1).then_some(Line::new(label, Style::nth(style), points))
            };
            let mut lines: Vec<_> = contenders.iter().enumerate().filter_map(line).collect();
            let Some(first) = lines.first() else { continue };
            let level = |limit: f64| first.points.iter().map(|point| (point.0, limit / 1e9)).collect();
            lines.extend(
                limit(results, false).map(level).map(|points| Line::new("the limit, one thread", Style::GUIDE, points)),
            );
            let chart = Chart {
                title: format!(
                    "The {} kernel, for a query of {QUERY_POINTS} points",
                    if kernel == "matrix" { kernel.into() } else { kernel.to_uppercase() }
                ),
                subtitle: format!("{}; {}", results.machine.cpu, results.data),
                panel: Panel {
                    x: (x_title.clone(), Scale::Measured),
                    y: ("10⁹ cells a second".into(), Scale::Log),
                    lines,
                },
            };
            let file = plot_path(path, kernel, sweep);
            chart.svg().save(&file)?;
            written.push(file);
        }
    }
    Ok(written)
}
