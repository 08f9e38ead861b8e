//! The match matrix A on the device. `shaders/matches.wgsl` is the other half.

use super::batch::{LANES, MAX_GROUPS};
use super::device::{Fault, Shader, Step};
use super::resident::{Resident, TILE};
use crate::kernel::{MatchMatrix, Threshold};
use crate::trajectory::Route;

const WRITTEN: u32 = 1 << TILE;

pub fn run(resident: &Resident, route: &Route, track: u32, alpha: Threshold) -> Result<MatchMatrix, Fault> {
    let (device, axes, tiles) = (&resident.device, resident.axes(route, track), resident.tiles(track));
    let rows: Vec<_> = route.points.iter().map(|&[x, y, z]| [x, y, z, 0.0]).collect();
    let mut matrix = MatchMatrix { rows: rows.len(), words: vec![0; rows.len() * tiles.len().div_ceil(2)] };
    let probes = device.in_phase(|phases| &mut phases.transfer_s, || device.upload(&rows))?;

    let at_once = ((device.limits.buffer_bytes / 4).min(MAX_GROUPS * LANES) / rows.len()).max(1);
    for first in tiles.clone().step_by(at_once) {
        let part = first..tiles.end.min(first + at_once);
        let chunks =
            resident.chunks_of(&part).map(|chunk| resident.chunk(axes, chunk)).collect::<Result<Vec<_>, _>>()?;
        let count = part.len() * rows.len();
        let (range, words) = (device.upload(&[first as u32, part.len() as u32]), device.blank(count));
        let compute = || {
            for (chunk, step) in chunks {
                let step = Step { threshold_squared: alpha.squared, ..step };
                device.dispatch(Shader::Matches, axes, step, &[chunk, &probes, &range, &words], count.div_ceil(LANES));
            }
        };
        device.in_phase(|phases| &mut phases.compute_s, compute)?;
        let words = device.in_phase(|phases| &mut phases.transfer_s, || device.download::<u32>(&words))??;
        if words.iter().any(|word| word & WRITTEN == 0) {
            return Err("a shader left part of a matrix unwritten".into());
        }
        for (tile, halves) in (first - tiles.start..).zip(words.chunks(rows.len())) {
            let wholes = matrix.words[tile / 2 * rows.len()..].iter_mut();
            wholes.zip(halves).for_each(|(word, half)| *word |= (half ^ WRITTEN) << (tile % 2 * TILE));
        }
    }
    Ok(matrix)
}
