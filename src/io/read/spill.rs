//! Keeps the fixes that are read in a temporary file, so that data too large for memory can be cut into parts.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use bytemuck::{Pod, Zeroable};

use super::movement;
use super::options::ReadOptions;
use crate::error::{Error, Result};
use crate::trajectory::{Dataset, Fix, Frame, NumberedFix, Survivors, Trajectories};

/// The trajectory of a record that is about to be removed.
const REMOVED: u32 = u32::MAX;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Record {
    trajectory: u32,
    /// Its place in its block before the block was sorted.
    place: u32,
    position: [f64; 2],
    time: f64,
}

impl Record {
    fn numbered(self, block_start: usize) -> NumberedFix {
        let Self { trajectory, place, position, time } = self;
        NumberedFix {
            number: block_start + place as usize,
            trajectory: trajectory as usize,
            fix: Fix { position, time },
        }
    }
}

/// The records of one block that belong to one part.
#[derive(Clone)]
struct Piece {
    block_start: usize,
    records: Range<usize>,
}

pub struct SpillFile {
    /// It has no name, so it goes when the program does.
    file: File,
    folder: PathBuf,
    /// Which records each call to [`SpillFile::take`] wrote.
    blocks: Vec<Range<usize>>,
}

impl SpillFile {
    pub fn new(folder: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).map_err(Error::io(folder, "write in this folder"))?;
        Ok(Self { file, folder: folder.into(), blocks: Vec::new() })
    }

    pub fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    /// Moves the fixes out of `all`, which keeps the ids and the lengths.
    pub fn take(&mut self, all: &mut Trajectories) -> Result<()> {
        let mut records = Vec::new();
        all.release(|trajectory, position, time| {
            records.push(Record { trajectory, place: records.len() as u32, position, time })
        });
        let start = self.blocks.last().map_or(0, |block| block.end);
        self.blocks.push(start..start + records.len());
        self.write(start, &records)
    }

    /// Visits the fixes in the order given.
    pub fn for_each(&mut self, mut visit: impl FnMut(NumberedFix)) -> Result<()> {
        for block in self.blocks.clone() {
            self.read(block.clone())?.into_iter().for_each(|record| visit(record.numbered(block.start)));
        }
        Ok(())
    }

    /// Removes some fixes, as [`Trajectories::remove`] does, and returns how many. `part_of` gives the part of each
    /// trajectory that may lose any. `choose` is given each part's fixes, and returns the numbers of those to remove.
    pub fn remove(
        &mut self,
        all: &mut Trajectories,
        part_of: impl Fn(usize) -> Option<usize>,
        choose: impl Fn(Vec<NumberedFix>) -> Vec<usize>,
    ) -> Result<usize> {
        let mut parts = Vec::new();
        for block in self.blocks.clone() {
            let records = self.read(block.clone())?;
            self.sort_into_parts(block.start, records, &part_of, &mut parts)?;
        }
        for pieces in parts {
            let records = pieces.iter().map(|piece| self.read(piece.records.clone())).collect::<Result<Vec<_>>>()?;
            let fixes = pieces.iter().zip(&records);
            let fixes =
                fixes.flat_map(|(piece, records)| records.iter().map(|record| record.numbered(piece.block_start)));
            let mut numbers = choose(fixes.collect());
            numbers.sort_unstable();
            for (piece, mut records) in pieces.into_iter().zip(records) {
                let is_chosen =
                    |record: &&mut Record| numbers.binary_search(&record.numbered(piece.block_start).number).is_ok();
                records.iter_mut().filter(is_chosen).for_each(|record| record.trajectory = REMOVED);
                self.write(piece.records.start, &records)?;
            }
        }

        // The survivors of a block are written at or before its old place, so nothing unread is overwritten.
        let mut survivors = Survivors::of(all);
        for block in std::mem::take(&mut self.blocks) {
            let mut records = self.read(block.clone())?;
            records.retain(|record| record.trajectory != REMOVED);
            records.sort_by_key(|record| record.place);
            records.into_iter().for_each(|record| survivors.add(record.numbered(block.start)));
            self.take(&mut survivors.kept)?;
        }
        let kept = survivors.kept;
        Ok(std::mem::replace(all, kept).points() - all.points())
    }

    /// Rewrites a block with each part's records together, in their order, and adds those pieces to `parts`.
    fn sort_into_parts(
        &mut self,
        block_start: usize,
        mut records: Vec<Record>,
        part_of: impl Fn(usize) -> Option<usize>,
        parts: &mut Vec<Vec<Piece>>,
    ) -> Result<()> {
        let part_of = |record: &Record| part_of(record.trajectory as usize);
        if !records.is_sorted_by_key(part_of) {
            records.sort_by_key(part_of);
            self.write(block_start, &records)?;
        }
        let mut start = block_start;
        for piece in records.chunk_by(|a, b| part_of(a) == part_of(b)) {
            if let Some(part) = part_of(&piece[0]) {
                parts.resize(parts.len().max(part + 1), Vec::new());
                parts[part].push(Piece { block_start, records: start..start + piece.len() });
            }
            start += piece.len();
        }
        Ok(())
    }

    /// A data set for each of `parts`, which are consecutive ranges of all the trajectories, made as it is asked for.
    /// Each has the frame that the whole would have, and so the same points to the last bit.
    pub fn into_parts(
        mut self,
        all: &Trajectories,
        parts: Vec<Range<usize>>,
        options: &ReadOptions,
    ) -> Result<impl Iterator<Item = Result<Dataset>>> {
        let progress = &*options.progress;
        // Data of one block was whole in memory, and was checked then.
        let is_checked = self.blocks.len() <= 1;
        let mut has_warned = false;
        let step = Frame::sample_step(all.points());
        let mut sample = Vec::new();
        let mut pieces = Vec::new();
        let part_of = |trajectory| Some(parts.partition_point(|part| part.end <= trajectory));
        progress.begin("sorting", self.blocks.len());
        for block in self.blocks.clone() {
            let records = self.read(block.clone())?;
            let sampled = (block.start.next_multiple_of(step)..block.end).step_by(step);
            sample.extend(sampled.map(|index| records[index - block.start].position));
            self.sort_into_parts(block.start, records, part_of, &mut pieces)?;
            progress.advance(1);
        }
        let frame = Frame::amid(all.coordinates, &sample);
        Ok(parts.into_iter().zip(pieces).map(move |(part, pieces)| {
            let mut given = all.emptied(part.clone());
            for piece in pieces {
                for Record { trajectory, position, time, .. } in self.read(piece.records)? {
                    given.push_to(trajectory - part.start as u32, position, time).expect("it fitted before");
                }
            }
            let warnings = if is_checked { Vec::new() } else { movement::check(&mut given, options, None) };
            warnings.iter().filter(|_| !has_warned).for_each(|warning| progress.warn(warning));
            has_warned |= !warnings.is_empty();
            Ok(Dataset::in_frame(frame, given))
        }))
    }

    fn at(&mut self, record: usize) -> io::Result<&mut File> {
        self.file.seek(SeekFrom::Start(record as u64 * size_of::<Record>() as u64)).map(|_| &mut self.file)
    }

    fn write(&mut self, start: usize, records: &[Record]) -> Result<()> {
        let written = self.at(start).and_then(|file| file.write_all(bytemuck::cast_slice(records)));
        written.map_err(Error::io(&self.folder, "write a temporary file there"))
    }

    fn read(&mut self, range: Range<usize>) -> Result<Vec<Record>> {
        let mut records = bytemuck::zeroed_vec(range.len());
        let read = self.at(range.start).and_then(|file| file.read_exact(bytemuck::cast_slice_mut(&mut records)));
        read.map_err(Error::io(&self.folder, "read a temporary file there")).map(|()| records)
    }
}
