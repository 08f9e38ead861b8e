//! The commands' work without their printing, for the Python package.
//!
//! Options come as the words of flags. So both have one set of names, defaults and checks.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};
use clap::error::{ContextKind, ErrorKind};
use clap::{Args, FromArgMatches};

use super::dtsm::DtsmFlags;
use super::finding::{self, SearchFlags};
use super::flags::DistanceFlags;
use super::index::IndexFlags;
use super::reading::{self, Reading};
use crate::error::Error;
use crate::io::{self, ReadOptions};
pub use crate::io::{Cell, Column, Input, Sheet, Table};
use crate::kernel::Query;
use crate::metric::Metric;
pub use crate::progress::Progress;
pub use crate::search::Shard;
use crate::search::{Index, Pair};
use crate::trajectory::{Coordinates, Dataset, Trajectories};

/// Why a call failed, in the terms that a language has exceptions for.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The system refused.
    #[error("{1}")]
    System(std::io::ErrorKind, String),
    /// An option does not exist.
    #[error("{0}")]
    Option(String),
    /// The data or an option's value is wrong.
    #[error("{0}")]
    Value(String),
}

impl From<anyhow::Error> for Failure {
    fn from(error: anyhow::Error) -> Self {
        match error.downcast_ref() {
            Some(Error::Io { cause, .. }) => Self::System(cause.kind(), format!("{error:#}")),
            _ => error.downcast().unwrap_or_else(|error| Self::Value(format!("{error:#}"))),
        }
    }
}

/// One call: its options, and who hears of its progress.
pub struct Call {
    /// Such as `--metric=erp`.
    pub words: Vec<String>,
    /// It gets the notes and warnings too.
    pub progress: Arc<dyn Progress>,
}

#[derive(Args)]
struct With<F: Args> {
    #[command(flatten)]
    flags: F,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Args)]
struct WholeFlags {
    #[arg(long, value_enum, default_value_t)]
    metric: Metric,
    #[command(flatten)]
    distance: DistanceFlags,
}

impl Call {
    fn parse<F: Args + FromArgMatches>(&self) -> Result<F> {
        let command = F::augment_args(clap::Command::new("gtrss").no_binary_name(true).disable_help_flag(true));
        let parsed = command.try_get_matches_from(&self.words).and_then(|matches| F::from_arg_matches(&matches));
        parsed.map_err(|error| {
            let keyword = |kind| error.get(kind).map(|flag| flag.to_string().trim_start_matches('-').replace('-', "_"));
            if error.kind() == ErrorKind::UnknownArgument {
                let hint =
                    keyword(ContextKind::SuggestedArg).map_or(String::new(), |near| format!("; did you mean {near}?"));
                let name = keyword(ContextKind::InvalidArg).unwrap_or_default();
                return Failure::Option(format!("this call has no option {name}{hint}")).into();
            }
            let text = error.to_string();
            let reason = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
            Failure::Value(reason.split_whitespace().collect::<Vec<_>>().join(" ")).into()
        })
    }

    /// As `gtrss index`, before it stores.
    pub fn index(&self, data: Input) -> Result<Index> {
        self.parse::<IndexFlags>()?.build(data, &self.progress)
    }

    /// As `gtrss index --shards`.
    pub fn shard(&self, data: Input, folder: &Path, count: usize) -> Result<()> {
        self.parse::<IndexFlags>()?.shard(data, folder, count, &self.progress)
    }

    /// As `gtrss search`. It also returns the most rows that a query may have.
    pub fn search(&self, index: &Index, queries: Option<Input>) -> Result<(Sheet, usize)> {
        let With::<SearchFlags> { flags, reading } = self.parse()?;
        ensure!(queries.is_some() != flags.has_query_id(), "give either queries or a query_id");
        let finder = flags.finder()?;
        flags.compute.run(|| {
            let routes = match queries {
                Some(queries) => (self.project_into_frame(&index.data, queries, &reading)?, None),
                None => flags.own_route(index)?,
            };
            let answers = finder.find(index, &routes, &self.progress)?;
            Ok((finding::sheet(&index.data, &routes.0, &answers), finder.goal.k))
        })
    }

    /// Reads the queries of a search. `usual` is what bare arrays hold.
    pub fn queries(&self, queries: Input, usual: Coordinates) -> Result<Trajectories> {
        self.read(queries, &self.parse::<With<SearchFlags>>()?.reading, usual)
    }

    /// A search of one track.
    pub fn best_match(&self, query: Input, track: Input) -> Result<Sheet> {
        let With::<SearchFlags> { flags, reading } = self.parse()?;
        let (finder, (route, index)) = (flags.finder()?, self.pair(query, track, &reading)?);
        let routes = (route, None);
        let answers = flags.compute.run(|| finder.find(&index, &routes, &self.progress))?;
        Ok(finding::sheet(&index.data, &routes.0, &answers))
    }

    /// Between all of `query` and all of `track`.
    pub fn distance(&self, query: Input, track: Input) -> Result<Cell> {
        let With::<WholeFlags> { flags, reading } = self.parse()?;
        let (route, Index { data, .. }) = self.pair(query, track, &reading)?;
        let query = Query::new(route.route(0), &flags.distance.scoring(flags.metric)?, &data.frame)?;
        Ok(Cell::single(Pair::new(&query, &data, 0).distance(0..data.points.len())))
    }

    /// As `gtrss dtsm`, for one pair.
    pub fn dtsm(&self, a: Input, b: Input) -> Result<Sheet> {
        let With::<DtsmFlags> { flags, reading } = self.parse()?;
        let (a, b) = self.pair(a, b, &reading)?;
        flags.compute.run(|| Ok(flags.compare(&a, &b.data, &self.progress)?.0))
    }

    /// One trajectory each, in the frame of the second.
    fn pair(&self, first: Input, second: Input, reading: &Reading) -> Result<(Dataset, Index)> {
        let second = reading.load_from(second, &*self.progress)?;
        let first = self.project_into_frame(&second.data, first, reading)?;
        let counts = [first.len(), second.data.len()];
        ensure!(
            counts == [1, 1],
            "these have {} and {} trajectories; give one each, or search an Index",
            counts[0],
            counts[1]
        );
        Ok((first, second))
    }

    fn project_into_frame(&self, data: &Dataset, queries: Input, reading: &Reading) -> Result<Dataset> {
        Ok(data.project_into_frame(self.read(queries, reading, data.frame.coordinates)?)?)
    }

    fn read(&self, queries: Input, reading: &Reading, usual: Coordinates) -> Result<Trajectories> {
        let options = reading.options();
        ensure!(options.split_gap.is_none(), "split_gap cuts data, and never a query; give it to the Index");
        let coordinates = options.coordinates.or(matches!(queries, Input::Arrays(_)).then_some(usual));
        let (given, report) = io::read(queries, &ReadOptions { coordinates, ..options }, &*self.progress)?;
        reading::tell(&report, "the queries", &*self.progress);
        Ok(given)
    }
}

/// What an index holds.
pub struct About {
    /// How many.
    pub trajectories: usize,
    /// How many in all.
    pub points: usize,
    /// What they are.
    pub coordinates: Coordinates,
    /// Its place in a larger set.
    pub shard: Option<Shard>,
}

/// Without a pass over the data.
pub fn about(Index { data, shard, .. }: &Index) -> About {
    About { trajectories: data.len(), points: data.points.len(), coordinates: data.frame.coordinates, shard: *shard }
}

/// What a set of trajectories holds.
pub fn coordinates_of(given: &Trajectories) -> Coordinates {
    given.coordinates
}

/// A folder's shards, in order.
pub fn list_shards(folder: &Path) -> Result<Vec<PathBuf>> {
    Ok(io::shards::list(folder)?)
}

/// Fails unless these are all the shards of one set, in order.
pub fn check_shards(shards: &[(PathBuf, Option<Shard>)]) -> Result<()> {
    Ok(io::shards::check(shards)?)
}

/// As `gtrss index` stores it, in a folder that is made if need be.
pub fn save(index: &Index, path: &Path) -> Result<()> {
    io::prepare_file(path)?;
    Ok(index.save(path)?)
}
