//! Trajectories as the networks take them: thinned, scaled, and padded to one length.

use std::sync::Arc;

use candle_core::{Device, Result, Tensor};

use crate::learned::ModelMetadata;
use crate::trajectory::{Dataset, Frame};

/// A trajectory longer than this is thinned as if it had so many points, since attention is quadratic.
const MOST_POINTS: usize = 360;
/// Added to a logit or a value, it keeps padding out of a softmax or a maximum.
const NEVER: f32 = -1e9;

/// Points from about 0 to 1 on each axis.
pub type Sequence = Vec<[f32; 2]>;

pub struct Reader {
    scale: Box<dyn Fn([f32; 3]) -> [f32; 2] + Send + Sync>,
    stride: usize,
}

impl Reader {
    pub fn new(metadata: &ModelMetadata, frame: Frame) -> Self {
        Self { scale: Box::new(metadata.region.scaler(frame)), stride: metadata.spec.hyperparameters.size.stride }
    }

    /// Evenly spaced points, with the first and the last.
    pub fn route(&self, points: &[[f32; 3]]) -> Sequence {
        let gaps = (points.len().min(MOST_POINTS) - 1).div_ceil(self.stride);
        (0..=gaps).map(|index| (self.scale)(points[index * (points.len() - 1) / gaps.max(1)])).collect()
    }

    pub fn track(&self, data: &Dataset, track: u32) -> Sequence {
        self.route(&data.route(track as usize).points)
    }
}

pub struct Batch {
    /// (sequence, step, 2), about centred on 0 and of a spread that suits the first layers.
    pub points: Tensor,
    /// The same as they were given, end to end.
    pub scaled: Sequence,
    pub lengths: Arc<[usize]>,
    pub steps: usize,
}

impl Batch {
    pub fn new(sequences: &[&Sequence]) -> Result<Self> {
        let lengths: Arc<[_]> = sequences.iter().map(|sequence| sequence.len()).collect();
        let steps = lengths.iter().copied().max().unwrap_or(0);
        let mut scaled = vec![[0.5; 2]; sequences.len() * steps];
        scaled
            .chunks_mut(steps)
            .zip(sequences)
            .for_each(|(row, sequence)| row[..sequence.len()].copy_from_slice(sequence));
        let points = Tensor::from_slice(scaled.as_flattened(), (sequences.len(), steps, 2), &Device::Cpu)?;
        Ok(Self { points: points.affine(6.0, -3.0)?, scaled, lengths, steps })
    }

    /// (sequence, 1, step), from each step and its sequence's length.
    fn row(&self, value: impl Fn(usize, usize) -> f32) -> Result<Tensor> {
        let value = &value;
        let values = self.lengths.iter().flat_map(|&length| (0..self.steps).map(move |step| value(step, length)));
        Tensor::from_vec(values.collect(), (self.lengths.len(), 1, self.steps), &Device::Cpu)
    }

    pub fn mask(&self) -> Result<Tensor> {
        self.row(|step, length| if step < length { 0.0 } else { NEVER })
    }

    /// These three take (sequence, step, feature) to (sequence, feature).
    pub fn mean(&self, values: &Tensor) -> Result<Tensor> {
        self.row(|step, length| f32::from(step < length) / length as f32)?.matmul(values)?.squeeze(1)
    }

    pub fn max(&self, values: &Tensor) -> Result<Tensor> {
        values.t()?.contiguous()?.broadcast_add(&self.mask()?)?.max(2)
    }

    pub fn last(&self, values: &Tensor) -> Result<Tensor> {
        self.row(|step, length| f32::from(step + 1 == length))?.matmul(values)?.squeeze(1)
    }
}
