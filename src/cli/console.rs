//! Results go to standard output. Progress, warnings and the choices made go to standard error.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use crate::io::{Cell, Row, Sheet};
use crate::progress::Progress;
use crate::report::table;

/// Away from a terminal, a line of progress is written this often.
const LOG_EVERY: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Table,
    Csv,
    Json,
}

/// For a single record.
#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub enum FactsFormat {
    #[default]
    Table,
    Json,
}

pub fn print_facts(facts: Row, format: FactsFormat) -> anyhow::Result<()> {
    match format {
        FactsFormat::Json => print(format_args!("{:#}", table::json(&Sheet::from_iter([facts]))[0])),
        FactsFormat::Table => {
            let line =
                |(name, value): (&str, Cell)| vec![("property", name.into()), ("value", Cell::Text(value.to_string()))];
            print(table::aligned(&facts.into_iter().filter(|fact| fact.1 != Cell::Empty).map(line).collect()))
        }
    }
}

pub fn print(text: impl Display) -> anyhow::Result<()> {
    Ok(writeln!(io::stdout().lock(), "{text}")?)
}

pub fn print_sheet(sheet: &Sheet, format: Format) -> anyhow::Result<()> {
    match format {
        Format::Table => print(table::aligned(sheet)),
        Format::Csv => Ok(sheet.write_csv(&mut io::stdout().lock())?),
        Format::Json => print(serde_json::to_string_pretty(&table::json(sheet))?),
    }
}

/// A closed standard error is no reason to stop.
pub fn note(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

pub fn warn(text: &str) {
    note(format_args!("warning: {}", table::printable(text)));
}

/// Shows progress with the time left: a bar on a terminal, and elsewhere a line now and then.
#[derive(Default)]
pub struct Meter(Mutex<Option<(ProgressBar, Instant)>>);

pub fn meter() -> Arc<dyn Progress> {
    Arc::new(Meter::default())
}

impl Meter {
    /// Writes clear of the bar.
    fn aside(&self, write: impl FnOnce()) {
        match &*self.0.lock().expect("no holder panics") {
            Some((bar, _)) => bar.suspend(write),
            None => write(),
        }
    }
}

impl Progress for Meter {
    fn note(&self, text: &str) {
        self.aside(|| note(table::printable(text)));
    }

    fn warn(&self, text: &str) {
        self.aside(|| warn(text));
    }

    fn begin(&self, stage: &str, total: usize) {
        let style = ProgressStyle::with_template("{msg} {bar:30} {percent}%, {eta} left").expect("a valid template");
        let bar = ProgressBar::new(total as u64).with_style(style).with_message(stage.to_owned());
        // Dropping a bar clears it.
        *self.0.lock().expect("no holder panics") = Some((bar, Instant::now()));
    }

    fn advance(&self, steps: usize) {
        let mut stage = self.0.lock().expect("no holder panics");
        let Some((bar, logged)) = &mut *stage else { return };
        bar.inc(steps as u64);
        let (done, total) = (bar.position(), bar.length().unwrap_or(0));
        if done >= total {
            *stage = None;
        } else if logged.elapsed() >= LOG_EVERY && !io::stderr().is_terminal() {
            *logged = Instant::now();
            note(format_args!("{}: {}%, {} left", bar.message(), 100 * done / total, HumanDuration(bar.eta())));
        }
    }
}
