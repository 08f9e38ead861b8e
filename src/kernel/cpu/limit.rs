//! The limit: a loop that computes point distances and nothing else. Speeds are stated as a share of it.

use std::hint::black_box;

use super::batch::{PASS, Points};
use crate::kernel::lanes::{Kernel, Lanes};

const ROWS: usize = 60;

/// Computes `cells` distances, rounded up to a whole pass, from registers and the first-level cache.
pub struct Limit {
    pub cells: u64,
}

impl Kernel for Limit {
    /// How many distances it computed.
    type Output = u64;

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) -> u64 {
        let per_pass = (ROWS * PASS * L::WIDTH) as u64;
        let passes = self.cells.div_ceil(per_pass);
        let query: Vec<_> = (0..ROWS).map(|row| [row as f32 * 17.3, row as f32 * 11.9, 0.0]).collect();
        let mut least = [lanes.splat(f32::INFINITY); PASS];
        for _ in 0..passes {
            // The compiler must not know that every lane, column and pass is the same.
            let points = black_box([Points::<L, 2>::splat(lanes, [123.4, 567.8, 0.0]); PASS]);
            for &point in &query {
                let point = Points::splat(lanes, point);
                for c in 0..PASS {
                    least[c] = lanes.min(least[c], lanes.sqrt(point.squared_distance(points[c])));
                }
            }
        }
        black_box(least);
        passes * per_pass
    }
}
