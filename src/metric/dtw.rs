//! Dynamic time warping: every point is paired, and may be paired again. The distances of the pairs are added up.

use super::stretch::Costs;
use super::{Point, distance};

#[derive(Debug)]
pub struct Dtw;

impl Costs for Dtw {
    fn drop_cost(&self, _: Point) -> f64 {
        f64::INFINITY
    }

    fn steps(&self, q: Point, t: Point) -> [f64; 3] {
        [distance(q, t); 3]
    }

    fn extend(&self, total: f64, step: f64) -> f64 {
        total + step
    }
}
