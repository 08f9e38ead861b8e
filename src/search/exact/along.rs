//! Where the trajectories may pass along a route.
//!
//! The landmarks and the boxes know only the fixes, while a pass may lie between them. Every point of a trajectory's line
//! is within about half its longest step of a fix, so that much is allowed for.

use super::Bounds;
use super::boxes::POINTS_A_BOX;
use crate::array::Array;
use crate::kernel::Query;
use crate::kernel::cpu::{Cpu, GROUP};
use crate::metric::{Metric, Point};
use crate::trajectory::{Dataset, Rect, Route, Window};

/// The landmarks are asked about so many points of the route.
const SAMPLES: usize = 24;
/// Far more than f32 can be off in a coordinate, or in a distance.
const ROUNDING: f32 = 1e-6;

impl Bounds {
    /// The longest step of the trajectory at each place in the order. They are found when they are first needed.
    pub fn longest_steps(&self, data: &Dataset) -> &Array<f32> {
        let longest = |&track: &u32| (data.steps_in(data.whole(track)).fold(0.0, f64::max) as f32).next_up();
        self.longest_steps.get_or_init(|| self.order.iter().map(longest).collect())
    }

    /// Gives windows, in the data's order, that hold every part of a trajectory that follows the route within the
    /// tolerance, with its stays at both ends.
    pub fn along(&self, cpu: &Cpu, route: &[Point], tolerance: f64) -> Vec<Window> {
        let data = &cpu.data;
        let narrowed = |point: Point| point.map(|value| value as f32);
        let points: Vec<_> = route.iter().copied().map(narrowed).collect();
        let around = Rect::of_points(&points);
        let ends = [&points[..1], &points[points.len() - 1..]].map(Rect::of_points);
        let size = around.low.iter().chain(&around.high).fold(0.0, |size: f32, value| size.max(value.abs()));
        let tolerance = tolerance as f32 * (1.0 + 100.0 * ROUNDING) + ROUNDING * size;

        // The Fréchet distance's bound is on how far the furthest of some points is from a trajectory's fixes.
        let sample = |number: usize| {
            let place = (number * (route.len() - 1)) as f64 / (SAMPLES - 1) as f64;
            let [before, after] = [place.floor(), place.ceil()].map(|point| route[point as usize]);
            narrowed([0, 1, 2].map(|axis| before[axis] + place.fract() * (after[axis] - before[axis])))
        };
        let samples = Route { points: (0..SAMPLES).map(sample).collect(), flat: true };
        let query = Query::new(samples, &Metric::Frechet.into(), &data.frame).expect("this metric has no parameters");
        let landmarks = self.landmarks.bound(cpu, &query);
        let sums = landmarks.of_members(&Vec::from_iter(0..data.len().div_ceil(GROUP) as u32));

        let mut windows = Vec::new();
        for (place, (&sum, &step)) in sums.as_flattened().iter().zip(self.longest_steps(data).iter()).enumerate() {
            let reach = tolerance + data.frame.bulge(step.into()) as f32 + ROUNDING * step;
            if f32::from(sum) * landmarks.unit() <= reach + step / 2.0 {
                self.add_windows(data.whole(self.order[place]), place, [around, ends[0], ends[1]], reach, &mut windows);
            }
        }
        windows.sort_unstable_by_key(|window| (window.track, window.start));
        windows
    }

    /// Adds each run of a trajectory's boxes that stays within `reach` of the route's box, and comes as near to both of
    /// its ends. A box is taken with the next, to hold the segment between them.
    fn add_windows(
        &self,
        whole: Window,
        place: usize,
        [route, first, last]: [Rect; 3],
        reach: f32,
        windows: &mut Vec<Window>,
    ) {
        let boxes = self.boxes.at(place);
        let is_near = |number: usize, rect: &Rect| {
            boxes[number].joined(boxes.get(number + 1).unwrap_or(&boxes[number])).squared_gap(rect) <= reach * reach
        };
        let mut next = 0;
        while let Some(start) = (next..boxes.len()).find(|&number| is_near(number, &route)) {
            next = (start..boxes.len()).find(|&number| !is_near(number, &route)).unwrap_or(boxes.len());
            if [first, last].iter().all(|end| (start..next).any(|number| is_near(number, end))) {
                let window = whole.of_boxes(start..next, POINTS_A_BOX);
                windows.push(Window { end: whole.end.min(window.end + 1), ..window });
            }
        }
    }
}
