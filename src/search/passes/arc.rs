//! On the globe a long segment would run under the ground, so it is divided along its great circle.

use std::ops::Range;

use crate::metric::passes::segment::{nearest_on, squared_distance};
use crate::metric::passes::{Ball, Node};
use crate::metric::{Point, distance};
use crate::trajectory::Frame;

/// A segment may stray from the great circle by this share of the tolerance, or by this many metres.
const BULGE_SHARE: f64 = 0.002;
const LEAST_BULGE: f64 = 0.01;

/// Gives `add` the nodes between two others. It follows the great circle only near `ball`, so that a leap across the
/// globe adds few.
pub fn divide(frame: &Frame, ends: [Node; 2], tolerance: f64, ball: Ball, add: &mut impl FnMut(Node)) {
    let most_bulge = (BULGE_SHARE * tolerance).max(LEAST_BULGE);
    let chord = [ends[0].point, ends[1].point];
    let bulge = frame.bulge(1.0) * squared_distance(chord[0], chord[1]);
    if bulge > most_bulge {
        let parts = (bulge / most_bulge).sqrt().ceil() as usize;
        GreatArc { frame, ends, parts, ball }.divide(0..parts, chord, add);
    }
}

struct GreatArc<'a> {
    frame: &'a Frame,
    ends: [Node; 2],
    parts: usize,
    ball: Ball,
}

impl GreatArc<'_> {
    /// Adds the nodes between some of the parts, unless both those parts and their `chord` miss the ball.
    fn divide(&self, parts: Range<usize>, chord: [Point; 2], add: &mut impl FnMut(Node)) {
        let (_, away) = nearest_on(self.ball.centre, chord);
        if parts.len() < 2 || away > self.ball.radius + self.frame.bulge(distance(chord[0], chord[1])) {
            return;
        }
        let [from, to] = self.ends;
        let middle = parts.start.midpoint(parts.end);
        let share = middle as f64 / self.parts as f64;
        let point = self.frame.between(from.point, to.point, share);
        self.divide(parts.start..middle, [chord[0], point], add);
        add(Node { point, ..from.toward(to, share) });
        self.divide(middle..parts.end, [point, chord[1]], add);
    }
}
