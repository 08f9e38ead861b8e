//! What the steps of a search cost, roughly, in table cells. Where bounds would not repay themselves, it scans.

use super::boxes::POINTS_A_BOX;
use super::landmarks::Landmarks;
use crate::kernel::Query;
use crate::trajectory::Dataset;

/// Putting one trajectory into a lane, and taking its result out.
const LANE: f64 = 250.0;
/// Keeping one trajectory in the lists of a search.
const LISTS: f64 = 500.0;
/// A cell of the kernel that counts edits.
const EDIT_CELL: f64 = 0.6;
/// Filtering one trajectory by the landmarks where no group can be passed over, beside a cell for each query point.
const FILTERING: f64 = 40.0;
/// Setting a search up, and its rounds of half-empty lanes.
const SETTING_UP: f64 = 60_000.0;
/// Trajectories taken best first lie scattered, and differ in length.
const OUT_OF_ORDER: f64 = 1.15;

pub struct CostModel {
    trajectories: f64,
    /// These two are the costs of one trajectory.
    table: f64,
    boxes: f64,
    /// This is paid once in a search.
    fixed: f64,
}

impl CostModel {
    pub fn new(data: &Dataset, landmarks: &Landmarks, query: &Query) -> Self {
        let rows = query.points().len() as f64;
        let length = data.points.len() as f64 / data.len().max(1) as f64;
        let cell = if query.rule.edit_threshold().is_some() { EDIT_CELL } else { 1.0 };
        Self {
            trajectories: data.len() as f64,
            table: LANE + cell * rows * (length + 2.0),
            boxes: LANE + 1.3 * rows * (length / POINTS_A_BOX as f64 + 3.0),
            fixed: SETTING_UP + rows * landmarks.count() as f64 + (FILTERING + rows) * data.len() as f64,
        }
    }

    fn scan(&self) -> f64 {
        self.trajectories * self.table
    }

    /// Whether trying the bounds would cost little beside a scan, even if they ruled nothing out.
    pub fn worth_trying(&self, first_round: usize) -> bool {
        self.fixed + first_round as f64 * (self.table + 8.0 * LISTS) < 0.125 * self.scan()
    }

    /// Whether boxes repay themselves if they rule out this share.
    pub fn worth_refining(&self, ruled_out: f64) -> bool {
        ruled_out * self.table > self.boxes
    }

    /// Whether a scan is quicker than going on with these candidates, of which boxes rule out this share.
    /// Going on has the benefit of the doubt, since the threshold will fall.
    pub fn worth_scanning(&self, candidates: usize, ruled_out: f64) -> bool {
        let each = self.table.min(self.boxes + (1.0 - ruled_out) * self.table);
        candidates as f64 * (LISTS + OUT_OF_ORDER * each) > OUT_OF_ORDER * self.scan()
    }
}
