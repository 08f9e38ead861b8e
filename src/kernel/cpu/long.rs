//! Long tracks, which would fill one lane of one thread.
//!
//! A long track is cut into pieces, each scored as a track of its own. A stretch that crosses a seam can beat the best
//! of those only if it stays near the seam, since it pays for all of its points. So a window around each seam is scored
//! too. The table takes the least of the same sums whichever window a path lies in, so the bits are the whole track's.

use super::{Cpu, Vicinity};
use crate::kernel::{Query, Scored};
use crate::trajectory::{MAX_POINTS, Rect, Window};

/// A piece has at least so many points, and so many for each of the query's, which keeps the seams' share small.
pub const PIECE_POINTS: usize = 2048;
const PIECE_A_QUERY_POINT: usize = 16;
/// A track's outline has a box for so many points.
pub const OUTLINE_POINTS: usize = 64;
/// A device's distance may be lower than the CPU's by this factor.
pub const DEVICE_ROUNDING: f32 = 1.001;

/// A distance, and a window that holds the stretch with it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Located {
    pub distance: f32,
    pub window: Window,
}

impl Located {
    /// It stands for a track in which nothing has been found yet.
    pub fn nowhere(window: Window) -> Self {
        Self { distance: f32::INFINITY, window }
    }

    /// Keeps the better of two windows of one track. A tie takes both in, so that the table decides it, unless one
    /// lies wholly before the other.
    pub fn improve(&mut self, other: Self) {
        let [ours, theirs] = [self.window, other.window];
        if other.distance < self.distance || (other.distance == self.distance && theirs.end <= ours.start) {
            *self = other;
        } else if other.distance == self.distance && theirs.start < ours.end {
            self.window = Window { start: ours.start.min(theirs.start), end: ours.end.max(theirs.end), ..ours };
        }
    }
}

/// A window that has been scored in pieces.
pub struct Cut {
    pub whole: Window,
    pub piece_points: usize,
    pub best: Located,
}

/// A track that is compared whole cannot be cut.
pub fn piece_points(query: &Query) -> usize {
    if query.is_whole { MAX_POINTS } else { PIECE_POINTS.max(PIECE_A_QUERY_POINT * query.points().len()) }
}

impl Cpu {
    /// Scores windows of any length.
    pub fn locate(&self, query: &Query, windows: &[Window]) -> Vec<Located> {
        let piece_points = piece_points(query);
        let pieces: Vec<_> = windows.iter().flat_map(|window| window.pieces(piece_points)).collect();
        let distances = self.tables(query, &pieces, |piece| piece);
        let mut scored = pieces.into_iter().zip(distances).map(|(window, distance)| Located { distance, window });
        let cut = |&whole: &Window| {
            let mut best = Located::nowhere(whole);
            scored.by_ref().take(whole.len().div_ceil(piece_points)).for_each(|piece| best.improve(piece));
            Cut { whole, piece_points, best }
        };
        let mut cuts: Vec<_> = windows.iter().map(cut).collect();
        self.cross_seams(query, &mut cuts, f32::INFINITY);
        cuts.into_iter().map(|cut| cut.best).collect()
    }

    /// Improves each best by the stretches that cross a seam, if they cost at most `limit`.
    pub fn cross_seams(&self, query: &Query, cuts: &mut [Cut], limit: f32) {
        let mut seams = Vec::new();
        for (number, cut) in cuts.iter().enumerate().filter(|(_, cut)| cut.whole.len() > cut.piece_points) {
            let vicinity = Vicinity::new(query, limit.min(cut.best.distance));
            seams.extend(self.around_seams(&vicinity, cut).into_iter().map(|window| (number, window)));
        }
        for (&(number, window), distance) in seams.iter().zip(self.tables(query, &seams, |(_, window)| window)) {
            cuts[number].best.improve(Located { distance, window });
        }
    }

    /// Gives windows that hold every stretch that crosses a seam. They are in order, and do not overlap.
    fn around_seams(&self, vicinity: &Vicinity, &Cut { whole, piece_points, .. }: &Cut) -> Vec<Window> {
        let points = self.points_of(whole);
        let mut windows: Vec<Window> = Vec::new();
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

    /// Narrows a long track down to where its best stretch lies, given about what that costs.
    pub fn window_of(&self, query: &Query, Scored { distance, track }: Scored) -> Window {
        let whole = self.data.whole(track);
        if whole.len() <= piece_points(query) {
            return whole;
        }
        let outline: Vec<_> = self.points_of(whole).chunks(OUTLINE_POINTS).map(Rect::of_track).collect();
        let limit = distance * DEVICE_ROUNDING;
        let visits = self.visits(&Vicinity::new(query, limit), &outline, OUTLINE_POINTS);
        let visits: Vec<_> = visits.into_iter().map(|boxes| whole.of_boxes(boxes, OUTLINE_POINTS)).collect();
        let mut best = Located::nowhere(whole);
        self.locate(query, &visits).into_iter().for_each(|visit| best.improve(visit));
        if best.distance <= limit { best.window } else { self.locate(query, &[whole])[0].window }
    }

    /// The best stretch of each track, however long.
    #[cfg(test)]
    pub fn stretches(&self, query: &Query, tracks: &[u32]) -> Vec<super::Stretch> {
        let wholes: Vec<_> = tracks.iter().map(|&track| self.data.whole(track)).collect();
        let windows: Vec<_> = self.locate(query, &wholes).into_iter().map(|located| located.window).collect();
        self.stretches_in(query, &windows)
    }
}
