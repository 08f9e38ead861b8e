//! `gtrss search`.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::console::{self, Format};
use super::finding::{self, Routes, SearchFlags};
use super::flags;
use super::reading::{self, QueryReading};
use crate::report::{geojson, plot};
use crate::search::{Answer, Index, MapData};
use crate::trajectory::{Coordinates, Dataset};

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
    #[command(flatten)]
    flags: SearchFlags,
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
        let (finder, inputs) = (self.flags.finder()?, || self.data.iter().chain(&self.queries));
        reading::check_inputs(inputs())?;
        self.plot.iter().try_for_each(|path| reading::prepare_output(path, inputs()))?;
        let (sheet, features) = self.flags.compute.run(|| {
            let (index, routes) = self.load()?;
            let (answers, data, routes) = (finder.find(&index, &routes, &console::meter())?, &index.data, routes.0);
            self.plot.iter().try_for_each(|path| draw(data, &routes, &answers, path))?;
            let (sheet, is_geojson) = (finding::sheet(data, &routes, &answers), self.format == HitsFormat::Geojson);
            if is_geojson && data.frame.coordinates == Coordinates::Planar {
                console::warn(
                    "x,y are written as they are, where GeoJSON has degrees; tell your map program their system",
                );
            }
            let features = is_geojson.then(|| geojson::collection(&sheet, data, &routes, &answers));
            Ok((sheet, features))
        })?;
        // By now the data is freed, so a long table does not add to the peak of memory.
        match (features, self.format) {
            (Some(features), _) => console::print(features),
            (_, HitsFormat::Csv) => console::print_sheet(&sheet, Format::Csv),
            (_, HitsFormat::Json) => console::print_sheet(&sheet, Format::Json),
            _ => console::print_sheet(&sheet, Format::Table),
        }
    }

    fn load(&self) -> Result<(Index, Routes)> {
        if let Some(path) = &self.queries {
            return self.reading.load(&self.data, path).map(|(index, routes)| (index, (routes, None)));
        }
        let index = self.reading.data.load(&self.data)?;
        self.flags.own_route(&index).map(|routes| (index, routes))
    }
}

fn draw(data: &Dataset, routes: &Dataset, answers: &[Answer], path: &Path) -> Result<()> {
    if answers.len() > MAPS {
        console::warn(&format!("the plot has the first {MAPS} of {} queries; --format geojson has all", answers.len()));
    }
    let map_data =
        |(query, answer): (usize, &Answer)| MapData::new(data, &routes.ids[query], &routes.route(query), &answer.hits);
    let maps: Vec<_> = answers.iter().take(MAPS).enumerate().map(map_data).collect();
    Ok(plot::map::svg(&maps).save_by_ending(path)?)
}
