//! What the experiments put in a trained model's place, to show the least and the most that it could do.

use std::hash::{Hash, Hasher};

use super::cuts::{CUT, scan};
use super::ranker::Estimate;
use crate::kernel::cpu::{Cpu, Stretch};
use crate::kernel::{Backend, Query};
use crate::random::{Purpose, Random};
use crate::search::{Pair, Policy};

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
fn random_for(seed: u64, item: impl Hash) -> Random {
    let mut sum = crc32fast::Hasher::new();
    item.hash(&mut sum);
    Random::new(seed, Purpose::Floors, sum.finish())
}

/// The floor of a policy: it cuts by chance.
pub struct AtRandom {
    pub seed: u64,
    /// Whether it cuts about once in a query's length, and not on the toss of a coin.
    pub seldom: bool,
}

impl Policy for AtRandom {
    fn find(&self, pair: &Pair) -> (Stretch, u64) {
        let mut random = None;
        let odds = if self.seldom { pair.rows() } else { 2 };
        scan(pair, |state| {
            let random = random.get_or_insert_with(|| random_for(self.seed, state.map(f32::to_bits)));
            if random.below(odds) == 0 { CUT } else { 0 }
        })
    }
}
