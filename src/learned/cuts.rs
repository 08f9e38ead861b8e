//! The scan of RLS and RLS-Skip (Wang, Long, Cong and Liu, 2020): PSS's, with someone else choosing where to cut.

use crate::kernel::cpu::Stretch;
use crate::search::Pair;

/// The best distance so far, the prefix's, and that of the suffix after it.
pub type State = [f32; 3];

/// An action's number is 0 to go on, `CUT` to begin a new prefix, or 1 more than the number of points to pass over.
pub const CUT: usize = 1;

pub fn skipped(action: usize) -> usize {
    action.saturating_sub(CUT)
}

/// Returns the best stretch that it met, and how many columns it filled. `choose` is asked after each point that is
/// taken but the last.
pub fn scan(pair: &Pair, mut choose: impl FnMut(State) -> usize) -> (Stretch, u64) {
    let suffixes = pair.suffixes();
    let points = pair.columns();
    // No choice changes a suffix, so the best of them counts from the start, and earns no choice a reward.
    let start = (0..points).min_by(|&a, &b| suffixes[a].total_cmp(&suffixes[b])).unwrap_or(0);
    let mut best = Stretch { distance: suffixes[start], start, end: points };
    let mut best_has_gaps = false;
    let mut column = pair.column();
    let mut start = 0;
    let mut end = 0;
    let mut has_gaps = false;
    let mut columns = points;
    while end < points {
        let [prefix] = column.extend(end);
        end += 1;
        columns += 1;
        if prefix < best.distance {
            best = Stretch { distance: prefix, start, end };
            best_has_gaps = has_gaps;
        }
        let Some(&suffix) = suffixes.get(end) else { break };
        match choose([best.distance, prefix, suffix]) {
            0 => {}
            CUT => {
                column.restart();
                start = end;
                has_gaps = false;
            }
            action => (end, has_gaps) = (end + skipped(action), true),
        }
    }
    if best_has_gaps {
        best.distance = pair.distance(best.start..best.end);
        columns += best.end - best.start;
    }
    (best, columns as u64)
}
