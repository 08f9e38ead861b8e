//! Packs jobs into workgroups, and runs them to their ends. `shaders/batch.wgsl` is the other half.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use bytemuck::{Pod, Zeroable};

use super::device::{Fault, Shader, Step};
use super::resident::Resident;
use crate::trajectory::Route;

pub const LANES: usize = 64;
const SAVED: usize = 24;
/// The most workgroups of one dispatch.
pub const MAX_GROUPS: usize = 65_535;
/// The most rows of a tile that all invocations together fill in one dispatch: about 10⁹ cells, far below a watchdog.
const DISPATCH_ROWS: usize = 1 << 26;

/// Mirrors `Group` in `shaders/batch.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Group {
    pub gap: [f32; 3],
    pub all_dropped: f32,
    pub first_row: u32,
    pub rows: u32,
    pub state: u32,
    pub threshold_squared: f32,
    pub tracks: [[u32; 2]; LANES],
}

/// A job as the shaders take it.
pub struct Task<'a> {
    pub shader: Shader,
    pub route: &'a Route,
    /// Each point with ERP's cost of dropping it, in the order in which they are filled.
    pub rows: Vec<[f32; 4]>,
    /// The fields that describe the probe.
    pub group: Group,
    pub tracks: &'a [u32],
}

/// Workgroups that share their buffers and dispatches.
#[derive(Default)]
struct Batch {
    probes: Vec<[f32; 4]>,
    /// The task whose rows end `probes`.
    last_task: Option<usize>,
    groups: Vec<Group>,
    state_words: usize,
    /// For each group, its task and each lane's place among that task's tracks.
    owners: Vec<(usize, Vec<usize>)>,
    /// For each chunk, the most rows that an invocation fills in it.
    work: BTreeMap<usize, usize>,
}

/// The bits of every score.
pub fn run(resident: &Resident, tasks: &[Task]) -> Result<Vec<Vec<u32>>, Fault> {
    let mut scores: Vec<_> = tasks.iter().map(|task| vec![0; task.tracks.len()]).collect();
    let mut open: Vec<((Shader, usize), Batch)> = Vec::new();
    for (number, task) in tasks.iter().enumerate() {
        // Lanes of one group should need the same chunk, for equally long.
        let axes = |&place: &usize| resident.axes(task.route, task.tracks[place]);
        let mut order: Vec<_> = (0..task.tracks.len()).collect();
        order.sort_by_cached_key(|place| {
            let tiles = resident.tiles(task.tracks[*place]);
            (axes(place), resident.chunks_of(&tiles).start, Reverse(tiles.len()))
        });
        for places in order.chunk_by(|a, b| axes(a) == axes(b)).flat_map(|kind| kind.chunks(LANES)) {
            let kind = (task.shader, axes(&places[0]));
            let slot = open.iter().position(|(other, _)| *other == kind).unwrap_or_else(|| {
                open.push((kind, Batch::default()));
                open.len() - 1
            });
            let batch = &mut open[slot].1;
            let bytes = 4 * (batch.state_words + (SAVED + task.rows.len()) * LANES);
            if bytes > resident.device.limits.buffer_bytes || batch.groups.len() == MAX_GROUPS {
                std::mem::take(batch).run(resident, kind, &mut scores)?;
            }
            batch.add(resident, number, task, places);
        }
    }
    open.into_iter().try_for_each(|(kind, batch)| batch.run(resident, kind, &mut scores))?;
    Ok(scores)
}

impl Batch {
    fn add(&mut self, resident: &Resident, number: usize, task: &Task, places: &[usize]) {
        let rows = task.rows.len();
        if self.last_task.replace(number) != Some(number) {
            self.probes.extend(&task.rows);
        }
        let first_row = (self.probes.len() - rows) as u32;
        let mut group = Group { first_row, rows: rows as u32, state: self.state_words as u32, ..task.group };
        for (lane, &place) in group.tracks.iter_mut().zip(places) {
            let tiles = resident.tiles(task.tracks[place]);
            *lane = [tiles.start as u32, tiles.len() as u32];
            for chunk in resident.chunks_of(&tiles) {
                let most = self.work.entry(chunk).or_default();
                *most = (*most).max(rows * tiles.len().min(resident.chunk_tiles));
            }
        }
        self.groups.push(group);
        self.owners.push((number, places.into()));
        self.state_words += (SAVED + rows) * LANES;
    }

    fn run(self, resident: &Resident, (shader, axes): (Shader, usize), scores: &mut [Vec<u32>]) -> Result<(), Fault> {
        if self.groups.is_empty() {
            return Ok(());
        }
        let (device, invocations) = (&resident.device, self.groups.len() * LANES);
        let budget = (DISPATCH_ROWS / invocations).clamp(1, device.limits.budget);
        let mut chunks = Vec::new();
        for (&chunk, rows) in &self.work {
            chunks.extend(std::iter::repeat_n(resident.chunk(axes, chunk)?, rows.div_ceil(budget)));
        }
        if shader == Shader::Dtsm {
            chunks.reverse();
        }

        let upload = || [device.upload(&self.probes), device.upload(&self.groups)];
        let [probes, groups] = device.in_phase(|phases| &mut phases.transfer_s, upload)?;
        let (state, results) = (device.blank(self.state_words), device.blank(2 * invocations));
        let compute = || {
            for (chunk, step) in chunks {
                let step = Step { budget: budget as u32, ..step };
                device.dispatch(shader, axes, step, &[chunk, &probes, &groups, &state, &results], self.groups.len());
            }
        };
        device.in_phase(|phases| &mut phases.compute_s, compute)?;
        let results = device.in_phase(|phases| &mut phases.transfer_s, || device.download::<[u32; 2]>(&results))??;

        for ((group, (task, places)), results) in self.groups.iter().zip(self.owners).zip(results.chunks(LANES)) {
            for ((place, [_, tiles]), &[score, filled]) in places.into_iter().zip(group.tracks).zip(results) {
                let expected = group.rows.wrapping_mul(tiles);
                if filled != expected {
                    return Err(format!("a shader filled {filled} rows of {expected}"));
                }
                scores[task][place] = score;
            }
        }
        Ok(())
    }
}
