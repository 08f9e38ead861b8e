//! An axis-aligned box in the frame's two horizontal axes.

#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Rect {
    pub low: [f32; 2],
    pub high: [f32; 2],
}

impl Rect {
    /// The smallest box that holds all of `points`.
    pub fn around(points: impl IntoIterator<Item = [f32; 2]>) -> Self {
        let empty = Self { low: [f32::INFINITY; 2], high: [f32::NEG_INFINITY; 2] };
        points.into_iter().fold(empty, |Self { low, high }, point| Self {
            low: [0, 1].map(|axis| if point[axis] < low[axis] { point[axis] } else { low[axis] }),
            high: [0, 1].map(|axis| if point[axis] > high[axis] { point[axis] } else { high[axis] }),
        })
    }

    pub fn center(&self) -> [f32; 2] {
        [0, 1].map(|axis| self.low[axis].midpoint(self.high[axis]))
    }

    /// How unlike two boxes are: the squared distance between their low corners, plus that between their high ones.
    pub fn squared_corner_distance(&self, other: &Self) -> f32 {
        let [ours, theirs]: [[f32; 4]; 2] = bytemuck::cast([*self, *other]);
        ours.iter().zip(theirs).map(|(a, b)| (a - b).powi(2)).sum()
    }

    /// It is rounded as the kernels round, so it is never more than their squared distance to a point inside.
    pub fn squared_distance(&self, point: [f32; 2]) -> f32 {
        let [x, y] = [0, 1].map(|axis| (self.low[axis] - point[axis]).max(point[axis] - self.high[axis]).max(0.0));
        x * x + y * y
    }
}
