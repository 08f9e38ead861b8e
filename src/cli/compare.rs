//! `gtrss compare`.

use std::path::PathBuf;

use anyhow::Result;

use super::console;
use crate::experiment::bench::compare::{compare, same_hardware};
use crate::experiment::bench::results::Results;
use crate::report::{self, table};

/// What got worse. The command exits with 1 on this, and with 2 on any other error.
#[derive(Debug, thiserror::Error)]
#[error("regression in {}", .0.join("; "))]
pub struct Regression(Vec<String>);

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    #[default]
    Table,
    Markdown,
}

/// Compare two benchmark runs, and exit with 1 if the new one is worse
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gtrss compare base.json new.json --threshold 10% --format markdown")]
pub struct Compare {
    /// The run to compare against, from `gtrss bench --out`
    base: PathBuf,
    /// The run to judge
    new: PathBuf,
    /// How much a time may grow
    #[arg(long, default_value = "15%", value_parser = percentage, allow_hyphen_values = true)]
    threshold: f64,
    /// Judge only what is the same on every machine: answers, HR and cell counts
    #[arg(long)]
    ignore_time: bool,
    /// How to print the comparison
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

/// The sign is required, since 0.15 could mean 15% or 0.15%.
fn percentage(text: &str) -> Result<f64, &'static str> {
    let number = text.strip_suffix('%').and_then(|number| number.trim().parse::<f64>().ok());
    number
        .filter(|number| (0.0..f64::INFINITY).contains(number))
        .map(|n| n / 100.0)
        .ok_or("give a percentage, such as 15%")
}

impl Compare {
    pub fn run(&self) -> Result<()> {
        let base = Results::load(&self.base)?;
        let new = Results::load(&self.new)?;
        let comparisons = compare(&base, &new, Some(self.threshold).filter(|_| !self.ignore_time))?;
        if !self.ignore_time && !same_hardware(&base, &new) {
            console::warn("the runs come from different CPUs or systems, so times are not compared");
        }
        let sheet = report::bench::comparison_sheet(&comparisons);
        let printed = console::print(match self.format {
            Format::Table => table::aligned(&sheet),
            Format::Markdown => table::markdown(&sheet),
        });
        let worse = comparisons.iter().filter(|row| row.verdict.is_regression()).map(|row| {
            let (name, backend, threads) = row.workload.key();
            table::printable(&format!("{name} on {backend} × {threads} ({})", row.verdict.words().to_lowercase()))
        });
        // A closed pipe must not hide a regression.
        let worse: Vec<_> = worse.collect();
        if worse.is_empty() { printed } else { Err(Regression(worse).into()) }
    }
}
