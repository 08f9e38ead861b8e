//! The discrete Fréchet distance: points are paired as in DTW, and the greatest distance of a pair counts.

use super::stretch::Costs;
use super::{Point, distance};

#[derive(Debug)]
pub struct Frechet;

impl Costs for Frechet {
    fn drop_cost(&self, _: Point) -> f64 {
        f64::INFINITY
    }

    fn steps(&self, q: Point, t: Point) -> [f64; 3] {
        [distance(q, t); 3]
    }

    fn extend(&self, total: f64, step: f64) -> f64 {
        total.max(step)
    }
}
