//! Lists, checks and joins a set of shards.

mod folder;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(super) use self::folder::{Listing, NewSet};
use crate::error::{Error, Result};
use crate::search::{Index, Shard};
use crate::trajectory::Dataset;

/// The files of a folder's shards, in order.
///
/// # Errors
/// If the folder cannot be opened, or has none.
pub fn list(folder: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
    let folder = folder.as_ref();
    let _lock = folder::lock(folder, File::lock_shared);
    let shards = Listing::of(folder)?.shards;
    let none = || Error::input(folder.display(), "this folder has no shards; make them with `gtrss index --shards`");
    if shards.is_empty() { Err(none()) } else { Ok(shards) }
}

/// Checks files that were opened apart, each with what [`Index::shard`] said of it.
///
/// # Errors
/// Unless they are all the shards of one set, each once and in order.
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
pub(super) fn join(folder: &Path) -> Result<Option<Index>> {
    let _lock = folder::lock(folder, File::lock_shared);
    let Listing { shards, has_others } = Listing::of(folder)?;
    if shards.is_empty() || has_others {
        return Ok(None);
    }
    let mut tags = Vec::new();
    let mut step = None;
    let mut whole: Option<Dataset> = None;
    for path in shards {
        let Index { data, shard, resample, .. } = Index::open(&path)?;
        step = resample;
        data.read_all()?;
        if whole.as_mut().is_some_and(|whole| !whole.append(&data)) {
            let problem = "this shard is of other data than the first; make them all again";
            return Err(Error::input(path.display(), problem));
        }
        whole.get_or_insert_with(|| Arc::unwrap_or_clone(data));
        tags.push((path, shard));
    }
    check(&tags)?;
    let mut index = whole.map(Index::of);
    index.iter_mut().for_each(|index| index.resample = step);
    Ok(index)
}
