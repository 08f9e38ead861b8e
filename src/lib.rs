//! Given a route and many GPS trajectories, finds the k that contain the most similar stretch, and where.
//!
//! ```text
//! query              o--o--o
//! trajectory   o--o--o--o--o--o--o
//!                    [start    end)
//! ```
//!
//! Each trajectory is represented by its non-empty stretch (subtrajectory) with the smallest distance to the query,
//! under a [`Metric`]. The answer is the k best of these stretches, ordered by distance and then by position in the
//! data.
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
//!
//! # From files, by any method
//!
//! A [`Searcher`] is made once and reused. It keeps its threads, its filter or graph, and any data uploaded to a GPU.
//!
//! ```
//! use gtrss::{Index, Method, Metric, ReadOptions, SearchOptions};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("trips.csv");
//! # std::fs::write(&path, "trip,t,x,y\na,1,0,0\na,2,60,0\nb,7,0,9\nb,8,60,9\n").unwrap();
//! let (index, report) = Index::load(&path, &ReadOptions::default())?;
//! assert_eq!(report.left_out.count, 0);
//!
//! let mut options = SearchOptions::default();
//! options.method = Method::Graph;
//! options.metric = Metric::Erp;
//! let searcher = index.searcher(&options)?;
//!
//! let results = searcher.search_by_id("a", ..)?;
//! let best = results.rows().next().unwrap();
//! assert_eq!((best.trajectory_id, best.distance, best.start_time), ("b", 18.0, Some(7.0)));
//! # Ok::<(), gtrss::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Read data, or queries | [`Index::load`], [`Trajectories::load`] |
//! | Build and store an index, with or without the graph | [`Index::build`], [`Index::save`], [`Index::save_with`], [`Index::open`] |
//! | Split data that is too large for memory | [`shards::write`] |
//! | Search | [`Index::searcher`], or for one call [`Index::search`] |
//! | Find every pass along a route, its time, and the near misses | [`Index::passes`] |
//! | See a hit's points, and how they pair | [`Index::points`], [`Index::align_hit`] |
//! | Compare whole trajectories, as for clustering | [`Index::pairwise`], [`Index::neighbors`] |
//! | Compare two sets by DTSM | [`Index::dtsm`] |
//! | Receive progress and warnings, or cancel | [`Progress`], in the `progress` of any options |
//!
//! # Features
//!
//! `parquet` reads Parquet, `gpu` has the shaders, `learned` has the learned baselines and their training, and `cli` is
//! the command with its experiments. The features are independent, except that `cli` enables `gpu`.

// Some of the core is used only by the experiments, so dead code is reported only in builds with `cli`.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod array;
mod choices;
mod contain;
mod digits;
mod distinct;
mod error;
mod listing;
mod median;
mod memory;
mod parallel;
mod progress;
mod random;
mod sort;
#[cfg(test)]
mod testing;

// Each folder imports only from those above it.
mod trajectory;

mod metric;

mod kernel;

mod search;

mod learned;

mod io;

mod api;

#[cfg(feature = "cli")]
mod experiment;

#[cfg(feature = "cli")]
mod report;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

#[cfg(feature = "learned")]
pub use api::TrainOptions;
pub use api::{
    DtsmOptions, IndexOptions, Matrix, Miss, Moment, Overlap, Overlaps, PassOptions, PassOrder, Passes, Point, Results,
    Row, SearchOptions, Searcher, Subset, shards,
};
#[doc(hidden)]
pub use api::{parse, warning_of_unpassed};
pub use error::Error;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use experiment::bench::for_criterion;
pub use io::{ColumnChoice, DecimalMark, Encoding, Input, ReadOptions, ReadReport, Tally, TimeFormat};
#[doc(hidden)]
pub use io::{TypedColumn, TypedTable, Wanted};
#[cfg(feature = "gpu")]
pub use kernel::gpu::Shape as GpuShape;
pub use kernel::{BackendChoice as Backend, ComputeOptions};
#[cfg(feature = "learned")]
pub use learned::{Model, ModelName};
#[doc(hidden)]
pub use memory::ResultBudget;
pub use metric::Metric;
pub use metric::align::AlignedPair;
pub use metric::passes::Reason as MissReason;
pub use progress::{Progress, Reporter};
pub use search::filter::FilterOptions;
pub use search::graph::GraphOptions;
pub use search::passes::{NearMiss, Pass};
pub use search::{Answer, Direction, Hit, Index, MethodName as Method, Scorer, Shard};
pub use trajectory::{Clock, Coordinates, Crs, Trajectories};
