//! Edit distance on real sequences: the number of edits, where points within ε of each other are equal.

use super::stretch::Costs;
use super::{Point, distance};

#[derive(Debug)]
pub struct Edr {
    pub epsilon: f64,
}

impl Costs for Edr {
    fn drop_cost(&self, _: Point) -> f64 {
        1.0
    }

    fn steps(&self, q: Point, t: Point) -> [f64; 3] {
        [f64::from(distance(q, t) > self.epsilon), self.drop_cost(q), self.drop_cost(t)]
    }

    fn extend(&self, total: f64, step: f64) -> f64 {
        total + step
    }
}
