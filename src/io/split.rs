//! Cuts any input into shards, with only one of them in memory at a time.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::ops::Range;
use std::path::Path;

use super::index::write_sections;
use super::load::stored;
use super::output::prepare_folder;
use super::read::{self, Input, ReadOptions, ReadReport, hints};
use super::shards::{Listing, NewSet};
use crate::error::{Result, require};
use crate::search::{Index, Shard};
use crate::trajectory::Dataset;

/// Writes `count` shards into `folder`, in place of any that are there. `finish` may add to each before it is stored.
pub fn split(
    input: Input,
    options: &ReadOptions,
    folder: &Path,
    count: usize,
    finish: impl FnMut(&mut Index) -> Result<()>,
) -> Result<ReadReport> {
    prepare_folder(folder)?;
    let options = &ReadOptions { outputs: Listing::of(folder)?.shards, ..options.clone() };
    let writer = Writer { options, folder, count, resample: None };
    if let Some((Index { data, resample, .. }, report)) = stored(&input)? {
        data.read_all()?;
        let lengths: Vec<_> = (0..data.len()).map(|track| data.span(track).len()).collect();
        let parts = balance(&lengths, count)?.into_iter().map(|part| Ok(data.subset(part)));
        return Writer { resample, ..writer }.write(parts, &data.ids, report, finish);
    }
    let (all, spill, report) = read::spill(input, options, folder)?;
    let parts = spill.into_parts(&all, balance(&all.lengths, count)?, options)?;
    writer.write(parts, &all.ids, report, finish)
}

/// `count` consecutive ranges of the trajectories, none empty, with about as many points in each.
fn balance(lengths: &[usize], count: usize) -> Result<Vec<Range<usize>>> {
    let all = lengths.len();
    require((1..=all).contains(&count), || {
        format!("the data has {all} trajectories; give from 1 to that many shards")
    })?;
    let mut points_left: usize = lengths.iter().sum();
    let mut end = 0;
    let part = |parts_left: usize| {
        let start = end;
        let share = points_left / parts_left;
        let mut taken = 0;
        while end + parts_left <= all && (end == start || taken + lengths[end] / 2 < share || parts_left == 1) {
            taken += lengths[end];
            end += 1;
        }
        points_left -= taken;
        start..end
    };
    Ok((1..=count).rev().map(part).collect())
}

struct Writer<'a> {
    options: &'a ReadOptions,
    folder: &'a Path,
    count: usize,
    /// The step that a stored index had.
    resample: Option<f64>,
}

impl Writer<'_> {
    fn write(
        &self,
        parts: impl Iterator<Item = Result<Dataset>>,
        ids: &[String],
        mut report: ReadReport,
        mut finish: impl FnMut(&mut Index) -> Result<()>,
    ) -> Result<ReadReport> {
        // Only an id with this mark could be taken for a piece of another shard's trajectory.
        let taken: HashSet<_> = ids.iter().filter(|id| id.contains('#')).map(String::as_str).collect();
        let set = RandomState::new().hash_one(self.folder);
        let mut new_set = NewSet::new(self.folder, set);
        for (number, part) in (1..).zip(parts) {
            let mut data = part?;
            if number == 1 {
                let hints = hints::about(&data, self.options);
                report.hints.extend(hints.iter().map(|hint| format!("in the first shard, {hint}")));
            }
            if let Some(seconds) = self.options.split_gap {
                hints::check_cut(&data)?;
                data = data.cut_at_pauses(seconds, &taken);
            }
            let mut index = Index::of(data);
            index.resample = self.resample;
            index.shard = Some(Shard { number, count: self.count as u32, set });
            finish(&mut index)?;
            let sections = index.sections()?;
            new_set.add(|out| write_sections(out, &sections))?;
            self.options.progress.note(&format!("prepared shard {number} of {}", self.count));
        }
        // A listener that has left gets a last chance to end the work, before the old set goes.
        self.options.progress.advance(0);
        new_set.commit().map(|()| report)
    }
}

#[cfg(test)]
proptest::proptest! {
    #![proptest_config(crate::testing::seeded(300))]

    #[test]
    fn shards_are_whole_in_order_and_balanced(lengths in proptest::collection::vec(1..100usize, 1..200), count in 1..12usize) {
        let count = count.min(lengths.len());
        let parts = balance(&lengths, count).unwrap();
        assert!(parts.len() == count && parts.iter().cloned().flatten().eq(0..lengths.len()));
        let share = lengths.iter().sum::<usize>() / count;
        let longest = *lengths.iter().max().unwrap();
        for part in parts {
            assert!(!part.is_empty() && lengths[part].iter().sum::<usize>().abs_diff(share) <= longest);
        }
    }
}
