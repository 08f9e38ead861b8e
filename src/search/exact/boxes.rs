//! The finer bound: each trajectory as a chain of small boxes, which a query must pass in order.

use std::ops::Range;

use crate::kernel::Query;
use crate::kernel::cpu::Cpu;
use crate::memory;
use crate::trajectory::{Dataset, Rect};

pub const POINTS_A_BOX: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub struct Boxes {
    pub all: Vec<Rect>,
    /// Where each trajectory's are.
    spans: Vec<Range<usize>>,
}

impl Boxes {
    pub fn new(data: &Dataset, order: &[u32]) -> Self {
        let (spans, count) = spans(data, order);
        let mut all = memory::zeroed(count);
        let pieces = order.iter().flat_map(|&track| data.track(track as usize).chunks(POINTS_A_BOX));
        all.iter_mut().zip(pieces).for_each(|(slot, points)| *slot = Rect::around(points.iter().copied()));
        Self { all, spans }
    }

    /// From stored boxes, if there are as many as the data needs.
    pub fn restore(data: &Dataset, order: &[u32], all: Vec<Rect>) -> Option<Self> {
        let (spans, count) = spans(data, order);
        (all.len() == count).then_some(Self { all, spans })
    }

    pub fn bounds(&self, cpu: &Cpu, query: &Query, tracks: &[u32]) -> Vec<f32> {
        cpu.in_order_bounds(query, tracks, |track| &self.all[self.spans[track as usize].clone()])
    }
}

fn spans(data: &Dataset, order: &[u32]) -> (Vec<Range<usize>>, usize) {
    let mut spans = vec![0..0; data.len()];
    let mut count = 0;
    for &track in order {
        spans[track as usize] = count..count + data.span(track as usize).len().div_ceil(POINTS_A_BOX);
        count = spans[track as usize].end;
    }
    (spans, count)
}
