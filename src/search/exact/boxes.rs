//! The finer bound: each trajectory as a chain of small boxes, which a query must pass in order.

use std::ops::Range;

use crate::kernel::Query;
use crate::kernel::cpu::Cpu;
use crate::trajectory::{Dataset, Rect};

const POINTS_A_BOX: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub struct Boxes(pub Vec<Rect>);

impl Boxes {
    pub fn new(data: &Dataset) -> Self {
        let mut boxes = vec![bytemuck::Zeroable::zeroed(); Self::count_for(data)];
        for track in 0..data.len() {
            for (slot, points) in boxes[span(data, track)].iter_mut().zip(data.track(track).chunks(POINTS_A_BOX)) {
                *slot = Rect::around(points.iter().copied());
            }
        }
        Self(boxes)
    }

    pub fn count_for(data: &Dataset) -> usize {
        data.points.len() / POINTS_A_BOX + data.len()
    }

    pub fn bounds(&self, data: &Dataset, cpu: &Cpu, query: &Query, tracks: &[u32]) -> Vec<f32> {
        cpu.in_order_bounds(query, tracks, |track| &self.0[span(data, track as usize)])
    }
}

/// One spare box for each trajectory lets the data's own offsets say where its boxes are.
fn span(data: &Dataset, track: usize) -> Range<usize> {
    let first = data.offsets[track] / POINTS_A_BOX + track;
    first..first + data.span(track).len().div_ceil(POINTS_A_BOX)
}
