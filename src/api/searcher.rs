//! Searches of one index with one set of options.

use std::ops::{Bound, Range, RangeBounds};
use std::sync::Arc;

use super::hardware::Hardware;
use super::methods::{Methods, Setting};
use super::options::SearchOptions;
use super::results::Results;
use crate::error::{Error, Result, require};
use crate::io::{quoted, unguard};
use crate::kernel::{Demand, Goal, Query};
use crate::learned::Models;
use crate::search::graph::{self, Graph, GraphSearch, Parameters};
use crate::search::{Answer, Engine, Hit, Index, Method, MethodName, Pair, Scorer};
use crate::trajectory::{Dataset, Trajectories};

/// Searches one index, and keeps what that needs: its threads, its filter or graph, and the data on a GPU.
///
/// Make one with [`Index::searcher`], and use it for many calls. Many threads may use one at once.
pub struct Searcher {
    index: Index,
    options: SearchOptions,
    setting: Setting,
    models: Models,
    kept: Kept,
}

/// What is slow to make, and is handed on to a searcher with other options.
#[derive(Clone)]
struct Kept {
    hardware: Arc<Hardware>,
    methods: Methods,
    /// The last graph that was built because the index had none like it.
    graph: Option<Arc<Graph>>,
}

impl Kept {
    fn new(index: &Index, hardware: Hardware) -> Self {
        Self { hardware: Arc::new(hardware), methods: Methods::new(index.clone()), graph: None }
    }

    fn method(
        &mut self,
        index: &Index,
        setting: &Setting,
        engine: &Engine,
        models: &Models,
        options: &SearchOptions,
    ) -> Result<Arc<dyn Method>> {
        let graph_search = |wanted: Parameters, beam| {
            let graph = match index.graph.iter().chain(&self.graph).find(|graph| graph.parameters == wanted) {
                Some(graph) => graph.clone(),
                None => {
                    options.progress.note("building the graph, which `gtrss index --graph` would store");
                    let backend = self.hardware.engine(wanted.demand(&index.data))?.backend;
                    let (graph, _) = graph::build_all(&index.data, &*backend, &[wanted], &*options.progress)?.remove(0);
                    self.graph.insert(Arc::new(graph)).clone()
                }
            };
            Ok(GraphSearch::new(index.data.clone(), graph, beam))
        };
        self.methods.get(setting, engine, models, graph_search)
    }
}

impl Index {
    /// Makes a searcher, and builds the filter or the graph that its method needs.
    ///
    /// # Errors
    /// If an option is out of range, or a model does not fit the search.
    pub fn searcher(&self, options: &SearchOptions) -> Result<Searcher> {
        Searcher::new(self, options, Kept::new(self, Hardware::new(&options.compute, &self.data)?))
    }

    /// The answer to each query, best first. Unless the options give a number of threads, it runs on the current rayon
    /// pool.
    ///
    /// It keeps only the exact method's bounds for later calls. For other methods, or a GPU, keep a [`Searcher`].
    ///
    /// # Errors
    /// If an option is out of range, or the queries' coordinates are not of the data's kind.
    pub fn search(&self, queries: &Trajectories, options: &SearchOptions) -> Result<Vec<Vec<Hit>>> {
        self.check_queries(queries)?;
        let searcher = self.searcher_for_one_call(options)?;
        if options.method == MethodName::Exact {
            // A program may well ask again, so the bounds are built however few these queries are.
            searcher.run(|| self.bounds().map(drop))?;
        }
        Ok(searcher.search(queries)?.into_answers().into_iter().map(|answer| answer.hits).collect())
    }

    /// The best of `candidates` for one route, best first. A filter of your own picks them, by their numbers in the
    /// data, and so takes the place of the options' method. `examples/own_method.rs` makes a method this way.
    ///
    /// # Errors
    /// If an option is out of range, the route is empty or has an impossible point, or a candidate is not in the data.
    pub fn search_among(&self, route: &[[f64; 2]], candidates: &[usize], options: &SearchOptions) -> Result<Vec<Hit>> {
        let searcher = self.searcher_for_one_call(&SearchOptions { method: MethodName::Scan, ..options.clone() })?;
        let query = self.query_of(route, options)?;
        let mut listed =
            candidates.iter().map(|&candidate| self.check_number(candidate)).collect::<Result<Vec<_>>>()?;
        listed.sort_unstable();
        listed.dedup();
        searcher.run(|| Ok(searcher.engine(Demand::default())?.answer(&listed, &query, options.goal()?).hits))
    }

    /// The distance between all of a route and all of one trajectory, under the options' metric.
    ///
    /// # Errors
    /// If an option is out of range, the route is empty or has an impossible point, or the trajectory is not in the
    /// data.
    pub fn distance(&self, route: &[[f64; 2]], trajectory: usize, options: &SearchOptions) -> Result<f64> {
        let query = self.query_of(route, options)?;
        let pair = Pair::new(&query, &self.data, self.check_number(trajectory)?);
        self.data.check()?;
        Ok(crate::digits::shortest(pair.distance(0..pair.columns())))
    }

    fn searcher_for_one_call(&self, options: &SearchOptions) -> Result<Searcher> {
        Searcher::new(self, options, Kept::new(self, Hardware::for_one_call(&options.compute, &self.data)?))
    }

    fn query_of(&self, route: &[[f64; 2]], options: &SearchOptions) -> Result<Query> {
        let mut one = Trajectories::new(self.coordinates());
        one.add("the route", route)?;
        Query::new(self.data.project_into_frame(one)?.route(0), &options.scoring(), &self.data.frame)
    }

    fn check_number(&self, trajectory: usize) -> Result<u32> {
        let all = self.len();
        require(trajectory < all, || format!("there is no trajectory {trajectory}; give numbers below {all}"))?;
        Ok(trajectory as u32)
    }

    /// The number of the trajectory with this id, which may be spelled as our CSV spells it.
    fn number_of(&self, id: &str) -> Result<usize> {
        let ids = &self.data.ids;
        [id, unguard(id)].iter().find_map(|id| ids.iter().position(|known| known == id)).ok_or_else(|| {
            let examples: Vec<_> = ids.iter().take(3).map(|id| quoted(id)).collect();
            let examples = examples.join(", ");
            Error::Usage(format!("the data has no trajectory {}; give one of its ids, such as {examples}", quoted(id)))
        })
    }
}

impl Searcher {
    fn new(index: &Index, options: &SearchOptions, mut kept: Kept) -> Result<Self> {
        options.check_values()?;
        let models = options.models()?;
        let setting = Setting::resolve(options, index)?;
        kept.hardware.clone().run(&options.progress, || {
            let engine = kept.hardware.engine(Demand::default())?;
            models.scoring_by(&engine, setting.scorer, &setting.scoring)?;
            // The exact method's bounds wait until there are queries to repay them.
            if setting.method != MethodName::Exact {
                index.data.read_all()?;
                kept.method(index, &setting, &engine, &models, options)?;
            }
            Ok::<_, Error>(())
        })?;
        Ok(Self { index: index.clone(), options: options.clone(), setting, models, kept })
    }

    /// Makes a searcher of the same index with other options. It builds only what this one, or one that this one was
    /// made from, has not: another k or metric costs nothing, and going back to a method finds its filter or graph
    /// still there.
    ///
    /// # Errors
    /// As for [`Index::searcher`].
    pub fn with_options(&self, options: &SearchOptions) -> Result<Self> {
        let mut kept = self.kept.clone();
        if kept.hardware.options != options.compute {
            kept.hardware = Arc::new(Hardware::new(&options.compute, &self.index.data)?);
        }
        Self::new(&self.index, options, kept)
    }

    /// Answers each query.
    ///
    /// # Errors
    /// If the queries' coordinates are not of the data's kind, or the gap point is no position.
    pub fn search(&self, queries: &Trajectories) -> Result<Results> {
        self.answer(self.index.data.project_into_frame(queries.clone())?, None)
    }

    /// Looks for some of the points of one of the data's own trajectories, which is left out of the answer.
    /// `..` is all of its points.
    ///
    /// # Errors
    /// If there is no such trajectory, or it has no such points.
    pub fn search_by_id(&self, id: &str, points: impl RangeBounds<usize>) -> Result<Results> {
        let own = self.index.number_of(id)?;
        let length = self.index.data.span(own).len();
        let range = within_length(points, length);
        require(!range.is_empty() && range.end <= length, || {
            format!("{} has {length} points; give a `query_range` within 0:{length}", quoted(id))
        })?;
        self.answer(self.index.data.select(&[(own, range)]), Some(own))
    }

    fn run<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let outcome = self.kept.hardware.run(&self.options.progress, work);
        self.index.data.check().and(outcome)
    }

    fn engine(&self, demand: Demand) -> Result<Engine> {
        self.models.scoring_by(&self.kept.hardware.engine(demand)?, self.setting.scorer, &self.setting.scoring)
    }

    /// `own` is a trajectory to leave out.
    fn answer(&self, routes: Dataset, own: Option<usize>) -> Result<Results> {
        let Setting { scoring, method, scorer, .. } = self.setting;
        let progress = &self.options.progress;
        let queries = Query::all(&routes, &scoring)?;
        let goal = self.options.goal()?;
        let left_out = usize::from(own.is_some());

        let (mut answers, backend) = self.run(|| {
            // Only a scan by CMA gives a device enough at a time to beat the CPU.
            let is_bulk = method == MethodName::Scan && scorer == Scorer::Cma;
            let engine =
                self.engine(if is_bulk { Demand::scan(&routes, &self.index.data) } else { Demand::default() })?;
            let method = self.method(&engine, &queries)?;
            progress.begin("searching", queries.len());
            let wider = Goal { k: goal.k.saturating_add(left_out), ..goal };
            Ok((engine.answer_reporting(&*method, &queries, wider, &**progress), engine.name()))
        })?;
        progress.note(&format!("metric: {}, method: {method}, scorer: {scorer}, backend: {backend}", scoring.metric));

        for answer in &mut answers {
            answer.hits.retain(|hit| Some(hit.trajectory) != own);
            answer.hits.truncate(goal.k);
        }
        self.warn_of_short_answers(&answers, goal.k.min(self.index.len() - left_out));
        Results::new(self.index.data.clone(), routes, answers, backend)
    }

    fn method(&self, engine: &Engine, queries: &[Query]) -> Result<Arc<dyn Method>> {
        let mut setting = self.setting;
        if setting.method == MethodName::Exact && !self.index.are_bounds_repaid_by(queries) {
            setting.method = MethodName::Scan;
        }
        // All else was built with the searcher, so the clone only looks things up.
        self.kept.clone().method(&self.index, &setting, engine, &self.models, &self.options)
    }

    fn warn_of_short_answers(&self, answers: &[Answer], expected: usize) {
        if self.options.within.is_some() || answers.iter().all(|answer| answer.hits.len() >= expected) {
            return;
        }
        self.options.progress.warn(match self.setting.graph {
            Some(_) => "some climbs met fewer than k trajectories; raise `beam` or `neighbors`",
            None => "the filter kept fewer than k trajectories for some queries; `method` exact finds k",
        });
    }
}

/// An open end is the start or the end of a trajectory of this length.
fn within_length(points: impl RangeBounds<usize>, length: usize) -> Range<usize> {
    let start = match points.start_bound() {
        Bound::Included(&start) => start,
        Bound::Excluded(&before) => before.saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match points.end_bound() {
        Bound::Included(&last) => last.saturating_add(1),
        Bound::Excluded(&end) => end,
        Bound::Unbounded => length,
    };
    start..end
}
