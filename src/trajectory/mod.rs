//! Trajectories as they are given ([`Trajectories`]), and as they are searched ([`Dataset`], in a [`Frame`]).

pub mod city;
mod dataset;
mod frame;
mod given;
mod pauses;
mod rect;

pub use dataset::{Dataset, Route};
pub use frame::{Coordinates, Frame, MAX_COORDINATE};
pub use given::{Clock, MAX_POINTS, Trajectories, time_order};
pub use rect::Rect;
