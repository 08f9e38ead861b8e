//! The index file: the data set, the exact index and perhaps the graph. `docs/formats.md` has the format.
//!
//! Checksums catch damage. The reader also checks the structure, so that no file can make a search panic.

mod container;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};

use self::container::{MAGIC, Reader, SHARD};
use super::output::{claim, first_bytes, write_file};
use crate::array::Array;
use crate::error::{Error, Result};
use crate::search::Index;
use crate::search::exact::{Bounds, Boxes, Landmarks, Postings};
use crate::search::graph::{Graph, Links, Parameters};
use crate::trajectory::{Clock, Coordinates, Dataset, Frame, MAX_COORDINATE, MAX_POINTS};

/// A stored number is an index into one of these lists.
const COORDINATES: [Coordinates; 2] = [Coordinates::Degrees, Coordinates::Planar];
const CLOCKS: [Option<Clock>; 3] = [None, Some(Clock::Numbers), Some(Clock::Dates)];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct StoredFrame {
    coordinates: u32,
    clock: u32,
    origin: [f64; 2],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct StoredParameters {
    /// Neighbours, candidates, entry grid and entry links.
    counts: [u64; 4],
    seed: u64,
    similar_share: f64,
    alpha: f64,
}

impl Index {
    /// Stores the data and its index in one file, which later versions will open too. An old index at `path` stays
    /// whole until the new one is.
    ///
    /// # Errors
    /// If the file cannot be written, or something other than an index is there.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        claim_index(path.as_ref(), &[])?;
        let bounds = self.bounds_to_store()?;
        write_file(path.as_ref(), |out| self.write(bounds, out))
    }

    pub(super) fn write(&self, bounds: &Bounds, out: &mut dyn Write) -> io::Result<()> {
        let data = &*self.data;
        let Bounds { order, landmarks, boxes, .. } = bounds;
        let postings = bounds.postings(data);
        let frame = StoredFrame {
            coordinates: COORDINATES.iter().take_while(|&&kind| kind != data.frame.coordinates).count() as u32,
            clock: CLOCKS.iter().take_while(|&&clock| clock != data.times.as_ref().map(|(clock, _)| *clock)).count()
                as u32,
            origin: data.frame.origin,
        };
        let ids = data.ids.concat();
        let id_lengths = data.ids.iter().map(|id| id.len() as u64).collect::<Vec<_>>();
        let offsets: Vec<_> = data.offsets.iter().map(|&offset| offset as u64).collect();
        let mut sections: Vec<_> = self.shard.iter().map(|shard| (SHARD, bytes_of(shard))).collect();
        sections.extend([
            ("frame", bytes_of(&frame)),
            ("id-lengths", cast_slice(&id_lengths)),
            ("ids", ids.as_bytes()),
            ("offsets", cast_slice(&offsets)),
            ("points", cast_slice(&data.points)),
            ("flat", cast_slice(&data.flat)),
        ]);
        sections.extend(data.flat.contains(&false).then(|| ("heights", cast_slice(data.local_z()))));
        sections.extend(data.times.iter().map(|(_, times)| ("times", cast_slice(times))));
        sections.extend([
            ("order", cast_slice(order)),
            ("landmarks", cast_slice(&landmarks.positions)),
            ("step", bytes_of(&landmarks.step)),
            ("nearness", &landmarks.nearness[..]),
            ("group-nearness", &landmarks.group_nearness[..]),
            ("boxes", cast_slice(&boxes.all)),
            ("grid", bytes_of(&postings.grid)),
            ("block-starts", cast_slice(&postings.block_starts)),
            ("bucket-starts", cast_slice(&postings.bucket_starts)),
            ("postings", cast_slice(&postings.all)),
        ]);
        let parameters;
        if let Some(Graph { parameters: given, entries, upper, lower }) = self.graph.as_deref() {
            let &Parameters { neighbors, similar_share, alpha, candidates, entry_grid, entry_links, seed } = given;
            let counts = [neighbors, candidates, entry_grid, entry_links].map(|count| count as u64);
            parameters = StoredParameters { counts, seed, similar_share, alpha };
            sections.extend([("graph", bytes_of(&parameters)), ("entries", cast_slice(entries))]);
            sections.extend([("upper-ends", cast_slice(&upper.ends)), ("upper", cast_slice(&upper.targets))]);
            sections.extend([("lower-ends", cast_slice(&lower.ends)), ("lower", cast_slice(&lower.targets))]);
        }
        container::write(out, &sections)
    }

    /// Opens a file that [`Index::save`] or `gtrss index` wrote.
    ///
    /// Most of it is read and checked only when it is used, so a later call may be the one to find damage.
    /// [`Index::read_all`] checks all of it now.
    ///
    /// # Errors
    /// If the file cannot be read, is not an index, is cut short or damaged, or comes from a newer version.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = File::open(path).map_err(Error::io(path, "open it"))?;
        if !is_index(path) {
            return Err(Error::input(path.display(), "this is not an index; make one with `gtrss index`"));
        }
        let length = file.metadata().map_err(Error::io(path, "read it"))?.len();
        let mut reader = Reader::new(file, length, path)?;
        crate::memory::require(length as usize)?;
        let shard = reader.has(SHARD)?.then(|| reader.single(SHARD)).transpose()?;
        let data = read_data(&mut reader)?;
        let bounds = read_bounds(&mut reader, &data)?;
        let graph = read_graph(&mut reader, &data)?;
        reader.finish()?;
        let mut index = Self::of(data).with_bounds(bounds);
        index.graph = graph.map(Arc::new);
        index.shard = shard;
        Ok(index)
    }
}

/// Whether a file starts as an index does.
pub fn is_index(path: &Path) -> bool {
    first_bytes(path).starts_with(&MAGIC)
}

/// Proves that an index can be stored there, and would replace nothing but an index. That may be one of the inputs, and
/// it may be damaged if its name says what it was.
pub fn claim_index(path: &Path, inputs: &[PathBuf]) -> Result<()> {
    let others: Vec<_> = inputs.iter().filter(|input| !is_index(input)).cloned().collect();
    claim(path, &others, |path| is_index(path) || path.extension().is_some_and(|ending| ending == "gtrss"))
}

/// Whether every value could be a coordinate in a frame. It does not stop early, so that it is vectorised.
fn in_range(values: &[f32]) -> bool {
    values.iter().fold(true, |all, value| all & (value.abs() <= 4.0 * MAX_COORDINATE as f32))
}

fn are_coordinates(bytes: &[u8]) -> bool {
    bytes.is_empty() || in_range(cast_slice(bytes))
}

fn anything(_: &[u8]) -> bool {
    true
}

fn read_data(reader: &mut Reader) -> Result<Dataset> {
    let StoredFrame { coordinates, clock, origin } = reader.single("frame")?;
    let kinds =
        COORDINATES.get(coordinates as usize).filter(|kind| kind.check(origin).is_ok()).zip(CLOCKS.get(clock as usize));
    let (&coordinates, &clock) = kinds.ok_or_else(|| reader.damaged("its frame is impossible"))?;

    let id_lengths = reader.section::<u64>("id-lengths")?;
    let text = reader.section::<u8>("ids")?;
    let mut rest = &text[..];
    let mut cut = |&length: &u64| String::from_utf8(rest.split_off(..length as usize)?.into()).ok();
    let ids = id_lengths
        .iter()
        .map(&mut cut)
        .collect::<Option<Vec<_>>>()
        .ok_or_else(|| reader.damaged("an id is not text"))?;

    let offsets: Vec<_> = reader.section::<u64>("offsets")?.into_iter().map(|offset| offset as usize).collect();
    let points = reader.array("points", are_coordinates)?;
    let flat: Vec<_> = reader.section::<u8>("flat")?.into_iter().map(|flag| flag != 0).collect();
    let local_z = reader.has("heights")?.then(|| reader.array("heights", are_coordinates)).transpose()?;
    let times = clock.map(|clock| Ok::<_, Error>((clock, reader.array("times", anything)?))).transpose()?;

    let counts = offsets.len() == ids.len() + 1 && flat.len() == ids.len();
    let lengths = offsets.windows(2).all(|pair| pair[0] < pair[1] && pair[1] - pair[0] <= MAX_POINTS);
    let columns = local_z.as_ref().map_or(!flat.contains(&false), |local_z| local_z.len() == points.len())
        && times.as_ref().is_none_or(|(_, times)| times.len() == points.len());
    let whole = counts && offsets[0] == 0 && offsets[ids.len()] == points.len() && lengths && columns;
    reader.require(whole, "its trajectories do not fit together")?;
    let local_z = local_z.map_or_else(OnceLock::new, OnceLock::from);
    Ok(Dataset { frame: Frame::new(coordinates, origin), ids, offsets, points, flat, local_z, times })
}

fn read_bounds(reader: &mut Reader, data: &Dataset) -> Result<Bounds> {
    let order = reader.section::<u32>("order")?;
    let landmarks = Landmarks {
        positions: reader.section("landmarks")?,
        step: reader.single("step")?,
        nearness: reader.array("nearness", anything)?,
        group_nearness: reader.array("group-nearness", anything)?,
    };
    let boxes = reader.array("boxes", are_coordinates)?;

    let mut unseen = vec![true; data.len()];
    let each_once = order.len() == data.len()
        && order.iter().all(|&track| unseen.get_mut(track as usize).is_some_and(std::mem::take));
    let rows = [&landmarks.nearness, &landmarks.group_nearness].map(Array::len);
    let sizes = landmarks.count() > 0 && rows == Landmarks::row_lengths(data).map(|length| length * landmarks.count());
    let values =
        landmarks.step > 0.0 && [&[landmarks.step], cast_slice(&landmarks.positions)].into_iter().all(in_range);
    let boxes = (each_once && sizes && values).then(|| Boxes::restore(data, &order, boxes)).flatten();
    let boxes = boxes.ok_or_else(|| reader.damaged("its bounds do not fit its trajectories"))?;
    let mut bounds = Bounds::of_parts(data, landmarks, boxes, order);
    // Version 1 has no postings.
    if reader.has("grid")? {
        bounds.postings = read_postings(reader, data)?.into();
    }
    Ok(bounds)
}

fn read_postings(reader: &mut Reader, data: &Dataset) -> Result<Postings> {
    let postings = Postings {
        grid: reader.single("grid")?,
        block_starts: reader.section("block-starts")?,
        bucket_starts: reader.array("bucket-starts", anything)?,
        all: reader.array("postings", anything)?,
    };
    reader.require(postings.fit(data.len()), "its postings do not fit its trajectories").map(|()| postings)
}

fn read_graph(reader: &mut Reader, data: &Dataset) -> Result<Option<Graph>> {
    if !reader.has("graph")? {
        return Ok(None);
    }
    let StoredParameters { counts, seed, similar_share, alpha } = reader.single("graph")?;
    let [neighbors, candidates, entry_grid, entry_links] = counts.map(|count| count as usize);
    let parameters = Parameters { neighbors, similar_share, alpha, candidates, entry_grid, entry_links, seed };
    let entries: Vec<u32> = reader.section("entries")?;
    let upper = Links { ends: reader.section("upper-ends")?, targets: reader.section("upper")? };
    let lower = Links { ends: reader.section("lower-ends")?, targets: reader.section("lower")? };

    let spans = |Links { ends, targets }: &Links, nodes: usize| {
        ends.len() == nodes && ends.is_sorted() && ends.last().copied().unwrap_or(0) == targets.len() as u64
    };
    let exist = |tracks: &[u32]| tracks.iter().copied().max().is_none_or(|track| (track as usize) < data.len());
    let whole = spans(&upper, entries.len()) && spans(&lower, data.len()) && exist(&entries) && exist(&lower.targets);
    let closed =
        entries.is_sorted_by(|a, b| a < b) && upper.targets.iter().all(|node| entries.binary_search(node).is_ok());
    reader.require(whole && closed && parameters.check().is_ok(), "its graph does not fit its trajectories")?;
    Ok(Some(Graph { parameters, entries, upper, lower }))
}
