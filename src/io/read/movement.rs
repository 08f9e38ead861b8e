//! Checks what was read against how things move. Rows that were grouped or ordered wrongly make impossible paths.

use super::options::ReadOptions;
use super::quoted;
use crate::digits;
use crate::trajectory::{Clock, Coordinates, EARTH_RADIUS, Fix, Trajectories, per_second, time_order};

/// The checks look at about so many points.
const SAMPLE: usize = 50_000;
/// A leap returns to where the trajectory was within so many points, and so many times nearer than it has just been.
const RECENT_POINTS: usize = 8;
const NEARER: f64 = 10.0;
/// No step of fewer metres is a leap. Receivers stray that far.
const STRAY: f64 = 200.0;
/// Nothing keeps turning back at so many metres a second.
const TOO_FAST: f64 = 60.0;
const LEAST_LEAPS: usize = 3;
/// Paths that are so many times as long in time order were better as they came.
const LONGER: f64 = 1.5;
/// A log has been shredded only if it has so many ids.
const LEAST_SHREDS: usize = 5;
const HOUR: f64 = 3600.0;
const YEAR: f64 = 365.0 * 24.0 * HOUR;

/// Measures steps, roughly.
#[derive(Clone, Copy)]
pub struct Motion {
    pub coordinates: Coordinates,
    /// A second in the unit of the times, if speeds can be told in metres a second.
    second: Option<f64>,
}

pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<_> = values.into_iter().collect();
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

impl Motion {
    pub fn new(coordinates: Coordinates, clock: Option<Clock>, fixes: &[Fix]) -> Self {
        let time = fixes.iter().map(|fix| fix.time).find(|time| !time.is_nan());
        let second = match clock {
            Some(Clock::Dates) => Some(1.0),
            Some(Clock::Numbers) => time.and_then(per_second),
            None => None,
        };
        Self { coordinates, second: second.filter(|_| coordinates == Coordinates::Degrees) }
    }

    /// East and north, in metres for degrees.
    pub fn offset(&self, from: &Fix, to: &Fix) -> [f64; 2] {
        let [east, north] = [0, 1].map(|axis| to.position[axis] - from.position[axis]);
        if self.coordinates == Coordinates::Planar {
            return [east, north];
        }
        let east = if east.abs() > 180.0 { (east + 900.0) % 360.0 - 180.0 } else { east };
        let narrowing = libm::cos((from.position[1] + north / 2.0).to_radians());
        [east * narrowing, north].map(|degrees| degrees.to_radians() * EARTH_RADIUS)
    }

    pub fn distance(&self, from: &Fix, to: &Fix) -> f64 {
        let [east, north] = self.offset(from, to);
        (east * east + north * north).sqrt()
    }

    pub fn length(&self, path: &[Fix]) -> f64 {
        path.windows(2).map(|pair| self.distance(&pair[0], &pair[1])).sum()
    }

    pub fn show(&self, distance: f64) -> String {
        format!("{}{}", digits::rounded(distance, 2), self.coordinates.unit())
    }

    fn goes_on(&self, [a, b, c]: &[Fix; 3]) -> bool {
        self.distance(a, c) > self.distance(a, b).max(self.distance(b, c))
    }

    /// Whether these fixes, as they come, look like one mover's: time runs on, and the path seldom turns back.
    pub fn is_one_log(&self, fixes: &[Fix]) -> bool {
        let moves =
            |three: &&[Fix; 3]| three[0].position != three[1].position && three[1].position != three[2].position;
        let bends = fixes.array_windows().filter(moves).count();
        let onward = fixes.array_windows().filter(|three| self.goes_on(three)).count();
        let timely = fixes.windows(2).filter(|pair| pair[0].time < pair[1].time).count();
        bends > 0 && 4 * onward >= 3 * bends && 10 * timely >= 9 * (fixes.len() - 1)
    }

    /// Whether the step to the last of these fixes is a leap. `tick` is the least interval that the times can show.
    fn is_leap(&self, fixes: &[Fix], tick: f64) -> bool {
        let Some(three @ [_, from, to]) = fixes.last_chunk() else { return false };
        let step = self.distance(from, to);
        if self.coordinates == Coordinates::Degrees && step < STRAY || self.goes_on(three) {
            return false;
        }
        let interval = (to.time - from.time).abs();
        let recent = fixes.iter().rev().skip(2).take(RECENT_POINTS);
        let nearest = recent.map(|fix| self.distance(fix, to)).fold(f64::INFINITY, f64::min);
        let returns = NEARER * nearest < step;
        match self.second.filter(|_| !interval.is_nan()) {
            Some(second) => step > TOO_FAST * (interval + tick) / second || returns && interval == 0.0,
            None => returns && (nearest > 0.0 || interval == 0.0),
        }
    }

    /// The leaps of a path among so many of its steps, if they are too many for stray fixes.
    fn leaps(&self, path: &[Fix], steps: usize) -> Option<Vec<usize>> {
        let intervals = path.windows(2).map(|pair| pair[1].time - pair[0].time);
        let tick = intervals.filter(|&interval| interval > 0.0).fold(f64::INFINITY, f64::min);
        let tried = (2..path.len()).step_by(path.len().div_ceil(steps));
        let leaps: Vec<_> = tried.clone().filter(|&point| self.is_leap(&path[..=point], tick)).collect();
        // Without speeds, a leap is less sure.
        let one_in = if self.second.is_some() { 4 } else { 2 };
        (leaps.len() >= LEAST_LEAPS && one_in * leaps.len() > tried.len()).then_some(leaps)
    }
}

/// Keeps the file's order where a clock has failed, and returns warnings. `likely_id` is a choice of columns to offer.
pub fn check(all: &mut Trajectories, options: &ReadOptions, likely_id: Option<&str>) -> Vec<String> {
    let motion = Motion::new(all.coordinates, all.clock, all.fixes());
    let repaired = keep_order_at_clock_faults(all, motion);

    let stride = all.points().div_ceil(SAMPLE).max(1);
    let sample = all.paths(|trajectory| trajectory % stride == 0);
    let flag = options.columns_option();
    let regroup = format!("{flag} {}", likely_id.unwrap_or("id=NAME or id=A+B"));
    let merged = leaping(all, &sample, motion)
        .map(|evidence| format!("{evidence}; if it joins several movers, name what tells them apart, with {regroup}"));
    let disordered = || {
        let evidence = worse_in_time_order(all, &sample, motion)?;
        Some(format!("{evidence}; if it joins several movers give {regroup}, and to keep the file's order, {flag} t=-"))
    };
    let shredded = || {
        let evidence = shredded(all, motion)?;
        Some(format!("{evidence}; if that column is no id, give {flag} id=NAME, or id=- for none"))
    };
    let doubt = merged.or_else(disordered).or_else(shredded);
    [repaired, doubt, backwards(all, &sample)].into_iter().flatten().collect()
}

fn in_time_order(path: &[Fix]) -> Vec<Fix> {
    let times: Vec<_> = path.iter().map(|fix| fix.time).collect();
    time_order(&times).into_iter().map(|place| path[place]).collect()
}

fn leaping(all: &Trajectories, sample: &[(usize, Vec<Fix>)], motion: Motion) -> Option<String> {
    let mut first = None;
    let mut affected = 0;
    let mut points = 0;
    // A line that a file draws whole cannot have been grouped wrongly.
    for (trajectory, path) in sample.iter().filter(|(trajectory, _)| !all.in_own_order[*trajectory]) {
        let path = in_time_order(path);
        points += path.len();
        let Some(leaps) = motion.leaps(&path, SAMPLE) else { continue };
        affected += path.len();
        first.get_or_insert_with(|| {
            let at_once = leaps.iter().copied().find(|&point| path[point - 1].time == path[point].time);
            let point = at_once.unwrap_or(leaps[0]);
            let [from, to] = [path[point - 1], path[point]];
            let id = quoted(&all.ids[*trajectory]);
            let step = motion.show(motion.distance(&from, &to));
            match from.time == to.time {
                true => format!("{id} is in two places at once, {step} apart, and keeps leaping"),
                false => format!("{id} keeps leaping to and fro, as by {step} at its point {point}"),
            }
        });
    }
    first.filter(|_| 10 * affected >= points)
}

fn worse_in_time_order(all: &Trajectories, sample: &[(usize, Vec<Fix>)], motion: Motion) -> Option<String> {
    let is_sorted = |(trajectory, path): &&(usize, Vec<Fix>)| {
        !all.in_own_order[*trajectory] && path.windows(2).any(|pair| pair[1].time < pair[0].time)
    };
    let lengths = |(trajectory, path): &(usize, Vec<Fix>)| {
        (*trajectory, motion.length(path), motion.length(&in_time_order(path)))
    };
    let changed: Vec<_> = sample.iter().filter(is_sorted).map(lengths).collect();
    let gain: f64 = changed.iter().map(|(_, given, sorted)| sorted - LONGER * given).sum();
    let &(trajectory, given, sorted) = changed.iter().max_by(|a, b| (a.2 - a.1).total_cmp(&(b.2 - b.1)))?;
    (gain > 0.0 && (motion.coordinates == Coordinates::Planar || sorted - given > STRAY)).then(|| {
        let id = quoted(&all.ids[trajectory]);
        format!(
            "time steps back in {id}, and sorting makes its path {} long, from {}",
            motion.show(sorted),
            motion.show(given)
        )
    })
}

/// The rows are one smooth log, and yet their ids keep changing and coming back.
fn shredded(all: &Trajectories, motion: Motion) -> Option<String> {
    let (owners, fixes): (Vec<_>, Vec<_>) = all.owned_fixes().take(SAMPLE).map(|(owner, fix)| (owner, *fix)).unzip();
    let ids = owners.iter().max()? + 1;
    let runs = owners.chunk_by(|a, b| a == b).count();
    (ids >= LEAST_SHREDS && runs >= 2 * ids && motion.is_one_log(&fixes))
        .then(|| format!("the rows are one smooth log, which their {} ids cut to shreds", all.ids.len()))
}

/// A line in its own order whose times mostly fall may have been saved newest first.
fn backwards(all: &Trajectories, sample: &[(usize, Vec<Fix>)]) -> Option<String> {
    let falls = |path: &[Fix]| path.len() > LEAST_LEAPS && path.is_sorted_by(|a, b| a.time > b.time);
    let (trajectory, _) = sample.iter().find(|(trajectory, path)| all.in_own_order[*trajectory] && falls(path))?;
    let id = quoted(&all.ids[*trajectory]);
    Some(format!("the times of {id} run backwards, and the file's order was kept; if it is newest first, reverse it"))
}

/// Summer time ends with a step back of under an hour, in the night.
fn is_clock_change(before: f64, after: f64) -> bool {
    (0.4 * HOUR..=HOUR).contains(&(before - after)) && (before + HOUR).rem_euclid(24.0 * HOUR) < 5.0 * HOUR
}

/// Whether the step back to this point is a change of the clock, or comes of one date that is years off.
fn is_clock_fault(path: &[Fix], point: usize) -> bool {
    let time = |place: usize| path.get(place).map(|fix| fix.time);
    let [before, after] = [path[point - 1].time, path[point].time];
    let is_lone = time(point.wrapping_sub(2)).is_none_or(|time| time <= after)
        || time(point + 1).is_none_or(|time| time >= before);
    is_clock_change(before, after) || before - after > YEAR && is_lone
}

fn keep_order_at_clock_faults(all: &mut Trajectories, motion: Motion) -> Option<String> {
    all.clock.filter(|&clock| clock == Clock::Dates)?;
    let mut latest = vec![f64::NAN; all.ids.len()];
    let mut is_suspect = vec![false; all.ids.len()];
    for (trajectory, fix) in all.owned_fixes() {
        let before = std::mem::replace(&mut latest[trajectory], fix.time);
        is_suspect[trajectory] |= fix.time < before && (is_clock_change(before, fix.time) || before - fix.time > YEAR);
    }
    let mut kept = Vec::new();
    for (trajectory, path) in all.paths(|trajectory| is_suspect[trajectory] && !all.in_own_order[trajectory]) {
        let steps_back: Vec<_> = (1..path.len()).filter(|&point| path[point].time < path[point - 1].time).collect();
        let is_longer = || motion.length(&in_time_order(&path)) > (1.0 + 1e-9) * motion.length(&path);
        if steps_back.iter().all(|&point| is_clock_fault(&path, point)) && is_longer() {
            all.in_own_order[trajectory] = true;
            kept.push((trajectory, steps_back[0]));
        }
    }
    let &(trajectory, point) = kept.first()?;
    let id = quoted(&all.ids[trajectory]);
    let others = if kept.len() > 1 { format!(", as in {} more", kept.len() - 1) } else { String::new() };
    Some(format!(
        "the clock steps back at point {point} of {id} while its path goes on{others}, so the file's order was kept; give times in UTC"
    ))
}
