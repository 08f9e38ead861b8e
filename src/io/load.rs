//! From any input to an index: one that was stored, or one of the trajectories that are read.

use super::index::is_index;
use super::read::{Input, ReadOptions, ReadReport, beside_shards, hints, read};
use super::shards;
use crate::error::Result;
use crate::search::Index;
use crate::trajectory::{Dataset, System};

/// One index file, or one folder whose only data is its shards, exactly as it was stored.
pub(super) fn stored(input: &Input, options: &ReadOptions) -> Result<Option<(Index, ReadReport)>> {
    let Input::Paths(paths) = input else { return Ok(None) };
    let found = match &paths[..] {
        [path] if is_index(path) => Some((Index::open(path)?, ReadReport::of_index())),
        [folder] if folder.is_dir() && !shards::shards_in(folder)?.is_empty() => beside_shards(folder, options)?
            .map(|report| shards::join(folder).map(|index| (index, report)))
            .transpose()?,
        _ => None,
    };
    // Planar data that is given a system must be converted.
    Ok(found.filter(|(index, _)| options.crs.is_none() || index.data.frame.system != System::Planar))
}

/// What was [`stored`], or else all the trajectories. Either is cut at pauses on request.
pub fn load(input: Input, options: &ReadOptions) -> Result<(Index, ReadReport)> {
    let (index, mut report) = match stored(&input, options)? {
        Some(both) => both,
        None => {
            let (trajectories, mut report) = read(input, options)?;
            crate::memory::require(Dataset::bytes_for(trajectories.points()))?;
            let index = Index::of(Dataset::new(trajectories)).with_lineage(report.lineage.clone());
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
