//! `gtrss search`.

use std::path::PathBuf;

use anyhow::Result;

use super::console::{self, Format, Meter};
use super::flags::{self, ComputeFlags, DistanceFlags, GraphFlags};
use crate::io::{self, Cell, Sheet};
use crate::kernel::Query;
use crate::metric::Metric;
use crate::progress::Progress;
use crate::search::graph::{self, Climb};
use crate::search::{Answer, Engine, Goal, Index, Method, MethodName, Scan};
use crate::trajectory::Dataset;

/// Queries answered between two reports of progress, for each thread.
const QUERIES_A_STEP: usize = 32;

/// Find, for each query, the k trajectories with the most similar stretch
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gtrss search trips.csv --queries route.csv -k 5 --metric erp")]
pub struct Search {
    /// The trajectories to search
    #[arg(required = true)]
    data: Vec<PathBuf>,
    /// The routes to look for
    #[arg(long, value_name = "FILE")]
    queries: PathBuf,
    /// How many trajectories to return for each query
    #[arg(short, default_value_t = 10)]
    k: usize,
    /// How to find them
    #[arg(long, value_enum, default_value_t)]
    method: MethodName,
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
}

impl Search {
    pub fn run(&self) -> Result<()> {
        let (goal, scoring, options) = (Goal::top(self.k)?, self.distance.scoring(self.metric)?, self.graph.single()?);
        flags::check_inputs(self.data.iter().chain([&self.queries]))?;
        self.compute.run(|choice| {
            let routes = io::read(&[&self.queries])?;
            let data = &Index::new(io::read(&self.data)?).data;
            let routes = data.alongside(routes)?;
            let queries = Query::all(&routes, &scoring)?;

            let (engine, meter) = (Engine::new(data, choice), Meter::default());
            let graphs;
            let method: &dyn Method = match self.method {
                MethodName::Exact | MethodName::Scan => &Scan { trajectories: data.len() },
                MethodName::Graph => {
                    graphs = graph::build_all(data, &*engine.backend, &[options.resolve(data.len())?], &meter)?;
                    &Climb::new(data, &graphs[0].0, self.beam)
                }
            };
            meter.begin("searching", queries.len());
            let mut answers = Vec::new();
            for step in queries.chunks(QUERIES_A_STEP * rayon::current_num_threads()) {
                answers.extend(engine.answer_all(method, step, goal));
                meter.advance(step.len());
            }

            let (metric, method, backend) = (self.metric.name(), self.method.name(), engine.backend.name());
            console::note(format_args!(
                "trajectories: {}, metric: {metric}, method: {method}, backend: {backend}",
                data.len()
            ));
            if answers.iter().any(|answer| answer.hits.len() < self.k.min(data.len())) {
                console::note("warning: some climbs met fewer than k trajectories; raise --beam or --neighbors");
            }
            console::print_sheet(&sheet(data, &routes, &answers), self.format)
        })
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
