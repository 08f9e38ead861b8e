//! Points that are joined by straight segments.
//!
//! On the globe a long segment would run under the ground, so it is divided along its great circle.

use std::ops::Range;

use crate::metric::passes::nearest_on;
use crate::metric::{Point, distance};
use crate::trajectory::{Dataset, Frame, Window};

/// A segment may stray from the great circle by this share of the tolerance, or by so many metres.
const BULGE_SHARE: f64 = 0.002;
const LEAST_BULGE: f64 = 0.01;

#[derive(Clone)]
pub struct Line {
    pub points: Vec<Point>,
    /// Each point's place among the points that were given.
    places: Vec<f64>,
}

/// All that is within the tolerance of a route lies in this ball.
#[derive(Clone, Copy)]
pub(super) struct Ball {
    centre: Point,
    radius: f64,
}

/// A segment that is divided into so many parts along its great circle.
struct GreatArc<'a> {
    frame: &'a Frame,
    ends: [Point; 2],
    /// The place of its first end.
    place: f64,
    parts: usize,
}

impl Line {
    pub fn of_window(data: &Dataset, window: Window, tolerance: f64) -> Self {
        Self::within(Ball { centre: [0.0; 3], radius: f64::INFINITY }, data, window, tolerance)
    }

    /// A line that follows great circles only near the ball, so that a leap to a stray fix adds few points.
    pub(super) fn within(ball: Ball, data: &Dataset, window: Window, tolerance: f64) -> Self {
        let most_bulge = (BULGE_SHARE * tolerance).max(LEAST_BULGE);
        let mut line = Self { points: Vec::with_capacity(window.len()), places: Vec::with_capacity(window.len()) };
        for (number, point) in data.points_in(window).enumerate() {
            let point = point.map(f64::from);
            let last = line.points.last().copied().unwrap_or(point);
            let bulge = data.frame.bulge(distance(last, point));
            if bulge > most_bulge {
                let parts = (bulge / most_bulge).sqrt().ceil() as usize;
                let arc = GreatArc { frame: &data.frame, ends: [last, point], place: number as f64 - 1.0, parts };
                line.divide(&arc, 0..parts, arc.ends, ball);
            }
            line.points.push(point);
            line.places.push(number as f64);
        }
        line
    }

    /// Adds the points between some parts of an arc, unless both those parts and their `chord` miss the ball.
    fn divide(&mut self, arc: &GreatArc, parts: Range<usize>, chord: [Point; 2], ball: Ball) {
        if parts.len() < 2 {
            return;
        }
        let (_, away) = nearest_on(ball.centre, chord);
        if away > ball.radius + arc.frame.bulge(distance(chord[0], chord[1])) {
            return;
        }
        let middle = parts.start.midpoint(parts.end);
        let share = middle as f64 / arc.parts as f64;
        let point = arc.frame.between(arc.ends[0], arc.ends[1], share);
        self.divide(arc, parts.start..middle, [chord[0], point], ball);
        self.points.push(point);
        self.places.push(arc.place + share);
        self.divide(arc, middle..parts.end, [point, chord[1]], ball);
    }

    pub(super) fn ball(&self, tolerance: f64) -> Ball {
        let centre = self.points[self.points.len() / 2];
        let furthest = self.points.iter().map(|&point| distance(centre, point)).fold(0.0, f64::max);
        Ball { centre, radius: furthest + tolerance }
    }

    /// Only its points are reversed, since a route needs no places.
    pub fn reversed(&self) -> Self {
        Self { points: self.points.iter().rev().copied().collect(), places: Vec::new() }
    }

    /// A place on this line, as one among the points that were given.
    pub(super) fn original(&self, place: f64) -> f64 {
        let [before, after] = [place.floor(), place.ceil()].map(|point| self.places[point as usize]);
        before + place.fract() * (after - before)
    }

    /// The way from one place to a later one.
    pub(super) fn length(&self, from: f64, to: f64) -> f64 {
        let of_segment = |segment: usize| {
            let share = to.min(segment as f64 + 1.0) - from.max(segment as f64);
            share * distance(self.points[segment], self.points[segment + 1])
        };
        (from as usize..to.ceil() as usize).map(of_segment).sum()
    }

    /// The points that were given, from one place to a later one.
    pub(super) fn fixes(&self, from: f64, to: f64) -> impl Iterator<Item = Point> {
        (from.ceil() as usize..=to as usize)
            .filter(|&point| self.places[point].fract() == 0.0)
            .map(|point| self.points[point])
    }

    /// The greatest distance from one of some points to this line.
    pub(super) fn furthest(&self, points: impl Iterator<Item = Point>) -> f64 {
        let segments = self.points.len() - 1;
        let mut furthest = 0.0;
        // A point is mostly near the segment that the last one was near, which shows that it is not the furthest.
        let mut latest = 0;
        for point in points {
            let mut least = f64::INFINITY;
            for segment in (latest..segments).chain(0..latest) {
                let (_, away) = nearest_on(point, [self.points[segment], self.points[segment + 1]]);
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
}
