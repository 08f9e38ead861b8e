//! The scan: score every trajectory. It is the truth that other methods are judged by.

use super::{Method, Ranking, Request, Round, Scored, Search};

pub struct Scan;

impl Method for Scan {
    fn start<'a>(&'a self, _: Request<'a>) -> Box<dyn Search + 'a> {
        Box::new(Round::AllBut(Vec::new()))
    }
}

/// A list scores the same trajectories for every query.
impl Method for Vec<u32> {
    fn start<'a>(&'a self, request: Request<'a>) -> Box<dyn Search + 'a> {
        Box::new(request.round_of(self.iter().copied()))
    }
}

/// A round is a search of that round alone.
impl Search for Round {
    fn next(&mut self, _: &[Scored], _: &Ranking) -> Round {
        std::mem::replace(self, Self::END)
    }
}
