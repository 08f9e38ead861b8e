//! Methods that rank a filter's candidates by an estimate, and score only the first few.

use std::hash::{Hash, Hasher};

use crate::kernel::cpu::Cpu;
use crate::kernel::{Backend, Query};
use crate::random::{Purpose, Random};
use crate::search::filter::FilterIndex;
use crate::search::{Goal, Method, Round, Scored, Search};

/// How many of its best estimates LBF hands to a scorer.
pub const LBF_SHORTLIST: usize = 50;

pub trait Estimate: Send + Sync {
    /// A number for each track that should rise with its distance.
    fn estimates(&self, query: &Query, tracks: &[u32]) -> Vec<f32>;
}

pub struct Ranker {
    pub filter: Box<dyn FilterIndex>,
    /// The most of its candidates to rank.
    pub candidates: Option<usize>,
    pub estimator: Box<dyn Estimate>,
    /// How many are scored if k is less.
    pub shortlist: usize,
}

impl Ranker {
    /// The candidates, the least estimate first.
    pub fn order(&self, query: &Query) -> Vec<u32> {
        let tracks = self.filter.candidates(query, self.candidates);
        let estimates = self.estimator.estimates(query, &tracks);
        let mut ranked: Vec<_> = Scored::each(&tracks, &estimates).collect();
        ranked.sort_unstable();
        ranked.into_iter().map(|scored| scored.track).collect()
    }
}

impl Method for Ranker {
    fn start<'a>(&'a self, query: &'a Query, goal: Goal) -> Box<dyn Search + 'a> {
        let mut order = self.order(query);
        order.truncate(goal.k.max(self.shortlist));
        Box::new(Round::Listed(order))
    }
}

/// The ceiling of any estimate: the exact distances.
impl Estimate for Cpu {
    fn estimates(&self, query: &Query, tracks: &[u32]) -> Vec<f32> {
        self.score(query, tracks)
    }
}

/// The floor of any estimate: a random order, from a seed.
pub struct Shuffled(pub u64);

impl Estimate for Shuffled {
    fn estimates(&self, query: &Query, tracks: &[u32]) -> Vec<f32> {
        let mut random = random_for(self.0, query.points()[0].map(f32::to_bits));
        tracks.iter().map(|_| random.between(0.0, 1.0) as f32).collect()
    }
}

/// A stream that depends on what it is for, and not on when or where it is drawn.
pub(super) fn random_for(seed: u64, item: impl Hash) -> Random {
    let mut sum = crc32fast::Hasher::new();
    item.hash(&mut sum);
    Random::new(seed, Purpose::Floors, sum.finish())
}
