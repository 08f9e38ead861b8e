//! `gtrss bench`.

mod backends;
mod workloads;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::ArgGroup;

use self::backends::BackendFlags;
use self::workloads::WorkloadFlags;
use super::console::{self, Format, Meter};
use super::gate::{BenchFormat, GateFlags, OutputFlags};
use super::invocation::Invocation;
use super::reading;
use crate::experiment::bench::against::{self, Schedule};
use crate::experiment::bench::gate::PAIRED_THRESHOLD;
use crate::experiment::bench::run::{BenchRun, Counted};
use crate::experiment::bench::worker::{self, BenchCommand};
use crate::experiment::bench::{self, BenchPlan, Workload, instructions, shader_check};
use crate::experiment::machine::Machine;
use crate::kernel::gpu::Shaders;
use crate::listing::counted;
use crate::progress::{Progress, Silent};
use crate::report::bench::export;
use crate::{io, report};

/// A run that is stored for later comparison takes its samples in this many processes.
const STORED_RUN_PROCESSES: u16 = 3;
/// The default rounds of timing in turns. Editing a shader calls for a quick answer.
const ROUNDS: u16 = 5;
const SHADER_ROUNDS: u16 = 2;

/// Time kernels, searches, builds and file reading, on every backend
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gtrss bench --quick --out out/run.json\n  \
                        gtrss bench --only dtw --axis batch=16,256,4096 --format csv\n  \
                        gtrss bench --quick --only erp --shaders shaders\n  gtrss bench --quick --against old/gtrss")]
#[command(group(ArgGroup::new("in_turns").args(["against", "shaders"]).multiple(true)))]
#[command(mut_group("GateFlags", |group| group.requires("in_turns")))]
pub struct Bench {
    /// List the chosen workloads with their axes, and time nothing
    #[arg(long, conflicts_with_all = ["out", "in_turns"])]
    list: bool,
    /// Time only the workloads whose names start like these, such as dtw,scan/erp
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    only: Vec<String>,
    /// Store the samples in this file, and write a page and plots beside it
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Add the samples to those that --out already has
    #[arg(long, requires = "out", conflicts_with = "in_turns")]
    append: bool,
    /// A name for the run, which `gtrss history` shows
    #[arg(long, value_name = "TEXT")]
    label: Option<String>,
    /// How many samples to take of each workload
    #[arg(long, default_value_t = 11, value_parser = clap::value_parser!(u16).range(1..))]
    samples: u16,
    /// Share the samples among this many processes, one after another [default: 3 with --out or --format json, else 1]
    #[arg(long, value_name = "N", conflicts_with = "in_turns", value_parser = clap::value_parser!(u16).range(1..))]
    processes: Option<u16>,
    /// Count each workload's instructions too, with Valgrind
    #[arg(long, conflicts_with = "shaders")]
    instructions: bool,
    /// Check the WGSL files in this folder against the CPU, and time them in turns with the built-in shaders
    #[arg(long, value_name = "DIR")]
    shaders: Option<PathBuf>,
    /// Write the built-in shaders to this folder, for editing, and time nothing
    #[arg(long, value_name = "DIR", exclusive = true)]
    export_shaders: Option<PathBuf>,
    /// Answer another gtrss's requests for samples
    #[arg(long, hide = true)]
    worker: bool,
    /// A file that the other gtrss writes, which is not data
    #[arg(long, hide = true)]
    run_output: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    workloads: WorkloadFlags,
    #[command(flatten)]
    backends: BackendFlags,
    /// Take turns with this other build of gtrss, and exit with 1 if this one is worse
    #[arg(long, value_name = "BINARY", help_heading = "Gate")]
    against: Option<PathBuf>,
    /// Time a workload that is in doubt in up to this many pairs of processes [default: 5, or 2 with --shaders]
    #[arg(long, requires = "in_turns", help_heading = "Gate")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    rounds: Option<u16>,
    /// Store the samples of the other build, or of the built-in shaders, in this file
    #[arg(long, value_name = "FILE", requires = "in_turns", help_heading = "Gate")]
    base_out: Option<PathBuf>,
    #[command(flatten)]
    gate: GateFlags,
}

impl Bench {
    pub fn run(&self, invocation: &Invocation) -> Result<()> {
        if let Some(folder) = &self.export_shaders {
            Shaders::export(folder)?;
            console::note(format_args!(
                "the shaders are in {}; files that were already there are unchanged",
                folder.display()
            ));
            return Ok(());
        }
        let inputs: Vec<_> = self.workloads.testbed.inputs().cloned().collect();
        reading::check_inputs(&inputs)?;
        self.backends.check()?;
        if self.list {
            return self.print_list();
        }
        if self.worker {
            let (run, workloads) = self.prepare(&self.run_output)?;
            return Ok(worker::serve(run, &workloads, self.workloads.choice(&self.only).sample_seconds())?);
        }
        if self.instructions {
            instructions::require_valgrind()?;
        }

        let takes_turns = self.against.is_some() || self.shaders.is_some();
        let can_be_read_again = inputs.iter().all(|path| path.is_file() || path.is_dir());
        ensure!(
            can_be_read_again || !(takes_turns || self.instructions || self.processes > Some(1)),
            "`against`, `shaders`, `instructions` and `processes` read the data again, so it cannot come from a pipe; give files"
        );
        let outputs = [self.claim_outputs(&inputs)?, self.run_output.clone()].concat();
        if takes_turns {
            return self.run_in_turns(&outputs, invocation);
        }
        let is_stored = self.out.is_some() || self.output.format == BenchFormat::Json;
        let processes = self.processes.unwrap_or(if is_stored && can_be_read_again { STORED_RUN_PROCESSES } else { 1 });
        self.run_alone(processes.into(), &outputs, invocation)
    }

    fn print_list(&self) -> Result<()> {
        let choice = self.workloads.choice(&self.only);
        let sheet = export::list(&choice.specs(&self.workloads.load(&choice, &[])?)?);
        match self.output.format {
            BenchFormat::Table => console::print_sheet(&sheet, Format::Table),
            BenchFormat::Markdown => console::print(report::table::markdown(&sheet)),
            BenchFormat::Csv => console::print_sheet(&sheet, Format::Csv),
            BenchFormat::Json | BenchFormat::GithubActionBenchmark => console::print_sheet(&sheet, Format::Json),
        }
    }

    /// This process takes the first share of the samples, and starts one more process for each other share.
    fn run_alone(&self, processes: usize, outputs: &[PathBuf], invocation: &Invocation) -> Result<()> {
        let earlier =
            self.out.as_deref().filter(|path| self.append && path.exists()).map(BenchRun::load).transpose()?;
        let shares = bench::samples_per_process(self.samples.into(), processes);
        let meter = Meter::default();
        let (mut run, workloads) = self.prepare(outputs)?;
        console::note(format_args!("timing {}", counted(workloads.len(), "workload")));
        run.workloads =
            bench::measure(&workloads, shares[0], self.workloads.choice(&self.only).sample_seconds(), &meter)?;
        drop(workloads);
        earlier.into_iter().try_for_each(|earlier| run.pool_with(earlier))?;

        let command =
            self.command(invocation.launcher()?, invocation.arguments_of::<BackendFlags>(), outputs, invocation);
        for (number, &samples) in (2..).zip(&shares[1..]) {
            console::note(format_args!("timing them in process {number} of {}", shares.len()));
            run.pool_with(command.run(samples)?)?;
        }
        if self.instructions {
            run.instructions = self.count(invocation.launcher()?, outputs, invocation, &meter)?;
        }
        self.describe(&mut run, invocation);
        self.save(&run)?;
        self.output.print(
            &report::bench::sections(&run, self.output.details),
            export::csv(&run),
            serde_json::json!(run),
            &run,
        )
    }

    /// Times this build, with any edited shaders, against the other build or else against itself.
    fn run_in_turns(&self, outputs: &[PathBuf], invocation: &Invocation) -> Result<()> {
        let rules = self.gate.rules()?;
        let meter = Meter::default();
        // A bare name is a file here if there is one, and otherwise a command.
        let other = self
            .against
            .as_ref()
            .map(|binary| if binary.is_file() { Path::new(".").join(binary) } else { binary.into() });
        let launchers =
            [other.map_or_else(|| invocation.launcher(), |binary| Ok(vec![binary.into()]))?, invocation.launcher()?];
        let mut flags = [(); 2].map(|()| invocation.arguments_of::<BackendFlags>());
        if let Some(folder) = &self.shaders {
            self.check_shaders(folder, outputs, &meter)?;
            flags[0].push("--backend=gpu".into());
            flags[1].extend(["--shaders".into(), std::path::absolute(folder)?.into()]);
        }
        let commands =
            [0, 1].map(|side| self.command(launchers[side].clone(), flags[side].clone(), outputs, invocation));
        let schedule = Schedule {
            rounds: self.rounds.unwrap_or(if self.shaders.is_some() { SHADER_ROUNDS } else { ROUNDS }).into(),
            samples: self.samples.into(),
            threshold: self.gate.threshold.unwrap_or(PAIRED_THRESHOLD),
        };
        commands[0].check()?;
        let [mut base, mut new] = against::measure(&commands, &schedule, &meter)?;
        if self.instructions {
            // Neither count can disturb the other.
            let [base_launcher, new_launcher] = launchers;
            let counts = rayon::join(
                || self.count(base_launcher, outputs, invocation, &Silent),
                || self.count(new_launcher, outputs, invocation, &meter),
            );
            (base.instructions, new.instructions) = (counts.0?, counts.1?);
        }
        self.describe(&mut new, invocation);
        base.command = new.command.clone();
        base.backends = new.backends.clone();
        self.save(&new)?;
        self.base_out.iter().try_for_each(|path| base.save(path))?;
        // Whoever edits a shader wants to see changes below the threshold too.
        let output = OutputFlags { details: self.output.details || self.shaders.is_some(), ..self.output };
        self.gate.judge([&base, &new], &rules, &output)
    }

    fn check_shaders(&self, folder: &Path, outputs: &[PathBuf], progress: &dyn Progress) -> Result<()> {
        let shaders = Shaders::load(folder)?;
        match &shaders.edited()[..] {
            [] => console::note("these shaders are the same as the built-in ones"),
            edited => console::note(format_args!("edited shaders: {}", edited.join(", "))),
        }
        let choice = self.workloads.choice(&self.only);
        let specs = choice.specs(&self.workloads.load(&choice, outputs)?)?;
        let executors = self.backends.executors(Some(&shaders))?;
        Ok(executors.iter().try_for_each(|executor| shader_check::check(&executor.processor, &specs, progress))?)
    }

    /// The run with no samples yet, and what to time. `outputs` are not read.
    fn prepare(&self, outputs: &[PathBuf]) -> Result<(BenchRun, Vec<Workload>)> {
        let executors = self.backends.executors(self.shaders.as_deref().map(Shaders::load).transpose()?.as_ref())?;
        let choice = self.workloads.choice(&self.only);
        let testbed = self.workloads.load(&choice, outputs)?;
        let size = if choice.quick { ", quick" } else { "" };
        let data =
            format!("{}, {} trajectories, {} queries{size}", testbed.name, testbed.data.len(), testbed.queries.len());
        let run = BenchRun {
            swept: choice.sweeps.iter().map(|sweep| sweep.axis).collect(),
            ..BenchRun::begin(Machine::with(executors.iter().map(|executor| &executor.processor)), data)
        };
        let plan = BenchPlan { specs: choice.specs(&testbed)?, executors, progress: console::reporter() };
        Ok((run, bench::prepare(&testbed, &plan)?))
    }

    /// The same benchmark in another process, on the backends that `compute` names.
    fn command(
        &self,
        launcher: Vec<OsString>,
        compute: Vec<OsString>,
        outputs: &[PathBuf],
        invocation: &Invocation,
    ) -> BenchCommand {
        let arguments = [compute, invocation.arguments_of::<WorkloadFlags>()].concat();
        BenchCommand { launcher, arguments, only: self.only.clone(), outputs: outputs.into() }
    }

    fn count(
        &self,
        launcher: Vec<OsString>,
        outputs: &[PathBuf],
        invocation: &Invocation,
        progress: &dyn Progress,
    ) -> Result<Vec<Counted>> {
        Ok(instructions::count(
            &self.command(launcher, Vec::new(), outputs, invocation),
            &self.backends.backend,
            progress,
        )?)
    }

    fn describe(&self, run: &mut BenchRun, invocation: &Invocation) {
        run.command = invocation.recorded_command();
        run.label = self.label.clone().or(run.label.take());
        run.backends = backends::available();
    }

    fn save(&self, run: &BenchRun) -> Result<()> {
        if let Some(path) = &self.out {
            run.save(path)?;
            report::bench::write_beside(run, path)?;
            console::note(format_args!("wrote {} and {}", path.display(), report::bench::page_path(path).display()));
        }
        Ok(())
    }

    /// Returns every file that the run may write.
    fn claim_outputs(&self, inputs: &[PathBuf]) -> Result<Vec<PathBuf>> {
        ensure!(self.out.is_none() || self.out != self.base_out, "`out` and `base_out` are one file; give two");
        let mut outputs: Vec<_> = self.out.iter().chain(&self.base_out).cloned().collect();
        outputs.iter().try_for_each(|run| io::claim(run, inputs, BenchRun::is_ours))?;
        if let Some(run) = &self.out {
            outputs.extend(report::bench::claim_beside(run, inputs)?);
        }
        Ok(outputs)
    }
}
