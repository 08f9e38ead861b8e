//! Long windows, which would fill one lane of one thread, or one invocation of a device.
//!
//! A long window is cut into pieces, each scored as a window of its own. A stretch that crosses a seam can beat the best
//! of those only if it stays near the seam, since it pays for all of its points. So the CPU scores a window around each
//! seam too. The table takes the least of the same sums whichever window a path lies in, so the bits are the whole's.

use super::ranking::Located;
use super::vicinity::Vicinity;
use crate::kernel::cpu::Cpu;
use crate::kernel::{Backend, Job, Query};
use crate::trajectory::{Dataset, MAX_POINTS, Rect, Window};

/// A piece has at least this many points, and 16 for each of the query's, which keeps the seams' share small.
pub const PIECE_POINTS: usize = 2048;
const PIECE_POINTS_PER_QUERY_POINT: usize = 16;
/// A piece is a whole number of any device's tiles.
const TILE_POINTS: usize = 32;
/// A winner's window is cropped in steps of this many points.
const CROP_POINTS: usize = 8;

/// A window that is compared whole cannot be cut.
pub fn piece_points(query: &Query) -> usize {
    let in_proportion = (PIECE_POINTS_PER_QUERY_POINT * query.points().len()).next_multiple_of(TILE_POINTS);
    if query.is_whole { MAX_POINTS } else { PIECE_POINTS.max(in_proportion) }
}

/// The pieces of each window in turn.
pub fn cut(query: &Query, windows: &[Window]) -> Vec<Window> {
    let piece_points = piece_points(query);
    let mut pieces = Vec::with_capacity(windows.len());
    windows.iter().for_each(|window| pieces.extend(window.pieces(piece_points)));
    pieces
}

/// Gives windows that hold every stretch of at most `limit` that crosses a seam. They do not overlap.
pub fn around_seams(data: &Dataset, query: &Query, whole: Window, limit: f32) -> Vec<Window> {
    let piece_points = piece_points(query);
    let mut windows: Vec<Window> = Vec::new();
    if whole.len() <= piece_points {
        return windows;
    }
    let vicinity = Vicinity::new(query, limit);
    let points = data.points_of(whole);
    for seam in (piece_points..points.len()).step_by(piece_points) {
        // A stretch that goes on past the next seam crosses that too, so its window takes over there.
        let before = vicinity.reach(points[seam - piece_points..seam].iter().rev());
        let after = vicinity.reach(points[seam..].iter().take(piece_points));
        if before == 0 || after == 0 {
            continue;
        }
        let window = Window { start: whole.start + seam - before, end: whole.start + seam + after, ..whole };
        match windows.last_mut().filter(|last| last.end > window.start) {
            Some(last) => last.end = window.end,
            None => windows.push(window),
        }
    }
    windows
}

/// Scores every window of each job, however long. The `backend` takes the pieces, and the `cpu` the seams.
pub fn locate(backend: &dyn Backend, cpu: &Cpu, jobs: &[Job]) -> Vec<Vec<Located>> {
    let pieces: Vec<_> = jobs.iter().map(|job| cut(job.query, job.windows)).collect();
    let of_pieces: Vec<_> = jobs.iter().zip(&pieces).map(|(job, windows)| Job { windows, ..*job }).collect();
    let join = |((&Job { query, windows }, pieces), distances): ((&Job, &Vec<Window>), Vec<f32>)| {
        let mut scored = Located::each(pieces, distances);
        let mut found = Vec::with_capacity(windows.len());
        let (mut owners, mut seams) = (Vec::new(), Vec::new());
        for &window in windows {
            let mut best = scored.next().expect("no window is empty");
            scored.by_ref().take((window.len() - 1) / piece_points(query)).for_each(|piece| best.improve(piece));
            seams.extend(around_seams(&cpu.data, query, window, best.distance));
            owners.resize(seams.len(), found.len());
            found.push(best);
        }
        let across = Located::each(&seams, cpu.distances_in(query, &seams));
        owners.into_iter().zip(across).for_each(|(owner, seam)| found[owner].improve(seam));
        found
    };
    jobs.iter().zip(&pieces).zip(backend.distances(&of_pieces)).map(join).collect()
}

/// Crops each window to where its best stretch can lie, given the CPU's distance for it. The stretch is then found sooner.
pub fn crop(cpu: &Cpu, query: &Query, winners: &[Located]) -> Vec<Window> {
    let vicinity = Vicinity::new(query, winners.iter().map(|winner| winner.distance).fold(0.0, f32::max));
    let crop = |&Located { window, .. }: &Located| {
        let boxes: Vec<_> = cpu.data.points_of(window).chunks(CROP_POINTS).map(Rect::of_track).collect();
        let visits = vicinity.visits(cpu.level, &boxes, CROP_POINTS);
        let ends = visits.first().zip(visits.last());
        ends.map_or(window, |(first, last)| window.of_boxes(first.start..last.end, CROP_POINTS))
    };
    winners.iter().map(crop).collect()
}
