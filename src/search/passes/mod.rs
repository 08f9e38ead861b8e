//! Every pass along a route, and what it took. `metric/passes.rs` finds them in one line.
//!
//! The index only narrows down where that sweep looks, so the answer is the same with it and without.

mod line;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

pub use self::line::Line;
use super::Direction;
use super::exact::Bounds;
use crate::kernel::cpu::Cpu;
use crate::metric::passes::{self, Passage};
use crate::trajectory::Window;

/// One trajectory's way along a route, from its entry to its exit.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pass {
    /// The route's number among the routes, from 0.
    pub route: usize,
    /// The trajectory's number in the data, from 0.
    pub trajectory: usize,
    /// The passes of one trajectory along one route are numbered from 1, in their order.
    pub number: usize,
    /// Which way along the route it went.
    pub direction: Direction,
    /// The last fix at or before the entry.
    pub start: usize,
    /// One past the first fix at or after the exit.
    pub end: usize,
    /// The way travelled between the entry and the exit.
    pub length: f64,
    /// The greatest distance from a fix between them to the route.
    pub max_offset: f64,
    /// The time at the entry, which is interpolated, if it is known.
    pub start_time: Option<f64>,
    /// The time at the exit.
    pub end_time: Option<f64>,
    /// Their difference, in seconds.
    pub duration: Option<f64>,
    /// The entry and the exit, each as a fix's number plus the share of the way to the next.
    pub(crate) places: [f64; 2],
}

pub struct PassFinder<'a> {
    pub cpu: &'a Cpu,
    pub bounds: Option<&'a Bounds>,
    /// No pass spans a longer pause. It is in the unit of the times.
    pub max_gap: f64,
    /// Gives the points of a trajectory that may be looked at.
    pub chosen: &'a (dyn Fn(u32) -> Window + Sync),
}

impl PassFinder<'_> {
    /// The passes of one way along the route, in the data's order, and not yet numbered.
    pub fn find(&self, route: &Line, tolerance: f64) -> Vec<Pass> {
        let second = self.cpu.data.second();
        let ball = route.ball(tolerance);
        let in_window = |&window: &Window| {
            let track = Line::within(ball, &self.cpu.data, window, tolerance);
            let found = passes::find(&route.points, &track.points, tolerance);
            found.into_iter().map(|passage| self.measure(route, &track, window, passage, second)).collect::<Vec<_>>()
        };
        self.windows(route, tolerance).par_iter().flat_map_iter(in_window).collect()
    }

    /// The first trajectory that has a part within the tolerance of the route.
    pub fn first_within(&self, route: &Line, tolerance: f64) -> Option<u32> {
        let ball = route.ball(tolerance);
        let is_within = |&&window: &&Window| {
            passes::is_within(&route.points, &Line::within(ball, &self.cpu.data, window, tolerance).points, tolerance)
        };
        self.windows(route, tolerance)
            .par_iter()
            .by_exponential_blocks()
            .find_first(is_within)
            .map(|window| window.track)
    }

    /// The windows that may hold a pass, in the data's order. None has a pause in it.
    fn windows(&self, route: &Line, tolerance: f64) -> Vec<Window> {
        let data = &self.cpu.data;
        let near = match self.bounds {
            Some(bounds) => bounds.along(self.cpu, &route.points, tolerance),
            None => data.all().into_iter().map(|track| data.whole(track)).collect(),
        };
        let mut windows = Vec::new();
        for near in near {
            let chosen = (self.chosen)(near.track);
            let whole = Window { start: near.start.max(chosen.start), end: near.end.min(chosen.end), ..near };
            if whole.start < whole.end {
                let mut start = whole.start;
                for end in data.pauses_in(whole, self.max_gap).chain([whole.end]) {
                    windows.extend((end - start > 1).then_some(Window { start, end, ..whole }));
                    start = end;
                }
            }
        }
        windows
    }

    /// `second` is a second in the unit of the times.
    fn measure(
        &self,
        route: &Line,
        track: &Line,
        window: Window,
        Passage { entry, exit }: Passage,
        second: f64,
    ) -> Pass {
        let data = &self.cpu.data;
        let places = [entry, exit].map(|place| window.start as f64 + track.original(place));
        let [start_time, end_time] = places.map(|place| {
            let times = data.times_in(Window { start: place as usize, end: place.ceil() as usize + 1, ..window });
            Some(times.first()? + place.fract() * (times.last()? - times[0])).filter(|time| !time.is_nan())
        });
        Pass {
            route: 0,
            trajectory: window.track as usize,
            number: 0,
            direction: Direction::Forward,
            start: places[0] as usize,
            end: places[1].ceil() as usize + 1,
            length: track.length(entry, exit),
            max_offset: route.furthest(track.fixes(entry, exit)),
            start_time,
            end_time,
            duration: start_time.zip(end_time).map(|(start, end)| (end - start) / second),
            places,
        }
    }
}
