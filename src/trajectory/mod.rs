//! Trajectories as they are given ([`Trajectories`]), and as they are searched ([`Dataset`], in a [`Frame`]).

#[cfg(any(test, feature = "cli"))]
pub mod city;
mod dataset;
mod frame;
mod pauses;
mod rect;
mod trajectories;

pub use dataset::{Dataset, Route, Window, offsets_of};
pub use frame::{Coordinates, Frame, MAX_COORDINATE};
pub use rect::Rect;
pub use trajectories::{Clock, MAX_POINTS, Trajectories, time_order};

/// The lengths of the paper's queries.
#[cfg(any(test, feature = "cli", feature = "learned"))]
const QUERY_POINTS: std::ops::RangeInclusive<usize> = 30..=90;
