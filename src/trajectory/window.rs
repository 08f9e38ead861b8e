//! A part of one trajectory.

use std::ops::Range;

/// The points `start..end` of one trajectory.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Window {
    pub track: u32,
    pub start: usize,
    pub end: usize,
}

impl Window {
    pub fn len(self) -> usize {
        self.end - self.start
    }

    /// Its points that lie in these boxes, where each box has so many of them.
    pub fn of_boxes(self, boxes: Range<usize>, points_a_box: usize) -> Self {
        let [start, end] = [boxes.start, boxes.end].map(|number| self.end.min(self.start + number * points_a_box));
        Self { start, end, ..self }
    }

    /// Its points that `other` has too. There may be none.
    pub fn within(self, other: Self) -> Self {
        let start = self.start.max(other.start);
        Self { start, end: self.end.min(other.end).max(start), ..self }
    }

    /// Cuts it into consecutive windows of so many points. The last may have fewer.
    pub fn pieces(self, points: usize) -> impl Iterator<Item = Self> {
        (self.start..self.end).step_by(points).map(move |start| Self {
            start,
            end: self.end.min(start + points),
            ..self
        })
    }
}
