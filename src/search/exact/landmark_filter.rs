//! Lets trajectories through the landmark bound, as a limit on it rises. A group is opened only when it might have one.

use super::Exact;
use super::landmarks::Coarse;
use crate::kernel::Query;
use crate::kernel::cpu::GROUP;
use crate::search::Scored;

pub struct LandmarkFilter<'a> {
    exact: &'a Exact,
    query: &'a Query,
    coarse: Coarse<'a>,
    /// Each closed group has a sum that none of its members is below.
    closed: Vec<(u16, u32)>,
    open: Vec<u32>,
    /// For each open group, its members' sums, and a bit for each that has been let through.
    sums: Vec<[u16; GROUP]>,
    through: Vec<u64>,
}

impl<'a> LandmarkFilter<'a> {
    pub fn new(exact: &'a Exact, query: &'a Query) -> Self {
        let coarse = exact.bounds.landmarks.bound(&exact.cpu, query);
        let closed = coarse.of_groups().into_iter().zip(0..exact.cpu.data.len().div_ceil(GROUP) as u32).collect();
        Self { exact, query, coarse, closed, open: Vec::new(), sums: Vec::new(), through: Vec::new() }
    }

    fn bound(&self, sum: u16) -> f32 {
        self.query.with_rounding_margin(f32::from(sum) * self.coarse.unit)
    }

    /// The greatest sum whose bound is within `distance`.
    pub fn limit_at(&self, distance: f32) -> u16 {
        greatest(|sum| self.bound(sum) <= distance)
    }

    /// The least limit that lets `count` promising trajectories through, if there are so many.
    pub fn limit_for(&mut self, count: usize) -> u16 {
        let mut least: Vec<_> = self.closed.iter().map(|group| group.0).collect();
        let groups = count.div_ceil(4);
        self.open_up_to(if groups < least.len() { *least.select_nth_unstable(groups).1 } else { u16::MAX });
        // A binary search counts in vectors, where a selection would take each sum in turn.
        let passing = |limit: u16| {
            self.exact.cpu.at_most(&self.sums, limit).iter().map(|members| members.count_ones() as usize).sum::<usize>()
        };
        greatest(|limit| passing(limit - 1) < count)
    }

    fn open_up_to(&mut self, limit: u16) {
        let first = self.open.len();
        self.open.extend(self.closed.extract_if(.., |group| group.0 <= limit).map(|group| group.1));
        self.sums.extend(self.coarse.of_members(&self.open[first..]));
        self.through.resize(self.open.len(), 0);
    }

    /// For each open group, its members with a sum of at most `limit` that have not been let through.
    fn pending(&mut self, limit: u16) -> Vec<u64> {
        self.open_up_to(limit);
        let mut pending = self.exact.cpu.at_most(&self.sums, limit);
        pending.iter_mut().zip(&self.through).for_each(|(members, through)| *members &= !through);
        pending
    }

    /// `None` for the last group's padding.
    fn member(&self, index: usize, member: u32) -> Option<Scored> {
        let &track = self.exact.bounds.order.get(self.open[index] as usize * GROUP + member as usize)?;
        Some(Scored { distance: self.bound(self.sums[index][member as usize]), track })
    }

    /// How many `limit` would let through, and about `sample` of them.
    pub fn peek(&mut self, limit: u16, sample: usize) -> (usize, Vec<Scored>) {
        let pending = self.pending(limit);
        let count: usize = pending.iter().map(|members| members.count_ones() as usize).sum();
        let groups = pending.iter().enumerate().step_by(pending.len().div_ceil(sample).max(1));
        let each = sample.div_ceil(pending.len().max(1));
        let some = groups.flat_map(|(index, &members)| bits(members).take(each).map(move |member| (index, member)));
        (count, some.filter_map(|(index, member)| self.member(index, member)).collect())
    }

    /// Up to `most` trajectories with a sum of at most `limit` that have not been let through before.
    pub fn let_through(&mut self, limit: u16, most: usize) -> Vec<Scored> {
        let mut found = Vec::new();
        for (index, members) in self.pending(limit).into_iter().enumerate() {
            for member in bits(members).take(most - found.len()) {
                self.through[index] |= 1 << member;
                found.extend(self.member(index, member));
            }
        }
        found
    }
}

/// The greatest number that `holds` for, where it holds up to some number and not beyond. It is not asked about 0.
fn greatest(holds: impl Fn(u16) -> bool) -> u16 {
    (0..u16::BITS)
        .rev()
        .map(|bit| 1u16 << bit)
        .fold(0, |found, bit| if holds(found | bit) { found | bit } else { found })
}

fn bits(word: u64) -> impl Iterator<Item = u32> {
    std::iter::successors(Some(word), |&left| Some(left & left.wrapping_sub(1)))
        .take_while(|&left| left != 0)
        .map(u64::trailing_zeros)
}
