//! The scan: score every trajectory. It is the truth that other methods are judged by.

use super::{Goal, Method, Ranking, Scored, Search};
use crate::kernel::Query;

pub struct Scan {
    pub trajectories: usize,
}

impl Method for Scan {
    fn start<'a>(&'a self, _: &'a Query, _: Goal) -> Box<dyn Search + 'a> {
        Box::new((0..self.trajectories as u32).collect::<Vec<_>>())
    }
}

/// A list scores the same trajectories for every query.
impl Method for Vec<u32> {
    fn start<'a>(&'a self, _: &'a Query, _: Goal) -> Box<dyn Search + 'a> {
        Box::new(self.clone())
    }
}

/// A list is a search of one round.
impl Search for Vec<u32> {
    fn next(&mut self, _: &[Scored], _: &Ranking) -> Vec<u32> {
        std::mem::take(self)
    }
}
