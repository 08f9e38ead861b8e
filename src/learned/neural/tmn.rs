//! TMN: each point is matched with the other trajectory by attention, and an LSTM reads the points with their mismatches.

use candle_core::{Result, Tensor};

use super::batch::Batch;
use super::layers::{Dense, Recurrent, attend, distance};
use super::recurrent::Cell;
use super::weights::Weights;
use crate::learned::Size;

pub struct Tmn {
    lift: Dense,
    read: Recurrent,
}

impl Tmn {
    pub fn new(Size { width, .. }: Size, weights: &mut Weights) -> Result<Self> {
        let lift = Dense::new(weights, "lift", 2, width)?;
        Ok(Self { lift, read: Recurrent::new(weights, "read", Cell::Lstm, false, [2 * width, width])? })
    }

    pub fn estimate(&self, queries: &Batch, tracks: &Batch) -> Result<Tensor> {
        let lift = |batch: &Batch| self.lift.apply(&batch.points)?.tanh();
        let embed = |own: &Tensor, batch: &Batch, other: &Tensor, others: &Batch| {
            let both = Tensor::cat(&[own, &(own - attend(own, other, other, others)?)?], 2)?;
            batch.last(&self.read.apply(&both, batch)?)
        };
        let (q, t) = (lift(queries)?, lift(tracks)?);
        distance(&embed(&q, queries, &t, tracks)?, &embed(&t, tracks, &q, queries)?)
    }
}
