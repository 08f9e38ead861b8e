//! Edit distance with real penalty: a pair costs its distance, and a dropped point its distance to the gap point.

use super::stretch::Costs;
use super::{Point, distance};

#[derive(Debug)]
pub struct Erp {
    pub gap: Point,
}

impl Costs for Erp {
    fn drop_cost(&self, point: Point) -> f64 {
        distance(point, self.gap)
    }

    fn steps(&self, q: Point, t: Point) -> [f64; 3] {
        [distance(q, t), self.drop_cost(q), self.drop_cost(t)]
    }

    fn extend(&self, total: f64, step: f64) -> f64 {
        total + step
    }
}
