//! `gtrss bench`.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, ensure};

use super::console::{self, Meter};
use super::reading;
use super::testbed::TestbedFlags;
use crate::distinct::distinct;
use crate::experiment::bench::results::{self, Results};
use crate::experiment::bench::{self, Contender, FULL_CITY, Plan, QUICK_CITY};
use crate::experiment::machine::Machine;
use crate::kernel::cpu::Level;
use crate::kernel::{BackendChoice, ComputeOptions, Demand, Processor, gpu};
use crate::report::plot::Svg;
use crate::{io, report};

/// Time each kernel, whole searches and builds, on every backend
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gtrss bench --quick --out out/run.json")]
pub struct Bench {
    #[command(flatten)]
    testbed: TestbedFlags,
    /// Smaller workloads and shorter samples
    #[arg(long)]
    quick: bool,
    /// Keep the raw samples in this file, and draw plots beside it
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Add the samples to those that --out already has
    #[arg(long, requires = "out")]
    append: bool,
    /// Time only the workloads whose names start like these, such as dtw,scan/erp
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    only: Vec<String>,
    /// How many samples to take of each workload
    #[arg(long, default_value_t = 11, value_parser = clap::value_parser!(u16).range(1..))]
    samples: u16,
    /// Time only these backends [default: all that this machine has]
    #[arg(long, value_delimiter = ',', help_heading = "Compute")]
    backend: Vec<BackendChoice>,
    /// The GPU to time, by its number or part of its name in `gtrss devices`
    #[arg(long, help_heading = "Compute")]
    adapter: Option<String>,
    /// Time the GPU with each of these shapes, as ROWSxCOLUMNSxWORKGROUP, or with "all" of a usual sweep
    #[arg(long, value_name = "SHAPES", value_parser = shapes, help_heading = "Compute")]
    gpu_shape: Option<Shapes>,
    /// Time each backend on these numbers of threads [default: 1, and all for the widest]
    #[arg(long, value_delimiter = ',', help_heading = "Compute")]
    threads: Vec<usize>,
}

#[derive(Clone)]
struct Shapes(Vec<gpu::Shape>);

fn shapes(text: &str) -> Result<Shapes> {
    let listed = || text.split(',').map(str::parse).collect::<Result<Vec<_>, _>>();
    Ok(Shapes(if text == "all" { gpu::Shape::sweep() } else { distinct(listed()?) }))
}

impl Bench {
    pub fn run(&self, command: String) -> Result<()> {
        let inputs: Vec<_> = self.testbed.inputs().cloned().collect();
        reading::check_inputs(&inputs)?;
        self.threads
            .iter()
            .try_for_each(|&count| ComputeOptions { threads: Some(count), ..ComputeOptions::default() }.check())?;
        let outputs = self.claim_outputs(&inputs)?;
        let earlier = self
            .out
            .as_ref()
            .filter(|path| self.append && path.exists())
            .map(|path| Results::load(path))
            .transpose()?;

        let (processors, backends) = self.processors()?;
        let threads = distinct(self.threads.iter().copied());
        let (trajectories, queries) = if self.quick { QUICK_CITY } else { FULL_CITY };
        let testbed = self.testbed.load(trajectories, queries, 0, &outputs)?;
        let plan =
            Plan { contenders: Contender::of(&processors, &threads), only: self.only.clone(), quick: self.quick };
        let workloads = bench::workloads(&testbed, &plan)?;
        let sample_seconds = if self.quick { 0.002 } else { 0.03 };
        let size = if self.quick { ", quick" } else { "" };
        let mut results = Results {
            version: results::VERSION,
            machine: Machine::with(&processors),
            command,
            data: format!(
                "{}, {} trajectories, {} queries{size}",
                testbed.name,
                testbed.data.len(),
                testbed.queries.len()
            ),
            backends,
            workloads: bench::measure(&workloads, self.samples.into(), sample_seconds, &Meter::default())?,
        };
        earlier.into_iter().try_for_each(|earlier| results.pool_with(earlier))?;
        if let Some(path) = &self.out {
            results.save(path)?;
            let plots = report::bench::plot(&results, path)?.len();
            console::note(format_args!("wrote {}, with {plots} plots beside it", path.display()));
        }
        console::print(report::bench::text(&results))
    }

    /// Returns the run's file and its plots.
    fn claim_outputs(&self, inputs: &[PathBuf]) -> Result<Vec<PathBuf>> {
        let Some(run) = &self.out else { return Ok(Vec::new()) };
        io::claim(run, inputs, Results::is_ours)?;
        let mut outputs = report::bench::plot_paths(run);
        outputs.iter().try_for_each(|plot| io::claim(plot, inputs, Svg::is_ours))?;
        outputs.push(run.clone());
        Ok(outputs)
    }

    /// Those asked for, and the names of all that the machine has.
    fn processors(&self) -> Result<(Vec<Processor>, Vec<String>)> {
        let adapter = self.adapter.as_deref();
        let mut chosen = Vec::new();
        for &choice in &self.backend {
            let adapter = adapter.filter(|_| choice == BackendChoice::Gpu);
            let options =
                ComputeOptions { backend: choice, adapter: adapter.map(Into::into), ..ComputeOptions::default() };
            let processor = Processor::choose(&options, Demand::default(), Arc::new(console::warn))?;
            if chosen.iter().all(|other: &Processor| other.name() != processor.name()) {
                chosen.push(processor);
            }
        }
        if chosen.is_empty() {
            chosen = bench::every_processor(
                adapter,
                Arc::new(|_| console::note("no GPU can be used, so only the CPU is timed")),
            )?;
        }
        if let Some(Shapes(shapes)) = &self.gpu_shape {
            let asks_for_gpu = self.backend.is_empty() || self.backend.contains(&BackendChoice::Gpu);
            ensure!(asks_for_gpu, "--gpu-shape is for --backend gpu; add it, or leave the shape out");
            if let Some(at) = chosen.iter().position(|processor| processor.device.is_some()) {
                let shaped = shapes.iter().map(|&shape| chosen[at].with_shape(Some(shape)));
                chosen.splice(at..=at, shaped.collect::<Result<Vec<_>, _>>()?);
            }
        }
        let levels = Level::available().into_iter().map(|level| level.name().into());
        Ok((chosen, distinct(levels.chain(gpu::adapters().iter().map(|adapter| adapter.about.label())))))
    }
}
