//! Who went along a route, each time, and how long it took.

use std::ops::RangeBounds;
use std::sync::Arc;

use rayon::prelude::*;

use super::advice::{self, Miss};
use super::hardware::Hardware;
use super::subset::{NOTHING_CHOSEN, Subset};
use crate::choices::named_choices;
use crate::digits;
use crate::error::{Result, require};
use crate::io::quoted;
use crate::kernel::ComputeOptions;
use crate::kernel::cpu::{Cpu, Level};
use crate::memory::ResultBudget;
use crate::metric::{DEFAULT_THRESHOLD, distance};
use crate::progress::Reporter;
use crate::search::passes::{Line, Pass, PassFinder};
use crate::search::{Direction, Index};
use crate::trajectory::{Clock, Dataset, MAX_COORDINATE, Trajectories, Window};

/// The default of `max_gap` is this many seconds, or so many usual intervals if that is more.
const LEAST_GAP: f64 = 300.0;
const GAP_INTERVALS: f64 = 10.0;
/// Sweeping all the data for one route costs about as much as a scan for a query of so many points.
const POINTS_A_ROUTE: usize = 100;
/// So many routes without a pass are told how near the data came.
const MISSES: usize = 3;

/// The order of one route's passes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum PassOrder {
    /// By the time of entry or, without times, in the data's order
    #[default]
    Time,
    /// The quickest first
    Duration,
}

named_choices!(PassOrder, "order", { Time = "time", Duration = "duration" });

/// What counts as a pass. Start from `PassOptions::default()` and set what differs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PassOptions {
    /// How far a pass may stray from the route. The default is 50.
    pub tolerance: f64,
    /// Which way along the route. The default is forward.
    pub direction: Direction,
    /// No pass spans a pause of more seconds than this. The default is [`Index::usual_max_gap`].
    pub max_gap: Option<f64>,
    /// The order of each route's passes.
    pub sort: PassOrder,
    /// The trajectories and the time to look at.
    pub subset: Subset,
    /// How many threads to use. The default is the current rayon pool.
    pub threads: Option<usize>,
    /// Who hears of progress and warnings.
    pub progress: Reporter,
}

impl Default for PassOptions {
    fn default() -> Self {
        Self {
            tolerance: DEFAULT_THRESHOLD,
            direction: Direction::default(),
            max_gap: None,
            sort: PassOrder::default(),
            subset: Subset::default(),
            threads: None,
            progress: Reporter::default(),
        }
    }
}

impl PassOptions {
    /// Finds the faults that need no data, so that a program can report them before it reads any.
    ///
    /// # Errors
    /// If an option is out of range.
    pub fn check(&self) -> Result<()> {
        let tolerance = self.tolerance;
        require(tolerance > 0.0 && tolerance <= MAX_COORDINATE, || {
            format!("`tolerance` is {tolerance}; give a distance above 0, such as 50")
        })?;
        require(self.max_gap.is_none_or(|seconds| seconds > 0.0), || {
            "`max_gap` is no length of time; give one above 0".into()
        })?;
        self.compute().check()
    }

    fn compute(&self) -> ComputeOptions {
        ComputeOptions { threads: self.threads, ..ComputeOptions::default() }
    }
}

/// The passes along some routes. It shares the index's data.
pub struct Passes {
    pub(crate) data: Arc<Dataset>,
    /// The routes are in the data's frame.
    pub(crate) routes: Dataset,
    passes: Vec<Pass>,
    misses: Vec<Miss>,
}

impl Passes {
    /// Every pass, by route and then as they were sorted.
    pub fn all(&self) -> &[Pass] {
        &self.passes
    }

    /// The id of a pass's route.
    pub fn route_id(&self, pass: &Pass) -> &str {
        &self.routes.ids[pass.route]
    }

    /// The id of a pass's trajectory.
    pub fn trajectory_id(&self, pass: &Pass) -> &str {
        &self.data.ids[pass.trajectory]
    }

    /// What the passes' times count, or `None` if the data has no times.
    pub fn clock(&self) -> Option<Clock> {
        self.data.clock()
    }

    /// How near the data came to the first few routes that have no pass.
    pub fn misses(&self) -> &[Miss] {
        &self.misses
    }

    /// A pass's line: its entry, the fixes between, and its exit.
    pub fn line(&self, pass: &Pass) -> Vec<[f64; 2]> {
        self.points(pass).into_iter().map(|point| self.data.frame.rounded_position(point)).collect()
    }

    pub(crate) fn points(&self, pass: &Pass) -> Vec<[f32; 3]> {
        let window = Window { track: pass.trajectory as u32, start: pass.start, end: pass.end };
        let mut points: Vec<_> = self.data.points_in(window).collect();
        let [entry, exit] = pass.places.map(|place| {
            let [before, after] =
                [place.floor(), place.ceil()].map(|fix| points[fix as usize - pass.start].map(f64::from));
            self.data.frame.between(before, after, place.fract()).map(|value| value as f32)
        });
        points[0] = entry;
        points[window.len() - 1] = exit;
        points
    }
}

impl Index {
    /// Finds every pass along each route.
    ///
    /// # Errors
    /// If an option is out of range, the routes' coordinates are not of the data's kind, or a route lies wholly within
    /// the tolerance of its first point.
    pub fn passes(&self, routes: &Trajectories, options: &PassOptions) -> Result<Passes> {
        let routes = self.data.project_into_frame(routes.clone())?;
        advice::about_swapped_axes(self, &routes).inspect(|warning| options.progress.warn(warning));
        self.passes_along(routes, options)
    }

    /// The same for some of the points of one of the data's own trajectories, whose own passes count too.
    ///
    /// # Errors
    /// As for [`Index::passes`], or if the data has no such points.
    pub fn passes_by_id(&self, id: &str, points: impl RangeBounds<usize>, options: &PassOptions) -> Result<Passes> {
        self.passes_along(self.own_query(id, points)?.0, options)
    }

    /// Five minutes or, if that is more, ten of the data's usual intervals, in seconds.
    pub fn usual_max_gap(&self) -> f64 {
        (GAP_INTERVALS * self.sampling().interval.unwrap_or(0.0) / self.data.second()).max(LEAST_GAP)
    }

    pub(crate) fn passes_along(&self, routes: Dataset, options: &PassOptions) -> Result<Passes> {
        options.check()?;
        let data = &self.data;
        let progress = &options.progress;
        require(options.sort == PassOrder::Time || data.times.is_some(), || {
            "`sort` duration needs times, and the data has none; name them with `columns` t=NAME".into()
        })?;
        let lines = (0..routes.len()).map(|route| ways_along(&routes, route, options)).collect::<Result<Vec<_>>>()?;
        let chosen = options.subset.of(self, &**progress)?;

        let (passes, misses) = Hardware::for_one_call(&options.compute(), data)?.run(progress, || {
            let is_repaid = self.are_bounds_repaid_by(POINTS_A_ROUTE * lines.iter().map(Vec::len).sum::<usize>());
            let mut finder = PassFinder {
                cpu: &Cpu::new(data.clone(), Level::widest()),
                bounds: is_repaid.then(|| self.bounds()).transpose()?.map(|bounds| &**bounds),
                max_gap: options.max_gap.unwrap_or_else(|| self.usual_max_gap()) * data.second(),
                chosen: &|track| chosen.window(track),
            };
            progress.begin("looking for passes", lines.len());
            let each =
                lines.par_iter().enumerate().panic_fuse().map(|(route, ways)| find(&finder, route, ways, options));
            let budget = ResultBudget::default();
            let counted = |passes: Vec<Pass>| budget.add(passes.len(), size_of::<Pass>()).map(|()| passes);
            let passes = each.inspect(|_| progress.advance(1)).map(counted).collect::<Result<Vec<_>>>()?;

            let mut misses = Vec::new();
            for route in (0..lines.len()).filter(|&route| passes[route].is_empty()).take(MISSES) {
                finder.bounds = Some(self.bounds()?);
                misses.push(miss(&finder, route, &routes.ids[route], &lines[route], options));
            }
            Ok::<_, crate::Error>((passes.concat(), misses))
        })?;
        data.check()?;
        misses.iter().filter(|_| !self.is_partial()).for_each(|miss| progress.warn(&miss.message));
        Ok(Passes { data: data.clone(), routes, passes, misses })
    }
}

/// A route's line for each way that is asked for.
fn ways_along(routes: &Dataset, route: usize, options: &PassOptions) -> Result<Vec<(Direction, Line)>> {
    let tolerance = options.tolerance;
    let line = Line::of_window(routes, routes.whole(route as u32), tolerance);
    let way = |&direction: &Direction| {
        let line = if direction == Direction::Backward { line.reversed() } else { line.clone() };
        require(line.points.iter().any(|&point| distance(point, line.points[0]) > tolerance), || {
            let id = quoted(&routes.ids[route]);
            format!(
                "the route {id} lies within {tolerance} of its start, so any point there is a pass; give a longer route, or a lower `tolerance`"
            )
        })?;
        Ok((direction, line))
    };
    options.direction.ways().iter().map(way).collect()
}

/// One route's passes, numbered and sorted.
fn find(finder: &PassFinder, route: usize, ways: &[(Direction, Line)], options: &PassOptions) -> Vec<Pass> {
    let mut passes = Vec::new();
    for (direction, line) in ways {
        let found = finder.find(line, options.tolerance).into_iter();
        passes.extend(found.map(|pass| Pass {
            route,
            direction: *direction,
            ..rounded(pass, finder.cpu.data.second())
        }));
    }
    passes.sort_by(|a, b| a.trajectory.cmp(&b.trajectory).then(a.places[0].total_cmp(&b.places[0])));
    for of_trajectory in passes.chunk_by_mut(|a, b| a.trajectory == b.trajectory) {
        (1..).zip(of_trajectory).for_each(|(number, pass)| pass.number = number);
    }
    let key = |pass: &Pass| match options.sort {
        PassOrder::Time => pass.start_time.unwrap_or(f64::INFINITY),
        PassOrder::Duration => pass.duration.unwrap_or(f64::INFINITY),
    };
    passes.sort_by(|a, b| key(a).total_cmp(&key(b)));
    passes
}

/// Keeps six digits of a length, and milliseconds. `second` is a second in the unit of the times.
fn rounded(pass: Pass, second: f64) -> Pass {
    Pass {
        length: digits::rounded(pass.length, 6),
        max_offset: digits::rounded(pass.max_offset, 4),
        start_time: pass.start_time.map(|time| digits::to_milliseconds(time, second)),
        end_time: pass.end_time.map(|time| digits::to_milliseconds(time, second)),
        duration: pass.duration.map(|seconds| digits::to_milliseconds(seconds, 1.0)),
        ..pass
    }
}

/// Finds, by doubling and then by halving, about the least tolerance within which a trajectory follows the route.
fn miss(finder: &PassFinder, route: usize, id: &str, ways: &[(Direction, Line)], options: &PassOptions) -> Miss {
    let data = &finder.cpu.data;
    let unit = data.frame.coordinates.unit();
    let none = format!("no trajectory passes along {} within {}{unit}", quoted(id), options.tolerance);
    let first_within = |tolerance| ways.iter().filter_map(|(_, line)| finder.first_within(line, tolerance)).min();

    let doubled = std::iter::successors(Some(2.0 * options.tolerance), |tolerance| Some(2.0 * tolerance));
    let found = doubled
        .take_while(|&tolerance| tolerance <= 8.0 * MAX_COORDINATE)
        .find_map(|tolerance| Some((tolerance, first_within(tolerance)?)));
    let Some((mut high, mut track)) = found else {
        let why = if options.subset.is_all() {
            "none has two points without a pause between them; see `max_gap`"
        } else {
            NOTHING_CHOSEN
        };
        return Miss { query: route, nearest: f64::INFINITY, message: format!("{none}: {why}") };
    };
    let mut low = high / 2.0;
    while high > 1.002 * low {
        let middle = low.midpoint(high);
        match first_within(middle) {
            Some(nearer) => (high, track) = (middle, nearer),
            None => low = middle,
        }
    }
    // Three digits, rounded up.
    let nearest = digits::rounded(high + 0.5 * 10f64.powf(high.log10().floor() - 2.0), 3);
    let nearest_id = quoted(&data.ids[track as usize]);
    let message = format!(
        "{none}; the nearest, {nearest_id}, stays within {nearest}{unit}. See `tolerance`, `direction` and `max_gap`"
    );
    Miss { query: route, nearest, message }
}
