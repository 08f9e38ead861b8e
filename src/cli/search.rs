//! `gtrss search`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::console::{self, Format, Meter};
use super::flags::{self, ComputeFlags, DistanceFlags, FilterFlags, GraphFlags};
use super::reading::{self, QueryReading};
use crate::io::{self, Cell, Sheet};
use crate::kernel::Query;
use crate::learned::Models;
use crate::metric::Metric;
use crate::progress::Progress;
use crate::report::{geojson, plot};
use crate::search::filter::Filter;
use crate::search::graph::{self, Climb, GraphOptions};
use crate::search::{Answer, Engine, Goal, Index, Method, MethodName, Scan, Scene, Scorer};
use crate::trajectory::{Coordinates, Dataset};

/// Queries answered between two reports of progress, for each thread.
const QUERIES_A_STEP: usize = 32;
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
    #[arg(long, value_name = "FILE", required_unless_present = "query_id", conflicts_with = "query_id")]
    queries: Option<PathBuf>,
    /// Look for this trajectory of the data instead, and leave it out of the answer
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    query_id: Option<String>,
    /// Only its points from A to before B, counted from 0. Either may be left out
    #[arg(long, value_name = "A:B", requires = "query_id", conflicts_with = "queries", value_parser = range)]
    query_range: Option<(usize, Option<usize>)>,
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
    /// How to print them
    #[arg(long, value_enum, default_value_t)]
    format: HitsFormat,
    /// Draw each query with its matches, as SVG or PNG
    #[arg(long, value_name = "FILE", value_parser = flags::picture)]
    plot: Option<PathBuf>,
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
    #[arg(long, default_value_t = 1, value_parser = flags::beam, help_heading = "Graph")]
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

fn range(text: &str) -> Result<(usize, Option<usize>), &'static str> {
    let end = |text: &str| Some(text.trim()).filter(|text| !text.is_empty()).map(str::parse).transpose().ok();
    let both = text.split_once(':').and_then(|(a, b)| Some((end(a)?.unwrap_or(0), end(b)?)));
    both.filter(|&(a, b)| b.is_none_or(|b| a < b)).ok_or("give the first point and one past the last, such as 20:80")
}

impl Search {
    pub fn run(&self) -> Result<()> {
        let (goal, scoring) = (Goal::new(self.k, self.within)?, self.distance.scoring(self.metric)?);
        let (options, filter) = (self.graph.single()?, self.filter.options()?);
        let models = flags::models(&self.model, &[self.method], &[self.scorer])?;
        let inputs = || self.data.iter().chain(&self.queries);
        reading::check_inputs(inputs())?;
        self.plot.iter().try_for_each(|path| reading::prepare_output(path, inputs()))?;
        let (sheet, features) = self.compute.run(|| {
            let (index, routes, own) = self.load()?;
            let (data, queries) = (&index.data, Query::all(&routes, &scoring)?);
            let wider = Goal { k: goal.k.saturating_add(own.iter().len()), ..goal };
            let mut answers =
                self.answers(&index, &queries, wider, &options, filter.resolve(self.method, data, &scoring), &models)?;
            for answer in &mut answers {
                answer.hits.retain(|hit| Some(hit.trajectory) != own);
                answer.hits.truncate(goal.k);
            }
            let expected = goal.k.min(data.len() - own.iter().len());
            if self.within.is_none() && answers.iter().any(|answer| answer.hits.len() < expected) {
                console::warn(match self.method {
                    MethodName::Graph => "some climbs met fewer than k trajectories; raise --beam or --neighbors",
                    _ => "the filter kept fewer than k trajectories for some queries; --method exact finds k",
                });
            }
            self.plot.iter().try_for_each(|path| draw(data, &routes, &answers, path))?;
            let (sheet, is_geojson) = (sheet(data, &routes, &answers), self.format == HitsFormat::Geojson);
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

    /// The data, the queries, and the trajectory that the query is from.
    fn load(&self) -> Result<(Index, Dataset, Option<usize>)> {
        if let Some(path) = &self.queries {
            let (index, routes) = self.reading.load(&self.data, path)?;
            return Ok((index, routes, None));
        }
        let (index, id) = (self.reading.data.load(&self.data)?, self.query_id.as_deref().unwrap_or_default());
        let ids = &index.data.ids;
        let own = [id, io::unguard(id)].iter().find_map(|id| ids.iter().position(|known| known == id)).with_context(
            || {
                let some: Vec<_> = ids.iter().take(3).map(|id| io::quoted(id)).collect();
                format!(
                    "the data has no trajectory {}; give one of its ids, such as {}",
                    io::quoted(id),
                    some.join(", ")
                )
            },
        )?;
        let (points, (start, end)) = (index.data.span(own).len(), self.query_range.unwrap_or_default());
        let range = start..end.unwrap_or(points);
        ensure!(
            start < points && range.end <= points,
            "{} has {points} points; give a --query-range within 0:{points}",
            io::quoted(id)
        );
        let route = index.data.select(&[(own, range)]);
        Ok((index, route, Some(own)))
    }

    fn answers(
        &self,
        index: &Index,
        queries: &[Query],
        goal: Goal,
        options: &GraphOptions,
        filter: Option<Filter>,
        models: &Models,
    ) -> Result<Vec<Answer>> {
        let (data, stored, parameters) = (&index.data, index.stored_graph(options), index.graph_parameters(options)?);
        let rows: usize = queries.iter().map(|query| query.points().len()).sum();
        let batched_cells = match self.method {
            MethodName::Scan if self.scorer == Scorer::Cma => rows as f64 * data.points.len() as f64,
            MethodName::Graph if stored.is_none() => parameters.cells(data),
            _ => 0.0,
        };
        let scoring = self.distance.scoring(self.metric)?;
        let engine =
            models.scoring_by(&Engine::new(data, &self.compute.processor(batched_cells)?), self.scorer, &scoring)?;
        let meter = Meter::default();
        let built;
        let method: Box<dyn Method> =
            match (self.method, models.filtering(self.method, filter, &scoring, data)?, stored) {
                (_, Some(filter), _) => filter,
                (MethodName::Exact, ..) => index.exact(&engine.cpu, queries),
                (MethodName::Graph, _, Some(graph)) => Box::new(Climb::new(data, graph, self.beam)),
                (MethodName::Graph, _, None) => {
                    console::note("building the graph for this search alone; `gtrss index --graph` stores one");
                    built = graph::build_all(data, &*engine.backend, &[parameters], &meter)?;
                    Box::new(Climb::new(data, &built[0].0, self.beam))
                }
                _ => Box::new(Scan { trajectories: data.len() }),
            };
        meter.begin("searching", queries.len());
        let mut answers = Vec::new();
        for step in queries.chunks(QUERIES_A_STEP * rayon::current_num_threads()) {
            answers.extend(engine.answer_all(&*method, step, goal));
            meter.advance(step.len());
        }
        let (metric, method, scorer) = (self.metric.name(), self.method.name(), self.scorer.name());
        console::note(format_args!("metric: {metric}, method: {method}, scorer: {scorer}, backend: {}", engine.name()));
        Ok(answers)
    }
}

fn draw(data: &Dataset, routes: &Dataset, answers: &[Answer], path: &Path) -> Result<()> {
    if answers.len() > MAPS {
        console::warn(&format!("the plot has the first {MAPS} of {} queries; --format geojson has all", answers.len()));
    }
    let scene =
        |(query, answer): (usize, &Answer)| Scene::new(data, &routes.ids[query], &routes.route(query), &answer.hits);
    let scenes: Vec<_> = answers.iter().take(MAPS).enumerate().map(scene).collect();
    Ok(plot::map::svg(&scenes).save_by_ending(path)?)
}

fn sheet(data: &Dataset, routes: &Dataset, answers: &[Answer]) -> Sheet {
    let mut columns = vec!["query_id", "rank", "trajectory_id", "start", "end", "distance", "distance_per_point"];
    columns.extend(data.times.iter().flat_map(|_| ["start_time", "end_time"]));
    let mut rows = Vec::new();
    for (query, answer) in answers.iter().enumerate() {
        for (rank, hit) in (1usize..).zip(&answer.hits) {
            let mut row = vec![(&routes.ids[query]).into(), rank.into(), (&data.ids[hit.trajectory]).into()];
            row.extend([hit.start, hit.end].map(Cell::from));
            row.push(Cell::single(hit.distance as f32));
            row.push(Cell::rounded(hit.distance / routes.span(query).len() as f64, 6));
            if let Some((clock, times)) = &data.times {
                let times = &times[data.span(hit.trajectory)];
                row.extend([hit.start, hit.end - 1].map(|point| Cell::time(*clock, times[point])));
            }
            rows.push(row);
        }
    }
    Sheet { columns, rows }
}
