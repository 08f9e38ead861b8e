//! A search, from its flags to its rows: what `gtrss search` and the Python package share.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::flags::{self, ComputeFlags, DistanceFlags, FilterFlags, GraphFlags};
use crate::io::{self, Cell, Sheet};
use crate::kernel::{Demand, Query, Scoring};
use crate::learned::Models;
use crate::metric::Metric;
use crate::progress::Progress;
use crate::search::filter::FilterOptions;
use crate::search::graph::{self, GraphOptions, GraphSearch};
use crate::search::{Answer, Engine, Goal, Index, Method, MethodName, Scan, Scorer};
use crate::trajectory::Dataset;

#[derive(clap::Args)]
pub struct SearchFlags {
    /// Look for this trajectory of the data instead, and leave it out of the answer
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    query_id: Option<String>,
    /// Only its points from A to before B, counted from 0. Either may be left out
    #[arg(long, value_name = "A:B", requires = "query_id", value_parser = range)]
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
    /// How to compare a query with a stretch
    #[arg(long, value_enum, default_value_t, help_heading = "Distance")]
    metric: Metric,
    #[command(flatten)]
    distance: DistanceFlags,
    #[command(flatten)]
    pub compute: ComputeFlags,
    #[command(flatten)]
    graph: GraphFlags,
    /// The climb ends when this many best nodes have been expanded; 1 is the paper's search
    #[arg(long, default_value_t = 1, value_parser = flags::beam, help_heading = "Graph")]
    beam: usize,
    #[command(flatten)]
    filter: FilterFlags,
}

fn range(text: &str) -> Result<(usize, Option<usize>), &'static str> {
    let end = |text: &str| Some(text.trim()).filter(|text| !text.is_empty()).map(str::parse).transpose().ok();
    let both = text.split_once(':').and_then(|(a, b)| Some((end(a)?.unwrap_or(0), end(b)?)));
    both.filter(|&(a, b)| b.is_none_or(|b| a < b)).ok_or("give the first point and one past the last, such as 20:80")
}

/// The flags, checked before any data is read.
pub struct Finder<'a> {
    flags: &'a SearchFlags,
    pub goal: Goal,
    scoring: Scoring,
    graph: GraphOptions,
    filter: FilterOptions,
    models: Models,
}

/// The routes to look for, in the data's frame, and the trajectory that they are from, if any.
pub type Routes = (Dataset, Option<usize>);

impl SearchFlags {
    pub fn finder(&self) -> Result<Finder<'_>> {
        Ok(Finder {
            flags: self,
            goal: Goal::new(self.k, self.within)?,
            scoring: self.distance.scoring(self.metric)?,
            graph: self.graph.single()?,
            filter: self.filter.options()?,
            models: flags::models(&self.model, &[self.method], &[self.scorer])?,
        })
    }

    pub fn has_query_id(&self) -> bool {
        self.query_id.is_some()
    }

    /// The route that `--query-id` names.
    pub fn own_route(&self, index: &Index) -> Result<Routes> {
        let id = self.query_id.as_deref().unwrap_or_default();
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
        Ok((index.data.select(&[(own, range)]), Some(own)))
    }
}

impl Finder<'_> {
    pub fn find(&self, index: &Index, (routes, own): &Routes, progress: &Arc<dyn Progress>) -> Result<Vec<Answer>> {
        let wider = Goal { k: self.goal.k.saturating_add(own.iter().len()), ..self.goal };
        let mut answers = self.answers(index, routes, wider, progress)?;
        for answer in &mut answers {
            answer.hits.retain(|hit| Some(hit.trajectory) != *own);
            answer.hits.truncate(self.goal.k);
        }
        let expected = self.goal.k.min(index.data.len() - own.iter().len());
        if self.flags.within.is_none() && answers.iter().any(|answer| answer.hits.len() < expected) {
            progress.warn(match self.flags.method {
                MethodName::Graph => "some climbs met fewer than k trajectories; raise --beam or --neighbors",
                _ => "the filter kept fewer than k trajectories for some queries; --method exact finds k",
            });
        }
        Ok(answers)
    }

    fn answers(
        &self,
        index: &Index,
        routes: &Dataset,
        goal: Goal,
        progress: &Arc<dyn Progress>,
    ) -> Result<Vec<Answer>> {
        let (Self { scoring, models, .. }, &SearchFlags { method: name, scorer, beam, .. }) = (self, self.flags);
        let (data, stored, parameters) =
            (&index.data, index.stored_graph(&self.graph), index.graph_parameters(&self.graph)?);
        let queries = &Query::all(routes, scoring)?;
        // The other methods score so few trajectories at a time that they are quicker on the CPU.
        let demand = match name {
            MethodName::Scan if scorer == Scorer::Cma => Demand::all_pairs(routes, data),
            MethodName::Graph if stored.is_none() => parameters.demand(data),
            _ => Demand::default(),
        };
        let processor = self.flags.compute.processor(demand, progress)?;
        let engine = models.scoring_by(&Engine::new(data, &processor), scorer, scoring)?;
        let filter = models.filtering(name, self.filter.resolve(name, data, scoring), scoring, data)?;
        let built;
        let method: Box<dyn Method> = match (name, filter, stored) {
            (_, Some(filter), _) => filter,
            (MethodName::Exact, ..) => index.exact(&engine.cpu, queries),
            (MethodName::Graph, _, Some(graph)) => Box::new(GraphSearch::new(data, graph, beam)),
            (MethodName::Graph, _, None) => {
                progress.note("building the graph for this search alone; `gtrss index --graph` stores one");
                built = graph::build_all(data, &*engine.backend, &[parameters], &**progress)?;
                Box::new(GraphSearch::new(data, &built[0].0, beam))
            }
            _ => Box::new(Scan),
        };
        progress.begin("searching", queries.len());
        let answers = engine.answer_reporting(&*method, queries, goal, &**progress);
        let (metric, method, scorer) = (scoring.metric.name(), name.name(), scorer.name());
        progress.note(&format!("metric: {metric}, method: {method}, scorer: {scorer}, backend: {}", engine.name()));
        Ok(answers)
    }
}

pub fn sheet(data: &Dataset, routes: &Dataset, answers: &[Answer]) -> Sheet {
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
