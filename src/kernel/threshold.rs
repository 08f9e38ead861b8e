//! The distance up to which two points match: EDR's ε, or DTSM's α.

use crate::error::{Result, require};
use crate::trajectory::MAX_COORDINATE;

/// A threshold is held squared, so that matching takes no root.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Threshold {
    pub squared: f32,
}

impl Threshold {
    /// `name` is what an error calls it.
    pub fn new(name: &str, distance: f64) -> Result<Self> {
        require((0.0..=MAX_COORDINATE).contains(&distance), || {
            format!("{name} is {distance}; give a distance from 0 to {MAX_COORDINATE:e}, such as 50")
        })?;
        Ok(Self { squared: (distance as f32).powi(2) })
    }

    /// A threshold that every pair within this one meets, however its squared distance is rounded or fused.
    #[inline(always)]
    pub fn lenient(self) -> Self {
        Self { squared: self.squared * 1.000_01 + f32::MIN_POSITIVE }
    }
}
