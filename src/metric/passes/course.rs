//! A route that is ready to be passed: its line, its tolerance, and a gate at each end.

use super::gate::Gate;
use super::segment::{at_share, difference, foot, free, is_near, nearest_on};
use super::track::{JITTER_SHARE, Node};
use crate::metric::{Point, distance};

/// Between two fixes a track follows the route if that is at most this many times the straight way, plus the tolerance.
pub const MAX_DETOUR: f64 = 1.5;
/// The segments that share a bounding ball.
const CHUNK: usize = 16;

/// A ball around some points.
#[derive(Clone, Copy)]
pub struct Ball {
    pub centre: Point,
    pub radius: f64,
}

impl Ball {
    /// Holds all that is within `margin` of the line through `points`.
    fn around(points: &[Point], margin: f64) -> Self {
        let centre = points[points.len() / 2];
        Self { centre, radius: margin + points.iter().map(|&point| distance(centre, point)).fold(0.0, f64::max) }
    }

    fn holds(self, point: Point) -> bool {
        is_near(point, self.centre, self.radius)
    }
}

/// An unbroken stretch of the route that is within the tolerance of a point. Its ways are from the route's start.
#[derive(Clone, Copy)]
pub struct Approach {
    pub low: f64,
    pub high: f64,
    /// The way to its nearest point, that point, and the distance there.
    pub along: f64,
    foot: Point,
    away: f64,
}

/// The approaches of the latest two fixes. One step's second fix is mostly the next step's first.
#[derive(Default)]
pub struct RecentFixes {
    approaches: [Vec<Approach>; 2],
    latest: Option<Point>,
}

pub struct Course {
    /// There are at least two, and neighbours differ.
    pub points: Vec<Point>,
    pub tolerance: f64,
    /// It holds all that is within the tolerance of the route.
    pub ball: Ball,
    /// The start's gate faces backward, since the entry is sought by going back along the track.
    pub(super) start: Gate,
    pub(super) finish: Gate,
    /// The way from the start to each point.
    along: Vec<f64>,
    chunks: Vec<Ball>,
    is_closed: bool,
}

impl Course {
    /// At least two of the points must differ.
    pub fn new(mut points: Vec<Point>, tolerance: f64) -> Self {
        points.dedup();
        let mut along = vec![0.0];
        points.windows(2).for_each(|ends| along.push(along[along.len() - 1] + distance(ends[0], ends[1])));
        let chunk = |first: usize| Ball::around(&points[first..points.len().min(first + CHUNK + 1)], tolerance);
        let chunks = (0..points.len() - 1).step_by(CHUNK).map(chunk).collect();

        let is_closed = is_near(points[0], points[points.len() - 1], JITTER_SHARE * tolerance);
        let [start, finish] = Gate::at_both_ends(&points, tolerance, is_closed);
        Self { ball: Ball::around(&points, tolerance), points, tolerance, start, finish, along, chunks, is_closed }
    }

    pub fn length(&self) -> f64 {
        self.along[self.along.len() - 1]
    }

    fn segment(&self, number: usize) -> [Point; 2] {
        [self.points[number], self.points[number + 1]]
    }

    /// Puts in `found` each stretch of the route that is within the tolerance of a point, in order.
    pub fn approaches(&self, point: Point, found: &mut Vec<Approach>) {
        found.clear();
        if !self.ball.holds(point) {
            return;
        }
        let near = self.chunks.iter().enumerate().filter(|(_, ball)| ball.holds(point));
        for number in near.flat_map(|(chunk, _)| chunk * CHUNK..(self.points.len() - 1).min((chunk + 1) * CHUNK)) {
            let ends = self.segment(number);
            let Some(inside) = free(point, ends, self.tolerance) else { continue };
            let (share, away) = nearest_on(point, ends);
            let way = |share: f64| (1.0 - share) * self.along[number] + share * self.along[number + 1];
            let next = Approach {
                low: way(inside.low),
                high: way(inside.high),
                along: way(share),
                foot: at_share(ends, share),
                away,
            };
            match found.last_mut().filter(|last| last.high == next.low) {
                Some(last) if away < last.away => *last = Approach { low: last.low, ..next },
                Some(last) => last.high = next.high,
                None => found.push(next),
            }
        }
    }

    /// The greatest distance from one of some points to the route.
    pub fn furthest(&self, points: impl Iterator<Item = Point>) -> f64 {
        let segments = self.points.len() - 1;
        let mut furthest = 0.0;
        // A point is mostly near the segment that the last one was near, which shows that it is not the furthest.
        let mut latest = 0;
        for point in points {
            let mut least = f64::INFINITY;
            for segment in (latest..segments).chain(0..latest) {
                let (_, away) = nearest_on(point, self.segment(segment));
                if away < least {
                    least = away;
                    latest = segment;
                }
                if least <= furthest {
                    break;
                }
            }
            furthest = least.max(furthest);
        }
        furthest
    }

    /// Gives `add` the nodes between two fixes, if the track is taken to follow the route there, and says whether it is.
    ///
    /// Both fixes must lie on the route. One of them may instead lie on its straight continuation beyond an end, as the
    /// last fix before the start mostly does.
    pub fn follow(&self, [from, to]: [Node; 2], recent: &mut RecentFixes, mut add: impl FnMut(Node)) -> bool {
        if is_near(from.point, to.point, self.tolerance) {
            return false;
        }
        let [leaving, reaching] = &mut recent.approaches;
        match recent.latest.replace(to.point) == Some(from.point) {
            true => std::mem::swap(leaving, reaching),
            false => self.approaches(from.point, leaving),
        }
        self.approaches(to.point, reaching);
        let beyond = match [leaving.is_empty(), reaching.is_empty()] {
            [true, true] => return false,
            [true, false] => self.beyond(&self.start, from.point, |way| -way),
            [false, true] => self.beyond(&self.finish, to.point, |way| self.length() + way),
            [false, false] => None,
        };
        let [leaving, reaching] =
            [leaving, reaching].map(|found| if found.is_empty() { beyond.as_slice() } else { found });
        let straight = distance(from.point, to.point);

        let way = |a: &Approach, b: &Approach| {
            let wraps = self.is_closed && b.along < a.along;
            b.along - a.along + if wraps { self.length() } else { 0.0 }
        };
        // Where the route passes a fix twice, the nearer stretch and the more direct way are the likelier.
        let doubt = |(a, b): &(&Approach, &Approach)| a.away + b.away + (way(a, b) - straight).abs() / 4.0;
        let pairs = leaving.iter().flat_map(|a| reaching.iter().map(move |b| (a, b)));
        let possible = pairs.filter(|(a, b)| way(a, b) > 0.0 && way(a, b) <= MAX_DETOUR * straight + self.tolerance);
        let Some((a, b)) = possible.min_by(|first, second| doubt(first).total_cmp(&doubt(second))) else {
            return false;
        };

        // The track keeps to its own side of the route, moving from the first fix's offset to the second's.
        let offsets = [(from, a), (to, b)].map(|(fix, on)| difference(fix.point, on.foot));
        let total = way(a, b);
        let laps = if b.along < a.along { &[0.0, self.length()][..] } else { &[0.0] };
        for lap in laps {
            let first = self.along.partition_point(|&along| along + lap <= a.along);
            let shares = self.along[first..].iter().map(|along| (along + lap - a.along) / total);
            for (share, point) in shares.take_while(|&share| share < 1.0).zip(&self.points[first..]) {
                let offset = at_share(offsets, share);
                add(Node { point: [0, 1, 2].map(|axis| point[axis] + offset[axis]), ..from.toward(to, share) });
            }
        }
        true
    }

    /// A point's approach to the straight line that goes on from a gate. `along` turns a way beyond the gate into one
    /// from the route's start.
    fn beyond(&self, gate: &Gate, point: Point, along: impl Fn(f64) -> f64) -> Option<Approach> {
        let onward = [gate.point, [0, 1, 2].map(|axis| gate.point[axis] + gate.heading[axis])];
        let way = foot(point, onward);
        let (foot, along) = (at_share(onward, way), along(way));
        let away = distance(point, foot);
        (way > 0.0 && away <= self.tolerance).then_some(Approach { low: along, high: along, along, foot, away })
    }
}
