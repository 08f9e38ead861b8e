//! Lets trajectories through the landmark bound, as a limit on it rises. A group is opened only when it might have one.

use super::Exact;
use super::landmarks::Coarse;
use crate::kernel::Query;
use crate::kernel::cpu::GROUP;

pub struct Sieve<'a> {
    exact: &'a Exact<'a>,
    coarse: Coarse<'a>,
    /// Each with a sum that none of its members is below.
    closed: Vec<(u16, u32)>,
    open: Vec<u32>,
    /// For each open group, its members' sums, and a bit for each that has been let through.
    sums: Vec<[u16; GROUP]>,
    through: Vec<u64>,
}

impl<'a> Sieve<'a> {
    pub fn new(exact: &'a Exact, query: &Query) -> Self {
        let coarse = exact.bounds.landmarks.bound(exact.cpu, query);
        let closed = coarse.of_groups().into_iter().zip(0..exact.data.len().div_ceil(GROUP) as u32).collect();
        Self { exact, coarse, closed, open: Vec::new(), sums: Vec::new(), through: Vec::new() }
    }

    /// The distance that a sum of 1 stands for.
    pub fn unit(&self) -> f32 {
        self.coarse.unit
    }

    /// A limit that lets at least `count` promising trajectories through, if there are so many.
    pub fn limit_for(&mut self, count: usize) -> u16 {
        let nth = |mut sums: Vec<u16>, n: usize| if n < sums.len() { *sums.select_nth_unstable(n).1 } else { u16::MAX };
        self.open_up_to(nth(self.closed.iter().map(|group| group.0).collect(), count.div_ceil(4)));
        // Four from each group, at most, are enough to choose by.
        let quarters = self.sums.as_flattened().as_chunks::<{ GROUP / 4 }>().0;
        nth(quarters.iter().map(|sums| sums.iter().fold(u16::MAX, |least, &sum| least.min(sum))).collect(), count)
    }

    fn open_up_to(&mut self, limit: u16) {
        let first = self.open.len();
        self.open.extend(self.closed.extract_if(.., |group| group.0 <= limit).map(|group| group.1));
        self.sums.extend(self.coarse.of_members(&self.open[first..]));
        self.through.resize(self.open.len(), 0);
    }

    /// Every trajectory with a sum of at most `limit` that has not been let through before, with that sum.
    pub fn let_through(&mut self, limit: u16) -> Vec<(u32, u16)> {
        self.open_up_to(limit);
        let mut found = Vec::new();
        for (place, passing) in self.exact.cpu.at_most(&self.sums, limit).into_iter().enumerate() {
            let mut members = passing & !self.through[place];
            self.through[place] |= passing;
            while members != 0 {
                let member = members.trailing_zeros() as usize;
                let track = self.exact.bounds.order.get(self.open[place] as usize * GROUP + member);
                found.extend(track.map(|&track| (track, self.sums[place][member])));
                members &= members - 1;
            }
        }
        found
    }
}
