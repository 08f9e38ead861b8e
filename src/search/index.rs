//! What an index holds. `api/` has what can be done with it, and `io/index/` its file.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use super::exact::{Bounds, Landmarks};
use super::graph::{Graph, GraphOptions, Parameters};
use super::plan;
use crate::array::Array;
use crate::error::Result;
use crate::kernel::cpu::Level;
use crate::trajectory::{Dataset, Provenance, Sampling};

/// Trajectories, ready to be searched. Many threads may search one at once, and its clones share its memory.
#[derive(Clone)]
pub struct Index {
    pub(crate) data: Arc<Dataset>,
    bounds: Arc<LazyBounds>,
    pub(crate) graph: Option<Arc<Graph>>,
    pub(crate) shard: Option<Shard>,
    pub(crate) lineage: Lineage,
    /// The data at the lineage's step, once that is built.
    pub(crate) resampled: Option<Arc<Resampled>>,
    sampling: Arc<OnceLock<Sampling>>,
    time_spans: Arc<OnceLock<Array<[f64; 2]>>>,
}

/// What an index passes on when its data is added to, cut, sharded or joined, and everything else is rebuilt.
#[derive(Clone, Debug, Default)]
pub struct Lineage {
    /// The step at which a search resamples unless it is told otherwise.
    pub resample: Option<f64>,
    /// The parameters of a graph that the data had. Storing the index builds that graph again.
    pub graph: Option<Parameters>,
    /// Whether tracks were added to a stored index on the way, so that the source files may be gone.
    pub is_added_to: bool,
    /// The fingerprint of each index file whose tracks are all here.
    pub fingerprints: Vec<u64>,
}

impl Lineage {
    /// Takes in the lineage of more data. The first step and the first graph hold.
    pub fn merge(&mut self, other: Self) {
        self.resample = self.resample.or(other.resample);
        self.graph = self.graph.or(other.graph);
        self.is_added_to |= other.is_added_to;
        self.fingerprints.extend(other.fingerprints);
    }
}

#[derive(Clone)]
pub struct Resampled {
    pub index: Index,
    pub provenance: Provenance,
}

/// The exact method's bounds are built when the searches so far would have repaid them.
#[derive(Default)]
struct LazyBounds {
    built: OnceLock<Arc<Bounds>>,
    /// If the data was joined from shards, their bounds serve until those of the whole are built to be stored.
    of_shards: Vec<Arc<Bounds>>,
    /// The points of the queries that were asked without them.
    query_points: AtomicUsize,
}

/// Which part of a larger set an index is.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Shard {
    /// The shards of a set are numbered from 1.
    pub number: u32,
    /// How many shards the set has.
    pub count: u32,
    /// A number that the set's shards share, drawn at random when they were made.
    pub set: u64,
}

impl Index {
    pub(crate) fn of(data: impl Into<Arc<Dataset>>) -> Self {
        Self {
            data: data.into(),
            bounds: Arc::default(),
            graph: None,
            shard: None,
            lineage: Lineage::default(),
            resampled: None,
            sampling: Arc::default(),
            time_spans: Arc::default(),
        }
    }

    /// Takes bounds that were built for this data.
    pub(crate) fn with_bounds(self, bounds: Bounds) -> Self {
        Self { bounds: Arc::new(LazyBounds { built: Arc::new(bounds).into(), ..LazyBounds::default() }), ..self }
    }

    /// Takes each trajectory's span of time, as [`Index::time_spans`] gave it.
    pub(crate) fn with_time_spans(self, spans: Option<Array<[f64; 2]>>) -> Self {
        Self { time_spans: Arc::new(spans.map_or_else(OnceLock::new, OnceLock::from)), ..self }
    }

    /// One index of all the trajectories of some that were opened from files. Their points stay there until they are
    /// used. It gives `None` unless they share a frame and a clock.
    pub(crate) fn joined(shards: Vec<Self>) -> Option<Self> {
        let spans: Option<Vec<_>> = shards.iter().map(|shard| shard.time_spans.get().cloned()).collect();
        let (mut parts, mut of_shards, mut tracks) = (Vec::new(), Vec::new(), 0);
        for Self { data, bounds, .. } in shards {
            let bounds = Arc::into_inner(bounds)?.built.into_inner()?;
            of_shards.push(Arc::unwrap_or_clone(bounds).after(tracks).into());
            tracks += data.len();
            parts.push(Arc::unwrap_or_clone(data));
        }
        let bounds = Arc::new(LazyBounds { of_shards, ..LazyBounds::default() });
        Some(Self { bounds, ..Self::of(Dataset::joined(parts)?) }.with_time_spans(spans.map(Array::joined)))
    }

    /// Each trajectory's least and greatest time. Both are NaN if it lacks any.
    pub(crate) fn time_spans(&self) -> &Array<[f64; 2]> {
        let span = |track| {
            let times = self.data.times_of(track);
            let widen = |[least, most]: [f64; 2], &time: &f64| [least.min(time), most.max(time)];
            if times.iter().any(|time| time.is_nan()) { [f64::NAN; 2] } else { times.iter().fold([f64::NAN; 2], widen) }
        };
        self.time_spans.get_or_init(|| (0..self.data.len()).map(span).collect())
    }

    pub(crate) fn with_lineage(self, lineage: Lineage) -> Self {
        Self { lineage, ..self }
    }

    /// The graph of the data that is searched by default, if it is built.
    pub(crate) fn searched_graph(&self) -> Option<&Graph> {
        self.resampled.as_ref().map_or(&self.graph, |resampled| &resampled.index.graph).as_deref()
    }

    /// What was built for the uncut trajectories is dropped.
    pub(crate) fn cut_at_pauses(self, seconds: f64) -> Self {
        Self::of(Arc::unwrap_or_clone(self.data).cut_at_pauses(seconds, &Default::default())).with_lineage(self.lineage)
    }

    /// Builds the bounds if they are not there yet.
    pub(crate) fn bounds(&self) -> Result<&Arc<Bounds>> {
        if let Some(bounds) = self.bounds.built.get() {
            return Ok(bounds);
        }
        crate::memory::require(Bounds::bytes_for(&self.data))?;
        // They are built outside the lock: a rayon thread that waits in the build may take up another search of this
        // index.
        let built = Bounds::new(&self.data, Level::widest());
        Ok(self.bounds.built.get_or_init(|| built.into()))
    }

    /// Bounds that have each trajectory once, in the data's order. They are built only if there are none.
    pub(crate) fn bounds_to_search(&self) -> Result<Vec<Arc<Bounds>>> {
        let LazyBounds { built, of_shards, .. } = &*self.bounds;
        Ok(if of_shards.is_empty() || built.get().is_some() { vec![self.bounds()?.clone()] } else { of_shards.clone() })
    }

    /// The bounds with all their parts, once all that came from a file has been checked.
    pub(crate) fn bounds_to_store(&self) -> Result<&Arc<Bounds>> {
        self.read_all()?;
        let bounds = self.bounds()?;
        bounds.postings(&self.data);
        bounds.longest_steps(&self.data);
        self.resampled.iter().try_for_each(|resampled| resampled.index.bounds_to_store().map(drop))?;
        Ok(bounds)
    }

    pub(crate) fn sampling(&self) -> Sampling {
        *self.sampling.get_or_init(|| Sampling::of(&self.data))
    }

    /// The data at every `step`, which may have been stored.
    pub(crate) fn resampled_at(&self, step: f64) -> Result<Arc<Resampled>> {
        if let Some(stored) = self.resampled.as_ref().filter(|_| self.lineage.resample == Some(step)) {
            return Ok(stored.clone());
        }
        self.data.read_all()?;
        let (data, provenance) = self.data.resampled(step)?;
        let index = Self::of(data).with_lineage(Lineage { graph: self.lineage.graph, ..Lineage::default() });
        Ok(Arc::new(Resampled { index, provenance }))
    }

    /// Whether it is one of several shards, so that what it lacks may be in another.
    pub(crate) fn is_partial(&self) -> bool {
        self.shard.is_some_and(|shard| shard.count > 1)
    }

    /// Reads all that is still in the index's file, and checks it. Later calls then never wait for the disk.
    ///
    /// # Errors
    /// If the file is damaged, or has been cut short or overwritten since it was opened.
    pub fn read_all(&self) -> Result<()> {
        self.bounds.built.get().into_iter().chain(&self.bounds.of_shards).for_each(|bounds| bounds.read_all());
        self.time_spans.get().into_iter().for_each(Array::read_all);
        if let Some(resampled) = &self.resampled {
            resampled.provenance.0.read_all();
            resampled.index.read_all()?;
        }
        self.data.read_all()
    }

    /// Whether the bounds are built, or queries of so many points and the earlier ones would together have repaid them.
    pub(crate) fn are_bounds_repaid_by(&self, points: usize) -> bool {
        let LazyBounds { built, of_shards, query_points } = &*self.bounds;
        let asked = || query_points.fetch_add(points, Ordering::Relaxed) + points;
        built.get().is_some() || !of_shards.is_empty() || plan::repays_bounds(Landmarks::count_for(&self.data), asked())
    }

    /// What `options` leave out is as in the graph that the data has or had, or else the default.
    pub(crate) fn graph_parameters(&self, options: &GraphOptions) -> Result<Parameters> {
        let known = self.graph.as_ref().map(|graph| graph.parameters).or(self.lineage.graph);
        known.map_or_else(|| options.resolve(self.data.len()), |parameters| options.or(parameters))
    }
}
