//! T3S: embeds a trajectory alone, as a blend of an LSTM over its coordinates and self-attention over its grid cells.

use candle_core::{Device, Result, Tensor};

use super::batch::Batch;
use super::layers::{Dense, Recurrent, attend, normalize};
use super::recurrent::RecurrentUnit;
use super::weights::Weights;
use crate::learned::Size;

/// The grid has so many cells a side.
const CELLS: usize = 24;

pub struct T3s {
    spatial: Recurrent,
    cells: Tensor,
    /// Each layer's queries, keys, values and output.
    layers: Vec<[Dense; 4]>,
    blend: Tensor,
    width: usize,
}

impl T3s {
    pub fn new(Size { width, .. }: Size, weights: &mut Weights) -> Result<Self> {
        let spatial = Recurrent::new(weights, "spatial", RecurrentUnit::Lstm, false, [2, width])?;
        let cells = weights.take("cells".into(), (CELLS * CELLS, width), 0.1)?;
        let mut layer = |number: usize| {
            let mut part = |name| Dense::new(weights, &format!("attention.{number}.{name}"), width, width);
            Ok([part("queries")?, part("keys")?, part("values")?, part("output")?])
        };
        let layers = (0..2).map(&mut layer).collect::<Result<_>>()?;
        Ok(Self { spatial, cells, layers, blend: weights.take("blend".into(), 1, 0.01)?, width })
    }

    /// (sequence, width)
    pub fn embed(&self, batch: &Batch) -> Result<Tensor> {
        let index = |[x, y]: [usize; 2]| (x * CELLS + y) as u32;
        let cell = |point: [f32; 2]| index(point.map(|value| ((value * CELLS as f32) as usize).min(CELLS - 1)));
        let visited = Tensor::from_iter(batch.scaled.iter().copied().map(cell), &Device::Cpu)?;
        let values = self.cells.index_select(&visited, 0)?.reshape((batch.lengths.len(), batch.steps, self.width))?;
        let mut values = values.broadcast_add(&self.positions(batch.steps)?)?.contiguous()?;
        for [askers, keys, contents, output] in &self.layers {
            let askers = (askers.apply(&values)? / (self.width as f64).sqrt())?;
            let found = attend(&askers, &keys.apply(&values)?, &contents.apply(&values)?, batch)?;
            values = normalize(&(values + output.apply(&found.relu()?)?)?)?;
        }
        let structural = batch.mean(&values)?;
        let spatial = batch.last(&self.spatial.apply(&batch.points, batch)?)?;
        (structural - &spatial)?.broadcast_mul(&candle_nn::ops::sigmoid(&self.blend)?)? + spatial
    }

    /// The usual sines and cosines.
    fn positions(&self, steps: usize) -> Result<Tensor> {
        let wave = |index: usize| {
            let step = index / self.width;
            let feature = index % self.width;
            let angle = step as f32 / libm::powf(1000.0, (feature / 2 * 2) as f32 / self.width as f32);
            0.1 * if feature.is_multiple_of(2) { libm::sinf(angle) } else { libm::cosf(angle) }
        };
        Tensor::from_iter((0..steps * self.width).map(wave), &Device::Cpu)?.reshape((steps, self.width))
    }
}
