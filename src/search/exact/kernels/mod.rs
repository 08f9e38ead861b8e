//! The bounds' kernels. They use the two horizontal axes, which can only lower a bound.

pub mod both_ways;
pub mod corners;
pub mod in_order;
pub mod narrow;
pub mod sums;
