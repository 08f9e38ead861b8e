//! The top-k query (the paper's TRSSQ). A [`Method`] chooses which trajectories to score, and the [`Engine`] scores
//! them, keeps the best and finds their stretches. A method knows no instruction set.

mod engine;
pub mod exact;
pub mod filter;
pub mod graph;
mod index;
#[cfg(feature = "cli")]
mod map_data;
pub mod passes;
mod scan;
mod scorer;

pub use engine::{Answer, Engine, Hit};
pub use index::{Index, Lineage, Resampled, Shard};
#[cfg(feature = "cli")]
pub use map_data::{MapData, laid_around};
pub use scan::Scan;
#[cfg(feature = "cli")]
pub use scorer::DELAY;
pub use scorer::{Pair, Policy, Scorer};

use std::collections::HashMap;

use crate::choices::named_choices;
use crate::kernel::Query;
pub use crate::kernel::{Goal, Ranking, Scored};
use crate::trajectory::Window;

pub trait Method: Send + Sync {
    fn start<'a>(&'a self, query: &'a Query, goal: Goal) -> Box<dyn Search + 'a>;

    /// Whether its searches look at every distance of a round. If not, a device sends back only the best.
    fn needs_every_distance(&self) -> bool {
        false
    }
}

/// The trajectories that a search wants scored next. None of them was scored before.
#[derive(Clone, Debug)]
pub enum Round {
    /// An empty list ends the search.
    Listed(Vec<u32>),
    /// All but these, which are in rising order.
    AllBut(Vec<u32>),
}

impl Round {
    pub const END: Self = Self::Listed(Vec::new());
}

/// What a search has scored without a backend.
#[derive(Default)]
pub struct Rest {
    /// Each trajectory that it offered has a window here, which holds its best stretch.
    pub windows: HashMap<u32, Window>,
    pub scored: usize,
    pub columns: u64,
}

/// One query's search, a round at a time, so that many searches can share a backend's dispatch.
pub trait Search: Send {
    /// `best` includes the previous round. If the method needs every distance, `last` is that round, in the order
    /// asked.
    fn next(&mut self, last: &[Scored], best: &Ranking) -> Round;

    /// For each trajectory of the latest round, the only part where a stretch that can still enter the answer may lie.
    fn windows(&self) -> Option<&[Window]> {
        None
    }

    /// Once its rounds have ended: scores on its own the trajectories that it kept back, and offers them to `best`.
    fn score_the_rest(&mut self, _best: &mut Ranking) -> Rest {
        Rest::default()
    }

    /// Once it has ended: the trajectories that may be in the answer, if that is not all that were scored.
    fn eligible(&self) -> Option<Vec<Scored>> {
        None
    }
}

/// A way to choose which trajectories to score.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MethodName {
    /// The scan's answer, sooner: lower bounds rule out most trajectories
    #[default]
    Exact,
    /// Score every trajectory
    Scan,
    /// The paper's two-layer graph: approximate
    Graph,
    /// Score what shares two cells of a grid with the query: approximate
    Grid,
    /// Score what passes near the query's least visited points: approximate
    Osf,
    /// Score the 50 of OSF's candidates that RSSE likes best: learned
    Lbf,
    /// Score the k of Grid's candidates with the least estimated distance: learned
    Rsse,
    /// The same, by embeddings of each trajectory alone: learned
    T3s,
    /// The same, by embeddings of each pair: learned
    Tmn,
}

named_choices!(MethodName, "method", {
    Exact = "exact",
    Scan = "scan",
    Graph = "graph",
    Grid = "grid",
    Osf = "osf",
    Lbf = "lbf",
    Rsse = "rsse",
    T3s = "t3s",
    Tmn = "tmn",
});

/// Which way along a route to look, or which way a match goes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Direction {
    /// From the route's first point to its last
    #[default]
    Forward,
    /// From its last point to its first
    Backward,
    /// Either way
    Both,
}

named_choices!(Direction, "direction", { Forward = "forward", Backward = "backward", Both = "both" });

impl Direction {
    /// The single ways that it stands for.
    pub(crate) fn ways(self) -> &'static [Self] {
        match self {
            Self::Forward => &[Self::Forward],
            Self::Backward => &[Self::Backward],
            Self::Both => &[Self::Forward, Self::Backward],
        }
    }
}
