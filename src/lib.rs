//! Given a route and many GPS trajectories, finds the k that contain the most similar stretch, and where.
//!
//! ```text
//! query              o--o--o
//! trajectory   o--o--o--o--o--o--o
//!                    [start    end)
//! ```
//!
//! Each trajectory is represented by its non-empty stretch with the least distance to the query, under a [`Metric`].
//! The answer is the k best of those, by distance and then by the data's order.
//!
//! ```
//! use gtrss::{Coordinates, Index, SearchOptions, Trajectories};
//!
//! let mut data = Trajectories::new(Coordinates::Planar);
//! data.add("north", &[[0.0, 0.0], [0.0, 10.0], [0.0, 20.0]])?;
//! data.add("east", &[[0.0, 0.0], [10.0, 0.0], [20.0, 0.0], [30.0, 0.0]])?;
//! let mut queries = Trajectories::new(Coordinates::Planar);
//! queries.add("route", &[[10.0, 1.0], [20.0, 1.0]])?;
//!
//! let index = Index::new(data);
//! let best = index.search(&queries, &SearchOptions::default())?[0][0];
//! assert_eq!((index.id(&best), best.start..best.end, best.distance), ("east", 1..3, 2.0));
//! # Ok::<(), gtrss::Error>(())
//! ```

// Without the command, the parts that only it reaches are unused.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod choices;
#[cfg(feature = "cli")]
mod distinct;
mod error;
#[cfg(test)]
mod fuzz;
mod memory;
mod progress;
mod random;
#[cfg(test)]
mod testing;

// Each folder imports only from those above it.
mod trajectory;

mod metric;

mod kernel;

mod search;

#[cfg(feature = "cli")]
mod learned;

mod io;

#[cfg(feature = "cli")]
mod experiment;

#[cfg(feature = "cli")]
mod report;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

pub use error::Error;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use experiment::bench::for_criterion;
pub use metric::Metric;
pub use search::{Hit, Index, SearchOptions};
pub use trajectory::{Coordinates, Trajectories};
