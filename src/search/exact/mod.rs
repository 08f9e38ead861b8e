//! The exact method: the scan's answer, without scoring the trajectories that provably cannot be in it.
//!
//! Two lower bounds stand before the table, each about ten times cheaper than the next: [`Landmarks`] for every
//! trajectory, and then [`Boxes`] for those that it lets through. `docs/exact.md` explains them.

mod boxes;
mod cascade;
mod landmarks;
mod order;
mod sieve;
#[cfg(test)]
mod tests;

pub use boxes::Boxes;
pub use landmarks::Landmarks;

use super::{Goal, Method, Search};
use crate::kernel::Query;
use crate::kernel::cpu::Cpu;
use crate::trajectory::Dataset;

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

    /// Whether building them is quicker than scanning for these queries. A landmark costs a third of a query point.
    pub fn repaid_by(data: &Dataset, queries: &[Query]) -> bool {
        2 * queries.iter().map(|query| query.points().len()).sum::<usize>() > Landmarks::count_for(data)
    }

    pub fn bytes(&self) -> usize {
        let Landmarks { places, nearness, group_nearness, .. } = &self.landmarks;
        let rest = size_of_val(&self.order[..]) + size_of_val(&places[..]) + size_of_val(&self.boxes.all[..]);
        nearness.len() + group_nearness.len() + rest
    }
}

pub struct Exact<'a> {
    pub data: &'a Dataset,
    pub bounds: &'a Bounds,
    pub cpu: &'a Cpu,
}

impl Method for Exact<'_> {
    fn start<'a>(&'a self, query: &'a Query, goal: Goal) -> Box<dyn Search + 'a> {
        // The bounds have a cost of their own, which a few trajectories, or a k that wants most of them, cannot repay.
        let tiny = self.data.len() < 8 * cascade::FIRST_ROUND;
        if tiny || (goal.k > self.data.len() / 4 && goal.within.is_infinite()) {
            return Box::new(self.data.all());
        }
        Box::new(cascade::Cascade::new(self, query, goal))
    }
}
