//! Where in a track a stretch can lie, if it is to cost no more than a limit.
//!
//! Such a stretch must come near the query somewhere. It also pays a toll for each of its own points: at least the
//! point's cost to the query, or that of dropping it. So it cannot go on for long where the track is far away. What is
//! left of the track are its *visits* to the query's vicinity.

use std::ops::Range;

use crate::kernel::Query;
use crate::kernel::lanes::{Kernel, Lanes, Level, MAX_WIDTH, Scalar};
use crate::kernel::rule::{Rules, with_rules};
use crate::trajectory::Rect;

/// The query is taken as a chain of so many boxes.
const PARTS: usize = MAX_WIDTH;

pub struct Vicinity<'a> {
    pub query: &'a Query,
    whole: Rect,
    /// The parts' low x, low y, high x and high y.
    parts: [[f32; PARTS]; 4],
    pub limit: f32,
    /// A stretch that stays beyond this squared distance from the query costs more than the limit.
    pub near: f32,
}

impl<'a> Vicinity<'a> {
    pub fn new(query: &'a Query, limit: f32) -> Self {
        let boxes: Vec<_> = query.points().chunks(query.points().len().div_ceil(PARTS)).map(Rect::of_points).collect();
        let sides = |part: usize| bytemuck::cast::<_, [f32; 4]>(boxes[part % boxes.len()]);
        let parts = std::array::from_fn(|side| std::array::from_fn(|part| sides(part)[side]));

        // The exponent and four more bits are found by bisection, and the result is rounded up.
        const LAST_BIT: u32 = 19;
        let is_within = |bits| query.with_rounding_margin(query.cost_beyond(f32::from_bits(bits))) <= limit;
        let with_bit = |found: u32, bit: u32| Some(found | 1 << bit).filter(|&bits| bits < f32::MAX.to_bits());
        let step = |found, bit| with_bit(found, bit).filter(|&bits| is_within(bits)).unwrap_or(found);
        let near = f32::from_bits((LAST_BIT..31).rev().fold(0, step) + (1 << LAST_BIT));
        Self { query, whole: Rect::joining(&boxes), parts, limit, near }
    }

    /// How many of `points` a stretch can take in, from the first on.
    pub fn reach<'p>(&self, points: impl Iterator<Item = &'p [f32; 2]>) -> usize {
        let boxes = points.map(|&point| Rect { low: point, high: point });
        // Each point of a stretch beyond the query's number is an edit, and the best has no more edits than that.
        let most = self.query.rule.edit_threshold().map_or(usize::MAX, |_| 2 * self.query.points().len());
        with_rules!(self.query.rule, rules => self.boxes_in_reach(rules, boxes.take(most), 1))
    }

    /// The same for boxes of so many points, which is a power of two. The last box may be taken in part.
    #[inline(always)]
    fn boxes_in_reach<R: Rules>(&self, rules: R, boxes: impl Iterator<Item = Rect>, points_a_box: usize) -> usize {
        let [x, y, _] = rules.gap().unwrap_or_default();
        let mut paid = 0.0;
        let mut count = 0;
        for rect in boxes {
            let drop = rules.drop_cost(Scalar, rect.squared_distance([x, y]));
            let mut toll = rules.to_box(Scalar, self.squared_gap(&rect), drop);
            if rules.with_rounding_margin(R::extend(Scalar, paid, toll), (count + 1) * points_a_box) > self.limit {
                break;
            }
            for _ in 0..points_a_box.ilog2() {
                toll = R::extend(Scalar, toll, toll);
            }
            paid = R::extend(Scalar, paid, toll);
            count += 1;
        }
        count
    }

    /// The squared distance from a box to the nearest part. The compiler vectorises it.
    #[inline(always)]
    fn squared_gap(&self, rect: &Rect) -> f32 {
        let [low_x, low_y, high_x, high_y] = &self.parts;
        let mut least = u32::MAX;
        for part in 0..PARTS {
            let part = Rect { low: [low_x[part], low_y[part]], high: [high_x[part], high_y[part]] };
            least = least.min(part.squared_gap(rect).to_bits());
        }
        f32::from_bits(least)
    }
}

impl Vicinity<'_> {
    /// Finds a track's visits, as ranges of its boxes. They are in order, and do not touch.
    pub fn visits(&self, level: Level, boxes: &[Rect], points_a_box: usize) -> Vec<Range<usize>> {
        level.run(Visits { vicinity: self, boxes, points_a_box })
    }
}

struct Visits<'a> {
    vicinity: &'a Vicinity<'a>,
    boxes: &'a [Rect],
    points_a_box: usize,
}

impl Visits<'_> {
    #[inline(always)]
    fn in_reach<'b>(&self, boxes: impl Iterator<Item = &'b Rect>) -> usize {
        let Self { vicinity, points_a_box, .. } = *self;
        with_rules!(vicinity.query.rule, rules => vicinity.boxes_in_reach(rules, boxes.copied(), points_a_box))
    }

    /// Says of each box whether it is near. Most are far from the query as a whole, which is found in vectors.
    #[inline(always)]
    fn nearness(&self) -> Vec<bool> {
        let Vicinity { whole, near, .. } = *self.vicinity;
        let mut is_near = vec![false; self.boxes.len()];
        for (is_near, rect) in is_near.iter_mut().zip(self.boxes) {
            *is_near = whole.squared_gap(rect) <= near;
        }
        let mut next = 0;
        while let Some(skipped) = memchr::memchr(1, bytemuck::cast_slice(&is_near[next..])) {
            next += skipped;
            while is_near.get(next) == Some(&true) {
                is_near[next] = self.vicinity.squared_gap(&self.boxes[next]) <= near;
                next += 1;
            }
        }
        is_near
    }
}

impl Kernel for Visits<'_> {
    type Output = Vec<Range<usize>>;

    #[inline(always)]
    fn run<L: Lanes>(self, _: L) -> Self::Output {
        let count = self.boxes.len();
        let mut visits: Vec<Range<usize>> = Vec::new();
        let is_near = self.nearness();
        let find = |from: usize, wanted: bool| {
            memchr::memchr(wanted.into(), bytemuck::cast_slice(&is_near[from..])).map(|skipped| from + skipped)
        };
        let mut next = find(0, true);
        while let Some(first) = next {
            let last_end = visits.last().map_or(0, |visit| visit.end);
            let start = first - self.in_reach(self.boxes[last_end..first].iter().rev());
            let far = find(first, false).unwrap_or(count);
            next = find(far, true);
            let end = far + self.in_reach(self.boxes[far..next.unwrap_or(count)].iter());
            match visits.last_mut().filter(|visit| visit.end == start) {
                Some(visit) => visit.end = end,
                None => visits.push(start..end),
            }
        }
        visits
    }
}
