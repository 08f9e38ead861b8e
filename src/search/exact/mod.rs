//! The exact method: the scan's answer, without scoring the trajectories that provably cannot be in it.
//!
//! Two lower bounds stand before the table, each about ten times cheaper than the next: [`Landmarks`] for every
//! trajectory, and then [`Boxes`] for those that it lets through. `docs/exact.md` explains them.

mod boxes;
mod cascade;
mod cost_model;
mod landmark_filter;
mod landmarks;
mod order;
#[cfg(test)]
mod tests;

pub use boxes::Boxes;
pub use landmarks::Landmarks;
#[cfg(test)]
pub use tests::Forced;

use std::sync::Arc;

use self::boxes::POINTS_A_BOX;
use self::cascade::{Cascade, LANES};
use self::cost_model::CostModel;
use super::{Goal, Method, Scan, Search};
use crate::kernel::Query;
use crate::kernel::cpu::Cpu;
use crate::trajectory::{Dataset, Rect};

/// The exact index.
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    /// The trajectories, as the two bounds keep them.
    pub order: Vec<u32>,
    pub landmarks: Landmarks,
    pub boxes: Boxes,
}

impl Bounds {
    pub fn new(data: &Dataset, cpu: &Cpu) -> Self {
        let order = order::by_ends(data);
        Self { landmarks: Landmarks::new(data, &order, cpu), boxes: Boxes::new(data, &order), order }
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
        let rest = size_of_val(&self.order[..]) + size_of_val(&positions[..]) + size_of_val(&self.boxes.all[..]);
        nearness.len() + group_nearness.len() + rest
    }
}

pub struct Exact {
    pub bounds: Arc<Bounds>,
    /// The bounds are of its data, and are computed at its level.
    pub cpu: Cpu,
}

impl Method for Exact {
    fn start<'a>(&'a self, query: &'a Query, goal: Goal) -> Box<dyn Search + 'a> {
        let data = &self.cpu.data;
        let cost_model = CostModel::new(data, &self.bounds.landmarks, query);
        // The first round must set the threshold, unless the goal comes with one.
        let round = if goal.within.is_finite() && goal.k >= data.len() { 1 } else { goal.k.min(data.len()) };
        let round = round.max(1).next_multiple_of(LANES);
        if cost_model.worth_trying(round) {
            Box::new(Cascade::new(self, query, cost_model, round))
        } else {
            Scan.start(query, goal)
        }
    }
}
