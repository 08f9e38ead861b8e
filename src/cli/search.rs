//! `gtrss search`.

use std::path::PathBuf;

use anyhow::Result;

use super::console::{self, Format, Meter};
use super::flags::{self, ComputeFlags, DistanceFlags, FilterFlags, GraphFlags};
use crate::io::{self, Cell, Sheet};
use crate::kernel::Query;
use crate::metric::Metric;
use crate::progress::Progress;
use crate::search::graph::{self, Climb};
use crate::search::{Answer, Engine, Goal, Method, MethodName, Scan, Scorer};
use crate::trajectory::Dataset;

/// Queries answered between two reports of progress, for each thread.
const QUERIES_A_STEP: usize = 32;

/// Find, for each query, the k trajectories with the most similar stretch
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gtrss search trips.csv --queries route.csv -k 5 --metric erp")]
pub struct Search {
    /// The trajectories to search: files, or an index
    #[arg(required = true)]
    data: Vec<PathBuf>,
    /// The routes to look for
    #[arg(long, value_name = "FILE")]
    queries: PathBuf,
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
    /// How to print them
    #[arg(long, value_enum, default_value_t)]
    format: Format,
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
}

impl Search {
    pub fn run(&self) -> Result<()> {
        let (goal, scoring) = (Goal::new(self.k, self.within)?, self.distance.scoring(self.metric)?);
        let (options, filter) = (self.graph.single()?, self.filter.options()?);
        flags::check_inputs(self.data.iter().chain([&self.queries]))?;
        let sheet = self.compute.run(|| {
            let routes = io::read(&[&self.queries])?;
            let index = io::load(&self.data)?;
            let (data, stored) = (&index.data, index.stored_graph(&options));
            let routes = data.alongside(routes)?;
            let (queries, parameters) = (Query::all(&routes, &scoring)?, index.graph_parameters(&options)?);

            let batched_cells = match self.method {
                MethodName::Scan if self.scorer == Scorer::Cma => routes.points.len() as f64 * data.points.len() as f64,
                MethodName::Graph if stored.is_none() => parameters.cells(data),
                _ => 0.0,
            };
            let engine = Engine::new(data, &self.compute.processor(batched_cells)?).scoring_by(self.scorer);
            let meter = Meter::default();
            let built;
            let method: Box<dyn Method> = match (self.method, filter.resolve(self.method, data, &scoring), stored) {
                (_, Some(filter), _) => filter.build(data),
                (MethodName::Exact, ..) => index.exact(&engine.cpu, &queries),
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
            console::note(format_args!(
                "metric: {metric}, method: {method}, scorer: {scorer}, backend: {}",
                engine.name()
            ));
            if self.within.is_none() && answers.iter().any(|answer| answer.hits.len() < goal.k.min(data.len())) {
                console::warn(match self.method {
                    MethodName::Graph => "some climbs met fewer than k trajectories; raise --beam or --neighbors",
                    _ => "the filter kept fewer than k trajectories for some queries; --method exact finds k",
                });
            }
            Ok(sheet(data, &routes, &answers))
        })?;
        // By now the data is freed, so a long table does not add to the peak of memory.
        console::print_sheet(&sheet, self.format)
    }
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
