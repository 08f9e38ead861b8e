//! The data as a search sees it: perhaps only a part, and perhaps resampled.

use std::sync::Arc;

use super::options::SearchOptions;
use super::subset::Subset;
use crate::error::Result;
use crate::search::{Hit, Index, Resampled};
use crate::trajectory::{Dataset, Window};

pub struct View {
    /// What is searched.
    pub index: Index,
    subset: Subset,
    step: Option<f64>,
    /// What each trajectory is of the source's, unless it is all of that.
    parts: Option<Vec<Window>>,
    resampled: Option<Arc<Resampled>>,
}

impl View {
    pub fn new(source: &Index, options: &SearchOptions) -> Result<Self> {
        let mut view = Self {
            index: source.clone(),
            subset: options.subset.clone(),
            step: options.step(source),
            parts: None,
            resampled: None,
        };
        if !view.subset.is_all() {
            let chosen = view.subset.of(source, &*options.progress)?;
            let parts: Vec<_> =
                source.data.all().into_iter().map(|track| chosen.window(track)).filter(|part| part.len() > 0).collect();
            let ranges: Vec<_> = parts.iter().map(|part| (part.track as usize, part.start..part.end)).collect();
            view.index = Index::of(source.data.select(&ranges));
            view.parts = Some(parts);
            source.data.check()?;
        }
        if let Some(step) = view.step {
            view.index = view.resampled.insert(view.index.resampled_at(step)?).index.clone();
        }
        Ok(view)
    }

    pub fn suits(&self, source: &Index, options: &SearchOptions) -> bool {
        self.subset == options.subset && self.step == options.step(source)
    }

    /// Whether it is the source itself.
    pub fn is_plain(&self) -> bool {
        self.parts.is_none() && self.step.is_none()
    }

    pub fn is_resampled(&self) -> bool {
        self.step.is_some()
    }

    /// The queries, as they are searched for.
    pub fn queries(&self, queries: Dataset) -> Result<Dataset> {
        resampled(queries, self.step)
    }

    /// The source's number for one of its trajectories.
    pub fn source_of(&self, trajectory: usize) -> usize {
        self.parts.as_ref().map_or(trajectory, |parts| parts[trajectory].track as usize)
    }

    /// A hit, with the source's numbers for its trajectory and its points.
    pub fn in_source(&self, hit: Hit) -> Hit {
        let mut points = hit.start..hit.end;
        if let Some(resampled) = &self.resampled {
            let first = self.index.data.offsets[hit.trajectory];
            points = resampled.provenance.original(first + hit.start..first + hit.end);
        }
        let skipped = self.parts.as_ref().map_or(0, |parts| parts[hit.trajectory].start);
        Hit {
            trajectory: self.source_of(hit.trajectory),
            start: skipped + points.start,
            end: skipped + points.end,
            ..hit
        }
    }
}

/// The lines with a point at every `step`, or as they are if there is none.
pub fn resampled(lines: Dataset, step: Option<f64>) -> Result<Dataset> {
    match step {
        Some(step) => Ok(lines.resampled(step)?.0),
        None => Ok(lines),
    }
}
