//! The best trajectories so far, by distance and then by the data's order.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use crate::error::{Result, require};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scored {
    pub distance: f32,
    pub track: u32,
}

impl Ord for Scored {
    fn cmp(&self, other: &Self) -> Ordering {
        self.distance.total_cmp(&other.distance).then(self.track.cmp(&other.track))
    }
}

impl PartialOrd for Scored {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Eq for Scored {}

/// What a search is after: the best `k` of the trajectories that are `within` a distance.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub k: usize,
    pub within: f32,
}

impl Goal {
    pub fn top(k: usize) -> Result<Self> {
        require(k > 0, || "k is 0; ask for at least one trajectory".into())?;
        Ok(Self { k, within: f32::INFINITY })
    }
}

pub struct Ranking {
    k: usize,
    kept: BinaryHeap<Scored>,
    bar: Scored,
}

impl Ranking {
    pub fn new(goal: Goal) -> Self {
        Self { k: goal.k, kept: BinaryHeap::new(), bar: Scored { distance: goal.within, track: u32::MAX } }
    }

    /// Only what is less than this can still enter.
    pub fn bar(&self) -> Scored {
        self.bar
    }

    pub fn offer(&mut self, scored: Scored) {
        if scored >= self.bar {
            return;
        }
        if self.kept.len() == self.k {
            self.kept.pop();
        }
        self.kept.push(scored);
        if self.kept.len() == self.k {
            self.bar = *self.kept.peek().unwrap_or(&scored);
        }
    }

    /// Best first.
    pub fn into_sorted(self) -> Vec<Scored> {
        let mut kept = self.kept.into_vec();
        kept.sort_unstable();
        kept
    }
}
