//! Trajectories as they are given ([`Trajectories`]), and as they are searched ([`Dataset`], in a [`Frame`]).

#[cfg(any(test, feature = "cli"))]
pub mod city;
mod crs;
mod dataset;
mod frame;
pub mod origins;
mod pauses;
mod rect;
mod resample;
mod rounding;
mod sampling;
mod trajectories;
mod window;

pub use crs::{Crs, System};
pub use dataset::{Dataset, Route, offsets_of};
pub use frame::{Coordinates, EARTH_RADIUS, Frame, MAX_COORDINATE};
pub use origins::Origins;
pub use pauses::per_second;
pub use rect::Rect;
pub use resample::Provenance;
pub use rounding::RoundingError;
pub use sampling::Sampling;
pub use trajectories::{Clock, Fix, MAX_POINTS, Trajectories, time_order};
pub use window::Window;

/// The lengths of the paper's queries.
#[cfg(any(test, feature = "cli", feature = "learned"))]
const QUERY_POINTS: std::ops::RangeInclusive<usize> = 30..=90;
