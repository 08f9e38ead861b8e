//! DTSM's best walk, once a kernel has found its score. `metric/dtsm.rs` has it plainly.
//!
//! Walks are followed forwards from the matched cells, a row at a time. A walk meets a row or a column in at most one
//! matched cell, and gains at most 2 from one to the next. So most walks can soon be seen to fall short, and are dropped.

use std::cmp::Reverse;

use super::cpu::Cpu;
use super::{Backend, MatchMatrix, Threshold};
use crate::metric::dtsm::{START, Walk, moves};
use crate::trajectory::Route;

/// How many rows of A are held at once, which keeps the memory linear.
const STRIP: usize = 512;
const WORD: usize = 32;
/// A walk that has sunk below this reaches its next matched cell with less than a fresh start has there.
const LEAST_SCORE: i32 = START - 3;

/// The best walk to a cell. Of two with one score, the greater is the one that starts first.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Arrival {
    score: i32,
    start: Reverse<(u32, u32)>,
}

/// The cells of one row that walks have reached.
struct Row {
    is_reached: Vec<u32>,
    arrivals: Vec<Arrival>,
}

impl Row {
    fn new(columns: usize) -> Self {
        Self { is_reached: vec![0; columns.div_ceil(WORD)], arrivals: vec![Arrival::default(); columns] }
    }

    fn offer(&mut self, b: usize, arrival: Arrival) {
        let Some(slot) = self.arrivals.get_mut(b) else { return };
        let bit = 1 << (b % WORD);
        *slot = if self.is_reached[b / WORD] & bit == 0 { arrival } else { arrival.max(*slot) };
        self.is_reached[b / WORD] |= bit;
    }

    /// Takes out the first cell of a word that has been reached.
    fn take(&mut self, word: usize) -> Option<(usize, Arrival)> {
        let bits = Some(self.is_reached[word]).filter(|&bits| bits != 0)?;
        self.is_reached[word] &= bits - 1;
        let b = word * WORD + bits.trailing_zeros() as usize;
        Some((b, self.arrivals[b]))
    }
}

/// DTSM's best walk between `route` and a track, where a backend has given the `score`.
pub fn best_walk(cpu: &Cpu, route: &Route, track: u32, alpha: Threshold, score: u32) -> Option<Walk> {
    let rows = route.points.len();
    let strip = |first: usize| {
        let points = route.points[first..rows.min(first + STRIP + 1)].into();
        cpu.matches(&Route { points, flat: route.flat }, track, alpha)
    };
    let top = strip(0);
    let strips = || (0..rows).step_by(STRIP).map(|first| if first == 0 { top.clone() } else { strip(first) });
    let left = MatchesLeft::new(strips(), cpu.data.span(track as usize).len());
    // A device's score may be too high by a pair that lies on α.
    walk_scoring(score as i32, strips(), &left).or_else(|| walk_scoring(0, strips(), &left))
}

/// How many rows have a matched cell, from each row on, and the same for the columns.
struct MatchesLeft {
    rows: Vec<i32>,
    columns: Vec<i32>,
}

impl MatchesLeft {
    fn new(strips: impl Iterator<Item = MatchMatrix>, columns: usize) -> Self {
        let mut in_row = Vec::new();
        let mut in_columns = vec![0; columns.div_ceil(WORD)];
        for strip in strips {
            let first = in_row.len();
            in_row.resize(first + strip.rows.min(STRIP), 0);
            for (words, in_columns) in strip.words.chunks(strip.rows).zip(&mut in_columns) {
                in_row[first..].iter_mut().zip(words).for_each(|(any, word)| *any |= word);
                *in_columns |= words.iter().fold(0, |any, word| any | word);
            }
        }
        let counted_from_the_end = |mut counts: Vec<i32>| {
            (1..counts.len()).rev().for_each(|i| counts[i - 1] += counts[i]);
            counts
        };
        Self {
            rows: counted_from_the_end(in_row.iter().map(|&any| (any != 0).into()).collect()),
            columns: counted_from_the_end(
                (0..columns).map(|b| (in_columns[b / WORD] >> (b % WORD) & 1) as i32).collect(),
            ),
        }
    }

    /// No walk gains more than this after the cell.
    fn most_gain(&self, a: usize, b: usize, is_matched: bool) -> i32 {
        2 * self.rows[a].min(self.columns[b]) + if is_matched { -2 } else { 1 }
    }
}

/// The best walk, if it scores at least `wanted`. Each strip has the first row of the next too.
fn walk_scoring(wanted: i32, strips: impl Iterator<Item = MatchMatrix>, left: &MatchesLeft) -> Option<Walk> {
    let columns = left.columns.len();
    let mut row = Row::new(columns);
    let mut below = Row::new(columns);
    let mut best = None;
    for (first, strip) in (0..).step_by(STRIP).zip(strips) {
        let matched = |a: usize, b: usize| a - first < strip.rows && b < columns && strip.matched(a - first, b);
        for a in first..first + strip.rows.min(STRIP) {
            for word in 0..row.is_reached.len() {
                let mut starts = strip.words[word * strip.rows + a - first];
                while starts != 0 {
                    let b = word * WORD + starts.trailing_zeros() as usize;
                    row.offer(b, Arrival { score: START, start: Reverse((a as u32, b as u32)) });
                    starts &= starts - 1;
                }
                while let Some((b, arrival)) = row.take(word) {
                    let here = matched(a, b);
                    if arrival.score < LEAST_SCORE || arrival.score + left.most_gain(a, b, here) < wanted {
                        continue;
                    }
                    if here && arrival.score >= wanted {
                        best = best.max(Some((arrival, Reverse((a + b, a)))));
                    }
                    moves(
                        [here, matched(a, b + 1), matched(a + 1, b), matched(a + 1, b + 1)],
                        |gain, (down, right)| {
                            let target = if down == 1 { &mut below } else { &mut row };
                            target.offer(b + right, Arrival { score: arrival.score + gain, ..arrival });
                        },
                    );
                }
            }
            std::mem::swap(&mut row, &mut below);
        }
    }
    let (Arrival { score, start: Reverse((a, b)) }, Reverse((last_sum, last_a))) = best?;
    Some(Walk { score: score as u32, a: a as usize..last_a + 1, b: b as usize..last_sum - last_a + 1 })
}
