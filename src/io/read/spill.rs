//! Keeps the fixes that are read in a temporary file, so that data too large for memory can be cut into parts.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use bytemuck::{Pod, Zeroable};

use super::movement;
use super::options::ReadOptions;
use crate::error::{Error, Result};
use crate::trajectory::{Dataset, Frame, Trajectories};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Record {
    trajectory: u64,
    position: [f64; 2],
    time: f64,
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
            records.push(Record { trajectory: trajectory.into(), position, time })
        });
        let start = self.blocks.last().map_or(0, |block| block.end);
        self.blocks.push(start..start + records.len());
        self.write(start, &records)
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
        let mut pieces = vec![Vec::new(); parts.len()];
        let part_of = |record: &Record| parts.partition_point(|part| part.end as u64 <= record.trajectory);
        progress.begin("sorting", self.blocks.len());
        for block in self.blocks.clone() {
            let mut records = self.read(block.clone())?;
            let sampled = (block.start.next_multiple_of(step)..block.end).step_by(step);
            sample.extend(sampled.map(|index| records[index - block.start].position));
            if !records.is_sorted_by_key(part_of) {
                records.sort_by_key(part_of);
                self.write(block.start, &records)?;
            }
            let mut start = block.start;
            for piece in records.chunk_by(|a, b| part_of(a) == part_of(b)) {
                pieces[part_of(&piece[0])].push(start..start + piece.len());
                start += piece.len();
            }
            progress.advance(1);
        }
        let frame = Frame::amid(all.coordinates, &sample);
        Ok(parts.into_iter().zip(pieces).map(move |(part, pieces)| {
            let mut given = all.emptied(part.clone());
            for piece in pieces {
                for Record { trajectory, position, time } in self.read(piece)? {
                    given.push_to(trajectory as u32 - part.start as u32, position, time).expect("it fitted before");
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
