//! Passes: the parts of a track whose continuous Fréchet distance to a route is within a tolerance.
//!
//! The free-space diagram (Alt and Godau, 1995) has the track along it and the route up it, and is free where the two
//! are within the tolerance. A pass is a way through the free space, from the bottom to the top, that never goes left or
//! down. The diagram is swept a column at a time, keeping what can be reached on the edges of its cells.
//!
//! A *place* on a line is the number of a point, plus the share of the way to the next.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use super::{Point, distance};

/// The places on the track where a pass comes nearest to the route's first point, and to its last.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Passage {
    pub entry: f64,
    pub exit: f64,
}

/// An edge can be reached from the share `from` on, by a way that starts in the track's segment `start` at the latest.
#[derive(Clone, Copy)]
struct Reach {
    from: f64,
    start: usize,
}

/// The shares of a segment that are within the tolerance of a point.
#[derive(Clone, Copy)]
struct Free {
    low: f64,
    high: f64,
}

/// Every pass, in order. The route has at least two points.
pub fn find(route: &[Point], track: &[Point], tolerance: f64) -> Vec<Passage> {
    let first = route[0];
    let last = route[route.len() - 1];
    let mut passes = Vec::new();
    let mut from = (0, 0.0);
    while let Some((segment, end)) = first_to_end(route, track, tolerance, from) {
        let entry_stay = stay(track, first, tolerance, end.start);
        let entry = nearest_approach(track, first, entry_stay.clone());
        let exit = nearest_approach(track, last, stay(track, last, tolerance, segment));
        // A route within twice the tolerance can be "passed" by standing in its middle, or by going the other way. So a
        // pass must get on, and the next must start in a later stay.
        if exit > entry {
            passes.push(Passage { entry, exit });
        }
        from = if *entry_stay.end() < segment { (segment, end.from) } else { (entry_stay.end() + 1, 0.0) };
    }
    passes
}

/// Whether any part of the track is within the tolerance of the route.
pub fn is_within(route: &[Point], track: &[Point], tolerance: f64) -> bool {
    first_to_end(route, track, tolerance, (0, 0.0)).is_some()
}

/// Finds the way that ends first, of those that start no sooner than a share of a segment. It gives the segment in
/// which that ends.
fn first_to_end(
    route: &[Point],
    track: &[Point],
    tolerance: f64,
    (first_segment, first_share): (usize, f64),
) -> Option<(usize, Reach)> {
    // The left edge of each cell of the column. Only those of `reached` can be `Some`.
    let mut lefts: Vec<Option<Reach>> = vec![None; route.len() - 1];
    let mut reached = 0..0;
    // The bottom edge of one cell. Later starts reach less of it, and come later here.
    let mut bottom = VecDeque::<Reach>::new();
    for segment in first_segment..track.len().saturating_sub(1) {
        let ends = [track[segment], track[segment + 1]];
        let earliest = if segment == first_segment { first_share } else { 0.0 };
        let starts = free(route[0], ends, tolerance).filter(|free| free.high >= earliest);
        bottom.extend(starts.map(|free| Reach { from: free.low.max(earliest), start: segment }));

        let before = std::mem::replace(&mut reached, 0..0);
        for row in (if bottom.is_empty() { before.start } else { 0 })..lefts.len() {
            if bottom.is_empty() && row >= before.end {
                break;
            }
            let left = lefts[row];
            let entered = bottom.back().map(|latest| Reach { from: 0.0, start: latest.start }).or(left);
            let Some(entered) = entered else { continue };
            let right = free(ends[1], [route[row], route[row + 1]], tolerance).filter(|free| free.high >= entered.from);
            lefts[row] = right.map(|free| Reach { from: free.low.max(entered.from), ..entered });
            if right.is_some() {
                reached = if reached.is_empty() { row } else { reached.start }..row + 1;
            }
            climb(&mut bottom, left, free(route[row + 1], ends, tolerance));
        }
        if let Some(&end) = bottom.front() {
            return Some((segment, end));
        }
    }
    None
}

/// Turns what is reached of a cell's bottom edge into what is reached of its top edge.
fn climb(edge: &mut VecDeque<Reach>, left: Option<Reach>, top: Option<Free>) {
    let Some(Free { low, high }) = top else { return edge.clear() };
    while edge.back().is_some_and(|latest| latest.from > high) {
        edge.pop_back();
    }
    if let Some(left) = left {
        edge.push_front(Reach { from: low, ..left });
    }
    while edge.get(1).is_some_and(|later| later.from <= low) {
        edge.pop_front();
    }
    edge.front_mut().into_iter().for_each(|first| first.from = first.from.max(low));
}

/// The share of the endless line through a segment that is nearest to a point, and the segment's squared length.
fn foot(point: Point, [a, b]: [Point; 2]) -> (f64, f64) {
    let squared = squared_distance(a, b);
    let along: f64 = (0..3).map(|axis| (point[axis] - a[axis]) * (b[axis] - a[axis])).sum();
    (if squared > 0.0 { along / squared } else { 0.0 }, squared)
}

fn squared_distance(a: Point, b: Point) -> f64 {
    (0..3).map(|axis| (a[axis] - b[axis]) * (a[axis] - b[axis])).sum()
}

fn at_share([a, b]: [Point; 2], share: f64) -> Point {
    [0, 1, 2].map(|axis| a[axis] + share * (b[axis] - a[axis]))
}

fn is_near(a: Point, b: Point, tolerance: f64) -> bool {
    squared_distance(a, b) <= tolerance * tolerance
}

/// An end of the segment is judged by itself, so that the cells that share a corner agree on it.
fn free(point: Point, ends: [Point; 2], tolerance: f64) -> Option<Free> {
    let [has_first, has_last] = ends.map(|end| is_near(point, end, tolerance));
    if has_first && has_last {
        return Some(Free { low: 0.0, high: 1.0 });
    }
    let (nearest, squared_length) = foot(point, ends);
    let spare = tolerance * tolerance - squared_distance(point, at_share(ends, nearest));
    if !has_first && !has_last && (spare < 0.0 || !(0.0..=1.0).contains(&nearest)) {
        return None;
    }
    let half = (spare.max(0.0) / squared_length).sqrt();
    let [low, high] = [nearest - half, nearest + half].map(|share| share.clamp(0.0, 1.0));
    Some(Free { low: if has_first { 0.0 } else { low }, high: if has_last { 1.0 } else { high } })
}

/// The segments of the track's unbroken stay near a point, of which this is one.
fn stay(track: &[Point], point: Point, tolerance: f64, segment: usize) -> RangeInclusive<usize> {
    let is_inside = |fix: &&Point| is_near(**fix, point, tolerance);
    let before = track[1..=segment].iter().rev().take_while(is_inside).count();
    segment - before..=segment + track[segment + 1..track.len() - 1].iter().take_while(is_inside).count()
}

/// The first of the places in some segments that are nearest to a point.
fn nearest_approach(track: &[Point], point: Point, segments: RangeInclusive<usize>) -> f64 {
    let approaches = segments.map(|segment| {
        let (share, away) = nearest_on(point, [track[segment], track[segment + 1]]);
        (away, segment as f64 + share)
    });
    approaches.min_by(|a, b| a.0.total_cmp(&b.0)).expect("a stay has a segment").1
}

/// The share of a segment that is nearest to a point, and the distance there.
pub fn nearest_on(point: Point, ends: [Point; 2]) -> (f64, f64) {
    let share = foot(point, ends).0.clamp(0.0, 1.0);
    (share, distance(point, at_share(ends, share)))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{Positions, seeded, walk};

    /// The points of a finely divided line are so many to a segment.
    const FINE: usize = 40;

    fn line(positions: &Positions) -> Vec<Point> {
        positions.iter().map(|&[x, y]| [x, y, 0.0]).collect()
    }

    fn divided(line: &[Point]) -> Vec<Point> {
        let of_segment = |ends: &[Point]| {
            (0..FINE).map(|i| at_share([ends[0], ends[1]], i as f64 / FINE as f64)).collect::<Vec<_>>()
        };
        line.windows(2).flat_map(of_segment).chain(line.last().copied()).collect()
    }

    /// The places where the first way ends and where at the latest it starts, by the discrete table of divided lines.
    fn by_brute_force(route: &[Point], track: &[Point], tolerance: f64) -> Option<[f64; 2]> {
        let route = divided(route);
        let mut left: Vec<Option<usize>> = vec![None; route.len()];
        for (j, t) in divided(track).into_iter().enumerate() {
            let mut column: Vec<Option<usize>> = Vec::new();
            for (i, &q) in route.iter().enumerate() {
                let start = if i == 0 { Some(j) } else { left[i].max(left[i - 1]).max(column[i - 1]) };
                column.push(start.filter(|_| distance(q, t) <= tolerance));
            }
            if let Some(start) = column[route.len() - 1] {
                return Some([j, start].map(|point| point as f64 / FINE as f64));
            }
            left = column;
        }
        None
    }

    #[test]
    fn the_sweep_agrees_with_brute_force_on_finely_divided_lines() {
        let with_a_pass = std::cell::Cell::new(0);
        proptest!(seeded(400), |(route in walk(5), before in walk(6), noise in walk(5), tolerance in 15.0..70.0)| {
            prop_assume!(route.len() > 1);
            let strayed = route.iter().zip(noise.iter().cycle()).map(|(p, n)| [0, 1].map(|axis| p[axis] + (n[axis] - noise[0][axis]) / 2.0));
            let near_start = before.iter().map(|p| [0, 1].map(|axis| p[axis] - before[0][axis] + route[0][axis]));
            let track = line(&near_start.chain(strayed).collect());
            let route = line(&route);
            let found = first_to_end(&route, &track, tolerance, (0, 0.0));

            // Dividing raises the distance by at most a divided segment, so the answer lies between these two.
            let slack = 400.0 / FINE as f64;
            let [strict, lenient] = [tolerance, tolerance + slack].map(|tolerance| by_brute_force(&route, &track, tolerance));
            let end = found.map_or(f64::INFINITY, |(segment, end)| segment as f64 + end.from);
            prop_assert!(strict.is_none_or(|[latest, _]| end <= latest + 1e-9));
            prop_assert!(found.is_none() || lenient.is_some_and(|[earliest, _]| end >= earliest - 1.0 / FINE as f64));
            if let Some(((_, reach), [_, start])) = found.zip(strict).filter(|(_, [latest, _])| latest - end < 1.0 / FINE as f64) {
                with_a_pass.set(with_a_pass.get() + 1);
                prop_assert!(reach.start as f64 + 1.0 + 1.0 / FINE as f64 >= start.min(end));
                prop_assert!(by_brute_force(&route, &track[reach.start..], tolerance + slack).is_some());
            }
        });
        assert!(with_a_pass.get() > 100, "{}", with_a_pass.get());
    }

    #[test]
    fn a_pass_starts_in_the_last_stay_from_which_the_end_can_be_reached() {
        // The track leaves the first point's surroundings, by less than it may turn back, and returns.
        let track = line(&vec![[-100.0, 0.0], [60.0, 0.0], [10.0, 0.0], [1010.0, 0.0]]);
        let passes = find(&line(&vec![[0.0, 0.0], [1000.0, 0.0]]), &track, 50.0);
        assert_eq!(passes, [Passage { entry: 2.0, exit: 2.99 }]);
    }

    #[test]
    fn a_route_within_twice_the_tolerance_is_passed_once_and_only_its_own_way() {
        let route = line(&vec![[0.0, 0.0], [80.0, 0.0]]);
        let track = line(&vec![[-100.0, 0.0], [300.0, 0.0], [-100.0, 0.0]]);
        assert_eq!(find(&route, &track, 50.0), [Passage { entry: 0.25, exit: 0.45 }]);
    }
}
