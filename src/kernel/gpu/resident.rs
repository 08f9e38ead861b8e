//! The data set on the device, uploaded once. `shaders/tiles.wgsl` describes a tile.
//!
//! Tiles are numbered through the whole set and cut into chunks that fit a binding. A track may span chunks.

use std::ops::Range;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use super::device::{Device, Fault, Step};
use crate::kernel::FAR;
use crate::trajectory::{Dataset, Route};

pub const TILE: usize = 16;

/// The chunks, and the seconds that uploading them took.
type Uploaded = (Vec<wgpu::Buffer>, f64);

pub struct Resident {
    pub device: Arc<Device>,
    pub data: Arc<Dataset>,
    /// Track `i` has tiles `offsets[i]..offsets[i + 1]`.
    offsets: Vec<usize>,
    pub chunk_tiles: usize,
    /// The chunks in two axes and in three, each uploaded when it is first needed.
    chunks: [OnceLock<Result<Uploaded, Fault>>; 2],
}

impl Resident {
    pub fn new(device: Arc<Device>, data: Arc<Dataset>) -> Self {
        let mut offsets = vec![0];
        for track in 0..data.len() {
            offsets.push(offsets[track] + data.span(track).len().div_ceil(TILE));
        }
        let chunk_tiles = device.limits.buffer_bytes.div_ceil(3 * TILE * size_of::<f32>());
        Self { device, data, offsets, chunk_tiles, chunks: Default::default() }
    }

    pub fn tiles(&self, track: u32) -> Range<usize> {
        self.offsets[track as usize]..self.offsets[track as usize + 1]
    }

    pub fn axes(&self, route: &Route, track: u32) -> usize {
        if route.flat && self.data.flat[track as usize] { 2 } else { 3 }
    }

    /// The chunks that hold some of `tiles`.
    pub fn chunks_of(&self, tiles: &Range<usize>) -> Range<usize> {
        tiles.start / self.chunk_tiles..tiles.end.div_ceil(self.chunk_tiles)
    }

    /// A chunk's buffer, and a step that says which tiles it holds.
    pub fn chunk(&self, axes: usize, chunk: usize) -> Result<(&wgpu::Buffer, Step), Fault> {
        let (buffers, _) = self.chunks[axes - 2].get_or_init(|| self.upload(axes)).as_ref().map_err(Fault::clone)?;
        let [first_tile, end_tile] = [chunk, chunk + 1].map(|chunk| (chunk * self.chunk_tiles) as u32);
        Ok((&buffers[chunk], Step { first_tile, end_tile, budget: 0, threshold_squared: 0.0 }))
    }

    pub fn upload_seconds(&self) -> f64 {
        self.chunks.iter().filter_map(|chunks| chunks.get()?.as_ref().ok()).map(|chunks| chunks.1).sum()
    }

    fn upload(&self, axes: usize) -> Result<Uploaded, Fault> {
        let started = Instant::now();
        let (mut buffers, mut chunk) = (Vec::new(), Vec::new());
        let spans = (0..self.data.len()).map(|track| self.data.span(track));
        let mut tiles =
            spans.flat_map(|span| span.clone().step_by(TILE).map(move |at| at..span.end.min(at + TILE))).peekable();
        while let Some(points) = tiles.next() {
            let mut tile = [[FAR; TILE], [FAR; TILE], [0.0; TILE]];
            for (column, &[x, y]) in self.data.points[points.clone()].iter().enumerate() {
                (tile[0][column], tile[1][column]) = (x, y);
            }
            if axes == 3 {
                tile[2][..points.len()].copy_from_slice(&self.data.heights()[points]);
            }
            chunk.extend_from_slice(&tile[..axes]);
            if chunk.len() == axes * self.chunk_tiles || tiles.peek().is_none() {
                buffers.push(self.device.upload(&chunk));
                self.device.wait()?;
                chunk.clear();
            }
        }
        Ok((buffers, started.elapsed().as_secs_f64()))
    }
}
