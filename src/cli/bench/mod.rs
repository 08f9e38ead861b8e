//! `gtrss bench`.

mod backends;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use self::backends::BackendFlags;
use super::compare::{GateFlags, OutputFlags};
use super::console::{self, Meter};
use super::invocation::Invocation;
use super::reading;
use super::testbed::TestbedFlags;
use crate::experiment::bench::against::{self, Schedule};
use crate::experiment::bench::compare::PAIRED_THRESHOLD;
use crate::experiment::bench::results::{Counted, Results};
use crate::experiment::bench::worker::{self, Program};
use crate::experiment::bench::{self, FULL_CITY, Plan, QUICK_CITY, Workload, instructions};
use crate::experiment::machine::Machine;
use crate::progress::{Progress, Silent};
use crate::{io, report};

/// Time each kernel, whole searches and builds, on every backend
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gtrss bench --quick --out out/run.json\n  gtrss bench --quick --against old/gtrss")]
#[command(mut_group("GateFlags", |group| group.requires("against")))]
pub struct Bench {
    /// Smaller workloads and shorter samples, on 1,000 trajectories and 6 queries unless told
    #[arg(long)]
    quick: bool,
    /// Keep the raw samples in this file, and write a page and plots beside it
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Add the samples to those that --out already has
    #[arg(long, requires = "out", conflicts_with = "against")]
    append: bool,
    /// A name for the run, which `gtrss history` shows
    #[arg(long, value_name = "TEXT")]
    label: Option<String>,
    /// Time only the workloads whose names start like these, such as dtw,scan/erp
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    only: Vec<String>,
    /// How many samples to take of each workload
    #[arg(long, default_value_t = 11, value_parser = clap::value_parser!(u16).range(1..))]
    samples: u16,
    /// Count each workload's instructions too, with Valgrind
    #[arg(long)]
    instructions: bool,
    /// Answer another gtrss's requests for samples
    #[arg(long, hide = true)]
    worker: bool,
    /// A file that the other gtrss writes, which is not data
    #[arg(long, hide = true, requires = "worker")]
    run_output: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    testbed: TestbedFlags,
    #[command(flatten)]
    backends: BackendFlags,
    /// Take turns with this other build of gtrss, and exit with 1 if this one is worse
    #[arg(long, value_name = "BINARY", help_heading = "Gate")]
    against: Option<PathBuf>,
    /// Time a workload that is in doubt in up to this many pairs of processes
    #[arg(long, default_value_t = 5, requires = "against", help_heading = "Gate")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// Keep the other build's samples in this file
    #[arg(long, value_name = "FILE", requires = "against", help_heading = "Gate")]
    base_out: Option<PathBuf>,
    #[command(flatten)]
    gate: GateFlags,
}

impl Bench {
    pub fn run(&self, invocation: &Invocation) -> Result<()> {
        let inputs: Vec<_> = self.testbed.inputs().cloned().collect();
        reading::check_inputs(&inputs)?;
        self.backends.check()?;
        if self.instructions {
            instructions::require_valgrind()?;
        }
        if self.instructions || self.against.is_some() {
            let can_be_read_again = |path: &PathBuf| path.is_file() || path.is_dir();
            ensure!(
                inputs.iter().all(can_be_read_again),
                "`against` and `instructions` read the data again, so it cannot come from a pipe; give files"
            );
        }
        if self.worker {
            let (run, workloads, plan) = self.prepare(&self.run_output)?;
            return Ok(worker::serve(run, &workloads, &plan)?);
        }
        let outputs = self.claim_outputs(&inputs)?;
        match &self.against {
            Some(binary) => self.run_against(binary, &outputs, invocation),
            None => self.run_alone(&outputs, invocation),
        }
    }

    fn run_alone(&self, outputs: &[PathBuf], invocation: &Invocation) -> Result<()> {
        let earlier = self.out.as_deref().filter(|path| self.append && path.exists()).map(Results::load).transpose()?;
        let (mut run, workloads, plan) = self.prepare(outputs)?;
        console::note(format_args!("timing {} workloads", workloads.len()));
        run.workloads = bench::measure(&workloads, self.samples.into(), plan.sample_seconds(), &*plan.progress)?;
        run.instructions = self.count(invocation.launcher()?, outputs, invocation, &*plan.progress)?;
        self.describe(&mut run, invocation);
        earlier.into_iter().try_for_each(|earlier| run.pool_with(earlier))?;
        self.save(&run)?;
        self.output.print(&report::bench::sections(&run, self.output.details), || serde_json::json!(run))
    }

    fn run_against(&self, binary: &Path, outputs: &[PathBuf], invocation: &Invocation) -> Result<()> {
        // A bare name is a file here if there is one, and otherwise a command.
        let binary = if binary.is_file() { Path::new(".").join(binary) } else { binary.into() };
        let launchers = [vec![binary.into()], invocation.launcher()?];
        let compute = invocation.arguments_of::<BackendFlags>();
        let programs = launchers.clone().map(|launcher| self.program(launcher, &compute, outputs, invocation));
        let schedule = Schedule {
            rounds: self.rounds.into(),
            samples: self.samples.into(),
            threshold: self.gate.threshold.unwrap_or(PAIRED_THRESHOLD),
        };
        let meter = Meter::default();
        programs[0].check()?;
        let [mut base, mut new] = against::measure(&programs, &schedule, &meter)?;
        // Neither count can disturb the other.
        let [base_launcher, new_launcher] = launchers;
        let counts = rayon::join(
            || self.count(base_launcher, outputs, invocation, &Silent),
            || self.count(new_launcher, outputs, invocation, &meter),
        );
        base.instructions = counts.0?;
        new.instructions = counts.1?;
        self.describe(&mut new, invocation);
        base.command = new.command.clone();
        base.backends = new.backends.clone();
        self.save(&new)?;
        self.base_out.iter().try_for_each(|path| base.save(path))?;
        self.gate.judge(&base, &new, &self.output)
    }

    /// The run with no samples yet, and what to time. `outputs` are not read.
    fn prepare(&self, outputs: &[PathBuf]) -> Result<(Results, Vec<Workload>, Plan)> {
        let contenders = self.backends.contenders()?;
        let (made, kept) = if self.quick { (QUICK_CITY, QUICK_CITY) } else { (FULL_CITY, [usize::MAX; 2]) };
        let testbed = self.testbed.load_within(made, kept, 0, outputs)?;
        let size = if self.quick { ", quick" } else { "" };
        let data =
            format!("{}, {} trajectories, {} queries{size}", testbed.name, testbed.data.len(), testbed.queries.len());
        let run = Results::begin(Machine::with(contenders.iter().map(|contender| &contender.processor)), data);
        let plan = Plan { contenders, only: self.only.clone(), quick: self.quick, progress: console::reporter() };
        Ok((run, bench::workloads(&testbed, &plan)?, plan))
    }

    /// The same benchmark in another process, on the backends that `compute` names.
    fn program(
        &self,
        launcher: Vec<OsString>,
        compute: &[OsString],
        outputs: &[PathBuf],
        invocation: &Invocation,
    ) -> Program {
        let quick = self.quick.then(|| "--quick".into());
        let arguments = compute.iter().cloned().chain(quick).chain(invocation.arguments_of::<TestbedFlags>());
        Program { launcher, arguments: arguments.collect(), only: self.only.clone(), outputs: outputs.into() }
    }

    fn count(
        &self,
        launcher: Vec<OsString>,
        outputs: &[PathBuf],
        invocation: &Invocation,
        progress: &dyn Progress,
    ) -> Result<Vec<Counted>> {
        if !self.instructions {
            return Ok(Vec::new());
        }
        Ok(instructions::count(&self.program(launcher, &[], outputs, invocation), &self.backends.backend, progress)?)
    }

    fn describe(&self, run: &mut Results, invocation: &Invocation) {
        run.command = invocation.for_the_record();
        run.label = self.label.clone();
        run.backends = backends::available();
    }

    fn save(&self, run: &Results) -> Result<()> {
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
        outputs.iter().try_for_each(|run| io::claim(run, inputs, Results::is_ours))?;
        if let Some(run) = &self.out {
            outputs.extend(report::bench::claim_beside(run, inputs)?);
        }
        Ok(outputs)
    }
}
