//! The exact method: the scan's answer, without scoring the trajectories that provably cannot be in it.
//!
//! A first bound covers every trajectory: [`Landmarks`], or under EDR [`Postings`]. What it lets through meets the
//! refiner's [`Boxes`] and narrow tables, and then the table itself. `docs/exact.md` explains them.

mod along;
mod boxes;
mod cascade;
mod coarse_filter;
mod corridor;
mod cost_model;
mod landmarks;
mod long;
mod order;
mod postings;
mod refiner;
#[cfg(test)]
mod tests;

pub use boxes::Boxes;
pub use landmarks::Landmarks;
pub use postings::Postings;
#[cfg(test)]
pub use tests::Forced;

use std::sync::{Arc, OnceLock};

use self::boxes::POINTS_A_BOX;
use self::cascade::{Cascade, LANES, ScanOfShort};
use self::cost_model::CostModel;
use self::long::LongTracks;
use super::{Goal, Method, Scan, Search};
use crate::array::Array;
use crate::kernel::cpu::Cpu;
use crate::kernel::{Query, Scoring};
use crate::trajectory::{Dataset, Rect};

/// The exact index.
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    /// The trajectories, as the bounds keep them.
    pub order: Vec<u32>,
    pub landmarks: Landmarks,
    pub boxes: Boxes,
    /// Only EDR uses these, so they are built when it or a file first needs them.
    pub postings: OnceLock<Postings>,
    /// The same goes for these, which only passes use.
    pub longest_steps: OnceLock<Array<f32>>,
    long: LongTracks,
}

impl Bounds {
    pub fn new(data: &Dataset, cpu: &Cpu) -> Self {
        let order = order::by_ends(data);
        Self::of_parts(data, Landmarks::new(data, &order, cpu), Boxes::new(data, &order), order)
    }

    pub fn of_parts(data: &Dataset, landmarks: Landmarks, boxes: Boxes, order: Vec<u32>) -> Self {
        Self {
            long: LongTracks::new(data, &order),
            order,
            landmarks,
            boxes,
            postings: OnceLock::new(),
            longest_steps: OnceLock::new(),
        }
    }

    /// Builds the postings if they are not there yet.
    pub fn postings(&self, data: &Dataset) -> &Postings {
        self.postings.get_or_init(|| Postings::new(data, &self.order, self.landmarks.spacing()))
    }

    /// Reads whatever is still in their file.
    pub fn read_all(&self) {
        self.landmarks.nearness.read_all();
        self.landmarks.group_nearness.read_all();
        self.boxes.all.read_all();
        self.longest_steps.get().into_iter().for_each(Array::read_all);
        if let Some(postings) = self.postings.get() {
            postings.bucket_starts.read_all();
            postings.all.read_all();
        }
    }

    pub fn has_long_tracks(&self) -> bool {
        self.long.count() > 0
    }

    /// Whether building them is quicker than scanning for queries of so many points in all. A landmark costs about half
    /// a query point.
    pub fn repaid_by(data: &Dataset, query_points: usize) -> bool {
        2 * query_points > Landmarks::count_for(data)
    }

    /// About how much memory they will take.
    pub fn bytes_for(data: &Dataset) -> usize {
        Landmarks::count_for(data) * data.len() + size_of::<Rect>() * (data.points.len() / POINTS_A_BOX + data.len())
    }

    pub fn bytes(&self) -> usize {
        let Landmarks { positions, nearness, group_nearness, .. } = &self.landmarks;
        let rest =
            size_of_val(&self.order[..]) + size_of_val(&positions[..]) + self.boxes.all.len() * size_of::<Rect>();
        nearness.len() + group_nearness.len() + rest + self.postings.get().map_or(0, Postings::bytes)
    }
}

pub struct Exact {
    pub bounds: Arc<Bounds>,
    /// The bounds are of its data, and are computed at its level.
    pub cpu: Cpu,
}

impl Exact {
    pub fn new(bounds: Arc<Bounds>, cpu: Cpu, scoring: &Scoring) -> Self {
        if scoring.used().0.is_some() {
            bounds.postings(&cpu.data);
        }
        Self { bounds, cpu }
    }
}

impl Method for Exact {
    fn start<'a>(&'a self, query: &'a Query, goal: Goal) -> Box<dyn Search + 'a> {
        // A whole trajectory costs at least its best stretch, so the bounds hold. But a long one has no visits.
        if query.is_whole && self.bounds.has_long_tracks() {
            return Scan.start(query, goal);
        }
        let data = &self.cpu.data;
        let cost_model = CostModel::new(data, &self.bounds, query);
        // The first round must set the threshold, unless the goal comes with one.
        let round = if goal.within.is_finite() && goal.k >= data.len() { 1 } else { goal.k.min(data.len()) };
        let round = round.max(1).next_multiple_of(LANES);
        if cost_model.worth_trying(round) {
            Box::new(Cascade::new(self, query, cost_model, round))
        } else {
            Box::new(ScanOfShort::new(self, query))
        }
    }
}
