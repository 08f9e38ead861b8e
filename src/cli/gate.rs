//! The gate's flags and exit codes, which `gtrss bench`, `gtrss compare` and `gtrss history` share.

use std::path::PathBuf;

use anyhow::Result;

use super::console;
use crate::distinct::distinct;
use crate::experiment::bench::gate::{self, Accepted, GateRules, TimeVerdict};
use crate::experiment::bench::run::{BenchRun, Key};
use crate::io::Sheet;
use crate::listing::first_few;
use crate::report::bench::{self, Section, comparison, export};

/// How many workloads a failure's message names.
const NAMED_WORKLOADS: usize = 5;

/// Why the gate did not pass. Any other error exits with 2.
#[derive(Debug, thiserror::Error)]
pub enum GateFailure {
    #[error("regression in {}", first_few(.0, NAMED_WORKLOADS, "; "))]
    Regression(Vec<String>),
    #[error(
        "`require_time` was given, and the times of {} are inconclusive; run again when the machine is quiet, or with more `samples`",
        first_few(.0, NAMED_WORKLOADS, ", ")
    )]
    Inconclusive(Vec<String>),
    #[error("`require_time` was given, and the times were not compared; time both builds on one machine")]
    NotCompared,
}

impl GateFailure {
    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Regression(_) => 1,
            Self::Inconclusive(_) | Self::NotCompared => 3,
        }
    }
}

pub fn workload_label((name, backend, threads): Key) -> String {
    format!("{name} on {backend} × {threads}")
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum BenchFormat {
    #[default]
    Table,
    Markdown,
    Csv,
    Json,
    /// The JSON that github-action-benchmark reads as customSmallerIsBetter
    GithubActionBenchmark,
}

#[derive(clap::Args)]
pub struct OutputFlags {
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    pub format: BenchFormat,
    /// Print every workload on every backend
    #[arg(long)]
    pub details: bool,
}

impl OutputFlags {
    /// Prints one result, which comes in each form that a format may need. `run` is the latest run behind it.
    pub fn print(&self, sections: &[Section], sheet: Sheet, json: serde_json::Value, run: &BenchRun) -> Result<()> {
        match self.format {
            BenchFormat::Table => console::print(bench::text(sections)),
            BenchFormat::Markdown => console::print(bench::markdown(sections)),
            BenchFormat::Csv => console::print_sheet(&sheet, console::Format::Csv),
            BenchFormat::Json => console::print(format_args!("{json:#}")),
            BenchFormat::GithubActionBenchmark => {
                console::print(format_args!("{:#}", export::github_action_benchmark(run)))
            }
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Gate")]
pub struct GateFlags {
    /// How much a time may grow [default: 5% for builds that took turns, and otherwise 15%]
    #[arg(long, value_parser = percentage, allow_hyphen_values = true)]
    pub threshold: Option<f64>,
    /// How much an instruction count may grow [default: 1%]
    #[arg(long, value_name = "THRESHOLD", value_parser = percentage, allow_hyphen_values = true)]
    instruction_threshold: Option<f64>,
    /// How much a workload's peak memory may grow [default: 10%]
    #[arg(long, value_name = "THRESHOLD", value_parser = percentage, allow_hyphen_values = true)]
    memory_threshold: Option<f64>,
    /// Let through the intended changes in this file. Each line is WORKLOAD: REASON, or WORKLOAD (VERDICT): REASON
    #[arg(long, value_name = "FILE")]
    accept: Option<PathBuf>,
    /// Judge only what the machine's load cannot change: answers, HR, instruction counts and memory
    #[arg(long)]
    ignore_time: bool,
    /// Exit with 3 if the times are inconclusive, or were not compared
    #[arg(long, conflicts_with = "ignore_time")]
    pub require_time: bool,
}

impl GateFlags {
    pub fn rules(&self) -> Result<GateRules> {
        Ok(GateRules {
            ignores_time: self.ignore_time,
            time: self.threshold,
            instructions: self.instruction_threshold.unwrap_or(gate::INSTRUCTION_THRESHOLD),
            memory: self.memory_threshold.unwrap_or(gate::MEMORY_THRESHOLD),
            accepted: self.accept.as_deref().map(Accepted::load).transpose()?.unwrap_or_default(),
        })
    }

    pub fn judge(&self, [base, new]: [&BenchRun; 2], rules: &GateRules, output: &OutputFlags) -> Result<()> {
        let found = gate::compare(base, new, rules)?;
        if found.timing == TimeVerdict::NotCompared {
            console::warn(
                "the runs come from different CPUs or systems, so times are not compared; `machines` puts them side by side",
            );
        }
        if found.instructions.is_empty() && !base.instructions.is_empty() {
            console::warn(
                "the new run has none of the base run's instruction counts; give `gtrss bench` `instructions`",
            );
        }
        for name in rules.accepted.unknown_names(&Vec::from_iter(found.workloads.iter().map(|row| row.key.0))) {
            console::warn(&format!("`accept` lists {name:?}, but the runs have no such workload"));
        }
        // A closed pipe must not hide a failure.
        let printed = output.print(
            &comparison::sections(&found, output.details),
            comparison::csv(&found),
            comparison::json(&found),
            new,
        );
        let worse = found
            .regressions()
            .map(|(key, verdict)| format!("{} ({})", workload_label(key), verdict.words().to_lowercase()));
        let worse: Vec<_> = worse.collect();
        match found.timing {
            _ if !worse.is_empty() => Err(GateFailure::Regression(worse).into()),
            TimeVerdict::Inconclusive if self.require_time => {
                Err(GateFailure::Inconclusive(distinct(found.inconclusive().map(|key| key.0.to_owned()))).into())
            }
            TimeVerdict::NotCompared if self.require_time => Err(GateFailure::NotCompared.into()),
            _ => printed,
        }
    }
}

/// The sign is required, since 0.15 could mean 15% or 0.15%.
fn percentage(text: &str) -> Result<f64, &'static str> {
    let number = text.strip_suffix('%').and_then(|number| number.trim().parse::<f64>().ok());
    number
        .filter(|number| (0.0..f64::INFINITY).contains(number))
        .map(|n| n / 100.0)
        .ok_or("give a percentage, such as 15%")
}
