//! TMN: each point is matched with the other trajectory by attention, and an LSTM reads the points with their
//! mismatches.

use candle_core::{Result, Tensor};

use super::batch::Batch;
use super::layers::{Dense, Recurrent, attend, distance};
use super::recurrent::RecurrentUnit;
use super::weights::Weights;
use crate::learned::Size;

/// Makes the first waves about a third as long as the region.
const FREQUENCY: f64 = 3.0;

pub struct Tmn {
    lift: Dense,
    read: Recurrent,
}

impl Tmn {
    pub fn new(Size { width, .. }: Size, weights: &mut Weights) -> Result<Self> {
        let waves = width.div_ceil(2);
        let lift = Dense::new(weights, "lift", 2, waves)?;
        Ok(Self { lift, read: Recurrent::new(weights, "read", RecurrentUnit::Lstm, false, [4 * waves, width])? })
    }

    /// A sine and a cosine for each wave. The dot product of two such points depends only on the step between them, so
    /// attention goes to the nearest.
    fn lift(&self, batch: &Batch) -> Result<Tensor> {
        let phases = (self.lift.apply(&batch.points)? * FREQUENCY)?;
        Tensor::cat(&[phases.sin()?, phases.cos()?], 2)
    }

    pub fn estimate(&self, queries: &Batch, tracks: &Batch) -> Result<Tensor> {
        let embed = |own: &Tensor, batch: &Batch, other: &Tensor, others: &Batch| {
            let both = Tensor::cat(&[own, &(own - attend(own, other, other, others)?)?], 2)?;
            batch.last(&self.read.apply(&both, batch)?)
        };
        let q = self.lift(queries)?;
        let t = self.lift(tracks)?;
        distance(&embed(&q, queries, &t, tracks)?, &embed(&t, tracks, &q, queries)?)
    }
}
