//! Grid: keeps the trajectories that share two cells with the query, or its one cell if it has no more.

use std::collections::{BTreeSet, HashMap};

use super::{FilterIndex, Key, cell_of};
use crate::kernel::Query;
use crate::search::{Goal, Method, Search};
use crate::trajectory::Dataset;

const SHARED_CELLS: usize = 2;

pub struct Grid {
    side: f64,
    trajectories: usize,
    /// The trajectories with a point in each cell, once each.
    visitors: HashMap<Key, Vec<u32>>,
}

impl Grid {
    pub fn new(data: &Dataset, side: f64) -> Self {
        let mut visitors = HashMap::<_, Vec<_>>::new();
        for track in data.all() {
            for run in data.track(track as usize).chunk_by(|&a, &b| cell_of(a, side) == cell_of(b, side)) {
                let tracks = visitors.entry(cell_of(run[0], side)).or_default();
                if tracks.last() != Some(&track) {
                    tracks.push(track);
                }
            }
        }
        Self { side, trajectories: data.len(), visitors }
    }
}

impl Method for Grid {
    fn start<'a>(&'a self, query: &'a Query, _: Goal) -> Box<dyn Search + 'a> {
        let cells: BTreeSet<_> = query.points().iter().map(|&[x, y, _]| cell_of([x, y], self.side)).collect();
        let (mut shared, mut kept) = (vec![0u8; self.trajectories], Vec::new());
        for &track in cells.iter().filter_map(|cell| self.visitors.get(cell)).flatten() {
            let count = &mut shared[track as usize];
            *count = count.saturating_add(1);
            if usize::from(*count) == SHARED_CELLS.min(cells.len()) {
                kept.push(track);
            }
        }
        kept.sort_unstable();
        Box::new(kept)
    }
}

impl FilterIndex for Grid {
    fn bytes(&self) -> usize {
        self.visitors.values().map(|tracks| size_of::<Key>() + size_of_val(&tracks[..])).sum()
    }
}
