//! A folder of shards, whose set is replaced whole or not at all.
//!
//! A writer drafts every new shard, and then takes the folder's lock. It gives the drafts hidden names, and writes a
//! journal that names the set. That one file is the moment of change. Then it renames the shards, removes those beyond
//! the new count, and removes the journal. If it dies after the journal, readers find the new set through that, and the
//! next writer finishes the renames. Readers hold the lock too, shared, so they never see a writer half-way.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::io::output::{Draft, link_target, remove_file, write_file};

const JOURNAL: &str = ".gtrss-shards";
/// A draft holds two open files. Beyond this many, they wait under their hidden names instead.
const MOST_DRAFTS: usize = 400;

pub fn shard_path(folder: &Path, number: usize) -> PathBuf {
    folder.join(format!("shard-{number:04}.gtrss"))
}

fn number_of(path: &Path) -> Option<usize> {
    let number = path.file_name()?.to_str()?.strip_prefix("shard-")?.strip_suffix(".gtrss")?.parse().ok()?;
    Some(number).filter(|&number| path.ends_with(shard_path(Path::new(""), number)))
}

/// Holds a folder's lock until it is dropped. Some file systems have no locks, and there the sets' numbers still tell.
pub fn lock(folder: &Path, take: fn(&File) -> io::Result<()>) -> Option<File> {
    File::open(folder).ok().filter(|handle| take(handle).is_ok())
}

/// What a folder holds.
pub struct Listing {
    /// The files of its set, in order.
    pub shards: Vec<PathBuf>,
    /// Whether it has anything else that would be read as data.
    pub has_others: bool,
}

impl Listing {
    pub fn of(folder: &Path) -> Result<Self> {
        let mut listing = Self::as_named(folder)?;
        if let Some(journal) = Journal::read(folder) {
            let current = |number| Some(journal.hidden(folder, number)).filter(|path| path.exists());
            listing.shards = (1..=journal.count)
                .map(|number| current(number).unwrap_or_else(|| shard_path(folder, number)))
                .collect();
        }
        Ok(listing)
    }

    fn as_named(folder: &Path) -> Result<Self> {
        let all = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut all: Vec<PathBuf> = all.map_err(Error::io(folder, "open this folder"))?;
        all.retain(|path| path.file_name().is_some_and(|name| !name.as_encoded_bytes().starts_with(b".")));
        let (mut shards, others): (Vec<_>, Vec<_>) = all.into_iter().partition(|path| number_of(path).is_some());
        shards.sort_by_key(|path| number_of(path));
        Ok(Self { shards, has_others: !others.is_empty() })
    }
}

/// The set that is taking the folder over. Its file holds the two numbers.
#[derive(Clone, Copy)]
struct Journal {
    set: u64,
    count: usize,
}

impl Journal {
    fn read(folder: &Path) -> Option<Self> {
        let text = std::fs::read_to_string(folder.join(JOURNAL)).ok()?;
        let (set, count) = text.trim().split_once(' ')?;
        Some(Self { set: set.parse().ok()?, count: count.parse().ok()? })
    }

    /// A new shard waits beside the file that it will replace.
    fn hidden(self, folder: &Path, number: usize) -> PathBuf {
        link_target(&shard_path(folder, number)).with_file_name(format!(".shard-{number:04}-{}", self.set))
    }

    /// Does whatever is left to do of it.
    fn carry_out(self, folder: &Path) -> Result<()> {
        for number in 1..=self.count {
            let hidden = self.hidden(folder, number);
            let path = link_target(&shard_path(folder, number));
            if !hidden.exists() {
                continue;
            }
            if let Ok(old) = path.metadata() {
                std::fs::set_permissions(&hidden, old.permissions()).map_err(Error::io(&path, "replace it"))?;
            }
            std::fs::rename(&hidden, &path).map_err(Error::io(&path, "replace it"))?;
        }
        let mut stale = Listing::as_named(folder)?.shards;
        stale.retain(|path| number_of(path).is_some_and(|number| number > self.count));
        stale.iter().try_for_each(|path| remove_file(path))?;
        remove_file(&folder.join(JOURNAL))
    }
}

/// A set that is being written. If it is dropped before [`NewSet::commit`], the folder is as it was.
pub struct NewSet<'a> {
    folder: &'a Path,
    /// Its count is of the shards so far, and 0 once they are committed.
    journal: Journal,
    drafts: Vec<Draft>,
}

impl<'a> NewSet<'a> {
    pub fn new(folder: &'a Path, set: u64) -> Self {
        Self { folder, journal: Journal { set, count: 0 }, drafts: Vec::new() }
    }

    pub fn add(&mut self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        if self.drafts.len() == MOST_DRAFTS {
            self.name_drafts()?;
        }
        self.journal.count += 1;
        self.drafts.push(Draft::new(&self.journal.hidden(self.folder, self.journal.count), fill)?);
        Ok(())
    }

    pub fn commit(self) -> Result<()> {
        let folder = self.folder;
        let _lock = lock(folder, File::lock);
        Journal::read(folder).map_or(Ok(()), |unfinished| unfinished.carry_out(folder))?;
        self.write_journal()?.carry_out(folder)
    }

    fn write_journal(mut self) -> Result<Journal> {
        self.name_drafts()?;
        let journal = self.journal;
        write_file(&self.folder.join(JOURNAL), |out| writeln!(out, "{} {}", journal.set, journal.count))?;
        self.journal.count = 0;
        Ok(journal)
    }

    fn name_drafts(&mut self) -> Result<()> {
        self.drafts.drain(..).try_for_each(Draft::publish)
    }
}

impl Drop for NewSet<'_> {
    fn drop(&mut self) {
        for number in 1..=self.journal.count {
            let _ = remove_file(&self.journal.hidden(self.folder, number));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drafted<'a>(folder: &'a Path, set: u64, count: usize) -> NewSet<'a> {
        let mut new = NewSet::new(folder, set);
        (0..count).for_each(|_| new.add(|out| write!(out, "{set}")).unwrap());
        new
    }

    /// Each shard's text, which is its set.
    fn seen(folder: &Path) -> String {
        Listing::of(folder).unwrap().shards.iter().map(|path| std::fs::read_to_string(path).unwrap()).collect()
    }

    #[test]
    fn a_set_that_is_dropped_leaves_the_old_one_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        drafted(folder.path(), 1, 3).commit().unwrap();
        drop(drafted(folder.path(), 2, MOST_DRAFTS + 2));
        assert_eq!((seen(folder.path()), folder.path().read_dir().unwrap().count()), ("111".into(), 3));
    }

    #[test]
    fn of_two_writers_the_last_to_commit_wins_whole() {
        let folder = tempfile::tempdir().unwrap();
        let [first, second] = [(1, 2), (2, 4)].map(|(set, count)| drafted(folder.path(), set, count));
        second.commit().unwrap();
        first.commit().unwrap();
        assert_eq!((seen(folder.path()), folder.path().read_dir().unwrap().count()), ("11".into(), 2));
    }

    #[test]
    fn a_writer_that_dies_after_its_journal_has_replaced_the_set() {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        drafted(folder, 1, 5).commit().unwrap();
        let journal = drafted(folder, 2, 3).write_journal().unwrap();
        for number in 1..3 {
            assert_eq!(seen(folder), "222");
            std::fs::rename(journal.hidden(folder, number), shard_path(folder, number)).unwrap();
        }
        drafted(folder, 3, 1).commit().unwrap();
        assert_eq!((seen(folder), folder.read_dir().unwrap().count()), ("3".into(), 1));
    }
}
