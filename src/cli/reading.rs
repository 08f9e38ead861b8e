//! The flags that say how to read files, and the reading itself, with its notes and warnings.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use clap::Args;

use super::console::Meter;
use crate::error::Error;
use crate::io::options::{self, ColumnChoice, DecimalMark, TimeFormat};
use crate::io::{self, Input, ReadOptions, ReadReport, STANDARD_INPUT};
use crate::progress::Progress;
use crate::search::{Index, Shard};
use crate::trajectory::{Coordinates, Dataset};

#[derive(Args)]
#[command(next_help_heading = "Reading")]
pub struct Reading {
    /// What the columns hold, by position (lat,lon,-,t) or by name (id=Trip,lat=Y). The roles are id, t, date, lon, lat,
    /// x, y and geometry, and - is none [default: from the header]
    #[arg(long, value_name = "ROLES", allow_hyphen_values = true)]
    columns: Option<ColumnChoice>,
    /// What the positions are, whatever their columns are called
    #[arg(long, value_enum)]
    coordinates: Option<Coordinates>,
    /// The separator, if it is not a comma, a semicolon, a tab, a bar or spaces
    #[arg(long, value_name = "MARK", value_parser = options::delimiter)]
    delimiter: Option<u8>,
    /// The decimal mark, if numbers such as 1,234 leave it in doubt
    #[arg(long, value_enum, value_name = "MARK")]
    decimal_mark: Option<DecimalMark>,
    /// day-first or month-first; a pattern such as "%d/%m/%Y %H:%M"; or for numbers, seconds, milliseconds or a
    /// spreadsheet's days
    #[arg(long, value_name = "FORMAT")]
    time_format: Option<TimeFormat>,
    /// Cut the data, but never a query, wherever it pauses for longer than this, such as 30m
    #[arg(long, value_name = "TIME", value_parser = options::duration)]
    split_gap: Option<f64>,
    /// Stop at a bad row, where otherwise it is left out with a warning
    #[arg(long)]
    strict: bool,
}

/// For a command that also reads queries.
#[derive(Args)]
#[command(next_help_heading = "Reading")]
pub struct QueryReading {
    #[command(flatten)]
    pub data: Reading,
    /// As --columns, for the queries
    #[arg(long, value_name = "ROLES", allow_hyphen_values = true, requires = "queries")]
    query_columns: Option<ColumnChoice>,
}

impl Reading {
    pub fn options(&self) -> ReadOptions {
        let &Self { coordinates, delimiter, decimal_mark, split_gap, strict, .. } = self;
        let (columns, time_format) = (self.columns.clone().unwrap_or_default(), self.time_format.clone());
        ReadOptions {
            columns,
            for_queries: false,
            coordinates,
            delimiter,
            decimal_mark,
            time_format,
            split_gap,
            strict,
        }
    }

    pub fn load(&self, paths: &[impl AsRef<Path>]) -> Result<Index> {
        self.load_from(Input::paths(paths), &Meter::default())
    }

    pub fn load_from(&self, input: Input, progress: &dyn Progress) -> Result<Index> {
        let (index, report) = io::load(input, &self.options(), progress)?;
        tell(&report, "the data", progress);
        if let Some(Shard { number, count: count @ 2.., .. }) = index.shard {
            progress.warn(&format!("this is only shard {number} of {count}; give its folder for all the data"));
        }
        Ok(index)
    }

    /// Both in the frame of the second.
    pub fn load_pair(&self, first: &Path, second: &Path) -> Result<(Dataset, Arc<Dataset>)> {
        let (data, meter) = (self.load(&[second])?.data, Meter::default());
        let (given, report) = io::read(Input::paths(&[first]), &self.options(), &meter)?;
        report.warnings().iter().for_each(|warning| meter.warn(warning));
        let other = data.project_into_frame(given).with_context(|| first.display().to_string())?;
        Ok((
            if let Some(seconds) = self.split_gap { other.cut_at_pauses(seconds, &Default::default()) } else { other },
            data,
        ))
    }
}

impl QueryReading {
    /// The data, and the queries in its frame. The queries are read first, since a fault in them is found sooner.
    pub fn load(&self, data: &[PathBuf], queries: &Path) -> Result<(Index, Dataset)> {
        let (columns, meter) = (self.query_columns.clone().unwrap_or_default(), Meter::default());
        let options = ReadOptions { columns, for_queries: true, split_gap: None, ..self.data.options() };
        let (given, report) = io::read(Input::paths(&[queries]), &options, &meter)?;
        tell(&report, "the queries", &meter);
        let index = self.data.load(data)?;
        let routes = index.data.project_into_frame(given).with_context(|| queries.display().to_string())?;
        Ok((index, routes))
    }
}

/// Says how `what` was read.
pub fn tell(report: &ReadReport, what: &str, progress: &dyn Progress) {
    progress.note(&format!("read {what} as {}", report.form()));
    report.warnings().iter().for_each(|warning| progress.warn(warning));
}

/// Proves that each input is there before any is read. A pipe is not opened, since that would use it up.
pub fn check_inputs<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
    let (piped, named): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| *path == Path::new(STANDARD_INPUT));
    ensure!(piped.len() <= 1, "standard input can be read once; give files for the rest");
    for path in named {
        if path.metadata().map_err(Error::io(path, "open it"))?.is_file() {
            File::open(path).map_err(Error::io(path, "open it"))?;
        }
    }
    Ok(())
}

/// Proves that a file can be written, and that it is none of the `inputs`.
pub fn prepare_output<'a>(path: &Path, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
    let real = path.canonicalize().ok().filter(|real| real.is_file());
    let is_input = real.is_some() && inputs.into_iter().any(|input| input.canonicalize().ok() == real);
    ensure!(!is_input, "{} is the data itself; give the output a name of its own", path.display());
    Ok(io::prepare_file(path)?)
}
