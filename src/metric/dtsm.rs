//! DTSM, the paper's similarity φ between two data trajectories (Eq. 2 to 13, Algorithm 1).
//!
//! φ is the best score of any walk through the match matrix A. Filling in the best rest of a walk from the far corner
//! takes O(n₁n₂) time and one row of memory, where Algorithm 1 starts again from every matched cell.

use std::cmp::Reverse;
use std::ops::Range;

use super::{Point, distance};

/// Eq. 5: what a walk scores for its first cell.
const START: i32 = 2;

/// The best walk: the one that starts first, by `a` then `b`, and then the shortest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Walk {
    pub score: u32,
    pub a: Range<usize>,
    pub b: Range<usize>,
}

/// The best way to go on from a cell.
#[derive(Clone, Copy)]
struct Rest {
    matched: bool,
    score: i32,
    /// Where it stops.
    end: (usize, usize),
}

/// The best walk between two trajectories, or `None` if φ is 0. Eq. 4 decides which cells are matched.
pub fn similarity(a: &[Point], b: &[Point], alpha: f64) -> Option<Walk> {
    best_walk(a.len(), b.len(), |i, j| distance(a[i], b[j]) <= alpha)
}

/// The same for any matrix. `matched` is asked about each cell once, from the last row to the first.
pub fn best_walk(rows: usize, columns: usize, mut matched: impl FnMut(usize, usize) -> bool) -> Option<Walk> {
    // A move out of the matrix only loses score, so no best walk makes one.
    let outside = Rest { matched: false, score: 0, end: (rows, columns) };
    let (mut row, mut below) = (vec![outside; columns + 1], vec![outside; columns + 1]);
    let mut best: Option<Walk> = None;
    for a in (0..rows).rev() {
        for b in (0..columns).rev() {
            let (here, right, down, diagonal) = (matched(a, b), row[b + 1], below[b], below[b + 1]);
            let mut rest = Rest { matched: here, score: 0, end: (a, b) };
            let mut consider = |gain: i32, next: Rest| {
                let merit = |score, (a, b): (usize, usize)| (score, Reverse((a + b, a)));
                if merit(gain + next.score, next.end) > merit(rest.score, rest.end) {
                    (rest.score, rest.end) = (gain + next.score, next.end);
                }
            };
            if here {
                consider(if diagonal.matched { 2 } else { -2 }, diagonal); // Eq. 7
            } else if right.matched || down.matched {
                [right, down].into_iter().filter(|side| side.matched).for_each(|side| consider(3, side)); // Eq. 8 to 10
            } else if diagonal.matched {
                consider(2, diagonal); // Eq. 11
            } else {
                [right, down].into_iter().for_each(|side| consider(-1, side)); // Eq. 12 and 13
            }
            row[b] = rest;
            let score = (START + rest.score) as u32;
            if here && best.as_ref().is_none_or(|best| score >= best.score) {
                best = Some(Walk { score, a: a..rest.end.0 + 1, b: b..rest.end.1 + 1 });
            }
        }
        std::mem::swap(&mut row, &mut below);
    }
    best
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    /// Every walk that goes on from `(a, b)`, as its score and last cell.
    fn every_walk(matrix: &[Vec<bool>], (a, b): (usize, usize), score: i32, out: &mut Vec<(i32, usize, usize)>) {
        if a >= matrix.len() || b >= matrix[0].len() {
            return;
        }
        out.push((score, a, b));
        let at = |(a, b): (usize, usize)| matrix.get(a).and_then(|row| row.get(b)) == Some(&true);
        let (sides, diagonal) = ([(a, b + 1), (a + 1, b)], (a + 1, b + 1));
        let moves: Vec<_> = match (at((a, b)), sides.map(at), at(diagonal)) {
            (true, _, next) => vec![(diagonal, if next { 2 } else { -2 })],
            (false, [false, false], true) => vec![(diagonal, 2)],
            (false, [false, false], false) => sides.map(|side| (side, -1)).into(),
            (false, ..) => sides.into_iter().filter(|&side| at(side)).map(|side| (side, 3)).collect(),
        };
        moves.into_iter().for_each(|(to, gain)| every_walk(matrix, to, score + gain, out));
    }

    fn matrix() -> impl Strategy<Value = Vec<Vec<bool>>> {
        (1..8usize, 1..8usize, 0.05..0.8).prop_flat_map(|(rows, columns, density)| {
            prop::collection::vec(prop::collection::vec(prop::bool::weighted(density), columns), rows)
        })
    }

    proptest! {
        #![proptest_config(seeded(1500))]

        #[test]
        fn best_walk_equals_enumeration_of_walks(matrix in matrix()) {
            let (rows, columns) = (matrix.len(), matrix[0].len());
            let mut all = Vec::new();
            for (a, b) in (0..rows).flat_map(|a| (0..columns).map(move |b| (a, b))).filter(|&(a, b)| matrix[a][b]) {
                let mut walks = Vec::new();
                every_walk(&matrix, (a, b), 2, &mut walks);
                all.extend(walks.into_iter().map(|(score, x, y)| (Reverse(score), a, b, x + y, x, y)));
            }
            let expected = all.into_iter().min().map(|(Reverse(score), a, b, _, x, y)| {
                Walk { score: score as u32, a: a..x + 1, b: b..y + 1 }
            });
            prop_assert_eq!(best_walk(rows, columns, |a, b| matrix[a][b]), expected);
        }

        #[test]
        fn the_score_is_symmetric(matrix in matrix()) {
            let (rows, columns) = (matrix.len(), matrix[0].len());
            let score = |walk: Option<Walk>| walk.map(|walk| walk.score);
            let transposed = best_walk(columns, rows, |b, a| matrix[a][b]);
            prop_assert_eq!(score(best_walk(rows, columns, |a, b| matrix[a][b])), score(transposed));
        }
    }
}
