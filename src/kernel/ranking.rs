//! The best trajectories so far, by distance and then by the data's order.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use crate::error::{Result, require};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scored {
    pub distance: f32,
    pub track: u32,
}

impl Scored {
    /// Each track with its distance.
    pub fn each(tracks: &[u32], distances: &[f32]) -> impl Iterator<Item = Self> {
        tracks.iter().zip(distances).map(|(&track, &distance)| Self { distance, track })
    }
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
    /// Without a `k` it is 10 or, given a distance, every trajectory within that.
    pub fn most(k: Option<usize>, within: Option<f64>) -> usize {
        k.unwrap_or(if within.is_some() { usize::MAX } else { 10 })
    }

    pub fn new(k: Option<usize>, within: Option<f64>) -> Result<Self> {
        let k = Self::most(k, within);
        let within = within.unwrap_or(f64::INFINITY);
        require(k > 0, || "k is 0; ask for at least one trajectory".into())?;
        require(within >= 0.0, || format!("within is {within}; give a distance of 0 or more"))?;
        // Rounding to the nearest f32 makes a printed distance include its own trajectory.
        Ok(Self { k, within: within.abs() as f32 })
    }

    #[cfg(any(test, feature = "cli"))]
    pub fn top(k: usize) -> Result<Self> {
        Self::new(Some(k), None)
    }
}

pub struct Ranking {
    pub goal: Goal,
    kept: BinaryHeap<Scored>,
    threshold: Scored,
}

impl Ranking {
    pub fn new(goal: Goal) -> Self {
        Self { goal, kept: BinaryHeap::new(), threshold: Scored { distance: goal.within, track: u32::MAX } }
    }

    /// What `goal` keeps of `candidates`, best first.
    pub fn of(goal: Goal, candidates: impl IntoIterator<Item = Scored>) -> Vec<Scored> {
        let mut ranking = Self::new(goal);
        candidates.into_iter().for_each(|scored| ranking.offer(scored));
        ranking.into_sorted()
    }

    /// What it has kept so far, in no order.
    pub fn kept(&self) -> &[Scored] {
        self.kept.as_slice()
    }

    /// Only what is less than this can still enter.
    pub fn threshold(&self) -> Scored {
        self.threshold
    }

    pub fn offer(&mut self, scored: Scored) {
        if scored >= self.threshold {
            return;
        }
        if self.kept.len() == self.goal.k {
            self.kept.pop();
        }
        self.kept.push(scored);
        if self.kept.len() == self.goal.k {
            self.threshold = *self.kept.peek().unwrap_or(&scored);
        }
    }

    /// What it kept, with the best first.
    pub fn into_sorted(self) -> Vec<Scored> {
        let mut kept = self.kept.into_vec();
        kept.sort_unstable();
        kept
    }
}
