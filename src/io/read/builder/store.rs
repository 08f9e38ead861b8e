//! Holds the fixes that have been read, in memory or spilled to a temporary file, and returns them by trajectory.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};

use crate::error::{Error, Result};
use crate::trajectory::{Dataset, Fix, Frame, System, Trajectories};

/// The number of fixes that are spilled at once, and the number of fixes per entry of a block's page index.
const BLOCK: usize = 1 << 18;
const PAGE: usize = 128;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct SpilledFix {
    trajectory: usize,
    position: [f64; 2],
    time: f64,
}

struct Spill {
    /// An unnamed file, which the OS removes when the program ends.
    file: File,
    folder: PathBuf,
    /// For each block: the range of its records, which are sorted by trajectory, and each page's first trajectory.
    blocks: Vec<(Range<usize>, Vec<u32>)>,
    /// Set by `retain`: each remaining trajectory's number in the file, and the masks of the fixes to keep.
    numbers: Vec<usize>,
    masks: BTreeMap<usize, Vec<bool>>,
}

pub struct FixStore {
    /// When spilling, this keeps only the metadata, such as ids and lengths.
    pub all: Trajectories,
    spill: Option<Spill>,
}

impl FixStore {
    pub(super) fn new(folder: Option<&Path>) -> Result<Self> {
        let spill = |folder: &Path| {
            let file = tempfile::tempfile_in(folder).map_err(Error::io(folder, "write in this folder"))?;
            Ok::<_, Error>(Spill {
                file,
                folder: folder.into(),
                blocks: Vec::new(),
                numbers: Vec::new(),
                masks: BTreeMap::new(),
            })
        };
        Ok(Self { all: Trajectories::of_system(System::Degrees), spill: folder.map(spill).transpose()? })
    }

    pub(super) fn reserve(&mut self, fixes: usize) -> Result<()> {
        if self.all.held() >= BLOCK {
            self.flush()?;
        }
        // Jump to a size that the allocator memory-maps, so that the array grows without fragmenting the heap.
        self.all.reserve(if self.all.held() > BLOCK / 16 { fixes.max(BLOCK) } else { fixes })
    }

    /// Moves the fixes to the file, if there is one.
    pub(super) fn flush(&mut self) -> Result<()> {
        let Some(Spill { file, folder, blocks, .. }) = &mut self.spill else { return Ok(()) };
        let mut records = Vec::with_capacity(self.all.held());
        for (trajectory, fixes) in self.all.runs() {
            records.extend(fixes.iter().map(|&Fix { position, time }| SpilledFix { trajectory, position, time }));
        }
        self.all.release();
        records.sort_by_key(|record| record.trajectory);
        let start = blocks.last().map_or(0, |(records, _)| records.end);
        blocks.push((
            start..start + records.len(),
            records.iter().step_by(PAGE).map(|first| first.trajectory as u32).collect(),
        ));
        file.write_all(cast_slice(&records)).map_err(Error::io(folder, "write a temporary file there"))
    }

    /// Like [`Trajectories::retain`]. Call it only after all the fixes have been added.
    pub(super) fn retain(&mut self, masks: &BTreeMap<usize, Vec<bool>>) {
        if !masks.is_empty() {
            let numbers = self.all.retain(masks);
            self.spill.iter_mut().for_each(|spill| (spill.numbers, spill.masks) = (numbers.clone(), masks.clone()));
        }
    }

    /// The fixes of each of `trajectories`, in input order.
    pub fn paths(&self, trajectories: &[usize]) -> Result<Vec<Cow<'_, [Fix]>>> {
        let Some(spill) = &self.spill else { return Ok(self.all.paths(trajectories)) };
        let numbers = trajectories.iter().map(|&trajectory| *spill.numbers.get(trajectory).unwrap_or(&trajectory));
        let mut paths: HashMap<_, Vec<Fix>> = numbers.clone().map(|number| (number, Vec::new())).collect();
        let [lowest, highest] = [numbers.clone().min(), numbers.clone().max()].map(|end| end.unwrap_or(0) as u32);
        for (block, pages) in &spill.blocks {
            let start = block.start + PAGE * pages.partition_point(|&first| first < lowest).saturating_sub(1);
            let end = block.end.min(block.start + PAGE * pages.partition_point(|&first| first <= highest));
            let mut records: Vec<SpilledFix> = bytemuck::zeroed_vec(end - start);
            let mut file = &spill.file;
            let read = file.seek(SeekFrom::Start(start as u64 * size_of::<SpilledFix>() as u64));
            read.and_then(|_| file.read_exact(cast_slice_mut(&mut records)))
                .map_err(Error::io(&spill.folder, "read a temporary file there"))?;
            for run in records.chunk_by(|a, b| a.trajectory == b.trajectory) {
                let fixes = run.iter().map(|&SpilledFix { position, time, .. }| Fix { position, time });
                paths.entry(run[0].trajectory).and_modify(|path| path.extend(fixes));
            }
        }
        let remaining = |number| {
            let mut path = paths.remove(&number).unwrap_or_default();
            let mut mask = spill.masks.get(&number).into_iter().flatten();
            path.retain(|_| mask.next() != Some(&false));
            path.into()
        };
        Ok(numbers.map(remaining).collect())
    }

    /// Splits `items` into parts whose paths fit in memory at once. `points` gives an item's number of points.
    pub fn parts<'a, T>(&self, items: &'a [T], points: impl Fn(&T) -> usize) -> Vec<&'a [T]> {
        // Without a spill file, each part costs a scan of all the runs, so keep the parts few.
        let limit = if self.spill.is_some() { BLOCK } else { BLOCK.max(self.all.points() / 32) };
        let mut held = 0;
        let is_full = |item: &T| {
            held = if held >= limit { 0 } else { held } + points(item);
            held >= limit
        };
        items.split_inclusive(is_full).collect()
    }

    /// Calls `show` with each group of trajectories and their paths.
    pub fn visit(&self, groups: &[Vec<usize>], mut show: impl FnMut(&[usize], &[Cow<[Fix]>])) -> Result<()> {
        for part in self.parts(groups, |group| group.iter().map(|&trajectory| self.all.lengths[trajectory]).sum()) {
            let paths = self.paths(&part.concat())?;
            let mut rest = &paths[..];
            part.iter().for_each(|group| show(group, rest.split_off(..group.len()).unwrap_or_default()));
        }
        Ok(())
    }

    /// Calls `show` with each trajectory and its path, holding only a part of them in memory at once.
    pub fn visit_each(&self, trajectories: Range<usize>, mut show: impl FnMut(usize, &[Fix])) -> Result<()> {
        let groups = Vec::from_iter(trajectories.map(|trajectory| vec![trajectory]));
        self.visit(&groups, |group, paths| show(group[0], &paths[0]))
    }

    /// Lazily builds a data set for each range of the trajectories. Each has the frame that the whole would have, and
    /// so bit-identical points.
    pub fn data_sets(&self, ranges: Vec<Range<usize>>) -> Result<impl Iterator<Item = Result<Dataset>>> {
        let step = Frame::sample_step(self.all.points());
        let (mut sample, mut before) = (Vec::new(), 0usize);
        self.visit_each(0..self.all.ids.len(), |_, path| {
            sample
                .extend(path.iter().skip(before.next_multiple_of(step) - before).step_by(step).map(|fix| fix.position));
            before += path.len();
        })?;
        let frame = Frame::centered_on(self.all.system, &sample);
        Ok(ranges.into_iter().map(move |range| {
            let mut given = self.all.emptied(range.clone());
            self.visit_each(range.clone(), |trajectory, path| {
                let added = given.extend((trajectory - range.start) as u32, path);
                added.expect("the length was checked when the trajectory was read");
            })?;
            Ok(Dataset::in_frame(frame, given))
        }))
    }
}
