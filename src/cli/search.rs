//! `gtrss search`.

use std::ops::Bound::Unbounded;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::console::{self, Format};
use super::flags::{self, ComputeFlags, DistanceFlags, FilterFlags, GraphFlags};
use super::reading::{self, QueryReading};
use crate::api::{Results, SearchOptions, parse};
use crate::io;
use crate::metric::Metric;
use crate::report::{geojson, hits, plot};
use crate::search::{Answer, MapData, MethodName, Scorer};
use crate::trajectory::Coordinates;

/// A plot has maps of at most so many queries.
const MAPS: usize = 12;

/// Find, for each query, the k trajectories with the most similar stretch
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gtrss search trips.csv --queries route.csv -k 5 --metric erp")]
pub struct Search {
    /// The trajectories to search: files, or an index
    #[arg(required = true)]
    data: Vec<PathBuf>,
    /// The routes to look for
    #[arg(long, value_name = "FILE", required_unless_present = "query_id", conflicts_with_all = ["query_id", "query_range"])]
    queries: Option<PathBuf>,
    /// How to print them
    #[arg(long, value_enum, default_value_t)]
    format: HitsFormat,
    /// Draw each query with its matches, as SVG or PNG
    #[arg(long, value_name = "FILE", value_parser = flags::picture)]
    plot: Option<PathBuf>,
    /// Look for this trajectory of the data instead, and leave it out of the answer
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    query_id: Option<String>,
    /// Only its points from A to before B, counted from 0. Either may be left out
    #[arg(long, value_name = "A:B", requires = "query_id", value_parser = parse::range)]
    query_range: Option<parse::Points>,
    /// How many trajectories to return for each query [default: 10, or with --within all]
    #[arg(short)]
    k: Option<usize>,
    /// Return only trajectories at this distance or less. It is a total over the query's points: for 30 m a point
    /// and a query of 60 points, give 1800
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    within: Option<f64>,
    /// How to find them
    #[arg(long, value_enum, default_value_t)]
    method: MethodName,
    /// How to find the best stretch of each
    #[arg(long, value_enum, default_value_t)]
    scorer: Scorer,
    /// For a learned method or scorer, a model from `gtrss train`. Repeat it if both are learned
    #[arg(long, value_name = "FILE")]
    model: Vec<PathBuf>,
    /// How to compare a query with a stretch
    #[arg(long, value_enum, default_value_t, help_heading = "Distance")]
    metric: Metric,
    #[command(flatten)]
    distance: DistanceFlags,
    #[command(flatten)]
    compute: ComputeFlags,
    #[command(flatten)]
    graph: GraphFlags,
    /// The climb ends when this many best nodes have been expanded; 1 is the paper's search
    #[arg(long, default_value_t = SearchOptions::default().beam, help_heading = "Graph")]
    beam: usize,
    #[command(flatten)]
    filter: FilterFlags,
    #[command(flatten)]
    reading: QueryReading,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum HitsFormat {
    #[default]
    Table,
    Csv,
    Json,
    /// The queries and the matched stretches, for a map
    Geojson,
}

impl Search {
    pub fn run(&self) -> Result<()> {
        let options = self.options()?;
        options.check()?;
        let inputs = [&self.data, self.queries.as_slice()].concat();
        reading::check_inputs(&inputs)?;
        self.plot.iter().try_for_each(|path| io::claim(path, &inputs, |_| true))?;

        let results = self.search(&options)?;
        self.plot.iter().try_for_each(|path| draw(&results, path))?;
        let format = match self.format {
            HitsFormat::Table => Format::Table,
            HitsFormat::Csv => Format::Csv,
            HitsFormat::Json => Format::Json,
            HitsFormat::Geojson => return print_geojson(&results),
        };
        console::print_rows(hits::columns(&results), results.rows().map(|row| hits::cells(&results, &row)), format)
    }

    fn options(&self) -> Result<SearchOptions> {
        Ok(SearchOptions {
            k: self.k,
            within: self.within,
            metric: self.metric,
            epsilon: self.distance.epsilon,
            gap_point: self.distance.gap_point,
            method: self.method,
            scorer: self.scorer,
            model: self.model.clone(),
            graph: self.graph.single()?,
            beam: self.beam,
            filter: self.filter.options()?,
            compute: self.compute.options(),
            progress: console::reporter(),
        })
    }

    fn search(&self, options: &SearchOptions) -> Result<Results> {
        let outputs = self.plot.as_slice();
        if let Some(path) = &self.queries {
            let (index, queries) = self.reading.load(&self.data, path, outputs)?;
            return Ok(index.searcher(options)?.search(&queries)?);
        }
        let id = self.query_id.as_deref().context("give --queries or --query-id")?;
        let searcher = self.reading.data.load(&self.data, outputs)?.searcher(options)?;
        Ok(searcher.search_by_id(id, self.query_range.unwrap_or((Unbounded, Unbounded)))?)
    }
}

fn print_geojson(results: &Results) -> Result<()> {
    if results.data.frame.coordinates == Coordinates::Planar {
        console::warn("x,y are written as they are, where GeoJSON has degrees; tell your map program their system");
    }
    console::print_with(|out| geojson::write(out, results))
}

fn draw(results: &Results, path: &Path) -> Result<()> {
    let Results { data, queries, .. } = results;
    if queries.len() > MAPS {
        console::warn(&format!("the plot has the first {MAPS} of {} queries; --format geojson has all", queries.len()));
    }
    let map = |(query, answer): (usize, &Answer)| {
        MapData::new(data, &queries.ids[query], &queries.route(query), &answer.hits)
    };
    let maps: Vec<_> = results.answers().iter().take(MAPS).enumerate().map(map).collect();
    Ok(plot::map::svg(&maps).save_by_ending(path)?)
}
