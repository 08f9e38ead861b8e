//! What stands in for `neural/` in a build without it.

use std::convert::Infallible;
use std::sync::Arc;

use super::ranker::Estimate;
use super::{ModelMetadata, TrainingSpec, no_feature};
use crate::error::Result;
use crate::progress::Progress;
use crate::search::Policy;
use crate::trajectory::Dataset;

#[derive(Clone)]
pub struct Model(Infallible);

impl Model {
    pub fn train(_: &TrainingSpec, _: &Arc<Dataset>, _: &dyn Progress) -> Result<Self> {
        Err(no_feature())
    }

    pub fn from_bytes(_: &[u8], _: &std::path::Path) -> Result<Self> {
        Err(no_feature())
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        match self.0 {}
    }

    pub fn metadata(&self) -> &ModelMetadata {
        match self.0 {}
    }

    pub fn untrained(&self) -> Self {
        match self.0 {}
    }

    pub fn estimator(&self, _: &Arc<Dataset>) -> Box<dyn Estimate> {
        match self.0 {}
    }

    pub fn policy(&self) -> Arc<dyn Policy> {
        match self.0 {}
    }
}
