//! A data set in several index files, which can be searched apart.
//!
//! A shard has consecutive whole trajectories, in the frame of the whole set. So its distances are the whole's to the
//! last bit, and answers are merged by distance and then by shard.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::read::{self, Input, ReadOptions, ReadReport, hints};
use super::{prepare_folder, remove_file};
use crate::error::{Error, Result, require};
use crate::progress::Progress;
use crate::search::{Index, Shard};
use crate::trajectory::Dataset;

fn file_name(number: usize) -> String {
    format!("shard-{number:04}.gtrss")
}

fn number_of(path: &Path) -> Option<usize> {
    let number = path.file_name()?.to_str()?.strip_prefix("shard-")?.strip_suffix(".gtrss")?.parse().ok()?;
    Some(number).filter(|&number| path.ends_with(file_name(number)))
}

/// The files of a folder that are named as shards, in order, and whether it has nothing else that would be read.
fn entries(folder: &Path) -> Result<(Vec<PathBuf>, bool)> {
    let all = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut all: Vec<PathBuf> = all.map_err(Error::io(folder, "open this folder"))?;
    all.retain(|path| path.file_name().is_some_and(|name| !name.as_encoded_bytes().starts_with(b".")));
    let (mut shards, others): (Vec<_>, Vec<_>) = all.into_iter().partition(|path| number_of(path).is_some());
    shards.sort_by_key(|path| number_of(path));
    Ok((shards, others.is_empty()))
}

/// A folder's shards, in order.
pub fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    let (shards, _) = entries(folder)?;
    let none = || Error::input(folder.display(), "this folder has no shards; make them with `gtrss index --shards`");
    if shards.is_empty() { Err(none()) } else { Ok(shards) }
}

/// Fails unless these are all the shards of one set, each once and in order.
pub fn check(shards: &[(PathBuf, Option<Shard>)]) -> Result<()> {
    let remedy = "give every shard of one set, or make them again with `gtrss index --shards`";
    let (first_path, first) = shards.first().ok_or_else(|| Error::Usage(format!("no shard was given; {remedy}")))?;
    for (number, (path, shard)) in (1..).zip(shards) {
        let problem = match shard {
            None if shards.len() == 1 => continue,
            None => "this index is not a shard".into(),
            Some(shard) if first.is_some_and(|first| first.set != shard.set) => {
                format!("this shard is not of the same set as {}", first_path.display())
            }
            Some(Shard { number: found, count, .. }) if *found != number => {
                format!("this is shard {found} of {count}, where shard {number} should be")
            }
            Some(Shard { count, .. }) if number as usize == shards.len() && number != *count => {
                format!("this is shard {number} of {count}, and the rest are missing")
            }
            Some(_) => continue,
        };
        return Err(Error::input(path.display(), format!("{problem}; {remedy}")));
    }
    Ok(())
}

/// The whole set, if `folder` holds shards and nothing else.
pub(super) fn join(folder: &Path) -> Result<Option<Dataset>> {
    let (paths, alone) = entries(folder)?;
    if paths.is_empty() || !alone {
        return Ok(None);
    }
    let (mut tags, mut whole) = (Vec::new(), None::<Dataset>);
    for path in paths {
        let Index { data, shard, .. } = Index::open(&path)?;
        if whole.as_mut().is_some_and(|whole| !whole.append(&data)) {
            return Err(Error::input(
                path.display(),
                "this shard is of other data than the first; make them all again",
            ));
        }
        whole.get_or_insert_with(|| Arc::unwrap_or_clone(data));
        tags.push((path, shard));
    }
    check(&tags).map(|()| whole)
}

/// `count` consecutive ranges of the trajectories, none empty, with about as many points in each.
fn balance(lengths: &[usize], count: usize) -> Result<Vec<Range<usize>>> {
    let all = lengths.len();
    require((1..=all).contains(&count), || {
        format!("the data has {all} trajectories; give from 1 to that many shards")
    })?;
    let (mut left, mut end) = (lengths.iter().sum::<usize>(), 0);
    let part = |parts_left: usize| {
        let (start, share, mut taken) = (end, left / parts_left, 0);
        while end + parts_left <= all && (end == start || taken + lengths[end] / 2 < share || parts_left == 1) {
            (taken, end) = (taken + lengths[end], end + 1);
        }
        left -= taken;
        start..end
    };
    Ok((1..=count).rev().map(part).collect())
}

/// Writes `count` shards into `folder`, in place of any that are there. `finish` may add to each before it is stored.
/// Files are read once, and only one shard's points are in memory at a time.
pub fn write(
    input: Input,
    options: &ReadOptions,
    (folder, count): (&Path, usize),
    progress: &dyn Progress,
    finish: impl FnMut(&mut Index) -> Result<()>,
) -> Result<ReadReport> {
    prepare_folder(folder)?;
    let writer = Writer { options, folder, count, progress };
    if let Some((Index { data, .. }, report)) = read::stored(&input)? {
        let parts = balance(&(0..data.len()).map(|track| data.span(track).len()).collect::<Vec<_>>(), count)?;
        return writer.write(parts.into_iter().map(|part| Ok(data.subset(part))), &data.ids, report, finish);
    }
    let (all, spill, report) = read::spill(input, options, folder, progress)?;
    let parts = spill.into_parts(&all, balance(&all.lengths, count)?, progress)?;
    writer.write(parts, &all.ids, report, finish)
}

struct Writer<'a> {
    options: &'a ReadOptions,
    folder: &'a Path,
    count: usize,
    progress: &'a dyn Progress,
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
        for (number, part) in (1..).zip(parts) {
            let mut data = part?;
            if number == 1 {
                report
                    .hints
                    .extend(hints::about(&data, self.options).iter().map(|hint| format!("in the first shard, {hint}")));
            }
            if let Some(seconds) = self.options.split_gap {
                hints::check_cut(&data)?;
                data = data.cut_at_pauses(seconds, &taken);
            }
            let mut index = Index { shard: Some(Shard { number, count: self.count as u32, set }), ..Index::of(data) };
            finish(&mut index)?;
            index.save(self.folder.join(file_name(number as usize)))?;
            self.progress.note(&format!("wrote shard {number} of {}", self.count));
        }
        let stale =
            list(self.folder)?.into_iter().filter(|path| number_of(path).is_some_and(|number| number > self.count));
        stale.into_iter().try_for_each(|path| remove_file(&path)).map(|()| report)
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
        let (share, longest) = (lengths.iter().sum::<usize>() / count, *lengths.iter().max().unwrap());
        for part in parts {
            assert!(!part.is_empty() && lengths[part].iter().sum::<usize>().abs_diff(share) <= longest);
        }
    }
}
