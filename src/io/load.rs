//! From any input to an index: one that was stored, or one of the trajectories that are read.

use super::index::is_index;
use super::read::{Input, ReadOptions, ReadReport, hints, read};
use super::shards;
use crate::error::Result;
use crate::search::Index;
use crate::trajectory::Dataset;

/// One index file or one folder of shards, as it was stored.
pub(super) fn stored(input: &Input) -> Result<Option<(Index, ReadReport)>> {
    let Input::Paths(paths) = input else { return Ok(None) };
    let index = match &paths[..] {
        [path] if is_index(path) => Some(Index::open(path)?),
        [folder] if folder.is_dir() => shards::join(folder)?,
        _ => None,
    };
    Ok(index.map(|index| (index, ReadReport::of_index())))
}

/// What was [`stored`], or else all the trajectories. Either is cut at pauses on request.
pub fn load(input: Input, options: &ReadOptions) -> Result<(Index, ReadReport)> {
    let (index, mut report) = match stored(&input)? {
        Some(both) => both,
        None => {
            let (trajectories, mut report) = read(input, options)?;
            crate::memory::require(Dataset::bytes_for(trajectories.points()))?;
            let index = Index::of(Dataset::new(trajectories));
            report.hints.extend(hints::about(&index.data, options));
            (index, report)
        }
    };
    let Some(seconds) = options.split_gap else { return Ok((index, report)) };
    index.data.read_all()?;
    hints::check_cut(&index.data)?;
    report.cut_from = Some(index.data.len());
    Ok((index.cut_at_pauses(seconds), report))
}
